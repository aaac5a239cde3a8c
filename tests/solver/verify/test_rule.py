"""The verifier against the rule as `reference` states it."""

import numpy as np
import pytest

from solver.checks.residuals import with_bound_duals
from solver.clock import Clock
from solver.ingredients.context import measured
from solver.verify.backward_error import backward_error
from solver.verify.verifier import is_optimal, refute
from tests.solver.verify import reference
from tests.solver.verify.families import CHANGES, planted_qp, shifted, with_constant, with_heavy_term

SEEDS = range(25)
TOL = 1e-6


@pytest.mark.parametrize("change", CHANGES)
def test_the_compiled_first_pass_is_the_reference(change):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        model = change(planted_qp(rng), rng)
        x, y = (v * (1 + 1e-7 * rng.standard_normal(len(v))) for v in (model.x, model.y))
        errors = backward_error(problem := model.problem(), measured(problem, x, y, model.z, TOL))
        assert errors[:3] == pytest.approx(reference.backward_errors(problem, x, y, model.z), rel=1e-4, abs=1)


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("change", CHANGES)
def test_a_right_answer_is_never_refused(change, linear):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        model = change(planted_qp(rng, linear), rng)
        problem = model.problem()
        assert max(reference.backward_errors(problem, model.x, model.y, model.z)) <= 1
        assert is_optimal(problem, measured(problem, model.x, model.y, model.z, TOL), TOL, Clock()), seed


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("change", [shifted, with_constant, with_heavy_term])
def test_a_wrong_answer_is_refuted_by_a_point_that_the_reference_confirms(change, linear):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        model = change(planted_qp(rng, linear), rng)
        problem, x = model.problem(), model.x.copy()
        x[0] += 0.5 if x[0] < problem.hi[0] else -0.5
        evidence = refute(problem, with_bound_duals(problem, x, model.y, TOL), TOL, Clock(), convex=True)
        assert evidence is not None and reference.refutes(problem, x, evidence.x), seed


def test_the_verdict_depends_on_the_answer_alone():
    rng = np.random.default_rng(0)
    model = shifted(planted_qp(rng), rng)
    answer = with_bound_duals(problem := model.problem(), model.x + 0.25, model.y, TOL)
    x, (first, second) = answer.x.copy(), (refute(problem, answer, TOL, Clock(), True) for _ in range(2))
    assert (first.x == second.x).all() and (answer.x == x).all()
