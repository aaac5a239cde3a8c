"""A whole solve, with scikit-sparse and with its import blocked."""

import json
import subprocess
import sys

import pytest

from tests.paths import ROOT

SCRIPT = """
import json, sys
if {blocked}:
    sys.modules["sksparse"] = None
import numpy as np
from tests.solver.linalg.kkt_systems import grid
import solver
from solver.linalg import choice
from solver.observer import Observer

choice.CHOLMOD_FLOPS = choice.LEAST_DISSECTED = 1e8  # so that a small model counts as heavy
choice.HAS_AVX512 = False

class Listener(Observer):
    notes = []
    def noted(self, advice):
        self.notes.append(advice)

H = grid({side}, {dimensions})
x = np.maximum(np.sin(np.arange(H.shape[0])), 0)
row = np.eye(1, len(x)) + np.eye(1, len(x), 1)
problem = solver.Problem(solver.Quadratic(H, (x == 0) - H @ x), row, x[1], x[1], lo=0)
result = solver.solve(problem, observer=Listener(), threads=1, method="npasa-scaled")
assert result.status == "optimal" and abs(result.x - x).max() < 1e-6
print(json.dumps([Listener.notes, "solver.linalg.cholmod" in sys.modules]))
"""


def solved(side, dimensions, blocked):
    """The advice that was given, and whether CHOLMOD was loaded."""
    command = [sys.executable, "-c", SCRIPT.format(side=side, dimensions=dimensions, blocked=blocked)]
    return json.loads(subprocess.check_output(command, cwd=ROOT))


def test_without_cholmod_heavy_fill_is_solved_and_noted_once():
    (advice,), loaded = solved(19, 3, blocked=True)
    assert "cholmod" in advice and not loaded


def test_without_cholmod_light_fill_gets_no_note():
    assert solved(120, 2, blocked=True) == [[], False]


def test_with_cholmod_heavy_fill_is_solved():
    pytest.importorskip("sksparse.cholmod")
    assert solved(19, 3, blocked=False) == [[], True]


def test_a_small_model_does_not_load_cholmod():
    assert solved(20, 2, blocked=False) == [[], False]
