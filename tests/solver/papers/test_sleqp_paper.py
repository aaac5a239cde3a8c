"""The rules of Hansknecht and Kirches (2023), sections 2 and 3.

The LP step shows as a vector by which the Hessian is multiplied, and the multipliers as the weights of the
rows' Hessians. The paper leaves the constants open: at first Δ_LP = 0.8, Δ = √n and ν = 10 max(1, ‖g‖∞).
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.linalg import lstsq, norm, pinv, solve
from scipy.optimize import linprog

from tests.solver.papers.models import Model, Rows, close, parallel, separable
from tests.solver.papers.tracing import trace

LP_RADIUS = 0.8


def balls(centres, radii, scale=0.1, equal=False):
    """scale · (‖x − centre‖² − radius²) / 2. A row whose gradient is shorter than 1 has the weight 1 in v."""
    centres, radii = np.array(centres, float), np.array(radii, float)
    return Rows(
        lambda x: scale * (((x - centres) ** 2).sum(axis=1) - radii**2) / 2,
        lambda x: scale * (x - centres),
        lambda x: [scale * np.eye(len(x))] * len(radii),
        equal,
    )


def bowl(target, x0, h=1.0, **constraints):
    """Σ h (x − target)² / 2."""
    terms = lambda x: h * (x - target) ** 2 / 2, lambda x: h * (x - target), lambda x: h * np.ones(len(x))
    return separable(*terms, x0, **constraints)


def first_step(model):
    return trace(model, "sleqp", 1)[0]


def penalty(model):
    return 10 * max(1, abs(model.g(model.x0)).max())


def lp_step(model):
    """(LP) at the start, for inequalities, with the violations that it leaves."""
    x, n = model.x0, len(model.x0)
    c, J = model.rows.c(x), model.rows.J(x)
    cost = np.append(model.g(x), np.full(len(c), penalty(model)))
    bounds = [(-LP_RADIUS, LP_RADIUS)] * n + [(0, None)] * len(c)
    found = linprog(cost, np.hstack((J, -np.eye(len(c)))), -c, bounds=bounds).x
    return found[:n], found[n:]


def scattered(seed):
    random = np.random.default_rng(seed)
    centres = random.normal(size=(4, 3)) * 2
    radii = norm(centres, axis=1) + random.uniform(-0.3, 0.6, 4)
    return bowl(random.normal(size=3), np.zeros(3), rows=balls(centres, radii, scale=0.15))


def test_the_lp_step_minimizes_the_linearized_penalty_function_in_a_box():
    """(2), on the models where the first ν is enough to meet the linearized rows."""
    checked = 0
    for model in map(scattered, range(12)):
        d, violations = lp_step(model)
        if not violations.any() and model.g(model.x0) @ d < 0:
            assert any(close(v, d) for v in first_step(model).products)
            checked += 1
    assert checked >= 5


def test_the_multipliers_are_least_squares_on_the_lps_working_set_and_clipped():
    """(3) and (4). The working set has the rows that the LP step holds at their sides."""
    clipped = left_out = 0
    for model in map(scattered, [*range(12), 89, 91, 103]):
        x, (d, violations) = model.x0, lp_step(model)
        if not violations.any():
            J = model.rows.J(x)
            working, y = abs(model.rows.c(x) + J @ d) < 1e-9, np.zeros(len(J))
            y[working] = lstsq(J[working].T, -model.g(x), rcond=None)[0]
            if 0 < y.max() < penalty(model):
                assert close(first_step(model).weights[-1], np.maximum(y, 0))
                clipped, left_out = clipped + (y.min() < 0), left_out + (not working.all())
    assert clipped and left_out


def test_a_row_that_the_lp_step_leaves_violated_has_the_multiplier_nu():
    """So the EQP step goes down the gradient of f + νc, as far as the radius."""
    model = bowl([0.2, 0.1], [0, 0], rows=balls([[3, 4]], [1]))
    step = first_step(model)
    assert step.weights[-1] == pytest.approx([penalty(model)])
    g = model.g(step.x) + penalty(model) * model.rows.J(step.x)[0]
    assert close(step.first, -np.sqrt(2) * g / norm(g))


@pytest.mark.parametrize(("minimum", "trial"), [(0.15, 0.25), (0.05, 0.0625), (0.27, 0.27)])
def test_the_step_is_the_models_best_between_the_cauchy_step_and_the_eqp_step(minimum, trial):
    """The LP step and the EQP step both go to the side at 0.5, and the Cauchy step halves that as needed.

    Halving ends within 1.8 times the minimum, where a tenth of the linear decrease is left.
    """
    model = bowl([minimum], [0], h=10.0, A=[1], b=[0.5])
    assert first_step(model).first == pytest.approx([trial], rel=1e-4)


def on_a_circle(x0):
    """Powell's example of the Maratos effect: min 2(‖x‖² − 1) − x₁ on the unit circle, solved at (1, 0)."""
    return bowl([0.25, 0], x0, h=4.0, rows=balls([[0, 0]], [1], scale=0.5, equal=True))


