"""The signs of an expression. Misuse raises ValueError."""

from itertools import permutations
from typing import Any

import numpy as np

from io_formats.diagnostics import nearest, quote
from io_formats.escapes import label_of
from io_formats.json_model.arithmetic import Arithmetic, is_mask
from io_formats.json_model.labels import bare, labelled
from io_formats.json_model.operands import Comparison, Condition, Items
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
    return arithmetic.add(terms, signs)


def of_constants(arithmetic: Arithmetic, function: Any, role: str, operands: Any) -> Value:
    """A function of NumPy's, entry by entry."""
    values, axes = arithmetic.align(operands)
    arithmetic.algebra.broadcast(*values)
    return labelled(
        settle(np.asarray(function(*(arithmetic.constant(a, role) for a in values)), float)), axes
    )


def compare(arithmetic: Arithmetic, signs: list[str], sides: list[Any]) -> Comparison | Condition:
    if "in" in signs or "not in" in signs:
        is_one = type(sides[0]) is str or (
            type(sides[0]) is not Items and not shape_of(arithmetic.number(sides[0]))
        )
        if len(signs) > 1 or not is_one:
            raise ValueError("in seeks one number or label; isin(a, b) goes entry by entry")
        found = is_among(arithmetic, *sides)
    elif signs in (["=="], ["!="]) and str in map(type, sides):
        one, other = sides if type(sides[1]) is str else sides[::-1]
        if type(one) is not str and not (type(one) is Items and one.are_labels()):
            raise ValueError("text in quotes can be compared only with labels, such as F.index")
        found = is_among(arithmetic, one, Items([other]))
    else:
        return arithmetic.compare(signs, sides)
    return arithmetic.negated(found) if signs[0] in ("!=", "not in") else found


def watch_for_misspelling(arithmetic: Arithmetic, sides: list[Any]) -> None:
    for label, items in permutations(sides[:2]):
        if type(label) is str and type(items) is Items and items.are_labels():
            if label_of(label) not in (known := set(map(label_of, items.members))):
                arithmetic.aligner.warn(f"no entry is {quote(label)}{nearest(label, sorted(known))}")
            return


def is_among(arithmetic: Arithmetic, element: Any, test_elements: Any) -> Condition:
    if type(element) is str or (type(element) is Items and element.are_labels()):
        if type(test_elements) is not Items or not all(type(label) is str for label in test_elements.members):
            raise ValueError("a label can be sought only in a list of labels, such as F.index")
        labels = set(map(label_of, test_elements.members))
        if isinstance(element, str):
            return Condition(float(label_of(element) in labels))
        truth = np.array([label_of(label) in labels for label in element.members], float)
        return Condition(labelled(truth, (element.labels(),)))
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
