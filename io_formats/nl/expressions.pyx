"""The expressions of an .nl file, which are in prefix order, as nodes of the graph."""

import numpy as np

from io_formats.diagnostics import quote

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from io_formats.nl.records cimport Records
from io_formats.scanning cimport enlarged
from solver.autodiff.graph cimport Graph
from solver.autodiff.operations cimport Op

cdef enum:
    FIRST_CAPACITY = 64  # of the stacks, which double
    COUNTED = -1  # as a number of operands: a count comes first
    NO_OP = -1

cdef enum:  # the record of an unfinished operator: its code, and where its operands start and will end
    CODE, FIRST, END, RECORD_SIZE

cdef enum:  # the codes of the operators that are not just one operation of the graph
    PLUS = 0, MINUS = 1, EXCESS = 6, MIN = 11, MAX = 12, NEGATION = 16, AT_LEAST = 28, ABOVE = 29
    UNEQUAL = 30, NOT = 34, CHOICE = 35, SUM = 54, FORALL = 70, EXISTS = 71, SIGNPOW = 80

# By code: the name, the number of operands, and the graph's operation if there is just one.
# Logic works on 0 and 1, so "and" is a minimum and "or" a maximum.
cdef dict OPERATORS = {
    PLUS: ("a sum", 2, NO_OP),
    MINUS: ("a difference", 2, NO_OP),
    2: ("a product", 2, <int>Op.MULTIPLY),
    3: ("a division", 2, <int>Op.DIVIDE),
    5: ("a power", 2, <int>Op.RAISE),
    EXCESS: ("less", 2, NO_OP),
    MIN: ("min", COUNTED, NO_OP),
    MAX: ("max", COUNTED, NO_OP),
    15: ("abs", 1, <int>Op.ABS),
    NEGATION: ("a negation", 1, NO_OP),
    20: ("or", 2, <int>Op.MAXIMUM),
    21: ("and", 2, <int>Op.MINIMUM),
    22: ("<", 2, <int>Op.LESS),
    23: ("<=", 2, <int>Op.LESS_EQUAL),
    24: ("==", 2, <int>Op.EQUAL),
    AT_LEAST: (">=", 2, NO_OP),
    ABOVE: (">", 2, NO_OP),
    UNEQUAL: ("!=", 2, NO_OP),
    NOT: ("not", 1, NO_OP),
    CHOICE: ("if", 3, NO_OP),
    37: ("tanh", 1, <int>Op.TANH),
    38: ("tan", 1, <int>Op.TAN),
    39: ("sqrt", 1, <int>Op.SQRT),
    40: ("sinh", 1, <int>Op.SINH),
    41: ("sin", 1, <int>Op.SIN),
    42: ("log10", 1, <int>Op.LOG10),
    43: ("log", 1, <int>Op.LOG),
    44: ("exp", 1, <int>Op.EXP),
    45: ("cosh", 1, <int>Op.COSH),
    46: ("cos", 1, <int>Op.COS),
    47: ("arctanh", 1, <int>Op.ARCTANH),
    48: ("arctan2", 2, <int>Op.ARCTAN2),
    49: ("arctan", 1, <int>Op.ARCTAN),
    50: ("arcsinh", 1, <int>Op.ARCSINH),
    51: ("arcsin", 1, <int>Op.ARCSIN),
    52: ("arccosh", 1, <int>Op.ARCCOSH),
    53: ("arccos", 1, <int>Op.ARCCOS),
    SUM: ("a sum", COUNTED, NO_OP),
    FORALL: ("forall", COUNTED, NO_OP),
    EXISTS: ("exists", COUNTED, NO_OP),
    76: ("a power", 2, <int>Op.RAISE),
    77: ("square", 1, <int>Op.SQUARE),
    78: ("a power", 2, <int>Op.RAISE),
    79: ("expit", 1, <int>Op.EXPIT),
    SIGNPOW: ("signpow", 2, NO_OP),
}
cdef dict REFUSED = {
    4: "mod", 13: "floor", 14: "ceil", 55: "div", 56: "precision", 57: "round", 58: "trunc", 59: "count",
    60: "numberof", 61: "numberof", 62: "atleast", 63: "atmost", 64: "piecewise-linear term",
    65: "symbolic if", 66: "exactly", 67: "!atleast", 68: "!atmost", 69: "!exactly", 72: "==>",
    73: "<==>", 74: "alldiff", 75: "!alldiff",
}
cdef int[CODES] ARITY, OPERATION  # the same table for compiled code, in which an unknown code has arity 0


cdef tabulate_operators():
    for code, (_, arity, op) in OPERATORS.items():
        ARITY[code], OPERATION[code] = arity, op


tabulate_operators()


def operator_at(int origin):
    """The name of the operator that made a node of this origin, and the number of its function."""
    return OPERATORS[origin % CODES][0], origin // CODES


