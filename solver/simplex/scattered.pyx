"""A dense vector with a flag for each block that may be nonzero, so that a sparse solve is cheap."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memchr, memcpy, memset

from solver.linalg.workspace cimport Workspace

cdef int BLOCK = 1 << BLOCK_BITS


@cython.final
cdef class Scattered:
    def __init__(self, int size, Workspace memory):
        self.size, self.blocks = size, (size >> BLOCK_BITS) + 1
        self.value, self.touched = memory.doubles(self.blocks * BLOCK), memory.flags(self.blocks)
        self.listed = memory.ints(size + 1)

    cdef inline int next_touched(self, int block) noexcept:
        """The first from this one on, or `blocks`."""
        if block == self.blocks or self.touched[block]:
            return block
        cdef signed char* found = <signed char*> memchr(self.touched + block, True, self.blocks - block)
        return self.blocks if found == NULL else found - self.touched

    cdef inline int last_touched(self, int block) noexcept:
        """The last up to this one, or −1. C has no `memchr` that goes backwards, so eight are read at once."""
        cdef unsigned long long eight
        while block >= 7 and not self.touched[block]:
            memcpy(&eight, self.touched + block - 7, 8)
            if eight != 0:
                break
            block -= 8
        while block >= 0 and not self.touched[block]:
            block -= 1
        return block

    cdef void clear(self) noexcept:
        cdef int block = -1
        while (block := self.next_touched(block + 1)) < self.blocks:
            self.touched[block] = False
            memset(self.value + block * BLOCK, 0, BLOCK * sizeof(double))

    cdef void gather(self) noexcept:
        cdef int block = -1, place, count = 0
        cdef double largest = 0
        cdef const double* value = self.value
        cdef int* listed = self.listed
        while (block := self.next_touched(block + 1)) < self.blocks:
            for place in range(block * BLOCK, (block + 1) * BLOCK):
                listed[count] = place  # without a branch, which could not be predicted
                count += value[place] != 0
        for place in range(count):
            largest = max(largest, fabs(value[listed[place]]))
        self.count, self.largest = count, largest
        self.work += 3 * self.blocks + 10 * count

    cdef void substitute(self, Sparse T, const double* diagonal, bint forward) noexcept:
        """Solve with a triangular matrix, of which T holds the strict part. A NULL diagonal is all ones."""
        cdef double* value = self.value
        cdef signed char* touched = self.touched
        cdef int stride = 1 if forward else -1, block = 0 if forward else self.blocks - 1, place, p, work = 0
        cdef double entry
        while True:
            block = self.next_touched(block) if forward else self.last_touched(block)
            if not 0 <= block < self.blocks:
                break
            place = block * BLOCK + (0 if forward else BLOCK - 1)
            for _ in range(BLOCK):
                entry = value[place]
                if entry != 0:
                    if diagonal != NULL:
                        value[place] = entry = entry / diagonal[place]
                    for p in range(T.start[place], T.start[place + 1]):
                        value[T.index[p]] -= entry * T.value[p]
                        touched[T.index[p] >> BLOCK_BITS] = True
                    work += T.start[place + 1] - T.start[place]
                place += stride
            block += stride
        self.work += work
