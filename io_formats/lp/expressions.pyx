"""The expressions of an LP file: sums of numbers, linear terms and quadratic terms in brackets."""

from io_formats import assembly, limits
from io_formats.diagnostics import LineError, Notes, unsupported
from solver.arrays import INFINITE

from libc.math cimport INFINITY

from io_formats.lp.lexer cimport ARROW, END_OF_FILE, NAME, NUMBER, SIGN, Lexer, Token
from io_formats.scanning cimport Entries, Names

cdef double LARGEST = INFINITE
cdef int OBJECTIVE = assembly.OBJECTIVE


cdef class ExpressionParser(Lexer):
    def __cinit__(self, bytes data):
        self.columns = Names(self.text, "variables", limits.MAX_VARIABLES)
        self.coefficients = Entries("nonzeros", limits.MAX_NONZEROS)
        self.quadratic = Entries("quadratic nonzeros", limits.MAX_NONZEROS)
        self.brackets = Entries("brackets", limits.MAX_NONZEROS)
        self.notes = Notes()

    cdef Sum expression(self, int row) except *:
        """Read a sum of terms into `row`. It may be empty."""
        cdef Sum total = Sum(0, False)
        cdef bint first = True
        while self.token.kind in (SIGN, NUMBER, NAME) or self.is_symbol(c'['):
            if not first and self.token.kind != SIGN:
                terms = f"{self.quoted(self.previous)} and {self.quoted(self.token)}"
                raise LineError(self.token.line, f"there is no sign or relation between {terms}")
            self._term(row, &total)
            first = False
        if self.is_symbol(c'*') or self.is_symbol(c'^'):
            raise LineError(
                self.token.line,
                f"{self.quoted(self.token)} after {self.quoted(self.previous)} makes a product outside [ ]; "
                "write a coefficient as 2 x, and quadratic terms as [ x * y + x^2 ]",
            )
        return total

    cdef int _term(self, int row, Sum* total) except -1:
        cdef double value = self.signs()
        cdef Token number = self.token
        if self.is_symbol(c'['):
            total.has_variables = True
            return self._bracket(row, value)
        if number.kind == NUMBER:
            self.advance()
            # Only the outer side of a range, as in -inf <= x <= 1, may be infinite.
            may_be_side = self.token.kind != NAME and row != OBJECTIVE and not total.has_variables
            if number.value >= LARGEST and not may_be_side:
                raise infinite_coefficient(self, number)
            value *= number.value if number.value < LARGEST else INFINITY
            if self.token.kind != NAME:
                total.constant += value
                return 0
        total.has_variables = True
        return self.coefficients.add(row, self.variable(), value, number.line)

    cdef int _bracket(self, int row, double sign) except -1:
        cdef Py_ssize_t before = self.quadratic.count
        self.advance()
        while not self.is_symbol(c']'):
            if self.quadratic.count > before and self.token.kind != SIGN:
                raise self.unexpected("a sign or ]")
            self._product()
        self.advance()
        cdef double factor = sign / self._divisor(row)
        return self.brackets.add(row, self.quadratic.count - before, factor, self.token.line)

    cdef int _product(self) except -1:
        cdef double value = self.signs()
        value *= self._coefficient()
        cdef int i = self.variable(), j = i
        if self.is_symbol(c'*'):
            self.advance()
            j = self.variable()
        elif self.is_symbol(c'^'):
            self.advance()
            if self.token.kind != NUMBER or self.token.value != 2:
                raise self.unexpected("the power 2")
            self.advance()
        else:
            raise self.unexpected("^2 or * (only quadratic terms stand in [ ])")
        return self.quadratic.add(i, j, 2 * value if i == j else value, self.previous.line)

    cdef double _divisor(self, int row) except -1:
        """What follows a bracket: / 2 in the objective, and nothing in a row."""
        if not self.is_symbol(c'/'):
            if row == OBJECTIVE:
                text = "the objective's [ ] is not followed by / 2, so it is taken whole"
                self.notes.add("whole bracket", self.previous.line, text)
            return 1
        if row != OBJECTIVE:
            raise LineError(self.token.line, "a row's [ ] is taken whole; only the objective's has / 2")
        self.advance()
        if self.token.kind != NUMBER or self.token.value != 2:
            raise self.unexpected("2")
        self.advance()
        return 2

    cdef double signs(self) except 0:
        cdef double sign = 1
        while self.token.kind == SIGN:
            sign *= self.token.value
            self.advance()
        return sign

    cdef double _coefficient(self) except -1:
        if self.token.kind != NUMBER:
            return 1
        if self.token.value >= LARGEST:
            raise infinite_coefficient(self, self.token)
        self.advance()
        return self.previous.value

    cdef double bound(self, str expected) except? -1:
        """A signed number, which may be infinite."""
        cdef double sign = self.signs()
        if self.token.kind != NUMBER:
            raise self.unexpected(expected)
        self.advance()
        return sign * (self.previous.value if self.previous.value < LARGEST else INFINITY)

    cdef int variable(self) except -1:
        if self.token.kind != NAME:
            raise self.unexpected("a variable")
        self.advance()
        return self.columns.find_or_add(self.previous.span, self.previous.line)

    cdef unexpected(self, str expected):
        cdef int line = self.token.line
        if self.token.kind == ARROW:
            return unsupported(line, "indicator constraints (->)")
        if self.is_symbol(c';'):
            return LineError(line, "a semicolon ends a statement in lp_solve's language, not in CPLEX LP")
        place = f" after {self.quoted(self.previous)}" if self.previous.span.end else ""
        if self.token.kind == END_OF_FILE:
            return LineError(line, f"expected {expected}{place}, but the file ends; it may be truncated")
        return LineError(line, f"expected {expected}{place}, but found {self.quoted(self.token)}")


cdef infinite_coefficient(Lexer lexer, Token number):
    word = lexer.quoted(number)
    return LineError(number.line, f"the coefficient {word} is infinite (1e20 or more in size)")
