"""What the second release read and wrote still opens, and a program written for it still runs.

The solutions and `batch.csv` in second/ are as that release wrote them. No file there may change.
"""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

import io_formats
import solver

FILES = Path(__file__).parent / "second"


@pytest.fixture(autouse=True)
def released_files(tmp_path):
    shutil.copytree(FILES, tmp_path, dirs_exist_ok=True)


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize(
    ("model", "solution", "objective"),
    [
        ("menu.json", "menu.sol.json", 41 / 15),
        ("menu.json", "menu.sol.csv", 41 / 15),
        ("shipping.json", "shipping.sol", 525.0),
    ],
)
def test_a_solution_with_ranges_is_checked_and_started_from(pasa, model, solution, objective):
    assert pasa("check", model, solution).code == 0
    ran = pasa("solve", model, "-q", "--json", "--start", solution)
    assert ran.err == "" and ran.json["objective"] == pytest.approx(objective)


@pytest.mark.parametrize(
    ("model", "solution"),
    [("short.lp", "short.sol"), ("short.lp", "short.sol.json"), ("ray.lp", "ray.sol.json")],
)
def test_a_certificate_still_proves(pasa, model, solution):
    assert pasa("check", model, solution).code == 0


def test_unusual_tables_and_loops_keep_their_meaning_and_their_names(pasa):
    assert pasa("check", "lanes.json", "lanes.sol").code == 0
    new = pasa("solve", "lanes.json", "-q", "--json").json
    old = [line.split() for line in Path("lanes.sol").read_text().splitlines()]
    for kind, key in (("variable", "x"), ("row", "row_activities")):
        assert new[key] == pytest.approx({line[1]: float(line[2]) for line in old if line[:1] == [kind]})
    assert new["objective"] == pytest.approx(925)


@pytest.mark.parametrize(
    ("model", "flags", "solution", "code"),
    [
        ("menu.json", ["--ranging"], "menu.sol.json", 0),
        ("short.lp", ["--repair"], "short.sol.json", 3),
        ("ray.lp", [], "ray.sol.json", 4),
    ],
)
def test_a_new_solution_has_the_old_keys_and_exit_code(pasa, model, flags, solution, code):
    old, ran = json.loads(Path(solution).read_text()), pasa("solve", model, "-q", "--json", *flags)
    assert ran.code == code and (ran.json["format"], ran.json["status"]) == (old["format"], old["status"])
    for key, value in old.items():
        assert type(ran.json[key]) is type(value)
        assert not isinstance(value, dict) or set(value) <= set(ran.json[key])


def test_a_new_spreadsheet_has_the_old_columns_and_rows(pasa):
    pasa("solve", "menu.json", "-q", "--ranging", "--csv", "new.csv")
    for new, old in zip(rows_of("new.csv"), rows_of("menu.sol.csv"), strict=True):
        assert list(new) == list(old)
        for column, cell in old.items():
            is_text = column in ("kind", "name", "bound") or not cell
            assert new[column] == cell if is_text else float(new[column]) == pytest.approx(float(cell))


def test_a_batch_is_resumed_with_its_rows_kept(pasa):
    before = rows_of(FILES / "batch.csv")
    pasa("batch", "menu.json", "short.lp", "ray.lp", "--csv", "batch.csv", "--resume", "--jobs", 1)
    *kept, added = rows_of("batch.csv")
    assert kept == before and (added["file"], added["status"]) == ("ray.lp", "unbounded")


def test_a_program_that_asks_for_ranges_a_repair_and_several_starts():
    ranged = solver.solve(io_formats.read_model(FILES / "menu.json"), vertex=True, ranging=True)
    assert np.allclose(ranged.cost_ranges[2], [0.7, np.inf]) and np.allclose(ranged.side_ranges[1], [84, 108])

    repaired = solver.solve(io_formats.read_model(FILES / "short.lp", relax=False), repair=True)
    assert repaired.status is solver.Status.INFEASIBLE and repaired.conflict and repaired.repair.any()

    concave = solver.Problem(solver.Quadratic([[-2.0]], [0.0]), lo=-1, hi=2, x0=[-0.5])
    status, objective, times = solver.solve(concave, starts=10, seed=1).starts[0]
    assert (status, objective) == ("optimal", pytest.approx(-4)) and times >= 1


def test_a_program_that_goes_through_scipy():
    result = minimize(
        lambda p: p @ np.log(p),
        np.full(6, 1 / 6),
        jac=lambda p: np.log(p) + 1,
        hess=lambda p: np.diag(1 / p),
        bounds=[(1e-12, None)] * 6,
        constraints=LinearConstraint([np.ones(6), np.arange(1, 7)], [1, 4.5], [1, 4.5]),
        method=solver.minimize,
    )
    assert result.success and np.allclose([result.x[5], result.v[0][1]], [0.3475, -0.3710], atol=1e-4)
    keys = "x fun jac status message v multipliers maxcv nit nfev njev nhev method residuals"
    assert set(keys.split()) <= set(result)
