"""Bounds and constraints in each form that scipy.optimize.minimize takes, and their multipliers."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning

from solver.arrays import Vector, as_bounds, as_matrix
from solver.clients.calls import Call
from solver.clients.differences import Scheme
from solver.clients.functions import Function
from solver.clients.linearity import Affine

KINDS = (LinearConstraint, NonlinearConstraint, Bounds, dict)
UPPER_SIDES = {"eq": 0.0, "ineq": np.inf}
SMALL = 10**4  # entries, up to which a dense matrix is quicker to make than one of SciPy's


@dataclass
class Constraint:
    """lb ≤ Ax + function(x) ≤ ub. A function's size is known only once it has been called."""

    name: str
    lb: Any
    ub: Any
    A: Any = None
    function: Function | None = None
    hess: Call | None = None
    kept: Any = False  # which of its rows differences must keep
    affine: Affine | None = None  # the entries of the function that have been found linear

    def shape(self, size: int) -> None:
        self.lb, self.ub = _sides(self.name, self.lb, self.ub, size)

    def linear_part(self, n: int) -> tuple[Any, Vector, Vector]:
        """A matrix and its sides. The rest of the constraint is the function's `curved` entries."""
        if self.affine is not None:
            return self.affine.A, self.lb - self.affine.b, self.ub - self.affine.b
        size = len(self.lb)
        if self.A is not None:
            return self.A, self.lb, self.ub
        return np.zeros((size, n)) if size * n <= SMALL else sp.csr_array((size, n)), self.lb, self.ub

    @property
    def curved(self) -> NDArray[np.bool_]:
        return (
            np.full(len(self.lb), self.function is not None) if self.affine is None else ~self.affine.linear
        )


def read_bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    """From None, a Bounds, or (min, max) pairs: one for each variable, or one for all."""
    if isinstance(bounds, Bounds):
        return _sides("bounds", bounds.lb, bounds.ub, n)
    try:
        pairs = [] if bounds is None else [(lower, upper) for lower, upper in bounds]
    except (TypeError, ValueError):
        raise ValueError("bounds must be a Bounds or a sequence of (min, max) pairs") from None
    if len(pairs) not in (0, 1, n):
        raise ValueError(f"bounds must have a pair for each of the {n} variables, but has {len(pairs)}")
    lower, upper = zip(*pairs or [(None, None)], strict=True)
    return _sides("bounds", lower, upper, n)


def read_constraints(constraints: Any, n: int, scheme: Scheme) -> list[Constraint]:
    """From None, one constraint or a sequence of them. No function is called yet."""
    if isinstance(constraints, KINDS) or not isinstance(constraints, Iterable):
        constraints = [] if constraints is None else [constraints]
    return [_read(f"constraints[{k}]", given, n, scheme) for k, given in enumerate(constraints)]


def slsqp_multipliers(constraints: list[Constraint], duals: list[Vector]) -> Vector:
    """The duals as SLSQP lays them out: the equalities, then a nonnegative one for each finite side."""
    equalities: list[Vector] = []
    inequalities: list[Vector] = []
    after_the_rest: list[Vector] = []  # the inequalities of a constraint that has equalities too
    for constraint, y in zip(constraints, duals, strict=True):
        equal = constraint.lb == constraint.ub
        sides = np.concatenate((y[~equal & (constraint.lb > -np.inf)], -y[~equal & (constraint.ub < np.inf)]))
        equalities.append(y[equal])
        (after_the_rest if equal.any() else inequalities).append(np.where(sides > 0, sides, 0.0))
    return np.concatenate([np.zeros(0), *equalities, *inequalities, *after_the_rest])


def optional_call(name: str, function: Any, args: tuple[Any, ...] = ()) -> Call | None:
    """None where SciPy would approximate the derivative, by a scheme's name or an update strategy."""
    return Call(name, function, args) if callable(function) else None


def _read(name: str, given: Any, n: int, scheme: Scheme) -> Constraint:
    if isinstance(given, LinearConstraint | Bounds):
        A = as_matrix(f"{name}.A", sp.identity(n) if isinstance(given, Bounds) else given.A, n)
        kept = _side(f"{name}.keep_feasible", given.keep_feasible, A.shape[0], 0.0) != 0
        return Constraint(name, *_sides(name, given.lb, given.ub, A.shape[0]), A, kept=kept)
    if isinstance(given, NonlinearConstraint):
        if np.any(given.keep_feasible):
            message = f"{name}: keep_feasible holds for bounds and linear constraints only"
            warnings.warn(message, OptimizeWarning, stacklevel=2)
        fun, jac = Call(f"{name}.fun", given.fun), optional_call(f"{name}.jac", given.jac)
        function, hess = Function(fun, jac or False, scheme), optional_call(f"{name}.hess", given.hess)
        return Constraint(name, given.lb, given.ub, None, function, hess)
    if not isinstance(given, dict):
        kinds = "a LinearConstraint, a NonlinearConstraint or a dict"
        raise ValueError(f"{name} must be {kinds}, not {type(given).__name__}")
    kind, args = str(given.get("type")).lower(), given.get("args", ())
    if kind not in UPPER_SIDES:
        raise ValueError(f"{name}['type'] must be 'eq' or 'ineq', not {given.get('type')!r}")
    args = tuple(args) if isinstance(args, Iterable) else (args,)
    fun = Call(f"{name}['fun']", given.get("fun"), args)
    jac = optional_call(f"{name}['jac']", given.get("jac"), args)
    return Constraint(name, 0.0, UPPER_SIDES[kind], None, Function(fun, jac or False, scheme))


def _sides(name: str, lb: Any, ub: Any, size: int) -> tuple[Vector, Vector]:
    return _side(f"{name}.lb", lb, size, -np.inf), _side(f"{name}.ub", ub, size, np.inf)


def _side(name: str, values: Any, size: int, default: float) -> Vector:
    """One entry stands for all, None for `default`, and an array of one number for that number."""
    if isinstance(values, np.ndarray) and (values.dtype == object or values.size == 1):
        values = values.tolist()
    if isinstance(values, tuple | list):
        values = [default if value is None else np.squeeze(value) for value in values]
        values = values[0] if len(values) == 1 else values
    return as_bounds(name, values, size, default)
