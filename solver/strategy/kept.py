"""What one solve leaves for the next, where only the model's numbers change in between."""

from solver.clock import Clock
from solver.linalg.assembly import is_same
from solver.methods.small_qp import DenseSolver
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.presolve.huge_sides import without_huge_sides
from solver.presolve.working_model import Model
from solver.qp.projection.projector import Projector
from solver.strategy.attempt import Working


class Kept:
    """The dense factors, and a working model without presolve, whose reductions depend on costs and sides."""

    def __init__(self) -> None:
        self.clock, self._dense = Clock(), DenseSolver()
        self._working: Working | None = None
        self._of_dense: Problem | None = None  # the model for which each was last used
        self._of_working: Problem | None = None

    def dense(self, problem: Problem) -> DenseSolver:
        if self._of_dense is not None and not _have_same_functions(self._of_dense, problem):
            self._dense = DenseSolver()
        self._of_dense = problem
        return self._dense

    def working(self, problem: Problem) -> Working:
        """Its factor stays for new costs and sides, and its ordering for new values on the same pattern."""
        last, working = self._of_working, self._working
        if working is None or last is None or not _have_same_functions(last, problem):
            model = Model(without_huge_sides(problem), False, self.clock)
            self._working = Working(model, Projector(model.region, self.clock))
            if working is not None:
                self._working.projector.borrow_orderings(working.projector)
        assert self._working is not None
        self._working.model.refresh(problem)
        self._working.projector.known_feasible, self._of_working = False, problem
        return self._working

    def adopt(self, problem: Problem, working: Working) -> None:
        """The working model of a solve serves as it is, factor and all, where presolve has left it whole."""
        model = working.model
        if model.postsolve is None and model.origin is None and model.problem is problem:
            self._working, self._of_working = working, problem

    def forget_face(self) -> None:
        """The dense method goes on from its own face unless it is told to take the start's."""
        self._dense.method = None


def _have_same_functions(one: Problem, other: Problem) -> bool:
    """Whether they differ in no more than their costs and sides."""
    f, g = one.objective, other.objective
    if one.nonlinear is not other.nonlinear or one.maximize != other.maximize:
        return False
    if isinstance(f, QuadraticForm) and isinstance(g, QuadraticForm):
        return is_same(f.H, g.H) and is_same(one.matrix, other.matrix)
    return f is g and is_same(one.matrix, other.matrix)
