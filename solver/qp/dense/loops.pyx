"""The loops over dense columns, of which M has `count`, each `stride` after the last.

At these sizes the BLAS gains nothing, takes long to load, and cannot pass over the zeros.
"""

from solver.linalg.simd cimport wide
from solver.linalg.sparse cimport Sparse


cdef inline double dot(const double* a, const double* b, Py_ssize_t length) noexcept:
    """In several sums, since the compiler may not reorder one."""
    cdef double[4] even = [0, 0, 0, 0]
    cdef double[4] odd = [0, 0, 0, 0]
    cdef double rest = 0
    cdef Py_ssize_t k
    while length >= 8:
        for k in range(4):
            even[k] += a[k] * b[k]
            odd[k] += a[k + 4] * b[k + 4]
        a, b, length = a + 8, b + 8, length - 8
    for k in range(length & 7):
        rest += a[k] * b[k]
    for k in range(4):
        even[k] += odd[k]
    return (even[0] + even[2]) + (even[1] + even[3]) + rest


cdef inline void add_multiple(double* out, double weight, const double* v, Py_ssize_t length) noexcept:
    cdef Py_ssize_t i
    for i in range(length):
        out[i] += weight * v[i]


cdef wide add_columns(double* out, const double* M, int stride, const double* weights, int count, int length) noexcept:
    """out += M · weights, four columns at a time."""
    cdef const double* held[4]
    cdef double[4] w
    cdef Py_ssize_t k, waiting = 0
    for k in range(count):
        held[waiting], w[waiting] = M + k * stride, weights[k]
        waiting += weights[k] != 0
        if waiting == 4:
            waiting = 0
            add_four(out, w[0], held[0], w[1], held[1], w[2], held[2], w[3], held[3], length)
    for k in range(waiting):
        add_multiple(out, w[k], held[k], length)


cdef inline void add_four(double* out, double s, const double* a, double t, const double* b, double u,
                          const double* c, double v, const double* d, Py_ssize_t length) noexcept:
    cdef Py_ssize_t i
    for i in range(length):
        out[i] = out[i] + s * a[i] + t * b[i] + u * c[i] + v * d[i]


cdef wide add_outer(double* M, int stride, const double* weights, int count, const double* v, int length) noexcept:
    """M += v · weightsᵀ."""
    cdef Py_ssize_t k
    for k in range(count):
        if weights[k] != 0:
            add_multiple(M + k * stride, weights[k], v, length)


cdef wide column_products(double* out, const double* M, int stride, int count, const double* v, int length) noexcept:
    """out = Mᵀv."""
    cdef Py_ssize_t k
    for k in range(count):
        out[k] = dot(M + k * stride, v, length)


cdef wide sparse_products(double* out, Sparse M, const double* v) noexcept:
    """out = Mᵀv, for sorted indices. A long column without holes needs none."""
    cdef int k, p, first, last
    cdef double total
    for k in range(M.columns):
        first, last, total = M.start[k], M.start[k + 1] - 1, 0
        if last - first >= 8 and M.index[last] - M.index[first] == last - first:
            total = dot(M.value + first, v + M.index[first], last - first + 1)
        else:
            for p in range(first, last + 1):
                total += M.value[p] * v[M.index[p]]
        out[k] = total


cdef wide rotate(double* a, double* b, double cosine, double sine, int length) noexcept:
    cdef Py_ssize_t i
    for i in range(length):
        a[i], b[i] = cosine * a[i] + sine * b[i], cosine * b[i] - sine * a[i]


cdef wide solve_upper(const double* R, int stride, int count, double* v) noexcept:
    """v = R⁻¹v."""
    cdef Py_ssize_t k
    for k in range(count - 1, -1, -1):
        if v[k] != 0:
            v[k] *= 1 / R[k * stride + k]
            add_multiple(v, -v[k], R + k * stride, k)


cdef wide solve_upper_transposed(const double* R, int stride, int count, double* v) noexcept:
    """v = R⁻ᵀv."""
    cdef Py_ssize_t k
    for k in range(count):
        v[k] = (v[k] - dot(R + k * stride, v, k)) * (1 / R[k * stride + k])
