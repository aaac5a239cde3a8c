from io_formats.scanning cimport Span, Text

cdef enum Kind:
    END_OF_FILE, SECTION, LABEL, NAME, NUMBER, SIGN, AT_MOST, AT_LEAST, EQUAL, ARROW, SYMBOL


cdef struct Token:
    Kind kind
    Span span
    double value  # of a number or a sign
    int line


cdef class Lexer:
    cdef Text text
    cdef Token token, previous
    cdef str section

    cdef int advance(self) except -1
    cdef int _take(self, Kind kind, Py_ssize_t start, Py_ssize_t end) except -1
    cdef int _take_word(self, Py_ssize_t start) except -1
    cdef int _take_symbol(self, Py_ssize_t start) except -1
    cdef Py_ssize_t _skip(self, Py_ssize_t position, int* line) noexcept
    cdef Py_ssize_t _name_end(self, Py_ssize_t position) except -1
    cdef bint is_symbol(self, unsigned char symbol) noexcept
    cdef str quoted(self, Token token)
