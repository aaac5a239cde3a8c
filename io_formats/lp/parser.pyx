"""The sections and statements of an LP file, read into tables."""

from io_formats import assembly, limits
from io_formats.diagnostics import LineError, unsupported

from libc.math cimport INFINITY, isfinite, isnan

from io_formats.lp.expressions cimport ExpressionParser, Sum
from io_formats.lp.lexer cimport (
    AT_LEAST, AT_MOST, END_OF_FILE, EQUAL, LABEL, NAME, NUMBER, SECTION, SIGN, Kind, Token
)
from io_formats.scanning cimport Entries, Names

UNSUPPORTED = {"semis": "semicontinuous variables", "sos": "special ordered sets (SOS)"}
NUMBER_ON_THE_RIGHT = "a number (variables belong on the left)"


cdef class Parser(ExpressionParser):
    cdef readonly bint maximize
    cdef readonly double constant
    cdef readonly int row_count
    cdef readonly Names labels
    cdef readonly Entries labelled  # (row), one for each label
    cdef readonly Entries row_lower, row_upper  # (row, value)
    cdef readonly Entries lower, upper  # (column, value)
    cdef readonly Entries integers  # (column, whether it is binary)

    def __cinit__(self, bytes data):
        self.labels = Names(self.text, "rows", limits.MAX_ROWS)
        self.labelled = Entries("rows", limits.MAX_ROWS)
        self.row_lower = Entries("rows", limits.MAX_ROWS)
        self.row_upper = Entries("rows", limits.MAX_ROWS)
        self.lower = Entries("bounds", limits.MAX_NONZEROS)
        self.upper = Entries("bounds", limits.MAX_NONZEROS)
        self.integers = Entries("integer columns", limits.MAX_NONZEROS)

    def parse(self):
        self.advance()
        self.objective()
        while self.token.kind == SECTION and self.section != "end":
            self.statements()
        if self.token.kind == END_OF_FILE:
            self.notes.add("no end", self.token.line, "there is no End; check that the file is not truncated")
            return
        try:
            self.advance()
        except LineError:
            pass  # whatever follows End, it is only warned of
        if self.token.kind != END_OF_FILE:
            self.notes.add("trailing text", self.token.line, "the text after End is ignored")

    cdef int objective(self) except -1:
        if self.is_symbol(c'/') or self.token.kind == LABEL:
            raise LineError(
                self.token.line,
                f"{self.quoted(self.token)} looks like lp_solve's language (max: ...;), which is not read; "
                "a CPLEX LP file opens with Minimize or Maximize, without a colon",
            )
        if self.token.kind != SECTION or self.section not in ("minimize", "maximize"):
            raise self.unexpected("Minimize or Maximize")
        self.maximize = self.section == "maximize"
        self.advance()
        if self.token.kind == LABEL:
            self.skip_label()
        self.constant = self.expression(assembly.OBJECTIVE).constant
        if not self.section_ends():
            raise self.unexpected("a sign, or Subject To on a line of its own,")
        return 0

    cdef int statements(self) except -1:
        """One section, from its word on."""
        cdef str section = self.section
        if section in ("minimize", "maximize"):
            raise LineError(self.token.line, f"{self.quoted(self.token)} starts a second objective")
        if section == "other":
            raise unsupported(self.token.line, f"{self.quoted(self.token)} sections")
        self.advance()
        while not self.section_ends():
            if section == "rows":
                self.row()
            elif section == "bounds":
                self.bounds()
            elif section in UNSUPPORTED:
                raise unsupported(self.token.line, UNSUPPORTED[section])
            else:
                self.integers.add(self.variable(), section == "binaries", 0, self.previous.line)
        return 0

    cdef int row(self) except -1:
        """[label:] expression relation number, or [label:] number relation expression relation number."""
        cdef Token first = self.token
        cdef bint runs_on = first.line == self.previous.line and self.previous.kind == NUMBER
        if first.kind == LABEL:
            if self.labels.find_or_add(first.span, first.line) < self.labelled.count:
                raise LineError(first.line, f"the row {self.quoted(first)} is declared twice")
            self.labelled.add(self.row_count, 0, 0, first.line)
            self.skip_label()
        cdef Sum left = self.expression(self.row_count)
        # Without this, `x >= 2 y` would hand its y to the row on the next line.
        if runs_on and first.kind in (SIGN, NUMBER, NAME):
            if self.token.line != first.line or not self.at_relation():
                cause = f"{self.quoted(first)} follows the right side, which has to be one number"
                raise LineError(first.line, f"{cause}; variables belong on the left")
        cdef Kind relation = self.relation()
        if left.has_variables or self.is_last_number():
            self.right_side(relation, left.constant)
        else:
            self.two_sided(left.constant, relation)
        self.row_count += 1
        return 0

    cdef int two_sided(self, double outer, Kind relation) except -1:
        cdef Token first = self.token
        cdef Sum middle = self.expression(self.row_count)
        if self.token.kind != relation or relation == EQUAL:
            raise LineError(
                first.line,
                f"{self.quoted(first)} starts a right side that is not one number; variables belong on the "
                "left, or between two relations that point the same way",
            )
        self.advance()
        self.right_side(relation, middle.constant)
        outer -= middle.constant
        if isnan(outer):
            raise LineError(first.line, "the row subtracts infinity from infinity")
        return limit(self.row_lower, self.row_upper, self.row_count, mirror(relation), outer, first.line)

    cdef int right_side(self, Kind relation, double constant) except -1:
        if not isfinite(constant):
            raise LineError(self.previous.line, "the row has an infinite term (1e20 or more in size)")
        cdef double value = self.bound(NUMBER_ON_THE_RIGHT) - constant
        return limit(self.row_lower, self.row_upper, self.row_count, relation, value, self.previous.line)

    cdef int is_last_number(self) except -1:
        """Whether one number stands before the next label or section, as in a row with no variables."""
        cdef Token token = self.token, previous = self.previous
        cdef bint last = False
        self.signs()
        if self.token.kind == NUMBER:
            self.advance()
            last = self.token.kind == LABEL or self.section_ends()
        self.token, self.previous = token, previous
        return last

    cdef int bounds(self) except -1:
        """[number relation] variable [relation number], or variable free."""
        cdef Kind before = END_OF_FILE, after
        cdef double value = 0
        cdef int line = self.token.line
        if self.token.kind == SIGN or self.token.kind == NUMBER:
            value = self.bound("a number")
            before = self.relation()
        cdef int column = self.variable()
        if before != END_OF_FILE:
            limit(self.lower, self.upper, column, mirror(before), value, line)
            if self.token.kind == before and before != EQUAL:
                self.advance()
                limit(self.lower, self.upper, column, before, self.bound("a number"), line)
        elif self.token.kind == NAME and self.text.spells(self.token.span, b"free"):
            self.advance()
            self.lower.add(column, 0, -INFINITY, line)
            self.upper.add(column, 0, INFINITY, line)
        else:
            after = self.relation()
            limit(self.lower, self.upper, column, after, self.bound("a number"), line)
        return 0

    cdef Kind relation(self) except END_OF_FILE:
        if not self.at_relation():
            raise self.unexpected("<=, >= or =")
        self.advance()
        return self.previous.kind

    cdef int skip_label(self) except -1:
        self.advance()
        return self.advance()  # the colon

    cdef bint at_relation(self) noexcept:
        return self.token.kind in (AT_MOST, AT_LEAST, EQUAL)

    cdef bint section_ends(self) noexcept:
        return self.token.kind in (SECTION, END_OF_FILE)


cdef Kind mirror(Kind relation) noexcept:
    return AT_LEAST if relation == AT_MOST else AT_MOST if relation == AT_LEAST else EQUAL


cdef int limit(Entries lower, Entries upper, int place, Kind relation, double value, int line) except -1:
    """Record `place relation value`."""
    if relation != AT_MOST:
        lower.add(place, 0, value, line)
    if relation != AT_LEAST:
        upper.add(place, 0, value, line)
    return 0
