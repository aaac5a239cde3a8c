"""What a cell holds: a number in any locale, a date, a placeholder or text."""

import re
from collections.abc import Iterable
from functools import cached_property

CURRENCY = r"(?:[A-Z]{1,2}\$|[$¢-¥฿₠-₿])"
# A list, since any three capitals and a number are more often a label.
CURRENCY_NAME = (
    r"(?:kr\.?|zł|Kč|Ft|lei|лв\.?|руб\.?|грн|S?Fr\.|Rs\.?|Rp|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|SEK|NOK|DKK"
    r"|ISK|PLN|CZK|HUF|RON|BGN|RUB|UAH|TRY|INR|IDR|KRW|SGD|HKD|THB|MYR|BRL|MXN|ZAR|AED|SAR|ILS)"
)
WORD = re.compile(r"(?i)(?<![\w.])(?!inf(?:inity)?\b)[^\W\d]")
# What stands where a number is lacking. The last is a formula whose value a workbook does not hold.
PLACEHOLDER = (
    r"(?i)[-+]?nan|<na>|n[./]? ?[ad]\.?|k\. ?a\.|null|none|nil|missing|unknown|tb[acd]|true|false"
    r"|#[\w/]+[!?]|#n/a|#nv|#{2,}|\?+|\.+|…|[-–—−]{1,2}|=[^=].*"
)
GAP = r"(?i)|nan|<na>|n/?a|null|none|[-–—]"  # those that plainly mean an empty cell
TOTAL = re.compile(r"(?i)(?:grand |sub)?totals?:?|sum|summe|gesamt|average|mean")
TRUTHS = {"true": 1.0, "false": 0.0}
DATE = re.compile(
    r"(?:\d{4}[-/]\d\d?(?:[-/]\d\d?)?|\d{4}\.\d\d\.\d\d|\d\d?([-/.])\d\d?\1(?:\d{4}|\d\d)|\d\d?[-/]\d{4})"
    r"(?:[ T]\d\d?:\d\d.*)?|\d\d?:\d\d(?::\d\d)?"
)
NUMBER_START = re.compile(rf"[-+−–(<>≤≥~≈ ]*(?:{CURRENCY} ?)?[-+−]?[.,]?\d")

_PLAIN = str.maketrans({"−": "-", "–": "-", **dict.fromkeys("'’\xa0\u2009\u202f", " ")})
_SURELY_POINT = re.compile(r"-?[0-9]++\.(?![0-9]{3}(?![0-9]))[0-9]++(?:[eE][-+]?[0-9]++)?")  # a shortcut
_SURELY_TEXT = re.compile(rf"(?!{CURRENCY}|{CURRENCY_NAME}|(?i:inf))[A-Za-z]")  # a shortcut
_UNDRESSED = re.compile(r"[-+]?[0-9.,]*+(?:[eE][-+]?[0-9]+)?%?")  # a shortcut
_MONEY = re.compile(
    rf"([-+(]?) *+(?:{CURRENCY}|{CURRENCY_NAME}(?=[ (]|-\d+[., ])) *+(.+)"
    rf"|(.*?[^ ]) *+(?:{CURRENCY}|{CURRENCY_NAME})(\)?)"
)
_LIKE_TEXT = rf"{CURRENCY_NAME}|[\d%.,][-–−]\W*$|^{CURRENCY} ?000$"
_DRESS = re.compile(rf"\(|{CURRENCY}|{_LIKE_TEXT}")


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping} ][0-9]{{3}})+)"
    digits = rf"(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    return re.compile(rf"[-+]?(?:{digits}(?: ?%)?|(?i:inf(?:inity)?))")


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}  # by the decimal mark


class Row:
    def __init__(self, line: int, cells: list[str]) -> None:
        self.line, self.cells = line, cells

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> list[int]:
        return [j for j, cell in enumerate(self.cells) if cell]

    @cached_property
    def numeric(self) -> list[int]:
        return [j for j, cell in enumerate(self.cells) if marks_of(cell)]

    @cached_property
    def has_words(self) -> bool:
        numeric = set(self.numeric)
        return any(WORD.search(cell) for j, cell in enumerate(self.cells) if j not in numeric)


