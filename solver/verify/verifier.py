"""An answer is optimal if its three residuals are within the tolerance, and an attempt to refute it fails."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.certificates.data_box import is_beyond_data
from solver.certificates.farkas import find_farkas
from solver.certificates.last_digits import is_rounding
from solver.certificates.rays import find_hidden_ray
from solver.checks.farkas import shortfall
from solver.checks.residuals import Answer
from solver.clock import Clock
from solver.constants import NEAR_SIDE
from solver.model.convexity import is_convex
from solver.model.problem import Problem, has_kinks, is_qp
from solver.presolve.huge_sides import without_huge_sides
from solver.qp.work import costly_flops
from solver.verify.allowances import is_on_sides
from solver.verify.backward_error import BackwardError, backward_error
from solver.verify.centred import Centred
from solver.verify.descent import Search, has_settled
from solver.verify.directions import Direction, Directions
from solver.verify.evidence import Evidence, Kind, is_candidate
from solver.verify.own_units import own_units
from solver.verify.refinement import SLIGHT, SMALL, less_violated, nearer_point, refine
from solver.verify.thresholds import CONFLICTING


def is_optimal(problem: Problem, answer: Answer, tol: float, clock: Clock) -> bool:
    return is_candidate(answer, tol) and refute(problem, answer, tol, clock, bool(is_convex(problem))) is None


def optimal_message(problem: Problem, answer: Answer, convex: bool, curvature_checked: bool) -> str:
    extreme = "maximum" if problem.maximize else "minimum"
    inexact = "" if is_on_face(problem, answer) else ", but not on an exact face"
    if convex:
        return f"a global {extreme} of a convex model{inexact}"
    curvature = "was checked on its face" if curvature_checked else "was not checked"
    return f"a stationary point{inexact}, which need not be the global {extreme}; the curvature {curvature}"


def is_on_face(problem: Problem, answer: Answer) -> bool:
    """Whether each variable with a dual equals its bound, and each row with one is at its side."""
    x, y, z, measured = answer
    assert measured.balance is not None
    sense, values, terms = (
        -1 if problem.maximize else 1,
        measured.row_activities,
        measured.balance.jacobian.absolute_dot(x),
    )
    return is_on_sides(x, z, problem.lo, problem.hi, sense, x, 0.0) and is_on_sides(
        values, y, problem.bl, problem.bu, sense, terms, NEAR_SIDE
    )


def refute(
    problem: Problem, answer: Answer, tol: float, clock: Clock, convex: bool, second_order: bool = True
) -> Evidence | None:
    """Evidence that the answer is not optimal, or None.

    A caller that has just found no negative curvature at the answer may turn `second_order` off.
    """
    evidence = _search(problem, answer, tol, clock, convex, second_order)
    if evidence is not None or (units := own_units(problem, answer)) is None:
        return evidence
    scaled = units.problem_in(problem)
    evidence = _search(scaled, units.answer_in(scaled, answer, tol), tol, clock, convex, second_order)
    if evidence is None or not (evidence.is_better_point or evidence.kind == Kind.RAY):
        return None  # a conflict is judged only as written, where the typed digits show rounded data
    return units.evidence_out(evidence, answer)


def _search(
    problem: Problem, answer: Answer, tol: float, clock: Clock, convex: bool, second_order: bool
) -> Evidence | None:
    error = backward_error(problem, answer)
    is_exact = max(error[:3]) <= 1
    if convex and is_qp(problem):
        if is_exact and error.off_side <= tol and not error.may_hide_ray:
            return None
        with np.errstate(all="ignore"):
            return _within_budget(Centred(problem, answer, error, tol), clock)
    no_slope = None if convex else _without_slope(problem, answer, error)
    second_order = second_order and not convex
    if is_exact and not second_order and no_slope is None:
        return None
    centred = Centred(problem, answer, error, tol)
    if error.violation > 1 and (conflict := _conflict(centred, clock)[1]):
        return conflict
    if centred.is_violated:
        return _less_violated(centred, Directions(centred, clock))
    is_settled = is_exact or has_settled(centred)
    if is_settled and not second_order and no_slope is None:
        return None
    search = Search(centred, directions := Directions(centred, clock))
    return (
        (None if is_settled else _better(search, directions.descents(), Kind.DESCENT))
        or (_better(search, directions.curvatures(), Kind.SADDLE) if second_order else None)
        or (None if no_slope is None else _better(search, directions.sides(no_slope), Kind.SADDLE))
    )


def _without_slope(problem: Problem, answer: Answer, error: BackwardError) -> NDArray[np.bool_] | None:
    """The variables whose slope is zero or undefined, and whose curvature may be 0 too. Or None."""
    if has_kinks(problem):
        return problem.lo < problem.hi
    if error.of_slopes.all() or not (vanishes := (error.of_slopes == 0) & (problem.lo < problem.hi)).any():
        return None
    in_doubt = problem.objective.beyond_quadratic()
    if problem.nonlinear is not None and answer.check.balance is not None:
        J = answer.check.balance.jacobian  # use its pattern: an entry that is 0 here may not be nearby
        in_doubt = in_doubt | (J.with_data(np.ones(J.entries)).tdot(np.abs(answer.y)) > 0)
    return vanishes & in_doubt if (vanishes & in_doubt).any() else None


def _better(search: Search, directions: Iterable[Direction], kind: Kind) -> Evidence | None:
    trial = next(filter(None, map(search.along, directions)), None)
    return None if trial is None else Evidence(kind, trial.x, trial.gain, trial.terms)


def _less_violated(centred: Centred, directions: Directions) -> Evidence | None:
    """A nearby feasible point. If there is none, only a violated nonlinear row refutes the answer."""
    violated, rows = centred.excess > centred.allowed, centred.problem.nonlinear
    if (found := directions.feasible.near(np.zeros(centred.n))) is not None:
        return Evidence(Kind.VIOLATION, found[0], *centred.worst_violation())
    is_nonlinear = rows is not None and violated[centred.n + rows.rows].any()
    return Evidence(Kind.LASTING_VIOLATION, centred.x, *centred.worst_violation()) if is_nonlinear else None


def _within_budget(centred: Centred, clock: Clock) -> Evidence | None:
    """A model whose factor is costly is solved again only if its residuals could hide a wrong answer."""
    assert centred.quadratic is not None
    problem, clock = centred.problem, clock.apart()
    if is_trusted := problem.n + problem.m > SMALL and _hides_nothing(centred):
        clock.most_flops = costly_flops(problem.matrix, centred.quadratic.H)
    try:
        return _against_qp(centred, clock)
    except MemoryError:
        return None if is_trusted else Evidence(Kind.LARGE_RESIDUALS, centred.x)


def _hides_nothing(centred: Centred) -> bool:
    """Whether the residuals are within the tolerance without the help of a far origin or a heavy term."""
    error, tol, J = centred.error, centred.tol, centred.J
    terms = np.abs(centred.g) + J.absolute_tdot(centred.answer.y)
    usual = np.median(terms[terms > 0]) if terms.any() else 0.0
    rows_hold = error.off_side <= tol or max(error.violation, error.slackness) <= CONFLICTING
    return (
        rows_hold
        and not error.may_hide_ray
        and bool((np.abs(centred.r) <= tol * (terms + usual) + error.of_slopes).all())
    )


def _against_qp(centred: Centred, clock: Clock) -> Evidence | None:
    problem, error = centred.problem, centred.error
    is_far_out = error.off_side > centred.tol or not is_candidate(centred.answer, centred.tol)
    is_far_out = is_far_out and is_beyond_data(problem, centred.x)
    nearest, conflict = _conflict(centred, clock, is_far_out)
    if conflict is not None:
        return conflict
    if error.may_hide_ray and (found := find_hidden_ray(problem, clock)) is not None:
        return Evidence(Kind.RAY, found[0], np.inf, certificate=found[1])
    if (is_far_out or (error.may_hide_ray and is_beyond_data(problem, centred.x))) and (
        evidence := nearer_point(centred, clock)
    ):
        return evidence
    is_large = problem.n + problem.m > SMALL
    if centred.is_violated and not (is_large and error.violation <= SLIGHT and error.off_side <= centred.tol):
        return refine(centred, clock) or less_violated(centred, nearest, centred.answer.y)
    if error.stationarity <= (SLIGHT if is_large else 1) and not centred.has_gap:
        return None
    return None if is_large and has_settled(centred) else refine(centred, clock)


def _conflict(centred: Centred, clock: Clock, is_far_out: bool = False) -> tuple[Vector, Evidence | None]:
    """The point of least violation, and a certificate if the linear rows conflict beyond rounding."""
    if not (centred.may_conflict or is_far_out):
        return centred.x, None
    problem, is_plain = centred.problem, centred.may_conflict and centred.error.violation > CONFLICTING
    x, y = find_farkas(without_huge_sides(problem), clock, near=centred.x if is_plain else None)
    if y is None or is_rounding(problem, y):
        return x, None
    return x, Evidence(Kind.FARKAS, x, shortfall(problem, y)[0], certificate=y)
