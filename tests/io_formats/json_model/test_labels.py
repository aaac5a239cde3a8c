"""Labels in a JSON model: picking, aligning, and the names of variables and rows."""

import json
import logging
import re

import numpy as np
import pytest

from io_formats import ReadWarning, limits, read_model
from tests.io_formats.json_model.json_models import read, refusal, row_values

pytestmark = pytest.mark.filterwarnings("error")

FILES = {
    "foods": "Food,Unit,Cost,kcal,Protein\nOats,cup,1,380,13\nWhole milk,cup,2,120,8\nEggs,each,3,70,6\n",
    "stock": "Food,Stock\nEggs,30\nOats,10\nWhole milk,20\n",
    "ab": "a,b\n1,20\n3,40\n",
    "ba": "b,a\n5,600\n7,800\n",
}
DATA = {"F": {"file": "foods"}, "stock": {"file": "stock"}, "need": {"Protein": 55, "kcal": 2000}}
DIET = {"data": DATA, "variables": {"buy": {"index": "F.index"}}}
BUY = np.array([100.0, 10, 1])


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("F['Cost'] @ buy", {"": 123}),
        ("F.Cost @ buy + F['Oats', 'kcal'] + buy['Whole  milk'] + need['kcal'] + F[1, 2]", {"": 2521}),
        ("buy @ F[['kcal', 'Protein']] - need", {"kcal": 37270, "Protein": 1331}),
        ("need - F.loc[:, 'kcal':'Protein'].T @ buy", {"Protein": -1331, "kcal": -37270}),
        ("sum(F * buy[:, None], axis=0)['Cost']", {"": 123}),
        ("F['Oats', :] + F.loc['Eggs'] - F.iloc[1]", {"Cost": 2, "kcal": 330, "Protein": 11}),
        ("F[['Eggs', 'Oats'], ['kcal']]", {"Eggs,kcal": 70, "Oats,kcal": 380}),
        ("buy * stock", {"Oats": 1000, "Whole milk": 200, "Eggs": 30}),
        ("stock['Stock'] @ buy + dot(buy, stock) + stock['Eggs'] + stock['Oats', 'Stock']", {"": 2500}),
        ("buy * stock.values", {"Oats": 3000, "Whole milk": 100, "Eggs": 20}),
        ("where(stock > 15, buy, 0)", {"Oats": 0, "Whole milk": 10, "Eggs": 1}),
        ("buy[stock > 15]", {"Whole milk": 10, "Eggs": 1}),
        (
            "buy[F.index != 'Eggs'] - buy[isin(F.index, ['Oats', 'Whole milk'])] / 2",
            {"Oats": 50, "Whole milk": 5},
        ),
        ("buy[1:] - buy[:-1]", {"0": -90, "1": -9}),
        ("delete(buy, 'Oats') * delete(stock, 'Oats')", {"Whole milk": 200, "Eggs": 30}),
        ("diff(buy)", {"Whole milk": -90, "Eggs": -9}),
        ("buy[::-1] - buy", {"Oats": -99, "Whole milk": 0, "Eggs": 99}),
        ("buy[[0, 0]]", {"0": 100, "1": 100}),
        ("cumsum(buy) - stock", {"Oats": 90, "Whole milk": 90, "Eggs": 81}),
        ("mean(F[need.index], axis=0)", {"Protein": 9, "kcal": 190}),
        ("diag(cov(F.T))[:1] + diag(F.cov())['Cost']", {"Cost": 2}),
        ("solve(diag(stock), buy)", {"Eggs": 1 / 30, "Oats": 10, "Whole milk": 0.5}),
        ("vstack([buy, stock])[1]", {"Oats": 10, "Whole milk": 20, "Eggs": 30}),
        ("[buy[F.Unit == u].sum() for u in unique(F['Unit'])]", {"cup": 110, "each": 1}),
        ("buy[isin(F['Unit'], ['each'])] * (F['Oats', 'Unit'] == F.Unit[1])", {"Eggs": 1}),
        ("buy[stock.Food] - stock", {"Eggs": -29, "Oats": 90, "Whole milk": -10}),
        ("sum(F[f, 'Cost'] * buy[f] for f in F.index if f != 'Eggs')", {"": 120}),
        ("[buy[f] * s for f, s in stock.items()]", {"Eggs": 30, "Oats": 1000, "Whole milk": 200}),
        ("len(F) + len(F.columns) + F.shape[0] + buy[F.index[-1]] + sum(buy[F.index[1:]])", {"": 21}),
    ],
)
def test_labels_pick_align_and_name(folder, text, rows):
    problem = read({**DIET, "subject_to": {"c": f"{text} <= 0"}}, folder)
    assert problem.variable_names == ["buy[Oats]", "buy[Whole milk]", "buy[Eggs]"]
    assert problem.row_names == [f"c[{label}]" if label else "c" for label in rows]
    assert row_values(problem, BUY) - problem.bu == pytest.approx(list(rows.values()))


