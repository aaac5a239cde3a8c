"""A sparse matrix that can be changed, held by columns and by rows at once.

Line k is column k if k < n, and row k − n otherwise, so one loop serves both. Entries are in no order.
"""

from libc.string cimport memcpy

from solver.linalg.sparse cimport Sparse

cdef int LEAST_BLOCK = 1024  # entries that are allocated at a time
cdef int SEARCHING = 8       # a line this many times longer than the added one is searched, not scattered


cdef class Lines:
    def __init__(self, int n, int m, Sparse A=None):
        self.n, self.size, self.memory = n, n + m, Workspace()
        self.line = <Line*> self.memory.zeroed(self.size, sizeof(Line))
        self.place = self.memory.ints(self.size, NONE)
        if A is None:
            return
        cdef int j, k, p
        cdef Line* row
        self.entries, self.room = A.entries, 2 * <Py_ssize_t> A.entries
        self.spare = <Entry*> self.memory.unset(self.room, sizeof(Entry))
        for p in range(A.entries):
            self.line[n + A.index[p]].capacity += 1
        for k in range(self.size):
            self.reserve(k, A.start[k + 1] - A.start[k] if k < n else self.line[k].capacity)
        for j in range(n):
            for p in range(A.start[j], A.start[j + 1]):
                row = &self.line[n + A.index[p]]
                self.line[j].entries[p - A.start[j]] = Entry(n + A.index[p], row.length, A.value[p])
                row.entries[row.length] = Entry(j, p - A.start[j], A.value[p])
                row.length += 1
            self.line[j].length = self.line[j].capacity

    cdef int reserve(self, int k, int capacity) except -1:
        cdef Line* line = &self.line[k]
        if capacity > self.room:
            self.room = max(capacity, self.entries // 4 + LEAST_BLOCK)
            self.spare = <Entry*> self.memory.unset(self.room, sizeof(Entry))
        if line.length > 0:
            memcpy(self.spare, line.entries, line.length * sizeof(Entry))
        line.entries, line.capacity = self.spare, capacity
        self.spare, self.room = self.spare + capacity, self.room - capacity
        return 0

    cdef int insert(self, int k, int other, double value) except -1:
        cdef Line* line = &self.line[k]
        cdef Line* across = &self.line[other]
        if line.length == line.capacity:
            self.reserve(k, 2 * line.capacity + 2)
        if across.length == across.capacity:
            self.reserve(other, 2 * across.capacity + 2)
        line.entries[line.length] = Entry(other, across.length, value)
        across.entries[across.length] = Entry(k, line.length, value)
        line.length, across.length, self.entries = line.length + 1, across.length + 1, self.entries + 1
        return 0

    cdef void remove(self, int k, int p) noexcept:
        """Remove entry p of line k. The line's last entry takes its place."""
        cdef Entry entry = self.line[k].entries[p]
        unlink(self.line, entry.other, entry.mirror)
        unlink(self.line, k, p)
        self.entries -= 1

    cdef void clear(self, int k) noexcept:
        cdef Line* line = &self.line[k]
        cdef int p
        for p in range(line.length):
            unlink(self.line, line.entries[p].other, line.entries[p].mirror)
        self.entries, line.length = self.entries - line.length, 0

    cdef int find(self, int k, int other) noexcept:
        """The place in line k where the other crosses it, or NONE. The shorter of the two is searched."""
        cdef bint own = self.line[k].length <= self.line[other].length
        cdef const Line* line = &self.line[k if own else other]
        cdef int p, wanted = other if own else k
        self.work += line.length
        for p in range(line.length):
            if line.entries[p].other == wanted:
                return p if own else line.entries[p].mirror
        return NONE

    cdef void scatter(self, int k) noexcept:
        cdef int p
        for p in range(self.line[k].length):
            self.place[self.line[k].entries[p].other] = p
        self.work += self.line[k].length

    cdef void unscatter(self, int k) noexcept:
        cdef int p
        for p in range(self.line[k].length):
            self.place[self.line[k].entries[p].other] = NONE

    cdef int add_multiple(self, int k, int source, double factor) except -1:
        """Line k += factor · source. Entries that cancel are removed."""
        cdef Line* line = &self.line[k]
        cdef bint scattered = line.length <= SEARCHING * self.line[source].length
        cdef Entry added
        cdef Entry* entry
        cdef int p, q
        if scattered:
            self.scatter(k)
        for q in range(self.line[source].length):
            added = self.line[source].entries[q]
            p = self.place[added.other] if scattered else self.find(k, added.other)
            if p == NONE:
                self.insert(k, added.other, factor * added.value)
                continue
            entry = &line.entries[p]
            entry.value = cleaned_entry(entry.value, factor * added.value)
            self.line[entry.other].entries[entry.mirror].value = entry.value
            if entry.value == 0:
                if scattered:
                    self.place[line.entries[line.length - 1].other] = p
                    self.place[added.other] = NONE
                self.remove(k, p)
        if scattered:
            self.unscatter(k)
        self.work += self.line[source].length
        return 0

    cdef void eliminate(self, int k, int other) noexcept:
        """Remove an entry that should have cancelled. An underflow or an overflow keeps it from doing so."""
        cdef int p = self.find(k, other)
        if p != NONE:
            self.remove(k, p)

    cdef Lines with_rows(self, const signed char* wanted):
        """A copy in which the other rows are empty."""
        cdef Lines copy = Lines(self.n, self.size - self.n)
        cdef int j, k, p
        for k in range(self.n, self.size):
            if wanted[k]:
                copy.reserve(k, self.line[k].length)
                for p in range(self.line[k].length):
                    j = self.line[k].entries[p].other
                    if copy.line[j].capacity == 0:  # elimination adds an entry before it removes the pivot row's
                        copy.reserve(j, self.line[j].length + 1)
                    copy.insert(k, j, self.line[k].entries[p].value)
        return copy


cdef inline void unlink(Line* lines, int k, int p) noexcept:
    cdef Line* line = &lines[k]
    line.length -= 1
    if p < line.length:
        line.entries[p] = line.entries[line.length]
        lines[line.entries[p].other].entries[line.entries[p].mirror].mirror = p
