"""The entries of a Matrix Market file: lines of a few numbers each."""

import numpy as np

from io_formats.diagnostics import LineError, quote
from io_formats.interrupts import tick

from libc.math cimport INFINITY

from io_formats.scanning cimport Span, Text, at, is_blank

cdef Py_ssize_t LINES_A_TICK = 1 << 16


def scan_lines(bytes data, Py_ssize_t start, Py_ssize_t line, Py_ssize_t count, Py_ssize_t width):
    """The `count` lines of `width` numbers from `start`, where `line` begins, each followed by its line number.

    With that matrix comes the first line that has more numbers, or 0. Comments and empty lines are skipped.
    """
    cdef Text text = Text(data)
    cdef Py_ssize_t position = start, row = 0, column, end, first_longer = 0, last = line - 1
    # A line takes two bytes or more, so a false count cannot claim much memory.
    matrix = np.empty((min(count, (text.size - start) // (2 * width) + 1), width + 1))
    cdef double[:, ::1] entries = matrix
    cdef double ignored
    while position < text.size:
        if line % LINES_A_TICK == 0:
            tick()
        position = after_blanks(text, position)
        if position < text.size and at(text, position) not in b"\n%":
            if row == entries.shape[0]:
                raise LineError(line, f"there are more than the {count:,} entries that the size line declares")
            for column in range(width):
                end = scan_signed(text, position, &entries[row, column])
                if end == position or not ends_word(text, end):
                    raise fault(text, position, line, width)
                position = after_blanks(text, end)
            if not first_longer and scan_signed(text, position, &ignored) > position:
                first_longer = line
            entries[row, width], row, last = line, row + 1, line
        position, line = text.line_end(position) + 1, line + 1
    if row < count:
        raise LineError(last, f"the file ends after {row:,} of its {count:,} entries")
    return matrix, first_longer


cdef fault(Text text, Py_ssize_t start, Py_ssize_t line, Py_ssize_t width):
    cdef Py_ssize_t end = start
    while not ends_word(text, end):
        end += 1
    if end == start:
        return LineError(line, f"an entry has {width} numbers, but this line has fewer")
    return LineError(line, f"{quote(text.word(Span(start, end)))} is not a number")


cdef inline bint ends_word(Text text, Py_ssize_t position) noexcept:
    return position >= text.size or is_blank(at(text, position)) or at(text, position) in b"\n%"


cdef inline Py_ssize_t after_blanks(Text text, Py_ssize_t position) noexcept:
    while is_blank(at(text, position)):
        position += 1
    return position


cdef inline Py_ssize_t scan_signed(Text text, Py_ssize_t start, double* value) except -1:
    """The end of the number at `start`, which is `start` if there is none."""
    cdef unsigned char sign = at(text, start)
    cdef Py_ssize_t first = start + (sign in b"+-"), end = text.scan_number(first, True, value)
    if end == first:
        while not ends_word(text, end):
            end += 1
        if not text.is_infinity(Span(first, end)):
            return start
        value[0] = INFINITY
    if sign == c'-':
        value[0] = -value[0]
    return end
