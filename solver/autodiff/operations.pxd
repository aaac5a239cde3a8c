# The scalar operations f(a, b), each with its first and second derivatives. They are inlined in the sweeps.

from libc.float cimport DBL_MANT_DIG, DBL_MAX_EXP, DBL_MIN
from libc.math cimport (
    INFINITY, M_2_SQRTPI, M_LN10, M_PI, NAN, acos, acosh, asin, asinh, atan, atan2, atanh, cos, cosh, erf, erfc,
    exp, expm1, fabs, isfinite, lgamma, log, log1p, log10, pow, sin, sinh, sqrt, tan, tanh,
)


cpdef enum Op:
    VARIABLE
    LINEAR  # a constant plus a weighted sum of any number of nodes
    DET  # of a matrix of nodes, row by row
    LOGDET
    # Smooth, of one argument. POWER has a constant exponent, and NORM is the root of a sum of squares.
    SQUARE, POWER, SQRT, NORM, EXP, LOG, LOG1P, LOG10, SIN, COS, TAN, ARCSIN, ARCCOS, ARCTAN
    SINH, COSH, TANH, ARCSINH, ARCCOSH, ARCTANH, ERF, ERFC, EXPM1, EXPIT, GAMMALN, SOFTPLUS, XLOGX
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
    """A product in the chain rule, where an exact 0 cancels an infinity or a NaN. See `is_pole`."""
    cdef double product = a * b
    if product != product and (a == 0 or b == 0):
        return 0
    return product


cdef inline bint is_pole(int op, double a, double b) noexcept:
    """Whether a slope that is not finite at (a, b) is truly so, and has not just overflowed.

    The product of 0 and a true pole is undetermined, and needs a limit.
    """
    if op == DIVIDE:
        return b == 0
    return op != MULTIPLY and (a == 0 or fabs(a) == 1)


cdef inline bint shuts_out(int op, double a) noexcept:
    """Whether a slope of 0 by the argument a holds in a neighbourhood, as in a branch that is not taken."""
    return op >= MINIMUM or (op == EXP and isfinite(a))


cdef inline double sign(double a) noexcept:
    return 1 if a > 0 else -1 if a < 0 else a


cdef inline double power(double a, double exponent) noexcept:
    """Small whole exponents go by repeated squaring, which is several times faster than pow."""
    if not fabs(exponent) <= 8 or exponent != <int> exponent:
        # Such a small power of an overflowed number could be of ordinary size, so its value is unknown.
        return NAN if a == INFINITY and fabs(exponent) * DBL_MAX_EXP < DBL_MANT_DIG else pow(a, exponent)
    cdef int bits = <int> fabs(exponent)
    cdef double result = 1
    while bits:
        if bits & 1:
            result *= a
        a *= a
        bits >>= 1
    return result if exponent >= 0 else 1 / result


cdef inline void polygammas(double a, Derivatives* d) noexcept:
    """Add ψ(a) and ψ′(a): by reflection and recurrence up to 15, and then by Stirling's series."""
    cdef double t, side = 1
    if a < 0:
        t = 1 / tan(M_PI * a)
        d.a, d.aa, a, side = -M_PI * t, M_PI * M_PI * (1 + t * t), 1 - a, -1
    while a < 15:
        d.a, d.aa, a = d.a - 1 / a, d.aa + side / (a * a), a + 1
    t = 1 / (a * a)
    d.a += log(a) - 0.5 / a - t * (1 / 12.0 - t * (1 / 120.0 - t * (1 / 252.0 - t * (1 / 240.0 - t / 132))))
    t *= 1 / 6.0 - t * (1 / 30.0 - t * (1 / 42.0 - t * (1 / 30.0 - t * 5 / 66)))
    d.aa += side * (1 + 0.5 / a + t) / a


cdef inline double value_of(int op, double a, double b) noexcept:
    if op == SQUARE: return a * a
    elif op == MULTIPLY: return a * b
    elif op == DIVIDE: return a / b
    elif op == POWER or op == RAISE: return power(a, b)
    elif op == SQRT or op == NORM: return sqrt(a)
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
    elif op == ERFC: return erfc(a)
    elif op == EXPM1: return expm1(a)
    elif op == EXPIT: return 1 / (1 + exp(-a))
    elif op == GAMMALN: return lgamma(a)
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
        if a != 0 and 1e-100 < fabs(f) < 1e100:  # so that the lower powers follow by division
            t = f / a
            d.a, d.aa = b * t, b * (b - 1) * t / a
        else:
            t = power(a, b - 1)
            d.a, d.aa = times(b, t), times(b * (b - 1), power(a, b - 2))
        if op == RAISE:
            d.b = log(a)
            d.ab, d.bb = times(t, 1 + times(b, d.b)), times(f, d.b * d.b)
            d.b = times(f, d.b)
    elif op == SQRT or (op == NORM and a != 0):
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
    elif op == ERF or op == ERFC:
        d.a = (1 if op == ERF else -1) * M_2_SQRTPI * exp(-a * a)
        d.aa = -2 * a * d.a
    elif op == EXPM1:
        d.a = d.aa = exp(a)
    elif op == EXPIT:
        t = exp(-fabs(a))
        d.a = t / ((1 + t) * (1 + t))
        d.aa = -tanh(a / 2) * d.a
    elif op == GAMMALN:
        polygammas(a, &d)
    elif op == SOFTPLUS:
        t = exp(-fabs(a))
        d.a, d.aa = (1 if a > 0 else t) / (1 + t), t / ((1 + t) * (1 + t))
    elif op == XLOGX:
        # At 0, use the finite slope at the smallest normal number, so that an iterate can be on the bound.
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
