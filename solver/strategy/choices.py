"""The methods that `auto` tries on each kind of model, in order."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from solver.ingredients.evaluator import Counts
from solver.methods.catalogue import lack
from solver.methods.small_qp import reason_for
from solver.model.lagrangian import has_hessian_matrix
from solver.model.problem import Problem, is_qp
from solver.result import Start, UnsuitableMethod
from solver.strategy.attempt import Rule
from solver.strategy.costs import estimate, is_crowded, prefers_gradients
from solver.strategy.switching import ConvergesSlowly, MeetsInfiniteSlopes, ResidualsStayLarge, TakesLong

MOST_DENSE = 200  # variables, up to which a dense QP takes no longer than a few calls of a Python function


class Choice(NamedTuple):
    method: str
    reason: str
    switching: Callable[[Counts], Rule] | None = None
    afresh: bool = False  # whether it begins at the user's start, and not at the incumbent


SMALL_WITHOUT_HESSIAN = Choice("sqp", "there is no Hessian, and a full BFGS matrix is small")


def choices(problem: Problem, start: Start | None) -> Iterator[Choice]:
    """The method that is likely to be quickest, and then others, for when it is slow or fails."""
    if is_qp(problem):
        yield Choice("npasa-scaled", reason_for(problem))
    elif problem.nonlinear is None:
        yield from _with_linear_rows(problem, start)
    else:
        yield from _with_nonlinear_rows(problem, start)


def _with_linear_rows(problem: Problem, start: Start | None) -> Iterator[Choice]:
    f, costs = problem.objective, estimate(problem)
    has_products = f.has_hessian_product and (costs is None or problem.m > 1)
    cheap = "npasa-cg" if has_products else "pasa" if problem.m else "lbfgs"
    crowded = costs is not None and start is None and is_crowded(problem, costs)
    if costs is not None and prefers_gradients(problem, costs, crowded):
        yield Choice(cheap, "the Hessian costs many gradients", partial(ConvergesSlowly, costs=costs))
    elif not lack("gauss-newton", problem):
        yield Choice("gauss-newton", "f is a sum of squares", ResidualsStayLarge)
    if not f.has_hessian_product and problem.n <= MOST_DENSE:
        yield SMALL_WITHOUT_HESSIAN
    if not has_hessian_matrix(problem):
        yield Choice(cheap, "there is no Hessian to factor")
        return
    if not crowded:
        yield Choice("npasa-scaled", "the Hessian is worth its cost", MeetsInfiniteSlopes)
    yield Choice("barrier", "many bounds are in doubt" if crowded else "it stays inside", TakesLong)
    yield Choice("npasa-scaled", "it follows the faces")


def _with_nonlinear_rows(problem: Problem, start: Start | None) -> Iterator[Choice]:
    assert problem.nonlinear is not None
    if has_hessian_matrix(problem):
        if start is not None and start.row_duals is not None:
            yield Choice("sleqp", "it can use the start's active set", TakesLong)
        reason = "there are nonlinear rows, and second derivatives"
    elif lack("barrier", problem) or (
        problem.objective.has_hessian_product and problem.nonlinear.function.has_hessian_product
    ):
        yield Choice("sleqp", "there are nonlinear rows, and no Hessian to factor")
        return
    else:
        if problem.n <= MOST_DENSE:
            yield SMALL_WITHOUT_HESSIAN
        reason = "there are nonlinear rows, for which it keeps a BFGS matrix"
    yield Choice("barrier", reason, TakesLong, afresh=True)
    yield Choice("sleqp", "it takes another path", TakesLong, afresh=True)
    if has_hessian_matrix(problem):
        yield Choice("barrier", "it begins at the best point")


def first_method(method: str, problem: Problem, start: Start | None = None) -> Choice:
    return next(choices(problem, start)) if method == "auto" else Choice(method, "")


def check_method(method: str, problem: Problem) -> None:
    """Raise UnsuitableMethod if the method that is asked for cannot take the model."""
    if method != "auto" and (reason := lack(method, problem)):
        raise UnsuitableMethod(f"method {method} {reason}; use {first_method('auto', problem).method}")
