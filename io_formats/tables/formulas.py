"""The formulas and errors of an .xlsx sheet. Calamine gives an error or an unsaved value as an empty cell."""

import lzma
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from io_formats.interrupts import tick

# Parsing the XML is slower than calamine, so patterns first tell whether it is needed.
FORMULA = rb"<(?:\w+:)?f[ />]"
ERROR = rb"""t\s*=\s*["']e["']"""
CLOSED = rb"<(?:\w+:)?f(?:\s[^>]*)?/>|</(?:\w+:)?f>"
VALUE = rb"\s*<(?:\w+:)?v>"
# What zipfile, its decompressors and ElementTree raise for a damaged file, as does the search for a sheet.
DAMAGE: tuple[type[Exception], ...] = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    NotImplementedError,
)
DAMAGE += (ElementTree.ParseError, LookupError, ValueError, StopIteration)
CHUNK_BYTES = 1 << 18  # of XML between looks at the clock


class Cell(NamedTuple):
    line: int  # from 0, as is the column
    column: int
    shown: str  # the error, the formula if it has no value, or else the value
    is_lost: bool  # calamine gives it as empty


def formulas_and_errors(archive: zipfile.ZipFile, title: str) -> list[Cell]:
    """None at all if nothing is amiss with them. Raises one of DAMAGE."""
    member = _member(archive, title)
    return list(_cells(_pieces(archive, member))) if _needs_a_look(_pieces(archive, member)) else []


def places_of_formulas(archive: zipfile.ZipFile, title: str) -> set[tuple[int, int]]:
    """The line and the column of each formula and error. Raises one of DAMAGE."""
    return {(cell.line, cell.column) for cell in _cells(_pieces(archive, _member(archive, title)))}


def _member(archive: zipfile.ZipFile, title: str) -> str:
    """The file in the archive that holds the sheet."""
    members = {name.lower().replace("\\", "/").lstrip("/"): name for name in archive.namelist()}

    def elements(path: str, tag: str) -> list[dict[str, str]]:
        found = ElementTree.fromstring(archive.read(members[path.lower()])).iterfind(f".//{{*}}{tag}")
        return [{_local(key): value for key, value in element.items()} for element in found]

    def links(path: str) -> list[dict[str, str]]:
        folder, name = posixpath.split(path)
        return [
            link | {"path": posixpath.normpath(posixpath.join("/", folder, link["Target"])).lstrip("/")}
            for link in elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
        ]

    book = next(link["path"] for link in links("") if link["Type"].endswith("/officeDocument"))
    identity = next(sheet["id"] for sheet in elements(book, "sheet") if sheet["name"] == title)
    return members[next(link["path"] for link in links(book) if link["Id"] == identity).lower()]


def _pieces(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """The XML in pieces that end with a row."""
    rest: list[bytes] = []
    with archive.open(member) as stream:
        while chunk := stream.read(CHUNK_BYTES):
            tick()
            rows, end, after = chunk.rpartition(b"row>")
            if end:
                yield b"".join([*rest, rows, end])
                rest.clear()
            rest.append(after)
    yield b"".join(rest)


def _needs_a_look(pieces: Iterator[bytes]) -> bool:
    """Whether there may be an error, a formula without a value, or no formula but those that give 0."""
    has_formula = has_result = False
    for xml in pieces:
        if re.search(ERROR, xml):
            return True
        if re.search(FORMULA, xml):
            if re.search(rb"(?:%b)(?!%b[^<])" % (CLOSED, VALUE), xml):
                return True
            has_formula = True
            has_result = has_result or bool(re.search(rb"(?:%b)%b(?!0<)" % (CLOSED, VALUE), xml))
    return has_formula and not has_result


def _cells(pieces: Iterator[bytes]) -> Iterator[Cell]:
    line = -1
    for row in _rows(pieces):
        line, column = int(row.get("r", line + 2)) - 1, -1
        for cell in row.iterfind("{*}c"):
            place = re.fullmatch(r"([A-Z]{1,3})\d+", cell.get("r", "").upper())
            column = _column(place[1]) if place else column + 1
            if line < 0:
                raise ValueError("a row has a number below 1")
            formula, value, kind = cell.find("{*}f"), cell.findtext("{*}v"), cell.get("t", "n")
            if kind == "e":
                yield Cell(line, column, value or "#VALUE!", True)
            elif formula is not None and not value and kind == "n":
                yield Cell(line, column, f"={formula.text or 'shared formula'}", True)
            elif formula is not None:
                yield Cell(line, column, value or "", False)
        row.clear()


def _rows(pieces: Iterator[bytes]) -> Iterator[Any]:
    parser: Any = ElementTree.XMLPullParser()
    for xml in pieces:
        parser.feed(xml)
        yield from (element for _, element in parser.read_events() if _local(element.tag) == "row")


def _local(name: str) -> str:
    """Without its namespace, which Strict Open XML has its own of."""
    return name.rpartition("}")[2]


def _column(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**k for k, letter in enumerate(reversed(letters))) - 1
