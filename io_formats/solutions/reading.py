"""Read a solution file. Three programs use the suffix .sol, so the content decides the layout."""

import csv
import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from io_formats.errors import ReadError
from io_formats.escapes import from_word
from io_formats.output import format_suffix
from io_formats.solutions.named import NamedSolution, Values
from io_formats.solutions.writing import CSV_COLUMNS, FORMAT, NULL
from io_formats.source import StrPath, decode, display_name, read_bytes
from io_formats.spreadsheet import unguarded

LAYOUTS = "pasa's JSON, text or CSV, or a .sol file of HiGHS or Gurobi"
# float() also takes "1_000" and the digits of other scripts.
NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?|nan)", re.ASCII | re.IGNORECASE)


class Fault(Exception):
    """The place and the cause, to which `read_solution` adds the file."""


class Line(NamedTuple):
    number: int
    text: str

    def fault(self, cause: str) -> Fault:
        return Fault(f"line {self.number}: {cause}")

    def value(self, word: str) -> float:
        if not NUMBER.fullmatch(word):
            hint = "; write decimals with a point" if "," in word else ""
            raise self.fault(f"'{word[:40]}' is not a number{hint}")
        return float(word)

    def enter(self, values: Values, name: str, word: str) -> None:
        if name in values:
            raise self.fault(f"'{name}' is given twice")
        values[name] = self.value(word)

    def enter_pair(self, values: Values) -> None:
        words = self.text.rsplit(None, 1)
        if len(words) != 2:
            raise self.fault(f"expected a name and a value, but found '{self.text[:40]}'")
        self.enter(values, *words)


