import numpy as np
import pytest

from solver import Problem, Quadratic, cores

LARGE = Problem(Quadratic(None, np.ones(1000)))


@pytest.fixture(autouse=True)
def unlimited(monkeypatch):
    for name in cores.THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(("text", "threads"), [("3", 3), ("4,2", 4), ("0", 1)])
def test_the_environment_sets_the_threads(monkeypatch, text, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", text)
    assert cores.default_threads(LARGE) == threads
    assert cores.default_threads(Problem(Quadratic(None, [1]))) == 1


@pytest.mark.parametrize(("quota", "threads"), [("250000 100000", 3), ("max 100000", 16)])
def test_a_container_limits_the_cores(monkeypatch, tmp_path, quota, threads):
    (path := tmp_path / "cpu.max").write_text(quota)
    monkeypatch.setattr(cores, "GROUP_QUOTA", path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(16), raising=False)
    assert cores.default_threads(LARGE) == threads
