"""What can be proved of a function on a box: its range, and whether it is convex or concave.

The rules are those of disciplined convex programming (Grant, Boyd and Ye, 2006), with ranges from interval
arithmetic. Beyond them are norms, logarithms of sums of exponentials, u²/v and u log(u/v).
"""

import numpy as np

from libc.math cimport INFINITY, floor, fmod, isnan

from solver.autodiff.operations cimport Op, times, value_of
from solver.autodiff.tape cimport Tape
from solver.linalg.sparse cimport doubles, flags

cdef enum:
    MULTIPLE, RATIO, LOGARITHM

cpdef enum Products:  # what is known of the quadratic terms of one sum, taken together
    UNTESTED, CONVEX, CONCAVE, ASSUMED


cpdef Form unknown(Py_ssize_t name, double lo=-INFINITY, double hi=INFINITY) noexcept:
    return Form(
        -INFINITY if isnan(lo) else lo, INFINITY if isnan(hi) else hi, False, False, False, False, False,
        name, 1, MULTIPLE,
    )


cpdef Form variable(Py_ssize_t name, double lo, double hi) noexcept:
    return Form(lo, hi, True, True, False, False, True, name, 1, MULTIPLE)


cpdef Form constant(double lo, double hi) noexcept:
    """The form of a constant in [lo, hi]."""
    return Form(lo, hi, True, True, lo >= 0, lo >= 0, lo == hi == 0, -1, 0, MULTIPLE)


cdef inline bint is_affine(Form a) noexcept:
    return a.convex and a.concave


cdef inline bint is_constant(Form a) noexcept:
    return a.side == 0


cdef inline int sign_of(Form a) noexcept:
    return 1 if a.lo >= 0 else -1 if a.hi <= 0 else 0


cpdef Form either(Form a, Form b) noexcept:
    """The properties that a and b have in common."""
    cdef Form f = Form(
        min(a.lo, b.lo), max(a.hi, b.hi), a.convex and b.convex, a.concave and b.concave,
        a.log_convex and b.log_convex, a.root_convex and b.root_convex, a.homogeneous and b.homogeneous,
        -1, 1, MULTIPLE,
    )
    return f


cpdef Form scaled(Form a, double low, double high) noexcept:
    """a times a constant that lies between these."""
    cdef Form f = a
    cdef double p = times(a.lo, low), q = times(a.lo, high), r = times(a.hi, low), s = times(a.hi, high)
    f.lo, f.hi = min(p, q, r, s), max(p, q, r, s)
    if not low >= 0:
        f.convex, f.concave = (a.concave, a.convex) if high <= 0 else (is_affine(a), is_affine(a))
        f.log_convex = f.root_convex = False
        f.side = -a.side
        if a.kind != MULTIPLE or not high <= 0:
            f.name, f.kind = -1, MULTIPLE
    return f


cpdef Form added(Form a, Form b) noexcept:
    cdef Form f = either(a, b)
    f.lo, f.hi = a.lo + b.lo, a.hi + b.hi
    f.lo, f.hi = -INFINITY if isnan(f.lo) else f.lo, INFINITY if isnan(f.hi) else f.hi
    if is_constant(a) and (a.homogeneous or b.kind == LOGARITHM or is_constant(b)):
        f.name, f.side, f.kind = b.name, b.side, b.kind
    return f


cdef inline int parity(double exponent) noexcept:
    """1 if even, −1 if odd, and 0 for a fraction, which no negative number can be raised to."""
    return 0 if floor(exponent) != exponent else 1 if fmod(exponent, 2) == 0 else -1


cpdef int trend(int op, Form a, Form b, int argument) noexcept:
    """1 if op(a, b) never falls as that argument rises, −1 if it never rises, and else 0."""
    if op == Op.MAXIMUM or op == Op.MINIMUM:
        return 1
    if op == Op.MULTIPLY:
        return sign_of(a if argument else b)
    if op == Op.DIVIDE:
        return -sign_of(a) * abs(sign_of(b)) if argument else sign_of(b)
    if argument:
        return 0
    if op == Op.SQUARE or op == Op.ABS or op == Op.COSH or (op == Op.HUBER and b.lo >= 0):
        return sign_of(a)
    if op == Op.POWER and b.lo == b.hi:
        if a.lo >= 0 or (parity(b.lo) == 0 and b.lo < 1):
            return 1 if b.lo > 0 else -1
        if a.hi <= 0:
            return -parity(b.lo) * (1 if b.lo > 0 else -1)
        return parity(b.lo) < 0 < b.lo
    return op in (
        Op.SQRT, Op.NORM, Op.EXP, Op.EXPM1, Op.LOG, Op.LOG1P, Op.LOG10, Op.SOFTPLUS, Op.SINH, Op.TANH,
        Op.ARCTAN, Op.ARCSINH, Op.ERF, Op.EXPIT,
    )


