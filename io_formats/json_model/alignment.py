"""What happens where two labelled axes meet. Misuse raises ValueError."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from io_formats.diagnostics import nearest, quote
from io_formats.json_model.label_values import in_order
from io_formats.json_model.labels import Axis

ABSENT = -1  # in an order, for a label that has no entry
REINDEX = ".reindex(labels, fill_value=0) gives it the labels that you want"


class Meeting(NamedTuple):
    axis: Axis | None  # of the result
    order: list[int] | None = None  # in which the second operand has to be taken


class Aligner:
    """`is_positional` is asked only if labels disagree."""

    def __init__(self, is_positional: Callable[[], bool]) -> None:
        self.is_positional = is_positional
        self.path = ""  # of the expression under way
        self.warnings: dict[str, str] = {}  # the first warning about each path

    def warn(self, cause: str) -> None:
        self.warnings.setdefault(self.path, cause)

    def meet(self, first: Axis, second: Axis, is_summed: bool = False) -> Meeting:
        """The second follows the first. If it is that of a group sum, it may lack labels."""
        if first is second:
            return Meeting(first)
        is_keyed = len(first.keys) > 1 and _named_levels(first, second) not in (None, _all_levels(first))
        if first.labels == second.labels and not is_keyed:
            return Meeting(max(first, second, key=_standing))
        if is_summed:
            return Meeting(first.alone(), _order_of_sum(first, second))
        order = order_of(first, second) if len(first.labels) == len(second.labels) else [ABSENT]
        is_permuted = ABSENT not in order and len(set(order)) == len(order)
        if is_permuted and not self.is_positional():
            return Meeting(first, order)
        if _has_rows(first, second) or _has_rows(second, first):
            return Meeting(first if _has_rows(first, second) else second)
        if first.is_inferred or second.is_inferred:
            return Meeting(next((axis for axis in (first, second) if not axis.is_inferred), None))
        if refines(first, second):
            return Meeting(first, _complete(order_of(first, second), first, second))
        are_parts = bool(first.whole or second.whole)
        is_shift = are_parts and (first.whole or first).labels == (second.whole or second).labels
        if not are_parts and not self.is_positional():
            raise ValueError(_difference(first, second))
        if not is_shift and len(first.labels) == len(second.labels):
            pairs = (pair for pair in zip(first.labels, second.labels, strict=True) if pair[0] != pair[1])
            a, b = next(pairs, (first.names[0], second.names[0]))
            self.warn(
                f"the labels disagree, and the entries go by position, so that {quote(a)} meets {quote(b)}"
            )
        return Meeting(first if not first.whole else second if not second.whole else None)


def leader(axes: Iterable[tuple[Axis, bool]]) -> Axis | None:
    """Which of the axes the others follow. With each comes whether it is that of a group sum.

    It is the first, unless another has more keys, or has labels where the first has only inferred ones or
    those of a sum. Sums alone follow the union of their labels.
    """
    found, is_open = None, False
    for axis, is_summed in axes:
        if found is None or refines(axis, found):
            found, is_open = axis, is_summed
        elif is_open and not refines(found, axis):
            found, is_open = _union(found, axis) if is_summed else axis, is_summed
        elif found.is_inferred and not (axis.is_inferred or is_summed):
            found = axis
    return found


def refines(fine: Axis, coarse: Axis) -> bool:
    """Whether the one has the other's keys and more, as (Product, Week) has those of (Week)."""
    return len(fine.keys) > len(coarse.keys) and _levels(fine, coarse) is not None


def order_of(first: Axis, second: Axis) -> list[int]:
    """For each label of the first axis, its place in the second."""
    if (levels := _levels(first, second)) is None:
        labels = map(second.spelled, first.labels)
    else:
        labels = map(second.joined, zip(*(first.keys[k] for k in levels), strict=True))
    return [second.places.get(label, ABSENT) for label in labels]


def distinct_keys(keys: Sequence[Sequence[str]], names: Sequence[str]) -> Axis:
    """The axis of the combinations that occur, in the order of `in_order` for each key."""
    ranks = [{label: k for k, label in enumerate(in_order(key))} for key in keys]
    rows = sorted(
        set(zip(*keys, strict=True)),
        key=lambda row: [rank[label] for rank, label in zip(ranks, row, strict=True)],
    )
    return Axis.of_keys(([row[k] for row in rows] for k in range(len(keys))), names)


