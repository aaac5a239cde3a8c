"""Extending a certificate in the user's rows or variables to the lifted model, so that it can be verified."""

import copy

import numpy as np

from solver.arrays import Vector
from solver.certificates.farkas import find_farkas
from solver.certificates.rays import find_ray
from solver.checks.farkas import proves_infeasible
from solver.clock import Clock
from solver.model.problem import is_qp
from solver.nonsmooth.lifting import Lifting


def completed_multipliers(lifting: Lifting, multipliers: Vector) -> Vector:
    """Farkas multipliers of the lifted model, using only the user's rows that the given ones use."""
    relaxed, m = copy.copy(lifting.lifted), len(multipliers)
    padded = np.pad(multipliers, (0, relaxed.m - m))
    if not np.isfinite(padded).all() or proves_infeasible(relaxed, padded):
        return padded
    unused = np.pad(multipliers == 0, (0, relaxed.m - m))
    relaxed.bl, relaxed.bu = np.where(unused, -np.inf, relaxed.bl), np.where(unused, np.inf, relaxed.bu)
    found = find_farkas(relaxed, Clock())[1]
    return padded if found is None else found


def completed_ray(lifting: Lifting, x: Vector, direction: Vector) -> Vector:
    """A ray of the lifted model, near the given direction extended by the change of the kinks' values."""
    start = lifting.point(x)
    hint = lifting.point(x + direction) - start
    found = (
        find_ray(lifting.lifted, start, hint, Clock())
        if is_qp(lifting.lifted) and np.isfinite(hint).all()
        else None
    )
    return hint if found is None else found
