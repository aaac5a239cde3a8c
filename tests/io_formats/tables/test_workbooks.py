"""Tables from .xlsx workbooks."""

import datetime
import io
import re
import sys
import zipfile

import openpyxl
import pytest
import xlwt
from odf import opendocument, style, table, text

from io_formats import ReadError, limits
from io_formats.tables import calamine_worker, formulas
from io_formats.tables.calamine import UnusableWorkbook
from io_formats.tables.sheet import TableOptions
from io_formats.tables.workbook import read_workbook
from solver.autodiff import progress
from tests.io_formats.json_model.json_models import read, refusal
from tests.io_formats.tables.test_tables import parts, warnings_of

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


def table_of(data, sheet=None, **options):
    return read_workbook(data, "w", sheet, TableOptions(**options))[1]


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
    assert "line 2: every formula has the value 0" in warnings_of(table_of(with_formula(b"<v>0</v>")))
    with pytest.raises(ReadError, match=r"line 2: column 2 holds '=A2\*2'.*compute and save"):
        table_of(with_formula(b"<v/>"))
    with pytest.raises(ReadError, match="line 3: column 1 holds '#DIV/0!'"):
        table_of(workbook(a=[["x"], [1], ["#DIV/0!"]]))


def test_limits(monkeypatch):
    data = workbook(a=[[1, 2]] * 10)
    with pytest.raises(UnusableWorkbook, match="row number overflow"):
        table_of(edited(data, SHEET, lambda xml: xml.replace(b'<row r="10"', b'<row r="9999999999"')))
    with pytest.raises(UnusableWorkbook, match=r"limit exceeded|spread too widely"):
        table_of(edited(data, SHEET, lambda xml: xml.replace(b'r="B10"', b'r="XFD1048576"')))
    for name in ("MAX_SHEET_CELLS", "MAX_BYTES"):
        monkeypatch.setattr(limits, name, 19)
        with pytest.raises(UnusableWorkbook, match=r"the limit of .*19"):
            table_of(data)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "not a usable workbook"),
        (workbook(a=[[1]])[:900], "not a usable workbook"),
        (workbook(a=[[1]]).replace(b"[Content_Types]", b"[Content_Other]"), "is no workbook"),
    ],
    ids=["xls", "cut short", "zip"],
)
def test_other_files(tmp_path, content, message):
    (tmp_path / "w").write_bytes(content)
    assert message in refusal({"data": {"c": {"file": "w"}}, "variables": {}}, tmp_path)


def strict(data):
    usual, names = b"http://schemas.openxmlformats.org/", (b"spreadsheetml", b"officeDocument")
    for member in zipfile.ZipFile(io.BytesIO(data)).namelist():
        for name in names:
            old, new = usual + name + b"/2006/", b"http://purl.oclc.org/ooxml/" + name + b"/"
            data = edited(data, member, lambda xml, old=old, new=new: xml.replace(old, new))
    return data


def xls(**sheets):
    book, stream = xlwt.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        sheet.visibility = int(title == "hidden")
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell)
    book.save(stream)
    return stream.getvalue()


def ods(**sheets):
    book, stream = opendocument.OpenDocumentSpreadsheet(), io.BytesIO()
    hidden = style.Style(name="hidden", family="table")
    hidden.addElement(style.TableProperties(display="false"))
    book.automaticstyles.addElement(hidden)
    for title, rows in sheets.items():
        sheet = table.Table(name=title, stylename=hidden) if title == "hidden" else table.Table(name=title)
        book.spreadsheet.addElement(sheet)
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for value in row:
                kind = (
                    {"valuetype": "string"}
                    if isinstance(value, str)
                    else {"valuetype": "float", "value": value}
                )
                line.addElement(cell := table.TableCell(**kind if value is not None else {}))
                cell.addElement(text.P(text="" if value is None else str(value)))
    book.save(stream)
    return stream.getvalue()


