"""Long tables in a JSON model: several keys, numbers and dates as labels, and groups. pandas is the truth."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest

from io_formats import ReadWarning
from tests.io_formats.json_model.json_models import read, refusal, row_values

pytestmark = pytest.mark.filterwarnings("error")

FILES = {
    "L": ("From,To,Mode,Cost,Cap\n1,2,road,1,4\n10,2,rail,2,5\n2,4,road,3,6\n1,10,sea,4,7\n", ["From", "To"]),
    "N": ("Node,Demand\n4,10\n10,20\n2,30\n1,40\n", "Node"),
    "D": ("Item,Week,Units\nchair,1,5\nchair,2,6\nchair,10,7\ndesk,1,8\ndesk,10,9\n", ["Item", "Week"]),
    "W": ("Week,Hours,Rate\n1,100,3\n2,200,4\n10,300,5\n", "Week"),
    "J": ("Job,Node,Item,Size\nA,1,desk,5\nB,2,chair,7\nC,1,desk,2\n", "Job"),
    "P": ("Date,a,b\n2023-12-29,1,2\n2024-01-02,3,4\n2024-01-30,5,6\n2024-02-01,7,8\n", "Date"),
}
DATA = {name: {"file": name, "index": keys} for name, (_, keys) in FILES.items()}
VARIABLES = {"f": {"index": "L.index"}, "m": {"index": "D.index"}, "u": {"index": "W.index"}}
MODEL = {"data": DATA | {"price": {"desk": 2, "chair": 3}}, "variables": VARIABLES}
X = 2.0 ** np.arange(12)


@pytest.fixture
def folder(tmp_path):
    for name, (text, _) in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def rows_of(text, folder, **keys):
    problem = read({**MODEL, "subject_to": {"c": f"({text}) <= 0"}, **keys}, folder)
    values = row_values(problem, X[: problem.n]) - problem.bu
    return {name[2:-1]: value for name, value in zip(problem.row_names, values, strict=True)}


def by_pandas(text):
    names = {name: pd.read_csv(io.StringIO(file), index_col=keys) for name, (file, keys) in FILES.items()}
    names["P"].index = pd.to_datetime(names["P"].index)
    for name, table, values in zip("fmu", "LDW", np.split(X, [4, 9]), strict=True):
        names[name] = pd.Series(values, names[table].index)
    value = eval(text, {**names, "sum": np.sum})
    value = value.stack() if isinstance(value, pd.DataFrame) else value
    if not isinstance(value, pd.Series):
        return {"": value}
    keys = (key if isinstance(key, tuple) else (key,) for key in value.index)
    return dict(zip((",".join(map(str, key)).replace(" 00:00:00", "") for key in keys), value, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "f * L['Cost'] - L.Cap",
        "f.loc[1, 10] + f[(10, 2)] + L.loc[(2, 4), 'Cap'] + L['Cost'].loc[1, 2] + m['desk', 10]",
        "f.loc[1]",
        "m.loc[:, 10]",
        "m['chair'] * u",
        "m.loc[['desk']]",
        "m.loc[:, 2:10]",
        "f.loc[[(2, 4), (1, 2)]]",
        "L[['Cap', 'Cost']].loc[1, 2]",
        "D.loc['desk']['Units']",
        "D.loc[('desk', 10), 'Units']",
        "u.loc[2] + u.iloc[2] + W.loc[10, 'Rate'] + W.iloc[1, 1] + N.loc[4, 'Demand']",
        "u.loc[[10, 1]]",
        "u.loc[2:10]",
        "u.loc[1.5:9]",
        "u[W.index > 1]",
        "u[W.index.isin([1, 10])] * 0.5 ** 2",
        "u * 0.5 ** W.index",
        "N['Demand'].loc[J['Node']].values @ J['Size']",
        "sum([u.loc[t] * t for t in W.index if t != 2])",
        "sum([u.loc[t] - u.loc[t - 1] for t in W.index if t - 1 in W.index])",
        "sum([f.loc[i, j] * j for i, j in L.index if i == 1 and (j, 4) in L.index])",
        "sum([v for (item, week), v in D['Units'].items() if week >= 2])",
        "f.groupby('To').sum()",
        "f.groupby(level=0).sum()",
        "f.groupby(L['Mode']).sum().loc[['road', 'sea']]",
        "f.groupby([L['Mode'], 'From']).sum().sort_index()",
        "f[f.index.get_level_values('From') == 1]",
        "m.groupby('Week').mean()",
        "m.groupby('Item').size()",
        "D.groupby('Item')['Units'].max() - D.groupby('Item').min()['Units']",
        "m.groupby('Item').cumsum()",
        "m.groupby('Item').shift(1, fill_value=50)",
        "u.shift(-1, fill_value=0)",
        "J.groupby('Node').Size.sum()",
        "J.groupby(['Node', 'Item'])['Size'].sum()",
        "J[J['Size'] > 2].groupby('Item')['Size'].sum().sort_index()",
        "D[D['Units'] > 6].groupby('Week')['Units'].sum()",
        "W.groupby(W['Rate'] // 4).sum()",
        "m * W['Rate']",
        "W['Rate'] * m",
        "m.unstack(fill_value=0)",
        "f.unstack('From', fill_value=-1)",
        "m.unstack(fill_value=1).stack().groupby('Week').sum()",
        "W.stack()",
        "u.reindex([2, 3], fill_value=7)",
        "N['Demand'].sort_index(ascending=False)",
        "P.loc['2024-01-01':'2024-01-31']",
        "P['2024':'2024-01']['a']",
        "P.loc[:'2024-01-02', 'b']",
        "P.loc['2024-01']",
        "P[(P.index > '2024-01-01') & (P.index <= '2024-02')]",
    ],
)
def test_as_in_pandas(folder, text):
    found, expected = rows_of(text, folder), by_pandas(text)
    assert list(found) == list(expected) and found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("f.groupby('To').sum() - f.groupby('From').sum()", {"1": -9, "2": -1, "4": 4, "10": 6}),
        ("-2 * f.groupby('To').sum() / 4 + N", {"4": 8, "10": 16, "2": 28.5, "1": 40}),
        ("f.groupby('To').sum() @ N + N @ f.groupby('From').sum()", {"": 290 + 520}),
        ("f[:1].groupby('To').sum() - N", {"4": -10, "10": -20, "2": -29, "1": -40}),
        ("u - D[D['Item'] == 'desk'].groupby('Week').sum()['Units']", {"1": 504, "2": 1024, "10": 2039}),
        ("m.groupby(['Item', 'Week']).sum().unstack()['desk', :]", {"1": 128, "2": 0, "10": 256}),
        ("(m * price).groupby('Item').sum()", {"chair": 336, "desk": 768}),
        ("m.groupby('Item').shift(fill_value=price)[:, 1]", {"chair": 3, "desk": 2}),
        ("m[W['Rate'] < 4]", {"chair,1": 16, "desk,1": 128}),
        ("N.loc[L['To']] - N.loc[L['From']]", {"1,2": -10, "10,2": 10, "2,4": -20, "1,10": -20}),
        ("N.loc[J['Node']]", {"A": 40, "B": 30, "C": 40}),
        ("m[zip(J['Item'], J['Node'])]", {"A": 128, "B": 32, "C": 128}),
        ("m.loc[J['Item'], J['Node']]", {"A": 128, "B": 32, "C": 128}),
        ("f[L['From'] == 1] + 0 * sum(f[L['From'] != L['To']])", {"1,2": 1, "1,10": 8}),
        ("[sum(f[L['To'] == n]) for n in N.index]", {"4": 4, "10": 8, "2": 3, "1": 0}),
        ("[sum(J['Size'][J['Node'] == n]) for n in N.index if n < 3]", {"2": 7, "1": 7}),
        ("[u[t] - u[t - 1] for t in W.index[1:2]]", {"2": 512}),
        ("[f[a] for a in L.index[:2]]", {"1,2": 1, "10,2": 2}),
        ("[u[t] for t in unique(D['Week'])]", {"1": 512, "2": 1024, "10": 2048}),
        ("(W > 150).loc[2, 'Hours'] + J['Size'].loc['B'] * (L['Mode'].loc[2, 4] == 'road')", {"": 8}),
    ],
)
def test_beyond_pandas(folder, text, rows):
    found = rows_of(text, folder)
    assert list(found) == list(rows) and found == pytest.approx(rows)


@pytest.mark.parametrize(
    "text", ["u[1]", "f[1]", "sum(u[[0, 1]])", "W[1, 0]", "sum(N[J['Node']])", "(W > 0)[2, 0]"]
)
def test_a_position_that_is_also_a_label_is_warned_of(folder, text):
    with pytest.warns(ReadWarning, match=r"goes by position, and picks '[\d,]+' and not '\d'; write .loc"):
        rows_of(text, folder)


def test_a_position_that_is_no_label_is_not(folder):
    assert rows_of("u[0] + u[-1] + sum(diff(u)) + sum(u[1:])", folder) == {"": 7168}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u[10]", r"out of range.*\.loc\[...\] goes by label"),
        ("u.loc[3]", "no label '3'"),
        ("f.loc[2, 1]", "no label '2,1'"),
        ("m.loc[:, 3]", "no Week '3'"),
        ("L.loc[:, 'Cots']", "no column 'Cots'; the nearest is 'Cost'"),
        ("f.groupby('Too').sum()", "no key 'Too'; the nearest is 'To'"),
        ("f.groupby('Mode').sum()", r"groupby\(T\['Mode'\]\)"),
        ("f.groupby('To')", "must be followed by a method"),
        ("f.groupby('To').agg('sum')", "groups have no method 'agg'; they have sum, mean"),
        ("f.groupby('To').sum() - N[:2]", "only the group sum has the label '2'; .reindex"),
        ("(f.groupby('To').sum() + 1) * N", "only one side has '1'"),  # there it would be 1, and not 0
        ("cumsum(f.groupby('To').sum()) - N", "only one side has '1'"),
        ("f.groupby('To').mean() - N", "only one side has '1'"),
        ("f.groupby('To').sum() - [1, 2, 3]", "a group sum meets an array without labels"),
        ("f * N", r"the keys are \(From, To\) and \(Node\): a.loc\[T\['To'\]\]"),
        ("m * u[1:]", r"the keys \(Week\) has no entry for 'chair,1'"),
        ("m.unstack(fill_value=0) - D", "a matrix meets a vector of several keys"),
        ("m.unstack(fill_value=0) @ D", "a matrix meets a vector of several keys"),
        ("m.unstack(fill_value=0) * price", r"write v\[:, None\]"),
        ("f.groupby('To').sum()['1']", "no label '1'.*only the labels that occur, and .reindex"),
        ("f.loc[4]", r"no From '4'.*a\[T\['From'\] == n\]"),
        ("P[P.index.month == 1]", r"P.loc\['2024-02'\]"),
        ("m.unstack()", r"no entry for 'desk' and '2'; unstack\(fill_value=0\)"),
        ("u.unstack()", "needs several keys"),
        ("m.groupby('Item').shift(1)", "fill_value=0"),
        ("u.reindex([3])", "no label '3'.*fill_value=0"),
        ("N.loc[3:]", r"do not ascend; .sort_index\(\)"),
        ("P.loc['1/1/2024':]", "write a date as 2024-01-31"),
        ("P[P.index > 2024]", "have an order; this is a number"),
        ("(P[1:] / P[:-1]).loc['2024']", r"P\[:-1\].values"),
        ("J.pivot(index='Node')", r"write T.groupby"),
    ],
)
def test_faults(folder, text, message):
    assert re.search(message, refusal({**MODEL, "subject_to": [f"{text} <= 0"]}, folder))


@pytest.mark.parametrize(
    ("keys", "index"),
    [
        ({}, "zip(T['From'], T['To'])"),
        ({"index": "Mode"}, "zip(T['From'], T['To'])"),
        ({"index": "From"}, "zip(T.From, T.To)"),
        ({"index": ["From", "To"]}, "[(i, j) for i, j in T.index]"),
    ],
)
def test_pairs_label_a_variable_that_takes_its_tables_columns(folder, keys, index):
    model = {
        "data": {"T": {"file": "L", **keys}},
        "variables": {"x": {"index": index, "upper": "T['Cap']"}},
        "subject_to": {"c": "x.groupby(T['To']).sum() <= 1", "d": "x[T.Cap > 5] @ T.Cost[T.Cap > 5] <= 1"},
    }
    problem = read(model, folder)
    assert problem.variable_names == ["x[1,2]", "x[10,2]", "x[2,4]", "x[1,10]"]
    assert problem.hi.tolist() == [4, 5, 6, 7] and problem.row_names == ["c[2]", "c[4]", "c[10]", "d"]
    assert problem.A.toarray().tolist() == [[1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 3, 4]]


def test_keys_meet_by_name_and_numbers_by_value(folder):
    (folder / "E").write_text("Week,Item,Cap\n10.0,desk,1\n01,desk,2\n01,chair,3\n2,chair,4\n10.0,chair,5\n")
    data = {**DATA, "E": {"file": "E", "index": ["Week", "Item"]}}
    problem = read({"data": data, "variables": {"m": {"index": "D.index", "upper": "E"}}}, folder)
    assert problem.hi.tolist() == [3, 4, 5, 2, 1]


def test_zipped_keys_keep_their_order_but_a_files_go_by_name(folder):
    (folder / "T").write_text("From,To,Cap\nA,B,1\nB,A,2\n")
    keys = {"T": False, "ahead": ["From", "To"], "back": ["To", "From"]}
    variables = {
        "x": {"index": "zip(T.From, T.To)"},
        "y": {"index": "zip(T.To, T.From)"},
        "z": {"index": "ahead.index", "upper": "back"},
    }
    data = {name: {"file": "T", "index": index} for name, index in keys.items()}
    problem = read({"data": data, "variables": variables, "subject_to": ["x == y"]}, folder)
    assert problem.A.toarray()[0, :4].tolist() == [1, 0, 0, -1] and problem.hi[4:].tolist() == [1, 2]


def test_a_long_table_without_its_keys_says_what_to_write(folder):
    model = {"data": {"D": {"file": "D"}}, "variables": {"m": {"index": "D.index"}}}
    assert '"index": ["Product", "Week"]' in refusal(model, folder)


def test_text_keys_keep_the_order_of_the_table(folder):
    (folder / "M").write_text("Item,Month,Units\na,Jan,1\na,Feb,2\na,Mar,4\nb,Jan,0\nb,Feb,0\nb,Mar,0\n")
    data = {**DATA, "M": {"file": "M", "index": ["Item", "Month"]}}
    rows = rows_of("cumsum(M.unstack(), axis=1)['a', :]", folder, data=data)
    assert list(rows.items()) == [("Jan", 1), ("Feb", 3), ("Mar", 7)]


@pytest.mark.parametrize(
    "form",
    ["%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y-%m-%d 16:30", "%Y-%m-%dT09:00:00Z"],
)
def test_dates_in_other_forms(folder, form):
    table = pd.read_csv(folder / "P", index_col=0, parse_dates=True)
    table.to_csv(folder / "P", date_format=form)
    text = "sum(P.loc['2024-01-01':'2024-01-30', 'a']) + 100 * sum(P['a'][P.index < '2024-01-03'])"
    assert rows_of(text, folder) == {"": 408}


def test_unclear_dates(folder):
    (folder / "P").write_text("Date,a,b\n01/02/2024,1,1\n01/03/2024,2,2\n")
    assert "the day or the month may be first" in refusal({**MODEL, "minimize": "sum(P['2024-01':])"}, folder)
    (folder / "P").write_text("Date,a,b\n2024-03-01,1,1\n2024-02-01,2,2\n2024-01-01,4,4\n")
    with pytest.warns(ReadWarning, match="the slice is empty"):
        rows_of("sum(P.loc['2024-01-01':'2024-03-01'])", folder)
    assert rows_of("sum(P.sort_index().loc['2024-01-15':])", folder) == {"": 6}


def test_a_large_group_sum_is_sparse(folder):
    count = 20_000
    (folder / "A").write_text("From,To,Cost\n" + "".join(f"{k},{k + 1},1\n" for k in range(count)))
    model = {
        "data": {"A": {"file": "A", "index": ["From", "To"]}},
        "variables": {"f": {"index": "A.index"}},
        "subject_to": {"c": "f.groupby('To').sum() == f.groupby('From').sum()"},
    }
    problem = read(model, folder)
    assert problem.A.nnz == 2 * count and problem.row_names[-1] == f"c[{count}]"
    assert (problem.A @ np.ones(count)).tolist() == [-1, *[0] * (count - 1), 1]


def test_a_label_column_that_is_not_the_first(folder):
    (folder / "F").write_text("Cost,Serving,Food\n1,100 g,Oats\n2,cup,Milk\n")
    data = {"F": {"file": "F"}, "stock": {"Milk": 20, "Oats": 10}}
    model = {"data": data, "variables": {"x": {"index": "F.index"}}, "minimize": "(stock * F['Cost']) @ x"}
    problem = read(model, folder)
    assert problem.variable_names == ["x[Oats]", "x[Milk]"] and problem.objective.c.tolist() == [10, 40]
    # A model from the time when such a table had no labels keeps its meaning and its names.
    model = {
        "data": data,
        "variables": {"y": {"index": ["a", "b"], "upper": "F['Cost']"}, "z": {"size": 2}},
        "subject_to": {"c": "z <= F['Cost'] * sum(v for v in 2 * F['Cost']) + F.loc[1]"},
    }
    problem = read(model, folder)
    assert problem.hi[:2].tolist() == [1, 2]
    assert problem.row_names == ["c[0]", "c[1]"] and problem.bu.tolist() == [8, 14]


def test_a_solution_reads_back_as_data(folder, pasa):
    variables = {"f": {"index": "L.index", "upper": "L['Cap']"}, "u": {"index": "W.index", "upper": "W.Rate"}}
    model = {
        **MODEL,
        "variables": variables,
        "maximize": "sum(f) + sum(u)",
        "subject_to": {"007": "u['1'] <= 2"},
    }
    (folder / "m.json").write_text(json.dumps(model))
    assert pasa("solve", "m.json", "-q", "--ranging", "--csv", "S").code == 0
    data = {**DATA, "S": {"file": "S", "index": "name"}}
    rows = rows_of("S['value']['f'] * L['Cost'] + S['007', 'dual']", folder, data=data)
    assert rows == pytest.approx({"1,2": 5, "10,2": 11, "2,4": 19, "1,10": 29})
    variables = {"u": {"index": "W.index", "lower": "S['lower']['u']", "start": "S['value']['u']"}}
    problem = read({"data": data, "variables": variables}, folder)
    assert problem.lo.tolist() == [-np.inf] * 3 and problem.x0 == pytest.approx([2, 4, 5])
