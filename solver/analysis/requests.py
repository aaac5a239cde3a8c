"""Checking which post-optimal analyses a model allows, and running them after the solve."""

import numpy as np

from solver.analysis.feasibility_relaxation import find_repair
from solver.analysis.ranging import Conditions
from solver.analysis.vertex import find_vertex
from solver.arrays import Vector
from solver.clock import OutOfTime
from solver.model.convexity import is_convex
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem, is_qp
from solver.options import Options
from solver.result import Status, UnsuitableOption
from solver.strategy.state import SolveState
from solver.strategy.verdicts import Verdict

Findings = tuple[Verdict, dict[str, Vector | None]]  # with the fields that a Result gains


def check_requests(problem: Problem, options: Options) -> None:
    """Refuse, before solving, what could not be answered."""
    if options.vertex and not _is_linear(problem):
        raise UnsuitableOption("vertex", "is for an LP, and this model is not one")
    if options.ranging and not (is_qp(problem) and is_convex(problem)):
        raise UnsuitableOption("ranging", "is for an LP or a convex QP, and this model is neither")


def analyse(state: SolveState, verdict: Verdict) -> Findings:
    options = state.options
    if options.repair and verdict.status in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE):
        answer, moves, remark = find_repair(state, verdict.answer)
        return _with(verdict._replace(answer=answer), remark), {"repair": moves}
    if verdict.status != Status.OPTIMAL or not (options.vertex or options.ranging):
        return verdict, {}
    pending = "a vertex"
    try:
        if _is_linear(state.problem):
            verdict = _at_vertex(state, verdict)
        pending = "the ranges"
        return _with_ranges(state, verdict) if options.ranging else (verdict, {})
    except OutOfTime:
        status, cause = Status.TIME_LIMIT, f"the time limit of {options.time_limit:g} s passed"
    except KeyboardInterrupt:
        status, cause = Status.INTERRUPTED, "the solve was interrupted"
    return Verdict(status, f"{cause} with a solution, but before {pending}", verdict.answer), {}


def _is_linear(problem: Problem) -> bool:
    f = problem.objective
    return isinstance(f, QuadraticForm) and problem.nonlinear is None and not np.any(f.H.data)


def _at_vertex(state: SolveState, verdict: Verdict) -> Verdict:
    vertex, is_pointed = find_vertex(state, verdict.answer)
    if vertex is None:
        return _with(verdict, "not at a vertex, since the one that was reached did not pass the verifier")
    remark = "at a vertex" if is_pointed else "as near to a vertex as a polyhedron that holds a line allows"
    return _with(verdict._replace(answer=vertex), remark)


def _with_ranges(state: SolveState, verdict: Verdict) -> Findings:
    conditions = Conditions(state, verdict.answer)
    verdict = verdict._replace(answer=conditions.with_basic_duals(verdict.answer))
    costs, sides, cut_short = conditions.ranges()
    if cut_short:
        verdict = _with(
            verdict, f"it is so degenerate that {cut_short:,} of the ranges' ends may lie further out"
        )
    return verdict, {"cost_ranges": costs, "side_ranges": sides}


def _with(verdict: Verdict, remark: str) -> Verdict:
    return verdict._replace(message=f"{verdict.message}; {remark}")
