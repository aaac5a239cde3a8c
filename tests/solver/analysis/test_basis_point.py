import numpy as np

import solver
from solver.analysis.basis_point import place


def test_a_row_with_a_dual_is_on_its_side_where_x_is_only_rounding():
    problem = solver.Problem(solver.Quadratic(np.eye(2), [5.0, 5.0]), [[5.0, 5.0], [1.0, -1.0]], [0, -1], 1)
    placed = place(problem, np.array([0.0, 4e-28]), np.array([1.0, 0.0]))
    assert placed.unscaled(placed.values)[2:].tolist() == [0.0, -4e-28]
