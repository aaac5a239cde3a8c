"""Reads the data lines of each MPS section into tables. What they mean is left to `meaning`."""

from io_formats import limits
from io_formats.diagnostics import LineError, Notes, quote, unsupported
from io_formats.mps import ranges

from io_formats.mps.fields cimport FieldReader
from io_formats.scanning cimport Entries, Names, Span, at, is_digit

ROW_TYPES = ("N", "E", "L", "G")
BOUND_TYPES = ("UP", "LO", "FX", "LI", "UI", "FR", "MI", "PL", "BV")

cdef enum:
    FIRST_WITHOUT_VALUE = 5  # in BOUND_TYPES

cdef Py_ssize_t LONG_DIGITS = ranges.LONG_DIGITS
cdef dict ROW_CODES = {name: code for code, name in enumerate(ROW_TYPES)}
cdef dict BOUND_CODES = {name: code for code, name in enumerate(BOUND_TYPES)}


cdef class Scanner(FieldReader):
    """Each `read_` method takes the data lines up to the next header."""

    cdef readonly Names rows, columns
    cdef readonly Entries row_types  # (row, type)
    cdef readonly Entries coefficients  # (row, column, value)
    cdef readonly Entries marked  # (column), between integer markers
    cdef readonly Entries rhs, ranges  # (row, value)
    cdef readonly dict long_ranges  # row → the text of a range that has more digits than a double
    cdef readonly Entries bounds  # (column, type, value)
    cdef readonly Entries quadratic  # (column, column, value)
    cdef readonly object notes
    cdef dict first_sets

    def __cinit__(self, bytes data, bint fixed):
        self.rows = Names(self.text, "rows", limits.MAX_ROWS)
        self.columns = Names(self.text, "variables", limits.MAX_VARIABLES)
        self.row_types = Entries("rows", limits.MAX_ROWS)
        self.coefficients = Entries("nonzeros", limits.MAX_NONZEROS)
        self.marked = Entries("integer columns", limits.MAX_NONZEROS)
        self.rhs = Entries("RHS entries", limits.MAX_NONZEROS)
        self.ranges = Entries("RANGES entries", limits.MAX_NONZEROS)
        self.bounds = Entries("bounds", limits.MAX_NONZEROS)
        self.quadratic = Entries("quadratic nonzeros", limits.MAX_NONZEROS)
        self.notes = Notes()
        self.long_ranges = {}
        self.first_sets = {}

    def read_rows(self):
        while self.next_fields(2, None):
            if self.count != 2:
                raise self.malformed("a row's type and its name")
            code = ROW_CODES.get(self.keyword(0))
            if code is None:
                raise LineError(self.line, f"{self.quoted(0)} is not a row type (N, E, L or G)")
            if self.rows.find_or_add(self.field(1), self.line) < self.row_types.count:
                raise LineError(self.line, f"the row {self.quoted(1)} is declared twice")
            self.row_types.add(self.row_types.count, code, 0, self.line)

    def read_columns(self):
        cdef Span name = Span(0, 0)
        cdef int column = -1, k
        cdef bint integer = False
        while self.next_fields(1, self.rows):
            if self.is_marker():
                integer = self.opens_integers()
                continue
            if not (self.count == 3 or self.count == 5 or (self.count == 1 and self.commented)):
                raise self.malformed("a column, then one or two pairs of a row and a value")
            if not self.text.same(name, self.field(0)):
                name = self.field(0)
                column = self.start_column()
            if integer:
                self.marked.add(column, 0, 0, self.line)
            for k in range(1, self.count, 2):
                self.coefficients.add(self.row(k), column, self.coefficient(k + 1), self.line)

    def read_row_values(self, str section):
        """RHS or RANGES. An odd number of fields starts with the name of a set."""
        cdef Entries entries = self.rhs if section == "RHS" else self.ranges
        cdef int named, k, row
        cdef bint wanted
        cdef double value
        while self.next_fields(1, self.rows):
            if self.count > 5 or (self.count < 2 and not self.commented):
                raise self.malformed("a set's name, then one or two pairs of a row and a value")
            named = self.count % 2
            wanted = not named or self.in_first_set(section, 0)
            for k in range(named, self.count, 2):
                row, value = self.row(k), self.number(k + 1)
                if wanted:
                    entries.add(row, 0, value, self.line)
                    if entries is self.ranges:
                        self.keep_if_long(row, self.field(k + 1))

    def read_bounds(self):
        cdef int code, named
        cdef double value
        while self.next_fields(2, self.columns):
            code = self.bound_type()
            named = self.count > (3 if code < FIRST_WITHOUT_VALUE else 2)
            if not (3 if code < FIRST_WITHOUT_VALUE else 2) <= self.count <= 4:
                raise self.malformed("a bound's type, a set's name, a column and a value")
            value = self.number(named + 2) if named + 2 < self.count else 0
            if not named or self.in_first_set("BOUNDS", 1):
                self.bounds.add(self.column(named + 1), code, value, self.line)

    def read_quadratic(self):
        cdef int first, k
        while self.next_fields(1, self.columns):
            if self.count != 3 and self.count != 5:
                raise self.malformed("two columns and a value")
            first = self.column(0)
            for k in range(1, self.count, 2):
                self.quadratic.add(first, self.column(k), self.coefficient(k + 1), self.line)

    cdef int keep_if_long(self, int row, Span number) except -1:
        if number.end - number.start > LONG_DIGITS:
            self.long_ranges[row] = self.text.word(number)
        else:
            self.long_ranges.pop(row, None)
        return 0

    cdef str keyword(self, int k):
        return self.text.word(self.field(k)).upper()

    cdef int row(self, int k) except -1:
        cdef int row = self.rows.find(self.field(k))
        if row < 0:
            raise LineError(self.line, f"the row {self.quoted(k)} is not declared in ROWS")
        return row

    cdef int column(self, int k) except -1:
        return self.columns.find_or_add(self.field(k), self.line)

    cdef int start_column(self) except -1:
        cdef Py_ssize_t known = self.columns.count
        cdef int column = self.column(0)
        if column < known:
            text = f"the column {self.quoted(0)} comes back after others; it is read as one column"
            self.notes.add("split column", self.line, text)
        return column

    cdef int is_marker(self) except -1:
        if self.count < 2 or is_digit(at(self.text, self.field(self.count - 1).end - 1)):
            return False
        return self.keyword(self.count - 2).strip("'\"") == "MARKER" and (
            self.rows.find(self.field(self.count - 2)) < 0
        )

    cdef int opens_integers(self) except -1:
        marker = self.keyword(self.count - 1).strip("'\"")
        if marker.startswith("SOS"):
            raise unsupported(self.line, "special ordered sets (SOS markers)")
        if marker not in ("INTORG", "INTEND"):
            raise LineError(self.line, f"the marker {self.quoted(self.count - 1)} is not INTORG or INTEND")
        return marker == "INTORG"

    cdef int bound_type(self) except -1:
        word = self.keyword(0)
        if word in BOUND_CODES:
            return BOUND_CODES[word]
        if word in ("SC", "SI"):
            raise unsupported(self.line, f"semicontinuous variables ({word} bounds)")
        raise LineError(self.line, f"{self.quoted(0)} is not a bound type ({', '.join(BOUND_TYPES)})")

    cdef int in_first_set(self, str section, int k) except -1:
        name = self.text.word(self.field(k))
        first = self.first_sets.setdefault(section, name)
        if name != first:
            text = f"the {section} set {quote(name)} is skipped; only the first, {quote(first)}, is used"
            self.notes.add(f"{section} sets", self.line, text)
        return name == first
