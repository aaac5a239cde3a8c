"""Workers as macOS and Windows start them: each is a new Python, which has inherited nothing."""

import json
import os
import sys

import pytest

from tests.pasa_cli.cli_models import csv_rows, put, tiny


@pytest.fixture(autouse=True)
def no_fork(monkeypatch):
    monkeypatch.setattr("pasa_cli.runs.workers.prepare_to_fork", lambda threads: False)
    monkeypatch.delattr(os, "fork", raising=False)


def test_a_batch(pasa):
    put("m/a.qps", tiny()), put("m/é.qps", tiny()), put("m/broken.qps", "ROWS\n ?\n")
    rows = csv_rows(pasa("batch", "m", "--jobs", 2, "--out-dir", "out").out)
    assert sorted(row["status"] for row in rows) == ["error", "optimal", "optimal"]
    assert [float(row["objective"]) for row in rows if row["objective"]] == pytest.approx([-3, -3])
    assert sorted(os.listdir("out")) == ["a.qps.sol.json", "é.qps.sol.json"]


def test_a_bench(pasa):
    assert pasa("bench", put("m.qps", tiny()), "--csv", "runs.csv").code == 0
    with open("runs.csv", encoding="utf-8") as file:
        (row,) = csv_rows(file.read())
    assert float(row["objective"]) == pytest.approx(-3)


def test_each_worker_of_a_sweep_reads_the_model_itself(pasa):
    model = {"data": {"cap": 1}, "variables": {"x": {}}, "minimize": "(x - 4)**2"}
    put("m.json", json.dumps(model | {"subject_to": {"top": "x <= cap"}}))
    rows = csv_rows(pasa("sweep", "m.json", "--vary", "cap=0,1,2,3", "--jobs", 2).out)
    assert [float(row["objective"]) for row in rows] == pytest.approx([16, 9, 4, 1])


def test_a_frozen_program_is_not_started_as_a_worker(pasa, monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr("subprocess.Popen", lambda *_, **__: pytest.fail("it was started"))
    (row,) = csv_rows(pasa("batch", put("m.qps", tiny())).out)
    assert row["status"] == "error" and "has no Python to start" in row["message"]
