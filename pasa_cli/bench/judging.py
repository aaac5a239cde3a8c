"""The verdict on an answer, by pasa's one check and the known answer, never by the solver's own word."""

from typing import Any

import numpy as np

from pasa_cli.bench.answer import CLAIMS, Answer
from pasa_cli.bench.reference import Known
from pasa_cli.verification import verify_infeasible, verify_unbounded
from solver import Problem, solve
from solver.model.problem import sense_of
from solver.nonsmooth.subgradient import check_at_kinks

SOLVED = ("solved", "higher")
SHIFT = 0.01  # seconds; keeps the smallest models from deciding the mean
REFERENCE_DIGITS = 1e-6  # published optima are no more exact than this
HIGHER = 1e-4  # a local solution this much worse than the reference is another one


def judge(problem: Problem, answer: Answer, known: Known, tol: float, limit: float) -> dict[str, Any]:
    """The cells of the run's row. The verdict is solved, higher, false or failed."""
    cells = {"status": answer.status, "seconds": answer.seconds, "iterations": answer.iterations}
    if answer.status not in CLAIMS:
        return cells | _verdict("failed")
    if answer.seconds > limit:
        return cells | _verdict("failed", "over the time limit")
    if answer.status == "optimal":
        return cells | _judge_point(problem, answer, known, tol)
    return cells | _judge_claim(problem, answer, known, tol)


def shifted_geometric_mean(seconds: Any) -> float:
    return float(np.exp(np.log(np.add(seconds, SHIFT)).mean()) - SHIFT)


def _judge_point(problem: Problem, answer: Answer, known: Known, tol: float) -> dict[str, Any]:
    assert answer.x is not None
    measured = check_at_kinks(problem, answer.x, answer.row_duals, answer.bound_duals, tol, solve)[1].check
    cells = {"objective": measured.objective, **measured.residuals._asdict()}
    if not measured.residuals.within(tol):
        return cells | _verdict("false", f"the residuals exceed {tol:g}")
    if known.status == "infeasible" or (known.status == "unbounded" and _convex(problem, known)):
        return cells | _verdict("false", f"the model is {known.status}")
    if known.objective is None:
        return cells | _verdict("solved")
    excess = (measured.objective - known.objective) / max(1, abs(known.objective))
    excess *= sense_of(problem)
    if abs(excess) > max(10 * tol, REFERENCE_DIGITS) and _convex(problem, known):
        return cells | _verdict("false", f"the optimum is {known.objective!r}")
    if excess > HIGHER:
        return cells | _verdict("higher", f"the best known is {known.objective!r}")
    return cells | _verdict("solved")


def _judge_claim(problem: Problem, answer: Answer, known: Known, tol: float) -> dict[str, Any]:
    """A claim of infeasible or unbounded."""
    if answer.status == known.status:
        return _verdict("solved")
    # A local solution does not rule out a ray elsewhere, and a local search proves no infeasibility.
    local = problem.nonlinear is not None if answer.status == "infeasible" else not _convex(problem, known)
    if known.status != "unknown":
        return _verdict("failed" if local else "false", f"the reference says {known.status}")
    if answer.status == "infeasible":
        proved = verify_infeasible(problem, answer.certificate).holds
    else:
        proved = answer.x is not None and verify_unbounded(problem, answer.x, answer.certificate, tol).holds
    return _verdict("solved") if proved else _verdict("failed", "no certificate or reference confirms it")


def _convex(problem: Problem, known: Known) -> bool:
    from solver.model.convexity import is_convex

    return bool(is_convex(problem) if known.convex is None else known.convex)


def _verdict(verdict: str, message: str = "") -> dict[str, Any]:
    return {"verdict": verdict, "message": message}
