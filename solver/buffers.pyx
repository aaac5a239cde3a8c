"""Reading and making NumPy's arrays in a tenth of a microsecond, where a memoryview or a ufunc takes one."""

from numpy import dtype, empty, ndarray

from cpython.buffer cimport PyBUF_RECORDS_RO, PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY, copysign, fabs, isfinite, isnan

cdef object EMPTY = empty, ARRAY = ndarray, INDEX = dtype("int32")


cdef bint view_reals(object values, Py_buffer* view, int dimensions) noexcept:
    """Whether this is an array of aligned doubles. If so, the view is the caller's to release."""
    if not isinstance(values, ARRAY):
        return False
    try:
        PyObject_GetBuffer(values, view, PyBUF_RECORDS_RO)
    except (BufferError, ValueError):  # dates and the like have no buffer
        return False
    if view.ndim == dimensions and view.format[0] == c"d" and view.format[1] == 0:
        return True
    PyBuffer_Release(view)
    return False


cdef const double* reals(object vector, Py_ssize_t size) except NULL:
    """The entries of a contiguous vector of floats, valid while the caller keeps it."""
    cdef Py_buffer view
    cdef const double* first = NULL
    if view_reals(vector, &view, 1):
        if view.shape[0] == size and (size <= 1 or view.strides[0] == sizeof(double)):
            first = <const double*> view.buf
        PyBuffer_Release(&view)
    if first == NULL:
        raise ValueError(f"expected a contiguous array of {size} floats")
    return first


cdef inline void* start_of(object array) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef void* first = view.buf
    PyBuffer_Release(&view)
    return first


cdef object new_vector(Py_ssize_t size, double** entries):
    """An array whose `entries` are yet to be set."""
    vector = EMPTY(size)
    entries[0] = <double*> start_of(vector)
    return vector


cdef object new_indices(Py_ssize_t size, int** entries):
    indices = EMPTY(size, INDEX)
    entries[0] = <int*> start_of(indices)
    return indices


def plain_vector(values, size, bint finite, double infinite=INFINITY):
    """A copy of a vector of floats, or `size` of one number, with entries from `infinite` on made infinite.

    None for anything that needs converting, or is wrong.
    """
    cdef Py_buffer view
    cdef Py_ssize_t i, count
    cdef double number
    cdef double* out
    if size is not None and (type(values) is float or (type(values) is int and values.bit_length() < 64)):
        count, number = size, values
        vector = new_vector(count, &out)
        for i in range(count):
            out[i] = number
    elif view_reals(values, &view, 1):
        try:
            count = view.shape[0]
            vector = new_vector(count, &out)
            for i in range(count):
                out[i] = real_at(&view, i)
        finally:
            PyBuffer_Release(&view)
    else:
        return None
    for i in range(count):
        if isnan(out[i]) or (finite and not isfinite(out[i])):
            return None
        if fabs(out[i]) >= infinite:
            out[i] = copysign(INFINITY, out[i])
    return vector if size is None or size == count else None


def negated(vector, Py_ssize_t first, Py_ssize_t end):
    """0 − vector[first:end], which has no negative zeros."""
    cdef const double* given = reals(vector, len(vector))
    cdef double* out
    cdef Py_ssize_t i
    if not 0 <= first <= end <= len(vector):
        raise IndexError(end)
    part = new_vector(end - first, &out)
    for i in range(first, end):
        out[i - first] = 0.0 - given[i]
    return part
