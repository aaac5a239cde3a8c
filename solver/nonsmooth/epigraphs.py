"""The epigraph variables and rows that replace the kinks of one tape.

|a| becomes p + q with a − p + q = 0 and p, q ≥ 0. A maximum of any number of terms becomes t, with a row
t − a ≥ 0 for each that is not constant, and two for an absolute value. A minimum is the mirror image.
"""

import copy
from typing import NamedTuple

import numpy as np

from solver.arrays import Indices, Vector
from solver.autodiff.algebra import Algebra
from solver.autodiff.operations import Op
from solver.autodiff.tape import Tape
from solver.nonsmooth.choice import choose


class Rewritten(NamedTuple):
    outputs: Indices
    rows: Indices  # each is at least 0
    upper: Vector


class Epigraphs:
    """The variables are all p, then all q, then all t."""

    def __init__(self, tape: Tape, lo: Vector, hi: Vector, senses: Vector) -> None:
        roots = choose(tape, lo, hi, senses)
        chosen = np.flatnonzero(roots >= 0)
        self._tape = copy.copy(tape) if len(chosen) else tape  # other threads may be using the original
        is_split = (roots[chosen] == chosen) & (tape.ops[chosen] == Op.ABS)
        self._split, self._members, self._roots = chosen[is_split], chosen[~is_split], roots
        self._extremes, self._groups = np.unique(roots[self._members], return_inverse=True)
        self.count = 2 * len(self._split) + len(self._extremes)

    def _arguments(self, nodes: np.ndarray, last: bool = False) -> Indices:
        return self._tape.children[self._tape.starts[nodes + 1] - 1 if last else self._tape.starts[nodes]]

    def _are_binary(self) -> np.ndarray:
        return self._tape.starts[self._members + 1] - self._tape.starts[self._members] == 2

    def bounds(self) -> tuple[Vector, Vector]:
        tape, pairs = self._tape, 2 * len(self._split)
        lo, hi = np.full(self.count, -np.inf), np.full(self.count, np.inf)
        lo[:pairs] = 0
        for op, side, tighten in ((Op.MAXIMUM, lo, np.fmax), (Op.MINIMUM, hi, np.fmin)):
            has_number = ~self._are_binary() & (tape.ops[self._members] == op)
            tighten.at(side, pairs + self._groups[has_number], tape.constants[self._members[has_number]])
        return lo, hi

    def at(self, x: Vector) -> Vector:
        """The new variables' values at x."""
        if not self.count:
            return np.empty(0)
        self._tape.all_outputs(x)
        values = self._tape.values
        a = values[self._arguments(self._split)]
        return np.concatenate([np.maximum(a, 0), np.maximum(-a, 0), values[self._extremes]])

    def rewrite(self, algebra: Algebra, first: int) -> Rewritten:
        """Rebuild the tape in a graph whose variables from `first` on are the new ones."""
        tape, members, k = self._tape, self._members, len(self._split)
        p, q, t = np.split(np.arange(first, first + self.count, dtype=np.int32), [k, 2 * k])
        images = np.full(tape.size, -1, np.int32)
        images[: tape.n] = np.arange(tape.n)
        images[self._split], images[members] = algebra.add([p, q], [1.0, 1.0]), t[self._groups]
        outputs = tape.copy_to(algebra.graph, images)

        binary, absolute = self._are_binary(), members[tape.ops[members] == Op.ABS]
        owners = np.concatenate([members, members[binary], absolute])
        terms = np.concatenate([self._arguments(members), self._arguments(owners[len(members) :], last=True)])
        signs = np.repeat([1.0, -1.0], [len(owners) - len(absolute), len(absolute)])
        outside = self._roots[terms] != self._roots[owners]
        owners, terms = owners[outside], algebra.apply(Op.MULTIPLY, images[terms[outside]], signs[outside])
        gaps = algebra.add([images[owners], terms], [1.0, -1.0])
        rows = [
            algebra.add([images[self._arguments(self._split)], p, q], [1.0, -1.0, 1.0]),
            algebra.apply(Op.MULTIPLY, gaps, np.where(tape.ops[owners] == Op.MINIMUM, -1.0, 1.0)),
        ]
        return Rewritten(outputs, np.concatenate(rows), np.repeat([0.0, np.inf], [k, len(gaps)]))
