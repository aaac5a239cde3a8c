"""What a build needs is declared. An editable checkout works without it, and a wheel would not."""

import pickle
import runpy
import tomllib
from pathlib import Path

from setuptools import Extension, find_packages

import solver
from tests.paths import ROOT

PACKAGES = ("pasa", "pasa_cli", "io_formats", "solver")
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]


def files(pattern):
    return [path.relative_to(ROOT) for package in PACKAGES for path in (ROOT / package).rglob(pattern)]


def test_each_cython_module_is_found_by_the_build():
    (declared,) = SETUP["ext-modules"]
    found = [path.relative_to(ROOT) for pattern in declared["sources"] for path in ROOT.glob(pattern)]
    assert sorted(found) == sorted(files("*.pyx"))


def test_each_file_of_a_package_is_shipped():
    made = (".so", ".pyd", ".pyc", ".c")
    for path in files("*.*"):
        if path.suffix not in made and not path.name.startswith("."):
            assert (ROOT / path.parent / "__init__.py").exists(), path
            assert any(path.match(pattern) for pattern in ("*.py", *SETUP["package-data"]["*"])), path


def test_each_package_is_shipped():
    expected = [".".join(path.parent.parts) for path in files("__init__.py")]
    assert sorted(find_packages(ROOT, **SETUP["packages"]["find"])) == sorted(expected)


def test_a_compiled_module_goes_with_its_source(tmp_path, monkeypatch):
    backend = runpy.run_path(str(ROOT / ".build/backend.py"))
    monkeypatch.chdir(tmp_path)
    Path("solver/old").mkdir(parents=True)
    for name in ("solver/kept.abi3.so", "solver/gone.abi3.so", "solver/old/kept.abi3.so"):
        Path(name).touch()
    backend["remove_orphans"]([Extension("solver.kept", [])])
    assert list(Path().rglob("*.so")) == [Path("solver/kept.abi3.so")]


def test_a_new_solver_can_be_pickled():
    """The build leaves out Cython's own pickling, which the solver's clock must ask for."""
    problem = solver.Problem(solver.Quadratic([[2.0]], [-4.0]), hi=1)
    assert pickle.loads(pickle.dumps(solver.Solver(problem))).solve().x == [1]
