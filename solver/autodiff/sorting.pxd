from libc.stdlib cimport qsort


cdef inline int compare(const void* a, const void* b) noexcept nogil:
    return (<const int*> a)[0] - (<const int*> b)[0]


cdef inline void sort_indices(int* indices, int count) noexcept:
    """Sort in place. Most lists are short or nearly in order, and insertion is tried first."""
    cdef int i, j, index
    cdef Py_ssize_t moves_left = 8 * <Py_ssize_t> count + 64
    for i in range(1, count):
        index, j = indices[i], i
        while j > 0 and indices[j - 1] > index:
            indices[j] = indices[j - 1]
            j -= 1
        indices[j] = index
        moves_left -= i - j
        if moves_left < 0:
            qsort(indices, count, sizeof(int), compare)
            return
