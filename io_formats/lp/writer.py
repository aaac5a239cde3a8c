"""Write a model in the CPLEX LP format, keeping to what other solvers read too."""

import math
import re
from collections.abc import Iterable, Iterator

import scipy.sparse as sp

from io_formats import export
from io_formats.assembly import FreshNames
from io_formats.escapes import UNSAFE, printable
from io_formats.export import bound, coefficient
from io_formats.lp.ranges import UPPER_HALF
from solver import Problem

LINE_WIDTH = 100
SUBSTITUTES = str.maketrans("[]", "()")
FORBIDDEN = re.compile(rf"[\s{UNSAFE}+\-*/^<>=:\\]|~(?={UPPER_HALF[1:]}$)|^;|;$")
# Some readers take a keyword for one wherever it stands, and whatever starts like a number for a number.
NEEDS_PREFIX = re.compile(
    r"(?i)[\d.]|inf|nan|(|m(in|ax)(imi[sz]e|imum)?|st\.?|s\.t\.?|subject|such|lazy|user|pwlobj|bounds?|free"
    r"|gen|generals?|integers?|bin|binary|binaries|semis?|sos|end)$"
)


def format_lp(problem: Problem) -> str:
    return "\n".join(_Writer(problem, "LP", _repair).lines())


class _Writer(export.NamedWriter):
    def lines(self) -> Iterator[str]:
        problem = self.problem
        if problem.name:
            yield f"\\ Problem: {printable(problem.name)}"
        yield "Maximize" if problem.maximize else "Minimize"
        yield _statement(FreshNames(self.rows).like("obj"), self._objective())
        yield "Subject To"
        entries = export.slices(sp.csr_array(problem.A))
        for row, (bl, bu) in enumerate(zip(problem.bl.tolist(), problem.bu.tolist(), strict=True)):
            yield from self._row(row, next(entries), bl, bu)
        yield "Bounds"
        yield from filter(None, map(_bounds, self.columns, problem.lo.tolist(), problem.hi.tolist()))
        yield from ("End", "")

    def _objective(self) -> list[str]:
        # Zero costs are written too, since a reader numbers the variables as it meets them.
        terms = self._linear(enumerate(self.terms.costs))
        if self.terms.hessian:
            terms += [*self._bracket(self.terms.hessian, 1.0), "/ 2"]
        if self.terms.constant:
            terms.append(export.signed(self.terms.constant, coefficient))
        return terms

    def _row(self, row: int, entries: export.Linear, bl: float, bu: float) -> Iterator[str]:
        name, hessian = self.rows[row], self.terms.row_hessians.get(row)
        terms = self._linear(entries) + (self._bracket(hessian, 0.5) if hessian else [])
        terms = terms or [f"0 {self.columns[0]}" if self.columns else "0"]
        at_least, at_most = f">= {bound(bl)}", f"<= {bound(bu)}"
        if bu == math.inf or bl == -math.inf:
            yield _statement(name, [*terms, at_least if bu == math.inf else at_most])
        elif bl == bu:
            yield _statement(name, [*terms, f"= {bound(bl)}"])
        elif hessian:
            yield _statement(name, [f"{bound(bl)} <=", *terms, at_most])
        else:
            yield _statement(name, [*terms, at_least])
            yield _statement(name + UPPER_HALF, [*terms, at_most])

    def _linear(self, entries: Iterable[tuple[int, float]]) -> list[str]:
        return export.signed_sum(((value, self.columns[j]) for j, value in entries), coefficient, " ")

    def _bracket(self, hessian: export.Triangle, factor: float) -> list[str]:
        """factor · xᵀHx."""
        x = self.columns
        products = (
            (factor * value, f"{x[i]}^2") if i == j else (2 * factor * value, f"{x[i]} * {x[j]}")
            for i, j, value in hessian
        )
        first, *others = export.signed_sum(products, coefficient, " ")
        return [f"+ [ {first.removeprefix('+ ')}", *others, "]"]


def _repair(name: str) -> str:
    name = FORBIDDEN.sub("_", name.translate(SUBSTITUTES))
    return "_" + name if NEEDS_PREFIX.match(name) else name


def _statement(label: str, pieces: list[str]) -> str:
    lines = [f" {label}:"]
    for k, piece in enumerate(pieces):
        if k and len(lines[-1]) + len(piece) >= LINE_WIDTH:
            lines.append("  ")
        lines[-1] += " " + (piece if k else piece.removeprefix("+ "))
    return "\n".join(lines)


def _bounds(name: str, lo: float, hi: float) -> str:
    if hi == math.inf:
        return "" if lo == 0 else f" {name} free" if lo == -math.inf else f" {name} >= {bound(lo)}"
    if lo == hi:
        return f" {name} = {bound(lo)}"
    return f" {'-inf' if lo == -math.inf else bound(lo)} <= {name} <= {bound(hi)}"
