from solver.linalg.sparse cimport Sparse


cdef class Centred:
    cdef readonly object problem, answer, error, quadratic
    cdef readonly Sparse J
    cdef readonly int n
    cdef readonly double tol, sense, least_step
    cdef readonly object x, g, start, way, resolution, row_sizes, allowed, lower, upper, excess, duals, r, is_binding
    cdef readonly bint is_violated, has_gap
    cdef int m, size

    cdef int measure_variables(self) except -1
    cdef int allow_violations(self) except -1
    cdef int centre_sides(self) except -1
    cdef int find_multipliers(self, y, z) except -1
