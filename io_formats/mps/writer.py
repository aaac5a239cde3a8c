"""Write a model as free MPS, with QUADOBJ and QCMATRIX sections where it has quadratic terms."""

import math
import re
from collections.abc import Iterator

from io_formats import export
from io_formats.assembly import FreshNames
from io_formats.diagnostics import quote
from io_formats.errors import WriteError
from io_formats.escapes import UNSAFE, printable
from io_formats.export import bound, coefficient
from io_formats.mps.ranges import range_text
from solver import Problem
from solver.arrays import INFINITE

FORBIDDEN = re.compile(rf"[\s{UNSAFE}]|^\$|^$|^'(?=MARKER'$)")
# HiGHS takes these for headers even on an indented line.
HEADERS_WITH_A_WORD = ("NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION")


def format_mps(problem: Problem) -> str:
    return "\n".join(_Writer(problem).lines())


class _Writer(export.NamedWriter):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, "MPS", _repair)
        self.sides = list(map(_row_form, self.rows, problem.bl.tolist(), problem.bu.tolist()))
        # Some readers mistake a set for the row or column of the same name.
        fresh = FreshNames(self.rows + self.columns)
        self.objective, self.rhs_set, self.range_set, self.bound_set = map(
            fresh.like, ("OBJ", "RHS", "RNG", "BND")
        )

    def lines(self) -> Iterator[str]:
        yield f"NAME          {printable(self.problem.name)}".rstrip()
        if self.problem.maximize:
            yield from ("OBJSENSE", "    MAX")
        yield from ("ROWS", f" N  {self.objective}")
        yield from (f" {kind}  {row}" for row, (kind, _, _) in zip(self.rows, self.sides, strict=True))
        yield from ("COLUMNS", *self._coefficients())
        yield from ("RHS", *self._right_sides())
        yield from _section("RANGES", self._ranges())
        yield from _section("BOUNDS", self._bounds())
        yield from _section("QUADOBJ", self._quadratic(self.terms.hessian))
        for row, hessian in self.terms.row_hessians.items():
            halves = {(a, b, value / 2) for i, j, value in hessian for a, b in ((i, j), (j, i))}
            yield from _section(f"QCMATRIX      {self.rows[row]}", self._quadratic(sorted(halves)))
        yield from ("ENDATA", "")

    def _coefficients(self) -> Iterator[str]:
        for column, cost, entries in zip(
            self.columns, self.terms.costs, export.slices(self.problem.A), strict=True
        ):
            if cost or not entries:
                yield _line(column, self.objective, coefficient(cost))
            for row, value in entries:
                yield _line(column, self.rows[row], coefficient(value))

    def _right_sides(self) -> Iterator[str]:
        if self.terms.constant:
            yield _line(self.rhs_set, self.objective, coefficient(-self.terms.constant))
        for row, (_, side, _) in zip(self.rows, self.sides, strict=True):
            if side:
                yield _line(self.rhs_set, row, bound(side))

    def _ranges(self) -> Iterator[str]:
        for row, (_, _, width) in zip(self.rows, self.sides, strict=True):
            if width:
                yield _line(self.range_set, row, width)

    def _bounds(self) -> Iterator[str]:
        for column, lo, hi in zip(
            self.columns, self.problem.lo.tolist(), self.problem.hi.tolist(), strict=True
        ):
            for kind, value in _bound_form(lo, hi):
                yield _line(self.bound_set, column, value, kind).rstrip()

    def _quadratic(self, entries: export.Triangle) -> Iterator[str]:
        return (_line(self.columns[i], self.columns[j], coefficient(value)) for i, j, value in entries)


def _repair(name: str) -> str:
    return "_" + name if name.upper() in HEADERS_WITH_A_WORD else FORBIDDEN.sub("_", name)


def _line(first: str, second: str, value: str, kind: str = "") -> str:
    return f" {kind:2} {first:8}  {second:8}  {value:>12}"


def _section(header: str, lines: Iterator[str]) -> list[str]:
    body = list(lines)
    return [header, *body] if body else []


def _row_form(name: str, bl: float, bu: float) -> tuple[str, float, str]:
    """A row's type, its right side and its range. A free row is a G row, since readers drop N rows."""
    if bu == math.inf:
        return "G", bl, ""
    if bl == -math.inf:
        return "L", bu, ""
    if bl == bu:
        return "E", bl, ""
    if not 0 < bu - bl < INFINITE:
        cause = f"the sides {bl:g} and {bu:g} of the row {quote(name)} cannot be written as an MPS range"
        raise WriteError(f"{cause}; write LP or JSON")
    # The sum is rounded least when it starts from the smaller side.
    return ("G", bl, range_text(bl, bu)) if abs(bl) <= abs(bu) else ("L", bu, range_text(bu, bl))


def _bound_form(lo: float, hi: float) -> Iterator[tuple[str, str]]:
    if lo == hi and math.isfinite(lo):
        yield "FX", bound(lo)
        return
    if lo == -math.inf:
        yield "FR" if hi == math.inf else "MI", ""
    elif lo != 0 or hi < 0:
        yield "LO", bound(lo)
    if hi != math.inf:
        yield "UP", bound(hi)
