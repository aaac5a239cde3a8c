"""Many singular values that the plain factor's σ would swamp, as a fine mesh has them."""

import numpy as np
import pytest

import solver
from tests.solver.json_models import model

PAIRS = 200


def test_newtons_steps_solve_pairs_of_nearly_parallel_equations():
    problem = model(
        data={"gap": np.geomspace(1e-4, 1e-6, PAIRS).tolist()},
        variables={"u": {"size": PAIRS, "start": 1.2}, "v": {"size": PAIRS, "start": 1.9}},
        minimize="sum(u)",
        subject_to=["u**2 + v == 3", "u**2 + (1 + gap) * v == 3 + 2 * gap"],
    )
    result = solver.solve(problem, method="sleqp", max_iter=8)
    assert result.status == "optimal" and result.x == pytest.approx(np.repeat([1, 2], PAIRS), abs=1e-4)