def _standing(axis: Axis) -> tuple[bool, ...]:
    """Of two axes with the same labels, the result takes the one that says more."""
    return not axis.is_inferred, not axis.whole, len(axis.keys) > 1, any(axis.names)


def _all_levels(axis: Axis) -> list[int]:
    return list(range(len(axis.keys)))


def _named_levels(first: Axis, second: Axis) -> list[int] | None:
    if (first.is_zipped or second.is_zipped) and first.places.keys() == second.places.keys():
        return None
    if all(name and first.names.count(name) == second.names.count(name) == 1 for name in second.names):
        return [first.names.index(name) for name in second.names]
    return None


def _levels(first: Axis, second: Axis) -> list[int] | None:
    """The keys of the first axis that those of the second stand for."""
    if (levels := _named_levels(first, second)) is not None:
        return levels
    if len(first.keys) == len(second.keys):
        return _all_levels(first)
    if second.names == ("",) and not second.whole:  # as a JSON object's, whose labels must tell
        sharing = [k for k, level in enumerate(first.levels) if level.places.keys() & second.places.keys()]
        return sharing if len(sharing) == 1 and first.places.keys().isdisjoint(second.places) else None
    return None


def _has_rows(axis: Axis, rows: Axis) -> bool:
    return axis.rows is not None and axis.rows.labels == rows.labels


def _union(first: Axis, second: Axis) -> Axis:
    levels = _levels(second, first)
    if levels is None or len(first.keys) != len(second.keys):
        raise ValueError(f"the sums have the keys {_keys(first)} and {_keys(second)}, which do not match")
    keys = [
        [*level.labels, *map(level.spelled, second.keys[k])]
        for level, k in zip(first.levels, levels, strict=True)
    ]
    names = [name * (name == second.names[k]) for name, k in zip(first.names, levels, strict=True)]
    return distinct_keys(keys, names)


def _order_of_sum(first: Axis, second: Axis) -> list[int]:
    order = order_of(first, second)
    if strangers := set(range(len(second.labels))).difference(order):
        label = second.labels[min(strangers)]
        hint = nearest(label, first.places.keys() - second.places.keys(), choice=False)
        way = 'beside "file", "index" names the column of labels' if first.is_inferred else REINDEX
        raise ValueError(f"only the group sum has the label {quote(label)}{hint}; {way}")
    return order


def _complete(order: list[int], first: Axis, second: Axis) -> list[int]:
    if second.repeated:
        raise ValueError(f"the labels cannot be aligned, since {quote(second.repeated[0])} is repeated")
    if ABSENT in order:
        label = first.labels[order.index(ABSENT)]
        raise ValueError(f"the side with the keys {_keys(second)} has no entry for {quote(label)}; {REINDEX}")
    return order


def _keys(axis: Axis) -> str:
    return f"({', '.join(name or 'unnamed' for name in axis.names)})"


def _difference(first: Axis, second: Axis) -> str:
    way = "; .values drops the labels of one side"
    if len(first.keys) != len(second.keys):
        fine = max(first, second, key=lambda axis: len(axis.keys))
        key = fine.names[-1] or "Key"
        way = (
            f"; the keys are {_keys(first)} and {_keys(second)}: "
            f"a.loc[T[{quote(key)}]] picks an entry for each row of a table T, "
            f"and a.groupby(T[{quote(key)}]).sum() adds rows up"
        )
    for one, other in ((second, first), (first, second)):
        if strangers := [label for label in one.labels if label not in other.places]:
            rest = [label for label in other.labels if label not in one.places]
            unmatched = f", and only the other {quote(rest[0])}" if rest else ""
            unmatched = nearest(strangers[0], rest, choice=False) or unmatched
            return f"the labels differ: only one side has {quote(strangers[0])}{unmatched}{way}"
    if repeated := first.repeated or second.repeated:
        return (
            f"the labels cannot be aligned, since {quote(repeated[0])} is repeated; "
            f"a.loc[T['Key']] picks an entry for each row of a table T{way}"
        )
    return f"the keys {_keys(first)} and {_keys(second)} do not have the same values{way}"
