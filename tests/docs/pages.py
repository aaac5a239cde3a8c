"""Run the examples of a page of the manual, and compare what they print with what it shows.

A fenced block is treated according to its first line:

    ```json title="plan.json"    is saved under that name; a file of sample_models/ must equal it instead
    ```console                   has commands after "$ ", each followed by what a terminal shows
    ```sh                        must succeed
    ```python                    is run after the page's commands, and after its earlier Python blocks
    ```text                      directly under a Python block is what that block prints

In an output, a line "..." stands for any number of lines.
"""

import json
import math
import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from typing import NamedTuple

from tests.paths import ROOT

DOCS = ROOT / "docs"
FENCE = re.compile(r'^```(\w*)(?: title="(.*?)")?\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?', re.M | re.S)
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)")
# "0.02 s", the line of a solution file, and the last column of the log.
TIMES = re.compile(r"[\d.e-]+(?= s\b)|(?<=^seconds) +\S+|(?<=[\d-]) +\d+\.\d{3}$")
# Where a residual is worst depends on the processor, if it is only rounding.
WORST_ROUNDING = re.compile(r"(?:(?<=e-1\d)|(?<=0\.00e\+00)) at (?:row|variable) \S+")
EXIT_CODES = {"error": 2, "infeasible": 3, "unbounded": 4}  # of a command whose output has this word
PYTHON = """
import contextlib, io, json, sys
names, printed = {}, []
for code in json.load(sys.stdin):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        exec(code, names)
    printed.append(text.getvalue())
print(json.dumps(printed))
"""


class Block(NamedTuple):
    language: str
    title: str
    text: str
    output: str


def page(name):
    return (DOCS / f"{name}.md").read_text(encoding="utf-8")


def blocks(name, language=None):
    found = [Block(*groups) for groups in FENCE.findall(page(name))]
    return [block for block in found if language in (None, block.language)]


def table_rows(name):
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in page(name).splitlines()]


def run_page(name, folder):
    """Yield each example of the page, with the output that the page shows and the real one."""
    for block in blocks(name):
        if block.title.startswith("sample_models/"):
            assert block.text == (ROOT / block.title).read_text(encoding="utf-8"), block.title
        elif block.title:
            (folder / block.title).write_text(block.text, encoding="utf-8")
        elif block.language == "sh":
            code, screen = in_terminal(block.text, folder)
            assert code == 0 and not re.search(r"^null\b|warning", screen, re.M), block.text + screen
        elif block.language == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block.text, re.M):
                code, screen = in_terminal(command, folder)
                expected = next((EXIT_CODES[word] for word in EXIT_CODES if word in screen), 0)
                assert code == expected, f"{command}\n{screen}"
                yield command, shown, screen
    if programs := blocks(name, "python"):
        # In a process of their own, since some register pasa with another library.
        ran = subprocess.run(
            [sys.executable, "-c", PYTHON],
            input=json.dumps([block.text for block in programs]),
            cwd=folder,
            env=os.environ | {"MPLBACKEND": "agg"},
            capture_output=True,
            text=True,
        )
        assert ran.returncode == 0, ran.stderr
        for block, printed in zip(programs, json.loads(ran.stdout.splitlines()[-1]), strict=True):
            yield block.text, block.output, printed


def in_terminal(command, folder):
    """The exit code and the screen. A dumb terminal has 80 columns, and gets no progress bars."""
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        ["bash", "-e", "-o", "pipefail", "-c", command],
        cwd=folder,
        env=os.environ | {"TERM": "dumb", "NO_COLOR": "1", "COLUMNS": "80"},
        stdin=subprocess.DEVNULL,
        stdout=theirs,
        stderr=theirs,
    ) as process:
        os.close(theirs)
        screen = b""
        with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
            while chunk := terminal.read(4096):
                screen += chunk
    return process.returncode, re.sub(r"\x1b\[[\d;]*m|\r", "", screen.decode())


def agree(shown, real):
    """Whether the outputs are the same, apart from times, rounding and the width of columns."""
    # A line such as "projecting ..." is printed only when a step is slow.
    real_lines = [line for line in real.splitlines() if line.strip() and not line.endswith(" ...")]
    reached = {0}  # the numbers of real lines that the shown ones so far can stand for
    for line in filter(str.strip, shown.splitlines()):
        if line.strip() == "...":
            reached = set(range(min(reached), len(real_lines) + 1))
        else:
            reached = {i + 1 for i in reached if i < len(real_lines) and _same_line(line, real_lines[i])}
        if not reached:
            return False
    return len(real_lines) in reached


def _same_line(*lines):
    first, second = (NUMBER.split(WORST_ROUNDING.sub("", TIMES.sub("", line.rstrip()))) for line in lines)
    if [text.split() for text in first[::2]] != [text.split() for text in second[::2]]:
        return False
    numbers = zip(first[1::2], second[1::2], strict=True)
    return all(math.isclose(float(a), float(b), rel_tol=1e-6, abs_tol=1e-9) for a, b in numbers)
