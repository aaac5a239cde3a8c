"""The quick way through the lines of a large table, for those whose numbers are as programs write them."""

import numpy as np

from libc.math cimport INFINITY

from io_formats.scanning cimport Span, Text, at, is_digit

cdef enum Role:
    UNUSED, NUMBER, TEXT, LABEL

cdef enum Evidence:  # for the decimal mark. A number such as 1.234 is doubtful.
    NO_MARK, DOUBTFUL, CERTAIN

cdef tuple PLAIN_SEPARATORS = tuple(",;|\t ")
cdef bytes SWAPPED_MARKS = bytes.maketrans(b".,", b",.")


cdef class Scanner:
    """Fills a matrix with the numbers of a table, row by row.

    It declines each line that is out of the ordinary, and the first that shows the decimal mark. So the
    caller, who fills those rows, sees all that there is to judge.
    """

    cdef readonly Py_ssize_t count, last_line
    cdef readonly list labels
    cdef readonly dict texts
    cdef dict spellings  # so that a repeated text is held once
    cdef object matrix
    cdef double[:, ::1] entries
    cdef int[::1] roles, places
    cdef Py_ssize_t needed, most_rows
    cdef unsigned char separator
    cdef bint swaps
    cdef Evidence seen

    def __init__(self, list columns, index, list others, str separator, str mark, Py_ssize_t most_rows):
        self.needed = max(columns + [index or 0]) + 1
        roles = np.full(max(others + [self.needed - 1]) + 1, UNUSED, np.intc)
        places = np.zeros_like(roles)
        roles[others], roles[columns], places[columns] = TEXT, NUMBER, range(len(columns))
        if index is not None:
            roles[index] = LABEL
        self.roles, self.places = roles, places
        self.labels, self.texts = [], {j: [] for j in others}
        self.spellings = {}
        self.swaps = mark == ","
        if separator in PLAIN_SEPARATORS and separator != mark:  # else every line is declined
            self.separator = ord(separator)
        self.most_rows = most_rows
        self.entries = self.matrix = np.empty((0, len(columns)))

    def reserve(self, str label, list cells):
        """The place of a row whose numbers the caller fills."""
        self.make_room()
        self.labels.append(label)
        for column, texts in self.texts.items():
            texts.append(cells[column] if column < len(cells) else "")
        self.count += 1
        return self.count - 1

    def finish(self, Py_ssize_t count):
        """The matrix of the first rows."""
        self.resize(count)
        return self.matrix

    def take(self, lines, Py_ssize_t number):
        """See delimited.Shortcut."""
        cdef Py_ssize_t taken = 0
        cdef str line
        for line in lines:
            if self.count == self.most_rows or not self.scan(line.encode()):
                return taken, line
            taken += 1
            self.count, self.last_line = self.count + 1, number + taken
        return taken, ""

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
        cdef Py_ssize_t position = 0, column = 0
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
                if cell.end == cell.start:
                    return False
                if self.seen != CERTAIN:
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
        return column >= self.needed and self.keep(words)

    cdef bint keep(self, list words) except -1:
        cdef Py_ssize_t column
        cdef str word, label = None
        for column, word in words:
            if self.roles[column] == LABEL:
                label = word
        if label == "" or (words and ":" in words[0][1][:12] and words[0][1] > "A"):  # as a note starts
            return False
        for texts in self.texts.values():
            texts.append("")
        for column, word in words:
            if self.roles[column] == TEXT:
                self.texts[column][self.count] = self.spellings.setdefault(word, word)
        self.labels.append(label)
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