def newton_step(model, x):
    """The EQP step where the radius does not bind: Newton's, with the least-squares multipliers."""
    g, c, J = model.g(x), model.rows.c(x), model.rows.J(x)
    y = lstsq(J.T, -g, rcond=None)[0]
    H = model.H(x) + np.tensordot(y, model.rows.hessians(x), 1)
    return solve(np.block([[H, J.T], [J, np.zeros((len(c), len(c)))]]), -np.append(g, c))[: len(x)]


def on_an_ellipsoid():
    rows = balls([[0, 0, 0]], [1], scale=0.5, equal=True)
    return bowl([2, 1, -1], [0.9, 0.6, -0.3], h=np.array([1.0, 2.0, 3.0]), rows=rows)


def test_the_eqp_step_is_newtons_on_the_working_set():
    model = on_an_ellipsoid()
    for step in trace(model, "sleqp"):
        assert close(step.first, newton_step(model, step.x), 0.02)


def test_the_iterates_converge_quadratically():
    model = on_a_circle([0.9, 0.6])
    errors = [(norm(step.x - [1, 0]), norm(step.end - [1, 0])) for step in trace(model, "sleqp")]
    assert min(errors)[0] < 1e-2
    assert all(after <= 2 * before**2 + 1e-14 for before, after in errors)


def test_a_second_order_correction_saves_a_step_that_raises_the_penalty_function():
    model = on_a_circle([np.cos(0.3), np.sin(0.3)])
    step = first_step(model)
    plain, corrected = step.trials[:2]
    assert model.f(plain) > model.f(step.x) and model.rows.c(plain) > 0
    assert close(corrected - plain, -pinv(model.rows.J(step.x)) @ model.rows.c(plain))
    assert model.f(step.end) < model.f(step.x)


def test_the_step_onto_a_working_set_out_of_reach_is_relaxed():
    """d₀ is 1.4 long. A first step out of f's domain halves Δ to 1, and then d₀ is cut to 0.8 Δ."""
    rows = balls([np.full(4, 3)], [np.sqrt(36 - 12 * 1.4)], scale=0.03, equal=True)
    whole = bowl(np.array([3, -1, -1, -1]) * 10 / 3, np.zeros(4), h=0.1, rows=rows)
    model = replace(whole, f=lambda x: whole.f(x) if norm(x) < 1.5 else np.inf)
    normal = np.full(4, 0.5)
    first, second = (step.first for step in trace(model, "sleqp", 2))
    assert [norm(first), first @ normal] == pytest.approx([2, 1.4])
    assert [norm(second), second @ normal] == pytest.approx([1, 0.8])


def test_steihaugs_method_follows_negative_curvature_to_the_radius():
    model = bowl([-0.1, -0.2, -0.3], np.zeros(3), h=-1.0)
    assert close(first_step(model).first, -np.sqrt(3) * model.g(model.x0) / norm(model.g(model.x0)))


