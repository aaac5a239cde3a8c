"""The body of an .nl file as a series of records, the same for text and binary. Faults raise ValueError."""

import io
import math
import struct
from abc import ABC, abstractmethod

from io_formats.diagnostics import quote
from io_formats.nl.header import LINES, Header

TRUNCATED = "the file ends early; it is truncated"


class Records(ABC):
    @abstractmethod
    def place(self) -> str:
        """Where the reading stands, for a message."""

    @abstractmethod
    def letter(self) -> str:
        """Begin a record that opens with a letter or a digit. At the end of the file, ""."""

    @abstractmethod
    def begin(self) -> None:
        """Begin a record that has no letter."""

    @abstractmethod
    def integer(self, size: int = 4) -> int:
        """The record's next field, which in binary has `size` bytes."""

    @abstractmethod
    def real(self) -> float:
        """The record's next field."""

    @abstractmethod
    def name(self) -> str:
        """The record's next field."""

    def number(self) -> float:
        value = self.real()
        if math.isnan(value):
            raise ValueError("a number is NaN")
        return value

    def index(self, size: int, what: str) -> int:
        index = self.integer()
        if not 0 <= index < size:
            raise ValueError(f"there is no {what} {index}; the header counts {size}")
        return index

    def count(self) -> int:
        count = self.integer()
        if count < 0:
            raise ValueError(f"expected a count, but found {count}")
        return count

    def pairs(self, count: int, size: int, what: str, *, real: bool = True) -> tuple[list[int], list[float]]:
        """`count` records, each of an index below `size` and a finite value."""
        indices, values = [], []
        for _ in range(count):
            self.begin()
            indices.append(self.index(size, what))
            values.append(self.real() if real else self.integer())
            if not math.isfinite(values[-1]):
                raise ValueError(f"expected a finite number, but found {values[-1]}")
        return indices, values


def records_of(data: bytes, header: Header) -> Records:
    return _Binary(data, header) if header.byte_order else _Text(data, header)


class _Text(Records):
    def __init__(self, data: bytes, header: Header) -> None:
        self._stream = io.BytesIO(data)
        self._stream.seek(header.size)
        self._line = LINES
        self._fields: list[bytes] = []  # what is left of the line, last first

    def place(self) -> str:
        return f"line {self._line}"

    def _next_line(self) -> bytes:
        for line in self._stream:
            self._line += 1
            if line := line.partition(b"#")[0].strip(b" \t\r\n\x1a"):
                return line
        return b""

    def letter(self) -> str:
        line = self._next_line()
        self._fields = line[1:].split()[::-1]
        return chr(line[0]) if line else ""

    def begin(self) -> None:
        self._fields = self._next_line().split()[::-1]
        if not self._fields:
            raise ValueError(TRUNCATED)

    def _field(self, wanted: str) -> bytes:
        if not self._fields:
            raise ValueError(f"expected {wanted}, but the line ends")
        return self._fields.pop()

    def integer(self, size: int = 4) -> int:
        field = self._field("a whole number")
        if len(field) > 18 or not field.removeprefix(b"-").isdigit():
            raise ValueError(f"expected a whole number, but found {quote(field.decode(errors='replace'))}")
        return int(field)

    def real(self) -> float:
        field = self._field("a number")
        try:
            return float(field.replace(b"_", b"?"))  # Python would pass over the underscore
        except ValueError:
            raise ValueError(
                f"expected a number, but found {quote(field.decode(errors='replace'))}"
            ) from None

    def name(self) -> str:
        return self._field("a name").decode(errors="replace")


class _Binary(Records):
    def __init__(self, data: bytes, header: Header) -> None:
        self._data = data
        self._offset = self._record = header.size
        order = "<" if header.byte_order == "little" else ">"
        self._integers = {2: struct.Struct(order + "h"), 4: struct.Struct(order + "i")}
        self._real = struct.Struct(order + "d")

    def place(self) -> str:
        return f"byte {self._record}"

    def _take(self, size: int) -> bytes:
        self._offset += size
        if self._offset > len(self._data):
            raise ValueError(TRUNCATED)
        return self._data[self._offset - size : self._offset]

    def letter(self) -> str:
        self.begin()
        return chr(self._take(1)[0]) if self._offset < len(self._data) else ""

    def begin(self) -> None:
        self._record = self._offset

    def integer(self, size: int = 4) -> int:
        return self._integers[size].unpack(self._take(size))[0]

    def real(self) -> float:
        return self._real.unpack(self._take(8))[0]

    def name(self) -> str:
        return self._take(self.count()).decode(errors="replace")
