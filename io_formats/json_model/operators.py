"""The signs of an expression. Misuse raises ValueError."""

from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np

from io_formats.diagnostics import nearest, quote
from io_formats.escapes import label_of
from io_formats.json_model.arithmetic import Arithmetic, is_mask
from io_formats.json_model.label_values import label_of_number, moments_in, number_in, numbers_in
from io_formats.json_model.labels import bare, labelled
from io_formats.json_model.lookup import as_labels
from io_formats.json_model.operands import Comparison, Condition, Items, axis_from, index_of, is_tuple
from solver.autodiff.algebra import Value, is_constant, settle, shape_of
from solver.autodiff.operations import Op

SMOOTH = {"*": Op.MULTIPLY, "/": Op.DIVIDE, "**": Op.RAISE, "^": Op.RAISE}
OF_CONSTANTS = {"//": np.floor_divide, "%": np.mod}
LOGICAL = {
    **dict.fromkeys(["&", "and"], Arithmetic.both),
    **dict.fromkeys(["|", "or"], Arithmetic.either),
    **dict.fromkeys(["~", "not"], Arithmetic.negated),
}


def operate(arithmetic: Arithmetic, sign: str, operands: list[Any]) -> Any:
    if sign in SMOOTH:
        result = arithmetic.apply(SMOOTH[sign], *operands)
        return Condition(result) if sign == "*" and all(map(is_mask, operands)) else result
    if sign == "@":
        return arithmetic.matmul(*operands)
    if sign in OF_CONSTANTS:
        return of_constants(arithmetic, OF_CONSTANTS[sign], f"an operand of {sign}", operands)
    if not sign.isalpha() and not all(map(is_mask, operands)):
        raise ValueError(f"{sign} takes comparisons, each in round brackets, as in (a > 0) & ~(b > 0)")
    return LOGICAL[sign](arithmetic, *operands)  # type: ignore[operator]


def add(arithmetic: Arithmetic, signs: list[float], terms: list[Any]) -> Value:
    if len(terms) > 1 and signs[1] > 0 and is_mask(terms[0]) and is_mask(terms[1]):
        raise ValueError("a sum of masks is ambiguous; write a | b for either, or 1 * a + b to count")
    total = arithmetic.add(terms, signs)
    # The week before the label t is a label too, so that stock[t - 1] does not go by position.
    is_step = type(total) is float and total.is_integer() and len(terms) > 1
    if is_step and [sign for term, sign in zip(terms, signs, strict=True) if type(term) is str] == [1]:
        return label_of_number(total)
    return total


def of_constants(arithmetic: Arithmetic, function: Any, role: str, operands: Any) -> Value:
    """A function of NumPy's, entry by entry."""
    values, axes = arithmetic.align(operands)
    arithmetic.algebra.broadcast(*values)
    return labelled(
        settle(np.asarray(function(*(arithmetic.constant(a, role) for a in values)), float)), axes
    )


def compare(arithmetic: Arithmetic, signs: list[str], sides: list[Any]) -> Comparison | Condition:
    if "in" in signs or "not in" in signs:
        if is_tuple(sides[0]) and len(signs) == 1:
            sides = [_joined(arithmetic, Items([sides[0]])).members[0], _joined(arithmetic, sides[1])]
        is_one = type(sides[0]) is str or (
            type(sides[0]) is not Items and not shape_of(arithmetic.number(sides[0]))
        )
        if len(signs) > 1 or not is_one:
            raise ValueError("in seeks one number or label; isin(a, b) goes entry by entry")
        found = is_among(arithmetic, *sides)
    elif signs in (["=="], ["!="]) and (same := _are_same_labels(arithmetic, *sides)):
        found = same
    else:
        return arithmetic.compare(signs, _as_moments(sides) or sides)
    return arithmetic.negated(found) if signs[0] in ("!=", "not in") else found


def _joined(arithmetic: Arithmetic, tuples: Any) -> Items:
    """The label of each."""
    if (axis := axis_from(as_labels(arithmetic, tuples))) is None:
        raise ValueError("a tuple of labels can be sought only in a list of such tuples, such as L.index")
    return index_of(axis)


def _is_text(a: Any) -> bool:
    return type(a) is str or (type(a) is Items and a.are_labels())


def _are_same_labels(arithmetic: Arithmetic, a: Any, b: Any) -> Condition | None:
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


def _as_moments(sides: list[Any]) -> list[Value] | None:
    """Dates as numbers in the order of time. None if no side is text other than numbers."""
    if not any(map(_is_text, sides)):
        return None
    texts = [[side] if type(side) is str else side.members if _is_text(side) else [] for side in sides]
    if all(numbers_in(labels) is not None for labels in texts):
        return None
    values = []
    for side, labels in zip(sides, texts, strict=True):
        if not (moments := moments_in(labels)):
            found = (
                quote(next((label for label in labels if not moments_in([label])), labels[0]))
                if labels
                else "a number"
            )
            raise ValueError(f"only numbers, and dates such as '2024-01-31', have an order; this is {found}")
        values.append(moments[0] if type(side) is str else labelled(np.array(moments), (side.labels(),)))
    return values


def watch_for_misspelling(arithmetic: Arithmetic, signs: list[str], sides: list[Any]) -> None:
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
    numbers = {each for each in wanted if type(each) is float} | {
        n for n in absent if n is not None and n.is_integer()
    }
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
    return Condition(of_constants(arithmetic, lambda a: np.isin(a, among), "what is sought", [element]))


def holds(arithmetic: Arithmetic, test: Any) -> bool:
    """The test after an `if`."""
    truth = bare(arithmetic.truth(test))
    if not is_constant(truth) or shape_of(truth):
        raise ValueError("the test after if must be one constant; otherwise write where(test, a, b)")
    return bool(truth)


def joined_comparisons(arithmetic: Arithmetic, items: Items) -> Comparison | None:
    """A list of like comparisons as one comparison of arrays. None if it is a list of something else."""
    members: list[Any] = [
        joined_comparisons(arithmetic, each) if type(each) is Items else each for each in items.members
    ]
    if not all(type(member) is Comparison for member in members):
        return None
    signs = members[0].signs if members else ["=="]
    if any(member.signs != signs for member in members):
        raise ValueError("the comparisons in one list must have the same sign")
    sides: list[list[Value]] = [[] for _ in range(len(signs) + 1)]
    for member in members:
        shape = arithmetic.algebra.broadcast(*map(bare, member.sides))
        axes = getattr(member.sides[0], "axes", ())
        for collected, side in zip(sides, member.sides, strict=True):
            collected.append(labelled(arithmetic.spread(bare(side), shape), axes))
    return arithmetic.compare(signs, [Items(side, axis=items.axis) for side in sides])
