"""The check of an answer at kinks, with the subgradient that suits it best."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from solver.arrays import Vector
from solver.checks.optimality import Check, check
from solver.kinks.lifting import Lifting, lift
from solver.model.objective import Quadratic
from solver.model.problem import Problem
from solver.run.result import Result, Start


def check_at_kinks(
    problem: Problem, x: Vector, y: Vector | None, z: Vector | None, tol: float, solve: Callable[..., Result]
) -> tuple[Problem, Check]:
    """`check`, and the model that it is of: the lifted one where that has the smaller residuals."""
    plain = check(problem, x, y, z, tol)
    if y is None or z is None or not plain.residuals.primal <= tol or (lifting := lift(problem)) is None:
        return problem, plain
    best = check(lifting.lifted, *_with_best_subgradient(lifting, x, y, z, solve), tol)
    return (problem, plain) if max(plain.residuals) <= max(best.residuals) else (lifting.lifted, best)


def _with_best_subgradient(
    lifting: Lifting, x: Vector, y: Vector, z: Vector, solve: Callable[..., Result]
) -> Start:
    """The same answer on the lifted model. An LP finds the new multipliers u that make the residuals least:

    min σ  subject to  |r − Ku| ≤ σ max(1, ‖g‖∞) in the user's variables,  Ku = r in the new ones,
                       distancesᵀ|u| ≤ σ max(1, |f|),  and each u of the sign that its side allows.
    """
    lifted, n, m = lifting.lifted, lifting.written.n, lifting.written.m
    x, y, z = lifting.point(x), np.pad(y, (0, lifted.m - m)), np.pad(z, (0, lifted.n - n))
    measured = check(lifted, x, y, z, np.inf)
    assert measured.balance is not None
    g, J = measured.balance.gradient, measured.balance.jacobian.to_scipy()
    sense = -1.0 if lifted.maximize else 1.0
    r = sense * (g - J.T @ measured.balance.y - z)
    if not np.isfinite(r.sum() + J.data.sum() + measured.objective):
        return Start(x, y, z)

    K = sp.csr_array(sp.hstack([J[m:].T, sp.eye_array(lifted.n, lifting.count, k=-n)]))
    values = np.concatenate([measured.row_activities[m:], x[n:]])
    lower, upper = (
        np.concatenate([lifted.bl[m:], lifted.lo[n:]]),
        np.concatenate([lifted.bu[m:], lifted.hi[n:]]),
    )
    signs = 1.0 * np.isfinite(lower) - np.isfinite(upper)  # 0 for an equality, and for a free variable
    slopes = signs * np.where(signs > 0, values - lower, np.where(signs < 0, upper - values, 0))
    touched = np.flatnonzero(np.diff(K.indptr[: n + 1]))
    spread, free = np.full((len(touched), 1), max(1.0, abs(g).max())), np.full(len(touched), np.inf)
    rows = [
        [K[touched], spread],
        [K[touched], -spread],
        [K[n:], None],
        [slopes[None, :], [[-max(1.0, abs(measured.objective))]]],
    ]
    lp = Problem(
        Quadratic(None, np.append(np.zeros(len(values)), 1)),
        sp.block_array([[None if part is None else sp.coo_array(part) for part in row] for row in rows]),
        np.concatenate([r[touched], -free, r[n:], [-np.inf]]),
        np.concatenate([free, r[touched], r[n:], [0]]),
        np.append(np.where(np.isfinite(upper), -np.inf, 0), 0),
        np.append(np.where(np.isfinite(lower), np.inf, 0), np.inf),
    )
    y[m:], z[n:] = np.split(sense * solve(lp, tol=1e-9).x[:-1], [lifted.m - m])
    return Start(x, y, z)
