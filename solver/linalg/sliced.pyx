"""A matrix in the sliced ELLPACK format (Kreutzer et al., 2014), for many products with its transpose.

Within a window the columns are sorted by length, and stored four side by side. The loops then have lengths
that the processor can predict, and four sums that do not wait for each other.
"""

import numpy as np

from libc.stdlib cimport qsort
from libc.string cimport memcpy

from solver.linalg.simd cimport LANES, Simd, lane, simd, simd_at, wide
from solver.linalg.sparse cimport doubles

cdef enum:
    WINDOW_ENTRIES = 8192  # from which a window ends early, so that a few long columns are shared out too
    COLUMN_WORK = 4        # in entries


cdef class Sliced:
    def __init__(self, Sparse A):
        self.memory, self.columns = Workspace(), A.columns
        self.windows = <Window*> self.memory.unset(A.columns // LANES + 2, sizeof(Window))
        self.slices = <Slice*> self.memory.unset(A.columns // LANES + 1, sizeof(Slice))
        self.lay_out(A)
        self.index = self.memory.ints(self.windows[self.count].entry)
        self.value = self.memory.doubles(self.windows[self.count].entry)
        self.fill(A)

    cdef int lay_out(self, Sparse A) except -1:
        cdef long long[WINDOW] keys  # the length, and then the place in the window
        cdef int first = 0, end, j, slices = 0
        cdef Py_ssize_t entries = 0
        while first < A.columns:
            end = first
            while end < A.columns and end - first < WINDOW and A.start[end] - A.start[first] < WINDOW_ENTRIES:
                end = min(end + LANES, A.columns)
            self.windows[self.count] = Window(first, slices, entries)
            for j in range(end - first):
                keys[j] = <long long> (A.start[first + j + 1] - A.start[first + j]) * WINDOW + WINDOW - 1 - j
            qsort(keys, end - first, sizeof(long long), descending)
            for j in range((end - first + LANES - 1) // LANES * LANES):
                if j % LANES == 0:
                    self.slices[slices].length = keys[j] // WINDOW
                    slices, entries = slices + 1, entries + LANES * (keys[j] // WINDOW)
                self.slices[slices - 1].columns[j % LANES] = WINDOW - 1 - keys[j] % WINDOW if j < end - first else j
            first, self.count = end, self.count + 1
        self.windows[self.count] = Window(first, slices, entries)
        return 0

    cdef void fill(self, Sparse A) noexcept:
        cdef Py_ssize_t entry = 0, place
        cdef int w, s, k, j, p
        for w in range(self.count):
            for s in range(self.windows[w].slice, self.windows[w + 1].slice):
                for k in range(LANES):
                    if (j := self.windows[w].first + self.slices[s].columns[k]) < A.columns:
                        for p in range(A.start[j], A.start[j + 1]):
                            place = entry + LANES * <Py_ssize_t> (p - A.start[j]) + k
                            self.index[place], self.value[place] = A.index[p], A.value[p]
                entry += LANES * <Py_ssize_t> self.slices[s].length

    cdef int part_begins(self, int part, int parts) noexcept nogil:
        """The first window of one of several parts that take equal work."""
        cdef Py_ssize_t before = work_before(&self.windows[self.count]) * part // parts
        cdef int low = 0, high = self.count, middle
        while low < high:
            middle = (low + high) // 2
            if work_before(&self.windows[middle]) < before:
                low = middle + 1
            else:
                high = middle
        return low

    cdef void multiply_window(self, int window, const double* y, double* out) noexcept nogil:
        """The window's entries of Aᵀy. `out` has room for a whole window."""
        cdef const Window* own = &self.windows[window]
        products(self.slices + own.slice, own[1].slice - own.slice, self.index + own.entry, self.value + own.entry,
                 y, out)

    def tdot(self, y):
        cdef const double* given = doubles(y, len(y))
        cdef double[WINDOW] block
        cdef int w
        result = np.empty(self.columns)
        cdef double* out = doubles(result, self.columns)
        for w in range(self.count):
            self.multiply_window(w, given, block)
            memcpy(out + self.windows[w].first, block,
                   (self.windows[w + 1].first - self.windows[w].first) * sizeof(double))
        return result


cdef wide products(const Slice* slices, Py_ssize_t count, const int* index, const double* value, const double* y,
                   double* out) noexcept nogil:
    cdef Simd even, odd
    cdef Py_ssize_t s, k
    for s in range(count):
        even = odd = simd(0, 0, 0, 0)
        for k in range(slices[s].length // 2):
            even = even + simd_at(value)[0] * simd(y[index[0]], y[index[1]], y[index[2]], y[index[3]])
            odd = odd + simd_at(value + LANES)[0] * simd(y[index[4]], y[index[5]], y[index[6]], y[index[7]])
            index, value = index + 2 * LANES, value + 2 * LANES
        if slices[s].length % 2:
            even = even + simd_at(value)[0] * simd(y[index[0]], y[index[1]], y[index[2]], y[index[3]])
            index, value = index + LANES, value + LANES
        even = even + odd
        for k in range(LANES):
            out[slices[s].columns[k]] = lane(even, k)


cdef inline Py_ssize_t work_before(const Window* window) noexcept nogil:
    return window.entry + COLUMN_WORK * <Py_ssize_t> window.first


cdef int descending(const void* a, const void* b) noexcept nogil:
    return 1 if (<const long long*> a)[0] < (<const long long*> b)[0] else -1
