"""The manual's page on Python functions names all that they take and return."""

import re

import numpy as np

import solver
from solver.options import METHODS
from tests.paths import ROOT


def first_cells(page):
    rows = [line for line in (ROOT / "docs" / page).read_text("utf-8").splitlines() if line.startswith("| ")]
    return {name for row in rows for name in re.findall(r"`([\w-]+)`", row.split("|")[1])}


def test_each_field_of_the_result_has_a_row():
    assert first_cells("scipy.md") >= set(solver.minimize(np.square, [1.0]))


def test_each_method_is_among_the_choices():
    page = (ROOT / "docs" / "choosing.md").read_text("utf-8")
    assert [method for method in METHODS if f"`{method}`" not in page] == []
