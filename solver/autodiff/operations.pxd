# The scalar operations f(a, b), each with its first and second derivatives. They are inlined in the sweeps.

from libc.float cimport DBL_MIN
from libc.math cimport (
    M_2_SQRTPI, M_LN10, NAN, acos, acosh, asin, asinh, atan, atan2, atanh, cos, cosh, erf, exp, fabs, log,
    log1p, log10, pow, sin, sinh, sqrt, tan, tanh,
)


cpdef enum Op:
    VARIABLE
    LINEAR  # a constant plus a weighted sum of any number of nodes
    DET  # of a matrix of nodes, row by row
    LOGDET
    # Smooth, of one argument. POWER has a constant exponent.
    SQUARE, POWER, SQRT, EXP, LOG, LOG1P, LOG10, SIN, COS, TAN, ARCSIN, ARCCOS, ARCTAN
    SINH, COSH, TANH, ARCSINH, ARCCOSH, ARCTANH, ERF, SOFTPLUS, XLOGX
    # Smooth, of two arguments.
    MULTIPLY, DIVIDE, RAISE, ARCTAN2, HUBER
    # Piecewise linear. GATE is a where b is not 0, and elsewhere 0 even if a is NaN.
    ABS, MINIMUM, MAXIMUM, GATE
    # Taken to have no derivative. SHIFT is the maximum, for a use in which it cancels.
    SIGN, LESS, LESS_EQUAL, EQUAL, SHIFT


cdef struct Derivatives:
    double a, b, aa, ab, bb


cdef inline bint is_flat(int op) noexcept:
    return op >= SIGN


cdef inline double times(double a, double b) noexcept:
    """A product in the chain rule, where an exact 0 cancels an infinity or a NaN."""
    cdef double product = a * b
    if product != product and (a == 0 or b == 0):
        return 0
    return product


cdef inline double sign(double a) noexcept:
    return 1 if a > 0 else -1 if a < 0 else a


cdef inline double power(double a, double exponent) noexcept:
    """Small whole exponents go by repeated squaring, which is several times faster than pow."""
    if not fabs(exponent) <= 8 or exponent != <int> exponent:
        return pow(a, exponent)
    cdef int bits = <int> fabs(exponent)
    cdef double result = 1
    while bits:
        if bits & 1:
            result *= a
        a *= a
        bits >>= 1
    return result if exponent >= 0 else 1 / result


cdef inline double value_of(int op, double a, double b) noexcept:
    if op == SQUARE: return a * a
    elif op == MULTIPLY: return a * b
    elif op == DIVIDE: return a / b
    elif op == POWER or op == RAISE: return power(a, b)
    elif op == SQRT: return sqrt(a)
    elif op == EXP: return exp(a)
    elif op == LOG: return log(a)
    elif op == LOG1P: return log1p(a)
    elif op == LOG10: return log10(a)
    elif op == SIN: return sin(a)
    elif op == COS: return cos(a)
    elif op == TAN: return tan(a)
    elif op == ARCSIN: return asin(a)
    elif op == ARCCOS: return acos(a)
    elif op == ARCTAN: return atan(a)
    elif op == SINH: return sinh(a)
    elif op == COSH: return cosh(a)
    elif op == TANH: return tanh(a)
    elif op == ARCSINH: return asinh(a)
    elif op == ARCCOSH: return acosh(a)
    elif op == ARCTANH: return atanh(a)
    elif op == ERF: return erf(a)
    elif op == SOFTPLUS: return a + log1p(exp(-a)) if a > 0 else log1p(exp(a))
    elif op == XLOGX: return 0 if a == 0 else a * log(a)
    elif op == ARCTAN2: return atan2(a, b)
    elif op == HUBER: return a * a / 2 if fabs(a) <= b else b * (fabs(a) - b / 2)
    elif op == ABS: return fabs(a)
    elif op == MINIMUM: return a if a <= b or a != a else b
    elif op == MAXIMUM or op == SHIFT: return a if a >= b or a != a else b
    elif op == GATE: return a if b != 0 else 0
    elif op == SIGN: return sign(a)
    elif op == LESS: return a < b
    elif op == LESS_EQUAL: return a <= b
    elif op == EQUAL: return a == b
    return NAN


