"""The body of an .nl file as a series of records, the same for text and binary. Faults raise ValueError."""

import numpy as np

from io_formats.diagnostics import quote
from io_formats.nl.header import LINES

cimport cython
from libc.math cimport isfinite, isnan
from libc.stdint cimport int16_t, int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from io_formats.scanning cimport Span, Text, at, is_blank, is_digit

cdef enum:
    LONGEST_INTEGER = 18  # characters, which always fit 64 bits
    SHORTEST_PAIR = 3  # bytes, as in "0 1"
    RECORDS_A_TICK = 65536  # a few milliseconds' worth
    DOS_END = 0x1A  # Ctrl-Z, with which some Windows programs end a text

TRUNCATED = "the file ends early; it is truncated"


cdef inline bint is_padding(unsigned char c) noexcept:
    return c == c' ' or c == c'\t' or c == c'\r' or c == DOS_END


@cython.final
cdef class Records:
    """`tick` is called now and then, and may raise to stop the reading."""

    def __cinit__(self, bytes data not None, header, tick):
        self.text = Text(data)
        self.is_binary, self.is_big_endian = header.byte_order is not None, header.byte_order == "big"
        self.position = header.size
        self.record = header.size if self.is_binary else LINES
        self.tick, self.until_tick = tick, RECORDS_A_TICK
        self.indices, self.values = np.empty(0, np.intc), np.empty(0)

    def place(self):
        """Where the reading stands, for a message."""
        return f"{'byte' if self.is_binary else 'line'} {self.record}"

    # Records and their fields.

    cdef int letter(self) except -2:
        """Begin a record that opens with a letter or a digit, and give that, or else END_OF_FILE."""
        if self.is_binary:
            self.begin()
            if self.position == self.text.size:
                return END_OF_FILE
            return at(self.text, self._take(1))
        if not self._next_line():
            return END_OF_FILE
        self.rest.start += 1
        return at(self.text, self.rest.start - 1)

    cdef int begin(self) except -1:
        """Begin a record that has no letter."""
        if self.is_binary:
            self.record = self.position
            return self._count_record()
        if not (self._next_line() and self._has_field()):
            raise ValueError(TRUNCATED)
        return 0

    cdef int64_t integer(self, int size=4) except? -1:
        """The record's next field, which in binary has `size` bytes: 2 or 4."""
        if self.is_binary:
            return <int16_t>self._bits(2) if size == 2 else <int32_t>self._bits(4)
        cdef Py_ssize_t start = self._field("a whole number")
        cdef Span field = Span(start, self.rest.start)
        cdef bint is_negative = at(self.text, field.start) == c'-'
        cdef Py_ssize_t first = field.start + is_negative, end = first
        cdef int64_t value = 0
        while end - field.start < LONGEST_INTEGER and is_digit(at(self.text, end)):
            value = 10 * value + (at(self.text, end) - c'0')
            end += 1
        if end == first or end != field.end:
            raise ValueError(f"expected a whole number, but found {quote(self.text.word(field))}")
        return -value if is_negative else value

    cdef double real(self) except? -1:
        """The record's next field."""
        cdef double value = 0
        cdef uint64_t bits
        if self.is_binary:
            bits = self._bits(sizeof(double))
            memcpy(&value, &bits, sizeof(double))
            return value
        cdef Py_ssize_t start = self._field("a number")
        cdef Span field = Span(start, self.rest.start)
        cdef unsigned char sign = at(self.text, field.start)
        cdef Span unsigned_part = Span(field.start + (sign == c'-' or sign == c'+'), field.end)
        if not unsigned_part.start < self.text.scan_number(unsigned_part.start, False, &value) == field.end:
            if not (self.text.is_infinity(unsigned_part) or self.text.spells(unsigned_part, b"nan")):
                raise ValueError(f"expected a number, but found {quote(self.text.word(field))}")
            value = float(self.text.word(unsigned_part))
        return -value if sign == c'-' else value

    cdef str name(self):
        """The record's next field."""
        cdef Py_ssize_t start = self._take(self.count()) if self.is_binary else self._field("a name")
        return self.text.word(Span(start, self.position if self.is_binary else self.rest.start))

    # Fields that are checked.

    cdef double number(self) except? -1:
        cdef double value = self.real()
        if isnan(value):
            raise ValueError("a number is NaN")
        return value

    cdef int index(self, Py_ssize_t size, str what) except -1:
        cdef int64_t index = self.integer()
        if not 0 <= index < size:
            raise ValueError(f"there is no {what} {index}; the header counts {size}")
        return index

    cdef int64_t count(self) except -1:
        cdef int64_t count = self.integer()
        if count < 0:
            raise ValueError(f"expected a count, but found {count}")
        return count

    cdef int pairs(self, int64_t count, Py_ssize_t size, str what, bint real) except -1:
        """Fill `indices` and `values` from `count` records of an index below `size` and a finite value."""
        # A false count gets no more room than the rest of the file could fill.
        cdef Py_ssize_t k, room = min(count, (self.text.size - self.position) // SHORTEST_PAIR + 1)
        if room > self.values.shape[0]:
            self.indices, self.values = np.empty(room, np.intc), np.empty(room)
        for k in range(count):
            self.begin()
            self.indices[k] = self.index(size, what)
            self.values[k] = self.real() if real else <double>self.integer()
            if not isfinite(self.values[k]):
                raise ValueError(f"expected a finite number, but found {self.values[k]}")
        return 0

    cdef object unexpected(self, int letter, str wanted):
        """The error for a record that opens with the wrong letter."""
        if letter == END_OF_FILE:
            return ValueError(TRUNCATED)
        return ValueError(f"expected {wanted}, but found {quote(chr(letter))}")

    cdef int _count_record(self) except -1:
        self.until_tick -= 1
        if self.until_tick == 0:
            self.until_tick = RECORDS_A_TICK
            self.tick()
        return 0

    # Text.

    cdef bint _next_line(self) except -1:
        """Go to the next line that holds more than a comment, if there is one."""
        cdef Py_ssize_t start, end
        while self.position < self.text.size:
            self._count_record()
            start = end = self.position
            while end < self.text.size and at(self.text, end) != c'\n' and at(self.text, end) != c'#':
                end += 1
            self.position = 1 + (self.text.line_end(end) if at(self.text, end) == c'#' else end)
            self.record += 1
            while start < end and is_padding(at(self.text, start)):
                start += 1
            while start < end and is_padding(at(self.text, end - 1)):
                end -= 1
            if start < end:
                self.rest = Span(start, end)
                return True
        return False

    cdef bint _has_field(self) noexcept:
        """Pass over blanks, and say whether the line goes on."""
        while self.rest.start < self.rest.end and is_blank(at(self.text, self.rest.start)):
            self.rest.start += 1
        return self.rest.start < self.rest.end

    cdef Py_ssize_t _field(self, str wanted) except -1:
        """Pass over the line's next field, and give its start. It ends where `rest` then starts."""
        if not self._has_field():
            raise ValueError(f"expected {wanted}, but the line ends")
        cdef Py_ssize_t start = self.rest.start, end = start
        while end < self.rest.end and not is_blank(at(self.text, end)):
            end += 1
        self.rest.start = end
        return start

    # Binary.

    cdef Py_ssize_t _take(self, int64_t size) except -1:
        """Pass over so many bytes, and give the place of the first."""
        if size > self.text.size - self.position:
            raise ValueError(TRUNCATED)
        self.position += size
        return self.position - size

    cdef uint64_t _bits(self, int size) except? 0:
        cdef Py_ssize_t k, start = self._take(size)
        cdef uint64_t bits = 0
        for k in range(size):
            bits = bits << 8 | at(self.text, start + (k if self.is_big_endian else size - 1 - k))
        return bits
