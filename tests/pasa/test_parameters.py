"""A changed parameter gives the same model as an edited file."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pasa
from io_formats.json_model import building
from solver.model.rows import Rows

NUMBERS = st.sampled_from([0, 0.5, 1, 2, 3])
VECTORS = st.lists(NUMBERS, min_size=3, max_size=3)
VALUES = {
    **dict.fromkeys("pqr", NUMBERS),
    "v": VECTORS,
    "cap": st.lists(st.sampled_from([4, 6, "inf"]), min_size=3, max_size=3),
    "M": st.lists(VECTORS, min_size=2, max_size=2),
    "w": st.permutations("abc").flatmap(lambda keys: VECTORS.map(lambda v: dict(zip(keys, v, strict=True)))),
    "k": st.integers(1, 3),
}
OBJECTIVES = [
    "sum((x - v)**2) + p * sum(x)",
    "(1 + p) * sum(x**2) - w @ x + q",
    "sum(exp(x) - twice * x)",
    "sum(x**2) + sum((M @ x - r)**2)",
    "sum(x**2) + p * sum(abs(x - v))",
    "sum((x + 1)**(2 + p))",
]
CONSTRAINTS = [
    "x <= cap",
    "x + 1 >= w / 4",
    "-q <= sum(x) - 2 <= 9 + p",
    "9 + p >= sum(x)",
    "M @ x <= 30 + r",
    "sum(x**2) <= 40 + q",
    "r * sum(x**2) + sum(x) <= 90",
    "x[:k] >= 0.1",
    "x[v > 1] <= 5 + v[v > 1]",
    "[x[i] - twice[i] <= 7 for i in range(3)]",
    "(sum(moved) <= 50 + p)",
]


def file_of(data, objective, constraints, bound):
    return {
        "data": data,
        "variables": {
            "x": {"index": ["a", "b", "c"], "lower": 0, "upper": bound},
            "spare": {"size": "k", "lower": 0},
        },
        "define": {"twice": "2 * v", "moved": "x + q"},
        "minimize": [objective, "sum(spare)"],
        "subject_to": {f"c{i}": text for i, text in enumerate(constraints)},
        "report": {"sum": "sum(moved) + p"},
    }


def numbers_of(problem):
    x = np.linspace(0.3, 0.9, problem.n)
    rows, f = Rows(problem.matrix, problem.nonlinear), problem.objective
    arrays = (
        problem.lo,
        problem.hi,
        problem.bl,
        problem.bu,
        rows.value(x),
        rows.jacobian(x).to_scipy().toarray(),
    )
    return np.concatenate([[f.value(x)], f.gradient(x), *map(np.ravel, arrays)])


@settings(max_examples=60)
@given(
    st.fixed_dictionaries(VALUES),
    st.lists(st.sets(st.sampled_from(list(VALUES)), min_size=1, max_size=3), min_size=1, max_size=3),
    st.sampled_from(OBJECTIVES),
    st.lists(st.sampled_from(CONSTRAINTS), max_size=4),
    st.sampled_from([None, "cap", "5 + w"]),
    st.data(),
)
def test_a_changed_parameter_is_an_edited_file(tmp_path, data, rounds, objective, constraints, bound, draw):
    first, edited = tmp_path / "first.json", tmp_path / "edited.json"
    first.write_text(json.dumps(file_of(data, objective, constraints, bound)))
    kept, changes = pasa.Solver(pasa.read_model(first)), {}
    kept.solve()
    for names in rounds:
        change = {name: draw.draw(VALUES[name]) for name in sorted(names)}
        changes |= change
        edited.write_text(json.dumps(file_of(data | changes, objective, constraints, bound)))
        kept.update(data=change)
        wanted = pasa.read_model(edited)
        for problem in (kept.problem, pasa.read_model(first, data=changes)):
            assert (problem.variable_names, problem.row_names) == (wanted.variable_names, wanted.row_names)
            assert numbers_of(problem) == pytest.approx(numbers_of(wanted), rel=1e-14, abs=1e-14)
        warm, cold = kept.solve(), pasa.solve(wanted)
        assert warm.status == cold.status == "optimal"
        assert (warm.objective, warm["sum"]) == pytest.approx(
            (cold.objective, cold["sum"]), rel=1e-5, abs=1e-5
        )


def plant(**keys):
    return pasa.model(
        data={"price": pd.Series([2.0, 3], ["a", "b"]), "need": 4, "cap": 3},
        variables={"x": {"index": "price.index", "lower": 0, "upper": "cap"}},
        minimize="price @ x",
        subject_to={"cover": "sum(x) >= need", "band": "-9 <= x[0] - x[1] <= 9", **keys},
    )


def test_a_new_side_evaluates_no_function_again(monkeypatch):
    kept = pasa.Solver(plant(curved="sum(x**2) <= 5 * need"))
    before = kept.problem
    monkeypatch.setattr(building, "compile_model", None)
    kept.update(data={"need": 5, "cap": 3.5})
    assert kept.problem.nonlinear is before.nonlinear and kept.problem.objective is before.objective
    assert kept.solve()["x"] == pytest.approx([3.5, 1.5])


def test_single_numbers_and_the_later_change_holds():
    kept = pasa.Solver(plant())
    for change, objective in [
        ({"rhs:cover": 5}, 12),
        ({"cost:x[b]": 1}, 7),
        ({"cap": 9}, 5),
        ({"need": 2, "upper:x[b]": 0.5}, 3.5),
        ({"rhs:cover": -np.inf}, 0),
        ({"rhs:cover": 1, "lower:band": 1}, 2),
        ({"price": np.array([7.0, 3])}, 7),
    ]:
        kept.update(data=change)
        assert kept.solve().objective == pytest.approx(objective), change


def test_new_labels_build_the_model_anew():
    kept = pasa.Solver(plant())
    kept.solve()
    kept.update(data={"price": pd.Series([1.0, 3, 2], ["c", "b", "a"])})
    assert kept.solve().labelled["x"].to_dict() == {"c": 3, "b": 0, "a": 1}
    kept.update(data={"price": {"u": 2, "v": 1}})  # nothing is left of the last solution
    assert kept.solve()["x"] == pytest.approx([1, 3])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ned": 1}, "no parameter 'ned'; the nearest is 'need'"),
        ({"cover": 1}, "its side is the parameter rhs:cover"),
        ({"rhs:cver": 1}, "no row 'cver'; the nearest is 'cover'"),
        ({"costs:x[a]": 1}, "the nearest is 'cost'"),
        ({"rhs:band": 1}, "two sides; name one as lower:band or upper:band"),
        ({"rhs:cover": [1, 2]}, "takes one number"),
        ({"cost:x[a]": np.inf}, "must be finite"),
        ({"need": [1, 2]}, "it is a number, so its new value cannot be a vector of 2"),
        ({"need": np.nan}, "data.need: expected a number"),
        ({"price": np.ones(3)}, "and price as a vector of 3 in place of a vector of 2: variables.x.index"),
        ({"price": "nowhere.csv"}, "nowhere.csv"),
        ([("need", 1)], "data must be a dict"),
    ],
)
def test_a_bad_change_is_refused_and_changes_nothing(change, message):
    kept = pasa.Solver(plant())
    with pytest.raises(ValueError, match=message):
        kept.update(data={"cap": 2, **change} if isinstance(change, dict) else change, lo=1)
    assert kept.solve()["x"] == pytest.approx([3, 1])


def test_another_file_is_read_as_the_one_that_it_replaces(tmp_path):
    (tmp_path / "new.csv").write_text("price,name,other\n5,u,1\n7,v,1\n")
    entry = {"file": "absent.csv", "index": "name", "columns": ["price"]}
    model = {"data": {"p": entry}, "variables": {"x": {"index": "p.index"}}, "minimize": "sum((x - p)**2)"}
    (tmp_path / "m.json").write_text(json.dumps(model))
    assert pasa.solve(pasa.read_model(tmp_path / "m.json", data={"p": tmp_path / "new.csv"}))["x[v]"] == 7
