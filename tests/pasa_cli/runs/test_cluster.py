import json
import os
import subprocess
from pathlib import Path

import psutil
import pytest

from pasa_cli.runs.cluster import Parcel, pack, solve_parcel
from pasa_cli.runs.job import Job, solve_job
from tests.pasa_cli.cli_models import csv_rows, put, tiny

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
FIT = {"data": {"t": {"file": "../data/t.csv"}}, "variables": {"x": {"size": 2}}, "minimize": "sum((x-t)^2)"}


def test_a_batch_outlives_a_worker_and_needs_no_shared_disk(launch, wait_for, tmp_path):
    from distributed import Client

    def start_worker():
        flags = ["--no-nanny", "--nthreads", 1, "--local-directory", elsewhere]
        return launch("dask", "worker", "--scheduler-file", card, *LOOPBACK, *flags, cwd=elsewhere, **SILENT)

    for index in range(8):
        put(tmp_path / f"models/m{index}.qps", tiny(f"M{index}"))
    put(tmp_path / "models/broken.mps", "NAME\nROWS\n Q what\n")
    put(tmp_path / "models/fit.json", json.dumps(FIT)), put(tmp_path / "data/t.csv", "3\n4\n")
    elsewhere, card = tmp_path / "elsewhere", tmp_path / "scheduler.json"
    elsewhere.mkdir()
    launch("dask", "scheduler", "--port", 0, "--scheduler-file", card, *LOOPBACK, cwd=elsewhere, **SILENT)
    doomed = start_worker()
    address = json.loads(wait_for(lambda: card.exists() and card.read_text()))["address"]

    flags = ["--scheduler", address, "--out-dir", "out"]
    batch = launch(
        "pasa", "batch", "models", *flags, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    wait_for(psutil.Process(doomed.pid).children)  # it is in the middle of its first model
    doomed.kill()
    start_worker()
    out, err = batch.communicate(timeout=120)

    rows = {os.path.basename(row["file"]): row for row in csv_rows(out)}
    assert batch.returncode == 1 and "Traceback" not in err and len(csv_rows(out)) == 10
    assert rows.pop("broken.mps")["message"].startswith("models/broken.mps, line 3")
    assert {row["status"] for row in rows.values()} == {"optimal"}
    fitted = json.loads((tmp_path / "out/fit.json.sol.json").read_text())["x"]
    assert list(fitted.values()) == pytest.approx([3, 4])

    # On one machine the files are in reach all the same, so take them away once they are packed.
    data, model = tmp_path / "data/t.csv", tmp_path / "models/fit.json"
    for name in ("../data/t.csv", str(data)):
        put(model, json.dumps(FIT | {"data": {"t": {"file": name}}})), put(data, "5\n6\n")
        files = pack(str(model))
        model.unlink(), data.unlink()
        job = Job(str(model), False, {"time_limit": None}, True, {}, {})
        with Client(address, set_as_default=False) as client:
            (outcome,) = client.submit(solve_parcel, solve_job, Parcel([job], files)).result()
        assert list(json.loads(outcome.solution)["x"].values()) == pytest.approx([5, 6])

    # A sweep's files travel too, and its rows come back in order.
    put(model, json.dumps(FIT)), put(data, "3\n4\n"), put(tmp_path / "other.csv", "7\n8\n")
    flags = ["--vary", "t=data/t.csv,other.csv", "--show", "*", "--scheduler", address]
    sweep = launch("pasa", "sweep", "models/fit.json", *flags, stdout=subprocess.PIPE, text=True)
    rows = csv_rows(sweep.communicate(timeout=120)[0])
    assert [(row["t"], float(row["x[1]"])) for row in rows] == [("data/t.csv", 4), ("other.csv", 8)]


def test_a_bad_address_leaves_the_old_rows_alone(pasa):
    put("rows.csv", "old")
    ran = pasa("batch", put("m.qps", tiny()), "--scheduler", "nonsense://", "--csv", "rows.csv")
    assert ran.code == 2 and "cannot reach a Dask scheduler" in ran.err
    assert Path("rows.csv").read_text() == "old"
