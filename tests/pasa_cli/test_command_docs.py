"""The manual's examples run, and its tables say what the commands say."""

import re
import shutil

import click
import pytest

from io_formats.solutions.reading import read_solution
from pasa_cli import commands, exit_codes
from tests.pasa_cli.cli_models import put, text_tables, tiny
from tests.paths import ROOT

DOCS = ROOT / "docs"


def page(name):
    return (DOCS / f"{name}.md").read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page(name), re.MULTILINE | re.DOTALL)


def table_rows(name):
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in page(name).splitlines()]


def flags_of(name):
    """Each option of a command as a row of the manual."""
    for flag in commands.pasa.get_command(None, name).params:
        if isinstance(flag, click.Option):
            spelling = ", ".join(flag.opts) + ("" if flag.is_flag else f" {flag.metavar}")
            default = flag.default if flag.show_default and flag.default is not None else ""
            yield [spelling, ",".join(default) if flag.multiple else str(default), flag.help]


@pytest.mark.parametrize(
    "example",
    [
        *blocks("commands", "sh"),
        *blocks("batch", "sh"),
        *blocks("next-questions", "sh"),
        *blocks("parameters", "sh"),
    ],
    ids=lambda text: text[:40],
)
def test_examples_run(shell, samples, tmp_path, example):
    if "jq" in example and not shutil.which("jq"):
        pytest.skip("jq is not installed")
    shutil.copytree(samples, tmp_path / "sample_models")
    ran = shell(example + ("complete -p pasa" if "COMPLETE" in example else ""))
    assert ran.code == 0 and ran.out.strip(), ran.err
    assert "null" not in ran.out


@pytest.mark.parametrize(
    ("name", "pages"),
    [
        ("solve", ["commands"]),
        ("sweep", ["commands", "parameters"]),
        *((n, ["commands", "batch"]) for n in ("batch", "bench")),
    ],
)
def test_the_tables_of_options_are_in_step(name, pages):
    rows = [row for one in pages for row in table_rows(one)]
    assert [flag for flag in flags_of(name) if flag not in rows] == []


def test_the_exit_codes_are_in_step():
    listed = {row[0]: int(row[1]) for row in table_rows("solutions") if len(row) == 3 and row[1].isdigit()}
    assert listed == exit_codes.OF_STATUS


def test_the_sample_solutions_have_the_real_layout(pasa):
    (as_json,), (as_text,) = blocks("solutions", "json"), blocks("solutions", "text")
    assert read_solution(put("a", as_json)) == read_solution(put("b", as_text))
    assert pasa("check", put("m", tiny()), "a").code == 0
    assert [key[0] for key in text_tables(as_text)] == [key[0] for key in text_tables(pasa("solve", "m").out)]


@pytest.mark.parametrize("name", commands.COMMANDS)
def test_help_shows_an_example(pasa, name):
    ran = pasa(name, "--help")
    assert ran.code == 0 and re.search(rf"Examples?:\n +pasa {name} ", ran.out)


def test_completion_knows_commands_and_methods(shell):
    def complete(words):
        return shell(
            f"COMP_WORDS='{words}' COMP_CWORD={words.count(' ')} _PASA_COMPLETE=bash_complete pasa"
        ).out

    assert complete("pasa b").split() == ["plain,batch", "plain,bench"]
    assert complete("pasa solve --method npasa-").split() == ["plain,npasa-cg", "plain,npasa-scaled"]


def test_each_link_leads_somewhere():
    for source in [*DOCS.glob("*.md"), DOCS.parent / "README.md"]:
        prose = re.sub(r"(?s)```.*?```", "", source.read_text(encoding="utf-8"))
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)", prose):
            target = source.parent / file if file else source
            assert target.exists(), f"{source.name}: {file}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
                assert anchor in anchors, f"{source.name}: {file}#{anchor}"
