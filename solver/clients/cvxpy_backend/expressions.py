"""The structure of the smooth expressions to which CVXPY reduces a nonlinear problem."""

import math
import operator
from typing import Any

import cvxpy as cp
from cvxpy.atoms.affine.binary_operators import MulExpression
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.constraints import Equality


def degree(expression: Any) -> float:
    """As a polynomial, or infinity. CVXPY's `is_quadratic` will not do: it holds for x·y·z."""
    if expression.is_constant():
        return 0
    if isinstance(expression, cp.Variable):
        return 1
    degrees = [degree(argument) for argument in expression.args]
    if isinstance(expression, MulExpression):
        return sum(degrees)
    if isinstance(expression, QuadForm):
        return 2 * degrees[0] + degrees[1]
    if isinstance(expression, Power):
        return 2 * degrees[0] if expression.p_used == 2 else math.inf
    return max(degrees) if expression.is_atom_convex() and expression.is_atom_concave() else math.inf


def is_convex(expression: Any) -> bool:
    """On the variables' bounds. CVXPY calls x³ convex for x ≥ 0, but here evaluates it for all x."""
    return expression.is_convex() and all(condition.expr.is_nonpos() for condition in expression.domain)


def with_constant_divisors(problem: cp.Problem) -> cp.Problem:
    """CVXPY rewrites a / b as a · z⁻¹ with z = b and z ≥ 0. Undo that where b is a constant.

    Otherwise x / 2 would not be linear, and x / −2 would be infeasible. No other z⁻¹ outlives its reduction.
    """
    fixing = {
        id(c.args[0]): c for c in problem.constraints if isinstance(c, Equality) and c.args[1].is_constant()
    }
    spent = set()

    def rewritten(node: Any) -> Any:
        if isinstance(node, Power) and node.p_used == -1 and id(node.args[0]) in fixing:
            constraint = fixing[id(node.args[0])]
            spent.add(constraint.id)
            return cp.Constant(1 / constraint.args[1].value)
        arguments = [rewritten(argument) for argument in node.args]
        return node if all(map(operator.is_, arguments, node.args)) else node.copy(arguments)

    objective, *constraints = map(rewritten, (problem.objective, *problem.constraints))
    return cp.Problem(objective, [c for c in constraints if c.id not in spent])
