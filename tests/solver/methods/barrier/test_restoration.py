"""When restoration begins, and the steps of its slacks."""

from types import SimpleNamespace

import numpy as np
import pytest

import solver
from solver.methods.barrier import restoration
from solver.methods.barrier.progress import MOST_SHORT, Progress
from tests.solver.json_models import model


def jams(lengths, theta=1.0):
    """The numbers of the steps at which the rule calls for restoration."""
    path = SimpleNamespace(
        functions=SimpleNamespace(context=None),
        point=SimpleNamespace(x=None),
        at=SimpleNamespace(y=None),
        errors=SimpleNamespace(theta=theta),
    )
    progress = Progress(path)
    return [k for k, length in enumerate(lengths, 1) if progress.is_jammed(("newton", length), 1e-4)]


def test_only_an_unbroken_run_of_short_first_steps_is_a_jam():
    short = [1e-3] * 3 * MOST_SHORT
    assert jams(short) == [MOST_SHORT]
    assert jams([0.5, *short]) == jams([*short[:4], 0.5, *short]) == jams(short, theta=1e-6) == []


def test_a_far_slack_moves_with_its_row(monkeypatch):
    """Its own equation divides by z / t, which is next to nothing, and so gives it only rounding."""
    steady, misses = restoration._with_steady_slacks, []

    def watched(path, at, step, rho, mu):
        step = steady(path, at, step, rho, mu)
        change = path.point.J.dot(step.v[: path.n])[-1]
        misses.append(abs(step.v[-1] - change - step.y[-1] / rho) / (abs(change) + 1e-12))
        return step

    monkeypatch.setattr(restoration, "_with_steady_slacks", watched)
    problem = model(
        variables={"x": {"start": -2}, "s": {"size": 2, "lower": 0, "start": 1}},
        minimize="x",
        subject_to=["x**2 - s[0] == 1", "x + 1e-9 * x**3 - s[1] == 0.5", "x**2 + s[0]**2 <= 1e4"],
    )
    assert solver.solve(problem, method="barrier").objective == pytest.approx(1)
    assert misses and np.max(misses) < 1e-9
