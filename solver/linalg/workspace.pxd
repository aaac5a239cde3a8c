cdef class Workspace:
    cdef void** blocks
    cdef int count, capacity

    cdef void* zeroed(self, Py_ssize_t entries, Py_ssize_t itemsize) except NULL nogil
    cdef void* unset(self, Py_ssize_t entries, Py_ssize_t itemsize) except NULL nogil
    cdef void* allotted(self, Py_ssize_t size, bint zeroed) except NULL nogil
    cdef double* doubles(self, Py_ssize_t entries) except NULL nogil
    cdef int* ints(self, Py_ssize_t entries, int fill=*) except NULL nogil
    cdef Py_ssize_t* offsets(self, Py_ssize_t entries) except NULL nogil
    cdef signed char* flags(self, Py_ssize_t entries) except NULL nogil
