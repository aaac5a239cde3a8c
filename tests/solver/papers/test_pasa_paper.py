"""The rules of Hager and Zhang (2023), with the constants that docs/methods.md and the paper give."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.linalg import norm

from tests.solver.papers.models import (
    PULL,
    chain,
    close,
    hyperbolas,
    on_a_plane,
    opening,
    parallel,
    planted,
    wells,
)
from tests.solver.papers.tracing import trace

THETA, MU = 0.01, 0.5
CYCLE, MEMORY = 4, 8
CURVATURES = np.linspace(1, 1.6, 13)


@pytest.fixture(scope="module")
def solves():
    return [(model, trace(model, "pasa")) for model in map(planted, range(12))]


@pytest.fixture(scope="module")
def on_planes():
    """Models on which a line search is far from exact."""
    models = [make(seed) for make in (wells, hyperbolas) for seed in range(20)]
    return [(model, trace(model, "pasa", down_to=1e-2)) for model in models]


def successive(solves):
    return [(model, last, step) for model, steps in solves for last, step in pairwise(steps)]


def test_the_first_iterate_is_the_projection_of_the_start(solves):
    for model, steps in solves:
        assert close(steps[0].x, model.project(model.x0))
        assert steps[0].phase == 1


def test_the_local_error_is_the_length_of_the_gradient_on_the_face(solves):
    for model, _, step in successive(solves):
        assert step.e == pytest.approx(norm(model.face_gradient(step.x)), abs=1e-10)


def test_algorithm_1_chooses_each_phase(solves):
    returns = 0
    for _, steps in solves:
        theta = THETA
        for last, step in pairwise(steps):
            assert step.phase == (2 if step.e >= theta * step.E else 1)
            theta *= MU if last.phase == step.phase == 1 else 1
            returns += (last.phase, step.phase) == (2, 1)
    assert returns >= 3


@pytest.mark.parametrize("halvings", range(5))
@pytest.mark.parametrize("margin", [1.1, 1.9])
def test_theta_halves_with_each_further_step_of_phase_one(halvings, margin):
    model = chain(CURVATURES, drift=margin * THETA * MU**halvings * PULL)
    assert opening(trace(model, "pasa", 8)) == halvings + 1


def test_phase_one_searches_the_segment_to_the_projection_of_a_bb_step(solves):
    """Algorithm 2. α is the BB length of the last step, or goes on with a cycle that A-GP has begun."""
    shortened = spectral = 0
    for model, steps in solves:
        for last, step in zip([None, *steps], steps, strict=False):
            if step.phase == 1:
                s = norm(step.end - step.x) / norm(step.first)
                alpha = step.length / s
                d = model.project(step.x - alpha * model.g(step.x)) - step.x
                assert close(step.first, d)
                assert all(parallel(trial - step.x, d) for trial in step.trials)
                shortened += s < 1
                if last is not None and alpha != last.length:
                    assert alpha == pytest.approx(model.spectral(last))
                    spectral += 1
    assert shortened and spectral


def test_a_bb_step_serves_for_a_whole_cycle():
    model = chain(CURVATURES)
    steps = trace(model, "pasa", 3 * CYCLE)
    # Along link k, sᵀs / sᵀy is the inverse of its curvature.
    alphas = [steps[0].length, 1 / CURVATURES[CYCLE - 1], 1 / CURVATURES[2 * CYCLE - 1]]
    assert [step.length for step in steps] == pytest.approx(np.repeat(alphas, CYCLE))
    for step in steps:
        assert close(step.end, model.project(step.x - step.length * model.g(step.x)))


@pytest.mark.parametrize("link", [2, 10])
@pytest.mark.parametrize(("excess", "taken"), [(-1e-2, True), (-1e-5, False), (1.0, False)])
def test_f_may_rise_to_just_below_the_largest_of_its_last_values(link, excess, taken):
    """Step 2 of Algorithm 2. The link's curvature makes its whole step end at the reference plus `excess`."""
    curvatures = CURVATURES.copy()
    fallen = (PULL - curvatures / 2)[max(0, link + 1 - MEMORY) : link].sum()
    curvatures[link] = 2 * (PULL + fallen + excess)
    model = chain(curvatures)
    step = trace(model, "pasa", link + 1)[link]
    assert model.f(step.trials[0]) == pytest.approx(model.f(step.x) + fallen + excess)
    assert close(step.end, step.trials[0]) == taken
    assert model.f(step.end) < model.f(step.x) + fallen


