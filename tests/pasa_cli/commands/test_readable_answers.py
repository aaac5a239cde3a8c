"""Conflicts and rays by family, the workbook, the CSV file as a start, and the ranges that --show picks."""

import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from io_formats import read_model
from io_formats.solutions.reading import read_solution
from solver import Problem, Quadratic, solve
from solver.log.causes import causes
from tests.pasa_cli.cli_models import csv_rows, put, tiny

HOURS = {"size": 200, "lower": 0}
NEED = {"007": {"Jan": 3, "1e5": 0.1 + 0.2}, "=SUM(A1)": {"Jan": 1, "1e5": 2}, "#N/A": {"Jan": 5, "1e5": 6}}
PLAN = {
    "data": {"D": NEED},
    "variables": {"make": {"index": "D.index", "columns": "D.columns", "lower": "D"}, "spare": {"lower": 1}},
    "minimize": "sum(make) + spare",
    "subject_to": {"room": "sum(make, axis=1) <= 20", "total": "sum(make) <= 99"},
    "report": {"hours": "2 * sum(make, axis=0)", "all": "sum(make[:, 'Jan'])"},
}


def run(pasa, model, *options):
    return pasa("solve", put("m.json", json.dumps(model)), *options)


def lines(label, ran):
    return re.findall(f"^  {label} +(.*)", ran.err, re.MULTILINE)


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path, data_only=True)}


def test_a_long_conflict_opens_with_its_cap(pasa):
    rows = {"weather": "wind <= 3", "demand": "gas + wind >= 10", "co2": "2 * sum(gas) <= 2795"}
    model = {"variables": {"gas": HOURS, "wind": HOURS}, "minimize": "sum(gas)", "subject_to": rows}
    ran = run(pasa, model, "--json")
    assert [re.sub(r"\[\d+\]", "", line) for line in lines("conflict", ran)] == [
        "row co2 <= 2795",
        "row demand >= 10, and 199 like it",
        "row weather <= 3, and 199 like it",
    ]
    assert lines("misses by", ran) == ["5 in row co2"]
    assert len(ran.json["conflict"]) == 401


@pytest.mark.parametrize("name", ["need[{}]", "need({})", "need_{}", "need(h{},north)", "R{:04}"])
def test_families_of_a_flat_model(name):
    A, names = np.vstack([np.eye(20), -np.ones(20)]), [*map(name.format, range(20)), "cap"]
    problem = Problem(Quadratic(None, np.ones(20)), A, [1] * 20 + [0], row_names=names)
    found = [line for label, line in causes(problem, solve(problem)) if label == "conflict"]
    assert len(found) == 2 and found[0] == "row cap >= 0" and found[1].endswith(">= 1, and 19 like it")


def test_many_families_are_cut_short():
    A, names = np.vstack([np.eye(20), -np.ones(20)]), list("abcdefghijklmnopqrstu")
    problem = Problem(Quadratic(None, np.ones(20)), A, [1] * 20 + [0], row_names=names)
    found = [line for label, line in causes(problem, solve(problem)) if label == "conflict"]
    assert len(found) == 13 and found[-1] == "and 9 others in the solution"


def test_a_ray_opens_with_what_gains(pasa):
    model = {"variables": {"level": HOURS, "store": {}}, "minimize": "-store"}
    ran = run(pasa, model | {"subject_to": ["level == 2 * store"]})
    first, second = lines("runs away", ran)
    assert first == "store rises at the rate 0.5" and second.endswith("rate 1, and 199 like it")


@pytest.mark.filterwarnings("ignore:.*is read as a label")
def test_a_workbook_keeps_text_and_numbers(pasa):
    assert run(pasa, PLAN, "-q", "-o", "plan.xlsx").code == 0
    book = sheets("plan.xlsx")
    assert list(book) == ["summary", "make", "variables", "hours", "reports", "room", "rows", "make dual"]
    assert book["summary"][0] == ("status", "optimal") and ("all", 9) in book["summary"]
    assert book["make"] == [(None, "Jan", "1e5"), *((label, *row.values()) for label, row in NEED.items())]
    assert book["hours"][1] == ("Jan", 18)
    assert book["room"][2] == ("=SUM(A1)", 3, 0, "-", None, 20)
    assert book["variables"][1] == ("spare", 1, 1, "lower", 1, None)

    again = PLAN | {"data": {"D": {"file": "plan.xlsx", "sheet": "make"}}}
    written, read_back = read_model("m.json"), read_model(put("again.json", json.dumps(again)))
    assert read_back.variable_names == written.variable_names
    assert read_back.lo.tolist() == written.lo.tolist()


