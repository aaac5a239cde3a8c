"""pasa sweep, and --set, --derivative, --show and reports in the other commands."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

from tests.pasa_cli.cli_models import csv_rows, put, text_tables, tiny

# x = min(t, cap), entry by entry
MODEL = {
    "data": {"t": {"a": 3, "b": 1}, "cap": 2, "scale": 1},
    "variables": {"x": {"index": "t.index", "lower": 0}},
    "minimize": "sum((x - t)**2) / scale",
    "subject_to": {"top": "x <= cap"},
    "report": {"total": "sum(x)", "miss": "t - x"},
}


@pytest.fixture
def model(pasa):
    return put("m.json", json.dumps(MODEL))


def column(rows, title):
    return [float(row[title]) if row[title] else None for row in rows]


def test_every_output_has_the_reports_the_settings_and_the_derivatives(pasa, model):
    flags = model, "--set", "cap=2.5", "--set", "upper:x[b]=inf", "--derivative", "cap", "-q"
    answer = pasa("solve", *flags, "--json", "--csv", "s.csv").json
    assert answer["set"] == {"cap": 2.5, "upper:x[b]": "inf"}
    assert answer["report"] == pytest.approx({"total": 3.5, "miss[a]": 0.5, "miss[b]": 0})
    rates = answer["derivatives"]["cap"]
    assert (rates["objective"], rates["x"]["x[a]"], rates["row_duals"]["top[a]"]) == pytest.approx((-1, 1, 2))
    assert rates["report"] == pytest.approx({"total": 1, "miss[a]": -1, "miss[b]": 0})
    rows = {row["name"]: row for row in csv_rows(Path("s.csv").read_text())}
    assert column([rows["total"], rows["cap"]], "value") == [3.5, 2.5] and rows["x[a]"]["d/d(cap)"] == "1.0"

    summary = text_tables(pasa("solve", *flags, "-o", "s.sol").out)
    assert summary["report", "total"] == ["3.5"] and ("report", "miss[a]") not in summary
    lines = text_tables(Path("s.sol").read_text())
    assert ("set", "cap=2.5") in lines and (lines["d_objective", "cap"], lines["d_dual", "top[a]"]) == (
        ["-1.0"],
        ["2.0"],
    )
    assert pasa("check", model, "s.sol", *flags[1:5]).code == 0
    unset = pasa("check", model, "s.sol")
    assert unset.code == 1 and "found with --set cap=" in unset.err


def test_a_refused_derivative_leaves_the_solution(pasa, model):
    ran = pasa("solve", model, "--set", "cap=0", "--derivative", "lower:x[a]", "--json", "-q")
    assert ran.code == 0 and "no derivative by lower:x[a]" in ran.err and ran.json["x"]["x[a]"] == 0
    assert ran.json["derivatives"]["lower:x[a]"]["objective"] is None


def test_set_in_info_convert_and_batch(pasa, model):
    put("t.csv", "name,t\nu,5\nv,0\nw,1\n")
    assert pasa("info", model, "--set", "t=t.csv", "--json").json["n"] == 3
    assert "<= 7" in pasa("convert", put("m.qps", tiny()), "-", "--to", "lp", "--set", "rhs:cap=7").out
    rows = csv_rows(pasa("batch", model, "m.qps", "--set", "t=t.csv", "--out-dir", "out", "--jobs", 1).out)
    assert [row["status"] for row in rows] == ["optimal", "error"] and column(rows, "objective") == [9, None]
    assert json.loads(Path("out/m.json.sol.json").read_text())["set"] == {"t": "t.csv"}


def test_show_picks_lines_by_family_and_by_pattern(pasa, model):
    lines = text_tables(pasa("solve", model, "-q", "--show", "x", "--show", "*[a]").out)
    assert [key[1] for key in lines if key[0] in ("report", "variable", "row")] == [
        "miss[a]",
        "x[a]",
        "x[b]",
        "top[a]",
    ]


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_grid_comes_in_order_with_its_failures(pasa, model, jobs):
    flags = "--vary", "scale=0,1,2", "--vary", "cap=-1:2:4", "--show", "top[a]", "--jobs", jobs
    ran = pasa("sweep", model, *flags, "--csv", "s.csv", "--plot", "s.svg")
    rows = csv_rows(Path("s.csv").read_text())
    assert list(rows[0])[:7] == ["scale", "cap", "status", "objective", "total", "top[a]", "dual(top[a])"]
    assert [row["status"] for row in rows] == ["error"] * 4 + ["infeasible", *["optimal"] * 3] * 2
    assert column(rows[4:], "objective") == pytest.approx([None, 10, 4, 1, None, 5, 2, 0.5])
    assert column(rows[4:8], "dual(top[a])") == pytest.approx([None, -6, -4, -2])
    assert ran.code == 1 and "with scale = 0" in rows[0]["message"] and "6 optimal" in ran.err
    assert ran.out.split()[:3] == ["scale", "cap", "status"] and "scale = 2" in Path("s.svg").read_text()
    assert [row["total"] for row in csv_rows(pasa("sweep", model, *flags).out)] == [
        row["total"] for row in rows
    ]


def test_a_number_that_spoils_one_case_does_not_refuse_its_array(pasa, model):
    ran = pasa("sweep", model, "--vary", 't={"a":1},{"b":5}', "--vary", "scale=0,1", "-q")
    assert [row["status"] for row in csv_rows(ran.out)] == ["error", "optimal"] * 2


def test_ranges_lists_files_and_scenarios(pasa, model):
    def sweep(*flags):
        ran = pasa("sweep", model, "-q", *flags)
        assert ran.code == 0, ran.err
        return csv_rows(ran.out)

    assert [row["cap"] for row in sweep("--vary", "cap=0.1:0.5:5")] == ["0.1", "0.2", "0.3", "0.4", "0.5"]
    assert column(sweep("--vary", "cap=0.01:1:3:log"), "total") == pytest.approx([0.02, 0.2, 2])
    assert column(sweep("--vary", "cap=1,3", "--set", "rhs:top[b]=0"), "total") == pytest.approx([1, 3])
    put("d/t.csv", "name,t\na,1\nc,0.5\n")
    rows = sweep("--vary", 't=d/t.csv,{"a":0,"b":7}', "--show", "x")
    assert [column(rows, title) for title in ("x[a]", "x[b]", "x[c]")] == [[1, 0], [None, 2], [0.5, None]]
    assert column(sweep("--scenarios", put("d/files.csv", "case;t\nonly;t.csv\n")), "total") == [1.5]
    rows = sweep("--scenarios", put("d/cases.csv", "Scenario;cap;t\n=low;0,25;t.csv\nhigh;9;t.csv\n"))
    assert [(row["Scenario"], float(row["total"])) for row in rows] == [("'=low", 0.5), ("high", 1.5)]
    assert column(
        sweep("--scenarios", put("one.csv", "cap\n1\n2\n"), "--vary", "scale=1,2"), "objective"
    ) == [4, 2, 1, 0.5]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sweep", "needs --vary or --scenarios"),
        ("sweep --vary cpa=1,2", "no parameter 'cpa'; the nearest is 'cap'"),
        ("sweep --vary cap=1:2", "a range is FIRST:LAST:COUNT"),
        ("sweep --vary cap=1:2:0.1", "count of values"),
        ("sweep --vary cap=0:2:5:log", "of one sign and not 0"),
        ("sweep --vary cap=1:2:1e15", "the limit of a sweep is 100,000"),
        ("sweep --vary cap=1:2:400 --vary scale=1:2:400", "160,000 cases"),
        ("sweep --vary t=1,2", "it is a vector of 2, not one number"),
        ("sweep --vary cap=1,[1,2]", "its new value cannot be a vector"),
        ("sweep --vary t=[1,2,3]", "with t as a vector of 3 in place of a vector of 2"),
        ("sweep --vary cap=1,2 --set cap=3", "given values twice"),
        ("sweep --vary cap=1,2 --show y", "--show 'y' picks no"),
        ("sweep --vary cap=1,2 --resume", "--resume needs"),
        ("sweep --vary cap=1,2 --method lbfgs", "takes bounds only"),
        ("sweep --vary cap=1,2 --csv m.json", "would overwrite an input"),
        ("sweep --scenarios c.csv", "no parameter 'cpa'"),
        ("sweep --scenarios c.csv --csv c.csv", "would overwrite an input"),
        ("sweep --scenarios absent.csv", "absent.csv"),
        ("solve --set cap", "takes NAME=VALUE"),
        ("solve --set cap=1,5", "write decimals with a point"),
        ("solve --set t=[1,", "not valid JSON"),
        ("solve --set t=absent.csv", "nor a file"),
        ("solve --set cap=1 --set cap=2", "given twice"),
        ("solve --set t=c.csv -o c.csv", "would overwrite an input"),
        ("solve --derivative t", "not one number"),
        ("solve --derivative rhs:tp[a]", "the nearest is 'top[a]'"),
    ],
)
def test_bad_input_is_refused_before_any_solve(pasa, model, arguments, message):
    put("c.csv", "cpa\n1\n2\n")
    command, *flags = arguments.split()
    ran = pasa(command, model, *flags)
    assert (ran.code, ran.out) == (2, "") and message in ran.err and "optimal" not in ran.err


def test_ctrl_c_keeps_the_finished_rows_and_resume_does_the_rest(pasa, model, launch, wait_for):
    def rows():
        return csv_rows(Path("s.csv").read_text()) if os.path.exists("s.csv") else []

    flags = model, "--csv", "s.csv", "--jobs", 2, "--vary"
    process = launch("pasa", "sweep", *flags, "cap=0:2:50001", "-q", stderr=subprocess.PIPE, process_group=0)
    wait_for(lambda: len(rows()) > 20)
    os.killpg(process.pid, signal.SIGINT)
    assert b"--resume does the cases that are left" in process.communicate()[1] and process.returncode == 130
    before, caps = rows(), column(rows(), "cap")
    assert (
        20 < len(before) < 50001 and caps == sorted(caps) and {row["status"] for row in before} == {"optimal"}
    )

    ran = pasa("sweep", *flags, "cap=0,0.00004,7", "--resume")
    assert ran.code == 0 and "2 of 3 cases done already" in ran.err
    assert len(rows()) == len(before) + 1 and rows()[-3:-1] == before[:2] and rows()[-1]["total"] == "4.0"
    assert "other columns" in pasa("sweep", *flags, "scale=1,2", "--resume").err
