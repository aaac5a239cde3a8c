"""The scope in which a model's expressions are evaluated: its data, its variables and its definitions."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from io_formats import limits
from io_formats.json_model.labels import bare, labelled
from io_formats.json_model.operands import Condition
from io_formats.json_model.parameters import Parameters
from io_formats.json_model.scope import Scope
from io_formats.json_model.source import Source
from solver.autodiff.algebra import Algebra, Value, is_constant
from solver.autodiff.array_nodes.recording import ArrayAlgebra
from solver.autodiff.graph import Graph
from solver.autodiff.operations import Op
from solver.lazy import is_sparse
from solver.model.names import Family
from solver.model.objective import Quadratic
from solver.model.problem import Problem


def empty_scope(source: Source, parameters: Parameters, n: int) -> Scope:
    """On a graph of n variables."""
    algebra = ArrayAlgebra(Graph(n, limits.MAX_TERMS), limits.MAX_ARRAY_ENTRIES)
    return Scope(algebra, lambda: parameters.is_positional and source.is_positional(parameters.values))


def bind_data(scope: Scope, values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        scope.bind(name, value, f"data.{name}")


def scope_of_data(source: Source, parameters: Parameters, n: int, users: str) -> Scope:
    scope = empty_scope(source, parameters, n)
    bind_data(scope, parameters.values)
    later = [*source.variables, *source.definitions]
    scope.coming = dict.fromkeys(later, f"is not in data; {users} may use only data")
    return scope


def bind_variables(scope: Scope, source: Source, variables: dict[str, Family], x: Any) -> None:
    """x has a node for each variable, or else its value."""
    if "constraints_from" in source.model:
        base, own = source.base, x[: source.base.n]
        scope.columns = dict(zip(base.variable_names, own.tolist(), strict=True))
        scope.bind("x", own, "the columns of constraints_from")
        scope.bind(
            "file_objective",
            lambda: _file_objective(base, own, scope.algebra),
            "the objective of constraints_from",
        )
    for name, family in variables.items():
        scope.bind(name, shaped_as(family, x), f"variables.{name}")


def shaped_as(family: Family, entries: Any) -> Value:
    if not family.shape:
        return entries.item(family.first)
    axes: Any = family.axes
    return labelled(entries[family.places].reshape(family.shape), axes)


def bind_definitions(
    scope: Scope, source: Source, names: Collection[str], known: Mapping[str, Any]
) -> dict[str, Any]:
    """Those of `names` in turn, evaluated unless they are `known`. Return the constant ones."""
    scope.coming = dict.fromkeys(names, "is not defined yet; a definition may use only earlier ones")
    constants = {}
    for name in names:
        value = known[name] if name in known else scope.definition(source.definitions[name], f"define.{name}")
        scope.bind(name, value, f"define.{name}")
        if _is_data(value):
            constants[name] = value
    return constants


def _is_data(value: Any) -> bool:
    numbers = bare(value.truth if type(value) is Condition else value)
    return (type(numbers) in (float, np.ndarray) or is_sparse(numbers)) and is_constant(numbers)


def _file_objective(base: Problem, x: Any, algebra: Algebra) -> Value:
    assert isinstance(base.objective, Quadratic)
    Q = base.objective.Q.tocoo()
    curvature = algebra.matmul(Q.data / 2, algebra.apply(Op.MULTIPLY, x[Q.row], x[Q.col])) if Q.nnz else 0.0
    return algebra.add([curvature, algebra.matmul(base.objective.c, x), base.objective.constant], [1.0] * 3)
