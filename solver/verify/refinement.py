"""Iterative refinement of an LP's or a convex QP's answer (Gleixner, Steffy and Wolter, 2016).

The model is solved again, centred at the answer and with its errors magnified to 1.
"""

import copy
import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.certificates.data_box import boxes_without
from solver.certificates.rays import find_ray
from solver.checks.residuals import Answer, with_bound_duals
from solver.clock import Clock
from solver.constants import EPSILON, HALF_DIGITS, LAST_DIGITS
from solver.linalg.sparse import Sparse
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.presolve.huge_sides import without_huge_sides
from solver.presolve.working_model import Model
from solver.qp.convex import ConvexSolver, NoSolution, PrimalDual
from solver.qp.projection.projector import Projector
from solver.scaling.equilibration import equilibrate
from solver.stops import EmptyPolyhedron, Stalled, Stop, Unbounded
from solver.verify.backward_error import backward_error
from solver.verify.centred import Centred
from solver.verify.evidence import Evidence, Kind, is_candidate

SMALL, SLIGHT = 1000, 1e6  # with n + m > SMALL, a backward error below SLIGHT is not refined


def refine(centred: Centred, clock: Clock) -> Evidence | None:
    """A point that is better or less violated beyond rounding, or a ray."""
    assert centred.quadratic is not None
    H = centred.quadratic.H
    subproblems = list(_subproblems(centred, H.with_data(centred.sense * H.data)))
    for subproblem, held, weight in subproblems:
        try:
            d, y = _solve(subproblem, (centred.duals * ~held)[centred.n :] * weight, centred, clock)
        except Unbounded as fall:
            return Evidence(Kind.RAY, centred.x, np.inf, certificate=fall.ray)
        except (EmptyPolyhedron, NoSolution, Stalled):
            continue
        y = centred.sense * ((centred.duals * held)[centred.n :] + y / weight)
        if evidence := _judged(centred, d, y, -subproblem.objective.value(d) / weight):
            return evidence
    if centred.is_violated or not subproblems or centred.error.stationarity <= SLIGHT:
        return None
    # The solves may have failed by running along a ray.
    ray = find_ray(centred.problem, centred.x, None, clock, subproblems[0][0])
    return None if ray is None else Evidence(Kind.RAY, centred.x, np.inf, certificate=ray)


def minimize_centred(centred: Centred, H: Sparse, clock: Clock) -> Vector | None:
    """The step to the minimizer of a smooth model's convex quadratic approximation, if that has one."""
    with suppress(Stop, NoSolution):
        for subproblem, held, weight in _subproblems(centred, H):
            return _solve(subproblem, (centred.duals * ~held)[centred.n :] * weight, centred, clock)[0]
    return None


def nearer_point(centred: Centred, clock: Clock) -> Evidence | None:
    """A solution of the data's size, if x is so large that it is less optimal or less feasible than that."""
    problem, far = centred.problem, centred.answer.check
    for reach in boxes_without(problem, centred.x):
        boxed = copy.copy(problem)
        boxed.lo, boxed.hi = np.maximum(problem.lo, -reach), np.minimum(problem.hi, reach)
        model = Model(boxed, True, clock)
        try:
            found = _solver(model, Projector(model.region, clock)).cold(
                model.region, _cost(model), persist=False
            )
        except NoSolution:
            continue
        x, y, _ = model.solution_out(found.x, found.y)
        if not (near := with_bound_duals(problem, x, y, centred.tol).check).residuals.within(centred.tol):
            continue
        if centred.excess[k := centred.excess.argmax()] > LAST_DIGITS * reach:
            return Evidence(Kind.VIOLATION, x, centred.excess[k], centred.error.of_values[k] / EPSILON, y)
        gain, terms = centred.sense * (far.objective - near.objective), abs(near.objective)
        if gain > LAST_DIGITS * terms or not is_candidate(centred.answer, centred.tol):
            return Evidence(Kind.DESCENT, x, gain, terms, y)
    return None


def _cost(model: Model) -> Vector:
    assert isinstance(model.objective, QuadraticForm)
    return model.objective.c


def _solver(model: Model, projector: Projector) -> ConvexSolver:
    assert isinstance(model.objective, QuadraticForm)
    return ConvexSolver(projector.system(model.objective.H), HALF_DIGITS, min(model.unit_of_f, 1.0))


