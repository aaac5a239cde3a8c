import json
import re

import numpy as np
import pytest

from io_formats import read_model
from io_formats.errors import WriteError
from io_formats.lp.ranges import join_halves
from io_formats.writing import format_model, format_of
from solver import Problem, Quadratic
from tests.io_formats.model_files import (
    DIALECTS,
    INF,
    activities,
    assert_numbers,
    numbers_of,
    random_problem,
    read_with_highs,
    with_warnings,
)

formats = pytest.mark.parametrize("format", ["mps", "lp", "json"])
ODD_NAMES = [
    *(
        "a b",
        "a_b",
        "a\tb",
        "",
        "1",
        "1e5",
        ".x",
        "x[1]",
        "x(1)",
        "$c",
        "*",
        "\\",
        "a-b",
        "a+b",
        "a:b",
        "a/2",
        "(a",
        "利益",
    ),
    *(
        "end",
        "ST",
        "free",
        "inf",
        "inflow",
        "nan",
        "pi",
        "e1",
        "OBJ",
        "obj",
        "RHS",
        "BND",
        "'MARKER'",
        "x",
        "x",
        "x~upper",
    ),
    *("NAME", "OBJSENSE", "ENDATA", "RANGES", "MARKER", "\x1b[2J", "a\nb", "\ud800"),
]


@pytest.fixture
def write(tmp_path):
    def write(problem, format):
        text, notes = with_warnings(format_model, problem, format)
        (path := tmp_path / f"model.{format}").write_text(text, encoding="utf-8")
        return path, notes

    return write


@formats
@pytest.mark.filterwarnings("error")
def test_numbers_and_names_come_back_exactly(write, format):
    for problem in map(random_problem, range(30)):
        path, notes = write(problem, format)
        again = read_model(path)
        assert_numbers(again, **numbers_of(problem))
        assert (again.variable_names, again.row_names) == (problem.variable_names, problem.row_names)
        assert (again.name, notes) == (problem.name, [])


@formats
def test_both_sides_of_a_row_come_back_exactly(write, format):
    rng = np.random.default_rng(0)
    sides = np.hstack(
        [rng.normal(size=(2, 500)), rng.normal(size=(2, 500)) * 10.0 ** rng.integers(-40, 19, (2, 500))]
    )
    bl, bu = np.sort(sides, axis=0)
    path, _ = write(Problem(Quadratic(None, [1]), np.ones((1000, 1)), bl, bu), format)
    assert_numbers(read_model(path), bl=bl, bu=bu)


@pytest.mark.parametrize("format", ["mps", "lp"])
def test_highs_reads_what_is_written(write, format):
    for problem in map(random_problem, range(30)):
        expected, theirs = numbers_of(problem), join_halves(read_with_highs(write(problem, format)[0]))
        for side in ("bl", "bu"):  # HiGHS rounds a range before it adds it
            assert getattr(theirs, side) == pytest.approx(expected.pop(side), rel=1e-15)
        assert_numbers(theirs, **expected)


@formats
@pytest.mark.filterwarnings("ignore::io_formats.ReadWarning")
def test_every_dialect_survives(write, format):
    for source in sorted(DIALECTS.glob("*.*p*")):
        if source.name.startswith("refuse"):
            continue
        problem = read_model(source)
        again, x = read_model(write(problem, format)[0]), np.arange(1.0, problem.n + 1)
        assert activities(again, x) == pytest.approx(activities(problem, x), rel=1e-14)
        assert_numbers(again, **{key: value for key, value in numbers_of(problem).items() if key != "A"})


@formats
def test_names_that_a_format_cannot_hold(write, format):
    n = len(ODD_NAMES)
    k = np.arange(1.0, n + 1)
    problem = Problem(
        Quadratic(np.diag(k), k), np.diag(k), k, INF, -k, k, variable_names=ODD_NAMES, row_names=ODD_NAMES
    )
    path, notes = write(problem, format)
    assert len(notes) == 2
    assert re.search(r"cannot hold the variable name 'a b', which is written as 'a_b_2' \(\d+ such", notes[0])
    again, _ = with_warnings(read_model, path)
    assert_numbers(again, **numbers_of(problem))
    assert {"a_b", "利益", "e1", "x"} < set(again.variable_names)
    if format != "json":
        assert_numbers(read_with_highs(path), **numbers_of(problem))


