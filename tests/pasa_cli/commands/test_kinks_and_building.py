"""The commands on a model with kinks, and on one that takes long to build."""

import json
from pathlib import Path

import pytest

from solver.autodiff import progress

FIT = {"variables": {"a": {}, "b": {}}, "minimize": "sum(abs(a + b * arange(5) - [1, 2, 9, 4, 5]))"}
X = {"variables": {"x": {"size": 3}}}


def write(model):
    Path("m.json").write_text(json.dumps(model))


def test_a_solution_at_kinks_is_checked_and_starts_a_solve(pasa):
    write(FIT)
    assert pasa("solve", "m.json", "-o", "s.json").code == 0
    solution = json.loads(Path("s.json").read_text())
    assert solution["x"] == pytest.approx({"a": 1, "b": 1})
    assert pasa("check", "m.json", "s.json").code == 0
    assert pasa("solve", "m.json", "--start", "s.json", "--json").json["objective"] == pytest.approx(6)
    Path("s.json").write_text(json.dumps({**solution, "x": {"a": 1, "b": 1.5}, "objective": 9}))
    refuted = pasa("check", "m.json", "s.json")
    assert refuted.code == 1 and "residual exceeds" in refuted.out


@pytest.mark.parametrize(
    ("keys", "code", "mended"),
    [
        (
            {"subject_to": ["sum(abs(x)) <= 1", "sum(x) >= 2"]},
            3,
            {"subject_to": ["sum(abs(x)) <= 3", "sum(x) >= 2"]},
        ),
        ({"minimize": "sum(abs(x)) - 2 * x[0]"}, 4, {"minimize": "sum(abs(x)) - x[0] / 2"}),
    ],
)
def test_certificates_hold_for_their_model_alone(pasa, keys, code, mended):
    write({**X, **keys})
    assert pasa("solve", "m.json", "-o", "s.json").code == code
    assert pasa("check", "m.json", "s.json").code == 0
    write({**X, **mended})
    assert pasa("check", "m.json", "s.json").code == 1


def test_building_shows_progress_and_heeds_the_time_limit(pasa, monkeypatch):
    class Slow:
        def __init__(self, limit, heartbeat):
            self.tick = lambda: heartbeat("", 7.0) or 0

    monkeypatch.setattr(progress, "Clock", Slow)
    write({"variables": {"x": {"size": 5000}}, "minimize": "sum((x - 1) ** 2)"})
    patient = pasa("solve", "m.json", "--time-limit", 60)
    assert patient.code == 0 and "building the model, 7 s" in patient.err
    assert pasa("solve", "m.json", "-q").err == ""
    stopped = pasa("solve", "m.json", "--time-limit", 5)
    assert stopped.code == 5 and "time limit of 5 s passed while the model was being built" in stopped.err
