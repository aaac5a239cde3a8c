"""Labelled tables from text: what is read, what is left out, what is refused and what is warned of."""

import io
import re
import warnings
from contextlib import suppress

import numpy as np
import pytest

from io_formats import limits
from io_formats.diagnostics import LineError
from io_formats.tables.sheet import TableOptions
from io_formats.tables.table import read_text
from tests.io_formats.tables.generated import generated

FOODS = (["Oats", "Brown rice"], ["Cost", "kcal"], [[0.3, 1380], [-2.5, 120]])


def read(text, **options):
    return read_text(io.StringIO(text, newline=None), TableOptions(**options))


def parts(table):
    return table.keys[0] if table.keys else None, table.columns, table.numbers.tolist()


def warnings_of(table):
    with warnings.catch_warnings(record=True, action="always") as caught:
        table.notes.issue("d")
    return "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "text",
    [
        "Food,Cost,kcal\nOats,0.3,1380\nBrown rice,-2.5,120\n",
        "Food;Cost;kcal\r\nOats;0,30 €;1.380\r\nBrown\xa0rice;-2,50 €;120\r\n",
        'Food,Cost,kcal\nOats,$0.30,"1,380"\nBrown rice,($2.50),120\n',
        'Food,Cost,kcal\nOats, $ 0.30 ," 1,380 "\nBrown rice, $(2.50),120\n',
        '"","Cost","kcal"\n"Oats",0.3,1380\n"Brown rice",-2.5,120\n',
        '"Cost" "kcal"\n"Oats" 0.3 1380\n"Brown rice" -2.5 120\n',
        "Cost\tkcal\nOats\t0.3\t1380\nBrown rice\t-2.5\t120\n",
        "| Food | Cost | kcal |\n| --- | --- | --- |\n| Oats | 0.3 | 1380 |\n| Brown rice | -2.5 | 120 |\n",
        "Food,Unit,Cost,Shop,kcal,Notes\nOats,100 g,0.3,A; B,1380,\nBrown rice,cup,-2.5,,120,\n",
        "Prices 2024,,,\n,,,\n,Food,Cost,kcal\n,Oats,0.3,1380\n,,,\n,Brown rice,-2.5,120\n",
        "Year,2024\n\nFood,Cost,kcal\nOats,0.3,1380\nBrown rice,-2.5,120\n",
        "Food,Cost,kcal\n,EUR,per serving\nOats,0.3,1380\nBrown rice,-2.5,120\n",
        "Food,Cost,kcal\nOats,0.3,1380\nBrown rice,-2.5,120\nSource: USDA, 2023\n* estimated\n",
        "Food,Cost,kcal\nOats,0.3,1380\nBrown rice,-2.5,120\n,,\nDraft,,\n",
        "Food,Cost,kcal\nOats,0.3,1380\nBrown rice,-2.5,120\nAll prices are in dollars\n",
        "Food,Cost,kcal\nOats,0.3,1380\nBrown rice,-2.5,120\nTotal,,1500\n",
        "Food,Cost,kcal\n,-,-\nOats,0.3,1380\nBrown rice,-2.5,120\n",
        "Food,Cost,kcal\nUnit,$,-\nOats,0.3,1380\nBrown rice,-2.5,120\n",
        "Food,Cost,kcal\n,1000 $,kcal\nOats,0.3,1380\nBrown rice,-2.5,120\n",
        "Food;Cost;kcal\nOats;0,30 kr;1 380\nBrown rice;-2,50 kr;120\n",
        "Food;Cost;kcal\nOats;CHF 0.30;1'380.-\nBrown rice;CHF-2.50;120.-\n",
        "Food;Cost;kcal\nOats;0,30;1.380\nBrown rice;2,50-;120\n",
        "Cost,Food,kcal\n0.3,Oats,1380\n-2.5,Brown rice,120\n",
        "Shop,Cost,kcal,Serving,Food\n,0.3,1380,100 g,Oats\n,-2.5,120,cup,Brown rice\n",
        "```\nFood,Cost,kcal\nOats,0.3,1380\nBrown rice,-2.5,120\n```\n",
        "Prices 2024\nFood\tCost\tkcal\nOats\t0.3\t1380\nBrown rice\t-2.5\t120\n",
        "# Food,Cost,kcal\nOats,0.3,1380\nBrown rice,-2.5,120\n",
        'Food,"Cost\n",kcal\nOats,0.3,1380\n"Brown\nrice",-2.5,120\n',
    ],
)
def test_one_table_in_many_forms(text):
    table = read(text)
    assert parts(table) == FOODS and not warnings_of(table)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("day,y\n2024-01-05,1\n06.01.2024,2\n", {}, (["2024-01-05", "06.01.2024"], ["y"], [[1], [2]])),
        (",0,1\n0,5,6\n1,7,9\n", {}, (["0", "1"], ["0", "1"], [[5, 6], [7, 9]])),
        (",2024,2025\nYork,5,6\n", {}, (["York"], ["2024", "2025"], [[5, 6]])),
        ("Plant,2024-01,2024-02\nYork,5,6\n", {}, (["York"], ["2024-01", "2024-02"], [[5, 6]])),
        ("St John's,5\nYork,6\n", {}, (["St John's", "York"], None, [[5], [6]])),
        ("area,weight\nm2,kg\n1,5\n", {}, (None, ["area", "weight"], [[1, 5]])),
        ("Load,Yield\nMW,-\n1,5\n", {}, (None, ["Load", "Yield"], [[1, 5]])),
        ("Load,Price\n1000 t,EUR/t\n1,5\n", {}, (None, ["Load", "Price"], [[1, 5]])),
        ("EUR 2024,USD 2024\n1000 EUR,$\n1,5\n", {}, (None, ["EUR 2024", "USD 2024"], [[1, 5]])),
        ("Age,0-64,65-\n0-64,1,2\n65-,3,4\n", {}, (["0-64", "65-"], ["0-64", "65-"], [[1, 2], [3, 4]])),
        ("a,b\n $-   ,5-\n$2,$ -\n", {}, (None, ["a", "b"], [[0, -5], [2, 0]])),
        ("a,b\n20-,1\n30-,2\n5,3\n", {}, (None, ["a", "b"], [[-20, 1], [-30, 2], [5, 3]])),
        ("Cost\n1,50 kr\n2 kr\n", {}, (None, ["Cost"], [[1.5], [2]])),
        ("Cost,From,To\n1,A,B\n2,B,A\n", {}, (None, ["Cost"], [[1], [2]])),
        ("Week,1,2\n7,5,6\n", {"labelling": "Week"}, (["7"], ["1", "2"], [[5, 6]])),
        ("a,b\nNA,NA\n1,\n,-\n", {"missing": 9.0}, (None, ["a", "b"], [[9, 9], [1, 9], [9, 9]])),
        ("a,b,c\n,1,\n,2,x\n3,4,\n", {"missing": 9.0}, (None, ["a", "b"], [[9, 1], [9, 2], [3, 4]])),
        (",A,B\nA,,1\nB,,\n", {"missing": 9.0}, (["A", "B"], ["A", "B"], [[9, 1], [9, 9]])),
        ("Na,K\n1,5\n", {}, (None, ["Na", "K"], [[1, 5]])),
        ("a,,c\n1,5,2\n", {}, (None, ["a", "Unnamed: 1", "c"], [[1, 5, 2]])),
        ("2024,2025\n1,5\n", {"header": True}, (None, ["2024", "2025"], [[1, 5]])),
        ("# a b\n1 5\n", {"header": True}, (None, ["a", "b"], [[1, 5]])),
        ("Sales, net\n2024,2025\n1,5\n", {"columns": ["2025"]}, (None, ["2025"], [[5]])),
        ("2024,2025\n1,5\n", {"header": False}, (None, None, [[2024, 2025], [1, 5]])),
        ("2024,2025\n1,5\n", {"columns": ["2025"]}, (None, ["2025"], [[5]])),
        ("id,y\n007,5\nB,6\n", {"labelling": True}, (["007", "B"], ["y"], [[5], [6]])),
        ("id,name,y\n1,A,5\n2,B,6\n", {"labelling": "name"}, (["A", "B"], ["id", "y"], [[1, 5], [2, 6]])),
        ("id,y\nA,5\n,6\n", {"labelling": False}, (None, ["y"], [[5], [6]])),
        (",y\n0,5\n", {"labelling": False}, (None, ["Unnamed: 0", "y"], [[0, 5]])),
        (
            "id,a,b,c\nA,1,n/a,2\nB,3,4,5\n",
            {"columns": ["c", "id", "a"]},
            (["A", "B"], ["c", "a"], [[2, 1], [5, 3]]),
        ),
    ],
)
def test_labels(text, options, expected):
    table = read(text, **options)
    assert parts(table) == expected and not warnings_of(table)


