"""The `hess_inv` of a result: Z (ZᵀHZ)⁻¹ Zᵀ, the inverse of the Lagrangian's Hessian on the active face."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from solver.arrays import Vector
from solver.checks.residuals import Answer, check
from solver.clients.calls import with_users_errors
from solver.clients.functions import BlackBox
from solver.model.lagrangian import Lagrangian
from solver.model.problem import Problem
from solver.result import Result
from solver.verify.backward_error import backward_error
from solver.verify.centred import Centred
from solver.verify.reduced_hessian import ReducedHessian, probe_lengths


def _probed(problem: Problem, result: Result, tol: float) -> ReducedHessian:
    point = result.x, result.row_duals, result.bound_duals
    answer = Answer(*point, check(problem, *point, np.inf))
    centred = Centred(problem, answer, backward_error(problem, answer), tol)
    lagrangian = Lagrangian(problem, result.x, centred.duals[problem.n :])
    return ReducedHessian(centred, lagrangian, probe_lengths(centred))


def inverse_on_face(Z: Vector, reduced: Vector) -> Vector:
    try:
        return Z @ np.linalg.solve(reduced, Z.T)
    except np.linalg.LinAlgError:
        return np.full((len(Z), len(Z)), np.nan)


def inverse_hessian(f: BlackBox, problem: Problem, result: Result, tol: float) -> Any:
    """An array where the verifier has paid for it already, and else an operator that is found when used."""
    if f.probed is not None and np.array_equal(f.probed[0], result.x):
        return inverse_on_face(*f.probed[1:])
    return InverseHessian(problem, result, tol)


class InverseHessian(LinearOperator):
    """As L-BFGS-B's has, it has `todense`. The first use calls the user's functions."""

    def __init__(self, problem: Problem, result: Result, tol: float) -> None:
        super().__init__(float, (problem.n, problem.n))
        self._of = problem, result, tol

    @cached_property
    def _dense(self) -> Vector:
        if not np.isfinite(self._of[1].objective):
            return np.full(self.shape, np.nan)
        return with_users_errors(self._inverse)

    def _inverse(self) -> Vector:
        with np.errstate(all="ignore"):
            reduced = _probed(*self._of)
            return inverse_on_face(reduced.Z, reduced.matrix)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Vector:
        return np.array(self._dense, dtype)

    def __reduce__(self) -> tuple[Any, ...]:
        """The user's functions may not pickle, so a copy is the matrix if that is known, and else None."""
        return (np.array, (self._dense,)) if "_dense" in vars(self) else (type(None), ())

    def todense(self) -> Vector:
        return self._dense.copy()

    def _matmat(self, vectors: Vector) -> Vector:
        return self._dense @ vectors

    def _adjoint(self) -> "InverseHessian":
        return self
