cimport cython
from libc.stdint cimport uint64_t


cdef struct Span:
    Py_ssize_t start, end


@cython.final
cdef class Text:
    cdef bytes data
    cdef const unsigned char* characters
    cdef Py_ssize_t size

    cdef str word(self, Span span)
    cdef bint same(self, Span a, Span b) noexcept
    cdef bint spells(self, Span span, const char* lower_case) noexcept
    cdef bint is_infinity(self, Span span) noexcept
    cdef Py_ssize_t line_end(self, Py_ssize_t position) noexcept
    cdef Py_ssize_t scan_number(self, Py_ssize_t start, bint fortran, double* value) except -1
    cdef double _convert(self, Py_ssize_t start, Py_ssize_t end) except? -1


@cython.final
cdef class Entries:
    cdef readonly Py_ssize_t count
    cdef Py_ssize_t limit
    cdef str what
    cdef int[:, ::1] places
    cdef double[::1] values

    cdef int add(self, int i, int j, double value, int line) except -1
    cdef int _grow(self, int line) except -1


@cython.final
cdef class Names:
    cdef readonly Py_ssize_t count
    cdef Text text
    cdef Py_ssize_t limit
    cdef str what
    cdef uint64_t seed
    cdef int[:, ::1] records
    cdef int[::1] slots

    cdef int find(self, Span name) except -2
    cdef int find_or_add(self, Span name, int line) except -1
    cdef int _hash(self, Span name) noexcept
    cdef Py_ssize_t _slot(self, Span name, int code) except -1
    cdef int _grow(self) except -1


cdef enlarged(view, Py_ssize_t length)


cdef inline unsigned char at(Text text, Py_ssize_t position) noexcept:
    """The scanners' only way to a byte. Outside the text it gives 0, which ends every token."""
    return text.characters[position] if <size_t>position < <size_t>text.size else 0


cdef inline bint is_digit(unsigned char c) noexcept:
    return c'0' <= c <= c'9'


cdef inline bint is_blank(unsigned char c) noexcept:
    return c == c' ' or c == c'\t' or c == c'\r' or c == c'\f' or c == c'\v'
