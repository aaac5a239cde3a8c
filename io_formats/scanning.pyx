"""What the scanners of MPS, LP, CSV and .nl share: numbers, a table of names, and a growing list of entries.

These modules read untrusted files, so their bounds checks stay on.
"""

import os
from collections import namedtuple

import numpy as np

from io_formats.diagnostics import LimitError

cimport cython
from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport fma
from libc.stdint cimport int64_t, uint64_t

cdef enum:
    FIRST_CAPACITY = 64
    EXACT_DIGITS = 15  # a whole number of this many digits is a double,
    EXACT_POWER = 22  # and so is 10 to this power
    WIDE_DIGITS = 19  # this many fit 64 bits,
    WIDE_POWER = 64  # and up to this power 10's is held as the sum of two doubles
    HUGE_EXPONENT = 100000

cdef enum:  # the record of a name
    START, END, CODE, LINE, RECORD_SIZE

cdef double[EXACT_POWER + 1] POWERS_OF_TEN = [float(10**power) for power in range(int(EXACT_POWER) + 1)]
cdef double[2 * WIDE_POWER + 1] HEADS, TAILS
cdef double PAIR_ERROR = 2.0**-98  # more than the relative error of a product of two such sums
cdef bytes FORTRAN_EXPONENTS = bytes.maketrans(b"dD", b"ee")

Table = namedtuple("Table", ["i", "j", "value", "line"])


cdef split_powers_of_ten():
    for power in range(-int(WIDE_POWER), int(WIDE_POWER) + 1):
        above, below = int("1" + "0" * power), int("1" + "0" * -power)
        HEADS[power + WIDE_POWER] = head = above / below
        numerator, denominator = head.as_integer_ratio()
        TAILS[power + WIDE_POWER] = (above * denominator - numerator * below) / (below * denominator)


split_powers_of_ten()


cdef inline bint round_product(uint64_t mantissa, Py_ssize_t power, double* value) noexcept:
    """mantissa × 10^power in twice the precision. It fails where that cannot tell the rounding (Ziv, 1991)."""
    cdef double head = <double>mantissa, tail = <double><int64_t>(mantissa - <uint64_t>head)
    cdef double ten_head = HEADS[power + WIDE_POWER], ten_tail = TAILS[power + WIDE_POWER]
    cdef volatile double product = head * ten_head  # which no compiler may fuse into the sums below
    cdef double rest = fma(head, ten_head, -product) + (head * ten_tail + tail * ten_head)
    value[0] = product + (rest + PAIR_ERROR * product)
    return value[0] == product + (rest - PAIR_ERROR * product)


@cython.final
cdef class Text:
    """A file's content in UTF-8, shorter than 2 GiB."""

    def __cinit__(self, bytes data not None):
        if len(data) >= 2**31 - 1:
            raise OverflowError("positions in the text have to fit 32 bits")
        self.data = data
        self.characters = data
        self.size = len(data)

    cdef str word(self, Span span):
        return self.data[span.start:span.end].decode("utf-8", "replace")

    cdef bint same(self, Span a, Span b) noexcept:
        cdef Py_ssize_t k
        if a.end - a.start != b.end - b.start:
            return False
        for k in range(a.end - a.start):
            if at(self, a.start + k) != at(self, b.start + k):
                return False
        return True

    cdef bint spells(self, Span span, const char* lower_case) noexcept:
        """Whether the span is these letters, in any case."""
        cdef Py_ssize_t k = 0
        while lower_case[k] and at(self, span.start + k) | 0x20 == lower_case[k]:
            k += 1
        return lower_case[k] == 0 and k == span.end - span.start

    cdef bint is_infinity(self, Span span) noexcept:
        return self.spells(span, b"inf") or self.spells(span, b"infinity")

    cdef Py_ssize_t line_end(self, Py_ssize_t position) noexcept:
        while position < self.size and at(self, position) != c'\n':
            position += 1
        return position

    cdef Py_ssize_t scan_number(self, Py_ssize_t start, bint fortran, double* value) except -1:
        """Read the unsigned number at `start`, correctly rounded. Returns its end: `start` if there is none.

        With few digits and a small exponent, one exact product or quotient does it (Clinger, 1990).
        """
        cdef Py_ssize_t end = start, digits = 0, significant = 0, power = 0, exponent = 0, first
        cdef uint64_t mantissa = 0
        cdef bint fraction = False
        cdef unsigned char c = at(self, end), sign
        while is_digit(c) or (c == c'.' and not fraction):
            if c == c'.':
                fraction = True
            else:
                mantissa = 10 * mantissa + (c - c'0')
                digits += 1
                significant += significant > 0 or c != c'0'
                power -= fraction
            end += 1
            c = at(self, end)
        if digits == 0:
            return start

        if c | 0x20 == c'e' or (fortran and c | 0x20 == c'd'):
            sign = at(self, end + 1)
            first = end + 1 + (sign == c'+' or sign == c'-')
            if is_digit(at(self, first)):
                end = first
                while is_digit(at(self, end)):
                    exponent = min(10 * exponent + (at(self, end) - c'0'), HUGE_EXPONENT)
                    end += 1
                power += -exponent if sign == c'-' else exponent

        if significant > WIDE_DIGITS or abs(power) > WIDE_POWER or exponent == HUGE_EXPONENT:
            value[0] = self._convert(start, end)
        elif significant > EXACT_DIGITS or abs(power) > EXACT_POWER:
            if not round_product(mantissa, power, value):
                value[0] = self._convert(start, end)
        elif power < 0:
            value[0] = mantissa / POWERS_OF_TEN[-power]
        else:
            value[0] = mantissa * POWERS_OF_TEN[power]
        return end

    cdef double _convert(self, Py_ssize_t start, Py_ssize_t end) except? -1:
        cdef char* stop
        cdef const char* first = <const char*>self.characters + start
        cdef double value = PyOS_string_to_double(first, &stop, NULL)
        if stop - first == end - start:
            return value
        return float(self.data[start:end].translate(FORTRAN_EXPONENTS))