def test_variables_take_their_form_from_data(folder):
    variables = {
        "x": {"index": ["York", 2024], "columns": "need.index", "lower": "need"},
        "y": {"index": "F.index", "upper": "stock", "lower": {"Eggs": 1, "Oats": None, "Whole milk": 2}},
        "z": {"size": ["len(need) - 1", 2], "columns": "shifts", "start": "[1, 2]"},
        "w": {"size": "F[:1, 1:].shape"},
        "v": {"index": "range(2030, 2031)", "columns": ["a", "b"], "upper": "nested"},
    }
    data = {**DATA, "shifts": ["day", "night"], "nested": {"2030": {"b": 1, "a": 2}}}
    problem = read({"data": data, "variables": variables}, folder)
    assert " ".join(problem.variable_names) == (
        "x[York,Protein] x[York,kcal] x[2024,Protein] x[2024,kcal] y[Oats] y[Whole milk] y[Eggs] "
        "z[0,day] z[0,night] w[0,0] w[0,1] v[2030,a] v[2030,b]"
    )
    assert problem.lo[:7].tolist() == [55, 2000, 55, 2000, -np.inf, 2, 1]
    assert problem.hi[[4, 5, 6, 11, 12]].tolist() == [10, 20, 30, 2, 1]


def test_a_network_from_a_list_of_lanes(folder):
    (folder / "lanes").write_text("From,To,Open,Cost\n" + "A,B,TRUE,1\nB,C,FALSE,2\nA,C,TRUE,4\n")
    model = {
        "data": {"L": {"file": "lanes", "index": False}, "toll": {"C": 30, "A": 10, "B": 20}},
        "variables": {"f": {"index": "zip(L.From, L.To)", "upper": "5 * L.Open"}},
        "minimize": "(L.Cost + toll[L.To]) @ f",
        "subject_to": {"net": "[f[L.From == n].sum() == f[L.To == n].sum() for n in toll.index]"},
    }
    problem = read(model, folder)
    assert (problem.variable_names, problem.hi.tolist()) == (["f[A,B]", "f[B,C]", "f[A,C]"], [5, 0, 5])
    assert problem.objective.c.tolist() == [21, 32, 34] and problem.row_names[0] == "net[C]"
    assert problem.A.toarray().tolist() == [[0, -1, -1], [1, 0, 1], [-1, 1, 0]]


def test_a_comprehension_of_comparisons_gives_rows(folder):
    rows = {
        "a": "buy[f] <= stock[f] for f in stock.index",
        "b": "[0 <= buy[k] - buy[k + 1] <= k for k in range(2)]",
        "c": "[F[f, n] * buy[f] >= 1 for f in ['Eggs'] for n in need.index]",
        "d": "[buy[k] == 0 for k in range(0)]",
    }
    problem = read({**DIET, "subject_to": rows}, folder)
    assert (
        " ".join(problem.row_names) == "a[Eggs] a[Oats] a[Whole milk] b[0] b[1] c[Eggs,Protein] c[Eggs,kcal]"
    )
    assert (problem.A @ BUY).tolist() == [1, 100, 10, 90, 9, 6, 70]
    assert problem.bu[:5].tolist() == [30, 10, 20, 0, 1]


