"""What the two interfaces share: the solver's name, and how a solve's end is reported."""

from typing import Any

from cvxpy import SolverError, settings

from solver.result import Result, Status

NAME = "PASA"
STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.LOCALLY_INFEASIBLE: settings.INFEASIBLE_INACCURATE,  # there is no proof
    Status.UNBOUNDED: settings.UNBOUNDED,
    **dict.fromkeys((Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.INTERRUPTED), settings.USER_LIMIT),
}


class Identity:
    """The part of CVXPY's `Solver` that does not depend on the problem."""

    def name(self) -> str:
        return NAME

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: Any) -> str:
        return "pasa, after W. W. Hager and H. Zhang's polyhedral active set algorithm"


def status_of(result: Result) -> str:
    """A failure is raised here, since CVXPY's own error would leave out the cause."""
    if result.status not in STATUSES:
        raise SolverError(f"Solver '{NAME}' failed with the status {result.status}: {result.message}")
    return STATUSES[result.status]


def statistics(result: Result) -> dict[str, Any]:
    return {
        settings.SOLVE_TIME: result.seconds,
        settings.NUM_ITERS: result.iterations + result.inner_iterations,
        settings.EXTRA_STATS: result,
    }
