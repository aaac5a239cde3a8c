cimport cython

from solver.linalg.sparse cimport Sparse

cdef enum:
    BLOCK_BITS = 4


@cython.final
cdef class Scattered:
    cdef int size, blocks, count
    cdef double* value
    cdef signed char* touched  # for each block
    cdef int* listed           # the places of the `count` entries, after `gather`
    cdef double largest        # the largest magnitude among the entries, after `gather`
    cdef double work

    cdef inline void add(self, int place, double value) noexcept:
        self.value[place] += value
        self.touched[place >> BLOCK_BITS] = True

    cdef inline int next_touched(self, int block) noexcept
    cdef inline int last_touched(self, int block) noexcept
    cdef void clear(self) noexcept
    cdef void gather(self) noexcept
    cdef void substitute(self, Sparse T, const double* diagonal, bint forward) noexcept