@pytest.mark.parametrize(
    ("keys", "sides"),
    [
        ({}, None),
        (
            {"minimize": "sum(where(x > 0, x, 0)) + sum(concatenate(x, x, axis=0)[1:].T)"},
            None,
        ),
        ({"minimize": "concatenate([x, x], axis=1)[3]"}, None),
        ({"minimize": "mean(x)"}, [1404, 72]),
        ({"define": {"k": "(A > 0) * 1"}}, [1404, 72]),
        ({"variables": {"x": {"size": "len(A)"}}}, [1404, 72]),
    ],
)
def test_a_model_that_needs_no_labels_goes_by_position(folder, keys, sides):
    model = {
        "data": {"A": {"file": "ab"}, "B": {"file": "ba"}},
        "variables": {"x": {"size": 2}},
        "subject_to": {"c": "x <= sum(A + B, 0)"},
        **keys,
    }
    if sides:
        problem = read(model, folder)
    else:
        with pytest.warns(ReadWarning, match=r"subject_to.c: the labels disagree.* 'a' meets 'b'"):
            problem = read(model, folder)
    assert problem.bu.tolist() == (sides or [16, 1460]) and problem.row_names == ["c[0]", "c[1]"]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("buy[1:] @ stock[1:]", "'Whole milk' meets 'Oats'"),
        ("sum(buy[F.Unit == 'cups'])", "no entry is 'cups'; the nearest is 'cup'"),
        ("F.mean()", "takes all entries, as in NumPy"),
        ("B[0] @ A @ B[0]", "a square matrix has these labels in another order"),
    ],
)
def test_where_position_may_mislead(folder, text, warning):
    data = {**DATA, "A": {"file": "ab"}, "B": {"file": "ba"}}
    with pytest.warns(ReadWarning, match=warning):
        read({**DIET, "data": data, "minimize": text}, folder)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"minimize": "F['cost'] @ buy"}, "no column 'cost'; the nearest is 'Cost'"),
        ({"minimize": "F['Fat'] @ buy"}, "no column 'Fat'; the choice is 'Cost', 'kcal', 'Protein'"),
        ({"minimize": "F['Unit'] @ buy"}, "the column holds no numbers.*Unit"),
        ({"minimize": "F[['Cost', 'Unit']]"}, "the column 'Unit' was left out"),
        ({"minimize": "F['Oats']"}, r"write \['Oats', :\]"),
        ({"minimize": "buy['Egg']"}, "no label 'Egg'; the nearest is 'Eggs'"),
        ({"minimize": "buy.values['Eggs']"}, "this axis has no labels"),
        ({"minimize": "buy @ F @ need"}, "only one side has 'Cost'"),
        ({"minimize": "sum(v for v in need)"}, r"\.index, \.columns or \.values"),
        ({"minimize": "F.Costs"}, "unknown attribute 'Costs'; the nearest is 'Cost'"),
        ({"variables": {"y": {"index": "stock"}}}, "y.index: expected a list of labels"),
        ({"variables": {"y": {"index": ["a", "a "]}}}, "y.index: the label 'a' stands more than once"),
        ({"variables": {"y": {"index": "F.index", "size": 2}}}, r"its 3 labels do not fit the size \[2\]"),
        ({"variables": {"y": {"columns": "F.index"}}}, 'a vector takes "index"'),
        ({"variables": {"y": {"size": "F"}}}, "y.size: expected n or"),
        ({"variables": {"y": {"size": "len(z)"}, "z": {}}}, "a size or an index may use only data"),
        ({"variables": {"y": {"index": "F.index", "lower": "need"}}}, "y.lower: the labels differ"),
        ({"variables": {"y": {"size": 1, "lower": {"a": 1}}}}, "needs a variable that has labels"),
        ({"variables": {"y": {"index": ["a,b", "a"], "columns": ["c", "b,c"]}}}, "used twice"),
        ({"data": {"F": {"file": "ab"}}}, 'no row labels; beside "file", "index": true'),
        ({"data": {"F": {"file": "ab", "header": 1}}}, "F.header: expected true or false"),
        ({"data": {"F": {"file": "ab", "heder": True}}}, "the nearest is 'header'"),
        ({"data": {"F": {"file": "ab", "sheet": "a"}}}, '"sheet" is for a workbook'),
        ({"data": {"F": {"a": 1, "b": "two"}}}, "F.b: expected a number"),
        ({"data": {"F": {"a": {"x": 1}, "b": {"y": 1}}}}, "F.b: only one of this row and the first has 'x'"),
        ({"subject_to": ["(buy >= 0) & (buy <= 1)"]}, "cannot be joined in a constraint"),
        ({"subject_to": ["[buy[0] <= 1, buy[1] >= 1]"]}, "must have the same sign"),
        ({"define": {"c": "buy <= 1"}}, "define.c: a comparison is not a number"),
    ],
)
def test_faults(folder, keys, message):
    assert re.search(message, refusal({**DIET, **keys}, folder))


