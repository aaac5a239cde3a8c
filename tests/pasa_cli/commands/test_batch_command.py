import gzip
import json
import os
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from pasa_cli.runs.workers import THREAD_VARIABLES, Lost, run_locally
from tests.pasa_cli.cli_models import INFEASIBLE, chain, csv_rows, put, tiny
from tests.pasa_cli.cli_tasks import misbehave
from tests.paths import ROOT


def test_a_folder_of_all_sorts(pasa):
    put("solver.py", "raise SystemExit('the wrong solver')")
    put("models/a/m.qps", tiny("=1+1"))
    put("models/b/m.qps", tiny("B;@b"))
    put("models/b/m.MPS.gz", gzip.compress(INFEASIBLE.encode()))
    put("models/broken.lp", "Minimize\n 3 x +* y\nEnd\n")
    put("models/reference.csv", "name,status\n")
    put("models/.hidden/m.qps", tiny())
    os.symlink("..", "models/a/loop")
    pasa("solve", "models/a/m.qps", "-o", "models/answer.json")

    ran = pasa("batch", "models", "models/a/m.qps", "gone.mps", "--jobs", 2, "--out-dir", "models/out")
    rows = {row["file"].removeprefix("models/"): row for row in csv_rows(ran.out)}
    assert ran.code == 1
    assert {file: row["status"] for file, row in rows.items()} == {
        **dict.fromkeys(("a/m.qps", "b/m.qps"), "optimal"),
        **dict.fromkeys(("broken.lp", "gone.mps"), "error"),
        "b/m.MPS.gz": "infeasible",
    }
    assert "line 2" in rows["broken.lp"]["message"]
    assert rows["a/m.qps"]["name"] == "'=1+1" and '"B;@b"' in ran.out
    assert float(rows["a/m.qps"]["objective"]) == pytest.approx(-3)
    saved = [json.loads(Path(rows[file]["solution"]).read_text())["name"] for file in ("a/m.qps", "b/m.qps")]
    assert saved == ["=1+1", "B;@b"]
    assert ["optimal", "2"] in [line.split()[:2] for line in ran.err.splitlines()]


def test_resume_after_a_kill_does_only_what_is_missing(pasa, launch, wait_for):
    put("=a.qps", tiny()), put("c.qps", tiny())
    os.mkfifo("b.qps")  # holds the batch up until it is killed
    arguments = ["batch", "=a.qps", "b.qps", "c.qps", "--jobs", 1, "--csv", "rows.csv", "--resume"]
    process = launch("pasa", *arguments, stderr=subprocess.DEVNULL)
    table = Path("rows.csv")
    before = wait_for(lambda: table.exists() and "optimal" in table.read_text() and table.read_text())
    (worker,) = psutil.Process(process.pid).children()
    process.send_signal(signal.SIGKILL)
    wait_for(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)

    os.unlink("b.qps")
    (
        put("b.qps", tiny()),
        put("=a.qps", "not to be read again"),
        put(table, before + "b.qps,TINY,2,1,npasa,opt"),
    )
    assert pasa(*arguments).code == 0
    assert table.read_text().startswith(before)
    assert [row["file"] for row in csv_rows(table.read_text())] == ["'=a.qps", "b.qps", "c.qps"]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_worker_that_is_killed_is_replaced(launch, tmp_path, number):
    put(tmp_path / "a.qps", tiny()), put(tmp_path / "c.qps", tiny())
    os.mkfifo(tmp_path / "b.qps")
    process = launch("pasa", "batch", "a.qps", "b.qps", "c.qps", "--jobs", 1, "-q", stdout=subprocess.PIPE)
    with open(tmp_path / "b.qps", "wb"):  # returns once the worker is reading it
        (worker,) = psutil.Process(process.pid).children()
        worker.send_signal(number)
        rows = csv_rows(process.communicate()[0].decode())
    assert [row["status"] for row in rows] == ["optimal", "error", "optimal"]
    assert f"died of signal {number:d}" in rows[1]["message"]


def test_resume_from_the_solutions_alone(pasa):
    put("m/a.qps", tiny())
    first = pasa("batch", "m", "--out-dir", "out")
    put("m/a.qps", "not to be read again"), put("m/b.qps", tiny())
    second = pasa("batch", "m", "--out-dir", "out", "--resume")
    assert second.code == 0 and second.out.startswith(first.out) and len(csv_rows(second.out)) == 2


def test_an_interrupt_keeps_the_rows_so_far(launch, tmp_path):
    put(tmp_path / "a.qps", tiny())
    os.mkfifo(tmp_path / "b.qps")
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "process_group": 0}
    process = launch("pasa", "batch", "a.qps", "b.qps", "-q", **streams)
    assert b"optimal" in process.stdout.readline() + process.stdout.readline()
    os.killpg(process.pid, signal.SIGINT)
    out, err = process.communicate()
    assert (process.returncode, out, err.strip()) == (130, b"", b"error: interrupted")


def test_a_batch_ends_when_nobody_reads_its_rows(launch, tmp_path):
    put(tmp_path / "a.qps", tiny())
    os.mkfifo(tmp_path / "endless.qps")
    process = launch(
        "pasa", "batch", "a.qps", "endless.qps", "-q", stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    process.stdout.close()
    assert (process.wait(timeout=120), process.stderr.read()) == (1, b"")


def test_the_solvers_options_reach_the_workers(pasa):
    (row,) = csv_rows(pasa("batch", put("m.qps", chain(300)), "--method", "pasa", "--max-iter", 3).out)
    assert (row["method"], row["status"], row["iterations"]) == ("pasa", "iteration_limit", "3")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("empty", "no .mps"),
        ("m.qps --resume", "--resume needs"),
        ("m.qps --csv m.qps", "overwrite an input"),
        ("m.qps --csv other.csv --resume", "no line names the columns"),
        ("m.qps --out-dir other.csv", "not a folder"),
        ("m.qps --jobs 0", "--jobs"),
    ],
)
def test_refusals(pasa, arguments, message):
    put("m.qps", tiny()), put("other.csv", "a,b\n1,2\n"), os.mkdir("empty")
    ran = pasa("batch", *arguments.split())
    assert ran.code == 2 and message in ran.err
    assert Path("other.csv").read_text() == "a,b\n1,2\n" and Path("m.qps").read_text() == tiny()


def test_a_crash_or_an_overrun_costs_its_own_task_alone(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    for name in THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    tasks = ["overrun", "crash", "first", "exhaust", "second"]
    outcomes = dict(run_locally(misbehave, tasks, jobs=1, share=3, threads=None))
    assert outcomes["overrun"].status == "time_limit"
    assert outcomes["crash"].status == "error" and "signal 9" in outcomes["crash"].message
    assert outcomes["exhaust"] == Lost("error", "out of memory", {"name": "exhaust"})
    assert outcomes["first"] == outcomes["second"] and outcomes["first"][1] == "3"


def test_the_log_shows_each_objective(pasa):
    ran = pasa("batch", put("one/tiny.qps", tiny()))
    assert ran.err.splitlines()[0].split() == ["1/1", "optimal", "-3", "one/tiny.qps"]


def test_a_model_that_an_option_does_not_suit_is_solved_without_it(pasa):
    ran = pasa("batch", put("one/tiny.qps", tiny()), "--vertex", "--ranging", "--out-dir", "out")
    assert ran.code == 0 and "--vertex is for an LP" in ran.err
    assert '"cost_ranges"' in next(Path("out").glob("*.json")).read_text()
