"""Runs of variables or of rows, with their names and their sides."""

from typing import Any, NamedTuple

import numpy as np

from io_formats.diagnostics import quote
from io_formats.json_model.document import Fault, first_repeat
from io_formats.json_model.labels import Axes, Labelled, bare, entry_names
from io_formats.json_model.scope import Scope
from solver.arrays import Indices, Vector
from solver.autodiff.algebra import Shape, Value, is_constant


class Block(NamedTuple):
    """Variables or rows that follow one another."""

    names: list[str]
    nodes: Indices
    lower: Vector
    upper: Vector


def checked_names(name: str, shape: Shape, axes: Axes, path: str) -> list[str]:
    names = entry_names(name, shape, axes)
    if len(axes) == 2 and all(axes) and (repeated := first_repeat(names)):  # by commas inside labels
        raise Fault(path, f"the name {quote(repeated)} is used twice")
    return names


def join(blocks: list[Block], path: str) -> Block:
    names = [name for block in blocks for name in block.names]
    if sum(bool(block.names) for block in blocks) > 1 and len(set(names)) < len(names):
        raise Fault(path, f"the name {quote(first_repeat(names) or '')} is used twice")
    return Block(names, *(np.concatenate(parts) for parts in list(zip(*blocks, strict=True))[1:]))


def spread(value: Value, shape: Shape, axes: Any, scope: Scope) -> Value:
    """A side or a bound, matched by its labels and spread over the shape."""
    if type(value) is Labelled:
        value = bare(scope.arithmetic.conformed(value, shape, axes))
    entries = np.empty(shape, float if is_constant(value) else np.int32)
    entries[...] = scope.algebra.dense(value)
    return entries.ravel()
