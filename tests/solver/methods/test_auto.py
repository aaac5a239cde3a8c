"""What `auto` picks, and when it hands over."""

import numpy as np
import pytest

import solver
from solver.observer import Observer
from solver.strategy.choices import first_method
from tests.solver.json_models import model


class Remarks(Observer):
    def __init__(self):
        self.text = ""

    def remarked(self, remark):
        self.text += remark + "\n"


def factorization():
    rng = np.random.default_rng(0)
    return model(
        data={"V": (rng.random((80, 2)) @ rng.random((2, 60))).tolist(), "W0": rng.random((80, 10)).tolist()},
        variables={
            "W": {"size": [80, 10], "lower": 0, "start": "W0"},
            "H": {"size": [10, 60], "lower": 0, "start": 0.3},
        },
        minimize="sum((W @ H - V)**2) + sum(W**2) + sum(H**2)",
    )


def test_a_dear_hessian_is_not_even_planned(monkeypatch):
    problem, remarks = factorization(), Remarks()
    monkeypatch.setattr(
        type(problem.objective), "hessian_entries", property(lambda _: pytest.fail("planned"))
    )
    result = solver.solve(problem, observer=remarks)
    assert (result.status, result.method, result.evaluations.hessian) == ("optimal", "lbfgs", 0)
    assert "auto picks lbfgs: the Hessian costs many gradients" in remarks.text


def test_slow_gradient_steps_hand_over_to_newton(monkeypatch):
    monkeypatch.setattr("solver.strategy.costs.SLIGHT_WORK", 0.0)
    monkeypatch.setattr("solver.strategy.costs.FEW_STEPS", 1)
    problem = model(
        variables={"x": {"size": 2000}}, minimize="sum(cosh(x[1:] - x[:-1])) + (x[0] - 1)**2 + (x[-1] + 1)**2"
    )
    remarks = Remarks()
    result = solver.solve(problem, observer=remarks)
    assert (first_method("auto", problem).method, result.status, result.method) == (
        "lbfgs",
        "optimal",
        "npasa-scaled",
    )
    assert "lbfgs ends, since it converges slowly" in remarks.text
    assert solver.solve(problem).iterations == result.iterations


def test_infinite_slopes_hand_over_to_the_barrier():
    problem = model(
        variables={"P": {"size": [3, 3], "lower": 0, "start": 1 / 9}},
        minimize="sum((reshape(arange(3), 3, 1) - arange(3))**2 / 4 * P) + 0.01 * sum(xlogx(P))",
        subject_to=["sum(P, 0) == 1 / 3", "sum(P, 1) == 1 / 3"],
    )
    remarks = Remarks()
    result = solver.solve(problem, observer=remarks)
    assert (result.status, result.method) == ("optimal", "barrier") and "infinite slopes" in remarks.text
    assert result.objective == pytest.approx(-0.010986122886866)


@pytest.fixture
def disc():
    return model(variables={"x": {"size": 2}}, maximize="sum(x)", subject_to=["sum(x**4) <= 2"])


def test_nonlinear_rows_go_to_the_barrier_and_a_warm_start_to_newton(disc):
    cold = solver.solve(disc)
    warm = solver.solve(disc, start=cold)
    assert (cold.method, warm.method, warm.status, warm.iterations) == ("barrier", "newton", "optimal", 1)


def test_sleqp_is_tried_before_a_stall_is_reported(disc, monkeypatch):
    monkeypatch.setattr("solver.methods.barrier.newton.Corrected.solve", lambda *_, **__: None)
    assert solver.solve(disc, method="barrier").status == "stalled"
    result = solver.solve(disc)
    assert (result.status, result.method) == ("optimal", "sleqp") and result.x == pytest.approx([1, 1])
