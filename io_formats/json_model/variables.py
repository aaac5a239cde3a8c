"""A model's `variables`: their sizes and labels, and their bounds and start."""

import math
from typing import Any, NamedTuple

import numpy as np

from io_formats import limits
from io_formats.diagnostics import quote
from io_formats.json_model.data import label_list, labelled_numbers
from io_formats.json_model.document import Fault, counts, members, numbers
from io_formats.json_model.labels import Axes, Axis, Labelled, bare, has_labels
from io_formats.json_model.lookup import as_labels
from io_formats.json_model.operands import axis_from
from io_formats.json_model.scope import Scope
from solver.arrays import Vector
from solver.autodiff.algebra import Shape, shape_of

DEFAULTS = {"lower": -math.inf, "upper": math.inf, "start": 0.0}
AXIS_KEYS = ("index", "columns")


class Form(NamedTuple):
    shape: Shape
    axes: Axes


def forms(variables: dict[str, Any], count: int, scope: Scope) -> dict[str, Form]:
    """`count` variables come before these, and the scope holds the data."""
    found = {}
    for name, entry in variables.items():
        path = f"variables.{name}"
        found[name] = _form(members(entry, path, ("size", *AXIS_KEYS, *DEFAULTS)), path, scope)
        count += math.prod(found[name].shape)
        if count > limits.MAX_VARIABLES:
            raise Fault(path, f"the model passes the limit of {limits.MAX_VARIABLES:,} variables")
    return found


def _form(entry: dict[str, Any], path: str, scope: Scope) -> Form:
    if entry.keys() <= DEFAULTS.keys():
        return Form((), ())
    axes = [
        None if entry.get(key) is None else _axis(entry[key], f"{path}.{key}", scope) for key in AXIS_KEYS
    ]
    if entry.get("size") is None:
        if axes[1] and not axes[0]:
            raise Fault(
                path, '"columns" is for a matrix, which also needs "index" or "size"; a vector takes "index"'
            )
        shape = tuple(len(axis.labels) for axis in axes if axis)
        return Form(shape, tuple(axes[: len(shape)]))
    shape = _size(entry["size"], f"{path}.size", scope)
    for k, axis in enumerate(axes):
        if axis and shape[k : k + 1] != (len(axis.labels),):
            raise Fault(
                f"{path}.{AXIS_KEYS[k]}", f"its {len(axis.labels)} labels do not fit the size {list(shape)}"
            )
    return Form(shape, tuple(axes[: len(shape)]))


def _size(entry: Any, path: str, scope: Scope) -> Shape:
    def evaluated(part: Any, place: str) -> Any:
        if not isinstance(part, str):
            return part
        value = scope.value(part, place)
        if len(shape := shape_of(value)) > 1 or math.prod(shape) > 2:
            raise Fault(
                place, f"expected n or [m, n], but found an array of shape {shape}; len(...) gives a length"
            )
        return np.asarray(bare(value)).tolist()

    if isinstance(entry, list):
        entry = [evaluated(part, f"{path}[{k}]") for k, part in enumerate(entry)]
    shape = np.atleast_1d(counts(evaluated(entry, path), path, limits.MAX_VARIABLES)).tolist()
    if len(shape) > 2:
        raise Fault(path, "expected n or [m, n]")
    return tuple(shape)


def _axis(entry: Any, path: str, scope: Scope) -> Axis:
    def as_axis(result: Any) -> Axis:
        is_data = type(result) is Labelled and has_labels(result) and not result.name
        labels = None if is_data else as_labels(scope.arithmetic, result)
        if type(labels) is np.ndarray:  # an empty one
            return Axis(())
        if (axis := axis_from(labels)) is None:
            raise ValueError("expected a list of labels, such as F.index, F.columns or F['Week']")
        return axis

    axis = scope.evaluate(entry, path, as_axis) if isinstance(entry, str) else Axis(label_list(entry, path))
    if axis.repeated:
        ways = '; beside "file", "index": ["Product", "Week"] takes several keys'
        raise Fault(
            path, f"the label {quote(axis.repeated[0])} stands more than once{ways * isinstance(entry, str)}"
        )
    return axis


def constant(entry: dict[str, Any], key: str, form: Form, path: str, scope: Scope) -> Vector:
    """A bound or a start, with a number for each entry of the variable."""
    path, given, shape = f"{path}.{key}", entry.get(key), form.shape
    if isinstance(given, str):
        value = scope.value(given, path)
    elif isinstance(given, dict):
        value = labelled_numbers(given, path, DEFAULTS[key])
    else:
        value = numbers(given, path, DEFAULTS[key])
    if not shape and type(value) is float and (math.isfinite(value) or value == DEFAULTS[key]):
        return np.array([value])
    if isinstance(given, dict) and not any(form.axes):
        raise Fault(path, 'an object of labels needs a variable that has labels, from "index"')
    value = scope.attempt(path, lambda: scope.algebra.dense(scope.arithmetic.conformed(value, *form)))
    try:
        values = np.broadcast_to(value, shape).ravel()
    except ValueError:
        raise Fault(path, f"the shape {shape_of(value)} does not fit the variable's shape {shape}") from None
    wrong = ~np.isfinite(values) if key == "start" else np.isnan(values)
    if wrong.any():
        raise Fault(path, f"{f'entry {wrong.argmax()}' if shape else 'it'} is {values[wrong.argmax()]}")
    return values
