"""A model's `report`: expressions that are evaluated at the solution, where the variables are numbers."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from io_formats.diagnostics import nearest, quote
from io_formats.json_model.binding import (
    bind_data,
    bind_definitions,
    bind_variables,
    empty_scope,
    shaped_as,
)
from io_formats.json_model.building import Built
from io_formats.json_model.dependence import words
from io_formats.json_model.document import Fault
from io_formats.json_model.labels import axes_of, bare
from io_formats.json_model.perturbing import bind_moving_data, just_above, rates_of
from io_formats.json_model.scope import Scope
from solver.arrays import Vector
from solver.autodiff.algebra import Value, is_constant, settle, shape_of
from solver.autodiff.graph import TooLarge
from solver.model.names import Entries, Family

DUAL = r"""(?<![\w.])dual\(\s*(?:'([^']*)'|"([^"]*)"|([^\s()'"]+))\s*\)"""
FAR = 1e6  # the size of the second trial point, at which a mask such as x > 0 is not empty


class Reports:
    """Each is tried as the model is built, so that a fault shows before the solve."""

    def __init__(self, built: Built) -> None:
        self._calls: dict[str, tuple[str, Family]] = {}  # by the name that stands for each dual(...)
        self._texts = {
            name: self._with_duals_named(built, text, f"report.{name}")
            for name, text in built.source.model["report"].items()
        }
        self._words = words(list(self._texts.values()))
        for name in self._texts:
            if name in built.variables:
                raise Fault(f"report.{name}", f"the name {quote(name)} is also that of a variable")
        self._blank = {name: _blank(entries) for name, entries in self._tried(built).items()}

    def _with_duals_named(self, built: Built, text: Any, path: str) -> Any:
        """A row may share its name with data, so each dual(ROW) becomes a name of the same length."""

        def named(call: re.Match[str]) -> str:
            stand_in = f"_{len(self._calls)}".ljust(len(call[0]), "_")
            self._calls[stand_in] = call[0], _rows(built, call[call.lastindex or 0], path)
            return stand_in

        return re.sub(DUAL, named, text) if isinstance(text, str) else text

    def _tried(self, built: Built) -> dict[str, Entries]:
        problem = built.problem
        points = [
            (problem.x0, np.zeros(problem.m)),
            [np.linspace(FAR, 2 * FAR, k) for k in (problem.n, problem.m)],
        ]
        values = self._values(built, *points[0])
        if any(isinstance(value, Fault) for value in values.values()):
            values |= {
                name: value
                for name, value in self._values(built, *points[1]).items()
                if type(value) is Entries
            }
        for value in values.values():
            if isinstance(value, Fault):
                raise value
        return values

    def at(self, built: Built, x: Vector, y: Vector, is_solution: bool) -> dict[str, Entries]:
        values = self._values(built, x, y) if is_solution else {}
        for value in values.values():
            if isinstance(value, Fault):
                built.source.warn("", f"{value}; the report has no value")
        return {
            name: values[name] if type(values.get(name)) is Entries else _blank(blank)
            for name, blank in self._blank.items()
        }

    def rates(
        self, built: Built, x: Vector, y: Vector, dx: Vector, dy: Vector, directions: dict[str, Value]
    ) -> dict[str, Entries]:
        """Each report is built as a function of t alone, at x + t dx, y + t dy and the data's p + t dp."""
        found = {name: _blank(entries) for name, entries in self.at(built, x, y, True).items()}
        above = just_above(
            [x, *(built.parameters.values[name] for name in directions)], [dx, *directions.values()]
        )
        scope = empty_scope(built.source, built.parameters, 1)
        moving = built.source.dependence.affected(directions)
        known = {name: value for name, value in built.constants.items() if name not in moving}
        with suppress(TooLarge):
            bind_moving_data(scope, built, directions, 0)
            x, y = (
                scope.algebra.nodes(scope.arithmetic.add([a, scope.arithmetic.times(0, rate)], [1.0, 1.0]))
                for a, rate in ((x, dx), (y, dy))
            )
            for name, value in self._evaluate(built, scope, x, y, known):
                if not isinstance(value, Fault) and (shape := shape_of(value)) == shape_of(found[name].value):
                    rates = rates_of(scope.algebra.flat_nodes(bare(value), shape), scope, above)
                    found[name] = found[name]._replace(value=settle(rates.reshape(shape)))
        return found

    def _values(self, built: Built, x: Vector, y: Vector) -> dict[str, Any]:
        """The entries of each report, or its fault."""
        scope = empty_scope(built.source, built.parameters, 0)
        bind_data(scope, built.parameters.values)
        values = {
            name: value if isinstance(value, Fault) else _entries(value, scope)
            for name, value in self._evaluate(built, scope, x, y, built.constants)
        }
        for path, cause in scope.aligner.warnings.items():
            built.source.warn(path, cause)
        return values

    def _evaluate(
        self, built: Built, scope: Scope, x: Any, y: Any, known: Mapping[str, Any]
    ) -> Iterator[tuple[str, Any]]:
        """A report may use the earlier ones, where their names are not those of data or definitions."""
        source = built.source
        bind_variables(scope, source, built.variables, x)
        for stand_in, (_, rows) in self._calls.items():
            scope.bind(stand_in, shaped_as(rows, y), "report")
        for name in source.dependence.needed(self._words, known):
            with suppress(Fault):  # the reports that use it fail in turn
                bind_definitions(scope, source, [name], known)
        for name, text in self._texts.items():
            try:
                value = scope.value(text, f"report.{name}")
            except Fault as fault:
                yield name, self._as_written(fault)
                continue
            with suppress(Fault):
                scope.bind(name, value, f"report.{name}")
            yield name, value

    def _as_written(self, fault: Fault) -> Fault:
        message = str(fault)
        for stand_in, (call, _) in self._calls.items():
            message = message.replace(stand_in, call)
        return Fault("", message)


def _rows(built: Built, name: str, path: str) -> Family:
    if name in built.rows:
        return built.rows[name]
    if name in (names := built.problem.row_names):
        return Family(names.index(name), (), ())
    known = [*built.rows, *built.source.base.row_names]
    raise Fault(
        path, f"dual(...) takes a constraint's name, and there is no {quote(name)}{nearest(name, known)}"
    )


def _entries(value: Value, scope: Scope) -> Entries:
    numbers = scope.algebra.dense(bare(value))
    assert is_constant(numbers)
    return Entries(settle(np.array(numbers, float)), axes_of(value))


def _blank(entries: Entries) -> Entries:
    return entries._replace(value=settle(np.full(shape_of(entries.value), np.nan)))