cdef int bend(int op, Form a, Form b) noexcept:
    """1 if op is convex in its first argument on that range, −1 if concave, and else 0."""
    if op in (Op.SQUARE, Op.ABS, Op.COSH, Op.EXP, Op.EXPM1, Op.SOFTPLUS, Op.XLOGX):
        return 1
    if op in (Op.SQRT, Op.NORM, Op.LOG, Op.LOG1P, Op.LOG10):
        return -1
    if op in (Op.TANH, Op.ARCTAN, Op.ARCSINH, Op.ERF, Op.EXPIT):
        return -sign_of(a)
    if op == Op.POWER and b.lo == b.hi:
        if a.lo >= 0 or parity(b.lo) == 0:
            return -1 if 0 < b.lo < 1 else 1
        return parity(b.lo) if a.hi <= 0 else parity(b.lo) > 0 and b.lo > 0
    if op == Op.SINH:
        return sign_of(a)
    return (op == Op.GAMMALN and a.lo >= 0) or (op == Op.HUBER and is_constant(b) and b.lo >= 0)


cdef inline bint keeps(Form a, int trend, int bend) noexcept:
    """The composition rule: whether g(a) keeps g's curvature `bend`, given g's monotonicity `trend`."""
    return is_affine(a) or (a.convex if trend * bend > 0 else a.concave if trend * bend < 0 else False)


cdef Form of_one(int op, Form a, Form b, Py_ssize_t name) noexcept:
    cdef int rise = trend(op, a, b, 0), curve = bend(op, a, b)
    cdef double lo = a.lo, hi = a.hi
    cdef Form f = unknown(name)
    if op in (Op.SQRT, Op.NORM, Op.LOG, Op.LOG1P, Op.LOG10) or (op == Op.POWER and parity(b.lo) == 0):
        lo = max(lo, -1 if op == Op.LOG1P else 0)
    if rise != 0 and op != Op.HUBER and lo <= hi:
        lo, hi = value_of(op, 0.0 if lo == 0 else lo, b.lo), value_of(op, -0.0 if hi == 0 else hi, b.lo)
        f = unknown(name, lo, hi) if rise > 0 else unknown(name, hi, lo)
    elif curve > 0 and op != Op.XLOGX and op != Op.GAMMALN:
        f.lo = 0
    elif op == Op.SIN or op == Op.COS:
        f.lo, f.hi = -1, 1
    if curve != 0 and keeps(a, rise, curve):
        f.convex, f.concave = curve > 0, curve < 0
    f.log_convex, f.root_convex = op == Op.EXP and a.convex, op == Op.SQUARE and f.convex
    if op in (Op.LOG, Op.LOG1P, Op.LOG10) and a.log_convex or op in (Op.SQRT, Op.NORM) and a.root_convex:
        f.convex = True
    if op == Op.LOG and a.kind != LOGARITHM and a.name >= 0:
        f.name, f.side, f.kind = a.name, a.side, LOGARITHM
    return f


cdef inline int entropy(Form a, Form b) noexcept:
    """1 if a · b is a positive multiple of u log(u/v) and so convex, −1 if a negative one, and else 0."""
    if is_affine(a) and a.kind == MULTIPLE and b.kind == LOGARITHM and a.name == b.name:
        return a.side * b.side
    return 0


cdef Form quotient(Form a, Form b, Py_ssize_t name) noexcept:
    cdef Form inverse = of_one(Op.POWER, b, constant(-1, -1), name), f = scaled(inverse, a.lo, a.hi)
    if is_constant(a):
        return f
    f = unknown(name, f.lo, f.hi)
    if b.concave and b.lo >= 0:
        f.convex = a.root_convex
        if is_affine(a) and a.kind == MULTIPLE and a.name >= 0:
            f.name, f.side, f.kind = a.name, a.side, RATIO
    return f


cpdef Form applied(int op, Form a, Form b, Py_ssize_t name) noexcept:
    cdef Form f
    cdef int curve
    if op == Op.MULTIPLY:
        f, curve = scaled(a, b.lo, b.hi), entropy(a, b) or entropy(b, a)
        f = unknown(name, f.lo, f.hi)
        f.convex, f.concave = curve > 0, curve < 0
    elif op == Op.DIVIDE:
        f = quotient(a, b, name)
    elif op == Op.MAXIMUM:
        f = unknown(name, max(a.lo, b.lo), max(a.hi, b.hi))
        f.convex = a.convex and b.convex
    elif op == Op.MINIMUM:
        f = unknown(name, min(a.lo, b.lo), min(a.hi, b.hi))
        f.concave = a.concave and b.concave
    elif op == Op.SHIFT:  # it cancels, so any constant would do
        f = unknown(name)
        f.convex = f.concave = True
    elif op == Op.RAISE and is_constant(a) and a.lo >= 1:
        f = unknown(name, 0)
        f.convex = f.log_convex = b.convex
    elif is_constant(b):
        f = of_one(op, a, b, name)
    else:
        f = unknown(name)
    return f