WRITERS = {"xlsx": workbook, "strict": lambda **sheets: strict(workbook(**sheets)), "xls": xls, "ods": ods}
ARCS = [["From", "To", "Cost", "Cap"], *([k, k + 1, k / 8, None if k % 2 else k] for k in range(1, 7))]


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_with_numeric_keys_and_empty_cells(kind):
    data = WRITERS[kind](hidden=[[1]], Empty=[], Cover=[["Our network"]], Arcs=ARCS)
    found = table_of(data, labelling=["From", "To"], missing={"Cap": 9.0})
    assert found.keys == [list("123456"), list("234567")] and found.filled == 3
    assert found.numbers.tolist() == [[k / 8, 9 if k % 2 else k] for k in range(1, 7)]
    assert ("#DIV/0! counts as empty" in warnings_of(found)) == (kind in ("xls", "ods"))
    with pytest.raises(ReadError, match=r"sheet 'Arcs', line 2: column 4 is empty.*\"missing\""):
        table_of(data)


@pytest.mark.parametrize("kind", ["xlsx", "strict"])
@pytest.mark.parametrize("cell", ["#N/A", "=A2*2"])
@pytest.mark.parametrize("rows", [[[1, 2], [3, 4], [5]], [[1, 2], [3, 4], []]])
def test_an_error_or_an_unsaved_formula_is_not_an_empty_cell(monkeypatch, kind, cell, rows):
    monkeypatch.setattr(formulas, "CHUNK_BYTES", 50)
    data = WRITERS[kind](a=[["x", "y"], *rows[:-1], [*rows[-1], cell]])
    with pytest.raises(ReadError, match=f"line 4: column . holds '{re.escape(cell)}'"):
        table_of(data, missing=0.0)


def test_a_first_sheet_of_formulas_is_never_passed_over_in_silence():
    data = workbook(Net=[["Item", "Price"], ["Bolt", "=List!A1*0.9"]], List=[[10]])
    with pytest.raises(ReadError, match=r"'Net', line 2: '=List!A1\*0.9' has no value.*can pick 'List'"):
        table_of(workbook(Net=[["Item", "Price"], ["Bolt", "=List!A1*0.9"]], List=[["no numbers"]]))
    assert "'Net' is passed over, though it has formulas" in warnings_of(table_of(data))
    saved = edited(data, SHEET, lambda xml: re.sub(b"<v ?/>|<v></v>", b"<v>9</v>", xml))
    assert table_of(saved).numbers.tolist() == [[9]]


@pytest.mark.parametrize(("cell", "value"), [("=TODAY()", b""), ("#REF!", b""), ("=SUM(Data!A:A)", b"3")])
def test_a_cover_with_a_formula_is_passed_over_with_a_warning(cell, value):
    data = workbook(Cover=[["The plan"], ["In short", cell]], Data=[[1], [2]])
    table = table_of(edited(data, SHEET, lambda xml: re.sub(b"<v ?/>|<v></v>", b"<v>%b</v>" % value, xml)))
    assert table.numbers.tolist() == [[1], [2]] and "'Cover' is passed over" in warnings_of(table)


def test_a_frozen_program_reads_in_its_own_process(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.delattr("subprocess.Popen")
    assert table_of(workbook(a=[[1, 2]])).numbers.tolist() == [[1, 2]]


def test_the_clock_can_stop_a_workbook_that_never_opens(monkeypatch, tmp_path):
    class Clock:
        def tick(self):
            raise TimeoutError

    (tmp_path / "stuck.py").write_text("import threading; threading.Event().wait()")
    monkeypatch.setattr(calamine_worker, "__file__", str(tmp_path / "stuck.py"))
    token = progress.CLOCK.set(Clock())
    try:
        with pytest.raises(TimeoutError):
            table_of(workbook(a=[[1]]))
    finally:
        progress.CLOCK.reset(token)


def test_the_death_of_the_worker_is_a_message(monkeypatch, tmp_path):
    (tmp_path / "dying.py").write_text("import os; os._exit(134)")
    monkeypatch.setattr(calamine_worker, "__file__", str(tmp_path / "dying.py"))
    with pytest.raises(UnusableWorkbook, match="it is damaged"):
        table_of(workbook(a=[[1]]))
