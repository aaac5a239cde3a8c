"""The ten lines of text that open every .nl file."""

import io
import sys
from dataclasses import dataclass

from io_formats import limits
from io_formats.diagnostics import LineError, unsupported

LINES = 10
LONGEST_LINE = 4096
LEAST_FIELDS = {2: 3, 3: 2, 5: 2, 6: 2, 7: 2, 8: 2, 10: 5}  # later versions of the format added more
BYTE_ORDERS = {0: sys.byteorder, 1: "little", 2: "big"}
HAS_TOLERANCE = 3  # as the second option, it says that a tolerance follows the options


@dataclass(frozen=True)
class Header:
    options: tuple[int, ...]  # a .sol file echoes these, and the tolerance if there is one
    tolerance: float | None
    byte_order: str | None  # None for text
    variables: int
    rows: int
    objectives: int
    defined_variables: int
    row_terms: int  # in all J segments
    objective_terms: int  # in all G segments
    first_integer: int | None
    size: int  # in bytes


def read_header(data: bytes, name: str) -> Header:
    """Raises ReadError for a model that the header alone shows to be unsupported or too large."""
    try:
        return _parse(data)
    except LineError as error:
        raise error.in_file(name) from None


def _parse(data: bytes) -> Header:
    stream = io.BytesIO(data)
    first, *others = (stream.readline(LONGEST_LINE).partition(b"#")[0] for _ in range(LINES))
    if first[:1] not in (b"g", b"b"):
        raise LineError(1, "an .nl file starts with g or b")
    line = {number: _counts(text, number) for number, text in enumerate(others, 2)}
    variables, rows, objectives, _, _, logical_rows = line[2][:6]
    if logical_rows:
        raise unsupported(2, "logical constraints")
    if line[3][2] or line[3][3]:
        raise unsupported(3, "complementarity constraints")
    if first.startswith(b"b") and line[6][2] not in BYTE_ORDERS:
        raise LineError(6, "the binary numbers are not in IEEE format; write the file as text")
    for number, what, count, limit in [
        (2, "variables", variables, limits.MAX_VARIABLES),
        (2, "rows and objectives", rows + objectives, limits.MAX_ROWS),
        (8, "nonzeros", line[8][0], limits.MAX_NONZEROS),
        (10, "defined variables", sum(line[10]), limits.MAX_VARIABLES),
    ]:
        if count > limit:
            raise LineError(number, f"{count:,} {what} pass the limit of {limit:,}")
        if count > len(data):
            raise LineError(number, f"the file is too short for {count:,} {what}; it is truncated")
    return Header(
        *_options(first[1:].split()),
        BYTE_ORDERS[line[6][2]] if first.startswith(b"b") else None,
        variables,
        rows,
        objectives,
        sum(line[10]),
        line[8][0],
        line[8][1],
        _first_integer(variables, line[5], line[7]),
        stream.tell(),
    )


def _counts(text: bytes, number: int) -> list[int]:
    fields = text.split()
    least = LEAST_FIELDS.get(number, 1)
    if len(fields) < least or not all(field.isdigit() and len(field) < 19 for field in fields):
        raise LineError(number, f"expected {least} or more counts in this line of the header")
    return [*map(int, fields), *[0] * (6 - len(fields))]


def _options(fields: list[bytes]) -> tuple[tuple[int, ...], float | None]:
    try:
        count = int(fields[0]) if fields else 0
        options = tuple(int(fields[1 + k]) for k in range(count))
        has_tolerance = count > 1 and options[1] == HAS_TOLERANCE
        return options, float(fields[1 + count]) if has_tolerance else None
    except (ValueError, IndexError):
        raise LineError(1, "expected a count and that many options") from None


def _first_integer(variables: int, nonlinear: list[int], discrete: list[int]) -> int | None:
    """Variables come in groups, and the integer ones are the last of each."""
    in_rows, in_objectives, in_both = nonlinear[:3]
    ends = [in_both, in_rows, in_objectives, variables]
    counts = [*discrete[2:5], discrete[0] + discrete[1]]
    first = next((end - count for end, count in zip(ends, counts, strict=True) if count), None)
    if first is not None and not 0 <= first < variables:
        raise LineError(7, "the counts of integer variables do not fit the other counts")
    return first
