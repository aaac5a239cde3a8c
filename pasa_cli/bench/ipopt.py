"""IPOPT through CasADi, with exact sparse first and second derivatives.

What is linear or quadratic is given to CasADi as matrices. For the rest IPOPT calls the compiled
derivatives that pasa's own methods call, so that the two differ in their algorithms alone.
"""

import time
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np
import scipy.sparse as sp

from pasa_cli.bench.answer import Answer, Run, claim_in
from pasa_cli.bench.colouring import ColouredHessian
from solver import Problem, Quadratic
from solver.arrays import Vector
from solver.linalg.sparse import Sparse
from solver.model.problem import sense_of

NO_PARAMETERS = casadi.MX.sym("p", 0)
CASADI_EXTRAS = ("print_time", "show_eval_warnings", "inputs_check", "calc_lam_p")  # all turned off


class External(casadi.Callback):
    """A function of dense vectors that gives the entries of a matrix, written straight to CasADi's memory."""

    def __init__(self, function: Callable[..., Any], sizes: list[int], pattern: Any) -> None:
        super().__init__()
        self.function, self.sizes, self.pattern = function, sizes, pattern
        self.construct("external", {})

    def get_n_in(self) -> int:
        return len(self.sizes)

    def get_sparsity_in(self, index: int) -> Any:
        return casadi.Sparsity.dense(self.sizes[index])

    def get_sparsity_out(self, index: int) -> Any:
        return self.pattern

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        if results[0] is not None:
            np.frombuffer(results[0])[:] = self.function(*(np.frombuffer(data).copy() for data in arguments))
        return 0


class Model:
    """A problem as CasADi's expressions of x. It must outlive the solver, which calls back into it."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.sense = problem, sense_of(problem)
        self.externals: list[External] = []
        self.x, self.y = casadi.MX.sym("x", problem.n), casadi.MX.sym("y", problem.m)
        self.inside = np.clip(problem.x0, problem.lo, problem.hi)

    def objective(self) -> tuple[Any, Any, Any]:
        """f, its gradient, and its Hessian or None."""
        f, x = self.problem.objective, self.x
        if isinstance(f, Quadratic):
            Q, c = _constant(f.Q), casadi.DM(f.c)
            return casadi.dot(c, x) + casadi.dot(x, Q @ x) / 2, c + Q @ x, Q
        value = self._call(f.value, casadi.Sparsity.dense(1), x)
        gradient = self._call(f.gradient, casadi.Sparsity.dense(f.n), x)
        if f.hessian_entries is None:
            return value, gradient, None
        return value, gradient, self._call(lambda x: f.hessian(x).data, _pattern(f.hessian(self.inside)), x)

    def rows(self) -> tuple[Any, Any, Any]:
        """The rows, their Jacobian, and the sum of their Hessians weighted by y."""
        problem, x = self.problem, self.x
        A = _constant(problem.A)
        if problem.nonlinear is None:
            return A @ x, A, casadi.DM(problem.n, problem.n)
        c = problem.nonlinear.function
        place = _constant(sp.identity(problem.m, format="csc")[:, problem.nonlinear.rows])
        values = self._call(c.value, casadi.Sparsity.dense(c.size), x)
        jacobian = self._call(lambda x: c.jacobian(x).data, _pattern(c.jacobian(self.inside)), x)
        curvature = ColouredHessian(c, self.inside, problem.lo, problem.hi)
        hessian = self._call(curvature.entries, _pattern(curvature.pattern), x, place.T @ self.y)
        return A @ x + place @ values, A + place @ jacobian, hessian

    def solver(self, settings: dict[str, Any]) -> Any:
        f, gradient, hessian = self.objective()
        rows, jacobian, of_rows = self.rows()
        f, rows, point = self.sense * f, casadi.densify(rows), [self.x, NO_PARAMETERS]
        options = dict.fromkeys(CASADI_EXTRAS, False) | {"no_nlp_grad": True}
        functions = {
            "grad_f": casadi.Function("grad_f", point, [f, casadi.densify(self.sense * gradient)]),
            "jac_g": casadi.Function("jac_g", point, [rows, jacobian]),
        }
        if hessian is None:
            settings = {**settings, "hessian_approximation": "limited-memory"}
        else:
            weight = casadi.MX.sym("weight")
            lagrangian = casadi.triu(self.sense * weight * hessian + of_rows)
            functions["hess_lag"] = casadi.Function("hess_lag", [*point, weight, self.y], [lagrangian])
        program = {"x": self.x, "f": f, "g": rows}
        return casadi.nlpsol("peer", "ipopt", program, {**options, **functions, "ipopt": settings})

    def _call(self, function: Callable[..., Any], pattern: Any, *arguments: Any) -> Any:
        if pattern.nnz() == 0:
            return casadi.DM(pattern)
        self.externals.append(External(function, [argument.numel() for argument in arguments], pattern))
        return self.externals[-1](*arguments)


def ipopt(problem: Problem, tol: float, limit: float) -> Run:
    model = Model(problem)
    # By default IPOPT moves the bounds outwards, and its answer would fail the check for that alone.
    accuracy = {"tol": tol, "compl_inf_tol": tol, "bound_relax_factor": 0.0, "mu_strategy": "adaptive"}
    peer = model.solver({**accuracy, "max_wall_time": min(limit, 1e20), "print_level": 0, "sb": "yes"})
    data = {"x0": problem.x0, "lbx": problem.lo, "ubx": problem.hi, "lbg": problem.bl, "ubg": problem.bu}
    arguments = {key: casadi.DM(values) for key, values in data.items()}

    def run() -> Answer:
        started = time.perf_counter()
        found = peer(**arguments)
        seconds, account = time.perf_counter() - started, peer.stats()
        status = "optimal" if account["success"] else claim_in(account["return_status"])
        x, y, z = (_vector(found[key]) for key in ("x", "lam_g", "lam_x"))
        return Answer(status, seconds, x, -model.sense * y, -model.sense * z, account.get("iter_count"))

    return run


def _pattern(matrix: Sparse) -> Any:
    return casadi.Sparsity(matrix.rows, matrix.columns, matrix.indptr.tolist(), matrix.indices.tolist())


def _constant(matrix: Any) -> Any:
    return casadi.DM(sp.csc_matrix(matrix))


def _vector(values: Any) -> Vector:
    return np.array(values, dtype=float).ravel()
