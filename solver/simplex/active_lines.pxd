from solver.linalg.workspace cimport Workspace
from solver.simplex.entries cimport Entries


cdef class ActiveLines(Entries):
    cdef int* start
    cdef int* length
    cdef int* room
    cdef int* first      # for each length, a line of that length or −1
    cdef int* following  # the next line of the same length
    cdef int* preceding
    cdef int* twin       # for each entry, how far along the crossing line it stands

    cdef int allot(self, int line, int room) except -1
    cdef int add(self, int line, int index, double value, int twin) except -1
    cdef int find(self, int line, int index) noexcept
    cdef double take(self, int line, int offset, ActiveLines crossing) noexcept
    cdef void enlist(self, int line) noexcept
    cdef void delist(self, int line) noexcept
