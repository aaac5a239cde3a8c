"""The derivative of a solution where the model has kinks: that of the smooth model which stands for it."""

import numpy as np

from solver.analysis.derivative import Rates, Solve, differentiate
from solver.analysis.direction import Direction
from solver.autodiff.nearest_kink import kink_near
from solver.model.problem import Problem
from solver.nonsmooth.lifting import Lifting, lift
from solver.result import NoDerivative, Start, Status


def differentiate_with_kinks(problem: Problem, solution: Start, direction: Direction, solve: Solve) -> Rates:
    if (lifting := lift(problem)) is None:
        _refuse_kink(problem, solution)
        return differentiate(problem, solution, direction, solve)
    (x, y, z), lifted, n, m = solution, lifting.lifted, problem.n, problem.m
    assert y is not None and z is not None
    # The solve has dropped the multipliers of the new rows.
    found = solve(lifted, Start(lifting.point(x), np.pad(y, (0, lifted.m - m)), np.pad(z, (0, lifted.n - n))))
    if found.status != Status.OPTIMAL:
        raise NoDerivative(f"the smooth model that stands for the kinks ends as {found.status}")
    solution = Start(found.x, found.row_duals, found.bound_duals)
    _refuse_kink(lifted, solution)
    perturbed = None if direction.perturbed is None else _lifted_alike(direction.perturbed, lifting, x)
    rates = differentiate(lifted, solution, direction.lifted(lifted.n, lifted.m, perturbed), solve)
    return Rates(rates.objective, rates.x[:n], rates.bound_duals[:n], rates.row_duals[:m])


def _refuse_kink(problem: Problem, solution: Start) -> None:
    if (kink := kink_near(problem, solution.x)) is not None:
        raise NoDerivative(f"the solution is at the kink of {kink}")


def _lifted_alike(perturbed: Problem, lifting: Lifting, x: np.ndarray) -> Problem:
    """The perturbed model has to get the same new variables and rows."""
    other, n = lift(perturbed), len(x)
    is_alike = other is not None and (other.count, other.lifted.m) == (lifting.count, lifting.lifted.m)
    if (
        other is None
        or not is_alike
        or not np.allclose(other.point(np.append(x, 0.0))[n + 1 :], lifting.point(x)[n:])
    ):
        raise NoDerivative("the parameter changes how the model's kinks are rewritten")
    return other.lifted