@cython.final
cdef class Expressions:
    """The stacks are arrays, so no depth of nesting is too much."""

    def __cinit__(self, Records records not None, Graph graph not None, int defined_variables):
        self.records, self.graph = records, graph
        self.variables = np.arange(graph.n + defined_variables, dtype=np.intc)
        self.variables[graph.n:] = UNDEFINED
        self.waiting = np.empty((FIRST_CAPACITY, RECORD_SIZE), np.intc)
        self.operands = np.empty(FIRST_CAPACITY, np.intc)

    cdef int read(self, int function) except -1:
        """The next expression. A new node's origin is `function` times CODES, plus its operator's code."""
        cdef int letter, code, first, node
        self.depth = self.top = 0
        while True:
            letter = self.records.letter()
            if letter == c'o':
                self._open_operator()
            else:
                self._push(self._leaf(letter))
            while self.depth and self.waiting[self.depth - 1, END] == self.top:
                self.depth -= 1
                code, first = self.waiting[self.depth, CODE], self.waiting[self.depth, FIRST]
                self.graph.origin = function * CODES + code
                node = self._build(code, first)
                self.top = first
                self._push(node)
            if not self.depth:
                return self.operands[0]

    cdef int variable(self, int index) except -1:
        if self.variables[index] == UNDEFINED:
            raise ValueError(f"the defined variable {index} is used before its V segment")
        return self.variables[index]

    cdef int _open_operator(self) except -1:
        cdef int64_t code = self.records.integer(), count = ARITY[code] if 0 <= code < CODES else 0
        if count == 0 and code in REFUSED:
            name = quote(REFUSED[code])
            raise ValueError(f"the operator {name} is not supported: pasa solves smooth models")
        if count == 0:
            raise ValueError(f"unknown operator o{code}")
        if count == COUNTED:
            self.records.begin()
            count = self.records.count()
        if self.depth == self.waiting.shape[0]:
            self.graph.expect(self.depth + 1, 0)
            self.waiting = enlarged(self.waiting, min(2 * self.depth, self.graph.limit // 2))
        self.waiting[self.depth, CODE] = code
        self.waiting[self.depth, FIRST] = self.top
        self.waiting[self.depth, END] = min(self.top + count, INT_MAX)  # the file ends before that
        self.depth += 1
        return 0

    cdef int _leaf(self, int letter) except -1:
        if letter == c'v':
            return self.variable(self.records.index(self.variables.shape[0], "variable"))
        if letter == c'n':
            return self.graph.constant(self.records.number())
        if letter == c's' or letter == c'l':
            return self.graph.constant(self.records.integer(2 if letter == c's' else 4))
        if letter == c'f' or letter == c'h':
            raise ValueError("external functions and their strings are not supported")
        raise self.records.unexpected(letter, "an operator, a variable or a number")

    cdef int _push(self, int node) except -1:
        if self.top == self.operands.shape[0]:
            self.graph.expect(0, self.top + 1)
            self.operands = enlarged(self.operands, min(2 * self.top, self.graph.limit))
        self.operands[self.top] = node
        self.top += 1
        return 0

    cdef int _build(self, int code, int first) except -1:
        """The operator's node. Its operands are those from `first` to the top of the stack."""
        cdef int k
        if code == SUM or code == PLUS:
            for k in range(first, self.top):
                self.graph.add_term(self.operands[k], 1)
            return self.graph.end_sum(0)
        if code == MIN or code == FORALL:
            return self._reduce(Op.MINIMUM, first, INFINITY if code == MIN else 1)
        if code == MAX or code == EXISTS:
            return self._reduce(Op.MAXIMUM, first, -INFINITY if code == MAX else 0)
        cdef int a = self.operands[first], b = self.operands[first + 1] if ARITY[code] > 1 else -1
        if OPERATION[code] != NO_OP:
            return self.graph.apply(OPERATION[code], a, b)
        if code == CHOICE:
            return choice(self.graph, a, b, self.operands[first + 2])
        return composite(self.graph, code, a, b)

    cdef int _reduce(self, int op, int first, double empty) except -1:
        """The operands combined in pairs. Unlike a chain, the tree keeps the nodes' gradients short."""
        cdef int k, left, count = self.top - first
        while count > 1:
            for k in range(count // 2):
                left = first + 2 * k
                self.operands[first + k] = self.graph.apply(op, self.operands[left], self.operands[left + 1])
            if count % 2:
                self.operands[first + count // 2] = self.operands[first + count - 1]
            count -= count // 2
        return self.operands[first] if count else self.graph.constant(empty)


cdef int composite(Graph graph, int code, int a, int b) except -1:
    """An operator of one or two operands for which the graph has no operation."""
    if code == NEGATION:
        return graph.scale(a, -1)
    if code == MINUS:
        return combination(graph, a, b, -1)
    if code == EXCESS:
        return with_zero(graph, Op.MAXIMUM, combination(graph, a, b, -1))
    if code == AT_LEAST or code == ABOVE:
        return graph.apply(Op.LESS if code == ABOVE else Op.LESS_EQUAL, b, a)
    if code == NOT:
        return with_zero(graph, Op.EQUAL, a)
    if code == UNEQUAL:
        return with_zero(graph, Op.EQUAL, graph.apply(Op.EQUAL, a, b))
    return signpow(graph, a, b)


cdef int combination(Graph graph, int a, int b, double weight) except -1:
    """a + weight · b."""
    graph.add_term(a, 1)
    graph.add_term(b, weight)
    return graph.end_sum(0)


cdef int with_zero(Graph graph, int op, int a) except -1:
    return graph.apply(op, a, graph.constant(0))


cdef int choice(Graph graph, int condition, int a, int b) except -1:
    """a where the condition is 1 and b where it is 0. The other has no effect, even if it is NaN."""
    graph.add_term(condition, -1)
    cdef int otherwise = graph.end_sum(1)
    a = graph.apply(Op.GATE, a, condition)
    return combination(graph, a, graph.apply(Op.GATE, b, otherwise), 1)


cdef int signpow(Graph graph, int base, int exponent) except -1:
    """sign(a) · |a|ᵇ, by its two branches, so that the slope at 0 is right."""
    cdef int rising = graph.apply(Op.RAISE, base, exponent)
    cdef int falling = graph.scale(graph.apply(Op.RAISE, graph.scale(base, -1), exponent), -1)
    return choice(graph, with_zero(graph, Op.LESS, base), falling, rising)