def read_solution(path: StrPath) -> NamedSolution:
    if format_suffix(path) == ".xlsx" and _is_archive(path):
        raise ReadError(f"{display_name(path)}: a workbook is not read as a solution; expected {LAYOUTS}")
    text = decode(read_bytes(path)).rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    try:
        if re.match(r'\s*\{\s*["}]', text):
            return _from_json(text)
        lines = [Line(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
        lines = [line for line in lines if line.text]
        first = next((line.text for line in lines if not line.text.startswith("#")), None)
        if first is None:
            raise Fault(f"there are no values in it; expected {LAYOUTS}")
        if first.split() == ["Model", "status"]:
            return _from_highs(lines)
        if re.fullmatch(r"status\s+[a-z_]+", first):
            return _from_text(lines)
        if header := re.match(r'"?kind"?([,;\t])"?name"?\1', first):
            return _from_csv([line for line in lines if not line.text.startswith("#")], header[1])
        return _from_gurobi(lines)
    except Fault as fault:
        joint = "," if str(fault).startswith("line ") else ":"
        raise ReadError(f"{display_name(path)}{joint} {fault}") from None


def _is_archive(path: StrPath) -> bool:
    """The first release wrote its text solution under any name."""
    from zipfile import is_zipfile

    return is_zipfile(path)


def _from_json(text: str) -> NamedSolution:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats, parse_int=float)
    except json.JSONDecodeError as error:
        raise Fault(f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise Fault("the JSON is nested too deeply") from None
    if document.get("format", FORMAT) != FORMAT:
        raise Fault(f'"format" is not the number {FORMAT}; a newer pasa may read this file')
    x, certificate = _json_values(document, "x"), document.get("certificate") or {}
    if x is None:
        raise Fault('it has no "x", so it is not a whole solution')
    status, objective = document.get("status"), document.get("objective")
    for key, value, kind, wanted in (
        ("status", status, str, "text"),
        ("objective", objective, float, "a number"),
        ("certificate", certificate, dict, "an object"),
    ):
        if value is not None and not isinstance(value, kind):
            raise Fault(f'"{key}" must be {wanted}')
    z, y = [_json_values(document, key) for key in ("bound_duals", "row_duals")]
    multipliers, ray = [_json_values(certificate, key) for key in ("rows", "direction")]
    names = list(settings) if isinstance(settings := document.get("set"), dict) else []
    return NamedSolution(x, status and status.strip().lower(), objective, z, y, multipliers, ray, names)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise Fault(f'"{Counter(key for key, _ in pairs).most_common(1)[0][0]}" is given twice')
    return members


def _json_values(document: dict[str, Any], key: str) -> Values | None:
    values = document.get(key)
    if values is None:
        return None
    if not isinstance(values, dict):
        raise Fault(f'"{key}" must map names to numbers')
    for name, value in values.items():
        if value is None:
            values[name] = math.nan
        elif not isinstance(value, float):
            raise Fault(f'"{key}": the value of "{name}" is not a number')
    return values


def _from_text(lines: list[Line]) -> NamedSolution:
    solution = NamedSolution()
    values: dict[str, Values] = {"variable": solution.x, "row": {}, "multiplier": {}, "direction": {}}
    duals: dict[str, Values] = {"variable": {}, "row": {}}
    for line in lines:
        kind, *words = line.text.split()
        if kind in values:
            wanted = ("a name", "a value", "a dual")[: 3 if kind in duals else 2]
            if len(words) not in ((3, 4, 6) if kind in duals else (2,)):
                raise line.fault(f"'{kind}' must be followed by {', '.join(wanted)}")
            name = from_word(words[0])
            line.enter(values[kind], name, words[1])
            if kind in duals:
                line.enter(duals[kind], name, words[2])
        elif kind == "set":
            solution.settings.append(" ".join(words).partition("=")[0])
        elif kind == "status":
            solution.status = " ".join(words)
        elif kind == "objective" and words != [NULL]:
            solution.objective = line.value(" ".join(words))
    solution.bound_duals, solution.row_duals = duals["variable"], duals["row"]
    solution.multipliers, solution.direction = values["multiplier"] or None, values["direction"] or None
    return solution


def _from_csv(lines: list[Line], delimiter: str) -> NamedSolution:
    """A spreadsheet may have saved it again, with semicolons and decimal commas."""

    def split(line: Line) -> list[str]:
        try:
            return [cell.strip() for cell in next(csv.reader([line.text], delimiter=delimiter))]
        except csv.Error as error:
            raise line.fault(str(error)) from None

    solution, titles = NamedSolution(), split(lines[0])
    if "value" not in titles:
        raise lines[0].fault(f"there is no column 'value'; pasa writes kind,name,{','.join(CSV_COLUMNS)}")
    duals: dict[str, Values] = {"variable": {}, "row": {}}
    for line in lines[1:]:
        row = dict(zip(titles, split(line), strict=False))
        kind, name = row["kind"], unguarded(row.get("name", ""))
        value, dual = (row.get(title, "") for title in ("value", "dual"))
        if delimiter == ";":
            value, dual = value.replace(",", "."), dual.replace(",", ".")
        if kind == "variable":
            line.enter(solution.x, name, value or "nan")
        if kind in duals:
            line.enter(duals[kind], name, dual or "nan")
        elif kind == "set":
            solution.settings.append(name.partition("=")[0])
    if "dual" in titles:
        solution.bound_duals, solution.row_duals = duals["variable"], duals["row"]
    return solution


def _from_highs(lines: list[Line]) -> NamedSolution:
    solution = NamedSolution()
    blocks: dict[tuple[str, str], Values] = {}
    section, rest = "", iter(lines)
    for line in rest:
        words = line.text.split()
        if words == ["Model", "status"]:
            solution.status = next(rest, line).text.lower()
        elif words[0] == "Objective":
            solution.objective = line.value(words[-1])
        elif words[:2] == ["#", "Basis"]:
            break
        elif words[0] == "#" and words[2:] == ["solution", "values"]:
            section = words[1]
        elif words[:2] in (["#", "Columns"], ["#", "Rows"]):
            if section not in ("Primal", "Dual") or (section, words[1]) in blocks:
                raise line.fault("expected '# Primal solution values' or '# Dual solution values' above this")
            blocks[section, words[1]] = _highs_block(line, rest)
    solution.x = blocks.get(("Primal", "Columns"), {})
    solution.bound_duals, solution.row_duals = blocks.get(("Dual", "Columns")), blocks.get(("Dual", "Rows"))
    return solution


def _highs_block(head: Line, rest: Iterator[Line]) -> Values:
    count = head.text.split()[-1]
    if not re.fullmatch(r"[0-9]{1,12}", count):
        raise head.fault(f"'{count}' is not a count; have HiGHS write its default style of solution")
    values: Values = {}
    for _, line in zip(range(int(count)), rest, strict=False):
        line.enter_pair(values)
    if len(values) < int(count):
        raise head.fault(f"{count} values are announced, but the file ends after {len(values)}")
    return values


def _from_gurobi(lines: list[Line]) -> NamedSolution:
    solution = NamedSolution()
    for line in lines:
        if stated := re.fullmatch(r"#\s*Objective\s+value\s*=\s*(\S+)", line.text, re.IGNORECASE):
            solution.objective = line.value(stated[1])
        elif not line.text.startswith("#"):
            try:
                line.enter_pair(solution.x)
            except Fault as fault:
                raise fault if solution.x else Fault(f"{fault}; expected {LAYOUTS}") from None
    return solution
