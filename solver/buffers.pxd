cdef void* address(object array, Py_ssize_t size, Py_ssize_t itemsize) except NULL
cdef const double* reals(object vector, Py_ssize_t size) except NULL
cdef bint view_reals(object values, Py_buffer* view, int dimensions) noexcept
cdef object new_vector(Py_ssize_t size, double** entries)
cdef object zero_vector(Py_ssize_t size, double** entries)
cdef object copy_of(const double* entries, Py_ssize_t size)
cdef object new_indices(Py_ssize_t size, int** entries)
cdef object new_bytes(Py_ssize_t size, signed char** entries)
cdef object new_mask(Py_ssize_t size, signed char** entries)


cdef inline double real_at(const Py_buffer* view, Py_ssize_t i) noexcept:
    return (<const double*> (<const char*> view.buf + i * view.strides[0]))[0]


cdef inline object record(object kind, tuple fields):
    """A NamedTuple of this kind, without the call of its Python constructor."""
    return tuple.__new__(kind, fields)