def test_json_keeps_arrays_and_the_start(write):
    names = ["x[0]", "x[1]", "t", "X[0,0]", "X[0,1]", "X[1,0]", "X[1,1]"]
    problem = Problem(
        Quadratic(None, range(7)),
        np.ones(7),
        1,
        1,
        [0, -INF, 1, 2, 2, 2, 2],
        x0=range(7),
        variable_names=names,
    )
    path, notes = write(problem, "json")
    assert json.loads(path.read_text())["variables"]["X"] == {
        "size": [2, 2],
        "lower": 2,
        "start": [[3, 4], [5, 6]],
    }
    again = read_model(path)
    assert (again.variable_names, again.x0.tolist(), notes) == (names, list(range(7)), [])
    assert_numbers(again, **numbers_of(problem))


@formats
def test_empty_models(write, format):
    for problem in (
        Problem(Quadratic(None, [])),
        Problem(Quadratic(None, [], 2), np.zeros((2, 0)), [-1, 0], [1, INF]),
    ):
        assert_numbers(read_model(write(problem, format)[0]), **numbers_of(problem))


@pytest.mark.parametrize("format", ["mps", "lp"])
def test_what_a_format_cannot_hold(write, format):
    assert "start point" in write(Problem(Quadratic(None, [1]), x0=[2]), format)[1][0]
    with pytest.raises(WriteError, match="would be read as infinite"):
        write(Problem(Quadratic(None, [1e20])), format)


@formats
@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"minimize": "exp(x)"}, "the objective is not"),
        ({"subject_to": {"r": "x**3 <= 1"}}, "the row 'r' is not"),
    ],
)
def test_nonlinear_models_are_refused(tmp_path, format, parts, message):
    (path := tmp_path / "source.json").write_text(json.dumps({"variables": {"x": {}}, **parts}))
    with pytest.raises(WriteError, match=message):
        format_model(read_model(path), format)


@pytest.mark.parametrize("format", ["mps", "lp"])
def test_quadratic_rows_from_json(tmp_path, write, format):
    rows = {"line": "sum(x) == 1", "ball": "sum((x - 1)**2) <= 4", "band": "1 <= 3 * x[0] * x[2] + x[1] <= 2"}
    (path := tmp_path / "source.json").write_text(
        json.dumps({"variables": {"x": {"size": 3}}, "subject_to": rows})
    )
    again = read_model(write(read_model(path), format)[0])
    assert_numbers(again, A=[[1, 1, 1], [-2, -2, -2], [0, 1, 0]], bl=[1, -INF, 1], bu=[1, 1, 2])
    assert activities(again, np.array([1.0, 2.0, 3.0])).tolist() == [6, 2, 11]


def test_many_quadratic_rows_from_json(tmp_path, write):
    rows = ["x[1:] * (x[:-1] - 3) + 2 * x[1:]**2 <= 0", "(x[0] + x[7] - x[30])**2 + x[2] * x[3] <= 0"]
    (path := tmp_path / "source.json").write_text(
        json.dumps({"variables": {"x": {"size": 40}}, "subject_to": rows})
    )
    problem, x = read_model(path), np.arange(40.0) - 11
    assert activities(read_model(write(problem, "mps")[0]), x).tolist() == activities(problem, x).tolist()


def test_crossed_sides(write):
    problem = Problem(Quadratic(None, [1]), [[1]], 2, 1, 0, -1)
    assert_numbers(read_model(write(problem, "lp")[0]), **numbers_of(problem))
    with pytest.raises(WriteError, match="the sides 2 and 1 of the row 'c0'"):
        write(problem, "mps")


def test_format_of_a_name():
    assert [format_of(name) for name in ("a.MPS", "a.qps.gz", "a.b.lp.xz", "a.json")] == [
        "mps",
        "qps",
        "lp",
        "json",
    ]
    with pytest.raises(WriteError, match=r"a\.nl: the name has to end in"):
        format_of("a.nl")
