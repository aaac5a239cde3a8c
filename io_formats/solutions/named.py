"""A solution as a file gives it, by name, and how it is matched with a model."""

from dataclasses import dataclass, field

import numpy as np

from solver.arrays import Vector

Values = dict[str, float]


@dataclass
class NamedSolution:
    """A value that is not known is NaN. Duals and certificates that the file lacks are None."""

    x: Values = field(default_factory=dict)
    status: str | None = None  # one of pasa's statuses, or another solver's own words
    objective: float | None = None
    bound_duals: Values | None = None
    row_duals: Values | None = None
    multipliers: Values | None = None  # the certificate of `infeasible`
    direction: Values | None = None  # the certificate of `unbounded`
    settings: list[str] = field(default_factory=list)  # the names of the parameters that were set


def in_order(values: Values, names: list[str]) -> Vector:
    """The values in the order of `names`, and NaN for a name that has none.

    HiGHS and Gurobi write a blank in a name as an underscore, so that spelling matches too.
    """
    vector = np.array([values.get(name, np.nan) for name in names], dtype=float)
    missing = np.flatnonzero(np.isnan(vector))
    taken = set(names) if len(missing) else set()
    for index in missing:
        if (spelling := names[index].replace(" ", "_")) not in taken:
            vector[index] = values.get(spelling, np.nan)
    return vector


def strangers(values: Values, names: list[str]) -> list[str]:
    """The names in `values` that the model does not have."""
    known = {*names, *(name.replace(" ", "_") for name in names if " " in name)}
    return [name for name in values if name not in known]
