"""Whether the factor of an LP or a QP is so costly that a first-order method should go first."""

import math
from typing import NamedTuple

from solver.linalg.memory import TooCostly
from solver.model.objective import QuadraticForm
from solver.qp.work import costly_flops
from solver.strategy.attempt import Working

# An interior point solve takes some 30 factorizations, at 15 flops in the time of a sparse multiply-add, and
# nested dissection as a rule halves the flops that minimum degree predicts.
WORK_PER_FLOP = 1.0


class FactorCost(NamedTuple):
    flops: float  # or a lower bound; infinite if the factor does not fit in memory
    reason: str


def costly_factor(working: Working, allowed: float) -> FactorCost | None:
    """None unless it is costly, and beyond the `allowed` flops. The projector then keeps the system."""
    f = working.model.objective
    assert isinstance(f, QuadraticForm)
    try:
        working.projector.quadratic_system(f.H, max(allowed, costly_flops(working.model.region.A, f.H)))
    except MemoryError as error:
        flops = error.flops if isinstance(error, TooCostly) else math.inf
        return FactorCost(flops, str(error) or "a factor does not fit in memory")
    return None
