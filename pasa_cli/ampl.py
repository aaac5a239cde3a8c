"""The AMPL protocol, by which Pyomo, JuMP and AMPL run a solver: `pasa STUB -AMPL [key=value ...]`.

A person may also call it without `-AMPL`, and say by `-s` or `wantsol` what is written and printed.
"""

import os
import re
from collections import deque
from collections.abc import Iterator
from contextlib import closing, nullcontext, suppress
from difflib import get_close_matches
from enum import IntFlag
from pathlib import Path
from typing import Any

from io_formats import ReadError
from io_formats.escapes import printable
from io_formats.nl import read_nl_file
from io_formats.output import STANDARD_OUTPUT, check_output, write_text
from io_formats.solutions.ampl import ampl_message, ampl_solution
from io_formats.source import read_bytes
from pasa_cli import __version__, interrupts, messages
from pasa_cli.exit_codes import REFUSED
from pasa_cli.log import CommandLog
from solver import Problem, Result, solve
from solver.options import OPTIONS, Option
from solver.result import UnsuitableMethod, UnsuitableOption

VARIABLE = "pasa_options"
SIGNATURE = f"pasa {__version__}"
KEYWORDS = {
    option.name: option
    for option in (
        *OPTIONS,
        Option("relax", bool, False, "Treat integer variables as continuous."),
        Option("quiet", bool, False, "No log; warnings and errors still show."),
        Option("objno", int, None, "The objective to use, counted from 1, or 0 for none. Default 1."),
        Option(
            "wantsol",
            int,
            None,
            "Without -AMPL, a sum: 1 writes the .sol file, 2 prints x, 4 the duals, 8 hides the message.",
        ),
    )
}
TRUTHS = {
    **dict.fromkeys(("1", "true", "yes", "on"), True),
    **dict.fromkeys(("0", "false", "no", "off"), False),
}
WORD = re.compile(r"""=|"[^"]*"|'[^']*'|[^\s=]+""")


class Want(IntFlag):
    """The bits of `wantsol`."""

    FILE = 1
    VALUES = 2
    DUALS = 4
    NO_MESSAGE = 8


class Refusal(Exception):
    """The call cannot be answered with a .sol file. Its text is the whole message."""


def run(arguments: list[str]) -> int:
    """The exit code is 0 whatever the status of the solve, as clients take any other for a crash."""
    if arguments == ["-="]:
        write_text(STANDARD_OUTPUT, map(_describe, KEYWORDS.values()))
        return 0
    words, target = [word for word in arguments if word not in ("-AMPL", "-s")], None
    if words and words[0].startswith("-o"):  # CasADi's plugin calls `pasa -oFILE MODEL.nl`
        target = words.pop(0).removeprefix("-o")
    try:
        if not words:
            raise Refusal("the model is missing: pasa STUB -AMPL [key=value ...]")
        options = _settings(os.environ.get(VARIABLE, ""), " ".join(words[1:]))
        want = _wanted(options.pop("wantsol", 0)) | (Want.FILE if "-s" in arguments else 0)
        is_client = "-AMPL" in arguments or target is not None
        _answer(words[0], target, Want.FILE | Want.NO_MESSAGE if is_client else want, options)
    except (Refusal, UnsuitableMethod, UnsuitableOption) as error:
        messages.error(str(error))
        return REFUSED
    return 0


def _wanted(wantsol: int) -> Want:
    if wantsol > sum(Want):
        raise Refusal(f"the option wantsol must be a sum of some of 1, 2, 4 and 8, not {wantsol}")
    return Want(wantsol)


def _answer(stub: str, named: str | None, want: Want, options: dict[str, Any]) -> None:
    relax, quiet, objno = options.pop("relax", False), options.pop("quiet", False), options.pop("objno", None)
    stub = stub.removesuffix(".nl")
    source, target = f"{stub}.nl", f"{stub}.sol" if named is None else named
    try:
        model = read_nl_file(read_bytes(source), source, Path(source), relax=relax, objno=objno)
    except ReadError as error:
        raise Refusal(str(error).replace(" --relax", " relax=1")) from None
    if Want.FILE in want:
        check_output(target, [source])
    log = None if quiet else CommandLog(model.problem, options)
    with closing(log) if log else nullcontext():
        result = solve(model.problem, start=model.start, observer=log, **options)
    with interrupts.finishing():
        if Want.FILE in want:
            write_text(target, ampl_solution(model, result, SIGNATURE, suffixes=named is None))
        if log:
            log.conclude(result)
        if lines := [f"{line}\n" for line in _printed(model.problem, result, want)]:
            write_text(STANDARD_OUTPUT, lines)


def _printed(problem: Problem, result: Result, want: Want) -> Iterator[str]:
    if Want.NO_MESSAGE not in want:
        yield from ampl_message(result, SIGNATURE)
    if Want.VALUES in want:
        yield from _table(["variable", *problem.variable_names], ["value", *result.x.tolist()])
    if Want.DUALS in want and problem.m:
        yield from _table(["constraint", *problem.row_names], ["dual value", *result.row_duals.tolist()])


def _table(names: list[str], values: list[Any]) -> Iterator[str]:
    names = list(map(printable, names))
    width = max(map(len, names))
    yield ""
    yield from (f"{name:{width}}  {value}" for name, value in zip(names, values, strict=True))


def _settings(*texts: str) -> dict[str, Any]:
    """The last setting of a key wins. Pyomo sends each both ways, so a repeat is no error."""
    return {option.name: _value(option, value) for text in texts for option, value in _assignments(text)}


def _assignments(text: str) -> Iterator[tuple[Option, str | None]]:
    """AMPL's forms are `key=value`, `key = value`, `key value`, and for a switch `key` alone."""
    words = deque(WORD.findall(text))
    while words:
        option = _option(words.popleft())
        if words and words[0] == "=":
            words.popleft()
        elif option.kind is bool and not (words and words[0].lower() in TRUTHS):
            words.appendleft("true")
        yield option, words.popleft().strip("\"'") if words else None


def _option(key: str) -> Option:
    if key not in KEYWORDS:
        meant = "".join(f"did you mean '{name}'? " for name in get_close_matches(key, KEYWORDS, n=1))
        raise Refusal(f"there is no option '{key}'; {meant}'pasa -=' lists the options")
    return KEYWORDS[key]


def _value(option: Option, text: str | None) -> Any:
    if text is None:
        raise Refusal(f"the option {option.name} needs a value, as in {option.name}={_placeholder(option)}")
    value: Any = text
    if option.kind is bool:
        value = TRUTHS.get(value.lower(), value)
    elif option.kind is not str:
        with suppress(ValueError):
            value = float(value)
            value = int(value) if option.kind is int and value.is_integer() else value
    if complaint := option.complaint(value):
        raise Refusal(f"the option {option.name} {complaint}")
    return value


def _placeholder(option: Option) -> str:
    return {str: "NAME", int: "N", float: "NUMBER", bool: "0/1"}[option.kind]


def _describe(option: Option) -> str:
    default = int(option.default) if option.kind is bool else option.default
    choices = f" One of {', '.join(option.choices)}." if option.choices else ""
    ending = "" if default is None else f" Default {default}."
    return f"{f'{option.name}={_placeholder(option)}':19}{option.help}{choices}{ending}\n"