class Stored(str):
    """A number that a workbook holds as one, so that no decimal mark is in doubt."""


def marks_of(cell: str) -> str:
    """The decimal marks under which the cell is a number: neither, one or both."""
    if type(cell) is Stored:
        return ".,"
    if _SURELY_POINT.fullmatch(cell):
        return "."
    if _SURELY_TEXT.match(cell):
        return ""
    cell = _undressed(cell)
    return "." * bool(_NUMBERS["."].fullmatch(cell)) + "," * bool(_NUMBERS[","].fullmatch(cell))


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The mark that the numbers among the cells show, or else that the separator implies.

    It is None if they show both, or if the other mark occurs, but only as in 1,234.
    """
    usual, other = ",." if separator == ";" else ".,"
    shown, doubted = set(), False
    for cell in cells:
        if ("." in cell or "," in cell) and type(cell) is not Stored:
            marks = marks_of(cell)
            doubted |= len(marks) == 2 and other in cell
            if len(marks) == 1:
                shown.add(marks)
    if shown:
        return shown.pop() if len(shown) == 1 else None
    return None if doubted else usual


def number(cell: str, mark: str) -> float:
    """The value of a cell that is a number under this decimal mark."""
    if type(cell) is Stored or (mark == "." and _SURELY_POINT.fullmatch(cell)):
        return float(cell)
    cell = _undressed(cell).replace(" ", "").replace("," if mark == "." else ".", "").replace(",", ".")
    if cell.endswith("%"):  # by the exponent, so that 1.1% is exactly 0.011
        digits, _, exponent = cell[:-1].lower().partition("e")
        return float(f"{digits}e{int(exponent[:9] or 0) - 2}")
    return float(cell)


def is_dressed(cell: str) -> bool:
    """Whether a number has a currency, an accountant's brackets or a trailing minus."""
    return _DRESS.search(cell) is not None


def is_plain_number(cell: str) -> bool:
    """Whether it is a number wherever it stands. `EUR 2024`, `$000` and `65-` are one only among numbers."""
    return bool(marks_of(cell) and (_UNDRESSED.fullmatch(cell) or not re.search(_LIKE_TEXT, cell)))


def style_of(number: str) -> str:
    """What stands around the digits, but for a sign in front."""
    return re.sub(r"[-+−]?\d(?:[\d.,'’\s]*\d)?", "0", number)


def is_gap(cell: str) -> bool:
    return bool(re.fullmatch(GAP, cell))


def is_placeholder(cell: str) -> bool:
    return bool(re.fullmatch(PLACEHOLDER, cell))  # compiled late, as most files never need it


def is_failed_number(cell: str) -> bool:
    """Whether a cell that is no number seems to stand for one, as `100 t` and `n/a` do."""
    return is_placeholder(cell) or bool(NUMBER_START.match(cell))


def are_failed_numbers(cells: Iterable[str]) -> bool:
    return all(is_failed_number(cell) and not DATE.fullmatch(cell) for cell in cells)


def _undressed(cell: str) -> str:
    """Without a currency, and with the sign in front."""
    if _UNDRESSED.fullmatch(cell):
        return cell
    if not cell.isascii() or "'" in cell:
        cell = cell.translate(_PLAIN)
    if money := _MONEY.fullmatch(cell):
        cell = "".join(filter(None, money.groups()))
        if cell in ("-", "—"):  # the zero of Excel's Accounting format
            return "0"
    if cell[-2:] in (".-", ",-") and cell[-3:-2].isdigit():  # a round sum, as in CHF 12.-
        return cell[:-1]
    if cell[-1:] == "-" and (cell[-2:-1].isdigit() or cell[-2:-1] == "%"):
        return f"-{cell[:-1]}"
    return f"-{cell[1:-1]}" if cell[:1] == "(" and cell[-1:] == ")" else cell
