"""What one solve leaves for the next, where only the model's numbers change in between."""

from solver.checks.residuals import Answer
from solver.clock import Clock
from solver.cores import default_threads
from solver.linalg.assembly import is_same
from solver.linalg.sparse import Sparse
from solver.methods.small_qp import DenseSolver
from solver.model.convexity import is_semidefinite
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.presolve.huge_sides import without_huge_sides
from solver.presolve.working_model import Model
from solver.qp.projection.projector import Projector
from solver.qp.work import cold_work
from solver.strategy.attempt import Working

# Where presolve leaves less than this share of the model, the whole costs more to order than to presolve.
LITTLE_LEFT = 0.5
LONGEST_PAUSE = 7  # solves without a warm attempt


class Kept:
    """The dense factors, and a working model. That has no presolve, which depends on the costs and sides."""

    def __init__(self, clock: Clock, lasts: bool = True) -> None:
        self.lasts = lasts  # whether later solves will use it
        self.is_tangent = False  # whether its QPs are those of a derivative, and convex only on their face
        self.needs_presolve = False  # whether presolve removed most of the model last time
        self.lifted_answer: Answer | None = None  # with the multipliers of the rows that stand for kinks
        self._failures = self._pause = self._threads = 0
        self._is_convex: tuple[Sparse, bool] | None = None
        self._cold_work: float | None = None
        self.clock, self._dense = clock, DenseSolver()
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
        self._working.projector.cold_work = self._cold_work
        self._working.projector.known_feasible, self._of_working = False, problem
        return self._working

    def threads(self, problem: Problem) -> int:
        """The first solve's number of threads, since asking the system takes longer than a small re-solve."""
        self._threads = self._threads or default_threads(problem)
        return self._threads

    def is_convex(self, working: Working) -> bool:
        """Whether an LP or a QP is convex. Each Hessian is tested once."""
        f = working.model.objective
        assert isinstance(f, QuadraticForm)
        if self._is_convex is None or self._is_convex[0] is not f.H:
            self._is_convex = f.H, is_semidefinite(f.H, self.clock)
        return self._is_convex[1]

    def adopt(self, problem: Problem, working: Working, is_cold: bool) -> None:
        """Keep a solve's working model with its factor, if presolve has removed nothing from it."""
        model = working.model
        self.needs_presolve = model.region.size < LITTLE_LEFT * model.written.size
        if is_cold and (work := working.projector.work()):
            self._cold_work = cold_work(model.written, work)
        if model.postsolve is None and model.origin is None and model.problem is problem:
            self._working, self._of_working = working, problem

    def is_pausing(self) -> bool:
        """After 2, 3, 4, … warm attempts in a row have failed, the next 1, 3, 7 are left out."""
        self._pause -= 1
        return self._pause >= 0

    def note_attempt(self, has_succeeded: bool) -> None:
        self._pause = 0 if has_succeeded else min(2**self._failures - 1, LONGEST_PAUSE)
        self._failures = 0 if has_succeeded else min(self._failures + 1, LONGEST_PAUSE)

    def forget_face(self) -> None:
        """The dense method goes on from its own face unless it is told to take the start's."""
        self._dense.method = self.lifted_answer = None
        if self._working is not None:
            self._working.projector.forget_basis()


def _have_same_functions(one: Problem, other: Problem) -> bool:
    """Whether they differ in no more than their costs and sides."""
    f, g = one.objective, other.objective
    if one.nonlinear is not other.nonlinear or one.maximize != other.maximize:
        return False
    if isinstance(f, QuadraticForm) and isinstance(g, QuadraticForm):
        return is_same(f.H, g.H) and is_same(one.matrix, other.matrix)
    return f is g and is_same(one.matrix, other.matrix)