cdef inline bint is_product(Tape tape, const signed char* degree, int k) noexcept:
    return degree[k] == 2 and tape.op[k] != Op.LINEAR


cdef class Forms:
    """The form of each node. With `loosened`, a kink may exceed its value, as its epigraph variable can."""

    def __init__(self, Tape tape, lo, hi, bint loosened=False):
        cdef int j
        cdef double* low = doubles(lo, tape.n)
        cdef double* high = doubles(hi, tape.n)
        self.tape, self.loosened, self.products = tape, loosened, np.zeros(tape.size, np.int8)
        self.space = bytearray(tape.size * sizeof(Form))
        self.form = <Form*> <char*> self.space
        for j in range(tape.n):
            self.form[j] = variable(j, low[j], high[j])

    def set_variables(self, Form each):
        cdef int j
        for j in range(self.tape.n):
            self.form[j] = each
            self.form[j].name, self.form[j].side, self.form[j].kind = j, 1, MULTIPLE

    cdef Form second(self, int k) noexcept:
        cdef Tape tape = self.tape
        if tape.start[k + 1] - tape.start[k] == 2:
            return self.form[tape.child[tape.start[k] + 1]]
        return constant(tape.constant[k], tape.constant[k])

    def sweep(self):
        """Find all forms. A quadratic part that the rules cannot decide is ASSUMED fine until tested."""
        cdef Tape tape = self.tape
        cdef int k, op
        cdef signed char* degree = flags(tape.degrees, tape.size)
        cdef signed char* products = flags(self.products, tape.size)
        for k in range(tape.n, tape.size):
            op = tape.op[k]
            if op == Op.LINEAR:
                self.form[k] = self.sum(k, degree, products)
            elif op <= Op.LOGDET:
                self.form[k] = unknown(k)
            else:
                self.form[k] = applied(op, self.form[tape.child[tape.start[k]]], self.second(k), k)
            if self.loosened and (op == Op.ABS or op == Op.MAXIMUM):
                self.form[k].hi = INFINITY
            elif self.loosened and op == Op.MINIMUM:
                self.form[k].lo = -INFINITY
        return self

    cdef Form sum(self, int k, const signed char* degree, signed char* products) noexcept:
        cdef Tape tape = self.tape
        cdef Form term, total = constant(tape.constant[k], tape.constant[k]), quadratic = constant(0, 0)
        cdef int e, c, count = 0
        cdef bint homogeneous = True
        for e in range(tape.start[k], tape.start[k + 1]):
            c = tape.child[e]
            term = scaled(self.form[c], tape.partial[e], tape.partial[e])
            if is_product(tape, degree, c):
                quadratic, count = added(quadratic, term), count + 1
                homogeneous &= self.form[tape.child[tape.start[c]]].homogeneous
                homogeneous &= self.form[tape.child[tape.start[c + 1] - 1]].homogeneous
            else:
                total = added(total, term)
        if count > 1 and not (quadratic.convex or quadratic.concave or self.loosened):
            products[k] = products[k] or Products.ASSUMED
            quadratic.convex = products[k] != Products.CONCAVE
            quadratic.concave = products[k] != Products.CONVEX
            if quadratic.convex and homogeneous:
                quadratic.root_convex, quadratic.lo = True, max(quadratic.lo, 0)
        if count:
            total = added(total, quadratic)
        if total.name < 0 and not is_constant(total):
            total.name, total.side = k, 1
        return total

    def suit(self, senses):
        """Whether each output is convex where its sense is 1, concave where it is −1, and both where 0."""
        cdef double* sense = doubles(senses, self.tape.m)
        cdef Form f
        cdef int i
        for i in range(self.tape.m):
            f = self.form[self.tape.output[i]]
            if not ((f.convex or sense[i] < 0) and (f.concave or sense[i] > 0)):
                return False
        return True

    def of_outputs(self, places):
        """The properties that all of these outputs have in common."""
        cdef Form f = self.form[self.tape.outputs[places[0]]]
        cdef int k
        for k in self.tape.outputs[places].tolist():
            f = either(f, self.form[k])
        return f
