"""The rules of Hager and Tarzanagh, with the constants that docs/methods.md and the paper give."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.linalg import eigh, lstsq, norm, solve

from tests.solver.papers.models import (
    PULL,
    chain,
    close,
    hyperbolas,
    opening,
    planted,
    separable,
    shortest,
    wells,
)
from tests.solver.papers.tracing import trace

THETA, MU, LEAST_THETA = 0.1, 0.5, 1e-3
EPSILON_H, DELTA_1, DELTA_2 = 1e-4, 1e-4, 0.9
both = pytest.mark.parametrize("method", ["npasa", "npasa-cg"])


def face_steps(models, method="npasa", **options):
    return [(model, step) for model in models for step in trace(model, method, **options) if step.phase == 2]


def test_the_global_error_bounds_the_gradient_on_the_tangent_cone():
    """(2.16). The two are equal where no multiplier has the wrong sign, and then E(x) = e(x)."""
    equal = larger = 0
    for model in map(planted, range(8)):
        for step in trace(model, "npasa"):
            g, A = model.g(step.x), model.A[sorted(model.active(step.x))]
            E = norm(-g + shortest(A, A @ g))
            assert E - 1e-9 <= step.E
            if (lstsq(A.T, -g, rcond=None)[0] > 0).all():
                assert pytest.approx(E, abs=1e-9) == step.E
                equal += 1
            larger += 2 * step.e < E
    assert equal and larger


@both
@pytest.mark.parametrize(("ratio", "steps"), [(0.11, {1}), (0.045, {2, 3}), (0.011, {4, 5}), (0.003, {6, 7})])
def test_theta_halves_until_phase_two_can_begin(method, ratio, steps):
    """Algorithm 2.3 compares e with the halved θ at once, and the solver does so a step later."""
    model = chain(np.ones(13), drift=ratio * PULL)
    assert opening(trace(model, method, 9)) in steps


def test_theta_has_a_floor():
    assert opening(trace(chain(np.ones(13), drift=0.9 * LEAST_THETA * PULL), "npasa", 12)) == 12


@both
def test_phase_two_ends_when_its_face_has_little_left_to_gain(method):
    returns = 0
    for model in map(planted, range(12)):
        theta = THETA
        for last, step in pairwise(trace(model, method)):
            stays = step.e > theta * step.E
            if last.phase == 2:
                assert step.phase == (2 if stays else 1)
                returns += not stays
            theta *= 1 if stays else MU
    assert returns


@both
def test_theta_halves_on_the_way_back_to_phase_one(method):
    """The links push the free variable so that e / E is 0.2 after the first, and 0.07 after the second."""
    links = chain(np.ones(3))
    Q = np.zeros((4, 4))
    Q[3] = Q[:, 3] = [0.2 * PULL, 0.07 * PULL, 0, 1]
    model = replace(
        links,
        f=lambda x: links.f(x) + (x - links.x0) @ Q @ (x - links.x0) / 2,
        g=lambda x: links.g(x) + Q @ (x - links.x0),
        H=lambda x: links.H(x) + Q,
    )
    assert [step.phase for step in trace(model, method, 4)] == [1, 2, 1, 2]


@both
def test_phase_two_lowers_f_and_frees_no_constraint(method):
    """(2.15)."""
    steps = face_steps(map(planted, range(8)), method)
    for model, step in steps:
        assert model.f(step.end) <= model.f(step.x) + 1e-12
        assert model.active(step.x) <= model.active(step.end)
    assert any(model.active(step.x) < model.active(step.end) for model, step in steps)


def test_a_convex_face_gets_newtons_step():
    """(2.12). One that leaves the polyhedron is projected onto the face."""
    inside = projected = 0
    for model, step in face_steps(map(planted, range(8))):
        Z, g, H = model.reduced(step.x)
        d = Z @ solve(H, -g)
        if model.room(step.x, d) > 1:
            assert close(step.first, d)
            inside += 1
        else:
            projected += close(step.end, model.project_on_face(step.x, step.x + d))
    assert inside and projected


def test_negative_curvature_is_added_to_the_steepest_descent():
    """(2.9) and (2.10): p = u − αg, for an eigenvector u that points downhill and has the length |σ|."""
    checked = 0
    for model, step in face_steps(map(wells, range(10)), down_to=1e-3):
        Z, g, H = model.reduced(step.x)
        (sigma, second, *_), vectors = eigh(H)
        if sigma < -EPSILON_H and second > sigma + 0.3:  # else Lanczos may mix the two
            u = vectors[:, 0] * sigma * np.sign(vectors[:, 0] @ g)
            (of_u, alpha), *_ = lstsq(np.column_stack((u, -g)), Z.T @ step.first, rcond=None)
            assert of_u == pytest.approx(1, abs=0.05) and alpha > 0.01
            assert close(step.first, Z @ (u - alpha * g), 0.05)
            checked += 1
    assert checked >= 5


@pytest.mark.parametrize("sigma", [-0.1 * EPSILON_H, -0.9 * EPSILON_H])
def test_slight_negative_curvature_gets_a_regularized_newton_step(sigma):
    """(2.11): (H + λI)p = −g for one λ, which is a little above |σ|."""
    h, c = np.array([1.0, 3.0, sigma, 1.0]), np.array([-1.0, -1.0, 1e-4, 0.0])
    terms = lambda x: c * x + h * x**2 / 2, lambda x: c + h * x, lambda x: h
    model = separable(*terms, [0, 0, 0, 1], A=[0, 0, 0, 1], b=[1], equal=True)
    step = trace(model, "npasa", 2)[1]
    shifts = (-model.g(step.x)[:3] / step.first[:3]) - h[:3]
    assert shifts == pytest.approx(shifts[2], rel=1e-3)
    assert -sigma < shifts[2] < 100 * EPSILON_H


def meets_2_14(model, x, d, s):
    """Whether f has fallen enough, and whether its slope has."""
    psi = model.g(x) @ d + min(d @ model.H(x) @ d, 0) * s / 2
    falls = model.f(x + s * d) <= model.f(x) + DELTA_1 * psi * s
    return falls, abs(model.g(x + s * d) @ d) <= DELTA_2 * abs(psi)


@both
def test_the_search_ends_at_the_first_step_that_meets_2_14(method):
    """But a whole step that meets it may be tried again at three times its length."""
    outcomes = set()
    models = [make(seed) for make in (wells, hyperbolas) for seed in range(30)]
    for model, step in face_steps(models, method, down_to=1e-2):
        d = (step.end - step.x) / step.length
        met = [meets_2_14(model, step.x, d, norm(trial - step.x) / norm(d)) for trial in step.trials]
        outcomes |= set(met)
        stretched = len(met) > 1 and all(met[0]) and close(step.trials[1] - step.x, 3 * d)
        assert stretched or (all(met[-1]) and not any(map(all, met[:-1])))
    assert len(outcomes) == 4


@pytest.mark.parametrize(("share", "taken"), [(2, True), (0.5, False)])
def test_a_step_must_gain_its_share_of_what_the_slope_promises(share, taken):
    """(2.14a). f is altered at the end of one Newton step, to gain this share of what is asked for."""
    model = planted(0, m=1, binding=0)
    model.b += 100
    x, end = (step := trace(model, "npasa", 2)[1]).x, step.trials[0]
    value = model.f(x) + share * DELTA_1 * model.g(x) @ (end - x)
    altered = replace(model, f=lambda z: value if close(z, end) else model.f(z))
    assert all(meets_2_14(model, x, end - x, 1))
    assert (trace(altered, "npasa", 2)[1].length >= 1) == taken


@both
@pytest.mark.parametrize("degenerate", [0, 2])
@pytest.mark.parametrize("seed", range(4))
def test_only_phase_two_runs_in_the_end(method, seed, degenerate):
    """Lemma 4.1 and Corollary 4.1."""
    model = planted(seed, degenerate=degenerate)
    near = [step for step in trace(model, method, down_to=1e-9) if norm(step.x - model.solution) < 1e-2]
    assert {step.phase for step in near} == {2}
    assert all(model.active(step.x) >= {0, 1, 2, 3} for step in near)


@pytest.mark.parametrize(("method", "order"), [("npasa", 2), ("npasa-cg", 1.5)])
def test_the_order_of_convergence(method, order):
    """Theorems 4.2 and 4.3. With ξ ≤ √e(x), CG's order is 3/2."""
    steps = face_steps([planted(seed, n=30) for seed in range(6)], method, down_to=1e-9)
    errors = [(norm(step.x - model.solution), norm(step.end - model.solution)) for model, step in steps]
    near = [(before, after) for before, after in errors if before < 1e-2]
    assert min(near)[0] < 1e-5
    assert all(after <= 3 * before**order + 1e-13 for before, after in near)


