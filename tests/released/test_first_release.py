"""What the first release wrote still opens, and its manual's examples still run.

The solutions, `converted.json` and `batch.csv` in first/ are as that release wrote them, and must stay so.
"""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.paths import ROOT

FILES = Path(__file__).parent / "first"
SOLVED = [
    ("traffic.json", "traffic.sol.json", 1304.455540657),
    ("risk-cap.json", "risk-cap.sol", 5.469825761),
]
PROGRAM = """
import numpy as np
import io_formats
import solver

problem = io_formats.read_model("sample_models/portfolio.qps")
result = solver.solve(problem, tol=1e-9)
assert result.status == "optimal"
weights = dict(zip(problem.variable_names, result.x))
assert np.allclose(problem.A @ result.x, result.row_activities) and problem.objective.Q.shape == (8, 8)

objective = solver.Quadratic(np.eye(3), [-0.8, -0.6, 0.5])
result = solver.solve(solver.Problem(objective, A=[[1, 1, 1]], bl=1, bu=1, lo=0))
assert np.allclose(result.x, [0.6, 0.4, 0]) and result.x[2] == 0
assert np.allclose(result.row_duals, [-0.2])
assert np.allclose(result.bound_duals, [0, 0, 0.7])

nearest = solver.Solver(solver.Problem(objective, [[1, 1, 1]], 1, 1, lo=0))
nearest.update(c=[-0.9, -0.6, 0.5])
assert np.allclose(nearest.solve().x, [0.65, 0.35, 0])
nearest.update(hi=[0.5, 1, 1])
assert np.allclose(nearest.solve().x, [0.5, 0.5, 0])
"""


@pytest.fixture(autouse=True)
def released_files(tmp_path):
    shutil.copytree(FILES, tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize(("model", "solution", "objective"), SOLVED)
def test_a_solution_is_checked_and_started_from(pasa, model, solution, objective):
    assert pasa("check", model, solution).code == 0
    ran = pasa("solve", model, "-q", "--json", "--start", solution)
    assert ran.err == "" and ran.json["objective"] == pytest.approx(objective)
    assert ran.json["iterations"] <= 1


def test_a_certificate_still_proves(pasa):
    assert pasa("check", "short.lp", "short.sol.json").code == 0


@pytest.mark.parametrize(
    ("model", "solution", "code"), [(*SOLVED[0][:2], 0), ("short.lp", "short.sol.json", 3)]
)
def test_a_new_solution_has_the_old_keys_and_exit_code(pasa, model, solution, code):
    old, ran = json.loads(Path(solution).read_text()), pasa("solve", model, "-q", "--json")
    assert ran.code == code and (ran.json["format"], ran.json["status"]) == (old["format"], old["status"])
    for key, value in old.items():
        assert type(ran.json[key]) is type(value)
        assert not isinstance(value, dict) or set(value) <= set(ran.json[key])


def test_a_converted_model_is_the_same_model(pasa):
    converted, written = (
        pasa("solve", name, "-q", "--json").json for name in ("converted.json", "dispatch.lp")
    )
    assert converted["x"] == pytest.approx(written["x"])
    assert converted["objective"] == pytest.approx(19785.983471)


def test_a_batch_is_resumed_with_its_rows_kept(pasa):
    def rows():
        return list(csv.DictReader(Path("batch.csv").read_text().splitlines()))

    before = rows()
    pasa("batch", "dispatch.lp", "short.lp", "traffic.json", "--csv", "batch.csv", "--resume", "--jobs", 1)
    *kept, added = rows()
    assert kept == before and (added["file"], added["status"]) == ("traffic.json", "optimal")


def test_a_pipeline_finds_the_columns_where_they_were(shell):
    ran = shell("""pasa solve dispatch.lp -q | awk '$1 == "row" && $5 != "-" { print $2, $4 }' """)
    duals = shell("pasa solve dispatch.lp -q --json").json["row_duals"]
    binding = {name: float(dual) for name, dual in map(str.split, ran.out.splitlines())}
    assert binding == {name: y for name, y in duals.items() if y} != {}


def test_a_program_still_runs():
    ran = subprocess.run([sys.executable, "-c", PROGRAM], cwd=ROOT, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
