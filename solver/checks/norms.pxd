from libc.math cimport INFINITY, fabs, isnan


cdef struct Worst:
    double size
    Py_ssize_t place  # -1 while the size is 0


cdef inline Worst worst_entry(const double* v, Py_ssize_t count) noexcept:
    cdef Worst worst = Worst(0, -1)
    cdef Py_ssize_t i
    for i in range(count):
        if isnan(v[i]):
            return Worst(INFINITY, i)
        if fabs(v[i]) > worst.size:
            worst = Worst(fabs(v[i]), i)
    return worst


cdef inline Worst worst_ratio(const double* part, const double* whole, Py_ssize_t count) noexcept:
    cdef Worst worst = Worst(0, -1)
    cdef Py_ssize_t i
    for i in range(count):
        if isnan(part[i] + whole[i]):
            return Worst(INFINITY, i)
        if part[i] > worst.size * whole[i]:
            worst = Worst(part[i] / whole[i], i)
    return worst
