"""The headers of an MPS file: which section follows which, up to ENDATA."""

import re
from typing import NamedTuple

from io_formats.diagnostics import LineError, quote, unsupported
from io_formats.mps.scanner import Scanner

SENSES = {"MAX": True, "MAXIMIZE": True, "MIN": False, "MINIMIZE": False}
QUADRATIC_SECTIONS = ("QUADOBJ", "QSECTION", "QMATRIX", "QCMATRIX")
DATA_SECTIONS = ("ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *QUADRATIC_SECTIONS)
HEADERS = ("NAME", "OBJSENSE", "OBJNAME", *DATA_SECTIONS, "ENDATA")
UNSUPPORTED_SECTIONS = {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "CSECTION": "conic constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise linear objectives",
    "USERCUTS": "user cuts",
}
BLANKS = " \t\r\f\v"


class Header(NamedTuple):
    keyword: str  # in upper case; empty for a line that does not start in column 1
    argument: str
    line: int


class QuadraticSection(NamedTuple):
    header: Header
    entries: int


class Sections:
    """One reading of a file, as free or as fixed. The data is left in `scanner`."""

    def __init__(self, text: bytes, *, fixed: bool) -> None:
        self.scanner = Scanner(text, fixed)
        self.name = ""
        self.maximize: bool | None = None
        self.objective: Header | None = None
        self.quadratic: list[QuadraticSection] = []
        self._read_to_endata(self._next_header())
        self._read_after_endata()
        if self.maximize is None and re.match(rb"(?i)\s*\*\s*SENSE:\s*Max", text):
            self.maximize = True
            note = (
                "maximizing, as the comment *SENSE:Maximize says; most other solvers ignore it and minimize"
            )
            self.scanner.notes.add("sense", 1, note)

    def _next_header(self) -> Header | None:
        text = self.scanner.next_line()
        if text is None:
            return None
        keyword, *rest = re.split(f"[{BLANKS}]+", text, maxsplit=1)
        known = keyword.upper() in HEADERS or keyword.upper() in UNSUPPORTED_SECTIONS
        return Header(keyword.upper() if known else keyword, "".join(rest), self.scanner.line)

    def _read_to_endata(self, header: Header | None) -> None:
        while header is not None:
            if header.keyword == "ENDATA":
                return
            self._read_section(header)
            header = self._next_header()
        raise LineError(max(self.scanner.line, 1), "the file ends without ENDATA, and may be truncated")

    def _read_after_endata(self) -> None:
        """Some programs append the quadratic terms as a second file."""
        header = following = self._next_header()
        if header is None:
            return
        if header.keyword == "NAME":
            following = self._next_header()
        if header is not following and following and following.keyword in QUADRATIC_SECTIONS:
            note = f"a second part follows ENDATA; its {following.keyword} section is read into the model"
            self.scanner.notes.add("second part", header.line, note)
            self._read_to_endata(following)
            header = self._next_header()
        if header is not None:
            self.scanner.notes.add("trailing text", header.line, "the text after ENDATA is ignored")

    def _read_section(self, header: Header) -> None:
        match header.keyword:
            case "NAME":
                self.name = self.name or header.argument
            case "OBJSENSE":
                self._read_sense(self._with_argument(header))
            case "OBJNAME":
                self.objective = self._with_argument(header)
            case "ROWS" | "LAZYCONS":
                self.scanner.read_rows()
            case "COLUMNS":
                self.scanner.read_columns()
            case "RHS" | "RANGES":
                self.scanner.read_row_values(_alone(header))
            case "BOUNDS":
                self.scanner.read_bounds()
            case keyword if keyword in QUADRATIC_SECTIONS:
                self._read_quadratic(header)
            case _:
                raise _not_a_section(header, first=self.scanner.rows.count == 0 and not self.name)

    def _with_argument(self, header: Header) -> Header:
        """The header with its word, which may stand on the next line, even in column 1."""
        if header.argument:
            return header
        argument = self.scanner.next_line()
        if argument is None:
            raise LineError(header.line, f"the file ends after {header.keyword}, and may be truncated")
        return Header(header.keyword, argument.strip(BLANKS), self.scanner.line)

    def _read_sense(self, header: Header) -> None:
        self.maximize = SENSES.get(header.argument.upper())
        if self.maximize is None:
            raise LineError(header.line, f"OBJSENSE is {quote(header.argument)}, not {', '.join(SENSES)}")

    def _read_quadratic(self, header: Header) -> None:
        if header.keyword == "QCMATRIX" and not header.argument:
            raise LineError(header.line, "QCMATRIX needs the name of its row")
        before = self.scanner.quadratic.count
        self.scanner.read_quadratic()
        self.quadratic.append(QuadraticSection(header, self.scanner.quadratic.count - before))


def _alone(header: Header) -> str:
    """A set is often named like its section, so a data line that lost its indent looks like a header."""
    if len(header.argument.split()) > 1 and not header.argument.startswith(("$", "*")):
        cause = f"{quote(header.argument)} follows the header {header.keyword}; data lines start with a blank"
        raise LineError(header.line, cause)
    return header.keyword


def _not_a_section(header: Header, *, first: bool) -> LineError:
    if header.keyword in UNSUPPORTED_SECTIONS:
        return unsupported(header.line, f"{UNSUPPORTED_SECTIONS[header.keyword]} (section {header.keyword})")
    if not header.keyword:
        cause = f"{quote(header.argument)} is in no section that takes data; MPS headers start in column 1"
    else:
        cause = f"{quote(header.keyword)} is not an MPS header; data lines start with a blank"
    if first:
        cause += ". Is this an MPS, QPS, LP, JSON or .nl model?"
    return LineError(header.line, cause)