def test_a_workbook_within_excels_limits(pasa, monkeypatch):
    monkeypatch.setattr("io_formats.solutions.workbook.MOST_LINES", 5)
    monkeypatch.setattr("io_formats.solutions.sheets.MOST_COLUMNS", 3)
    names = ["x", "X", "History", "w" * 40, "w" * 41]
    variables = {name: {"size": 2, "lower": 0} for name in names}
    variables["wide"] = {"size": [2, 3], "lower": [[0, 1, 2], [3, 4, 5]]}
    model = {"variables": variables, "minimize": "sum(wide)", "subject_to": {"'a/b[c]?'": "x <= 1"}}
    assert run(pasa, model, "-q", "-o", "plan.xlsx").code == 0
    book = sheets("plan.xlsx")
    assert {"x", "X (2)", "History (2)", "w" * 31, "w" * 27 + " (2)", "_a_b_c___"} <= set(book)
    entries = [line[:3] for line in book["wide"][1:] + book["wide (2)"][1:]]
    assert entries == [(str(k // 3), str(k % 3), k) for k in range(6)]


def test_a_workbook_of_a_flat_model(pasa):
    pasa("solve", put("tiny.qps", tiny(x="=a")), "-o", "plan.xlsx", "--ranging")
    book = sheets("plan.xlsx")
    assert list(book) == ["summary", "variables", "rows"]
    assert book["variables"][0][-2:] == ("lowest", "highest") and book["variables"][1][:2] == ("=a", 1)
    assert "a workbook is not read as a solution" in pasa("solve", "tiny.qps", "--start", "plan.xlsx").err


@pytest.mark.parametrize("is_german", [False, True])
def test_the_csv_file_is_a_start(pasa, is_german):
    model = put("tiny.qps", tiny(x="007", y="=y"))
    pasa("solve", model, "-q", "--csv", "plan.csv", "-o", "plan.json")
    if is_german:
        put("plan.csv", Path("plan.csv").read_text().replace(",", ";").replace(".", ","))
    ours, whole = read_solution("plan.csv"), read_solution("plan.json")
    assert (ours.x, ours.row_duals, ours.bound_duals) == (whole.x, whole.row_duals, whole.bound_duals)
    ran = pasa("solve", model, "-q", "--start", "plan.csv")
    assert (ran.code, ran.err) == (0, "") and pasa("check", model, "plan.csv").code == 0


def test_a_bad_cell_of_a_csv_start_is_named(pasa):
    start = put("plan.csv", "kind,name,value\nvariable,x,one\n")
    assert "line 2: 'one' is not a number" in pasa("solve", put("tiny.qps", tiny()), "--start", start).err


def test_show_picks_the_ranges(pasa):
    whole = run(pasa, PLAN, "--ranging", "--json").json
    ran = run(pasa, PLAN, "--ranging", "--json", "--show", "total", "--show", "hours", "--csv", "plan.csv")
    assert ran.json["side_ranges"] == {"total": whole["side_ranges"]["total"]}
    assert ran.json["cost_ranges"] == {} and "ranging 0 of the costs and 1 of the sides" in ran.err
    highest = {row["name"]: row["highest"] for row in csv_rows(Path("plan.csv").read_text())}
    assert (highest["total"], highest["spare"]) == ("", "nan")
    data = {"S": {"file": "plan.csv", "index": "name"}}
    again = {"data": data, "variables": {"x": {"lower": "S['spare', 'value']"}}, "minimize": "x"}
    assert run(pasa, again, "--json").json["objective"] == 1
    assert "that is no variable or row" in run(pasa, PLAN, "--ranging", "--show", "hours").err