def test_the_radius_grows_after_steps_that_the_model_predicts():
    lengths = [norm(step.first) for step in trace(bowl([90, 50], [1, 1], h=0.1), "sleqp", 3)]
    assert lengths == pytest.approx(np.sqrt(2) * np.array([1, 7, 49]))


def lp_radius_of(model, step):
    """Without rows, the LP step is a corner of its box."""
    return next(abs(v).max() for v in step.products if parallel(v, -np.sign(model.g(step.x))))


def test_a_step_that_raises_f_is_rejected_and_both_radii_shrink():
    k = 40
    terms = lambda x: np.hypot(1, k * x) / k, lambda x: k * x / np.hypot(1, k * x)
    model = separable(*terms, lambda x: k / np.hypot(1, k * x) ** 3, [0.2, 0.1])
    steps = trace(model, "sleqp", down_to=1e-3)
    rejected = 0
    for step, following in pairwise(steps):
        if model.f(step.trials[0]) >= model.f(step.x):
            assert (step.end == step.x).all()
            assert norm(following.first) <= norm(step.first) / 2 + 1e-12
            assert lp_radius_of(model, following) <= abs(step.first).max() / 2 + 1e-12
            rejected += 1
        else:
            assert close(step.end, step.trials[0])
    assert 2 <= rejected < len(steps) - 1


def test_the_lp_radius_follows_an_accepted_step():
    """It becomes 1.2 times that step, as Byrd, Gould, Nocedal and Waltz have it."""
    model = bowl([0.2, 0.1], [0, 0], rows=balls([[9, 12]], [1], scale=0.05))
    first, second = trace(model, "sleqp", 2)
    radius = 1.2 * abs(first.end - first.x).max()
    assert radius > LP_RADIUS and any(close(v, np.full(2, radius)) for v in second.products)


def test_a_step_is_judged_by_the_penalty_function_and_not_by_f():
    model = bowl([0, 0], [0.1, 0.2], rows=balls([[3, 4]], [4.2]))
    step = first_step(model)
    assert model.f(step.end) > model.f(step.x) and model.rows.c(step.end) < model.rows.c(step.x) / 2


def test_the_penalty_rises_until_the_lp_step_lowers_the_violation():
    """The row is so flat that at the first ν the LP would follow f away from it."""
    model = bowl([3, 3], [1.2, 1.3], rows=balls([[0, 0]], [1], scale=0.01))
    assert model.rows.J(model.x0) @ lp_step(model)[0] > 0
    step = first_step(model)
    assert model.rows.c(step.end) < 0.9 * model.rows.c(step.x)


def test_restoration_minimizes_the_squared_violation():
    """Three rows that no point meets. The ℓ₁ violation is least at 1, and its square further right."""
    model = bowl([0], [0.5], rows=balls([[-1], [-1], [5]], [0.5, 0.5, 0.5]))
    grid = np.linspace(0, 3, 3001)
    best = min(grid, key=lambda x: (model.rows.c(np.array([x])) ** 2).sum())
    ends = np.array([step.end[0] for step in trace(model, "sleqp", 60, down_to=-1)])
    assert best > 1.3 and abs(ends - best).min() < 1e-3


def test_a_sum_of_squares_gets_the_gauss_newton_step():
    def r(x):
        return np.array([x[0] ** 2 - x[1], x[0] * x[1] - 1, np.exp(x[1] - 1) - 1])

    def J(x):
        return np.array([[2 * x[0], -1], [x[1], x[0]], [0, np.exp(x[1] - 1)]])

    def H(x):
        hessians = [[2, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, np.exp(x[1] - 1)]]
        return 2 * (J(x).T @ J(x) + np.tensordot(r(x), hessians, 1))

    model = Model(lambda x: r(x) @ r(x), lambda x: 2 * J(x).T @ r(x), H, [1.5, 1.3], residuals=Rows(r, J))
    for step in trace(model, "sleqp", down_to=1e-4):
        assert close(step.first, -pinv(J(step.x)) @ r(step.x))
