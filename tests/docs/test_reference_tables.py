"""The manual's tables list what the code has."""

import re

import click
import numpy as np
import pytest

import solver
from io_formats.json_model.library import ALIASES, FUNCTIONS
from io_formats.json_model.reader import KEYS
from io_formats.solutions.reading import read_solution
from pasa_cli import commands, exit_codes
from solver.options import METHODS
from tests.docs.pages import blocks, page, table_rows
from tests.pasa_cli.cli_models import put, text_tables, tiny


def flags_of(name):
    """Each option of a command as a row of the manual."""
    for flag in commands.pasa.get_command(None, name).params:
        if isinstance(flag, click.Option):
            spelling = ", ".join(flag.opts) + ("" if flag.is_flag else f" {flag.metavar}")
            default = flag.default if flag.show_default and flag.default is not None else ""
            yield [spelling, ",".join(default) if flag.multiple else str(default), flag.help]


def first_cells(name):
    return {word for row in table_rows(name) if row for word in re.findall(r"[\w-]+", row[0])}


@pytest.mark.parametrize(
    ("command", "own_page"),
    [("solve", "commands"), ("sweep", "parameters"), ("batch", "batch"), ("bench", "bench")],
)
def test_each_flag_has_its_row(command, own_page):
    rows = table_rows("commands") + table_rows(own_page)
    assert [flag for flag in flags_of(command) if flag not in rows] == []


def test_the_exit_codes_are_in_step():
    listed = {row[0]: int(row[1]) for row in table_rows("solutions") if len(row) == 3 and row[1].isdigit()}
    assert listed == exit_codes.OF_STATUS


def test_the_sample_solutions_have_the_real_layout(pasa):
    as_json, as_text = (blocks("solution-files", language)[0].text for language in ("json", "text"))
    assert read_solution(put("a", as_json)) == read_solution(put("b", as_text))
    assert pasa("check", put("m", tiny()), "a").code == 0
    assert [key[0] for key in text_tables(as_text)] == [key[0] for key in text_tables(pasa("solve", "m").out)]


def test_each_field_of_scipys_result_has_a_row():
    assert first_cells("scipy") >= set(solver.minimize(np.square, [1.0]))


def test_each_method_has_a_row():
    assert first_cells("choosing") >= set(METHODS) - {"auto"}


def test_each_key_and_function_of_json_models_is_listed():
    assert first_cells("json-models") >= {key.removeprefix("$") for key in KEYS}
    assert set(re.findall(r"\w+", page("expressions"))) >= FUNCTIONS.keys() - ALIASES.keys()