def test_phase_two_is_feasible_and_monotone_and_frees_no_constraint(solves):
    """P1 and P2."""
    for model, _, step in successive(solves):
        assert all((model.A @ trial <= model.b + 1e-10).all() for trial in step.trials)
        if step.phase == 2:
            assert model.f(step.end) <= model.f(step.x) + 1e-12
            assert model.active(step.x) <= model.active(step.end)


def test_active_set_gradient_projection_runs_while_the_face_grows(solves):
    """Step 1 of Algorithm 3."""
    bent = 0
    for model, last, step in successive(solves):
        if step.phase == 2 and model.active(last.x) < model.active(step.x):
            target = model.project_on_face(step.x, step.x - model.spectral(last) * model.g(step.x))
            assert close(step.first, target - step.x)
            bent += model.active(target) > model.active(step.x)
    assert bent


def conjugate_runs(model, steps):
    """The runs of phase two steps that follow a step which left the active set as it was."""
    runs = [[]]
    for last, step in pairwise(steps):
        if step.phase == 2 and model.active(last.x) == model.active(step.x):
            runs[-1].append(step)
        else:
            runs.append([])
    return [run for run in runs if run]


def test_conjugate_gradients_follow_formulas_11_and_12(solves, on_planes):
    """With η = 1, and with CG_DESCENT's lower limit on β."""
    checked = 0
    for model, steps in solves + on_planes:
        for run in conjugate_runs(model, steps):
            g = model.face_gradient(run[0].x)
            d = -g
            assert parallel(run[0].end - run[0].x, d)
            for step in run[1:3]:  # later ones may have lost orthogonality
                old, g = g, model.face_gradient(step.x)
                y = g - old
                beta = y @ g / (d @ y) - (y @ y) / (d @ y) * (d @ g) / (d @ y)
                least = 0.4 * (d @ old) / (d @ d)
                d = -g + max(beta, least) * d
                assert parallel(step.end - step.x, d)
                checked += 1
    assert checked >= 20


def test_a_conjugate_gradient_step_meets_wolfes_conditions_or_the_boundary(solves, on_planes):
    hits = 0
    for model, steps in solves + on_planes:
        for step in (step for run in conjugate_runs(model, steps) for step in run if step.e > 1e-2):
            s = step.end - step.x
            slope = model.g(step.x) @ s
            assert model.f(step.end) <= model.f(step.x) + 0.1 * slope
            if model.active(step.end) > model.active(step.x):
                hits += 1
            else:
                assert model.g(step.end) @ s >= 0.9 * slope
    assert hits


def test_the_approximate_wolfe_search_goes_on_where_f_shows_no_decrease():
    exact = planted(0)
    model = replace(exact, f=lambda x: np.round(10 + exact.f(x), 6))
    blind = [step for step in trace(model, "pasa") if model.f(step.x) == 10]
    assert {step.phase for step in blind} == {2}
    assert blind[-1].E < blind[0].E / 100


def test_bfgs_takes_over_once_the_gradient_lies_in_the_span_of_the_steps():
    """The limited memory of CG_DESCENT. On a face of three dimensions that is so after three steps."""
    a = np.array([1.0, 3.0, 9.0, 27.0])
    model = on_a_plane(lambda x: a * np.cosh(x), lambda x: a * np.sinh(x), lambda x: None, [2, -1, 1, -0.5])
    (run,) = conjugate_runs(model, trace(model, "pasa", 5))
    pairs = [(step.end - step.x, model.face_gradient(step.end) - model.face_gradient(step.x)) for step in run]
    s, y = pairs[2]
    inverse = s @ y / (y @ y) * np.eye(4)
    for s, y in pairs[:3]:
        V = np.eye(4) - np.outer(y, s) / (s @ y)
        inverse = V.T @ inverse @ V + np.outer(s, s) / (s @ y)
    assert close(run[3].first, -inverse @ model.face_gradient(run[3].x))


@pytest.mark.parametrize("degenerate", [0, 2])
@pytest.mark.parametrize("seed", range(4))
def test_only_phase_two_runs_in_the_end(seed, degenerate):
    model = planted(seed, degenerate=degenerate)
    near = [step for step in trace(model, "pasa", 60) if norm(step.x - model.solution) < 1e-3]
    assert {step.phase for step in near} == {2}
    assert all(model.active(step.x) >= {0, 1, 2, 3} for step in near)
