"""The check of an answer at kinks, with the subgradient that the epigraph rows' multipliers define."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from solver.arrays import Vector
from solver.checks.residuals import Answer, Check, check
from solver.constants import LAST_DIGITS, NEAR_SIDE
from solver.model.objective import Quadratic
from solver.model.problem import Problem, note_region, sense_of
from solver.nonsmooth.lifting import Lifting, lift
from solver.result import Result

Solve = Callable[..., Result]

NEAR = 1e-6  # times the rows' mean terms: at first, only kinks this near count as active


def check_lifted(lifting: Lifting, answer: tuple[Vector, Vector, Vector], tol: float) -> Check:
    """The multipliers define a subgradient only if the new variables' reduced costs are 0. So those, beyond
    rounding, are propagated through the new rows and added to the dual residual.
    """
    measured, n, m = check(lifting.lifted, *answer, tol), lifting.written.n, lifting.written.m
    assert measured.balance is not None
    g, imbalance, J = measured.balance.gradient, measured.balance.imbalance, measured.balance.jacobian
    J, is_new, steepest = J.with_data(abs(J.data)), np.arange(J.rows) >= m, max(1.0, abs(g).max())
    excess = np.maximum(imbalance - LAST_DIGITS * J.tdot(abs(measured.balance.y) * is_new), 0)
    carried = J.tdot(J.dot(excess * (np.arange(J.columns) >= n)) * is_new)[:n].max(initial=0)
    dual = min(measured.residuals.dual, excess.max() / steepest) + carried / steepest
    return measured._replace(residuals=measured.residuals._replace(dual=float(dual)))


def check_at_kinks(
    problem: Problem, x: Vector, y: Vector | None, z: Vector | None, tol: float, solve: Solve
) -> tuple[Problem, Answer]:
    """The answer measured with the best subgradient, and its model: the lifted one if that does better."""
    note_region(problem)
    measured = check(problem, x, y, z, tol)
    if y is None or z is None:
        return problem, Answer(x, np.zeros(problem.m), np.zeros(problem.n), measured)
    best = problem, Answer(x, y, z, measured)
    if not measured.residuals.primal <= tol or (lifting := lift(problem)) is None:
        return best
    for near in (NEAR, np.inf):
        lifted = _completed(lifting, x, y, z, near, solve)
        measured = check_lifted(lifting, lifted, tol)
        if not max(best[1].check.residuals) <= max(measured.residuals):
            best = lifting.lifted, Answer(*lifted, measured)
        if best[1].check.residuals.within(tol):
            break
    return best


def _completed(
    lifting: Lifting, x: Vector, y: Vector, z: Vector, near: float, solve: Solve
) -> tuple[Vector, Vector, Vector]:
    """The same answer on the lifted model. An LP finds the multipliers u of the new rows and bounds:

    min σ  subject to  Ku + e = r,  |e| ≤ σ max(1, ‖g‖∞),  e = 0 in the new variables,
                       distancesᵀ|u| ≤ σ max(1, |f|),  and each u of the sign that its side allows.
    """
    lifted, n, m = lifting.lifted, lifting.written.n, lifting.written.m
    x, y, z = lifting.point(x), np.pad(y, (0, lifted.m - m)), np.pad(z, (0, lifted.n - n))
    measured, sense = check(lifted, x, y, z, np.inf), sense_of(lifted)
    assert measured.balance is not None
    g, J = measured.balance.gradient, measured.balance.jacobian.to_scipy()
    r = sense * (g - J.T @ measured.balance.y - z)
    if not np.isfinite(r.sum() + J.data.sum() + measured.objective):
        return x, y, z

    values = np.concatenate([measured.row_activities[m:], x[n:]])
    above = values - np.concatenate([lifted.bl[m:], lifted.lo[n:]])
    below = np.concatenate([lifted.bu[m:], lifted.hi[n:]]) - values
    reach = near * (abs(J[m:]) @ abs(x)).mean() if near < np.inf else np.finfo(float).max
    is_equality = np.isfinite(above + below)
    may_rise, may_fall = is_equality | (above <= reach), is_equality | (below <= reach)
    slopes = np.select([is_equality, may_rise, may_fall], [0, above, -below])

    K = sp.hstack([J[m:].T, sp.eye_array(lifted.n, lifting.count, k=-n)])
    spread, each, free = np.full((n, 1), max(1.0, abs(g).max())), sp.eye_array(n), np.full(n, np.inf)
    rows = [
        [K, sp.eye_array(lifted.n, n), None],
        [None, each, sp.coo_array(-spread)],
        [None, -each, sp.coo_array(-spread)],
        [sp.coo_array(slopes[None, :]), None, sp.coo_array([[-max(1.0, abs(measured.objective))]])],
    ]
    lp = Problem(
        Quadratic(None, np.append(np.zeros(len(values) + n), 1)),
        sp.bmat(rows),
        np.append(r, np.full(2 * n + 1, -np.inf)),
        np.append(r, np.zeros(2 * n + 1)),
        np.concatenate([np.where(may_fall, -np.inf, 0), -free, [0]]),
        np.concatenate([np.where(may_rise, np.inf, 0), free, [np.inf]]),
    )
    y[m:], z[n:] = np.split(sense * solve(lp, tol=NEAR_SIDE).x[: len(values)], [lifted.m - m])
    return x, y, z
