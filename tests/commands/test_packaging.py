"""What a build needs is declared. An editable checkout works without it, and a wheel would not."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGES = ("pasa_cli", "io_formats", "solver")
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]


def files(pattern):
    return [path.relative_to(ROOT) for package in PACKAGES for path in (ROOT / package).rglob(pattern)]


def test_each_cython_module_is_built_under_its_own_name():
    declared = [(module["name"], module["sources"]) for module in SETUP["ext-modules"]]
    present = [(".".join(path.with_suffix("").parts), [path.as_posix()]) for path in files("*.pyx")]
    assert sorted(declared) == sorted(present)


def test_each_file_of_a_package_is_shipped():
    made = (".so", ".pyc", ".c")
    for path in files("*.*"):
        if path.suffix not in made and not path.name.startswith("."):
            assert (ROOT / path.parent / "__init__.py").exists(), path
            assert any(path.match(pattern) for pattern in ("*.py", *SETUP["package-data"]["*"])), path
