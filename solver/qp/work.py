"""The work of a PDHG iteration, and the factors that are costly beside it."""

from solver.linalg.sparse import Sparse

PER_CONSTRAINT, LEAST_WORK = 8, 1e3  # multiply-adds, for the updates of a variable or a row, and for the call
FEWEST_STEPS = 1500  # of PDHG, in which it seldom ends
LEAST_FLOPS = 1e9  # below which the interior point method takes about a second at the most


def step_work(A: Sparse, H: Sparse) -> float:
    return 2.0 * A.entries + H.entries + PER_CONSTRAINT * (A.rows + A.columns) + LEAST_WORK


def costly_flops(A: Sparse, H: Sparse) -> float:
    return max(FEWEST_STEPS * step_work(A, H), LEAST_FLOPS)
