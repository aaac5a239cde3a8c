"""What a method is given, for the tests that drive one of its parts by itself."""

from solver import options
from solver.clock import Clock
from solver.ingredients.acceptance import Acceptance
from solver.ingredients.context import Context
from solver.ingredients.evaluator import Counts, Evaluator
from solver.strategy.attempt import new_working

METHODS = tuple(
    name for name in options.METHODS if name not in ("lbfgs", "pdhg", "gauss-newton")
)  # they take any f, and rows


def context_of(problem, tol=1e-6):
    clock = Clock()
    model, projector = new_working(problem, False, clock)
    acceptance = Acceptance(problem, problem, tol, clock, lambda: False)
    return Context(
        problem, model, projector, Evaluator(problem, model, Counts()), acceptance, None, False, tol, clock
    )
