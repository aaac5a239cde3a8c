"""The cost of an LP's or a QP's factor, which decides between PDHG and the interior point method."""

import math

from solver.linalg.memory import TooCostly
from solver.model.objective import QuadraticForm
from solver.qp.work import costly_flops
from solver.strategy.attempt import Working

# An interior point solve takes some 30 factorizations, at 30 flops in the time of a sparse multiply-add.
WORK_PER_FLOP = 1.0
DISSECTED = 0.5  # the share of minimum degree's flops that nested dissection leaves, as a rule


class FactorCost:
    """An ordering is given up once it is sure to be costly, so at first `flops` may be only a lower bound."""

    def __init__(self, working: Working) -> None:
        f = working.model.objective
        assert isinstance(f, QuadraticForm)
        self.rival = 0.0
        self._projector, self._H = working.projector, f.H
        self._estimate(costly_flops(working.model.region.A, f.H))
        self.is_costly = not self._is_known or self.flops == math.inf

    def _estimate(self, most_flops: float) -> None:
        """Order the system. If its factor takes at most these flops, the projector keeps it."""
        try:
            self.flops = self._projector.quadratic_system(self._H, most_flops)[0].analysis.pattern.flops
            self._is_known = True
        except TooCostly as cost:
            self.flops, self._is_known = DISSECTED * cost.flops, False
            self._next, self.reason = cost.flops, str(cost)
        except MemoryError as error:
            self.flops, self._is_known = math.inf, True
            self.reason = str(error) or "a factor does not fit in memory"

    @property
    def least_work(self) -> float:
        """The multiply-adds that the interior point method takes at least, by what is known of its factor."""
        return WORK_PER_FLOP * self.flops

    def may_be_less_than(self, work: float) -> bool:
        """It notes the work as that of its `rival`."""
        self.rival = work
        return self.least_work < work

    def is_less_than(self, work: float) -> bool:
        """Whether the interior point method would take fewer multiply-adds than these."""
        while not self._is_known and self.may_be_less_than(work):
            self._estimate(self._next)
        return self.may_be_less_than(work)
