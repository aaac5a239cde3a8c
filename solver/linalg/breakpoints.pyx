"""A heap of the step lengths at which constraints change sides, earliest first."""

from libc.math cimport INFINITY


cdef class Breakpoints:
    def __init__(self, int size):
        self.memory = Workspace()
        self.time = self.memory.doubles(size)
        self.heap, self.place = self.memory.ints(size), self.memory.ints(size)

    cdef void build(self, int size) noexcept nogil:
        """Make a heap of the finite entries of `time`."""
        cdef int k
        self.count = 0
        for k in range(size):
            self.place[k] = -1
            if self.time[k] < INFINITY:
                self.heap[self.count], self.place[k] = k, self.count
                self.count += 1
        for k in range(self.count // 2 - 1, -1, -1):
            self.sink(k)

    cdef void reschedule(self, int k, double time) noexcept nogil:
        cdef int at = self.place[k]
        self.time[k] = time
        if at < 0:
            at = self.count
            self.count += 1
        while at > 0 and self.time[self.heap[(at - 1) // 2]] > time:
            self.heap[at] = self.heap[(at - 1) // 2]
            self.place[self.heap[at]] = at
            at = (at - 1) // 2
        self.heap[at] = k
        self.sink(at)

    cdef void sink(self, int at) noexcept nogil:
        cdef int k = self.heap[at], child = 2 * at + 1
        while child < self.count:
            if child + 1 < self.count and self.time[self.heap[child + 1]] < self.time[self.heap[child]]:
                child += 1
            if self.time[self.heap[child]] >= self.time[k]:
                break
            self.heap[at] = self.heap[child]
            self.place[self.heap[at]] = at
            at, child = child, 2 * child + 1
        self.heap[at], self.place[k] = k, at
