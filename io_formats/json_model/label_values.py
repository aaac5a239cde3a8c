"""Labels are text. These are the numbers and the dates that some of them spell, and their order."""

import re
from collections.abc import Iterable, Sequence

from io_formats.diagnostics import quote

LARGEST_WHOLE = 2**53  # beyond it, distinct whole numbers share a float
NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TIME = r"(?:[ T](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?(?:Z|[-+]\d\d:?\d\d)?)?"  # taken as local time
YEAR_FIRST = rf"(\d{{4}})(?:[-/.](\d\d?)(?:[-/.](\d\d?){_TIME})?)?"
YEAR_LAST = rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}){_TIME}"
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_NAMED = rf"(?ai)(?:(\d\d?)[- ])?({'|'.join(MONTHS)})[a-z]*[- ](?:(\d\d?),? )?(\d{{4}})"
# The range of each field of a date, from the year to the second.
EARLIEST, LATEST = (0, 1, 1, 0, 0, 0), (9999, 12, 31, 24, 59, 60)


def label_of_number(number: float) -> str:
    return str(int(number)) if number.is_integer() and abs(number) < LARGEST_WHOLE else f"{number:.15g}"


def number_in(label: str) -> float | None:
    return number if re.fullmatch(NUMBER, label) and abs(number := float(label)) < LARGEST_WHOLE else None


def numbers_in(labels: Iterable[str]) -> list[float] | None:
    """None unless each label is a number."""
    numbers = []
    for label in labels:
        if (number := number_in(label)) is None:
            return None
        numbers.append(number)
    return numbers


def period_of(label: str) -> tuple[float, float] | None:
    """The first and last moment of a year, a month, a day or a time. None for a date such as 1/2/2024."""
    if named := re.fullmatch(MONTH_NAMED, label):
        month = str(MONTHS.index(named[2].casefold()) + 1)
        return _period([named[4], month, named[1] or named[3], None, None, None])
    match = re.fullmatch(YEAR_FIRST, label)
    return _period(match.groups()) if match else None


def moments_in(labels: Sequence[str]) -> list[float] | None:
    """Numbers in the order of time, or None unless each label is a date. Raises ValueError if unclear."""
    if labels and re.fullmatch(YEAR_LAST, labels[0]):
        return _moments_with_year_last(labels)
    return _starts(map(period_of, labels))


def in_order(labels: Iterable[str]) -> list[str]:
    """The distinct labels: numbers by size, dates by time, and others as they come, as Jan and Feb need."""
    distinct = list(dict.fromkeys(labels))
    ranks = ranks_of(distinct)
    return distinct if ranks is None else [label for _, label in sorted(zip(ranks, distinct, strict=True))]


def sort(labels: Sequence[str]) -> list[str]:
    """As `in_order`, but with repeats, and with other labels in the order of the alphabet."""
    return [label for _, label in sorted(zip(ranks_of(labels) or labels, labels, strict=True))]


def ranks_of(labels: Sequence[str]) -> list[float] | None:
    try:
        return numbers_in(labels) or moments_in(labels)
    except ValueError:
        return None


def _moments_with_year_last(labels: Sequence[str]) -> list[float] | None:
    """Points put the day first. With other marks, only a day past the 12th tells which field is which."""
    matches = [match for label in labels if (match := re.fullmatch(YEAR_LAST, label))]
    if len(matches) < len(labels):
        return None
    day_first, month_first = (
        _starts(_period(match.group(4, month, day, 5, 6, 7)) for match in matches)
        for day, month in ((1, 3), (3, 1))
    )
    if day_first and month_first and day_first != month_first and matches[0][2] != ".":
        raise ValueError(
            f"in dates such as {quote(labels[0])}, the day or the month may be first; write 2024-01-31"
        )
    return day_first or month_first


def _starts(periods: Iterable[tuple[float, float] | None]) -> list[float] | None:
    starts = []
    for period in periods:
        if period is None:
            return None
        starts.append(period[0])
    return starts


def _period(fields: Sequence[str | None]) -> tuple[float, float] | None:
    """A moment is the number with the digits yyyymmddhhmmss."""
    first = last = 0.0
    for field, earliest, latest in zip(fields, EARLIEST, LATEST, strict=True):
        if field and not earliest <= int(field) <= latest:
            return None
        first, last = 100 * first + int(field or earliest), 100 * last + int(field or latest)
    return first, last
