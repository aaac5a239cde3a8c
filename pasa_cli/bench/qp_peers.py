"""Other solvers of LPs and QPs.

PIQP and HiGHS are called directly: they take two-sided rows, which qpsolvers would double. Any other
back end goes through qpsolvers.
"""

import time
import warnings
from typing import Any

import numpy as np
import scipy.sparse as sp

from pasa_cli.bench.answer import Answer, Run, Unsupported, claim_in
from solver import Problem, Quadratic
from solver.arrays import Vector
from solver.model.problem import sense_of

MANY_ITERATIONS = 10**6  # so that the time limit is what stops a first-order method

# For each back end: its tolerances, its time limit and its iteration limit, where it has them.
SETTINGS: dict[str, tuple[tuple[str, ...], str | None, str | None]] = {
    "clarabel": (("tol_feas", "tol_gap_abs", "tol_gap_rel"), "time_limit", None),
    "cvxopt": (("feastol", "abstol", "reltol"), None, None),
    "daqp": (("primal_tol", "dual_tol"), None, "iter_limit"),
    "ecos": (("feastol", "abstol", "reltol"), None, None),
    "gurobi": (("FeasibilityTol", "OptimalityTol", "BarConvTol"), "TimeLimit", None),
    "kvxopt": (("feastol", "abstol", "reltol"), None, None),
    "osqp": (("eps_abs", "eps_rel"), "time_limit", "max_iter"),
    "proxqp": (("eps_abs", "eps_rel"), None, "max_iter"),
    "qpalm": (("eps_abs", "eps_rel"), "time_limit", "max_iter"),
    "scs": (("eps_abs", "eps_rel"), "time_limit_secs", "max_iters"),
}
# These turn bounds into rows, infinite ones too, so they get the finite ones as rows from the start.
WITHOUT_BOUNDS = ("clarabel", "cvxopt", "ecos", "kvxopt", "qpswift", "quadprog")


def piqp(problem: Problem, tol: float, limit: float) -> Run:
    import piqp

    Q, c, sense = _minimized(problem)
    equal, rows = problem.bl == problem.bu, sp.csr_matrix(problem.A)
    ranged = ~equal & (np.isfinite(problem.bl) | np.isfinite(problem.bu))
    data = (
        rows[equal].tocsc(),
        problem.bl[equal],
        rows[ranged].tocsc(),
        problem.bl[ranged],
        problem.bu[ranged],
    )

    def run() -> Answer:
        started = time.perf_counter()
        peer = piqp.SparseSolver()
        peer.settings.eps_abs = peer.settings.eps_duality_gap_abs = tol
        peer.settings.eps_rel = peer.settings.eps_duality_gap_rel = tol / 10
        peer.setup(Q, c, *data, problem.lo, problem.hi)
        word = peer.solve().name
        seconds, found, y = time.perf_counter() - started, peer.result, np.zeros(problem.m)
        y[equal], y[ranged] = -found.y, found.z_l - found.z_u
        status = "optimal" if word == "PIQP_SOLVED" else claim_in(word)
        z = found.z_bl - found.z_bu
        return Answer(status, seconds, np.array(found.x), sense * y, sense * z, found.info.iter)

    return run


def highs(problem: Problem, tol: float, limit: float) -> Run:
    import highspy

    Q, c, sense = _minimized(problem)
    triangle, A, peer = sp.tril(Q, format="csc"), problem.A, highspy.Highs()
    peer.setOptionValue("output_flag", False)
    peer.setOptionValue("time_limit", float(limit))
    for side in ("primal", "dual"):
        peer.setOptionValue(f"{side}_feasibility_tolerance", max(tol, 1e-10))  # the least that it takes

    def run() -> Answer:
        started = time.perf_counter()
        peer.addRows(problem.m, problem.bl, problem.bu, 0, [0] * problem.m, [], [])
        peer.addCols(problem.n, c, problem.lo, problem.hi, A.nnz, A.indptr[:-1], A.indices, A.data)
        if triangle.nnz:
            layout = int(highspy.HessianFormat.kTriangular)
            peer.passHessian(
                problem.n, triangle.nnz, layout, triangle.indptr, triangle.indices, triangle.data
            )
        peer.run()
        seconds, found, counts = time.perf_counter() - started, peer.getSolution(), peer.getInfo()
        status = claim_in(peer.getModelStatus().name.removeprefix("k"))
        iterations = counts.simplex_iteration_count + counts.ipm_iteration_count + counts.qp_iteration_count
        y, z = sense * np.array(found.row_dual), sense * np.array(found.col_dual)
        return Answer(status, seconds, np.array(found.col_value), y, z, iterations)

    return run


def through_qpsolvers(name: str, problem: Problem, tol: float, limit: float) -> Run:
    import qpsolvers

    Q, c, sense = _minimized(problem)
    # Bounds follow the rows as rows of their own; those that are passed as bounds have no sides there.
    rows = sp.vstack([sp.csr_matrix(problem.A), sp.identity(problem.n, format="csr")], format="csr")
    boxed = name not in WITHOUT_BOUNDS and np.isfinite([problem.lo, problem.hi]).any()
    lower = np.r_[problem.bl, np.full(problem.n, -np.inf) if boxed else problem.lo]
    upper = np.r_[problem.bu, np.full(problem.n, np.inf) if boxed else problem.hi]
    equal = lower == upper
    capped, floored = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal

    def given(matrix: Any, side: Vector) -> tuple[Any, Any]:
        form = matrix.tocsc() if name in qpsolvers.sparse_solvers else matrix.toarray()
        return (form, side) if len(side) else (None, None)

    posed = qpsolvers.Problem(
        *given(Q, c),
        *given(sp.vstack([rows[capped], -rows[floored]]), np.r_[upper[capped], -lower[floored]]),
        *given(rows[equal], upper[equal]),
        *((problem.lo, problem.hi) if boxed else ()),
    )

    def run() -> Answer:
        started = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            found: Any = qpsolvers.solve_problem(posed, name, **_settings(name, tol, limit))
        seconds, duals = time.perf_counter() - started, np.zeros(len(lower))
        word = found.extras.get("status", getattr(found.extras.get("info"), "status", "not solved"))
        if not found.found and not str(word).endswith("AlmostSolved"):
            return Answer(claim_in(word), seconds)
        if equal.any():
            duals[equal] -= found.y
        if posed.h is not None:
            duals[capped] -= found.z[: capped.sum()]
            duals[floored] += found.z[capped.sum() :]
        if boxed:
            duals[problem.m :] -= found.z_box
        y, z = np.split(sense * duals, [problem.m])
        return Answer("optimal", seconds, np.array(found.x, dtype=float), y, z)

    return run


def _settings(name: str, tol: float, limit: float) -> dict[str, Any]:
    tolerances, time_limit, iteration_limit = SETTINGS.get(name, ((), None, None))
    least = 1e-9 if name == "gurobi" else 0.0  # it refuses less
    limits = {time_limit: limit, iteration_limit: MANY_ITERATIONS}
    return dict.fromkeys(tolerances, max(tol, least)) | {key: value for key, value in limits.items() if key}


def _minimized(problem: Problem) -> tuple[sp.csc_matrix, Vector, float]:
    """Q and c of the minimization, and the sign that turns its duals into the model's."""
    if not isinstance(problem.objective, Quadratic) or problem.nonlinear is not None:
        raise Unsupported("it takes LPs and QPs only")
    sense = sense_of(problem)
    return sp.csc_matrix(sense * problem.objective.Q), sense * problem.objective.c, sense
