"""The public names, their checks on arguments, and the pages that describe them."""

import dataclasses
import os
import re
import subprocess
import sys

import numpy as np
import pyomo.environ  # noqa: F401  (it registers the readers)
import pytest
import scipy.sparse as sp
from pyomo.opt import ReaderFactory

import io_formats
import pasa as package
import solver
from io_formats.solutions.ampl import CODES
from solver.options import METHODS, OPTIONS
from tests.paths import ROOT

PAGES = {name: (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8") for name in ("python", "ampl")}
ARRAYS = {
    "Q": [[2.0, 1.0], [0.0, 2.0]],
    "c": [-4.0, 1.0],
    "A": [[1.0, 1.0], [1.0, 0.0], [1.0, -1.0]],
    "bl": [-1e30, 0.0, -5.0],
    "bu": [1.0, 1e20, 5.0],
    "lo": [-1e25, 0.0],
    "hi": [3.0, 3.0],
    "x0": [9.0, -9.0],
    "start.x": [7.0, -7.0],
    "start.row_duals": [1.0, -1.0, 0.0],
    "start.bound_duals": [1.0, -1.0],
}


def solve_from(arrays, *, warm=True, **options):
    objective = solver.Quadratic(arrays["Q"], arrays["c"])
    problem = solver.Problem(
        objective, **{name: arrays[name] for name in ("A", "bl", "bu", "lo", "hi", "x0")}
    )
    start = solver.Start(*(arrays[f"start.{field}"] for field in solver.Start._fields))
    return solver.solve(problem, start=start if warm else None, **options)


@pytest.mark.parametrize("name", ARRAYS)
@pytest.mark.parametrize("entry", [np.nan, None, 1j, "one"])
def test_an_entry_that_is_no_real_number_is_named(name, entry):
    spoiled = np.array(ARRAYS[name], dtype=object)
    spoiled.flat[1] = entry
    with pytest.raises(ValueError, match=rf"^{name}(\[(0, )?1\] is nan| must be an array of real numbers)"):
        solve_from({**ARRAYS, name: spoiled.tolist()})


@pytest.mark.parametrize("name", ARRAYS)
def test_a_wrong_shape_is_named(name):
    with pytest.raises(ValueError, match=rf"^{name} must .* but has shape"):
        solve_from({**ARRAYS, name: np.array(ARRAYS[name])[..., None]})
    with pytest.raises(ValueError, match=rf"^{'Q' if name == 'c' else name} must .* but has shape"):
        solve_from({**ARRAYS, name: np.repeat(ARRAYS[name], 2, axis=-1)})


@pytest.mark.parametrize("name", ["Q", "A"])
def test_nan_in_a_sparse_matrix_is_named(name):
    spoiled = sp.lil_array(ARRAYS[name])
    spoiled[1, 0] = np.nan
    with pytest.raises(ValueError, match=rf"^{name}\[1, 0\] is nan"):
        solve_from({**ARRAYS, name: spoiled})


@pytest.mark.parametrize("method", [name for name in METHODS if name not in ("lbfgs", "gauss-newton")])
@pytest.mark.parametrize("warm", [False, True])
def test_the_callers_arrays_are_neither_changed_nor_shared(method, warm):
    arrays = {name: np.array(values) for name, values in ARRAYS.items()}
    # Unsorted, with a repeat and a stored zero, all of which SciPy would tidy in place.
    parts = np.array([1, 1, 0.5, 0.5, -1, 0, 1]), np.int32([2, 1, 0, 0, 2, 1, 0]), np.int32([0, 4, 7])
    A = sp.csc_array(parts, shape=(3, 2))
    owned = [*arrays.values(), A.data, A.indices, A.indptr]
    before = [array.tobytes() for array in owned]
    result = solve_from({**arrays, "A": A}, warm=warm, method=method)
    assert result.x == pytest.approx([1, 0])
    assert [array.tobytes() for array in owned] == before and A.nnz == 7
    for vector in (result.x, result.row_duals, result.bound_duals):
        assert not any(np.shares_memory(vector, array) for array in owned)


def test_importing_pasa_leaves_the_clients_libraries_alone():
    script = (
        "import pasa, sys; print(*{'scipy', 'pandas', 'click', 'qpsolvers', 'highspy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


def test_each_public_name_exists_and_is_documented():
    for name in package.__all__:
        assert getattr(package, name).__name__ == name and name in dir(package)
        assert f"`pasa.{name}`" in PAGES["python"]
    assert not hasattr(package, "maximize")


@pytest.mark.parametrize("older", [solver, io_formats])
def test_the_older_packages_have_the_same_names(older):
    for name in older.__all__:
        assert getattr(older, name) is getattr(package, name) and name in dir(older)
    assert not hasattr(older, "maximize")


def test_a_users_own_solver_module_is_named_and_not_run(tmp_path):
    (tmp_path / "solver.py").write_text("print('ran')")
    (tmp_path / "main.py").write_text("import pasa")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    ran = subprocess.run(
        [sys.executable, tmp_path / "main.py"], env=environment, capture_output=True, text=True
    )
    assert "solver.py hides pasa's own package 'solver'" in ran.stderr and ran.stdout == ""


def test_the_python_page_has_each_option_and_field():
    rows = [line for line in PAGES["python"].splitlines() if line.startswith("| `")]
    for option in OPTIONS:
        default = repr(option.default).replace("'", '"')
        assert any(row.startswith(f"| `{option.name}` | `{default}` |") for row in rows)
    listed = {name for row in rows for name in re.findall(r"`(\w+)`", row.split("|")[1])}
    assert listed >= {field.name for field in dataclasses.fields(solver.Result)} - {"_names"}


def test_the_ampl_page_has_each_option(pasa):
    for line in pasa("-=").out.splitlines():
        assert "| `{}` | {} |".format(*line.split(maxsplit=1)) in PAGES["ampl"]


@pytest.mark.parametrize(("status", "code"), CODES.items())
def test_the_ampl_page_says_what_pyomo_makes_of_each_code(tmp_path, status, code):
    path = tmp_path / "a.sol"
    path.write_text("\n".join(["a", "", "Options", *"31100011", "2.5", f"objno 0 {code}", ""]))
    results = ReaderFactory("sol")(str(path))
    loads = "yes" if len(results.solution) else "no"
    assert f"| `{status}` | {code} | `{results.solver.termination_condition}` | {loads} |" in PAGES["ampl"]
