"""Each file of dialects/ means what reference.csv says. Other solvers tell faults in reading apart."""

import csv
import re

import pytest
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from io_formats import ReadError, read_model
from tests.io_formats.model_files import DIALECTS, activities, to_highs, with_warnings

REFERENCE = list(csv.DictReader((DIALECTS / "reference.csv").read_text().splitlines()))
WARNED = {
    "negative_upper.mps": 1,
    "objname_sense_same_line.mps": 1,
    "pulp_max.mps": 1,
    "quadobj_after_endata.qps": 1,
    "repeated_entries.mps": 2,
    "several_n_rows.mps": 1,
    "several_sets.mps": 3,
}


def cases(refused):
    rows = [row for row in REFERENCE if (row["status"] == "refused") == refused]
    return pytest.mark.parametrize("case", rows, ids=[row["name"] for row in rows])


def solve_elsewhere(problem):
    if problem.nonlinear is None:
        highs = to_highs(problem)
        highs.run()
        return highs.modelStatusToString(highs.getModelStatus()).lower(), highs.getObjectiveValue()
    sign = -1 if problem.maximize else 1
    result, _ = with_warnings(
        minimize,
        lambda x: sign * problem.objective.value(x),
        problem.x0,
        method="SLSQP",
        bounds=Bounds(problem.lo, problem.hi),
        constraints=NonlinearConstraint(lambda x: activities(problem, x), problem.bl, problem.bu),
        tol=1e-9,
    )
    return "optimal" if result.success else result.message, sign * result.fun


@cases(refused=False)
def test_answer(case):
    problem, notes = with_warnings(read_model, DIALECTS / case["name"])
    status, objective = solve_elsewhere(problem)
    assert status == case["status"]
    assert status != "optimal" or objective == pytest.approx(float(case["objective"]), rel=1e-6)
    assert len(notes) == WARNED.get(case["name"], 0)


@cases(refused=False)
def test_answer_of_the_command(pasa, case):
    answer = pasa("solve", DIALECTS / case["name"], "--json", "-q").json
    assert answer["status"] == case["status"]
    if case["objective"]:
        assert answer["objective"] == pytest.approx(float(case["objective"]), rel=1e-6)


@cases(refused=True)
def test_refusal(case):
    with pytest.raises(ReadError) as raised:
        read_model(DIALECTS / case["name"])
    name, cause = str(raised.value).split(", line ", 1)
    assert name.endswith(case["name"])
    assert re.search(case["message"], f"line {cause}", re.IGNORECASE)


def test_relaxation():
    assert solve_elsewhere(read_model(DIALECTS / "refuse_marker.mps", relax=True)) == ("optimal", -8)


@pytest.mark.parametrize("name", ["refuse_if_then.lp", "refuse_ordered_set.mps", "refuse_zero_or_range.mps"])
def test_what_relaxing_does_not_help(name):
    with pytest.raises(ReadError, match="even with --relax"):
        read_model(DIALECTS / name, relax=True)
