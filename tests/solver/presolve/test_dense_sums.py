"""Long sums inside f, lifted to variables."""

import numpy as np
import pytest

import solver
from solver.checks.residuals import check
from solver.presolve.dense_sums import lift_sums
from tests.solver.json_models import model


def congestion(supply=3.3, goal="minimize", sign=""):
    """Each of 20 sources spreads its supply over 40 links, whose cost rises with their total load."""
    rng = np.random.default_rng(0)
    data = {"t": rng.uniform(1, 9, 40).tolist(), "fee": rng.uniform(0, 1, (20, 40)).tolist()}
    return model(
        data=data,
        variables={"x": {"size": [20, 40], "lower": 0, "upper": 1}},
        define={"v": "x.sum(axis=0)"},
        subject_to=[f"x.sum(axis=1) == {supply}"],
        **{goal: f"{sign}(t @ (v + (v / 4) ** 2.5) + sum(fee * x))"},
    )


@pytest.mark.parametrize(("goal", "sign"), [("minimize", ""), ("maximize", "-")])
def test_the_answer_and_its_duals_are_the_written_models(goal, sign):
    problem = congestion(goal=goal, sign=sign)
    assert lift_sums(problem).count == 40
    lifted, plain = solver.solve(problem), solver.solve(problem, presolve=False, method="barrier")
    assert lifted.status == plain.status == "optimal" and "convex" in lifted.message
    assert (lifted.x.reshape(20, 40).sum(axis=0) == 0).any()  # so a new variable is on its bound
    assert lifted.objective == pytest.approx(plain.objective, rel=1e-9)
    assert lifted.row_duals == pytest.approx(plain.row_duals, rel=1e-5)
    assert check(problem, lifted.x, lifted.row_duals, lifted.bound_duals).residuals.within(1e-7)


def test_a_conflict_names_the_written_rows_only():
    result = solver.solve(congestion(supply=41.0))
    assert result.status == "infeasible" and len(result.certificate) == 20
    assert not any("(sum)" in part for part in result.conflict)


def test_overlapping_sums_in_a_band_are_left():
    window = " + ".join(f"x[{k}:{1980 + k}]" for k in range(20))
    problem = model(variables={"x": {"size": 2000}}, minimize=f"sum(cosh({window})) + sum((x - 1) ** 2)")
    work = problem.objective.work()
    assert work.is_banded and work.entries == pytest.approx(problem.objective.hessian_entries, rel=0.05)
    assert lift_sums(problem) is None


def test_the_dense_hessian_of_the_written_model_is_never_planned(monkeypatch):
    problem = congestion()
    monkeypatch.setattr(problem.objective, "_planned_hessian", lambda *_: pytest.fail("it was planned"))
    assert solver.solve(problem).status == "optimal"
