"""The rules of Andretta, Birgin and Martínez (2008), with the constants of sections 5.5 and 6.2.1."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.linalg import eigvalsh, norm

from tests.solver.papers.models import (
    PULL,
    chain,
    close,
    hyperbolas,
    on_a_plane,
    parallel,
    planted,
    separable,
    wells,
)
from tests.solver.papers.tracing import trace

EPSILON = 1e-3  # a face is exhausted when e(x) ≤ ε E(x), as docs/methods.md has it
MOST_HITS = 20
DRIFT = EPSILON * PULL / 2  # of a chain's free variable, which shows how far a step has gone
both = pytest.mark.parametrize("method", ["genlin", "betralin"])


@pytest.fixture(scope="module", params=["genlin", "betralin"])
def solves(request):
    return [(model, trace(model, request.param)) for model in map(planted, range(10))]


def test_the_first_iterate_is_the_projection_of_the_start(solves):
    """Step 1 of Algorithm 3.1."""
    for model, steps in solves:
        assert close(steps[0].x, model.project(model.x0))


def test_a_face_is_left_only_when_it_is_exhausted(solves):
    """Step 3 of Algorithm 3.1."""
    steps = [step for _, steps in solves for step in steps]
    assert [step.phase for step in steps] == [2 if step.e > EPSILON * step.E else 1 for step in steps]
    assert any(step.phase == 1 and step.e > 0 for step in steps)
    assert any(step.phase == 2 and step.e < 10 * EPSILON * step.E for step in steps)


def test_internal_steps_lower_f_within_the_closure_of_the_face(solves):
    """Assumption A1."""
    for model, steps in solves:
        for step in steps:
            assert all((model.A @ trial <= model.b + 1e-10).all() for trial in step.trials)
            assert model.f(step.end) <= model.f(step.x) + 1e-12
            assert step.phase == 1 or model.active(step.x) <= model.active(step.end)


def staircase(heights):
    """max Σx under a ceiling for each variable. Each of Genlin's steps adds 1 to those that are free."""
    n = len(heights)
    return separable(np.negative, lambda x: -np.ones(n), np.zeros_like, np.zeros(n), A=np.eye(n), b=heights)


def test_twenty_hits_of_the_boundary_in_a_row_call_for_a_projection():
    """Steps 2 and 5 of Algorithm 3.1, and Step 6 starts the count again."""
    phases = [step.phase for step in trace(staircase(np.arange(30) + 0.5), "genlin", MOST_HITS + 3)]
    assert phases == [2] * MOST_HITS + [1, 2, 2]


def test_a_step_that_hits_nothing_starts_the_count_again():
    """Step 5. The slope turns where the tenth step ends, and that step meets no ceiling."""
    n, first = 32, np.eye(32)[0]
    heights = np.arange(1, n) - 0.5 + (np.arange(1, n) >= 10)

    def slope(x):
        return -1 + (n - 10) * first * np.exp(-(((x - 10) / 0.01) ** 2))

    model = separable(np.negative, slope, np.zeros_like, np.zeros(n), A=np.eye(n)[1:], b=heights)
    steps = trace(model, "genlin", MOST_HITS + 5)
    hits = [model.active(step.end) > model.active(step.x) for step in steps]
    assert hits.count(False) == 1
    assert [step.phase for step in steps] == [2] * (MOST_HITS + 5)


def test_an_internal_step_that_gains_nothing_is_followed_by_a_projection():
    """Section 5.4. Rounding hides all change of f, and a Hessian that is too large keeps the steps short."""
    h = np.array([1.0, 2.0, 3.0])
    model = on_a_plane(np.ones_like, lambda x: h * (x - 1), lambda x: 4 * h, [1.0002, 0.9999, 0.9999])
    assert [step.phase for step in trace(model, "genlin", 2)] == [2, 1]


def check_projections(model, steps):
    """Compare the first trial of each PSPG step with Algorithm 3.2, and return the t_break of each."""
    delta, breaks = 0.1, []
    for last, step in zip([None, *steps], steps, strict=False):
        if step.phase == 1:
            sigma = model.spectral(last) if last and model.spectral(last) > 0 else 1.0
            near = model.b - model.A @ step.x <= delta * np.maximum(1, abs(model.b))
            d = model.project(step.x - sigma * model.g(step.x), near) - step.x
            breaks.append(min(1, model.room(step.x, d)))
            assert close(step.first, breaks[-1] * d)
            delta *= 100 if breaks[-1] < 0.1 else 1
    return breaks


def test_a_projection_is_spectral_and_partial_and_stops_at_the_boundary(solves):
    breaks = [t for model, steps in solves for t in check_projections(model, steps)]
    assert min(breaks) < max(breaks) == 1