def test_the_account_names_all_that_is_left_out():
    table = read("Foods\n# draft\nFood,Unit,Cost,\n,,$,\nOats,cup,1,new\nRice,cup,2,\n\nSource: ours\n")
    assert table.account == (
        "2 × 1, header in line 3, row labels in column 1; left out: lines 1-2, 4, 8 and columns 'Unit', 4"
    )
    assert read("1.5,2\n").account == "1 × 2"


@pytest.mark.parametrize(
    ("text", "numbers", "warning"),
    [
        ("2024,2025\n1,5\n", [[2024, 2025], [1, 5]], 'line 1: 2024, 2025 is read as data.*"header"'),
        ("0,1,2\n1.5,5,2\n", [[0, 1, 2], [1.5, 5, 2]], 'line 1: 0, 1, 2 is read as data.*"header"'),
        ("Sales, net\n2020,2025\n1,5\n", [[2020, 2025], [1, 5]], 'line 2: .*could be a header; "columns"'),
        ("Plant,2024\nYork,5\n", [[2024], [5]], 'line 1: .*"header"'),
        ("Plant,2024,2025\nYork,1,5\n", [[1, 5]], "line 1: its years are taken as the header"),
        ("100 t\n120\n", [[120]], "line 1: '100 t' is no number"),
        ("a,b\nc,e\n1,5\n", [[1, 5]], "line 2: it is taken as the header, and not line 1"),
        (
            ",low,high,\n12.5,1,2,\n20,3,4,\n",
            [[12.5, 1, 2], [20, 3, 4]],
            "no heading, and is read as numbers",
        ),
        (",low,high,\n0,1,2,\n1,3,4,\n", [[1, 2], [3, 4]], "no heading, and is read as row labels"),
        ("demand\n1000 t\n120\n", [[120]], "line 2: it is left out as a line of units"),
        ("Note,n\n10 EUR,5\n20 EUR,3\n", [[5], [3]], "cells such as '10 EUR' are read as row labels"),
        ("Day,y\n2024-01-05,1\n#REF!,2\n", [[1], [2]], "'#REF!' is read as a label"),
        ("Food,Unit,y\n,cup,1\n,can,2\n", [[1], [2]], "'Food' starts empty"),
        (",y\nA,1 kr\nB,2 kr\nC,CHF 3\n", [[1], [2], [3]], "in CHF and kr"),
        ("y\n1\n\n2\n\n", [[1], [2]], "line 3: an empty line"),
        (",y\nA,1\nB,2\nTotal,3\n", [[1], [2], [3]], "line 4: the row 'Total' is read as data"),
        (",y\nA,1\n#2 pencil,2\n", [[1]], "line 3: it starts with #"),
        ("Date,y\n45322,0.5\n", [[45322, 0.5]], "the column 'Date' is read as numbers"),
        ("y\n$1\n€2\n", [[1], [2]], r"in \$ and €"),
        ("y,load\n1,5 t\n2,7 t\n", [[1], [2]], "column 2 is left out"),
        ("a,1,2\nb,3,7\n\nc,e,f\ng,5,6\n", [[5, 6]], "line 1: it holds numbers, but is left out"),
    ],
)
def test_warnings(text, numbers, warning):
    table = read(text)
    assert table.numbers.tolist() == numbers and re.search(warning, warnings_of(table))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("demand\n100 t\n120\n", {}, "2: column 1 holds '100 t'"),
        ("demand\n100t\n120\n", {}, "2: column 1 holds '100t'"),
        ("a,b\n-,-\n1,2\n", {}, "2: column 1 holds '-'"),
        ("a,b\nkg,tbd\n1,2\n", {}, "2: column 1 holds 'kg'"),
        ("a,b\n1,2\ntbd,n/a\n", {}, "3: column 1 holds 'tbd'"),
        ("y\n1\n2\n\n3 t\n", {}, "5: column 1 holds '3 t'"),
        ("y\n1\n2\nmany\n", {}, "4: column 1 holds 'many'"),
        (",a,b\nA,,\nB,1,2\n", {}, "2: column 2 is empty"),
        (",a,b\nA,1,2\nB,,\n", {}, "3: column 2 is empty"),
        (",a,b\nA,1,2\nB,x,y\nC,1,2\n", {}, r"3: column 2 holds 'x', which is not a number \(under 'a'\)"),
        (",a,b\nA,1,\nB,x,y\nC,1,2\n", {}, "2: column 3 is empty"),
        ("Food,Cost\nOats,free\nRice,1\n", {}, "2: column 2 holds 'free'"),
        (",a\nA,1\n,2\n", {}, "3: column 1 is empty, but it labels the rows"),
        ("id,a\nA,1\n7,2\n", {}, '2: column 1 holds .A.*"index": true'),
        ("id,a\nA,1\nB,1,200\n", {}, "3: it has more cells than the header"),
        ("id,a\nA,0,5\nB,1,5\n", {}, "2: it has more cells than the header"),
        ("id,7,b\nA,1,2\n", {}, '1: column 3 holds .b.*"header": true'),
        ("1,5 2,5\n3,5 4,5\n", {}, "1: column 2 holds '5 2'.*one separator"),
        ('a,b\n1,2\n"x,4\n5,6\n', {}, "3: a quotation mark opens"),
        ("a,b\n1,2\n3,\n", {}, '3: column 2 is empty.*"missing" says'),
        ("a,b\n1,\n2,\n3,4\n", {}, '2: column 2 is empty.*"missing" says'),
        ("a,b\n1,2\n,\n,4\n", {"missing": {"b": 0.0}}, "4: column 1 is empty"),
        ("a,b\n1,2\n3,#DIV/0!\n", {"missing": 0.0}, "3: column 2 holds '#DIV/0!'"),
        ("a,b\n1,2\n3,4\n5\n", {"missing": 0.0}, "4: column 2 is missing"),
        ("a,b\n1,2\n", {"missing": {"c": 0.0}}, "1: there is no column 'c'"),
        (
            "i,j,y\n1,2,3\n1,3,3\n1,,3\n",
            {"labelling": ["i", "j"], "missing": 0.0},
            "4: column 2 is empty, but",
        ),
        ("a,b\n1,2\n", {"header": False}, "1: column 1 holds 'a'"),
        ("a,b\n1,2\n", {"columns": ["B "]}, "1: there is no column 'B '; the nearest is 'b'"),
        ("a,a\n1,2\n", {"columns": ["a"]}, "1: 2 columns are named 'a'"),
        ("a,b\n1,x\n", {"columns": ["b"]}, "2: column 2 holds 'x'"),
        ("1,2\n", {"header": True}, "1: no numbers stand under this header"),
        ("y\n1\n", {"labelling": True}, "1: beside the row labels, there is no column"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(LineError) as caught:
        read(text, **options)
    assert re.match(message, f"{caught.value.line}: {caught.value.cause}")


@pytest.mark.parametrize(("separator", "mark"), [",.", ";,", ";.", "\t,", " .", "|."])
def test_many_rows_are_rounded_correctly(separator, mark):
    """Past the first rows the scanner reads, but for the lines that are out of the ordinary."""
    rng = np.random.default_rng(0)
    values = rng.standard_normal((600, 5)) * 10.0 ** rng.integers(-70, 70, (600, 5))
    layouts = ["{!r}", "{:.17g}", "{:.18e}", "{:.25e}", '"{:.6e}"']
    cells = [[layout.format(v) for layout, v in zip(layouts, row, strict=True)] for row in values.tolist()]
    cells[70][:4] = ["9007199254740993", "1e23", "-inf", "-0.0"]  # the first two lie halfway between doubles
    lines = [separator.join([f"ü{k}", *row]).replace(".", mark) for k, row in enumerate(cells)]
    lines[100:100] = ["", "# 1,2"]
    table = read("\n".join(lines))
    assert table.keys == [[f"ü{k}" for k in range(600)]]
    assert (
        table.numbers.tobytes() == np.array([[float(c.strip('"')) for c in row] for row in cells]).tobytes()
    )


def test_what_comes_late_still_counts(monkeypatch):
    start = "id;y;note\n" + "A;1;x\n" * 99
    assert read(start + "B;1,234;\n" * 5 + "C;0.5;").numbers[-2:].tolist() == [[1234], [0.5]]
    assert read(start + "B;1,1%;\nB;-1,1%;\nC;$2;").numbers[-2:].tolist() == [[-0.011], [2]]
    assert read(start + 'B;2\nC;3;y\nD;4;"a""b"').texts["note"][-4:] == ["x", "", "y", 'a"b']
    for end, line in [("B;1,5;\nC;0.5;", 102), ("B;1.234;", 101), ("B;1x;", 101), ("B;1;7", 2), ("7;1;", 2)]:
        with pytest.raises(LineError) as caught:
            read(start + end)
        assert caught.value.line == line
    monkeypatch.setattr(limits, "MAX_ARRAY_ENTRIES", 98)
    with pytest.raises(LineError, match="the limit of 98"):
        read(start)


def test_a_total_under_several_keys_is_left_out():
    table = read("i,j,y\n1,2,3\n1,3,4\nTotal,,7\n", labelling=["i", "j"])
    assert table.numbers.tolist() == [[3], [4]] and table.account.endswith("left out: line 4")


def test_empty_cells_far_down():
    table = read("i,j,a,b,c\n" + "1,x,2,,\n" * 99 + '3,y,"",4.5,\n', labelling=["j", "i"], missing=-1.0)
    assert table.numbers.tolist() == [[2, -1, -1]] * 99 + [[-1, 4.5, -1]]
    assert [key[-1] for key in table.keys] == ["y", "3"] and table.key_names == ["j", "i"]
    assert table.account == "100 × 3, header in line 1, row labels in columns 2, 1, 200 empty cells filled"


@pytest.mark.parametrize("labelled", [False, True])
def test_generated_tables_are_read_rightly_or_not_in_silence(labelled):
    """All but a few are read, such as those whose title is as wide as the header."""
    right = 0
    for seed in range(1000):
        text, numbers, labels = generated(seed, labelled=labelled)
        with suppress(LineError):
            table = read(text)
            is_right = table.numbers.tolist() == numbers and parts(table)[0] == labels
            assert is_right or warnings_of(table), text
            assert not is_right or labelled or table.is_bare, text
            right += is_right
    assert right >= 995


def test_only_plain_numbers_make_a_bare_table():
    assert read("p\n.000\n-1e-3\n5%\n").is_bare and not read("p\n1\n2-\n").is_bare
