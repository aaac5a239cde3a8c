"""Comparisons in which a side is a label or a list of them. Misuse raises ValueError."""

from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np

from io_formats.diagnostics import nearest, quote
from io_formats.escapes import label_of
from io_formats.json_model.arithmetic import Arithmetic
from io_formats.json_model.label_values import moments_in, number_in, numbers_in
from io_formats.json_model.labels import axes_of, labelled
from io_formats.json_model.lookup import as_labels
from io_formats.json_model.operands import Condition, Items, axis_from, index_of
from solver.autodiff.algebra import Value, settle
from solver.autodiff.operations import Op


def joined_labels(arithmetic: Arithmetic, tuples: Any) -> Items:
    """The label of each."""
    if (axis := axis_from(as_labels(arithmetic, tuples))) is None:
        raise ValueError("a tuple of labels can be sought only in a list of such tuples, such as L.index")
    return index_of(axis)


def _is_text(a: Any) -> bool:
    return type(a) is str or (type(a) is Items and a.are_labels())


def are_same_labels(arithmetic: Arithmetic, a: Any, b: Any) -> Condition | None:
    """None where the sides have to be compared as numbers."""
    for one, other in ((a, b), (b, a)):
        if _is_text(one) and type(other) in (str, float):
            return is_among(arithmetic, one, Items([other]))
    if _is_text(a) and _is_text(b):
        codes: dict[str, float] = {}
        columns = (
            labelled(
                np.array([codes.setdefault(label_of(label), len(codes)) for label in side.members], float),
                (side.axis if side.kind == "column" else None,),
            )
            for side in (a, b)
        )
        return Condition(arithmetic.apply(Op.EQUAL, *columns))
    if any(type(side) is str and number_in(side) is None for side in (a, b)):
        raise ValueError("text in quotes can be compared only with labels, such as F.index")
    return None


def as_moments(sides: list[Any]) -> list[Value] | None:
    """Dates as numbers in the order of time. None if no side is text other than numbers."""
    if not any(map(_is_text, sides)):
        return None
    texts = [[side] if type(side) is str else side.members if _is_text(side) else [] for side in sides]
    if all(numbers_in(labels) is not None for labels in texts):
        return None
    values = []
    for side, labels in zip(sides, texts, strict=True):
        if not (moments := moments_in(labels)):
            odd = next((label for label in labels if not moments_in([label])), None)
            found = quote(odd or labels[0]) if labels else "a number"
            raise ValueError(f"only numbers, and dates such as '2024-01-31', have an order; this is {found}")
        values.append(moments[0] if type(side) is str else labelled(np.array(moments), (side.labels(),)))
    return values


def warn_of_misspelling(arithmetic: Arithmetic, signs: list[str], sides: list[Any]) -> None:
    if signs[0][0] in "<>":  # the ends of a range need not be labels
        return
    for label, items in permutations(sides[:2]):
        if type(label) is str and type(items) is Items and items.are_labels():
            if not _sought([label], known := set(map(label_of, set(items.members)))):
                arithmetic.aligner.warn(f"no entry is {quote(label)}{nearest(label, sorted(known))}")
            return


def _sought(wanted: Sequence[str | float], labels: set[str]) -> set[str]:
    """Those of the labels that are wanted. A whole number that is not there as written finds 07 or 7.0."""
    texts = {label_of(each) for each in wanted if isinstance(each, str)}
    absent = (number_in(text) for text in texts - labels)
    numbers = {each for each in wanted if type(each) is float}
    numbers |= {number for number in absent if number is not None and number.is_integer()}
    return (texts & labels) | {label for label in (labels if numbers else ()) if number_in(label) in numbers}


def is_among(arithmetic: Arithmetic, element: Any, test_elements: Any) -> Condition:
    axis = test_elements.axis if type(test_elements) is Items and test_elements.kind == "index" else None
    if axis and type(element) is str:  # as the test of a loop, which a search would make quadratic
        return Condition(float(axis.spelled(element) in axis.places))
    if _is_text(element):
        if type(test_elements) is Items and all(type(each) in (str, float) for each in test_elements.members):
            wanted = test_elements.members
        elif type(test_elements) is str:
            raise ValueError("a label can be sought only in a list of labels, such as F.index")
        else:
            wanted = np.ravel(arithmetic.constant(test_elements, "what is searched")).tolist()
        members = [element] if type(element) is str else element.members
        spellings = {label: label_of(label) for label in set(members)}
        found = _sought(wanted, set(spellings.values()))
        truth = np.array([spellings[label] in found for label in members], float)
        return Condition(truth.item() if type(element) is str else labelled(truth, (element.labels(),)))
    if _is_text(test_elements) and type(test_elements) is Items:
        test_elements = Items([n for n in map(number_in, test_elements.members) if n is not None])
    among = arithmetic.constant(test_elements, "what is searched")
    truth = np.isin(arithmetic.constant(element, "what is sought"), among).astype(float)
    return Condition(labelled(settle(truth), axes_of(arithmetic.number(element))))
