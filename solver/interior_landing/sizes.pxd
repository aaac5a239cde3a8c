# The typical sizes of x and of the multipliers, to which ρ, σ and the tolerances are relative. Each is the
# square of a mean of square roots, which a few huge entries do not sway, and has a floor.

cdef inline double typical_x(double roots, int count) noexcept:
    return max((roots / max(count, 1)) ** 2, 1e-4)


cdef inline double typical_y(double roots, int count, double objective_unit) noexcept:
    return max(4 * (roots / max(count, 1)) ** 2, 1e-8 * objective_unit)