def test_conjugate_gradients_stop_at_the_forcing_term():
    """(4.36), with ξ = min(0.01, √e(x)), and from products alone."""
    shares = []
    for model, step in face_steps([planted(seed, n=30) for seed in range(6)], "npasa-cg", matrix=False):
        Z, g, H = model.reduced(step.x)
        if model.active(step.trials[0]) == model.active(step.x):
            shares.append(norm(H @ Z.T @ step.first + g) / norm(g) / min(0.01, np.sqrt(norm(g))))
    assert len(shares) >= 10 and min(shares) > 0.1 and max(shares) <= 1


def test_conjugate_gradients_stop_at_negative_curvature_and_follow_it():
    """Algorithm 4.1, but the direction is added to the iterate so far."""
    inner_steps = set()
    for model, step in face_steps(map(wells, range(20)), "npasa-cg", down_to=1e-2, matrix=False):
        Z, g, H = model.reduced(step.x)
        p, r, u = np.zeros(len(g)), g, -g
        for k in range(len(g)):
            if u @ H @ u <= 0:
                assert close(step.first, Z @ (p + (g @ u) / (u @ H @ u) * u))
                inner_steps.add(k)
                break
            length = r @ r / (u @ H @ u)
            p, old, r = p + length * u, r, r + length * H @ u
            if norm(r) <= 0.01 * norm(g):
                break
            u = -r + r @ r / (old @ old) * u
    assert {0, 1} <= inner_steps
