import pytest

import pasa
from tests.solver.smooth_models import smooth_model


@pytest.mark.parametrize(("seed", "decades"), [(232, 0), (170, 2), (275, 2), (298, 2), (459, 2)])
def test_sqp_leaves_a_degenerate_vertex_whose_sides_agree_only_to_rounding(seed, decades):
    problem, optimum = smooth_model(seed, decades, in_ball=True)
    result = pasa.solve(problem, method="sqp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
