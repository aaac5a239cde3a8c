"""Reading and making NumPy's arrays in tens of nanoseconds, where a memoryview or a ufunc takes a microsecond.

This is the only module that uses NumPy's C interface.
"""

cimport numpy as np

from cpython.buffer cimport PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY, copysign, fabs, isfinite, isnan
from libc.string cimport memcpy

np.import_array()


cdef bint view_reals(object values, Py_buffer* view, int dimensions) noexcept:
    """Whether this is an array of aligned doubles. If so, the view is the caller's to release."""
    if not np.PyArray_Check(values):
        return False
    try:
        PyObject_GetBuffer(values, view, PyBUF_RECORDS_RO)
    except (BufferError, ValueError):  # dates and the like have no buffer
        return False
    if view.ndim == dimensions and view.format[0] == c"d" and view.format[1] == 0:
        return True
    PyBuffer_Release(view)
    return False


cdef void* address(object array, Py_ssize_t size, Py_ssize_t itemsize) except NULL:
    """The first entry of a contiguous array of `size` entries, valid while the caller keeps the array."""
    if (np.PyArray_Check(array) and np.PyArray_IS_C_CONTIGUOUS(<np.ndarray> array)
            and np.PyArray_ITEMSIZE(<np.ndarray> array) == itemsize and np.PyArray_SIZE(<np.ndarray> array) == size):
        return np.PyArray_DATA(<np.ndarray> array)
    raise ValueError(f"expected a contiguous array of {size} entries of {itemsize} bytes each")


cdef const double* reals(object vector, Py_ssize_t size) except NULL:
    """The entries of a contiguous vector of floats, valid while the caller keeps it."""
    if (np.PyArray_Check(vector) and np.PyArray_TYPE(<np.ndarray> vector) == np.NPY_DOUBLE
            and np.PyArray_ISCARRAY_RO(<np.ndarray> vector) and np.PyArray_NDIM(<np.ndarray> vector) == 1
            and np.PyArray_DIM(<np.ndarray> vector, 0) == size):
        return <const double*> np.PyArray_DATA(<np.ndarray> vector)
    raise ValueError(f"expected a contiguous array of {size} floats")


cdef inline object new_array(np.npy_intp size, int kind, bint zeroed, void** entries):
    array = np.PyArray_ZEROS(1, &size, kind, False) if zeroed else np.PyArray_SimpleNew(1, &size, kind)
    entries[0] = np.PyArray_DATA(<np.ndarray> array)
    return array


cdef object new_vector(Py_ssize_t size, double** entries):
    """An array whose `entries` are yet to be set."""
    return new_array(size, np.NPY_DOUBLE, False, <void**> entries)


cdef object zero_vector(Py_ssize_t size, double** entries):
    return new_array(size, np.NPY_DOUBLE, True, <void**> entries)


cdef object copy_of(const double* entries, Py_ssize_t size):
    cdef double* copied
    vector = new_vector(size, &copied)
    memcpy(copied, entries, size * sizeof(double))
    return vector


cdef object new_indices(Py_ssize_t size, int** entries):
    return new_array(size, np.NPY_INT32, False, <void**> entries)


cdef object new_bytes(Py_ssize_t size, signed char** entries):
    """Zeros of type int8, as a face has."""
    return new_array(size, np.NPY_INT8, True, <void**> entries)


cdef object new_mask(Py_ssize_t size, signed char** entries):
    """Booleans, all false."""
    return new_array(size, np.NPY_BOOL, True, <void**> entries)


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
