"""The manual's examples print what it shows, and its links lead somewhere."""

import json
import re
import shutil
import tomllib

import pytest

from tests.docs.pages import DOCS, FENCE, agree, blocks, page, run_page
from tests.paths import ROOT

PAGES = sorted(path.relative_to(DOCS).with_suffix("").as_posix() for path in DOCS.rglob("*.md"))
# The commands of install.md would change the environment.
WITH_EXAMPLES = [
    name
    for name in PAGES
    if name != "install" and any(block.language in ("console", "sh", "python") for block in blocks(name))
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_print_what_the_page_shows(samples, tmp_path, name):
    if "| jq" in page(name) and not shutil.which("jq"):
        pytest.skip("jq is not installed")
    shutil.copytree(samples, tmp_path / "sample_models")
    for example, shown, real in run_page(name, tmp_path):
        assert agree(shown, real), f"docs/{name}.md is out of date:\n{example}\nnow prints\n{real}"
    for picture in re.findall(r"!\[.*?\]\((.*?)\)", page(name)):
        assert (tmp_path / picture).exists(), f"no example draws {picture}"


@pytest.mark.parametrize("name", [name for name in PAGES if name.startswith(("tutorial", "gallery/"))])
def test_each_decimal_in_the_prose_comes_from_an_example(name):
    examples = "".join(block.text + block.output for block in blocks(name))
    numbers = [float(number) for number in re.findall(r"\d+\.\d+", examples)]
    for stated, decimals in re.findall(r"(\d+\.(\d+))", FENCE.sub("", page(name))):
        assert stated in {f"{number:.{len(decimals)}f}" for number in numbers}


@pytest.mark.parametrize(
    ("shown", "real", "same"),
    [
        ("objective  2.5\ngap 1e-16", "objective 2.50000001\n\ngap 0", True),
        ("1 value of f, 0.02 s\n1.1 dual 1.000  0.001", "1 value of f, 3 s\n1.1 dual 1.000  2.500", True),
        ("gap 2e-16 at row a", "gap 0.00e+00", True),
        ("gap 2e-03 at row a", "gap 2e-03 at row b", False),
        ("a\n...\nd\n...", "a\nb\nc\nd", True),
        ("objective 2.5", "objective 2.501", False),
        ("x 1 lower", "x 1 upper", False),
        ("a", "a\nb", False),
        ("", "a", False),
        ("b\n...\na", "a\nb", False),
    ],
)
def test_only_times_and_rounding_may_differ(shown, real, same):
    assert agree(shown, real) is same


def test_each_link_leads_somewhere():
    for source in [*DOCS.rglob("*.md"), ROOT / "README.md"]:
        prose = re.sub(r"(?s)```.*?```", "", source.read_text(encoding="utf-8"))
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)", prose):
            target = source.parent / file if file else source
            assert target.exists(), f"{source.name}: {file}"
            # The site has only what is in docs/.
            assert source.parent == ROOT or target.resolve().is_relative_to(DOCS.resolve()), file
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
                assert anchor in anchors, f"{source.name}: {file}#{anchor}"


def test_the_site_lists_each_page_once():
    navigation = tomllib.loads((DOCS / "zensical.toml").read_text(encoding="utf-8"))["project"]["nav"]
    assert sorted(re.findall(r'"([^"]+)\.md"', json.dumps(navigation))) == PAGES


def test_each_sample_is_used(samples):
    text = "".join(map(page, PAGES)) + "".join(path.read_text("utf-8") for path in samples.glob("*.json"))
    assert [path.name for path in samples.iterdir() if path.name not in text] == []
