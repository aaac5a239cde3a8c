"""The lines of an MPS file, and their fields in free or in fixed format."""

from io_formats.diagnostics import LineError, quote
from solver.arrays import INFINITE

from libc.math cimport INFINITY, fabs

from io_formats.scanning cimport Names, Span, Text, at, is_blank

cdef double LARGEST = INFINITE

# Where each fixed field starts, counted from 0. A field may spill into the gap after it, up to the last
# blank. The seventh is a punched card's sequence number, which means nothing.
cdef int[8] FIXED_STARTS = [1, 4, 14, 24, 39, 49, 72, 81]


cdef class FieldReader:
    """Steps through the lines that are neither empty nor comments. `line` is the number of the last one."""

    def __cinit__(self, bytes data, bint fixed):
        self.text = Text(data)
        self.fixed = fixed
        self.following = 1

    def next_line(self):
        """The next line as it stands, or None at the end of the file."""
        if not self._find_line():
            return None
        self.line = self.following
        self.line_start = self.position
        self.position = self.text.line_end(self.position)
        return self.text.word(Span(self.line_start, self.position)).rstrip(" \t\r")

    cdef bint _find_line(self) noexcept:
        """Move to the start of the next line that holds something."""
        cdef Py_ssize_t p
        while self.position < self.text.size:
            p = self.position
            if at(self.text, p) == c'*':
                p = self.text.line_end(p)
            while is_blank(at(self.text, p)):
                p += 1
            if p < self.text.size and at(self.text, p) != c'\n':
                return True
            self.position = p + 1
            self.following += 1
        return False

    cdef int next_fields(self, int first_comment, Names declared) except -1:
        """Split the next data line, leaving out blank fields. False at a header or the end of the file.

        From field `first_comment` on, a word that starts with $ and is not `declared` opens a comment.
        """
        if not self._find_line() or not is_blank(at(self.text, self.position)):
            return False
        self.line = self.following
        self.line_start = self.position
        self.count = 0
        self.commented = False
        if self.fixed:
            self._split_fixed(self.text.line_end(self.position), first_comment, declared)
        else:
            self._split_free(first_comment, declared)
        self.position = self.text.line_end(self.position) + 1
        self.following += 1
        return True

    cdef int _split_free(self, int first_comment, Names declared) except -1:
        cdef Text text = self.text
        cdef Py_ssize_t p = self.position, start
        cdef unsigned char c
        while True:
            while is_blank(at(text, p)):
                p += 1
            start = p
            c = at(text, p)
            while c > c' ' or not (c == 0 or c == c'\n' or is_blank(c)):
                p += 1
                c = at(text, p)
            if p == start or not self._keep(Span(start, p), first_comment, declared):
                self.position = p
                return 0

    cdef int _split_fixed(self, Py_ssize_t end, int first_comment, Names declared) except -1:
        cdef Py_ssize_t p = self.position + 1
        cdef Span field
        cdef int k, _column
        for k in range(7):
            field.start = p
            for _column in range(FIXED_STARTS[k], FIXED_STARTS[k + 1]):
                p = min(p + 1, end)
                while p < end and at(self.text, p) & 0xC0 == 0x80:  # the rest of a character
                    p += 1
            field.end = p
            while field.start < field.end and is_blank(at(self.text, field.start)):
                field.start += 1
            while field.start < field.end and is_blank(at(self.text, field.end - 1)):
                field.end -= 1
            if k < 6 and field.start < field.end and not self._keep(field, first_comment, declared):
                return 0
            if p < end and not is_blank(at(self.text, p - 1)):
                raise LineError(self.line, f"{quote(self.text.word(field))} overruns its fixed columns")
        if self.text.word(Span(p, end)).strip():
            raise self.malformed("at most 80 columns in fixed format")
        return 0

    cdef int _keep(self, Span field, int first_comment, Names declared) except -1:
        """Add a field. False if the line ends there."""
        if at(self.text, field.start) == c'$' and self.count >= first_comment:
            self.commented = declared is None or declared.find(field) < 0
        if self.commented or self.count == MAX_FIELDS:
            return False
        self.fields[self.count] = field
        self.count += 1
        return True

    cdef Span field(self, int k) except *:
        if not 0 <= k < self.count:
            raise IndexError(k)
        return self.fields[k]

    cdef str quoted(self, int k):
        return quote(self.text.word(self.field(k)))

    cdef double number(self, int k) except? -1:
        """Field k as a bound, which may be infinite."""
        cdef Span word = self.field(k)
        cdef unsigned char sign = at(self.text, word.start)
        cdef double value = INFINITY
        word.start += sign == c'+' or sign == c'-'
        if word.start == word.end or (
            self.text.scan_number(word.start, True, &value) != word.end and not self.text.is_infinity(word)
        ):
            hint = "; the decimal mark is a point" if "," in self.text.word(word) else ""
            raise LineError(self.line, f"{self.quoted(k)} is not a number{hint}")
        if value >= LARGEST:
            value = INFINITY
        return -value if sign == c'-' else value

    cdef double coefficient(self, int k) except? -1:
        cdef double value = self.number(k)
        if fabs(value) == INFINITY:
            raise LineError(self.line, f"the coefficient {self.quoted(k)} is infinite (1e20 or more in size)")
        return value

    cdef malformed(self, str expected):
        found = " ".join(self.text.word(Span(self.line_start, self.text.line_end(self.line_start))).split())
        ending = "; the file ends there, and may be truncated" if self.position > self.text.size else ""
        return LineError(self.line, f"expected {expected}, but found {quote(found)}{ending}")
