import json
import os
import signal
import subprocess
import sysconfig
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

# Tests run side by side, and `pasa` must be the one of this environment, also for Pyomo and the shell.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ.get("PATH", "")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

PATIENCE = 120  # seconds; it only keeps a broken test from hanging


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).parent.parent / "sample_models"


@pytest.fixture
def sparse_way(monkeypatch):
    """Small convex QPs are solved as large ones are."""
    monkeypatch.setattr("solver.driver.allowed_steps", lambda *_: 0)


@pytest.fixture(params=["dense", "sparse"])
def either_way(request):
    if request.param == "sparse":
        request.getfixturevalue("sparse_way")
    return request.param


@pytest.fixture
def pasa(capfd, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    from pasa_cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        capfd.readouterr()
        try:
            with warnings.catch_warnings():
                return Ran(main(list(map(str, arguments))), *capfd.readouterr())
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)

    return run


@pytest.fixture
def shell(tmp_path):
    """Run a bash command line in the same folder."""

    def run(line):
        command = ["bash", "-e", "-o", "pipefail", "-c", line]
        done = subprocess.run(command, cwd=tmp_path, input=b"", capture_output=True, timeout=PATIENCE)
        return Ran(done.returncode, done.stdout.decode(), done.stderr.decode())

    return run


@pytest.fixture
def launch(tmp_path):
    """Start a program in the background. It is ended with the test."""
    processes = []

    def start(*command, **options):
        def as_in_foreground():
            signal.signal(signal.SIGINT, signal.SIG_DFL)

        options = {"cwd": tmp_path, "preexec_fn": as_in_foreground, **options}
        processes.append(subprocess.Popen(list(map(str, command)), **options))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + PATIENCE
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.01)
        return value

    return wait
