"""The quick way through the lines of a large table, for those whose numbers are as programs write them."""

import numpy as np

from io_formats.interrupts import tick

from libc.math cimport INFINITY, NAN, isnan

from io_formats.scanning cimport Span, Text, at, is_digit

cdef enum Role:
    UNUSED, NUMBER, TEXT, KEY

cdef enum Evidence:  # for the decimal mark. A number such as 1.234 is doubtful.
    NO_MARK, DOUBTFUL, CERTAIN

cdef Py_ssize_t CELLS_A_TICK = 100_000  # some milliseconds
cdef tuple PLAIN_SEPARATORS = tuple(",;|\t ")
cdef bytes SWAPPED_MARKS = bytes.maketrans(b".,", b",.")


cdef class Scanner:
    """Fills a matrix with the numbers of a table, row by row.

    It declines each line that is out of the ordinary, and the first that shows the decimal mark. So the
    caller, who fills those rows, sees all that there is to judge.
    """

    cdef readonly Py_ssize_t count, last_line, filled
    cdef readonly dict texts  # the cells of the keys and of the other columns
    cdef dict spellings  # so that a repeated text is held once
    cdef object matrix
    cdef double[:, ::1] entries
    cdef int[::1] roles, places
    cdef double[::1] fills  # NaN where an empty cell stands for nothing
    cdef Py_ssize_t needed, most_rows, unticked
    cdef unsigned char separator
    cdef bint swaps
    cdef Evidence seen

    def __init__(
        self, list columns, list keys, list others, dict fills, str separator, str mark, Py_ssize_t most_rows
    ):
        self.needed = max(columns + keys) + 1
        roles = np.full(max(others + [self.needed - 1]) + 1, UNUSED, np.intc)
        places = np.zeros_like(roles)
        roles[others], roles[keys], roles[columns], places[columns] = TEXT, KEY, NUMBER, range(len(columns))
        self.roles, self.places = roles, places
        self.fills = np.array([fills.get(j, NAN) for j in range(len(roles))])
        self.texts = {j: [] for j in keys + others}
        self.spellings = {}
        self.swaps = mark == ","
        if separator in PLAIN_SEPARATORS and separator != mark:  # else every line is declined
            self.separator = ord(separator)
        self.most_rows = most_rows
        self.entries = self.matrix = np.empty((0, len(columns)))

    def reserve(self, list cells):
        """The place of a row whose numbers the caller fills."""
        self.make_room()
        for column, texts in self.texts.items():
            texts.append(cells[column] if column < len(cells) else "")
        self.count += 1
        return self.count - 1

    def finish(self, Py_ssize_t count):
        """The matrix of the first rows."""
        self.resize(count)
        return self.matrix

    def take_lines(self, lines, Py_ssize_t number):
        """Takes the lines that it can, which follow the numbered one. Gives their count and the next line."""
        cdef Py_ssize_t taken = 0
        cdef str line
        for line in lines:
            if self.count == self.most_rows or not self.scan(line.encode()):
                return taken, line
            taken += 1
            self.advance(number + taken)
        return taken, ""

    def take_values(self, list values, Py_ssize_t number):
        """Whether it has taken this line of a workbook, whose cells are floats and text."""
        cdef Py_ssize_t column, gaps = 0
        cdef list words = []
        if self.count == self.most_rows or len(values) != self.roles.shape[0]:
            return False
        self.make_room()
        for column, value in enumerate(values):
            if self.roles[column] != NUMBER:
                words.append((column, repr(value).removesuffix(".0") if type(value) is float else value))
            elif type(value) is float and not isnan(value):
                self.entries[self.count, self.places[column]] = value
            elif value == "" and self.fill(column):
                gaps += 1
            else:
                return False
        if not self.keep(words, gaps):
            return False
        self.advance(number)
        return True

    cdef int advance(self, Py_ssize_t line) except -1:
        self.count, self.last_line = self.count + 1, line
        self.unticked += self.roles.shape[0]
        if self.unticked > CELLS_A_TICK:
            self.unticked = 0
            tick()
        return 0

    cdef bint fill(self, Py_ssize_t column) except -1:
        self.entries[self.count, self.places[column]] = self.fills[column]
        return not isnan(self.fills[column])

    cdef int make_room(self) except -1:
        if self.count == self.entries.shape[0]:
            self.resize(self.count + self.count // 8 + 2)
        return 0

    cdef int resize(self, Py_ssize_t rows) except -1:
        """In place: a large block is remapped, and not copied."""
        self.entries = None
        self.matrix.resize((rows, self.matrix.shape[1]), refcheck=False)
        self.entries = self.matrix
        return 0

    cdef bint scan(self, bytes line) except -1:
        cdef Text text = Text(line.translate(SWAPPED_MARKS) if self.swaps else line)
        cdef Py_ssize_t position = 0, column = 0, gaps = 0
        cdef Evidence evidence = NO_MARK
        cdef Span cell
        cdef int role
        cdef bint quoted
        cdef list words = []
        self.make_room()
        if not self.separator or at(text, self.after_blanks(text, 0)) == c'#':
            return False
        while True:
            role = self.roles[column] if column < self.roles.shape[0] else UNUSED
            while at(text, position) == c' ':
                position += 1
            quoted = at(text, position) == c'"'
            cell.start = position = self.after_blanks(text, position + quoted)
            if role == NUMBER:
                cell.end = scan_signed(text, position, &self.entries[self.count, self.places[column]])
                if cell.end == cell.start:  # if the cell is not empty, what follows declines it
                    if self.separator == c' ' or not self.fill(column):
                        return False
                    gaps += 1
                elif self.seen != CERTAIN:
                    evidence = max(evidence, evidence_of(text, cell))
            else:
                cell.end = self.after_text(text, position, quoted)
                if role == UNUSED and column >= self.roles.shape[0] and cell.end > cell.start:
                    return False
                if role != UNUSED:
                    words.append((column, line[cell.start:cell.end].decode().strip()))
            position = self.after_blanks(text, cell.end)
            if quoted:
                if at(text, position) != c'"':
                    return False
                position += 1
            column += 1
            if position >= text.size or at(text, position) == c'\n':
                break
            if at(text, position) != self.separator:
                return False
            position += 1
            while self.separator == c' ' and at(text, position) == c' ':
                position += 1
            if self.separator == c' ' and at(text, position) == c'\n':
                break
        if evidence > self.seen:
            self.seen = evidence
            return False
        return column >= self.needed and self.keep(words, gaps)

    cdef bint keep(self, list words, Py_ssize_t gaps) except -1:
        cdef Py_ssize_t column
        cdef str word
        if gaps == self.entries.shape[1] or (words and ":" in words[0][1][:12] and words[0][1] > "A"):
            return False  # it may be a note
        for column, word in words:
            if self.roles[column] == KEY and not word:
                return False
        for texts in self.texts.values():
            texts.append("")
        for column, word in words:
            self.texts[column][self.count] = self.spellings.setdefault(word, word)
        self.filled += gaps
        return True

    cdef inline Py_ssize_t after_blanks(self, Text text, Py_ssize_t position) noexcept:
        while at(text, position) in b" \t" and at(text, position) != self.separator:
            position += 1
        return position

    cdef Py_ssize_t after_text(self, Text text, Py_ssize_t position, bint quoted) noexcept:
        cdef unsigned char closing = c'"' if quoted else self.separator
        while at(text, position) >= c' ' and at(text, position) != closing:
            position += 1
        return position


cdef inline Py_ssize_t scan_signed(Text text, Py_ssize_t start, double* value) except -1:
    """The end of the number at `start`, which is `start` if there is none."""
    cdef unsigned char sign = at(text, start)
    cdef Py_ssize_t first = start + (sign == c'-') + (sign == c'+'), end = text.scan_number(first, False, value)
    if end == first:
        if not text.spells(Span(first, first + 3), b"inf"):
            return start
        value[0], end = INFINITY, first + 3
    elif at(text, end) == c'%':  # by the exponent, so that 1.1% is exactly 0.011
        digits = text.data[first:end]
        if b"e" in digits or b"E" in digits:
            return start
        value[0], end = float(digits + b"e-2"), end + 1
    value[0] *= 1 - 2 * (sign == c'-')
    return end


cdef Evidence evidence_of(Text text, Span number) noexcept:
    cdef Py_ssize_t first = number.start + (at(text, number.start) in b"+-"), mark = first, end
    while is_digit(at(text, mark)):
        mark += 1
    if at(text, mark) != c'.':
        return NO_MARK
    end = mark + 1
    while is_digit(at(text, end)):
        end += 1
    return DOUBTFUL if 1 <= mark - first <= 3 and at(text, first) != c'0' and end - mark == 4 else CERTAIN
