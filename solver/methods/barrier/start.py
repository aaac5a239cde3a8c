"""The barrier method's first iterate: inside the bounds and the linear rows, where the model is defined."""

import numpy as np

from solver.arrays import Vector
from solver.constants import FEASIBLE, INSIDE
from solver.ingredients.acceptance import Solution
from solver.ingredients.context import Context, measured
from solver.linalg.lanczos import generic_vector
from solver.linalg.vectors import max_norm
from solver.methods.barrier.centre import Centre, centre
from solver.methods.barrier.functions import Functions
from solver.methods.barrier.path import Path
from solver.presolve.working_model import linear_part
from solver.qp.projection.projector import Projector
from solver.stops import EvaluationFailed

# Where the model is not defined: other margins, and then a shift of the variables that have no bounds too.
TRIES = ((INSIDE, 0.0), (1e-8, 0.0), (0.3, 0.0), (INSIDE, 1e-2), (0.3, 1.0))
SMALL_START = 10.0  # times the largest entry of the start, which takes the place of 1 if it is less
FAR = 100.0  # times that, beyond which the nonlinear rows show x to be larger


def solved_start(context: Context) -> Solution | None:
    """The path gains nothing from a warm start, unless that passes the verifier as it is."""
    start, model = context.start, context.model
    if start is None or start.row_duals is None or start.bound_duals is None or model.origin is not None:
        return None
    linear = linear_part(model.written, context.problem.nonlinear)
    if (linear.clip(start.x) != start.x).any() or linear.locate(start.x)[1] > FEASIBLE:
        return None
    return context.acceptance.offer(
        measured(context.problem, start.x, start.row_duals, start.bound_duals, context.tol)
    )


def first_iterate(context: Context) -> tuple[Path, Centre]:
    functions = Functions(context)
    projector = (
        Projector(functions.linear, context.clock) if len(functions.rows.curved) else context.projector
    )
    start = context.first_x()
    unit = min(1.0, SMALL_START * max_norm(functions.region.clip(start))) or 1.0
    tried: list[Vector] = []
    for margin, shift in TRIES:
        near = start + shift * unit * (1 + generic_vector(len(start)) / 2) if shift else start
        inside = centre(projector, near, margin, unit)
        point = functions.linearize(functions.values(inside.x))
        if point is not None and unit < 1 and functions.distance(point) > FAR * unit:
            unit, inside = 1.0, centre(projector, start, margin, 1.0)  # the start was only meant to avoid 0
            point = functions.linearize(functions.values(inside.x))
        if point is not None:
            if inside.balances:  # sides that the linear rows force become equalities
                np.maximum(functions.lower, inside.region.lower, out=functions.lower)
                np.minimum(functions.upper, inside.region.upper, out=functions.upper)
            return Path(functions, functions.level(point), unit), inside
        tried.append(inside.x)
    raise EvaluationFailed(_cause(context, tried[0]), tried[0])


def _cause(context: Context, x: Vector) -> str:
    f, nonlinear = context.model.objective, context.model.nonlinear
    if nonlinear is None or not np.isfinite(f.value(x) + f.gradient(x).sum()):
        return f.explain_failure(x)
    return nonlinear.function.explain_failure(x)
