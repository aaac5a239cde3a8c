"""Tables from .xlsx workbooks."""

import datetime
import io
import os
import zipfile
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from io_formats import ReadError, limits
from io_formats.tables.layout import Wishes
from io_formats.tables.workbook import UnusableWorkbook, read_workbook
from tests.io_formats.json_model.json_models import read, refusal
from tests.io_formats.tables.test_tables import doubts, parts

SHEET = "xl/worksheets/sheet1.xml"
PRICES = [
    ["Prices"],
    [],
    [None, "Day", "Shop", 2024, "Gold"],
    [None, datetime.datetime(2024, 1, 31), "A", 1.234, "$1,500.5"],
    [None, datetime.datetime(2024, 2, 1, 9, 30), None, 1 / 3, -2],
    ["Source: ours"],
]


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def edited(data, member, change):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return stream.getvalue()


def with_formula(value):
    data = workbook(a=[["x", "y"], [1, "=A2*2"]])
    return edited(
        data,
        SHEET,
        lambda xml: xml.replace(b"<v />", b"<v/>").replace(b"<v/>", value).replace(b"<v></v>", value),
    )


def table_of(data, sheet=None, **wishes):
    return read_workbook(data, "w", sheet, Wishes(**wishes))[1]


def test_a_sheet_reads_as_its_text_would():
    table = table_of(workbook(hidden=[[1]], Prices=PRICES, Other=[[2]]), header=True)
    assert parts(table) == (
        ["2024-01-31", "2024-02-01 09:30:00"],
        ["2024", "Gold"],
        [[1.234, 1500.5], [1 / 3, -2]],
    )
    assert table.account.endswith("""lines 1, 6 and column 'Shop'; "sheet" can pick 'hidden' or 'Other'""")


def test_a_model_picks_its_sheets(tmp_path):
    (tmp_path / "w").write_bytes(
        workbook(Cover=[["Our plan"]], Cost=[["a", 1], ["b", 2]], Cap=[["b", 7], ["a", 5]])
    )
    model = {
        "data": {"c": {"file": "w"}, "cap": {"file": "w", "sheet": 2}},
        "variables": {"x": {"index": "c.index", "upper": "cap"}},
    }
    assert read(model, tmp_path).hi.tolist() == [5, 7]
    for keys, message in [
        ({"sheet": 0}, "sheet 'Cover', line 1: the file holds no numbers"),
        ({"sheet": "costs"}, "there is no sheet 'costs'; the nearest is 'Cost'"),
        ({"sheet": 3}, "there is no sheet 3 among 3"),
    ]:
        assert message in refusal({**model, "data": {"c": {"file": "w", **keys}}}, tmp_path)


def test_formulas_give_their_saved_values():
    assert table_of(with_formula(b"<v>2</v>")).numbers.tolist() == [[1, 2]]
    assert "line 2: every formula has the value 0" in doubts(table_of(with_formula(b"<v>0</v>")))
    with pytest.raises(ReadError, match=r"line 2: column 2 holds '=A2\*2'.*compute and save"):
        table_of(with_formula(b"<v/>"))
    with pytest.raises(ReadError, match="line 3: column 1 holds '#DIV/0!'"):
        table_of(workbook(a=[["x"], [1], ["#DIV/0!"]]))


def test_limits(monkeypatch):
    data = workbook(a=[[1, 2]] * 10)
    with pytest.raises(UnusableWorkbook, match="the limit of 1,048,576 lines"):
        table_of(edited(data, SHEET, lambda xml: xml.replace(b'<row r="10"', b'<row r="9999999999"')))
    for name in ("MAX_SHEET_CELLS", "MAX_BYTES"):
        monkeypatch.setattr(limits, name, 19)
        with pytest.raises(UnusableWorkbook, match=r"the limit of .*19"):
            table_of(data)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "an .xls or a password-protected workbook"),
        (workbook(a=[[1]])[:900], "not a usable .xlsx workbook"),
        (workbook(a=[[1]]).replace(b"[Content_Types]", b"[Content_Other]"), "is no .xlsx workbook"),
    ],
    ids=["xls", "cut short", "zip"],
)
def test_other_files(tmp_path, content, message):
    (tmp_path / "w").write_bytes(content)
    assert message in refusal({"data": {"c": {"file": "w"}}, "variables": {}}, tmp_path)


WHOLE = workbook(Prices=[*PRICES[:5], [None, "Sum", None, "=D4+D5", 1]])


@pytest.mark.filterwarnings("error")
@settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", 200)) // 2)
@given(st.sampled_from([None, SHEET, SHEET, SHEET, "xl/workbook.xml", "xl/styles.xml"]), st.data())
def test_a_damaged_workbook_gives_a_table_or_a_message(member, data):
    def damage(content):
        start = data.draw(st.integers(0, len(content)))
        patch = data.draw(st.binary(max_size=2) | st.text('019AZ-.e<>/"snb', max_size=3).map(str.encode))
        return content[:start] + patch + content[start + data.draw(st.integers(0, 2)) :]

    with suppress(ReadError, UnusableWorkbook):
        assert (
            table_of(edited(WHOLE, member, damage) if member else damage(WHOLE), header=True).numbers.ndim
            == 2
        )
