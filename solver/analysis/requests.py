"""Checking which post-optimal analyses a model allows, and running them after the solve."""

from collections.abc import Callable

import numpy as np

from solver.analysis.basis_point import Mask
from solver.analysis.feasibility_relaxation import find_repair
from solver.analysis.ranging import Conditions
from solver.analysis.vertex import find_vertex
from solver.arrays import Vector
from solver.clock import OutOfTime
from solver.ingredients.context import measured
from solver.lazy import load
from solver.methods.catalogue import lack
from solver.model.convexity import is_convex
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem, has_kinks, is_qp
from solver.options import Options
from solver.patterns import picked
from solver.result import Status, UnsuitableOption
from solver.spelling import nearest, quote
from solver.strategy.reformulation import OfKinks
from solver.strategy.state import SolveState
from solver.strategy.verdicts import Verdict, stopped

Findings = tuple[Verdict, dict[str, Vector | None]]  # with the fields that a Result gains


def check_requests(problem: Problem, options: Options) -> None:
    """Refuse, before solving, what could not be answered."""
    if options.vertex and not _is_linear(problem):
        raise UnsuitableOption("vertex", "is for an LP, and this model is not one")
    if not options.ranging:
        return
    lifting = load("solver.nonsmooth.lifting").lift(problem) if has_kinks(problem) else None
    smooth = problem if lifting is None else lifting.lifted
    if not (is_qp(smooth) and is_convex(smooth)):
        rewritten = ", even with its kinks rewritten" * (lifting is not None)
        raise UnsuitableOption(
            "ranging", f"is for an LP or a convex QP, and this model is neither{rewritten}"
        )
    if lifting is not None and options.method != "auto" and lack(options.method, smooth):
        raise UnsuitableOption("ranging", f"needs the kinks rewritten, which {options.method} cannot take")
    for pattern in options.ranging if isinstance(options.ranging, list | tuple) else ():
        if not picked([pattern], names := problem.variable_names + problem.row_names):
            raise UnsuitableOption(
                "ranging", f"{quote(pattern)} picks no variable or row{nearest(pattern, names)}"
            )


def analyse(state: SolveState, verdict: Verdict, announce: Callable[[str], None]) -> Findings:
    """`announce` is told of each piece of work as it begins."""
    options = state.options
    if options.repair and verdict.status in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE):
        answer, moves, remark = find_repair(state, verdict.answer, announce)
        return _with(verdict._replace(answer=answer), remark), {"repair": moves}
    if verdict.status != Status.OPTIMAL or not (options.vertex or options.ranging):
        return verdict, {}
    pending = "a vertex"
    try:
        if _is_linear(state.problem):
            announce("crossing over to a vertex")
            verdict = _at_vertex(state, verdict)
        if not options.ranging:
            return verdict, {}
        pending = "the ranges"
        ranged = _with_ranges if verdict.lifted is None else _with_lifted_ranges
        return ranged(state, verdict, _wanted(state.problem, options), announce)
    except (OutOfTime, KeyboardInterrupt) as stop:
        status, cause = stopped(state, stop)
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


def _wanted(problem: Problem, options: Options) -> Mask:
    """The variables, and then the rows, whose ranges are asked for."""
    if not isinstance(options.ranging, list | tuple):
        return np.ones(problem.n + problem.m, bool)
    wanted = np.zeros(problem.n + problem.m, bool)
    wanted[picked(options.ranging, problem.variable_names + problem.row_names)] = True
    return wanted


def _with_lifted_ranges(
    state: SolveState, verdict: Verdict, wanted: Mask, announce: Callable[[str], None]
) -> Findings:
    """The user's variables and rows come first in the model whose kinks are rewritten."""
    assert verdict.lifted is not None
    (smooth, inner), written = verdict.lifted, state.problem
    assert isinstance(smooth, OfKinks)
    lifted, n, m = smooth.state.problem, written.n, written.m
    if _is_linear(lifted):
        announce("crossing over to a vertex")
        x, y, z, _ = find_vertex(smooth.state, inner.answer)[0] or inner.answer
        # In a row that does not bind, the new variables may have risen above their kinks.
        inner = inner._replace(answer=measured(lifted, smooth.lifting.point(x[:n]), y, z, state.options.tol))
    wanted = np.r_[np.pad(wanted[:n], (0, lifted.n - n)), np.pad(wanted[n:], (0, lifted.m - m))]
    inner, ranges = _with_ranges(smooth.state, inner, wanted, announce)
    costs, sides = ranges["cost_ranges"], ranges["side_ranges"]
    assert costs is not None and sides is not None
    # The rewriting moves a row's constant terms to its sides.
    shifts = np.where(np.isfinite(written.bl), written.bl - lifted.bl[:m], written.bu - lifted.bu[:m])
    sides = sides[:m] + np.nan_to_num(shifts)[:, None]
    return smooth.restricted(inner), {"cost_ranges": costs[:n], "side_ranges": sides}


def _with_ranges(
    state: SolveState, verdict: Verdict, wanted: Mask, announce: Callable[[str], None]
) -> Findings:
    n = state.problem.n
    announce(f"ranging {wanted[:n].sum():,} of the costs and {wanted[n:].sum():,} of the sides")
    conditions = Conditions(state, verdict.answer)
    verdict = verdict._replace(answer=conditions.with_basic_duals(verdict.answer))
    costs, sides, cut_short = conditions.ranges(wanted)
    if cut_short:
        verdict = _with(
            verdict, f"it is so degenerate that {cut_short:,} of the ranges' ends may lie further out"
        )
    return verdict, {"cost_ranges": costs, "side_ranges": sides}


def _with(verdict: Verdict, remark: str) -> Verdict:
    return verdict._replace(message=f"{verdict.message}; {remark}")
