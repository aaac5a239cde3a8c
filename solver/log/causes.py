"""Why a model is infeasible or unbounded, in a few lines: by families of names, the likeliest cause first."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from solver.arrays import INFINITE, Vector
from solver.checks.farkas import farkas_sum, proves_infeasible
from solver.log.words import CONFLICT_LINES, counted, shortened
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem, sense_of
from solver.result import Result, Status

INDICES = r"\[.*\]|\(.*\)|\d+"  # as in demand[3], demand(3) and demand_3
UNSEEN = 1e-9  # of a ray's largest entry: a smaller one is not worth a line


def causes(problem: Problem, result: Result) -> list[tuple[str, str]]:
    """Each line with its label."""
    with np.errstate(all="ignore"):
        conflict, amount = conflict_lines(problem, result)
        parts = {
            "conflict": conflict,
            "misses by": amount,
            "repair": _moves(problem, result),
            "runs away": _runaways(problem, result),
        }
    return [(label, line) for label, lines in parts.items() for line in lines]


def conflict_lines(problem: Problem, result: Result) -> tuple[Sequence[str], Sequence[str]]:
    """The conflict, and the amount by which it misses where the certificate shows that."""
    conflict, y = result.conflict, result.certificate
    if not conflict or y is None:
        return shortened(conflict), ()
    total = farkas_sum(problem, y)
    known = [*problem.variable_names, *(f"row {name}" for name in problem.row_names)]
    places = {name: k for k, name in enumerate(known)}
    names, relations, _ = zip(*(constraint.rsplit(" ", 2) for constraint in conflict), strict=True)
    kinds = list(map(str.__add__, relations, names))  # an upper bound is not like a lower one
    members = [places[name] for name in names]
    multipliers = np.abs(np.r_[total.combined, y])[members]
    # The terms of the Farkas sum do not depend on the units. The lengths of the rows speak for a side of 0.
    sides = np.abs(np.r_[total.x, total.sides])[members]
    lengths = np.r_[np.ones(problem.n), problem.matrix.absolute_dot(np.ones(problem.n))][members]
    weights = _shares(multipliers * sides) + _shares(multipliers * lengths)
    # First comes a family that is rare and whose members are weighty, such as one cap against many hours.
    families = sorted(
        _families(kinds, np.argsort(-weights, kind="stable")), key=lambda f: -weights[f].mean() / len(f)
    )
    lines = conflict if len(conflict) <= CONFLICT_LINES else _by_family(conflict, families)
    first = families[0]
    if not proves_infeasible(problem, y) or not multipliers[first].any():
        return lines, ()
    others = f" and {len(first) - 1:,} like it, each" * (len(first) > 1)
    return lines, [f"{total.excess / multipliers[first].sum():.6g} in {names[first[0]]}{others}"]


def _moves(problem: Problem, result: Result) -> Sequence[str]:
    if (moves := result.repair) is None:
        return ()
    moved, lines = moves.nonzero()[0], []
    for i in moved:
        relation, side = (">=", problem.bl[i]) if moves[i] < 0 else ("<=", problem.bu[i])
        relation = "=" if problem.bl[i] == problem.bu[i] else relation
        lines.append(f"row {problem.row_names[i]} {relation} {side + moves[i]:.9g}, in place of {side:.9g}")
    if len(lines) <= CONFLICT_LINES:
        return lines
    names = [problem.row_names[i] for i in moved]
    return _by_family(lines, _families(names, np.argsort(-np.abs(moves[moved]), kind="stable")))


def _runaways(problem: Problem, result: Result) -> Sequence[str]:
    """The largest entry of each family of the ray; first the families that improve the objective most."""
    if result.status != Status.UNBOUNDED:
        return ()
    ray, f = result.certificate, problem.objective
    values = result.x if ray is None else ray / np.abs(ray).max()
    # Without a ray x has run away itself, unless f has a pole there.
    moving = np.flatnonzero(np.abs(values) >= UNSEEN * (INFINITE if ray is None else 1.0))
    gains = np.zeros(len(moving))
    if ray is not None and isinstance(f, QuadraticForm):
        gains = (f.c * values)[moving] * -sense_of(problem)
    names, values = [problem.variable_names[j] for j in moving], values[moving]
    verbs = np.where(values > 0, "rises", "falls")
    lines = [
        f"{name} {verb} " + (f"to {value:.3g}" if ray is None else f"at the rate {abs(value):.3g}")
        for name, verb, value in zip(names, verbs, values, strict=True)
    ]
    families = _families(names, np.argsort(-np.abs(values), kind="stable"))
    return _by_family(lines, sorted(families, key=lambda family: -max(gains[family].sum(), 0)))


def _families(names: Sequence[str], order: Iterable[int]) -> list[list[int]]:
    """The places of the names that agree up to their indices, in that order."""
    found: dict[str, list[int]] = {}
    without_indices = re.compile(INDICES, re.DOTALL).sub
    for k in order:
        head, bracket, _ = names[k].partition("[")  # before a bracket, a digit is part of the name: co2[3]
        found.setdefault(head + bracket if bracket else without_indices("*", head), []).append(k)
    return list(found.values())


def _by_family(lines: Sequence[str], families: list[list[int]]) -> list[str]:
    shown = [
        lines[first] + f", and {len(others):,} like it" * bool(others)
        for first, *others in families[:CONFLICT_LINES]
    ]
    if rest := sum(map(len, families[CONFLICT_LINES:])):
        shown.append(f"and {counted(rest, 'other')} in the solution")
    return shown


def _shares(terms: Vector) -> Vector:
    return terms / (terms.sum() or 1.0)
