"""Newton's method from a warm start: SQP with the exact Hessian, which begins on the start's active set.

Each QP is solved by changes of that set, on the barrier method's linear system. The method is local. It has a
budget of such solves, and leaves a start that is far off to the others.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.constants import ARMIJO, FEASIBLE, NEARLY_FEASIBLE, PROGRESS, QUADRATIC, SOLVE_SHARE
from solver.ingredients.context import Context, Step, Steps
from solver.linalg.assembly import Sum, has_same_pattern
from solver.linalg.kkt import KKT
from solver.linalg.sparse import Sparse
from solver.linalg.vectors import max_norm
from solver.methods.barrier.functions import Point
from solver.methods.barrier.newton import REACH, Corrected
from solver.methods.barrier.polish import SLIGHT_SHIFT
from solver.methods.barrier.system import PrimalDual
from solver.methods.newton_face import Face
from solver.model.rows import Rows
from solver.presolve.working_model import Model
from solver.stops import Switch

MOST_SOLVES = 30  # on a face. Each costs under half a barrier iteration, of which a cold solve takes some 20.
SHORTEST_STEP = 1 / 16  # below it, the quadratic model is no guide
CHORD = 3e-2  # the relative change of x and y within which a factor serves again
PENALTY = 1.5  # times a row's multiplier: its weight in the merit function


def newton(context: Context) -> Steps:
    method, unit, tol = Newton(context), context.model.unit_of_f, context.tol
    point, y, face = method.first_point(), context.first_y(), method.face
    last = max(face.errors(point, y, unit))
    yield Step(0, "start", 0.0, point.x, point.f)
    while True:
        # The last step needs the Hessian at the solution, whose inertia tells a minimum from a saddle.
        may_be_last = last <= tol or context.model.is_quadratic
        x, new_y = method.solve_qp(point, y, may_be_chord=not may_be_last)
        point, length = method.search(point, y, x, new_y)
        y = new_y if length == 1 else y + length * (new_y - y)
        primal, dual = face.errors(point, y, unit)
        error, solution = max(primal, dual), None
        has_settled = may_be_last and length == 1 and (error <= FEASIBLE or error > QUADRATIC * last)
        if has_settled and primal <= NEARLY_FEASIBLE and dual <= tol:
            solution = context.acceptance.offer(context.answer(point.x, face.signed(y)), method.is_convex)
            if solution is None and not error < PROGRESS * last:
                raise Switch("the verifier refuses its answer")
        yield Step(2, "newton", length, point.x, point.f, error, dual, int(np.count_nonzero(face.sides)))
        if solution is not None:
            return solution
        last = error


class Factored(NamedTuple):
    """Where the factor was made."""

    model: Model
    x: Vector
    y: Vector
    H: Sparse
    face: bytes

    def serves(self, model: Model, x: Vector, y: Vector, face: Face) -> bool:
        return (
            model is self.model
            and face.sides.tobytes() == self.face
            and all(max_norm(a - b) <= CHORD * max_norm(a) for a, b in ((x, self.x), (y, self.y)))
        )


class Systems:
    """What stays from one solve to the next: the patterns, the ordering and the factor's memory."""

    def __init__(self) -> None:
        self.rows: Rows | None = None
        self.sum = Sum()
        self.factored: Factored | None = None
        self._last: tuple[PrimalDual, Sparse, Sparse] | None = None

    def loaded(self, H: Sparse, J: Sparse, context: Context) -> PrimalDual:
        if self._last is None or not all(map(has_same_pattern, (H, J), self._last[1:])):
            self._last = PrimalDual(KKT(H, J, context.clock), H, J), H, J
        else:
            self._last[0].load(H, J)
        return self._last[0]

    def solve(self, rhs: Vector) -> tuple[Vector, float]:
        assert self._last is not None
        return self._last[0].solve(rhs)


