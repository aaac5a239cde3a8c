"""Work arrays for compiled code: allocated once, filled with zeros unless `unset`, and freed with their owner."""

from libc.stdlib cimport calloc, free, malloc, realloc

cdef enum:
    ALIGNMENT = 32  # bytes, of a vector register


cdef class Workspace:
    def __dealloc__(self):
        cdef int k
        for k in range(self.count):
            free(self.blocks[k])
        free(self.blocks)

    cdef void* zeroed(self, Py_ssize_t entries, Py_ssize_t itemsize) except NULL nogil:
        return self.allotted(entries * itemsize + itemsize, True)

    cdef void* unset(self, Py_ssize_t entries, Py_ssize_t itemsize) except NULL nogil:
        """For a large array that is written before it is read, and often only in part."""
        return self.allotted(entries * itemsize + itemsize, False)

    cdef void* allotted(self, Py_ssize_t size, bint zeroed) except NULL nogil:
        cdef void** grown
        if self.count == self.capacity:
            grown = <void**> realloc(self.blocks, (self.capacity + 32) * sizeof(void*))
            if grown == NULL:
                with gil:
                    raise MemoryError
            self.blocks, self.capacity = grown, self.capacity + 32
        cdef void* block = calloc(size + ALIGNMENT, 1) if zeroed else malloc(size + ALIGNMENT)
        if block == NULL:
            with gil:
                raise MemoryError
        self.blocks[self.count] = block
        self.count += 1
        return <char*> block + (-<size_t> block) % ALIGNMENT

    cdef double* doubles(self, Py_ssize_t entries) except NULL nogil:
        return <double*> self.zeroed(entries, sizeof(double))

    cdef int* ints(self, Py_ssize_t entries, int fill=0) except NULL nogil:
        cdef int* block = <int*> self.zeroed(entries, sizeof(int))
        cdef Py_ssize_t k
        if fill != 0:
            for k in range(entries):
                block[k] = fill
        return block

    cdef Py_ssize_t* offsets(self, Py_ssize_t entries) except NULL nogil:
        return <Py_ssize_t*> self.zeroed(entries, sizeof(Py_ssize_t))

    cdef signed char* flags(self, Py_ssize_t entries) except NULL nogil:
        return <signed char*> self.zeroed(entries, 1)