def _subproblems(centred: Centred, H: Sparse) -> Iterator[tuple[Problem, NDArray[np.bool_], float]]:
    """The correction problems: on the face of the firm multipliers and, if x is infeasible, on all of Ω."""
    A, n = centred.J, centred.n
    unit = equilibrate(A, centred.lower, centred.upper, H).unit
    cost, lower, upper, held = centred.on_firm_face(unit)
    # A slope that is only rounding could make a flat ray fall, and so keep the solve from a true descent.
    faces = [(np.where(np.abs(cost) > centred.error.of_slopes, cost, 0.0), lower, upper, held)]
    if centred.is_violated:
        faces.append((centred.g, centred.lower, centred.upper, np.zeros(len(unit), bool)))
    for cost, lower, upper, held in faces:
        size = (np.abs(cost) / unit[:n]).max(initial=0.0)
        weight = 2.0 ** -np.clip(np.rint(np.log2(size)), -200, 200) if size > 0 else 1.0
        f = QuadraticForm(H.with_data(weight * H.data), weight * cost, 0.0)
        if not math.isfinite(f.c.sum() + f.H.data.sum() + A.data.sum()) or np.isnan(lower - upper).any():
            return
        subproblem = Problem(f, A, lower[n:], upper[n:], lower[:n], upper[:n])
        if (relaxed := without_huge_sides(subproblem)) is not subproblem:
            yield relaxed, held, weight
        yield subproblem, held, weight


def _solve(subproblem: Problem, y: Vector, centred: Centred, clock: Clock) -> tuple[Vector, Vector]:
    """The step and its multipliers: by the active set method from d = 0, or else by interior iterations."""
    model = Model(subproblem, True, clock)
    cost, region, projector = _cost(model), model.region, Projector(model.region, clock)
    projector.known_feasible = not centred.is_violated

    def examine(iterate: PrimalDual, diverges: bool) -> None:
        projector.examine(iterate, diverges)
        if (
            not centred.is_violated
            and (ray := find_ray(centred.problem, centred.x, None, clock, subproblem)) is not None
        ):
            raise Unbounded(centred.x, ray=ray)

    solver = _solver(model, projector)
    guess = PrimalDual(model.point_in(subproblem.x0), model.duals_in(y), None)
    persist = max(centred.error[:3]) > SLIGHT and (
        region.size <= SMALL or not is_candidate(centred.answer, centred.tol)
    )
    found = solver.warm(region, cost, guess) or solver.cold(region, cost, examine, persist)
    return model.solution_out(found.x, found.y)[:2]


def less_violated(centred: Centred, x: Vector, y: Vector) -> Evidence | None:
    left = backward_error(centred.problem, with_bound_duals(centred.problem, x, y, centred.tol)).violation
    is_removed = left <= max(centred.error.violation / 2, 1.0)
    return Evidence(Kind.VIOLATION, x, *centred.worst_violation(), y) if is_removed else None


def _judged(centred: Centred, d: Vector, y: Vector, gain: float) -> Evidence | None:
    problem, x = centred.problem, centred.point(d)
    if centred.is_violated:
        return less_violated(centred, x, y)
    # The gain's error: from the rounding of the reduced costs along d, and of the rows' activities.
    rounding = centred.error.of_slopes.dot(np.abs(d)) + LAST_DIGITS * np.abs(y).dot(centred.J.absolute_dot(d))
    rounding += np.abs(centred.r).dot(np.minimum(np.abs(d), centred.least_step))
    # If the fixed constraints are linearly dependent, the old multipliers may be the better ones.
    answer = min(
        (with_bound_duals(problem, x, duals, centred.tol) for duals in (y, centred.answer.y)), key=_worst
    )
    is_better = gain > rounding or _worst(answer) <= centred.tol < _worst(centred.answer)
    if not is_better or Centred(problem, answer, backward_error(problem, answer), centred.tol).is_violated:
        return None
    terms = min(np.abs(centred.g * centred.x).dot(d != 0), abs(centred.answer.check.objective))
    return Evidence(Kind.DESCENT, x, gain, terms, answer.y)


def _worst(answer: Answer) -> float:
    return max(answer.check.residuals)
