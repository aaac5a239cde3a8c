import ctypes
import gzip
import json
import os
import pty
import re
import signal
import subprocess
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import solver
from io_formats import read_model
from pasa_cli import __version__, exit_codes
from pasa_cli.preview import preview
from tests.pasa_cli.cli_models import INFEASIBLE, UNBOUNDED, chain, csv_rows, put, text_tables, tiny


@pytest.fixture(autouse=True)
def model(tmp_path):
    return put(tmp_path / "tiny.qps", tiny())


def test_version_is_a_dotted_number(pasa):
    assert pasa("-v") == (0, f"pasa {__version__}\n", "")
    assert re.fullmatch(r"\d+\.\d+\.\d+", __version__)


def test_json_solution(pasa):
    ran = pasa("solve", "tiny.qps", "--json", "-q")
    solution = ran.json
    assert (ran.code, ran.err) == (0, "")
    assert list(solution) == [
        *("format", "name", "status", "message", "method", "objective", "seconds", "iterations"),
        *("inner_iterations", "attempts", "evaluations", "residuals", "x", "bound_duals"),
        *("row_activities", "row_duals"),
    ]
    assert (solution["format"], solution["name"], solution["status"]) == (1, "TINY", "optimal")
    assert solution["method"] != "auto"
    assert solution["objective"] == pytest.approx(-3)
    assert solution["x"] == pytest.approx({"x": 1, "y": 0})
    assert solution["bound_duals"] == pytest.approx({"x": 0, "y": 4})
    assert solution["row_duals"] == pytest.approx({"cap": -2})


def test_text_solution_on_stdout_and_log_on_stderr(pasa):
    ran = pasa("solve", "tiny.qps", "--tol", "1e-8", "--no-presolve")
    table = text_tables(ran.out)
    assert ("status", "optimal") in table
    assert table["variable", "y"][:3:2] == ["0.0", "lower"]
    assert table["variable", "x"][1:] == ["0.0", "-", "0.0", "inf"]
    assert float(table["row", "cap"][1]) == pytest.approx(-2)
    assert table["row", "cap"][2] == "upper"
    assert "2 variables, 1 row" in ran.err and "--tol 1e-08 --no-presolve" in ran.err
    assert "E(x)" in ran.err and "E(x)" not in ran.out and "\x1b" not in ran.err


def test_every_status_has_an_exit_code():
    assert set(exit_codes.OF_STATUS) == set(solver.Status)


