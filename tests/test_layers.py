"""import-linter reads Python only, so its contracts are applied to the Cython files here."""

import re
import tomllib

import pytest

from tests.paths import ROOT

LINTER = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["importlinter"]
SOURCES = [
    path
    for package in LINTER["root_packages"]
    for pattern in ("*.pyx", "*.pxd")
    for path in (ROOT / package).rglob(pattern)
]


def layer_of(module, contract):
    """The depth and the name of the layer that holds the module, or None."""
    prefix = "".join(f"{container}." for container in contract.get("containers", []))
    for depth, siblings in enumerate(contract["layers"]):
        for name in siblings.split(" | "):
            if f"{module}.".startswith(f"{prefix}{name}."):
                return depth, name
    return None


@pytest.mark.parametrize("contract", LINTER["contracts"], ids=lambda contract: contract["name"])
def test_cython_files_import_downwards(contract):
    assert SOURCES
    for path in SOURCES:
        own = layer_of(".".join(path.relative_to(ROOT).with_suffix("").parts), contract)
        for module in re.findall(r"^\s*(?:from|c?import) ([\w.]+)", path.read_text(encoding="utf-8"), re.M):
            other = layer_of(module, contract)
            assert None in (own, other) or own == other or own[0] < other[0], f"{path} imports {module}"
