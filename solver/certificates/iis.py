"""A small set of rows and bounds that cannot hold together.

Gleeson and Ryan (1990): the irreducible sets are the supports of the vertices of the alternative polyhedron,
whose points are the Farkas certificates. An LP with a generic cost ends on such a vertex.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.certificates.farkas import linear_region, verified_farkas
from solver.certificates.last_digits import is_rounding
from solver.checks.farkas import farkas_sum
from solver.clock import Clock, OutOfTime
from solver.lazy import sp
from solver.linalg.lanczos import generic_vector
from solver.linalg.sparse import Sparse
from solver.model.polyhedron import Polyhedron
from solver.model.problem import Problem
from solver.qp.projection.least_violation import solve_linear

TIE_BREAKING = 0.2  # how far generic costs are spread


class Conflict(NamedTuple):
    certificate: Vector
    constraints: tuple[str, ...]


def generic_costs(n: int) -> Vector:
    """Costs near 1, which differ so that one vertex alone is optimal."""
    return 1 + TIE_BREAKING * generic_vector(n)


def conflict_near(problem: Problem, hint: Vector, clock: Clock) -> Conflict | None:
    """The conflict that these multipliers prove or come near to proving, unless it is only rounding."""
    region = linear_region(problem)
    certificate = verified_farkas(problem, region, hint / region.unit[region.n :])
    if certificate is None:
        vertex = _vertex(problem, region, _signed(problem, hint), clock)
        return None if vertex is None else Conflict(vertex, _describe(problem, vertex))
    return None if is_rounding(problem, certificate) else find_conflict(problem, certificate, clock, region)


def find_conflict(
    problem: Problem, certificate: Vector, clock: Clock, region: Polyhedron | None = None
) -> Conflict:
    """Thin a verified certificate out, by one LP that has a variable for each side that it rests on.

    If that fails, or the time limit or an interrupt ends it, the certificate stays as it is.
    """
    if np.count_nonzero(certificate) > 1:
        with suppress(OutOfTime, KeyboardInterrupt):
            if (vertex := _vertex(problem, region or linear_region(problem), certificate, clock)) is not None:
                certificate = vertex
    return Conflict(certificate, _describe(problem, certificate))


def _signed(problem: Problem, y: Vector) -> Vector:
    """y, with zeros for the multipliers whose sign selects an infinite side."""
    return np.where(np.isfinite(np.where(y > 0, problem.bl, problem.bu)), y, 0.0)


def _vertex(problem: Problem, region: Polyhedron, y: Vector, clock: Clock) -> Vector | None:
    """A verified certificate on an irreducible subset of the sides that y uses."""
    total = farkas_sum(problem, y)
    # +1 is a lower side. Sides are measured from the box's corner, so that large ones do not cancel.
    sides, corner = np.r_[-np.sign(total.combined), np.sign(y)], total.x * region.unit[: region.n]
    levels = np.where(sides > 0, region.lower, region.upper) - np.r_[corner, region.A.dot(corner)]
    if not levels[sides != 0].any():
        return None
    vertex = verified_farkas(problem, region, _cheapest_certificate(region, sides, levels, clock))
    return None if vertex is None or is_rounding(problem, vertex) else vertex


def _cheapest_certificate(region: Polyhedron, sides: Vector, levels: Vector, clock: Clock) -> Vector:
    """The rows' part of min wᵀu with u ≥ 0, Σ uₖ · normalₖ = 0 and Σ uₖ · levelₖ = 1, over these sides."""
    n, used = region.n, np.flatnonzero(sides)
    levels = levels[used]
    normals = sp.vstack([sp.eye_array(n), region.A.to_scipy()], format="csr")[used]
    normals = normals[:, np.unique(normals.indices)]
    system = sp.diags_array(sides[used]) @ sp.hstack([normals, levels[:, None] / np.abs(levels).max()])
    right = np.r_[np.zeros(normals.shape[1]), 1.0]
    alternative = Polyhedron(
        Sparse.of(sp.csc_array(system.T).sorted_indices()),
        np.r_[np.zeros(len(used)), right],
        np.r_[np.full(len(used), np.inf), right],
    )
    multipliers = np.zeros(region.size)
    multipliers[used] = solve_linear(alternative, generic_costs(len(used)), clock).x
    return (sides * multipliers)[n:]


def _describe(problem: Problem, y: Vector) -> tuple[str, ...]:
    rows = [f"row {name}" for name in problem.row_names]
    return tuple(
        _inequality(names[k], lower[k], upper[k], signs[k])
        for names, lower, upper, signs in (
            (rows, problem.bl, problem.bu, y),
            (problem.variable_names, problem.lo, problem.hi, -farkas_sum(problem, y).combined),
        )
        for k in np.flatnonzero(signs)
    )


def _inequality(name: str, lower: float, upper: float, side: float) -> str:
    relation = "=" if lower == upper else ">=" if side > 0 else "<="
    return f"{name} {relation} {(lower if side > 0 else upper) + 0.0:.15g}"
