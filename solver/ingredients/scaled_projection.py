"""Gradient projection in the metric H + ρI, which finds the optimal face of a convex QP in one step."""

from solver.ingredients.context import Context
from solver.ingredients.gradient_projection import GradientProjection, backtrack
from solver.ingredients.hessian import SHIFT_DECAY, FaceHessian
from solver.ingredients.inertia import FIRST_SHIFT, SHIFT_GROWTH
from solver.ingredients.search import Move, Search
from solver.linalg.kkt import KKT
from solver.model.objective import QuadraticForm
from solver.qp.convex import ConvexSolver, PrimalDual

ACCURACY = 0.5  # of the projection's dual residual, as a share of the tolerance
RHO = 1e-6  # the least, relative to the size of H, where f is not a convex quadratic
LEAST_SHARE = 1e-3  # after a step of length s < 1, ρ grows by 1 / max(s, LEAST_SHARE)


def convex_solver(context: Context, kkt: KKT, constant: float = 0.0) -> ConvexSolver:
    f, unit = context.model.objective, min(context.model.unit_of_f, 1.0)
    constant += f.constant if isinstance(f, QuadraticForm) else 0.0
    return ConvexSolver(kkt, ACCURACY * context.tol, unit, constant)


class ScaledProjection:
    def __init__(self, search: Search, hessian: FaceHessian, scaled: bool) -> None:
        """Unless `scaled`, `step` uses the Euclidean metric."""
        self.search, self.hessian, self.scaled = search, hessian, scaled
        self.euclidean = GradientProjection(search)
        self._rho = RHO
        self._projector: ConvexSolver | None = None

    @property
    def projector(self) -> ConvexSolver:
        if self._projector is None or self._projector.kkt is not self.hessian.kkt:
            self._projector = convex_solver(self.search.context, self.hessian.kkt)
        return self._projector

    def step(self) -> Move | None:
        """Search towards the minimizer of f's convex model."""
        search, hessian, (x, f, g, face) = self.search, self.hessian, self.search.point
        if not self.scaled:
            return self.euclidean.step()
        H = hessian.matrix()
        hessian.kkt.set_hessian(H, self._rho, weighted=True)
        while not hessian.kkt.hessian_is_semidefinite():
            search.context.clock.tick()
            if self._rho > 1 / RHO:
                return self.euclidean.step()
            self._rho = max(SHIFT_GROWTH * self._rho, FIRST_SHIFT)
            hessian.kkt.set_hessian(H, self._rho, weighted=True)
        hessian.kkt.set_hessian(H, 2 * self._rho, weighted=True)
        cost = g - hessian.kkt.adopt_metric(x)
        if (target := self.projector.solve(search.region, cost, PrimalDual(x, search.duals, face))) is None:
            return self.euclidean.step()
        found = backtrack(search, target.x, f)
        # As in Levenberg and Marquardt's method, ρ follows how far the model could be trusted.
        share = 0.0 if found is None else found[1]
        if share == 1:
            self._rho = max(self._rho / SHIFT_DECAY**2, RHO)
        else:
            self._rho = min(self._rho / max(share, LEAST_SHARE), 1.0)
        if found is None or not (found[0].x != x).any():
            return self.euclidean.step()
        return Move(found[0], "scaled", found[1], target.y)