@pytest.mark.parametrize(
    ("text", "flags", "status", "code"),
    [
        (INFEASIBLE, [], "infeasible", 3),
        (UNBOUNDED, [], "unbounded", 4),
        (chain(300), ["--method", "pasa", "--max-iter", "2"], "iteration_limit", 5),
        (chain(300), ["--method", "pasa", "--time-limit", "1e-6"], "time_limit", 5),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_exit_codes(pasa, text, flags, status, code):
    ran = pasa("solve", put("model", text), "--json", *flags)
    assert (ran.code, ran.json["status"]) == (code, status)
    assert f"{status}: " in ran.err


def test_an_infeasible_model_gets_nulls_and_a_certificate(pasa):
    ran = pasa("solve", put("model", INFEASIBLE), "--json")
    assert ran.json["objective"] is None and ran.json["residuals"]["dual"] is None
    assert ran.json["certificate"]["rows"]["cap"] < 0 < ran.json["certificate"]["rows"]["need"]


def test_a_conflict_reaches_the_summary_and_both_layouts(pasa, monkeypatch):
    conflict = ("row cap <= 1", "row need >= 2")
    result = replace(solver.solve(read_model(put("model", INFEASIBLE))), conflict=conflict)
    monkeypatch.setattr(solver, "solve", lambda *arguments, **options: result)
    ran = pasa("solve", "model")
    assert (
        tuple(re.findall("conflict +(.*)", ran.err))
        == tuple(re.findall("conflict +(.*)", ran.out))
        == conflict
    )
    assert tuple(pasa("solve", "model", "--json").json["conflict"]) == conflict


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve missing.mps", "missing.mps: no such file"),
        ("solve tiny.qps --tol 0", "--tol must be a number above 0"),
        ("solve tiny.qps --tol nan", "--tol must be a number above 0"),
        ("solve tiny.qps --max-iter -1", "--max-iter must be a whole number"),
        ("solve tiny.qps --method simplex", "npasa"),
        ("solve tiny.qps --plot history.txt", ".png"),
        ("solve - --start -", "cannot both"),
        ("solve tiny.qps -o nowhere/x.sol", "its folder does not exist"),
        ("solve tiny.qps -o .", "it is a folder"),
        ("solve tiny.qps -o ./tiny.qps", "would overwrite an input"),
        ("solve tiny.qps -o a.png --plot a.png", "two outputs"),
        ("solve tiny.qps -o a --csv ./a", "two outputs"),
        ("solve tiny.qps --csv tiny.qps", "would overwrite an input"),
        ("solve tiny.qps --csv - --json", "cannot both"),
        ("solve tiny.qps --log tiny.qps", "would overwrite an input"),
        ("solve tiny.qps --starts 0", "--starts must be a whole number of at least 1"),
        ("solve tiny.qps -q --vertex", "--vertex is for an LP"),
        ("tiny.qps", "pasa solve tiny.qps"),
        ("slove tiny.qps", "'pasa solve'"),
    ],
)
def test_refusals_come_before_solving(pasa, model, arguments, message):
    ran = pasa(*arguments.split())
    assert (ran.code, ran.out) == (2, "")
    assert ran.err.startswith("error: ") and message in ran.err
    assert os.listdir() == ["tiny.qps"] and model.read_text() == tiny()


def test_a_json_models_data_is_not_overwritten(pasa):
    data = put("target.csv", "1\n2\n")
    model = {
        "data": {"t": {"file": "target.csv"}},
        "variables": {"x": {"size": 2}},
        "minimize": "sum((x-t)^2)",
    }
    assert pasa("solve", put("fit.json", json.dumps(model)), "-o", data).code == 2
    assert data.read_text() == "1\n2\n"


def test_output_file_takes_the_solution_and_stdout_the_summary(pasa):
    ran = pasa("solve", "tiny.qps", "-o", "out.json")
    assert ran.out.split()[:2] == ["status", "optimal"] and "variable" not in ran.out
    assert list(json.loads(Path("out.json").read_text())["x"]) == ["x", "y"]
    ran = pasa("solve", "tiny.qps", "--json", "-o", "out.sol.gz")
    assert ran.json["status"] == "optimal" and "x" not in ran.json
    assert ("variable", "x") in text_tables(gzip.decompress(Path("out.sol.gz").read_bytes()).decode())


def test_a_csv_for_a_spreadsheet(pasa):
    ran = pasa("solve", "tiny.qps", "-q", "--csv", "x.csv")
    assert ran.err == "" and ("variable", "x") in text_tables(ran.out)
    rows = csv_rows(Path("x.csv").read_text())
    assert [(row["name"], row["bound"]) for row in rows] == [("x", "-"), ("y", "lower"), ("cap", "upper")]
    assert pasa("solve", "tiny.qps", "-q", "--csv", "-", "-o", "x.sol").out == Path("x.csv").read_text()


def test_an_output_named_csv_keeps_the_text_layout_with_a_warning(pasa):
    ran = pasa("solve", "tiny.qps", "-q", "-o", "x.csv")
    assert ran.code == 0 and ran.err.startswith("warning: ") and "--csv x.csv" in ran.err
    assert ("variable", "x") in text_tables(Path("x.csv").read_text())


