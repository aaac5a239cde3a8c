"""Iterative refinement of an LP's or a convex QP's answer (Gleixner, Steffy and Wolter, 2016).

The model is solved again, centred at the answer and with its errors magnified to 1.
"""

from collections.abc import Iterator

import numpy as np

from solver.arrays import Vector
from solver.checks.optimality import Answer, check
from solver.interior_landing.metric import Landing, MetricProjector, NoProjection
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.presolve.model import Model
from solver.presolve.scaling import equilibrate
from solver.projection.projector import Projector
from solver.proofs.rays import find_ray
from solver.stops import EmptyPolyhedron, Stalled, Unbounded
from solver.verify.backward_error import backward_error
from solver.verify.centred import Centred
from solver.verify.evidence import Evidence, Kind
from solver.watch import Watch

ACCURACY = 1e-8  # of the magnified model's dual residual


def refine(centred: Centred, watch: Watch) -> Evidence | None:
    """A point that is better or less violated beyond rounding, or a ray."""
    for subproblem, held, weight in _subproblems(centred):
        try:
            d, y = _solve(subproblem, (centred.duals * ~held)[centred.n :] * weight, centred, watch)
        except Unbounded as fall:
            return Evidence(Kind.RAY, centred.x, certificate=fall.ray)
        except (EmptyPolyhedron, NoProjection, Stalled):
            continue
        y = centred.sense * ((centred.duals * held)[centred.n :] + y / weight)
        return _judged(centred, d, y, -subproblem.objective.value(d) / weight)
    return None


def _subproblems(centred: Centred) -> Iterator[tuple[Problem, Vector, float]]:
    """On the face of the firm multipliers, which may be the wrong one if x is not feasible."""
    assert centred.quadratic is not None
    A, H, n = centred.J, centred.quadratic.H, centred.n
    unit = equilibrate(A, centred.lower, centred.upper, H).unit
    faces = [centred.on_firm_face(unit)]
    if centred.is_violated:
        faces.append((centred.g, centred.lower, centred.upper, np.zeros(len(unit), bool)))
    for cost, lower, upper, held in faces:
        size = (np.abs(cost) / unit[:n]).max(initial=0.0)
        weight = 2.0 ** -np.clip(np.rint(np.log2(size)), -200, 200) if size > 0 else 1.0
        f = QuadraticForm(H.with_data(centred.sense * weight * H.data), weight * cost, 0.0)
        yield Problem(f, A, lower[n:], upper[n:], lower[:n], upper[:n]), held, weight


def _solve(subproblem: Problem, y: Vector, centred: Centred, watch: Watch) -> tuple[Vector, Vector]:
    """The step and its multipliers: by the active set method from d = 0, or else by interior iterations."""
    model = Model(subproblem, True, watch)
    f, region, projector = model.objective, model.region, Projector(model.region, watch)
    assert isinstance(f, QuadraticForm)
    projector.known_feasible = not centred.is_violated

    def examine(iterate: Landing, diverges: bool) -> None:
        projector.examine(iterate, diverges)
        if not centred.is_violated and (ray := find_ray(centred.problem, centred.x, None, watch, subproblem)) is not None:
            raise Unbounded(centred.x, ray=ray)

    solver = MetricProjector(projector.system(f.H), ACCURACY, min(model.unit_of_f, 1.0))
    guess = Landing(model.point_in(subproblem.x0), model.duals_in(y), None)
    found = solver.warm(region, f.c, guess) or solver.cold(region, f.c, examine)
    return model.solution_out(found.x, found.y)[:2]


def _judged(centred: Centred, d: Vector, y: Vector, gain: float) -> Evidence | None:
    problem, x = centred.problem, centred.point(d)
    if centred.is_violated:
        left = backward_error(problem, with_bound_duals(problem, x, y, centred.tol)).violation
        is_removed = left <= max(centred.error.violation / 2, 1.0)
        return Evidence(Kind.VIOLATION, x, centred.excess.max(), y) if is_removed else None
    return Evidence(Kind.DESCENT, x, gain, y) if gain > centred.error.of_slopes.dot(np.abs(d)) else None


def with_bound_duals(problem: Problem, x: Vector, y: Vector, tol: float) -> Answer:
    """An LP's or a QP's answer, in which the active bounds take up the reduced costs that suit them."""
    reduced = problem.objective.gradient(x) - problem.matrix.tdot(y)
    z = np.where(x == np.where((reduced > 0) != problem.maximize, problem.lo, problem.hi), reduced, 0.0)
    return Answer(x, y, z, check(problem, x, y, z, tol))
