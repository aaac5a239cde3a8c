"""What a model knows beyond its numbers, if it was written in terms of named data."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from solver.arrays import Vector
from solver.model.names import Entries, Layout

if TYPE_CHECKING:
    from solver.model.problem import Problem


class Perturbed(NamedTuple):
    """The model as a function of (x, t), where its data are p + t · direction."""

    # t is its last variable. A function that does not depend on t may be left 0, and it is None if none does.
    problem: "Problem | None"
    t: float  # at which to differentiate where a function has a kink: just above 0
    lower: Vector  # the rates of (lo, bl)
    upper: Vector  # and of (hi, bu)


class Formulation(ABC):
    """It is immutable. A value or a direction that the model cannot take raises ValueError."""

    built: "Problem"  # from the present data, without the changes that a user has made to its arrays
    layout: Layout

    @property
    @abstractmethod
    def parameters(self) -> Mapping[str, Any]:
        """The data by name. A scalar is a float."""

    @abstractmethod
    def with_data(self, values: Mapping[str, Any]) -> "Formulation":
        """With some data replaced. What they do not enter is shared between the two `built` models."""

    @abstractmethod
    def perturbed(self, directions: Mapping[str, Any], whole: bool) -> Perturbed:
        """With `whole`, no function is left out."""

    @abstractmethod
    def report(self, x: Vector, y: Vector, is_solution: bool) -> dict[str, Entries]:
        """The reports at x with the row duals y. They are NaN unless `is_solution`."""

    @abstractmethod
    def report_rates(
        self, x: Vector, y: Vector, dx: Vector, dy: Vector, directions: Mapping[str, Any]
    ) -> dict[str, Entries]:
        """The derivatives of the reports along (dx, dy, directions). They are NaN where there is none."""
