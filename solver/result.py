"""What a solve returns, and what a warm start takes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from solver.arrays import Vector
from solver.checks.residuals import Residuals
from solver.model.names import Entries, Names, of_family, of_name, to_pandas, unpacked
from solver.model.problem import Problem
from solver.spelling import nearest, quote

SHOWN_LINES, SHOWN_NUMBERS = 8, 4  # of a printed result: its variables and reports, and the entries of each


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


class ByName:
    """Reads a solution, or its derivative, in the model's terms."""

    x: Vector
    bound_duals: Vector
    row_duals: Vector
    report: Mapping[str, Any]
    _names: Names

    __iter__ = None  # or Python would loop over `__getitem__`

    def __getitem__(self, name: str) -> Any:
        """A variable or a report: a float, or an array of its shape."""
        return self._value(name).value

    def dual(self, name: str) -> Any:
        """The duals of a row or a family of rows, or else those of a variable's bounds."""
        return self._dual(name).value

    @property
    def labelled(self) -> "WithLabels":
        """`labelled[name]` and `labelled.dual(name)` give a pandas Series or DataFrame."""
        return WithLabels(self)

    def _value(self, name: str) -> Entries:
        if name in self.report:
            return Entries(self.report[name], self._names.report_axes[name])
        if (found := self._of_variable(self.x, name)) is None:
            known = [*self._names.layout.variables, *self.report] or self._variable_names()
            raise UnknownName(f"there is no variable or report {quote(str(name))}{nearest(str(name), known)}")
        return found

    def _dual(self, name: str) -> Entries:
        families = self._names.layout.rows
        if name in families:
            return of_family(self.row_duals, families[name])
        found = of_name(self.row_duals, name, self._row_names()) or self._of_variable(self.bound_duals, name)
        if found is None:
            known = families or self._row_names()
            raise UnknownName(f"there is no row {quote(str(name))}{nearest(str(name), known)}")
        return found

    def _of_variable(self, values: Vector, name: str) -> Entries | None:
        family = self._names.layout.variables.get(name)
        return (
            of_name(values, str(name), self._variable_names())
            if family is None
            else of_family(values, family)
        )

    def _variable_names(self) -> list[str]:
        return unpacked(self._names.variables, "x", len(self.x))

    def _row_names(self) -> list[str]:
        return unpacked(self._names.rows, "c", len(self.row_duals))

    def _summary(self, head: str) -> str:
        values = {name: self[name] for name in self._names.layout.variables} or {"x": self.x}
        values = {**self.report, **values}
        names = list(values)[:SHOWN_LINES]
        lines = [f"  {name:{max(map(len, names))}}  {_brief(values[name])}" for name in names]
        more = [f"  and {len(values) - len(names):,} more"] * (len(values) > len(names))
        return "\n".join([head, *lines, *more])


def _brief(value: Any) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:.6g}"
    first = " ".join(f"{entry + 0.0:.6g}" for entry in value.flat[:SHOWN_NUMBERS])
    if value.size <= SHOWN_NUMBERS and value.ndim == 1:
        return f"[{first}]"
    size = " × ".join(f"{length:,}" for length in value.shape)
    return f"[{first}{' ...' * (value.size > SHOWN_NUMBERS)}]  ({size})"


class WithLabels:
    def __init__(self, owner: ByName) -> None:
        self._owner = owner

    def __getitem__(self, name: str) -> Any:
        return to_pandas(self._owner._value(name), name, self._owner._names.layout)

    def dual(self, name: str) -> Any:
        return to_pandas(self._owner._dual(name), name, self._owner._names.layout)


class UnknownName(KeyError):
    def __str__(self) -> str:  # a KeyError would put its message in quotes
        return str(self.args[0])


@dataclass(frozen=True, eq=False, repr=False)
class Result(ByName):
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
    # With `ranging`: the lowest and the highest of each cost, and of each row's side; NaN if not picked.
    cost_ranges: Vector | None = None
    side_ranges: Vector | None = None
    repair: Vector | None = None  # with `repair`: how far each row's side moves, down if it is the lower one
    starts: tuple[Tally, ...] = ()  # with several `starts`: how they ended, the best first
    attempts: tuple[AttemptRecord, ...] = ()  # in the order in which they ran
    report: Mapping[str, Any] = field(default_factory=dict)  # a JSON model's reports, by name
    _names: Names = field(default=Names())

    def __repr__(self) -> str:
        objective = f", objective {self.objective:.10g}" * math.isfinite(self.objective)
        head = f"Result: {self.status}{objective}, by {self.method} in {self.seconds:.2g} s\n  {self.message}"
        return self._summary(head) if objective else head


@dataclass(frozen=True, eq=False, repr=False)
class Derivative(ByName):
    """The rates at which a solution changes as the model moves in a direction. A dual that jumps has NaN."""

    objective: float
    x: Vector
    bound_duals: Vector
    row_duals: Vector
    report: Mapping[str, Any] = field(default_factory=dict)
    _names: Names = field(default=Names())

    def __repr__(self) -> str:
        return self._summary(f"Derivative: objective {self.objective + 0.0:.10g}")


def in_models_terms(problem: Problem, x: Vector, y: Vector, is_solution: bool) -> dict[str, Any]:
    """The fields by which a result is read by name."""
    if problem.formulation is None:
        return {"_names": problem.names()}
    return named(problem, problem.formulation.report(x, y, is_solution))


def named(problem: Problem, report: dict[str, Entries]) -> dict[str, Any]:
    if problem.formulation is None:
        return {"_names": problem.names()}
    axes = {name: entries.axes for name, entries in report.items()}
    return {
        "report": {name: entries.value for name, entries in report.items()},
        "_names": Names(*problem.names()[:2], problem.formulation.layout, axes),
    }


class NoDerivative(ValueError):
    """The solution has no derivative in this direction. The message says why."""


class UnsuitableMethod(ValueError):
    """The chosen method cannot take this model. The message names one that can."""


class UnsuitableOption(ValueError):
    """An option asks for what this model does not have."""

    def __init__(self, option: str, reason: str) -> None:
        super().__init__(option, reason)
        self.option, self.reason = option, reason

    def __str__(self) -> str:
        return f"{self.option} {self.reason}"
