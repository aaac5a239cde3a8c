"""The rows, or the columns, of a matrix that is being eliminated, listed by their lengths.

Each entry knows its place in the crossing line, so that taking it from a dense row or column needs no search.
"""

from libc.stdlib cimport free, realloc
from libc.string cimport memcpy


cdef class ActiveLines(Entries):
    def __init__(self, int lines, int longest, Workspace memory):
        self.start, self.length, self.room = memory.ints(lines), memory.ints(lines), memory.ints(lines)
        self.following, self.preceding = memory.ints(lines), memory.ints(lines)
        self.first = memory.ints(longest + 1, -1)

    def __dealloc__(self):
        free(self.twin)

    cdef int allot(self, int line, int room) except -1:
        """Move a line to the end of the list, with room for so many entries."""
        cdef int* twin
        if room > self.capacity - self.count:
            self.reserve(room)
            twin = <int*> realloc(self.twin, self.capacity * sizeof(int))
            if twin == NULL:
                raise MemoryError
            self.twin = twin
        if self.length[line] > 0:
            memcpy(self.twin + self.count, self.twin + self.start[line], self.length[line] * sizeof(int))
            memcpy(self.index + self.count, self.index + self.start[line], self.length[line] * sizeof(int))
            memcpy(self.value + self.count, self.value + self.start[line], self.length[line] * sizeof(double))
        self.start[line], self.room[line] = self.count, room
        self.count += room
        return 0

    cdef int add(self, int line, int index, double value, int twin) except -1:
        if self.length[line] == self.room[line]:
            self.allot(line, 2 * self.room[line] + 4)
        cdef int p = self.start[line] + self.length[line]
        self.index[p], self.value[p], self.twin[p] = index, value, twin
        self.length[line] += 1
        return 0

    cdef int find(self, int line, int index) noexcept:
        cdef int p = self.start[line]
        while self.index[p] != index:
            p += 1
        return p

    cdef double take(self, int line, int offset, ActiveLines crossing) noexcept:
        """Remove the entry that stands so far along the line, and return its value."""
        cdef int p = self.start[line] + offset, last = self.start[line] + self.length[line] - 1
        cdef double value = self.value[p]
        if p != last:
            self.index[p], self.value[p], self.twin[p] = self.index[last], self.value[last], self.twin[last]
            crossing.twin[crossing.start[self.index[p]] + self.twin[p]] = offset
        self.length[line] -= 1
        return value

    cdef void enlist(self, int line) noexcept:
        cdef int other = self.first[self.length[line]]
        self.first[self.length[line]], self.following[line], self.preceding[line] = line, other, -1
        if other >= 0:
            self.preceding[other] = line

    cdef void delist(self, int line) noexcept:
        """Take a line off the list for its length. Call it before that length changes."""
        cdef int before = self.preceding[line], after = self.following[line]
        if before >= 0:
            self.following[before] = after
        else:
            self.first[self.length[line]] = after
        if after >= 0:
            self.preceding[after] = before
