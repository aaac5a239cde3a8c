"""Leaving a point of the central path at which the barrier function is not at a minimum."""

import numpy as np

from solver.constants import LANCZOS_ACCURACY, LANCZOS_STEPS, LOCAL_STEP
from solver.linalg.lanczos import generic_vector, leftmost_eigenpair
from solver.methods.barrier.path import Path
from solver.methods.barrier.progress import Progress
from solver.methods.barrier.sides import to_boundary

NEGATIVE = 1e-3  # curvature below −NEGATIVE · |u|ᵀ|H||u| counts, if the dual error cannot explain it
SHARE = 0.5  # of the way to the boundary
MOST_SADDLES = 4  # escapes in one solve


def leave_saddle(path: Path, progress: Progress) -> bool:
    """Step along negative curvature on the rows' null space, if the last factorization has shown any."""
    n, newton, sides, (x, _, _, g, J) = path.n, path.newton, path.sides, path.point
    if newton.corrected.shift == 0 or progress.saddles >= MOST_SADDLES:
        return False
    none = np.zeros(len(path.at.y))

    def inverse(v: np.ndarray) -> np.ndarray:
        return -newton.system.solve(np.concatenate((v, none)))[0][:n]

    if not (start := inverse(generic_vector(n))).any():
        return False
    _, u = leftmost_eigenpair(inverse, start, min(LANCZOS_STEPS, n), LANCZOS_ACCURACY)
    dv = np.concatenate((u, J.dot(u) * sides.moves[n:])) * (-1 if g.dot(u) > 0 else 1)
    curvature = u.dot(path.H.tdot(u)) + (path.at.z / path.at.t).dot(dv[sides.k] ** 2)
    if not curvature < -max(NEGATIVE * np.abs(u).dot(path.H.absolute_dot(u)), 10 * path.errors.dual):
        return False
    dv *= LOCAL_STEP / np.abs(dv[:n] / np.maximum(np.abs(x), 1.0)).max()
    step = path.at._replace(v=dv, t=sides.sign * dv[sides.k])
    v, t = sides.moved(path.at, step, to_boundary(path.at.t, step.t, SHARE))
    if (point := path.functions.linearize(path.functions.values(v[:n]))) is None:
        return False
    path.move_to(point, path.at._replace(v=v, t=t))
    progress.saddles += 1
    return True
