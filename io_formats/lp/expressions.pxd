from io_formats.lp.lexer cimport Lexer
from io_formats.scanning cimport Entries, Names


cdef struct Sum:
    double constant
    bint has_variables


cdef class ExpressionParser(Lexer):
    cdef readonly Names columns
    cdef readonly Entries coefficients  # (row, column, value)
    cdef readonly Entries quadratic  # (column, column, entry of the Hessian)
    cdef readonly Entries brackets  # (row, number of quadratic entries, factor on them)
    cdef readonly object notes

    cdef Sum expression(self, int row) except *
    cdef int _term(self, int row, Sum* total) except -1
    cdef int _bracket(self, int row, double sign) except -1
    cdef int _product(self) except -1
    cdef double _divisor(self, int row) except -1
    cdef double signs(self) except 0
    cdef double _coefficient(self) except -1
    cdef double bound(self, str expected) except? -1
    cdef int variable(self) except -1
    cdef unexpected(self, str expected)
