"""A JSON model as the solver sees it: one whose data can change, and which has reports."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from io_formats.errors import ReadError
from io_formats.json_model.building import Built, build
from io_formats.json_model.document import Fault
from io_formats.json_model.updating import Reach, reach_of, updated
from solver.arrays import Vector
from solver.autodiff.graph import TooLarge
from solver.model.formulation import Formulation, Perturbed
from solver.model.names import Entries, Layout
from solver.result import NoDerivative

if TYPE_CHECKING:
    from io_formats.json_model.reports import Reports


@contextmanager
def reporting_faults(file: str, changes: Sequence[str] = ()) -> Iterator[None]:
    """Turn a fault into a ReadError that names the file, and the changes of its data that may be to blame."""
    try:
        with np.errstate(all="ignore"):  # NaN is an ordinary value in a branch that `where` does not take
            yield
    except (Fault, TooLarge) as error:
        place = ", ".join(filter(None, (file, "with " * bool(changes) + " and ".join(changes))))
        raise ReadError(f"{place}: {error}" if place else str(error)) from None


class JsonFormulation(Formulation):
    """What only some runs need is imported late, as a small solve is mostly start-up time."""

    def __init__(self, model: Built) -> None:
        self._take(model)
        self._reaches: dict[tuple[frozenset[str], bool], Reach] = {}
        self._reports: Reports | None = None
        if model.source.model.get("report"):
            from io_formats.json_model import reports

            self._reports = reports.Reports(model)

    def _take(self, model: Built) -> None:
        self._model, self.built = model, model.problem
        indexes = [index for entry in model.parameters.entries.values() for index in entry.indexes]
        self.layout = Layout(model.variables, model.rows, indexes)

    @property
    def parameters(self) -> Mapping[str, Any]:
        return self._model.parameters.values

    def with_data(self, values: Mapping[str, Any]) -> Formulation:
        old = self._model
        with reporting_faults(old.source.file):
            parameters = old.parameters.replaced(values)
        with reporting_faults(old.source.file, parameters.changes):
            if (model := updated(old, parameters, values, self._reach(values))) is None:
                return JsonFormulation(build(old.source, parameters))
        other = object.__new__(JsonFormulation)
        vars(other).update(vars(self))
        other._take(model)
        if model.problem.nonlinear is not old.problem.nonlinear:
            other._reaches = {}
        return other

    def _reach(self, names: Collection[str], whole: bool = False) -> Reach:
        if (key := (frozenset(names), whole)) not in self._reaches:
            self._reaches[key] = reach_of(self._model, names, whole)
        return self._reaches[key]

    def perturbed(self, directions: Mapping[str, Any], whole: bool) -> Perturbed:
        from io_formats.json_model.perturbing import checked_directions, perturbed

        with reporting_faults(self._model.source.file):
            checked = checked_directions(self._model, directions)
            try:
                return perturbed(self._model, checked, self._reach(directions, whole))
            except (Fault, ValueError) as error:
                cause = str(error).replace("depend on the variables", "be differentiated")
                raise NoDerivative(f"the model is not smooth in {', '.join(directions)}: {cause}") from None

    def report(self, x: Vector, y: Vector, is_solution: bool) -> dict[str, Entries]:
        if self._reports is None:
            return {}
        with np.errstate(all="ignore"):
            return self._reports.at(self._model, x, y, is_solution)

    def report_rates(
        self, x: Vector, y: Vector, dx: Vector, dy: Vector, directions: Mapping[str, Any]
    ) -> dict[str, Entries]:
        from io_formats.json_model.perturbing import checked_directions

        if self._reports is None:
            return {}
        with reporting_faults(self._model.source.file):
            return self._reports.rates(self._model, x, y, dx, dy, checked_directions(self._model, directions))
