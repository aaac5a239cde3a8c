from io_formats.scanning cimport Names, Span, Text

cdef enum:
    MAX_FIELDS = 7  # one more than any line may have


cdef class FieldReader:
    cdef Text text
    cdef bint fixed
    cdef Py_ssize_t position, line_start, following
    cdef readonly int line
    cdef Span[MAX_FIELDS] fields
    cdef int count
    cdef bint commented

    cdef bint _find_line(self) noexcept
    cdef int next_fields(self, int first_comment, Names declared) except -1
    cdef int _split_free(self, int first_comment, Names declared) except -1
    cdef int _split_fixed(self, Py_ssize_t end, int first_comment, Names declared) except -1
    cdef int _keep(self, Span field, int first_comment, Names declared) except -1
    cdef Span field(self, int k) except *
    cdef str quoted(self, int k)
    cdef double number(self, int k) except? -1
    cdef double coefficient(self, int k) except? -1
    cdef malformed(self, str expected)
