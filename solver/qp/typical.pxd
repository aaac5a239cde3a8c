# The typical sizes of x and of the multipliers, to which ρ, σ and the tolerances are relative. Each is the
# square of a mean of square roots, which a few huge entries do not sway, and has a floor.

from libc.math cimport fabs


cdef inline double typical_x(double roots, int count) noexcept nogil:
    return max((roots / max(count, 1)) ** 2, 1e-4)


cdef inline double typical_y(double roots, int count, double objective_unit) noexcept nogil:
    return max(4 * (roots / max(count, 1)) ** 2, 1e-8 * objective_unit)


cdef inline double gradient_size(double gradient, double cost, double bend) noexcept nogil:
    """Of one entry. Where the rest of H cancels the diagonal's term `bend`, that counts for less."""
    cdef double net = fabs(gradient) + fabs(cost)
    return net + min(fabs(bend), max(1e3 * net, 1e-7 * fabs(bend)))
