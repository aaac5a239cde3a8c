"""Whether a quadratic is convex."""

from solver.linalg.kkt import KKT
from solver.linalg.sparse import Sparse
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.watch import Watch


def is_convex(problem: Problem) -> bool | None:
    """Whether the model is convex, or None where that is not known. A concave maximization is convex."""
    f = problem.objective
    if not isinstance(f, QuadraticForm) or problem.nonlinear is not None:
        return None
    return is_semidefinite(f.H.with_data(-f.H.data) if problem.maximize else f.H, Watch())


def is_semidefinite(H: Sparse, watch: Watch, kkt: KKT | None = None) -> bool:
    """Whether H is positive semidefinite, to rounding. A system that holds H saves ordering it."""
    if H.is_diagonally_dominant():
        return True
    return (kkt or KKT(H, Sparse.zero(0, H.columns), watch)).hessian_is_semidefinite()
