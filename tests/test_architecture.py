"""The map in docs/architecture.md names what is in the tree, and leaves out no folder of the solver."""

import re

from tests.paths import ROOT

PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
FOLDERS = dict(re.findall(r"^\| `([\w/]+)/` \| (.*) \|$", PAGE, re.MULTILINE))


def test_each_folder_holds_the_modules_that_its_row_names():
    for folder, text in FOLDERS.items():
        modules = {path.name.partition(".")[0] for path in (ROOT / folder).iterdir()}
        assert set(re.findall(r"`(\w+)`", text)) <= modules, folder


def test_each_package_of_the_solver_has_a_row():
    packages = {f"solver/{path.parent.name}" for path in ROOT.glob("solver/*/__init__.py")}
    assert packages and packages <= set(FOLDERS)
