"""The segments of an .nl file's body. Faults raise ValueError."""

from collections import namedtuple

import numpy as np

from io_formats.diagnostics import quote

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from io_formats.nl.expressions cimport CODES, UNDEFINED, Expressions
from io_formats.nl.records cimport END_OF_FILE, Records
from solver.autodiff.graph cimport Graph

OF_VARIABLES, OF_ROWS, OF_OBJECTIVES, IS_REAL = 0, 1, 2, 4  # the kind of a suffix
SOS_SUFFIXES = ("sos", "sosno")
KEPT_SUFFIXES = ("ipopt_zL_in", "ipopt_zU_in")  # the bound duals of a warm start, as clients name them

# `nodes` are those of the rows and then the objectives. Bounds have two rows: the lower and the upper ones.
# `maximized` holds the places of such objectives.
Body = namedtuple("Body", "nodes maximized variable_bounds row_bounds start duals suffixes")


def read_body(header, Records records not None, Graph graph not None):
    """Read every segment. The expressions and the linear parts go to the graph."""
    return _Segments(header, records, graph).read()


@cython.final
cdef class _Segments:
    """Functions are numbered rows first, then objectives, then defined variables."""

    cdef object header
    cdef Records records
    cdef Graph graph
    cdef Expressions expressions
    cdef int rows, objectives
    cdef int[::1] nonlinear_parts, linear_parts  # a node for each row and objective
    cdef int64_t row_terms, objective_terms
    cdef set maximized
    cdef object variable_bounds, row_bounds, start, duals
    cdef dict suffixes

    def __cinit__(self, header, Records records, Graph graph):
        self.header, self.records, self.graph = header, records, graph
        self.expressions = Expressions(records, graph, header.defined_variables)
        self.rows, self.objectives = header.rows, header.objectives
        self.nonlinear_parts = np.full(self.rows + self.objectives, UNDEFINED, np.intc)
        self.linear_parts = np.full(self.rows + self.objectives, UNDEFINED, np.intc)
        self.variable_bounds = self.row_bounds = np.zeros((2, 0))
        self.start, self.suffixes, self.maximized = np.zeros(graph.n), {}, set()

    def read(self):
        cdef int letter = self.records.letter()
        while letter != END_OF_FILE:
            self.segment(letter)
            letter = self.records.letter()
        self.check_whole()
        bounds = self.variable_bounds, self.row_bounds
        return Body(self.functions(), self.maximized, *bounds, self.start, self.duals, self.suffixes)

    cdef segment(self, int letter):
        if letter == c'C' or letter == c'O':
            self.nonlinear_part(letter)
        elif letter == c'J' or letter == c'G':
            self.linear_part(letter)
        elif letter == c'V':
            self.defined_variable()
        elif letter == c'b':
            self.variable_bounds = self.bounds(self.graph.n)
        elif letter == c'r':
            self.row_bounds = self.bounds(self.rows)
        elif letter == c'x':
            self.start = self.vector(self.records.count(), self.graph.n, "variable", True)
        elif letter == c'd':
            self.duals = self.vector(self.records.count(), self.rows, "row", True)
        elif letter == c'S':
            self.suffix()
        elif letter == c'k':
            self.skip_column_counts()
        elif letter == c'F':
            self.refuse_external_function()
        else:
            raise self.records.unexpected(letter, "a segment")

    cdef check_whole(self):
        header = self.header
        for lacking, what in [
            (UNDEFINED in np.asarray(self.nonlinear_parts), "a C or an O segment is"),
            (self.row_bounds.shape[1] < self.rows, "the r segment is"),
            (self.variable_bounds.shape[1] < self.graph.n, "the b segment is"),
            (self.row_terms < header.row_terms, "linear terms are"),
            (self.objective_terms < header.objective_terms, "linear terms are"),
        ]:
            if lacking:
                raise ValueError(f"{what} missing; the file is truncated")

    cdef functions(self):
        """The nodes of the rows and the objectives, each the sum of its two parts."""
        cdef int number
        cdef int[::1] nodes = np.empty(self.rows + self.objectives, np.intc)
        for number in range(nodes.shape[0]):
            self.graph.origin = number * CODES
            self.graph.add_term(self.nonlinear_parts[number], 1)
            if self.linear_parts[number] != UNDEFINED:
                self.graph.add_term(self.linear_parts[number], 1)
            nodes[number] = self.graph.end_sum(0)
        return np.asarray(nodes)

    cdef int function(self, int letter, int[::1] parts) except -1:
        """The number of the function that the segment is a part of."""
        cdef int number
        if letter == c'C' or letter == c'J':
            number = self.records.index(self.rows, "row")
        else:
            number = self.rows + self.records.index(self.objectives, "objective")
        if parts[number] != UNDEFINED:
            raise ValueError(f"this {chr(letter)} segment is given twice")
        return number

    cdef nonlinear_part(self, int letter):
        cdef int number = self.function(letter, self.nonlinear_parts)
        if letter == c'O' and self.records.integer():
            self.maximized.add(number - self.rows)
        self.nonlinear_parts[number] = self.expressions.read(number)

    cdef linear_part(self, int letter):
        cdef int number = self.function(letter, self.linear_parts)
        cdef int64_t k, count = self.records.count()
        self.records.pairs(count, self.graph.n, "variable", True)
        if letter == c'J':
            self.row_terms += count
        else:
            self.objective_terms += count
        self.graph.origin = number * CODES
        for k in range(count):
            self.graph.add_term(self.records.indices[k], self.records.values[k])
        self.linear_parts[number] = self.graph.end_sum(0)

    cdef defined_variable(self):
        cdef int variables = self.expressions.variables.shape[0]
        cdef int index = self.records.index(variables, "variable")
        if self.expressions.variables[index] != UNDEFINED:
            raise ValueError(f"the variable {index} exists already")
        cdef int64_t k, count = self.records.count()
        self.records.integer()  # where the defined variable is used
        self.records.pairs(count, variables, "variable", True)
        for k in range(count):
            self.records.indices[k] = self.expressions.variable(self.records.indices[k])
        cdef int number = self.rows + self.objectives + index - self.graph.n
        cdef int nonlinear = self.expressions.read(number)  # which reads no pairs, so these stay
        self.graph.origin = number * CODES
        for k in range(count):
            self.graph.add_term(self.records.indices[k], self.records.values[k])
        self.graph.add_term(nonlinear, 1)
        self.expressions.variables[index] = self.graph.end_sum(0)

    cdef bounds(self, int count):
        cdef double[:, ::1] sides = np.empty((2, count))
        cdef int k, kind
        for k in range(count):
            kind = self.records.letter()  # 0 for both sides, 1 upper, 2 lower, 3 neither and 4 an equality
            if kind == c'5':
                raise ValueError("complementarity constraints are not supported")
            if not c'0' <= kind <= c'4':
                raise self.records.unexpected(kind, "a kind of bound from 0 to 4")
            sides[0, k] = -INFINITY if kind == c'1' or kind == c'3' else self.records.number()
            if kind == c'4':
                sides[1, k] = sides[0, k]
            else:
                sides[1, k] = INFINITY if kind == c'2' or kind == c'3' else self.records.number()
        return np.asarray(sides)

    cdef vector(self, int64_t count, int size, str what, bint real):
        self.graph.tick()  # the work goes by the size, however few the records
        cdef double[::1] vector = np.zeros(size)
        cdef int64_t k
        self.records.pairs(count, size, what, real)
        for k in range(count):
            vector[self.records.indices[k]] = self.records.values[k]
        return np.asarray(vector)

    cdef suffix(self):
        cdef object kind = self.records.integer()  # Python's remainder is never negative
        count = self.records.count()
        name = self.records.name()
        sizes = {OF_VARIABLES: self.graph.n, OF_ROWS: self.rows, OF_OBJECTIVES: self.objectives}
        values = self.vector(count, sizes.get(kind % IS_REAL, 1), "entry", kind & IS_REAL)
        if name in SOS_SUFFIXES and values.any():
            raise ValueError(
                "SOS constraints are not supported, even with --relax: pasa solves continuous models"
            )
        if kind % IS_REAL == OF_VARIABLES and name in KEPT_SUFFIXES:
            self.suffixes[name] = values

    cdef skip_column_counts(self):
        cdef int64_t _, count = self.records.count()
        for _ in range(count):
            self.records.begin()
            self.records.integer()

    cdef refuse_external_function(self):
        for _ in range(3):  # its number, its type and its count of arguments
            self.records.integer()
        raise ValueError(f"the external function {quote(self.records.name())} is not supported")
