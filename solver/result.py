"""What a solve returns, and what a warm start takes."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from solver.arrays import Vector
from solver.checks.residuals import Residuals


class Status(StrEnum):
    OPTIMAL = "optimal"
    STALLED = "stalled"
    EVALUATION_ERROR = "evaluation_error"
    INFEASIBLE = "infeasible"
    LOCALLY_INFEASIBLE = "locally_infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INTERRUPTED = "interrupted"


class Evaluations(NamedTuple):
    objective: int
    gradient: int
    hessian: int  # Hessians and Hessian-vector products


class Tally(NamedTuple):
    """How many of several starts ended at one objective value, or with a status other than `optimal`."""

    status: Status
    objective: float | None
    times: int


class AttemptRecord(NamedTuple):
    """An algorithm that ran."""

    algorithm: str
    iterations: int
    ended: str  # "optimal", or else why


class Start(NamedTuple):
    """A warm start. Its active set is where x is at a bound or a dual is not zero."""

    x: Vector
    row_duals: Vector | None = None
    bound_duals: Vector | None = None


@dataclass(frozen=True, eq=False)
class Result:
    """The answer on the model as written. After a limit, a stall or an interrupt: the best point so far.

    A dual is the rate at which the optimal objective changes as the binding side is raised.
    """

    status: Status
    message: str
    method: str  # the one that ran, never "auto"
    objective: float  # NaN until a feasible point is found
    x: Vector
    bound_duals: Vector
    row_activities: Vector
    row_duals: Vector
    residuals: Residuals
    iterations: int
    evaluations: Evaluations
    seconds: float
    # `infeasible`: Farkas multipliers of the rows, unless two bounds cross. `unbounded` LP or QP: a ray.
    certificate: Vector | None = None
    # `infeasible`: a few constraints that cannot hold together, such as "row budget <= 10".
    conflict: tuple[str, ...] = ()
    inner_iterations: int = 0  # interior iterations and steps of the polish, inside the iterations
    # With `ranging`: the lowest and the highest value of each cost, and of each row's side.
    cost_ranges: Vector | None = None
    side_ranges: Vector | None = None
    repair: Vector | None = None  # with `repair`: how far each row's side moves, down if it is the lower one
    starts: tuple[Tally, ...] = ()  # with several `starts`: how they ended, the best first
    attempts: tuple[AttemptRecord, ...] = ()  # in the order in which they ran


class UnsuitableMethod(ValueError):
    """The chosen method cannot take this model. The message names one that can."""


class UnsuitableOption(ValueError):
    """An option asks for what this model does not have."""

    def __init__(self, option: str, reason: str) -> None:
        super().__init__(option, reason)
        self.option, self.reason = option, reason

    def __str__(self) -> str:
        return f"{self.option} {self.reason}"
