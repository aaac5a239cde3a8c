"""The model that a method works on: a minimization, reduced and scaled, with the way back to the user's."""

import numpy as np

from solver.arrays import Vector
from solver.linalg.sparse import Sparse
from solver.model.objective import Objective, QuadraticForm
from solver.model.polyhedron import Polyhedron
from solver.model.problem import Problem
from solver.presolve.record import Record
from solver.presolve.reductions import Contradiction, Presolver
from solver.presolve.scaling import equilibrate, scale_hessian


class Model:
    """A quadratic's variables are reduced and scaled. Any other objective sees the user's own variables."""

    def __init__(self, problem: Problem, presolve: bool) -> None:
        self.written = Polyhedron(
            Sparse.of(problem.A),
            np.concatenate((problem.lo, problem.bl)),
            np.concatenate((problem.hi, problem.bu)),
        )
        self.sense = -1.0 if problem.maximize else 1.0
        self.minimized = _negated(problem.objective) if problem.maximize else problem.objective
        self.record: Record | None = None
        self.objective, self.region = self.minimized, self.written
        if problem.nonlinear is None:
            if presolve:
                self._reduce()
            self._scale()

    def _reduce(self) -> None:
        f, region = self.objective, self.region
        H, c = (f.H, f.c) if isinstance(f, QuadraticForm) else (None, None)
        presolver = Presolver(region.A, region.lower, region.upper, H, c)
        try:
            if not presolver.run():
                return
        except Contradiction:
            return
        self.record, A, lower, upper, H, c, constant = presolver.reduced()
        self.region = Polyhedron(A, lower, upper)
        if isinstance(f, QuadraticForm) and H is not None:
            self.objective = QuadraticForm(H, c, f.constant + constant)

    def _scale(self) -> None:
        f, region = self.objective, self.region
        if region.m > 0:
            H = f.H if isinstance(f, QuadraticForm) else None
            self.region = equilibrate(region.A, region.lower, region.upper, H)
            if isinstance(f, QuadraticForm):
                unit = self.region.unit
                self.objective = QuadraticForm(scale_hessian(f.H, unit), f.c / unit[: region.n], f.constant)

    def refresh(self, problem: Problem) -> None:
        """Take the problem's present costs and bounds, in place. It is for a model without presolve."""
        lower = np.concatenate((problem.lo, problem.bl), out=self.written.lower)
        upper = np.concatenate((problem.hi, problem.bu), out=self.written.upper)
        np.multiply(lower, self.region.unit, out=self.region.lower)
        np.multiply(upper, self.region.unit, out=self.region.upper)
        written, minimized, working = problem.objective, self.minimized, self.objective
        if isinstance(written, QuadraticForm):
            assert isinstance(minimized, QuadraticForm) and isinstance(working, QuadraticForm)
            minimized.c = self.sense * written.c
            working.c = minimized.c / self.region.unit[: self.region.n]

    def point_in(self, x: Vector) -> Vector:
        """The user's x in the working variables."""
        return (x if self.record is None else x[self.record.kept_columns]) * self.region.unit[: self.region.n]

    def duals_in(self, y: Vector) -> Vector:
        """The user's row duals as multipliers of the working rows."""
        kept = y if self.record is None else y[self.record.kept_rows]
        return self.sense * kept / self.region.unit[self.region.n :]

    def point_out(self, x: Vector) -> Vector:
        x = x / self.region.unit[: self.region.n]
        return x if self.record is None else self.record.restore(x, np.zeros(self.region.m), None)[0]

    def solution_out(self, x: Vector, y: Vector) -> tuple[Vector, Vector, Vector]:
        """The user's x, row duals and bound duals. Only a variable that is on a bound has a dual."""
        x, y = x / self.region.unit[: self.region.n], y * self.region.unit[self.region.n :]
        if self.record is not None:
            x, y = self.record.restore(x, y, self.minimized.gradient)
        z = self.written.bound_duals(x, self.minimized.gradient(x) - self.written.A.tdot(y))
        return (x, y, z) if self.sense > 0 else (x, 0.0 - y, 0.0 - z)


def _negated(f: Objective) -> Objective:
    if isinstance(f, QuadraticForm):
        return QuadraticForm(f.H.with_data(-f.H.data), -f.c, -f.constant)
    return _Negated(f)


class _Negated(Objective):
    def __init__(self, f: Objective) -> None:
        self.f, self.n = f, f.n
        self.hessian_entries, self.has_hessian_product = f.hessian_entries, f.has_hessian_product

    def value(self, x: Vector) -> float:
        return -self.f.value(x)

    def gradient(self, x: Vector) -> Vector:
        return -self.f.gradient(x)

    def hessian(self, x: Vector) -> Sparse:
        H = self.f.hessian(x)
        return H.with_data(-H.data)

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        return -self.f.hessian_product(x, v)

    def explain_failure(self, x: Vector) -> str:
        return self.f.explain_failure(x)