@both
@pytest.mark.parametrize(
    ("curvatures", "origin", "breaks"),
    [
        pytest.param([2, 1, 0.5, 1], 0, [1 / 4, 2 / 4, 1 / 4, 1 / 8], id="σ is 1, and then spectral"),
        pytest.param([2, -2, 1], 0, [1 / 4, 2 / 4, 1 / 4], id="σ is 1 after negative curvature"),
        pytest.param([0.36, 1, 1], 0, [1 / 4, 0.09, 1], id="δ grows after a break below 0.1"),
        pytest.param([0.44, 1, 1], 0, [1 / 4, 0.11, 1 / 4], id="δ stays after a longer one"),
        pytest.param([1, 1, 1], 12, [1, 1, 1], id="δ is relative to the side"),
    ],
)
def test_the_trace_of_algorithm_3_2(method, curvatures, origin, breaks):
    """A link's far side is left out while it is not near, and then t_break = 1 / (σ · PULL)."""
    model = chain([*curvatures, 1, 1], DRIFT, origin)
    assert check_projections(model, trace(model, method, len(breaks))) == pytest.approx(breaks, rel=1e-4)


@both
@pytest.mark.parametrize(("change", "taken"), [(-1e-3, True), (-1e-4, False), (1, False), (100, False)])
def test_a_projection_has_a_monotone_armijo_search(method, change, taken):
    """(4) and (5). The whole step of the third link changes f by `change`, and (4) asks for −4·10⁻⁴."""
    model = chain([1, 1, 2 * (PULL + change), 1])
    step = trace(model, method, 3)[2]
    assert close(step.end, step.trials[0]) == taken
    assert model.f(step.end) <= model.f(step.x) + 1e-4 * model.g(step.x) @ (step.end - step.x)
    for longer, shorter in pairwise(trial - step.x for trial in step.trials):
        assert parallel(shorter, longer) and 0.1 - 1e-9 <= norm(shorter) / norm(longer) <= 0.9


def test_genlin_takes_inexact_newton_steps():
    """Section 5.2."""
    residuals = []
    for model in (planted(seed, n=30) for seed in range(4)):
        for step in trace(model, "genlin"):
            if step.phase == 2 and model.active(step.trials[0]) == model.active(step.x):
                Z, g, H = model.reduced(step.x)
                residuals.append(norm(H @ Z.T @ step.first + g) / norm(g))
    assert 1e-3 < max(residuals) <= 1e-2


def test_genlin_preconditions_its_conjugate_gradients():
    """CG's first direction is −Mg, where M is the inverse of H's diagonal after one BFGS update."""
    model = planted(0, m=1, binding=0)
    model.b += 100
    for last, step in pairwise(trace(model, "genlin", 4)):
        s, y = last.end - last.x, model.g(last.end) - model.g(last.x)
        V = np.eye(len(s)) - np.outer(y, s) / (s @ y)
        M = V.T @ np.diag(1 / np.diag(model.H(step.x))) @ V + np.outer(s, s) / (s @ y)
        assert any(parallel(v, -M @ model.g(step.x)) for v in step.products)


@pytest.fixture(scope="module")
def trust_region_solves():
    models = [make(seed) for make in (wells, hyperbolas) for seed in range(10)]
    return [(model, trace(model, "betralin", down_to=1e-3)) for model in models]


def test_betralin_minimizes_the_model_within_a_ball(trust_region_solves):
    """Moré and Sorensen's conditions: (H + λI)p = −g, with λ ≥ 0 and H + λI positive semidefinite."""
    indefinite = 0
    for model, steps in trust_region_solves:
        assert norm(steps[0].first) <= 1.1 * max(1, abs(model.x0).max())
        for step in steps:
            Z, g, H = model.reduced(step.x)
            p, sigma = Z.T @ step.first, eigvalsh(H)[0]
            shift = -p @ (H @ p + g) / (p @ p)
            if close(H @ p + shift * p, -g):
                assert shift >= max(0, -sigma) - 1e-9
                indefinite += sigma < 0
            else:  # the hard case, in which an eigenvector makes up the length
                assert sigma < 0 and g @ p + p @ H @ p / 2 < 0.8 * sigma * (p @ p) / 2
    assert indefinite >= 5


def test_betralins_radius_follows_the_ratio_of_true_to_predicted_decrease(trust_region_solves):
    rejected = grown = 0
    for model, steps in trust_region_solves:
        for step, following in pairwise(steps):
            d = step.first
            predicted = model.g(step.x) @ d + d @ model.H(step.x) @ d / 2
            ratio = (model.f(step.x + d) - model.f(step.x)) / predicted
            if ratio < 0.1:
                assert norm(step.trials[1] - step.x) <= 1.1 * norm(d) / 4
                rejected += 1
            else:
                assert parallel(step.end - step.x, d)
                grown += step is steps[0] and norm(following.first) > 1.5 * norm(d)
    assert rejected and grown
