"""Long sums of variables inside f, such as a link's total flow, as new variables with a row each.

A function of a sum of k variables puts k² entries in the Hessian. Its row has k + 1.
"""

from contextlib import suppress

import numpy as np

from solver.arrays import Indices, Vector
from solver.autodiff.costs import long_sums, work_of
from solver.autodiff.functions import GraphObjective, setting_of
from solver.autodiff.graph import Graph, TooLarge
from solver.autodiff.tape import Tape
from solver.linalg.assembly import stacked
from solver.linalg.sparse import Sparse
from solver.model.problem import Problem

NEW = "(sum)"  # the name of every new variable and row
LONG = 8  # terms, from which a sum is lifted
GAIN = 4.0  # times fewer entries that the Newton system must have for it
LEAST_ENTRIES = 1e4  # of the Hessian. A smaller one is factored in less time than the lifting takes.
SPARSE = 30  # edges of f's graph for each variable. With more the data are dense, and faster in arrays.


def lift_sums(problem: Problem) -> "LiftedSums | None":
    f, n = problem.objective, problem.n
    if not isinstance(f, GraphObjective) or problem.nonlinear is not None or f.has_kinks:
        return None
    if (entries := f.work().entries) < max(LEAST_ENTRIES, GAIN * f.terms) or f.terms > SPARSE * n:
        return None
    with suppress(TooLarge), np.errstate(all="ignore"):
        tape = f.scalar_tape()
        sums = long_sums(tape, LONG)
        if 0 < 2 * GAIN * np.diff(tape.starts)[sums].sum() <= entries:  # a row counts in both triangles
            lifting = LiftedSums(problem, tape, sums)
            return lifting if GAIN * (lifting.entries + 2 * lifting.B.entries) <= entries else None
    return None


class LiftedSums:
    """The model with v = Bx + b. The user's variables and rows come first."""

    def __init__(self, written: Problem, tape: Tape, sums: Indices) -> None:
        f = written.objective
        assert isinstance(f, GraphObjective)
        self.written, n, k, lengths = written, written.n, len(sums), np.diff(tape.starts)[sums]
        self.count, ends = k, lengths.cumsum()
        edges = np.repeat(tape.starts[sums] + lengths - ends, lengths) + np.arange(ends[-1])
        starts = np.concatenate(([0], ends)).astype(np.int32)
        self.B = Sparse(n, k, starts, tape.children[edges], tape.partials[edges]).transpose()
        self.b = tape.constants[sums]

        graph, images = Graph(n + k, f.setting.limit), np.full(tape.size, -1, np.int32)
        images[:n], images[sums] = np.arange(n), n + np.arange(k)
        lifted_tape = Tape(graph, tape.copy_to(graph, images))
        self.entries = work_of(lifted_tape)[3]
        lo, hi = self._bounds()
        setting = setting_of(f.setting.describe, lo, hi, written.maximize, graph.limit)
        self.lifted = Problem(
            GraphObjective(lifted_tape, setting),
            self._rows(),
            np.concatenate((written.bl, -self.b)),
            np.concatenate((written.bu, -self.b)),
            lo,
            hi,
            x0=self.point(written.x0),
            maximize=written.maximize,
            name=written.name,
            variable_names=written.variable_names + [NEW] * k,
            row_names=written.row_names + [NEW] * k,
        )

    def _bounds(self) -> tuple[Vector, Vector]:
        """v gets the bounds that x implies, since f may be undefined a rounding error beyond them."""
        B, lo, hi = self.B, self.written.lo, self.written.hi
        columns = np.repeat(np.arange(B.columns), np.diff(B.indptr))
        ends = B.data * lo[columns], B.data * hi[columns]
        least, most = (np.bincount(B.indices, pick(*ends), B.rows) + self.b for pick in (np.fmin, np.fmax))
        return np.concatenate((lo, least)), np.concatenate((hi, most))

    def _rows(self) -> Sparse:
        """[A 0; B −I]."""
        top, k, m = stacked(self.written.matrix, self.B), self.count, self.written.m
        steps = np.arange(k, dtype=np.int32)
        indptr = np.concatenate((top.indptr, np.int32(top.entries + 1) + steps))
        indices = np.concatenate((top.indices, np.int32(m) + steps))
        data = np.concatenate((top.data, -np.ones(k)))
        return Sparse(m + k, top.columns + k, indptr, indices, data)

    def point(self, x: Vector) -> Vector:
        """x, extended by the sums."""
        inside = np.clip(x, self.written.lo, self.written.hi)
        return np.concatenate((x, np.nan_to_num(self.B.dot(inside) + self.b, True, 0, 0, 0)))

    def restricted(self, x: Vector, y: Vector, z: Vector) -> tuple[Vector, Vector, Vector]:
        """A point and its duals on the model as written. A sum's bound holds through those of its terms."""
        n = self.written.n
        return x[:n].copy(), y[: self.written.m].copy(), self.B.tdot(z[n:].copy(), z[:n].copy())