class Newton:
    def __init__(self, context: Context) -> None:
        model, self.context, self.region = context.model, context, context.model.region
        self.systems: Systems = context.projector.kept.setdefault("newton", Systems())
        rows = self.systems.rows
        if rows is None or rows.A is not self.region.A or rows.nonlinear is not model.nonlinear:
            rows = self.systems.rows = Rows(self.region.A, model.nonlinear)
        self.rows, self.curved = rows, np.zeros(self.region.m, bool)
        self.curved[rows.curved] = True
        assert context.start is not None
        self.face = Face(self.region, context.first_y(), model.bound_duals_in(context.start))
        self.is_convex = False  # whether the last factor's inertia has shown the Hessian to be so on the face
        self._solves, self._weights, self._no_diagonal = (
            0,
            np.zeros(self.region.m),
            np.zeros(self.region.size),
        )
        self._corrected: Corrected | None = None

    def first_point(self) -> Point:
        if (point := self._evaluated(self.region.clip(self.context.first_x()))) is None:
            raise Switch("the model is not defined at the start")
        return point

    def _evaluated(self, x: Vector) -> Point | None:
        """None unless the values and the first derivatives are finite."""
        f, c = self.context.evaluator.value(x), self.rows.value(x)
        if not math.isfinite(f + c.dot(c)):
            return None
        g, J = self.context.evaluator.gradient(x), self.rows.jacobian(x)
        return Point(x, f, c, g, J) if math.isfinite(g.dot(g) + J.data.dot(J.data)) else None

    def _hessian(self, x: Vector, y: Vector) -> Sparse:
        H = self.context.evaluator.hessian(x)
        if (nonlinear := self.rows.nonlinear) is not None:
            of_rows = nonlinear.function.hessian(x, -y[nonlinear.rows])
            H = self.systems.sum.of(H, of_rows) if H.entries else of_rows
        if not math.isfinite(H.data.dot(H.data)):
            raise Switch("a second derivative is infinite")
        return H

    def solve_qp(self, point: Point, y: Vector, may_be_chord: bool) -> tuple[Vector, Vector]:
        """x and y at the solution of the quadratic model. Its face becomes the present one."""
        self.face.begin_qp()
        if may_be_chord and (found := self._on_last_factor(point, y)) is not None:
            return found
        H, n, reach = self._hessian(point.x, y), self.region.n, REACH * max(max_norm(point.x), 1.0)
        self.systems.factored = None
        system = self.systems.loaded(H, point.J, self.context)
        if self._corrected is None or self._corrected.system is not system:
            self._corrected = Corrected(system, self.curved, n)
        while self._solves < MOST_SOLVES:
            self.context.clock.tick()
            self._solves += 1
            x, held, rhs, present = self.face.system(point, H, y)
            if (solution := self._corrected.solve(self._no_diagonal, present, rhs, reach=reach)) is None:
                raise Switch("its linear system is singular")
            x, new_y, shift = x + solution[:n], held - solution[n:], self._corrected.shift
            if not self.face.improve(point, H, shift, x, new_y):
                self.is_convex = shift <= SLIGHT_SHIFT
                if shift == 0:
                    self.systems.factored = Factored(
                        self.context.model, point.x, y, H, self.face.sides.tobytes()
                    )
                return self.region.clip(x), new_y
        raise Switch("the start is too far from the solution")

    def _on_last_factor(self, point: Point, y: Vector) -> tuple[Vector, Vector] | None:
        """A chord step, which may also be the first of a re-solve. None where the face has to change."""
        last, n = self.systems.factored, self.region.n
        if (
            last is None
            or self._solves >= MOST_SOLVES
            or not last.serves(self.context.model, point.x, y, self.face)
        ):
            return None
        self._solves += 1
        x, held, rhs, _ = self.face.system(point, last.H, y)
        solution, error = self.systems.solve(rhs)
        x, new_y = x + solution[:n], held - solution[n:]
        if not error <= SOLVE_SHARE or self.face.improve(point, last.H, 0.0, x, new_y):
            return None
        return self.region.clip(x), new_y

    def search(self, point: Point, y: Vector, x: Vector, new_y: Vector) -> tuple[Point, float]:
        """Backtrack on the ℓ₁ merit function. Near the solution that may refuse a full step (the Maratos
        effect), so one that lowers the errors is taken too.
        """
        face, unit = self.face, self.context.model.unit_of_f
        self._weights = weights = np.maximum(PENALTY * np.abs(new_y), self._weights / 2)
        d, penalty = x - point.x, face.violation(point, weights)
        slope, length = min(point.g.dot(d) - penalty, 0.0), 1.0
        while length >= SHORTEST_STEP:
            if (trial := self._evaluated(x if length == 1 else point.x + length * d)) is not None:
                if trial.f + face.violation(trial, weights) <= point.f + penalty + ARMIJO * length * slope:
                    return trial, length
                enough = max(PROGRESS * max(face.errors(point, y, unit)), NEARLY_FEASIBLE)
                if length == 1 and max(face.errors(trial, new_y, unit)) <= enough:
                    return trial, length
            length /= 2
        raise Switch("its steps make no progress")
