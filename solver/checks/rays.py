"""The test that awards `unbounded`, and the one for crossed bounds, made on the model as written."""

import numpy as np

from solver.arrays import Vector
from solver.checks.norms import first_crossed, largest_ratio
from solver.checks.residuals import check
from solver.constants import EPSILON, LAST_DIGITS, NEAR_SIDE, SOLVE_ROUNDING
from solver.linalg import compensated
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.scaling.equilibration import equilibrate

STEEP = 1e6  # a ray's relative slope must be this many times its relative violation of the rows
INDEFINITE = 1e-5  # with Hd this large, dᵀHd ≤ 0 is not the rounding of a convex H


def crossed_bounds(problem: Problem) -> str | None:
    """Name a variable or a linear row that no value satisfies."""
    for kind, lower, upper in (("variable", problem.lo, problem.hi), ("row", problem.bl, problem.bu)):
        if (k := first_crossed(lower, upper)) >= 0:
            names = problem.row_names if kind == "row" else problem.variable_names  # made when first used
            return (
                f"{kind} {names[k]} has the lower bound {lower[k]:.15g} and the upper bound {upper[k]:.15g}"
            )
    return None


def proves_unbounded(problem: Problem, x: Vector, direction: Vector) -> bool:
    """x is feasible, so is every x + t · direction with t > 0, and a quadratic f falls without end there."""
    f, d = problem.objective, direction
    if not isinstance(f, QuadraticForm) or problem.nonlinear is not None or not np.isfinite(d).all():
        return False
    A = problem.matrix
    motion = A.dot(d)
    towards_side = np.where(motion < 0, problem.bl > -np.inf, problem.bu < np.inf)
    leak = max(largest_ratio(np.abs(motion) * towards_side, A.absolute_dot(d))[0], EPSILON)
    blocked = ((d < 0) & (problem.lo > -np.inf)).any() or ((d > 0) & (problem.hi < np.inf)).any()
    if blocked or leak > SOLVE_ROUNDING or not check(problem, x).residuals.primal <= NEAR_SIDE:
        return False
    # An entry of d is known only to the rounding of the largest, in the equilibrated variables.
    unit = equilibrate(A, np.r_[problem.lo, problem.bl], np.r_[problem.hi, problem.bu], f.H).unit[: problem.n]
    span = (d != 0) * np.abs(d * unit).max(initial=0.0) / unit
    sense = -1.0 if problem.maximize else 1.0
    bend, bend_terms = f.H.dot(d), f.H.absolute_dot(d)
    if (curvature := sense * (d @ bend)) < -STEEP * leak * (span @ bend_terms):
        return True
    if (bent := largest_ratio(np.abs(bend), bend_terms)[0]) <= SOLVE_ROUNDING:
        # With Hd = 0 the slope is constant. Test gᵀd as well as cᵀd, since c is huge if the origin is far.
        g, doubt = compensated.tdot(f.H, x, f.c), STEEP * max(leak, bent)
        rounding = LAST_DIGITS * np.abs(d) @ (np.abs(f.c) + f.H.absolute_dot(x))
        falls_at_x = sense * (g @ d) < -doubt * (np.abs(g) @ span) - rounding
        return bool(falls_at_x or sense * (f.c @ d) < -doubt * (np.abs(f.c) @ span))
    # Hd ≠ 0 with dᵀHd = 0 takes an indefinite H, and the slope then depends on x.
    slope_terms = np.abs(f.c) @ span + np.abs(x) @ bend_terms
    falls = sense * (f.gradient(x) @ d) < -STEEP * leak * slope_terms
    return bool(curvature <= 0 and bent >= INDEFINITE and falls)
