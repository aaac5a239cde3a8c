"""A small set of rows and bounds that cannot hold together.

Gleeson and Ryan (1990): the irreducible sets are the supports of the vertices of the alternative polyhedron,
whose points are the Farkas certificates. An LP with a generic cost ends on such a vertex.
"""

import copy
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from solver.arrays import Vector
from solver.checks.certificates import NOISE, proves_infeasible
from solver.linalg.lanczos import generic_vector
from solver.linalg.sparse import Sparse
from solver.model.polyhedron import Polyhedron
from solver.model.problem import Problem
from solver.projection.least_violation import solve_linear
from solver.proofs.farkas import linear_region, verified_farkas
from solver.watch import OutOfTime, Watch

TIE_BREAKING = 0.2  # how far the costs are spread, so that one vertex alone is optimal


class Conflict(NamedTuple):
    certificate: Vector
    constraints: tuple[str, ...]


def find_conflict(problem: Problem, certificate: Vector, watch: Watch) -> Conflict:
    """Thin a verified certificate out, by one LP that has a variable for each side that it rests on.

    If that fails, or the time limit or an interrupt ends it, the certificate stays as it is.
    """
    sides = _support(problem, certificate)
    if np.count_nonzero(certificate) > 1:
        with suppress(OutOfTime, KeyboardInterrupt):
            region = linear_region(problem)
            vertex = verified_farkas(problem, region, _cheapest_certificate(region, sides, watch))
            if vertex is not None:
                certificate, sides = vertex, _support(problem, vertex)
    return Conflict(certificate, _describe(problem, sides))


def _support(problem: Problem, y: Vector) -> Vector:
    """The sides that a certificate rests on, of bounds and then of rows: +1 is the lower, −1 the upper."""
    A = Sparse.of(problem.A)
    z, terms = -A.tdot(y), A.with_data(np.abs(A.data)).tdot(np.abs(y))
    bounds = np.where(np.isfinite(np.where(z > 0, problem.lo, problem.hi)), np.sign(z), 0.0)
    needed = np.abs(z) > NOISE * terms
    without_rest = copy.copy(problem)
    without_rest.lo, without_rest.hi = (
        np.where(needed, problem.lo, -np.inf),
        np.where(needed, problem.hi, np.inf),
    )
    return np.r_[bounds * needed if proves_infeasible(without_rest, y) else bounds, np.sign(y)]


def _cheapest_certificate(region: Polyhedron, sides: Vector, watch: Watch) -> Vector:
    """The rows' part of min wᵀu with u ≥ 0, Σ uₖ · normalₖ = 0 and Σ uₖ · sideₖ = 1, over the given sides."""
    n, used = region.n, np.flatnonzero(sides)
    levels = np.where(sides > 0, region.lower, region.upper)[used]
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
    multipliers[used] = solve_linear(alternative, 1 + TIE_BREAKING * generic_vector(len(used)), watch).x
    return (sides * multipliers)[n:]


def _describe(problem: Problem, sides: Vector) -> tuple[str, ...]:
    n, rows = problem.n, [f"row {name}" for name in problem.row_names]
    return tuple(
        _inequality(names[k], lower[k], upper[k], signs[k])
        for names, lower, upper, signs in (
            (rows, problem.bl, problem.bu, sides[n:]),
            (problem.variable_names, problem.lo, problem.hi, sides[:n]),
        )
        for k in np.flatnonzero(signs)
    )


def _inequality(name: str, lower: float, upper: float, side: float) -> str:
    relation = "=" if lower == upper else ">=" if side > 0 else "<="
    return f"{name} {relation} {(lower if side > 0 else upper) + 0.0:.15g}"
