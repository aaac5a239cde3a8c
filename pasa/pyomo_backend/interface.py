"""A solver of `pyomo.contrib.solver`. Pyomo writes an .nl file, which is solved in this process."""

import io
import math
import re
import time
from contextlib import nullcontext
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TextIO

from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.fileutils import to_legal_filename
from pyomo.common.tee import TeeStream
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import IncompatibleModelError, NoOptimalSolutionError, NoSolutionError
from pyomo.contrib.solver.solvers.asl_sol_reader import (
    ASLSolFileData,
    ASLSolFileSolutionLoader,
    parse_asl_sol_file,
)
from pyomo.core.staleflag import StaleFlagManager
from pyomo.repn.plugins.nl_writer import NLWriter

from io_formats import ReadError
from io_formats.nl import read_nl_file
from io_formats.solutions.ampl import ampl_message, ampl_solution
from solver import Problem, Result, Status, solve
from solver.log.table import Log
from solver.log.words import Piece
from solver.options import Options

CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.LOCALLY_INFEASIBLE: TerminationCondition.locallyInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
    Status.STALLED: TerminationCondition.minStepLength,
    Status.EVALUATION_ERROR: TerminationCondition.error,
}


class PyomoSolver(SolverBase):
    """`solver_options` are those of `pasa.solve`, and `relax`."""

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", version("pasa"))[:3]))

    def solve(self, model: Any, **keywords: Any) -> Results:
        began, config = time.perf_counter(), self.config(value=keywords, preserve_implicit=True)
        results = Results()
        results.solver_name, results.solver_version, results.solver_config = self.name, self.version(), config
        results.timing_info.start_timestamp = datetime.now(UTC)
        StaleFlagManager.mark_all_as_stale()
        with nullcontext(config.working_dir) if config.working_dir else TemporaryDirectory() as folder:
            path = Path(folder, f"{to_legal_filename(model.name, universal=True)}.nl")
            try:
                written = _write(model, path, config.symbolic_solver_labels)
            except InfeasibleConstraintException as error:  # by its constants alone
                results.termination_condition = TerminationCondition.provenInfeasible
                results.extra_info.solver_message = str(error)
            else:
                if written.variables:
                    answer = _solve(path, written, config, results)
                else:
                    answer, results.termination_condition = ASLSolFileData(), TerminationCondition.emptyModel
                    results.extra_info.solver_message = "the model has no free variables"
                results.solution_loader = ASLSolFileSolutionLoader(answer, written, model)
        if config.raise_exception_on_nonoptimal_result and results.solution_status != SolutionStatus.optimal:
            cause = results.extra_info.solver_message
            raise NoOptimalSolutionError(f"{NoOptimalSolutionError.default_message}\n{cause}")
        if config.load_solutions:
            if results.solution_status == SolutionStatus.noSolution:
                raise NoSolutionError()
            results.solution_loader.load_solution()
        results.timing_info.wall_time = time.perf_counter() - began
        return results


class _StreamLog(Log):
    def __init__(self, problem: Problem, stream: TextIO) -> None:
        super().__init__(problem)
        self.stream = stream

    def write(self, *pieces: Piece, prose: bool = False) -> None:
        print(*(piece if isinstance(piece, str) else piece[0] for piece in pieces), sep="", file=self.stream)


def _write(model: Any, path: Path, with_names: bool) -> Any:
    """The writer's presolve is off, since it loses duals."""
    path.parent.mkdir(parents=True, exist_ok=True)
    texts = io.StringIO(), io.StringIO(), io.StringIO()
    written = NLWriter().write(model, *texts, symbolic_solver_labels=with_names, linear_presolve=False)
    for suffix, text in zip((".nl", ".row", ".col"), texts, strict=True):
        if text.getvalue():
            path.with_suffix(suffix).write_bytes(text.getvalue().encode())
        else:
            path.with_suffix(suffix).unlink(missing_ok=True)  # the names of an earlier solve
    return written


def _solve(path: Path, written: Any, config: Any, results: Results) -> ASLSolFileData:
    options = config.solver_options.value()
    options |= {name: config[name] for name in ("time_limit", "threads") if config[name] is not None}
    relax = bool(options.pop("relax", False))
    try:
        model = read_nl_file(path.read_bytes(), path.name, path, relax=relax)
    except ReadError as error:
        raise IncompatibleModelError(str(error).replace(" --relax", " the option relax")) from None
    with TeeStream(kept := io.StringIO(), *config.tee) as streams:
        log = _StreamLog(model.problem, streams.STDOUT)
        log.announce([f"{name}={value}" for name, value in options.items()])
        result = solve(model.problem, start=model.start, observer=log, **options)
        log.conclude(result)
    results.solver_log = kept.getvalue()
    results.termination_condition = CONDITIONS[result.status]
    results.solution_status = status = _solution_status(result, options.get("tol", Options.tol))
    results.extra_info.solver_message = "; ".join(ampl_message(result, "pasa"))
    results.extra_info.iteration_count = result.iterations
    if written.objectives and status in (SolutionStatus.optimal, SolutionStatus.feasible):
        scale = written.scaling.objectives[0] if written.scaling else 1.0
        results.incumbent_objective = result.objective / scale
    return parse_asl_sol_file(io.StringIO("".join(ampl_solution(model, result, "pasa"))))


def _solution_status(result: Result, tol: float) -> SolutionStatus:
    if result.status == Status.OPTIMAL:
        return SolutionStatus.optimal
    if result.status in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE):
        return SolutionStatus.infeasible
    is_feasible = math.isfinite(result.objective) and result.residuals.primal <= tol
    return SolutionStatus.feasible if is_feasible else SolutionStatus.unknown
