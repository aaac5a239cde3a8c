"""The smooth model with the same solutions as one with kinks. The user's variables and rows come first."""

from contextlib import suppress

import numpy as np
import scipy.sparse as sp

from solver.arrays import Indices, Vector
from solver.autodiff.algebra import Algebra
from solver.autodiff.array_nodes.recording import FIRST_ENTRY, ArrayAlgebra
from solver.autodiff.compiling import Functions, NotFinite, compile_model
from solver.autodiff.functions import GraphFunction, GraphObjective, setting_of
from solver.autodiff.graph import Graph, TooLarge
from solver.model.convexity import row_senses
from solver.model.objective import NonlinearRows, Objective, Quadratic
from solver.model.problem import Problem, has_kinks, sense_of
from solver.nonsmooth.epigraphs import Epigraphs

NEW = "(kink)"  # the name of every new variable and row


def lift(problem: Problem) -> "Lifting | None":
    """None where there is no kink that can be rewritten."""
    rows = None if problem.nonlinear is None else problem.nonlinear.function
    is_known = isinstance(problem.objective, Quadratic | GraphObjective) and isinstance(
        rows, GraphFunction | None
    )
    with suppress(TooLarge, NotFinite), np.errstate(all="ignore"):
        if is_known and has_kinks(problem) and (lifting := Lifting(problem)).count:
            lifting.build()
            return lifting
    return None


class Lifting:
    lifted: Problem

    def __init__(self, written: Problem) -> None:
        self.written, f, box = written, written.objective, (written.lo, written.hi)
        self._in_goal = self._in_rows = None
        if isinstance(f, GraphObjective):
            tape, self._smooth_part = f.split_at_kinks()
            self._in_goal = Epigraphs(tape, *box, np.array([sense_of(written)]))
            self._setting = f.setting
        if written.nonlinear is not None and isinstance(rows := written.nonlinear.function, GraphFunction):
            self._in_rows, self._setting = Epigraphs(rows.tape, *box, row_senses(written)), rows.setting
        self._parts = [part for part in (self._in_goal, self._in_rows) if part is not None]
        self.count = sum(part.count for part in self._parts)

    def point(self, x: Vector) -> Vector:
        """x, extended by the values of the kinks as the new variables."""
        inside = np.clip(x, self.written.lo, self.written.hi)
        return np.concatenate([x, *(np.nan_to_num(part.at(inside), True, 0, 0, 0) for part in self._parts)])

    def snapped(self, x: Vector, y: Vector) -> Vector:
        """The user's part of a lifted x. A variable that is at a kink in itself alone, as in a lasso, is put
        exactly on it.
        """
        lifted, n, m = self.lifted, self.written.n, self.written.m
        on_bound = (x == lifted.lo) | (x == lifted.hi)
        rows = sp.csr_array(lifted.A)[m:]
        own, new = rows[:, :n], rows[:, n:]
        binding = (lifted.bl == lifted.bu)[m:] | (y[m:] != 0)
        resting = np.flatnonzero(binding & (np.diff(own.indptr) == 1) & (abs(new) @ ~on_bound[n:] == 0))
        j, snapped = own.indices[own.indptr[resting]], x[:n].copy()
        snapped[j] = (lifted.bl[m:] - new @ x[n:])[resting] / own.data[own.indptr[resting]] + 0.0
        return np.where(on_bound[:n], x[:n], np.clip(snapped, self.written.lo, self.written.hi))

    def build(self) -> None:
        written, n = self.written, self.written.n + self.count
        sides = [(written.lo, written.hi), *(part.bounds() for part in self._parts)]
        lo, hi = map(np.concatenate, zip(*sides, strict=True))
        curved = np.empty(0, np.int32) if written.nonlinear is None else written.nonlinear.rows
        objective, A, lower, upper, nonlinear = self._compiled(curved, lo, hi)

        added = A.rows - len(curved)
        m, places = written.m + added, np.concatenate([curved, written.m + np.arange(added)])
        bl, bu = (np.concatenate([side, np.empty(added)]) for side in (written.bl, written.bu))
        bl[places], bu[places] = lower, upper
        placed = sp.csc_array((A.data, places[A.indices], A.indptr), shape=(m, n))
        self.lifted = Problem(
            objective if self._in_goal else _padded(written.objective, n),
            placed + _enlarged(written.A, (m, n)),
            bl,
            bu,
            lo,
            hi,
            x0=self.point(written.x0),
            maximize=written.maximize,
            name=written.name,
            variable_names=written.variable_names + [NEW] * self.count,
            row_names=written.row_names + [NEW] * added,
            nonlinear=nonlinear and NonlinearRows(places[nonlinear.rows], nonlinear.function),
        )

    def _compiled(self, curved: Indices, lo: Vector, hi: Vector) -> Functions:
        """The objective, the rows `curved`, and the new rows."""
        written, graph = self.written, Graph(len(lo), self._setting.limit)
        scalars, arrays = Algebra(graph), ArrayAlgebra(graph, FIRST_ENTRY - 1)
        firsts = written.n + np.cumsum([0, *(part.count for part in self._parts)])
        parts = [part.rewrite(scalars, first) for part, first in zip(self._parts, firsts, strict=False)]
        terms = [parts[0].outputs.item(), self._smooth_part(arrays)] if self._in_goal else []
        goal = arrays.nodes(arrays.add(terms, [1.0] * len(terms)))
        rows = np.concatenate([parts[-1].outputs[: len(curved)], *(part.rows for part in parts)])
        lower = np.concatenate([written.bl[curved], np.zeros(len(rows) - len(curved))])
        upper = np.concatenate([written.bu[curved], *(part.upper for part in parts)])
        setting = setting_of(self._setting.describe, lo, hi, written.maximize, graph.limit)
        return compile_model(arrays, goal, rows, lower, upper, setting)


def _enlarged(matrix: sp.csc_array, shape: tuple[int, int]) -> sp.csc_array:
    matrix = matrix.copy()
    matrix.resize(shape)
    return matrix


def _padded(f: Objective, n: int) -> Quadratic:
    assert isinstance(f, Quadratic)
    return Quadratic(_enlarged(f.Q, (n, n)), np.pad(f.c, (0, n - f.n)), f.constant)
