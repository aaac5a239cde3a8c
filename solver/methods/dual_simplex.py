"""An LP whose factor would fill in, and on which PDHG crawls, as on a plan over many periods.

Its bases may still be nearly triangular, so that a pivot touches little of the model.
"""

from solver.ingredients.context import Context, Steps
from solver.methods.convex_qp import PIVOTING_UNIT, ConvexQP
from solver.qp.convex import PrimalDual
from solver.simplex.dual_simplex import DualSimplex
from solver.simplex.pivoting import Pivoting
from solver.stops import Switch


def dual_simplex(context: Context) -> Steps:
    """The dual simplex method on perturbed costs, and then parametric pivots to the true ones."""
    qp, budget = ConvexQP(context), context.budget / PIVOTING_UNIT
    yield qp.start()
    simplex = DualSimplex(qp.region, qp.cost, context.clock)
    found = None
    if (near := simplex.solve(budget, qp.describe_pivot)) is not None:
        pivoting = Pivoting(qp.f.H, qp.region.A, context.clock)
        found = pivoting.solve(qp.region, qp.cost, *near, budget, qp.describe_pivot)
    if found is None:
        raise Switch("its pivots do not reach a solution within their budget")
    if not qp.accepts(PrimalDual(*found)):
        raise Switch("the verifier refuses its answer")
    return (yield from qp.finish(PrimalDual(*found)))
