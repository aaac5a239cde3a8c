"""What a build needs is declared. An editable checkout works without it, and a wheel would not."""

import tomllib

from tests.paths import ROOT

PACKAGES = ("pasa_cli", "io_formats", "solver")
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]


def files(pattern):
    return [path.relative_to(ROOT) for package in PACKAGES for path in (ROOT / package).rglob(pattern)]


def test_each_cython_module_is_found_by_the_build():
    (declared,) = SETUP["ext-modules"]
    found = [path.relative_to(ROOT) for pattern in declared["sources"] for path in ROOT.glob(pattern)]
    assert sorted(found) == sorted(files("*.pyx"))


def test_each_file_of_a_package_is_shipped():
    made = (".so", ".pyc", ".c")
    for path in files("*.*"):
        if path.suffix not in made and not path.name.startswith("."):
            assert (ROOT / path.parent / "__init__.py").exists(), path
            assert any(path.match(pattern) for pattern in ("*.py", *SETUP["package-data"]["*"])), path