def test_the_preview_shows_what_is_not_zero_first(capsys):
    cost = np.r_[np.ones(30), -1]
    problem = solver.Problem(solver.Quadratic(None, cost), lo=0, hi=1)
    preview(problem, solver.solve(problem), with_status=False)
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()[2:4]] == ["x30", "x0"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device that is always full")
def test_an_answer_that_cannot_be_saved_is_printed(pasa):
    ran = pasa("solve", "tiny.qps", "-q", "-o", "/dev/full")
    assert ran.code == 2 and "No space left" in ran.err
    assert ("variable", "x") in text_tables(ran.out)


def test_streams(shell, tmp_path):
    put(tmp_path / "long.qps", chain(3000))
    ran = shell(
        "mkfifo pipe; cat pipe > piped & gzip -c tiny.qps | pasa solve - -q -o pipe > /dev/null; wait\n"
        "{ echo before; pasa solve tiny.qps -q --json -o /dev/stdout; echo after; } > joined\n"
        "pasa solve long.qps -q | head -1"
    )
    assert ran == (0, "status     optimal\n", "")
    assert ("row", "cap") in text_tables((tmp_path / "piped").read_text())
    first, *solution, last = (tmp_path / "joined").read_text().splitlines()
    assert (first, json.loads("".join(solution))["status"], last) == ("before", "optimal", "after")


def test_names_survive_the_c_locale_beside_a_users_own_solver_module(shell, tmp_path):
    put(tmp_path / "solver.py", "raise SystemExit('the wrong solver')")
    put(tmp_path / "m.qps", tiny("Größe", "価格", "نرخ", "ёмкость"))
    ran = shell("LC_ALL=C PYTHONUTF8=0 PYTHONCOERCECLOCALE=0 pasa solve m.qps")
    assert {("variable", "価格"), ("variable", "نرخ"), ("row", "ёмкость")} <= set(text_tables(ran.out))
    assert "Größe" in ran.err


def test_a_terminal_gets_colour_a_short_solution_and_no_escape_from_a_name(launch, tmp_path):
    name = "[blink]\x1b]0;title\x07\x9b"
    put(tmp_path / "m.qps", chain(40).replace("x0 ", name + " ").replace("x0\n", name + "\n"))
    ours, theirs = pty.openpty()
    environment = {name: value for name, value in os.environ.items() if name.endswith("PATH")}
    environment |= {"TERM": "xterm", "COLUMNS": "80"}
    process = launch("pasa", "solve", "m.qps", stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    screen = b""
    with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
        while chunk := terminal.read(4096):
            screen += chunk
    shown = screen.decode()
    assert process.wait() == 0
    assert "\x1b[1;32moptimal" in shown and "28 more variables" in shown
    assert r"[blink]\x1b]0;title\x07\x9b" in shown and "\x1b]" not in shown


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_best_point(launch, pasa, number):
    put("long.qps", chain(20000))
    flags = ["--method", "pasa", "--tol", "1e-300", "-o", "best.json"]
    process = launch("pasa", "solve", "long.qps", *flags, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL)
    next(line for line in process.stderr if line.split()[0] == b"5")
    process.send_signal(number)
    process.send_signal(number)  # as `timeout` does
    assert b"Traceback" not in process.stderr.read() and process.wait() == 130
    solution = json.loads(Path("best.json").read_text())
    assert solution["status"] == "interrupted" and solution["objective"] < 0
    assert f"dual         {solution['residuals']['dual']:.2e}" in pasa("check", "long.qps", "best.json").out


def test_what_a_library_prints_stays_out_of_the_solution(pasa, monkeypatch):
    def noisy(*arguments, solve=solver.solve, **options):
        ctypes.CDLL(None).printf(b"a banner\n")
        ctypes.CDLL(None).fflush(None)
        return solve(*arguments, **options)

    monkeypatch.setattr(solver, "solve", noisy)
    assert pasa("solve", "tiny.qps", "-q", "--json").json["status"] == "optimal"


def test_running_out_of_memory_is_a_message(pasa, monkeypatch):
    monkeypatch.setattr(solver, "solve", lambda *arguments, **options: bytearray(1 << 60))
    assert pasa("solve", "tiny.qps", "-q") == (1, "", "error: out of memory\n")


@pytest.mark.parametrize("file", ["start.json", "start.sol"])
def test_a_start_from_the_models_own_solution(pasa, samples, file):
    model = samples / "portfolio.qps"
    cold = pasa("solve", model, "--json", "-o", file).json
    warm = pasa("solve", model, "--json", "--start", file, "-o", file).json
    assert warm["status"] == "optimal" and warm["iterations"] <= 1
    assert warm["objective"] == pytest.approx(cold["objective"], rel=1e-9)


def test_a_start_is_matched_by_name(pasa):
    put("m.qps", chain(3))
    ran = pasa("solve", "m.qps", "--json", "--max-iter", 0, "--start", put("s", "x2 7\nother 1\nx0 5\n"))
    assert ran.json["x"] == {"x0": 5, "x1": 0, "x2": 7}
    assert "no value for 1 of the 3 variables, such as 'x1'" in ran.err
    assert pasa("solve", "tiny.qps", "--start", "s").code == 2


def test_a_long_log_is_thinned_and_ends_on_the_last_iteration(pasa):
    ran = pasa("solve", put("m.qps", chain(2000)), "--method", "pasa", "--max-iter", 234)
    numbers = [int(line.split()[0]) for line in ran.err.splitlines() if line.split()[0].isdigit()]
    assert numbers[-1] == 234 and set(range(1, 21)) <= set(numbers) and len(numbers) < 50


def test_the_log_file_has_the_log_and_the_warnings_even_when_quiet(pasa):
    ran = pasa("solve", "tiny.qps", "--log", "run.log")
    assert Path("run.log").read_text() == ran.err and " 1.1 dual" in ran.err
    assert pasa("solve", "tiny.qps", "-q", "--log", "run.log").err == ""
    assert Path("run.log").read_text().count("optimal: ") == 1
    assert pasa("solve", "missing.qps", "--log", "run.log").err == Path("run.log").read_text() != ""


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device that is always full")
def test_a_log_that_cannot_be_kept_does_not_lose_the_solve(pasa):
    ran = pasa("solve", "tiny.qps", "-q", "--json", "--log", "/dev/full")
    assert ran.json["status"] == "optimal" and ran.err.count("warning: the log file ends") == 1


def test_ranging_and_repair_by_name(pasa):
    solution = pasa("solve", "tiny.qps", "--json", "--ranging").json
    assert solution["cost_ranges"] == {"x": [None, pytest.approx(-2)], "y": [pytest.approx(-2), None]}
    assert solution["side_ranges"] == {"cap": pytest.approx([0, 2])}
    ran = pasa("solve", put("model", INFEASIBLE), "--repair", "-o", "repaired.json")
    assert ran.code == 3 and "row need >= 1, in place of 2" in ran.err
    assert json.loads(Path("repaired.json").read_text())["repair"] == {"need": -1}
    assert pasa("check", "model", "repaired.json").code == 0


def test_plot(pasa, either_way):
    assert pasa("solve", put("m.qps", tiny(r"$\bad{$")), "-q", "--plot", "history.svg").code == 0
    picture = Path("history.svg").read_text()
    assert all(label in picture for label in ("E(x)", "e(x)", "active constraints", "phase 1", r"$\bad{$"))
    stages = ["dual active set"] if either_way == "dense" else ["interior", "polish", "gap"]
    assert all(f">{label}<" in picture for label in ("primal", "1.1", *stages))


@pytest.mark.parametrize("name", ["portfolio.qps", "logistic.json", "risk-cap.json", "shipping.json"])
def test_a_small_solve_imports_no_more_than_it_needs(shell, samples, name):
    ran = shell(f"PYTHONPROFILEIMPORTTIME=1 pasa solve {samples / name}")
    imported = set(re.findall(r"\| +(\S+)", ran.err))
    assert "numpy" in imported
    assert not imported & {"rich", "matplotlib", "distributed", "qpsolvers", "highspy", "scipy"}