@pytest.mark.parametrize(
    "text",
    [
        "sum(1 for i in range(10 ** 12))",
        "sum(i for i in range(10 ** 5) for j in range(10 ** 5))",
        "sum(sum(i for i in range(10 ** 4)) for j in range(10 ** 4))",
        "sum([ones(10 ** 5) for i in range(100)])",
        "sum(1 for i in range(300) for j in range(300 - i) if j < 0)",
    ],
)
def test_comprehensions_count_towards_the_limits(monkeypatch, text):
    monkeypatch.setattr(limits, "MAX_LOOP_STEPS", 10**5)
    assert "the limit of" in refusal({"variables": {}, "minimize": text})


def test_labels_in_a_guessed_encoding_are_warned_of(folder):
    (folder / "foods").write_bytes("Food;Cost\nMüsli;1,5\nOats;2\n".encode("cp1252"))
    with pytest.warns(ReadWarning, match="Windows-1252 is assumed for the name 'Müsli'"):
        assert read(DIET, folder).variable_names[0] == "buy[Müsli]"


def test_the_names_serve_in_every_command(folder, pasa, caplog):
    model = {
        **DIET,
        "variables": {"buy": {"index": "F.index", "lower": 0, "upper": "stock"}},
        "maximize": "F['Protein'] @ buy",
        "subject_to": {"most": "buy @ F[need.index] <= 20 * need"},
    }
    (folder / "m.json").write_text(json.dumps(model))
    account = "foods: 3 × 3, header in line 1, row labels in column 1; left out: column 'Unit'"
    ran = pasa("solve", "m.json", "--json", "--csv", "s.csv")
    assert ran.json["x"] == {"buy[Oats]": 10, "buy[Whole milk]": 20, "buy[Eggs]": 30} and account in ran.err
    assert list(ran.json["row_duals"]) == ["most[Protein]", "most[kcal]"]
    assert "buy[Whole milk]" in (folder / "s.csv").read_text(encoding="utf-8-sig")
    for file in ("s.txt", "s.json"):
        assert pasa("solve", "m.json", "-q", "-o", file).err == ""
    (folder / "foods").write_text("Food,kcal,Protein\nEggs,70,6\nWhole milk,120,8\nOats,380,13\n")
    for file in ("s.txt", "s.json"):  # by name, whatever the order of the rows
        assert pasa("check", "m.json", file).code == 0
        again = pasa("solve", "m.json", "-q", "--json", "--start", file)
        assert again.err == "" and again.json["x"] == ran.json["x"]
    with caplog.at_level(logging.INFO, "pasa"):
        read_model(folder / "m.json")
    assert "foods: 3 × 2" in caplog.text
