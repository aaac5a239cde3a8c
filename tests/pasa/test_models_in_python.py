"""pasa.model, and results that are read by name."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import pasa

DAYS = pd.date_range("2024-01-01", periods=3, name="Day")


def nearest(target, **keys):
    """x is the target, clipped at 0."""
    keys = {"variables": {"x": {"size": "t.shape", "lower": 0}}, **keys}
    return pasa.model(data={"t": target}, minimize="sum((x - t)**2)", **keys)


@pytest.mark.parametrize(
    "target",
    [
        [1, -2],
        (1, -2),
        np.array([1, -2]),
        np.float32([1, -2]),
        {"a": 1, "b": -2},
        pd.Series([1, -2], ["a", "b"]),
    ],
    ids=lambda target: type(target).__name__,
)
def test_each_kind_of_vector(target):
    assert pasa.solve(nearest(target))["x"].tolist() == [1, 0]


def test_a_sparse_matrix_a_file_and_arrays_as_bounds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("b.csv").write_text("3\n8\n")
    problem = pasa.model(
        data={"A": sp.coo_matrix([[1, 0], [0, 2]]), "b": Path("b.csv"), "n": np.int64(2)},
        variables={"x": {"size": "n", "upper": np.array([2.5, np.inf])}},
        maximize="sum(x)",
        subject_to=["A @ x <= b"],
    )
    result = pasa.solve(problem)
    assert result["x"].tolist() == [2.5, 4] and result.dual("c0").tolist() == [0, 0.5]
    assert result.dual("x").tolist() == [1, 0]


def test_the_callers_data_are_copied():
    target = np.array([1.0, 2.0])
    kept = pasa.Solver(nearest(target, report={"total": "sum(t)"}))
    target[:] = 9
    assert kept.solve()["total"] == 3


def test_labels_go_back_as_they_came():
    need = pd.DataFrame(np.arange(1.0, 7).reshape(3, 2), DAYS, pd.Index([10, 20], name="Shop"))
    problem = pasa.model(
        data={"D": need},
        variables={"x": {"index": "D.index", "columns": "D.columns"}},
        minimize="sum(x**2)",
        subject_to={"cover": "x >= D"},
        report={"daily": "sum(x, axis=1)", "later": "daily[1:]"},
    )
    result = pasa.solve(problem)
    pd.testing.assert_frame_equal(result.labelled["x"], need, check_freq=False)
    pd.testing.assert_frame_equal(result.labelled.dual("cover"), 2 * need, check_freq=False)
    assert result.labelled["later"].to_dict() == {DAYS[1]: 7, DAYS[2]: 11}
    assert result["x[2024-01-02,20]"] == 4


def test_a_long_table_with_two_keys_and_a_column_of_text():
    arcs = pd.DataFrame(
        {"From": [1, 1, 2], "To": [2, 3, 3], "cost": [1, 5, 2], "kind": ["road", "air", "road"]}
    )
    arcs = arcs.set_index(["From", "To"])
    problem = pasa.model(
        data={"L": arcs, "net": pd.Series([1, 0, -1], [1, 2, 3])},
        variables={"flow": {"index": "L.index", "lower": 0}},
        minimize="L['cost'] @ flow",
        subject_to={"node": "net - flow.groupby('From').sum() + flow.groupby('To').sum() == 0"},
        report={"by_road": "sum(flow[L['kind'] == 'road'])"},
    )
    result = pasa.solve(problem)
    assert result.labelled["flow"].to_dict() == {(1, 2): 1, (1, 3): 0, (2, 3): 1} and result["by_road"] == 2
    assert result.labelled["flow"].index.equals(arcs.index)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"data": {"t": np.array([1, np.nan])}}, r"data.t: the entry \[1\] is NaN"),
        (
            {"data": {"t": pd.DataFrame({"a": [1, None]}, ["u", "v"])}},
            r"data.t: the entry \['v', 'a'\] is NaN",
        ),
        ({"data": {"t": np.ma.array([1.0, 2], mask=[0, 1])}}, "is NaN"),
        ({"data": {"t": np.ones((2, 2, 2))}}, "data.t: arrays have at most two dimensions"),
        ({"data": {"t": np.array([1j])}}, "data.t: its entries are not real"),
        ({"data": {"t": {1, 2}}}, "data.t: a model cannot hold a set"),
        ({"data": [1]}, "data: expected a dict"),
        ({"minimise": "x"}, "unknown key 'minimise'; the nearest is 'minimize'"),
        ({"minimize": lambda x: x}, "minimize: a model cannot hold a function"),
        ({"report": {"r": "sqrt(y)"}}, "report.r, character 6: unknown name 'y'"),
        ({"report": {"x": "2 * x"}}, "also that of a variable"),
        ({"subject_to": {"cap": "x <= 1"}, "report": {"r": "dual(cpa)"}}, "no 'cpa'; the nearest is 'cap'"),
        ({"subject_to": {"cap": "x <= 1"}, "report": {"r": "dual(cap)[3]"}}, r"in 'dual\(cap\)\[3\]'"),
    ],
)
def test_a_fault_names_its_place(keys, message):
    with pytest.raises(pasa.ReadError, match=message):
        pasa.model(variables={"x": {}}, **keys)


def test_reports_use_definitions_duals_masks_and_each_other():
    problem = pasa.model(
        data={"cap": [1, 5], "t": [3, 3]},
        variables={"x": {"size": 2}},
        define={"miss": "t - x"},
        minimize="sum(miss**2)",
        subject_to={"cap": "x <= cap", "far off": "x[0] >= -9"},
        report={
            "miss": "miss",
            "rent": "-dual(cap) @ cap + dual('far off')",
            "twice": "2 * rent",
            "largest": "max(x[x > 2])",
        },
    )
    result = pasa.solve(problem)
    assert result["miss"] == pytest.approx([2, 0]) and list(result.report) == [
        "miss",
        "rent",
        "twice",
        "largest",
    ]
    assert [result[name] for name in ("rent", "twice", "largest")] == pytest.approx([4, 8, 3])


def test_a_report_without_a_value_is_nan():
    problem = nearest([1, -2], subject_to={"no": "sum(x) <= -1"}, report={"r": "2 * x"})
    assert np.isnan(pasa.solve(problem)["r"]).tolist() == [True, True]
    with pytest.warns(pasa.ReadWarning, match="report.r.*has no value"):
        assert np.isnan(pasa.solve(nearest([1, -2], report={"r": "x[x > 5][0]"}))["r"])


def test_a_result_prints_briefly_pickles_and_names_the_nearest():
    result = pickle.loads(pickle.dumps(pasa.solve(nearest(np.arange(1000), report={"total": "sum(x)"}))))
    assert "optimal" in repr(result) and "total  499500" in repr(result) and len(repr(result)) < 300
    with pytest.raises(KeyError, match="the nearest is 'total'"):
        result["totl"]


def test_a_problem_pickles_with_its_parameters():
    kept = pasa.Solver(pickle.loads(pickle.dumps(nearest([1, -2], report={"total": "sum(x)"}))))
    kept.update(data={"t": [4, 5]})
    assert kept.solve()["total"] == pytest.approx(9)


def test_a_model_without_families_is_read_by_its_names():
    names = ["flow(a)", "stock", "flow(b)"]
    result = pasa.solve(pasa.Problem(pasa.Quadratic(np.eye(3), [-1, -2, -3]), variable_names=names))
    assert result["stock"] == 2 and result.labelled["flow"].to_dict() == {"a": 1, "b": 3}
