"""The restoration phase: barrier steps on ½ρ‖c(x) − slack‖² + ½ζ‖x − x_R‖², with f set aside."""

import math
from collections.abc import Iterator

import numpy as np

from solver.arrays import Vector
from solver.constants import ARMIJO, MOST_TRIALS
from solver.methods.barrier.filter import FilterSearch
from solver.methods.barrier.iterate import Iterate
from solver.methods.barrier.path import Path
from solver.methods.barrier.sides import to_boundary
from solver.stops import LocallyInfeasible, Stalled

PULL = 1e3  # ρ‖c − slack‖∞ at the start, which is the largest multiplier
KAPPA_RESTO, KAPPA_JAMMED = 0.9, 0.05  # the share of θ that may be left: after a failed search, and a jam
SLIGHT_GAIN = 1e-2  # a subproblem is solved once the predicted decrease is below this times μ for each side
LEAST_MU = 1e-9  # a stationary violation at this μ means local infeasibility
MOST_STEPS = 400


def restore(path: Path, search: FilterSearch, share: float) -> Iterator[float]:
    """Move the path to where the filter admits it, with a `share` of θ. Yield each step's length."""
    theta, mu, anchor = path.errors.theta, path.mu, path.point.x
    tol = path.functions.context.tol
    search.augment(theta, path.phi)
    rho, metric = PULL / max(path.errors.primal, 1e-8), np.maximum(np.abs(anchor), 1.0) ** -2
    inner_mu = max(mu, min(path.errors.primal, PULL))
    path.move_to(
        path.point, path.at._replace(z=np.minimum(inner_mu / path.at.t, PULL), y=np.zeros(len(path.at.y)))
    )
    for _ in range(MOST_STEPS):
        length, gain = _step(path, anchor, math.sqrt(inner_mu) * metric, rho, inner_mu)
        yield length
        if path.errors.theta <= share * theta and search.admits(path.errors.theta, path.phi):
            break
        if gain <= SLIGHT_GAIN * inner_mu * max(len(path.at.t), 1) or length == 0:
            if inner_mu <= LEAST_MU:
                if path.errors.theta > KAPPA_RESTO * theta and path.functions.violation(path.point) > tol:
                    raise LocallyInfeasible(path.point.x)
                search.entries.clear()
                break
            inner_mu, anchor = min(inner_mu / 10, inner_mu**1.5), path.point.x
    else:
        raise Stalled("restoration does not lower the violation")
    z = np.minimum(np.maximum(mu / path.at.t, 0.0), PULL)
    path.move_to(path.point, path.at._replace(z=z, y=np.zeros(len(path.at.y))))


def _step(path: Path, anchor: Vector, zeta: Vector, rho: float, mu: float) -> tuple[float, float]:
    """Armijo's search along the Newton step. Return its length and the full step's predicted decrease."""
    n, sides, functions, (x, _, c, _, J) = path.n, path.sides, path.functions, path.point

    def merit(c: Vector, v: Vector, t: Vector) -> float:
        r, away = (c - v[n:]) * path.curved, v[:n] - anchor
        return (rho * float(r.dot(r)) + float(zeta.dot(away * away))) / 2 + sides.barrier(t, mu)

    at = path.at._replace(y=np.where(path.curved, -rho * path.errors.residual, path.at.y))
    g, extra = zeta * (x - anchor), np.concatenate((zeta, path.curved / -rho))
    step = path.newton.step(
        at,
        g - J.tdot(at.y),
        functions.hessian(path.point, at.y, 0.0),
        J,
        path.errors.residual * ~path.curved,
        mu,
        extra,
    )
    step = _with_steady_slacks(path, at, path.newton.onto_rows(step, path.errors.residual), rho, mu)
    pull = rho * path.errors.residual * path.curved
    slope = float(
        g.dot(step.v[:n]) + pull.dot(J.dot(step.v[:n]) - step.v[n:]) + sides.barrier_slope(at.t, step.t, mu)
    )
    start, length = merit(c, at.v, at.t), to_boundary(at.t, step.t, path.share)
    for _ in range(MOST_TRIALS if slope < 0 else 0):
        functions.context.clock.tick()
        v, t = sides.moved(at, step, length)
        values = functions.values(v[:n])
        falls = values is not None and merit(values.c, v, t) <= start + ARMIJO * length * slope
        if falls and (point := functions.linearize(values)) is not None:
            z = at.z + to_boundary(at.z, step.z, path.share) * step.z
            path.move_to(point, Iterate(v, t, z, at.y + length * step.y))
            return length, -slope
        length /= 2
    return 0.0, 0.0


def _with_steady_slacks(path: Path, at: Iterate, step: Iterate, rho: float, mu: float) -> Iterate:
    """A slack far from its sides takes its step from dy = −ρ(J dx − ds). Its other equation cancels."""
    n, sides = path.n, path.sides
    is_far = path.curved & (rho * sides.diagonal(at)[n:] < -1)
    dv = np.concatenate(
        (step.v[:n], np.where(is_far, path.point.J.dot(step.v[:n]) + step.y / rho, step.v[n:]))
    )
    dt = sides.sign * dv[sides.k]
    return Iterate(dv, dt, (mu - at.z * dt) / at.t - at.z, step.y)
