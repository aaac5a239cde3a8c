"""The signs of an expression. Misuse raises ValueError."""

from typing import Any

import numpy as np

from io_formats.json_model.arithmetic import Arithmetic, is_mask
from io_formats.json_model.label_comparisons import are_same_labels, as_moments, is_among, joined_labels
from io_formats.json_model.label_values import label_of_number
from io_formats.json_model.labels import bare, labelled
from io_formats.json_model.operands import Comparison, Condition, Items, is_tuple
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
            sides = [
                joined_labels(arithmetic, Items([sides[0]])).members[0],
                joined_labels(arithmetic, sides[1]),
            ]
        is_one = type(sides[0]) is str or (
            type(sides[0]) is not Items and not shape_of(arithmetic.number(sides[0]))
        )
        if len(signs) > 1 or not is_one:
            raise ValueError("in seeks one number or label; isin(a, b) goes entry by entry")
        found = is_among(arithmetic, *sides)
    elif signs in (["=="], ["!="]) and (same := are_same_labels(arithmetic, *sides)):
        found = same
    else:
        return arithmetic.compare(signs, as_moments(sides) or sides)
    return arithmetic.negated(found) if signs[0] in ("!=", "not in") else found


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
