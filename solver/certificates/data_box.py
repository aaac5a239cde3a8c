"""The box that a model's data span. A point far outside it has lost digits that the data still have.

An interior point method drifts out there along an optimal face that is unbounded, or bounded by a big M.
"""

import numpy as np

from solver.arrays import Vector
from solver.linalg.vectors import max_norm
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.presolve.huge_sides import without_huge_sides

BOX = 10.0  # the box's half-width, over the size of the data


def boxes_without(problem: Problem, x: Vector) -> list[float]:
    """The half-widths, from the data without and with the huge sides, of the boxes that x lies outside of."""
    sizes = {BOX * _size_of_data(each) for each in (without_huge_sides(problem), problem)}
    return sorted(size for size in sizes if 0 < size < max_norm(x))


def is_beyond_data(problem: Problem, x: Vector) -> bool:
    return bool(boxes_without(problem, x))


def _size_of_data(problem: Problem) -> float:
    """The largest bound, or value at which one variable alone reaches a row's side or minimizes f."""
    bounds, sides = (
        np.nan_to_num(np.abs(pair), posinf=0.0).max(axis=0)
        for pair in ((problem.lo, problem.hi), (problem.bl, problem.bu))
    )
    A, f = problem.matrix, problem.objective
    least = 0.0
    if isinstance(f, QuadraticForm):
        curved = (diagonal := f.H.diagonal()) != 0
        least = np.abs(f.c[curved] / diagonal[curved]).max(initial=0.0)
    return float(
        max(
            bounds.max(initial=0.0),
            least,
            (sides[A.indices] / np.abs(A.data)).max(where=A.data != 0, initial=0.0),
        )
    )
