cimport cython
from libc.stdint cimport int64_t, uint64_t

from io_formats.scanning cimport Span, Text

cdef enum:
    END_OF_FILE = -1


@cython.final
cdef class Records:
    cdef Text text
    cdef bint is_binary, is_big_endian
    cdef Py_ssize_t position  # of the next line, or in binary of the next field
    cdef Py_ssize_t record  # the number of its line, or in binary its first byte
    cdef Span rest  # of the line, without its comment
    cdef object tick
    cdef int until_tick
    cdef int[::1] indices  # of the latest `pairs`
    cdef double[::1] values

    cdef int letter(self) except -2
    cdef int begin(self) except -1
    cdef int64_t integer(self, int size=*) except? -1
    cdef double real(self) except? -1
    cdef str name(self)
    cdef double number(self) except? -1
    cdef int index(self, Py_ssize_t size, str what) except -1
    cdef int64_t count(self) except -1
    cdef int pairs(self, int64_t count, Py_ssize_t size, str what, bint real) except -1
    cdef object unexpected(self, int letter, str wanted)

    cdef int _count_record(self) except -1
    cdef bint _next_line(self) except -1
    cdef bint _has_field(self) noexcept
    cdef Py_ssize_t _field(self, str wanted) except -1
    cdef Py_ssize_t _take(self, int64_t size) except -1
    cdef uint64_t _bits(self, int size) except? 0
