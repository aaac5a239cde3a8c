"""Gradient projection in the metric H + ρI, which finds the optimal face of a convex QP in one step."""

from collections.abc import Callable

import numpy as np

from solver.interior_landing.metric import Landing, MetricProjector, NoProjection
from solver.proofs.rays import find_ray
from solver.run.books import Answer
from solver.steps.gradient_projection import GradientProjection, backtrack
from solver.steps.hessian import FIRST_SHIFT, SHIFT_DECAY, SHIFT_GROWTH, FaceHessian
from solver.steps.search import Move, Search
from solver.steps.start import given_start
from solver.stops import Stalled, Unbounded

ACCURACY = 0.5  # of the projection's dual residual, as a share of the tolerance
RHO = 1e-6  # the least, relative to the size of H, where f is not a convex quadratic
LEAST_SHARE = 1e-3  # of the step, by whose inverse ρ grows at the most


class ScaledProjection:
    def __init__(self, search: Search, hessian: FaceHessian, scaled: bool) -> None:
        """Unless `scaled`, `step` keeps to the Euclidean metric."""
        self.search, self.hessian, self.scaled = search, hessian, scaled
        self.euclidean = GradientProjection(search)
        self._rho = RHO
        self._projector: MetricProjector | None = None

    @property
    def projector(self) -> MetricProjector:
        if self._projector is None or self._projector.kkt is not self.hessian.kkt:
            tol, f = ACCURACY * self.search.run.options.tol, self.search.quadratic
            unit = min(self.search.run.model.unit_of_f, 1.0)
            self._projector = MetricProjector(self.hessian.kkt, tol, unit, 0.0 if f is None else f.constant)
        return self._projector

    def minimize_quadratic(self, accepts: Callable[[Landing], bool]) -> Landing:
        """The step for a convex quadratic. It needs no ρ, so it does not depend on x, feasible or not."""
        search, run, f = self.search, self.search.run, self.search.quadratic
        assert f is not None
        run.best, near = self._progress, None
        if run.start is not None:
            guess = Landing(given_start(search), search.multipliers, None)
            if landing := self.projector.warm(search.region, f.c, guess, accepts=accepts):
                return landing
            near = None if run.start.row_duals is None else guess
        try:
            return self.projector.cold(search.region, f.c, self._examine, accepts=accepts, near=near)
        except NoProjection as failure:
            if run.model.record is not None:  # only the whole model's interior iterate can be an answer
                raise Stalled("the landing failed") from None
            inside = run.answer(search.region.clip(failure.nearest.x), failure.nearest.y, interior=True)
            if run.accepts(inside):
                return failure.nearest
            x = search.projector.project(failure.nearest.x).x
            return failure.nearest._replace(x=x)

    def _examine(self, iterate: Landing, diverges: bool) -> None:
        """The interior iterations are in trouble: raise if the polyhedron is empty or f unbounded."""
        search, run = self.search, self.search.run
        search.projector.examine(iterate, diverges)
        x = search.projector.project(given_start(search)).x
        if (ray := find_ray(run.problem, run.model.point_out(x), None, run.watch)) is not None:
            raise Unbounded(x, ray=ray)

    def _progress(self) -> Answer | None:
        """The interior iterate, for a solve that is cut short."""
        run, region, interior = self.search.run, self.search.region, self.projector.interior
        if interior is None or not np.isfinite((estimate := interior.estimate())[0]).all():
            return None
        x = region.clip(estimate[0])
        answer = run.unevaluated(run.model.point_out(x))
        return run.answer(x, estimate[1]) if answer.check.residuals.primal <= run.options.tol else answer

    def step(self) -> Move | None:
        """Search towards the minimizer of f's convex model."""
        search, hessian, (x, f, g, face) = self.search, self.hessian, self.search.point
        if not self.scaled:
            return self.euclidean.step()
        H = hessian.matrix()
        hessian.kkt.set_hessian(H, self._rho, weighted=True)
        while not hessian.kkt.hessian_is_semidefinite():
            self._rho = max(SHIFT_GROWTH * self._rho, FIRST_SHIFT)
            hessian.kkt.set_hessian(H, self._rho, weighted=True)
        hessian.kkt.set_hessian(H, 2 * self._rho, weighted=True)
        cost = g - hessian.kkt.adopt_metric(x)
        try:
            landing = self.projector.warm(search.region, cost, Landing(x, search.duals, face))
            landing = landing or self.projector.cold(search.region, cost, persist=False)
        except NoProjection:
            return self.euclidean.step()
        found = backtrack(search, landing.x, f)
        # As in Levenberg and Marquardt's method, ρ follows how far the model could be trusted.
        share = 0.0 if found is None else found[1]
        if share == 1:
            self._rho = max(self._rho / SHIFT_DECAY**2, RHO)
        else:
            self._rho = min(self._rho / max(share, LEAST_SHARE), 1.0)
        if found is None or not (found[0].x != x).any():
            return self.euclidean.step()
        return Move(found[0], "scaled", found[1], landing.y)
