"""The loops of a comprehension. Misuse raises ValueError."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from io_formats import limits
from io_formats.json_model.arithmetic import Arithmetic
from io_formats.json_model.indexing import index
from io_formats.json_model.label_values import label_of_number
from io_formats.json_model.labels import Axis, bare, has_labels
from io_formats.json_model.operands import Items
from io_formats.json_model.operators import holds
from io_formats.json_model.syntax import Step
from solver.autodiff.algebra import is_constant, shape_of

ENTRIES_A_STEP = 5  # of an array that a step makes, which count as one step more
Runner = Callable[[list[Step]], Any]
Target = str | tuple[Any, ...]
Clause = tuple[Target | None, list[Step]]  # `for target in steps`, or `if steps`


class Loops:
    """Runs the comprehensions of one model, whose steps together count towards its size."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self.arithmetic = arithmetic
        self.bound: dict[str, Any] = {}  # the names of the loops under way
        self._steps = 0
        self._rounds = 1  # of the innermost loop under way, if all rounds of the outer ones are like this one

    def collect(self, run: Runner, element: list[Step], clauses: list[Clause], kind: str) -> Items:
        members: list[Any] = []
        keys: list[list[Any]] = []
        outer = self.bound
        self.bound = dict(outer)
        try:
            for key in self._rounds_of(run, clauses, len(element)):
                members.append(run(element))
                keys.append(key)
        finally:
            self.bound = outer
        if not any(str in map(type, key) for key in keys[:1]):
            return Items(members, kind)
        whole = Axis(
            ",".join(part if type(part) is str else label_of_number(part) for part in key) for key in keys
        )
        return Items(members, kind, Axis(whole.labels, whole))

    def count(self, steps: int) -> None:
        self._steps += steps
        self._check(self._steps)

    def count_result(self, action: str, result: Any) -> None:
        if type(result := bare(result)) is np.ndarray and action not in ("name", "attribute"):
            is_view = action == "index" and result.base is not None
            self.count(0 if is_view else result.size // ENTRIES_A_STEP)

    def _check(self, steps: int) -> None:
        if steps > limits.MAX_LOOP_STEPS:
            most = f"{limits.MAX_LOOP_STEPS:,} steps"
            raise ValueError(f"the comprehensions pass the limit of {most}; write them with whole arrays")

    def _rounds_of(self, run: Runner, clauses: list[Clause], last_steps: int) -> Iterator[list[Any]]:
        """Binds the names of each round that passes the tests, and gives its keys."""
        if not clauses:
            yield []
            return
        (target, steps), rest = clauses[0], clauses[1:]
        value = run(steps)
        if target is None:
            if holds(self.arithmetic, value):
                yield from self._rounds_of(run, rest, last_steps)
            return
        outer = self._rounds
        self._rounds *= length_of(self.arithmetic, value)
        self._check(self._rounds * (len(rest[0][1]) if rest else last_steps))
        for k, member in enumerate(members_of(self.arithmetic, value)):
            self._bind(target, member)
            key = _key_of(member, k)
            for keys in self._rounds_of(run, rest, last_steps):
                yield [key, *keys]
        self._rounds = outer

    def _bind(self, target: Target, value: Any) -> None:
        if isinstance(target, str):
            self.bound[target] = value
            return
        if (length := length_of(self.arithmetic, value)) != len(target):
            raise ValueError(f"{len(target)} names cannot take the {length} parts of an item")
        for name, member in zip(target, members_of(self.arithmetic, value), strict=True):
            self._bind(name, member)


def _key_of(member: Any, position: int) -> str | float:
    """What stands for a round in the name of a row: its label, its number, or else its position."""
    if type(member) is Items and (labels := _labels_in(member)):
        return ",".join(labels)
    return member if type(member) in (str, float) else float(position)


def _labels_in(items: Items) -> list[str]:
    parts = [part.members if type(part) is Items and part.is_one_label else [part] for part in items.members]
    return [label for part in parts for label in part if type(label) is str]


def length_of(arithmetic: Arithmetic, a: Any) -> int:
    if type(a) is Items:
        return len(a.members)
    if not (shape := shape_of(arithmetic.number(a))):
        raise ValueError("a scalar has no length and no items; range(n) counts to n")
    return shape[0]


def members_of(arithmetic: Arithmetic, a: Any) -> Sequence[Any]:
    if type(a) is Items:
        return a.entries()
    length, value = length_of(arithmetic, a), arithmetic.number(a)
    # A dict gives its keys and a Series its values, and only a table's column is surely the second.
    if has_labels(value) and is_constant(value.value) and not value.name:
        raise ValueError("a loop over labelled data must say what it runs over: .index, .columns or .values")
    if len(value.shape) == 1:
        return bare(value).tolist()
    return [index(arithmetic, a, [float(k)]) for k in range(length)]
