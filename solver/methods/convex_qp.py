"""An LP or a convex QP: the interior point method finds the optimal face, and the polish ends on it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from solver.arrays import Vector
from solver.certificates.rays import find_ray
from solver.checks.residuals import Answer, with_bound_duals
from solver.ingredients.acceptance import Solution
from solver.ingredients.context import Context, Step, Steps, unevaluated
from solver.ingredients.scaled_projection import convex_solver
from solver.lazy import load
from solver.model.objective import QuadraticForm
from solver.presolve.working_model import Model
from solver.qp.convex import ConvexSolver, NoSolution, PrimalDual
from solver.qp.progress import Progress
from solver.qp.projection.projector import Projector
from solver.qp.work import interior_work
from solver.result import Start
from solver.stops import Stalled, Switch, Unbounded

PIVOTING_SHARE = 0.4  # of the time of a cold solve
PIVOTING_UNIT = 4.0  # the nanoseconds that a unit of its work takes


def polish(context: Context) -> Steps:
    """The active set method alone, from a warm start."""
    qp = ConvexQP(context)
    yield qp.start()
    if (found := qp.solver.warm(qp.region, qp.cost, qp.guess, accepts=qp.accepts)) is None:
        raise Switch("the start is too far from the optimal face")
    return (yield from qp.finish(found))


def pivoting(context: Context) -> Steps:
    """From a warm start, on the basis that the last such solve has left, if there was one."""
    qp, start = ConvexQP(context), context.start
    assert start is not None
    yield qp.start()
    if (found := pivot(context.model, context.projector, start, qp.describe_pivot, qp.guess)) is None:
        raise Switch("the start is too far from the optimal face")
    if not qp.accepts(found):
        context.projector.forget_basis()
        raise Switch("the verifier refuses its answer")
    return (yield from qp.finish(found))


def pivot(
    model: Model, projector: Projector, start: Start, describe: Any, guess: PrimalDual | None = None
) -> PrimalDual | None:
    """On a working model without presolve. `guess` is the start in its units."""
    region, f = model.region, model.objective
    assert isinstance(f, QuadraticForm) and start.row_duals is not None
    x, y, _ = guess or (model.point_in(start.x), model.duals_in(start.row_duals), None)
    if "pivoting" not in projector.kept:
        projector.kept["pivoting"] = load("solver.simplex.pivoting").Pivoting(f.H, region.A, projector.clock)
    cold = projector.cold_work or interior_work(region.size, region.A.entries + f.H.entries)
    budget = PIVOTING_SHARE * cold / PIVOTING_UNIT
    found = projector.kept["pivoting"].solve(region, f.c, x, y, model.bound_duals_in(start), budget, describe)
    return None if found is None else PrimalDual(*found)


def interior_point(context: Context) -> Steps:
    qp = ConvexQP(context)
    yield qp.start()
    near = None if context.start is None or context.start.row_duals is None else qp.guess
    try:
        found = qp.solver.cold(qp.region, qp.cost, qp.examine, accepts=qp.accepts, near=near)
    except NoSolution as failure:
        found = failure.nearest._replace(x=qp.region.clip(failure.nearest.x))
        # Postsolve takes a point on a face, so only the whole model's interior iterate can be an answer.
        qp.accepts(found, interior=context.model.postsolve is None)
    return (yield from qp.finish(found))


def refinement(context: Context) -> Steps:
    """The model is solved again, centred at the start."""
    problem, start = context.problem, context.start
    assert start is not None and start.row_duals is not None
    answer = with_bound_duals(problem, start.x, start.row_duals, context.tol)
    yield Step(0, "start", 0.0, context.first_x(), best=lambda: answer)
    if (solution := context.acceptance.refined(answer)) is None:
        raise Stalled("the residuals stay above the tolerance")
    return solution


class ConvexQP:
    def __init__(self, context: Context) -> None:
        f = context.model.objective
        assert isinstance(f, QuadraticForm)
        self.context, self.region, self.f, self.cost = context, context.model.region, f, f.c
        # The point to report if the solve is cut short.
        self.estimate: Callable[[], PrimalDual | None] = self._interior_iterate
        self.guess = PrimalDual(context.first_x(), context.first_y(), None)
        self._solution: Solution | None = None
        self._solver: ConvexSolver | None = None

    @property
    def solver(self) -> ConvexSolver:
        """It is made on first use, since that orders the system."""
        if self._solver is None:
            self._solver = convex_solver(self.context, self.context.projector.quadratic_system(self.f.H)[0])
        return self._solver

    @property
    def is_solved(self) -> bool:
        return self._solution is not None

    def start(self) -> Step:
        return Step(0, "start", 0.0, self.guess.x, best=self._best_so_far)

    def describe_pivot(self, x: Vector, primal: float, dual: float, *step: Any) -> Progress:
        return Progress("pivot", self.region, self.cost, self.f.value(x), primal, dual, 0.0, *step)

    def accepts(self, found: PrimalDual, interior: bool = False) -> bool:
        self._solution = self.context.acceptance.offer(self.context.answer(found.x, found.y, interior))
        return self._solution is not None

    def examine(self, iterate: PrimalDual, diverges: bool) -> None:
        """The interior iterations are in trouble: raise if the polyhedron is empty or f unbounded."""
        model, projector = self.context.model, self.context.projector
        projector.examine(iterate, diverges)
        x = projector.project(self.guess.x).x
        if (ray := find_ray(model.problem, model.point_out(x), None, self.context.clock)) is not None:
            raise Unbounded(x, ray=ray)

    def finish(self, found: PrimalDual) -> Steps:
        """It all counts as one iteration, a projection in the metric of the Hessian."""
        solution, context = self._solution, self.context
        context.evaluator.count_solved_qp()
        if solution is None:
            yield self.start()._replace(best=lambda: context.answer(found.x, found.y))
            raise Stalled("it does not reach the optimal face")
        answer, face = (
            solution.answer,
            self.region.locate(found.x)[0] if found.face is None else found.face,
        )
        f, error, active = (
            context.model.weight * answer.check.objective,
            answer.check.residuals.dual,
            np.count_nonzero(face),
        )
        yield Step(1, "scaled", 1.0, found.x, f, error, active=int(active), best=lambda: answer)
        return solution

    def _interior_iterate(self) -> PrimalDual | None:
        interior = None if self._solver is None else self._solver.interior
        return None if interior is None else PrimalDual(*interior.estimate())

    def _best_so_far(self) -> Answer | None:
        if (estimate := self.estimate()) is None or not np.isfinite(estimate.x).all():
            return None
        context, x = self.context, self.region.clip(estimate.x)
        answer = unevaluated(context.problem, context.model.point_out(x))
        return context.answer(x, estimate.y) if answer.check.residuals.primal <= context.tol else answer