@cython.final
cdef class Entries:
    """Records (i, j, value, line), in the order of the file. `what` names them when they pass `limit`."""

    def __cinit__(self, str what, Py_ssize_t limit):
        self.what = what
        self.limit = limit
        self.places = np.empty((min(FIRST_CAPACITY, limit), 3), dtype=np.intc)
        self.values = np.empty(self.places.shape[0])

    def table(self):
        """The records as four arrays."""
        i, j, line = np.asarray(self.places)[:self.count].T
        return Table(i, j, np.asarray(self.values)[:self.count], line)

    cdef int add(self, int i, int j, double value, int line) except -1:
        if self.count == self.values.shape[0]:
            self._grow(line)
        self.places[self.count, 0] = i
        self.places[self.count, 1] = j
        self.places[self.count, 2] = line
        self.values[self.count] = value
        self.count += 1
        return 0

    cdef int _grow(self, int line) except -1:
        if self.count >= self.limit:
            raise past_limit(line, self.what, self.limit)
        self.places = enlarged(self.places, min(2 * self.count, self.limit))
        self.values = enlarged(self.values, self.places.shape[0])
        return 0


@cython.final
cdef class Names:
    """Numbers the distinct names of a text from 0: a hash table with linear probing, at most half full."""

    def __cinit__(self, Text text not None, str what, Py_ssize_t limit):
        self.text = text
        self.what = what
        self.limit = limit
        # No file can be made to collide in a hash that it cannot know. The numbering does not depend on it.
        self.seed = int.from_bytes(os.urandom(8))
        self.records = np.empty((FIRST_CAPACITY, RECORD_SIZE), dtype=np.intc)
        self.slots = np.full(2 * FIRST_CAPACITY, -1, dtype=np.intc)

    def words(self):
        """The names, in order."""
        cdef Py_ssize_t k
        return [self.text.word(Span(self.records[k, START], self.records[k, END])) for k in range(self.count)]

    def lines(self):
        """The line on which each name first stands."""
        return np.asarray(self.records)[:self.count, LINE]

    cdef int find(self, Span name) except -2:
        """The name's number, or -1."""
        return self.slots[self._slot(name, self._hash(name))]

    cdef int find_or_add(self, Span name, int line) except -1:
        if self.count == self.records.shape[0]:
            self._grow()
        cdef int code = self._hash(name)
        cdef Py_ssize_t slot = self._slot(name, code)
        if self.slots[slot] < 0:
            if self.count >= self.limit:
                raise past_limit(line, self.what, self.limit)
            self.records[self.count, START] = name.start
            self.records[self.count, END] = name.end
            self.records[self.count, CODE] = code
            self.records[self.count, LINE] = line
            self.slots[slot] = self.count
            self.count += 1
        return self.slots[slot]

    cdef int _hash(self, Span name) noexcept:
        cdef uint64_t state = self.seed
        cdef Py_ssize_t position
        for position in range(name.start, name.end):
            state = (state ^ at(self.text, position)) * 0x9E3779B97F4A7C15ULL
            state ^= state >> 32
        return (state * 0x9E3779B97F4A7C15ULL) >> 33

    cdef Py_ssize_t _slot(self, Span name, int code) except -1:
        """Where the name is, or the empty slot where it belongs."""
        cdef Py_ssize_t mask = self.slots.shape[0] - 1, slot = code & mask, k
        while True:
            k = self.slots[slot]
            if k < 0 or (
                self.records[k, CODE] == code
                and self.text.same(name, Span(self.records[k, START], self.records[k, END]))
            ):
                return slot
            slot = (slot + 1) & mask

    cdef int _grow(self) except -1:
        cdef Py_ssize_t k, slot, mask = 4 * self.count - 1
        self.slots = np.full(mask + 1, -1, dtype=np.intc)
        for k in range(self.count):
            slot = self.records[k, CODE] & mask
            while self.slots[slot] >= 0:
                slot = (slot + 1) & mask
            self.slots[slot] = k
        self.records = enlarged(self.records, 2 * self.count)
        return 0


cdef enlarged(view, Py_ssize_t length):
    old = np.asarray(view)
    new = np.empty((length, *old.shape[1:]), dtype=old.dtype)
    new[:len(old)] = old
    return new


cdef past_limit(int line, str what, Py_ssize_t limit):
    return LimitError(line, f"the model has more {what} than the limit of {limit:,}")
