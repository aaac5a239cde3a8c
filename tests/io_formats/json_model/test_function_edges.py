"""The functions agree with NumPy's and SciPy's up to the edges of their domains, for data and variables."""

from itertools import product

import numpy as np
import pytest
from scipy import special

import solver
from tests.io_formats.json_model.json_models import read, row_values

EDGES = [0.0, -0.0, 1.0, -1.0, 0.5, -2.5, 800.0, -800.0, 1e150, -1e150, 1e-150, -1e-150]
UNARY = "entr logit expit ndtr gammaln erf erfc log1p expm1 sqrt arccos arccosh arctanh tanh sign"
TRUTHS = {
    **{f"{name}({{}})": getattr(np, name, None) or getattr(special, name) for name in UNARY.split()},
    **{f"{name}({{}}, {{}})": getattr(np, name) for name in ("hypot", "logaddexp", "power")},
    "rel_entr({}, {})": special.rel_entr,
    "xlogy({}, {})": lambda x, y: np.where(y < 0, np.nan, special.xlogy(x, y)),
    "huber({}, {})": lambda r, width: special.huber(width, r),
    "logsumexp([{}, {}], axis=0)": np.logaddexp,
}


@pytest.mark.parametrize("form", TRUTHS)
def test_edges(form):
    points = np.array(list(product(EDGES, repeat=form.count("{}")))).T
    with np.errstate(all="ignore"):
        expected = TRUTHS[form](*points)
    points, expected = points[:, np.isfinite(expected)], expected[np.isfinite(expected)]
    for kinds in product("dx", repeat=len(points)):
        text = form.format(*(f"{kind}[{k}]" for k, kind in enumerate(kinds)))
        model = {"data": {"d": points.tolist()}, "variables": {"x": {"size": points.shape}, "one": {}}}
        problem = read({**model, "subject_to": [f"one * {text} <= 0"]})  # a huge side would be infinite
        found = row_values(problem, np.append(points, 1))
        assert found == pytest.approx(expected, rel=1e-11, abs=1e-300), text


def test_a_matrix_with_an_empty_cell_is_balanced():
    prior = [[1, 0], [2, 2]]
    model = {
        "data": {"A": prior},
        "variables": {"X": {"size": [2, 2], "lower": 0, "upper": "where(A > 0, inf, 0)"}},
        "minimize": "sum(rel_entr(X, A))",
        "subject_to": ["X.sum(axis=1) == [2, 4]", "X.sum(axis=0) == [3, 3]"],
    }
    problem = read(model)
    assert solver.solve(problem).objective == pytest.approx(special.rel_entr([[2, 0], [1, 3]], prior).sum())
    assert problem.objective.value(np.ones(4)) == np.inf


@pytest.mark.parametrize("cost", [1.9, 2, 2 + 1e-13, 2.5])
def test_no_step_ends_where_both_arguments_of_rel_entr_are_zero(cost):
    """The slope there depends on the direction, so the answer is interior. Presolve makes a row its bound."""
    model = {
        "variables": {"x": {"size": 4, "lower": 0}, "y": {"size": 4, "lower": 0}},
        "minimize": f"sum(rel_entr(x, y)) + [1, {cost}, 3, 4] @ y",
        "subject_to": ["sum(x) == 1", "x[0] <= 0.2"],
    }
    result = solver.solve(read(model))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1 + 0.8 * np.log(cost))  # y = x / a leaves Σ x (1 + log a)