cdef inline Derivatives derivatives_of(int op, double a, double b, double f) noexcept:
    """The partial derivatives at (a, b), where the operation's value is f."""
    cdef Derivatives d
    cdef double t
    d.a = d.b = d.aa = d.ab = d.bb = 0
    if op == SQUARE:
        d.a, d.aa = 2 * a, 2
    elif op == MULTIPLY:
        d.a, d.b, d.ab = b, a, 1
    elif op == DIVIDE:
        t = 1 / b
        d.a, d.b, d.ab, d.bb = t, -f * t, -t * t, 2 * f * t * t
    elif op == POWER or op == RAISE:
        if 1e-100 < fabs(f) < 1e100:  # so that the lower powers follow by division
            t = f / a
            d.a, d.aa = b * t, b * (b - 1) * t / a
        else:
            t = power(a, b - 1)
            d.a, d.aa = times(b, t), times(b * (b - 1), power(a, b - 2))
        if op == RAISE:
            d.b = log(a)
            d.ab, d.bb = times(t, 1 + times(b, d.b)), times(f, d.b * d.b)
            d.b = times(f, d.b)
    elif op == SQRT:
        d.a = 0.5 / fabs(f)
        d.aa = -0.5 * d.a / fabs(a)
    elif op == EXP:
        d.a = d.aa = f
    elif op == LOG or op == LOG1P:
        d.a = 1 / (a + (op == LOG1P))
        d.aa = -d.a * d.a
    elif op == LOG10:
        d.a = 1 / (M_LN10 * a)
        d.aa = -d.a / a
    elif op == SIN:
        d.a, d.aa = cos(a), -f
    elif op == COS:
        d.a, d.aa = -sin(a), -f
    elif op == TAN:
        d.a = 1 + f * f
        d.aa = 2 * f * d.a
    elif op == ARCSIN or op == ARCCOS:
        d.a = (1 if op == ARCSIN else -1) / sqrt((1 - a) * (1 + a))
        d.aa = a * d.a * d.a * d.a
    elif op == ARCTAN:
        d.a = 1 / (1 + a * a)
        d.aa = -2 * a * d.a * d.a
    elif op == SINH:
        d.a, d.aa = cosh(a), f
    elif op == COSH:
        d.a, d.aa = sinh(a), f
    elif op == TANH:
        t = 1 / cosh(a)
        d.a, d.aa = t * t, -2 * f * t * t
    elif op == ARCSINH or op == ARCCOSH:
        d.a = 1 / sqrt(a * a + 1 if op == ARCSINH else (a - 1) * (a + 1))
        d.aa = -a * d.a * d.a * d.a
    elif op == ARCTANH:
        d.a = 1 / ((1 - a) * (1 + a))
        d.aa = 2 * a * d.a * d.a
    elif op == ERF:
        d.a = M_2_SQRTPI * exp(-a * a)
        d.aa = -2 * a * d.a
    elif op == SOFTPLUS:
        t = exp(-fabs(a))
        d.a, d.aa = (1 if a > 0 else t) / (1 + t), t / ((1 + t) * (1 + t))
    elif op == XLOGX:
        # At 0 the slope is that at the smallest number, so that a method can stand on the bound.
        d.a, d.aa = 1 + log(DBL_MIN if a == 0 else a), 1 / fabs(a)
    elif op == ARCTAN2:
        t = 1 / (a * a + b * b)
        d.a, d.b = b * t, -a * t
        d.aa, d.ab, d.bb = 2 * d.a * d.b, d.b * d.b - d.a * d.a, -2 * d.a * d.b
    elif op == HUBER:
        if fabs(a) <= b:
            d.a, d.aa = a, 1
        else:
            d.a, d.b, d.ab, d.bb = b * sign(a), fabs(a) - b, sign(a), -1
    elif op == ABS:
        d.a = sign(a)
    elif op == MINIMUM or op == MAXIMUM:
        d.a = 0.5 if a == b else <double> (f == a)
        d.b = 1 - d.a
    elif op == GATE:
        d.a = b != 0
    return d
