"""The AMPL protocol, by which Pyomo, JuMP and AMPL run a solver: `pasa STUB -AMPL [key=value ...]`."""

import os
import re
from collections import deque
from collections.abc import Iterator
from contextlib import closing, nullcontext, suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from io_formats import ReadError
from io_formats.nl import NlFile, read_nl_file
from io_formats.output import STANDARD_OUTPUT, check_output, write_text
from io_formats.solutions.ampl import ampl_solution
from io_formats.source import read_bytes
from pasa_cli import __version__, interrupts, messages
from pasa_cli.exit_codes import REFUSED
from pasa_cli.log import CommandLog
from solver import Result, Start, solve
from solver.options import OPTIONS, Option
from solver.result import UnsuitableMethod, UnsuitableOption

VARIABLE = "pasa_options"
KEYWORDS = {
    option.name: option
    for option in (
        *OPTIONS,
        Option("relax", bool, False, "Treat integer variables as continuous."),
        Option("quiet", bool, False, "No log; warnings and errors still show."),
    )
}
TRUTHS = {
    **dict.fromkeys(("1", "true", "yes", "on"), True),
    **dict.fromkeys(("0", "false", "no", "off"), False),
}
WORD = re.compile(r"""=|"[^"]*"|'[^']*'|[^\s=]+""")


class Refusal(Exception):
    """The call cannot be answered with a .sol file. Its text is the whole message."""


def run(arguments: list[str]) -> int:
    """The exit code is 0 whenever a .sol file is written, as clients take any other for a crash."""
    if arguments == ["-="]:
        write_text(STANDARD_OUTPUT, map(_describe, KEYWORDS.values()))
        return 0
    words, target = [word for word in arguments if word != "-AMPL"], None
    if words and words[0].startswith("-o"):  # CasADi's plugin calls `pasa -oFILE MODEL.nl`
        target = words.pop(0).removeprefix("-o")
    try:
        if not words:
            raise Refusal("the model is missing: pasa STUB -AMPL [key=value ...]")
        _answer(words[0], target, _settings(os.environ.get(VARIABLE, ""), " ".join(words[1:])))
    except (Refusal, UnsuitableMethod, UnsuitableOption) as error:
        messages.error(str(error))
        return REFUSED
    return 0


def _answer(stub: str, named: str | None, options: dict[str, Any]) -> None:
    relax, quiet = options.pop("relax", False), options.pop("quiet", False)
    stub = stub.removesuffix(".nl")
    source, target = f"{stub}.nl", f"{stub}.sol" if named is None else named
    try:
        model = read_nl_file(read_bytes(source), source, Path(source), relax=relax)
    except ReadError as error:
        raise Refusal(str(error).replace(" --relax", " relax=1")) from None
    check_output(target, [source])
    log = None if quiet else CommandLog(model.problem, options)
    result = _solve(model, options, log)
    with interrupts.finishing():
        signature = f"pasa {__version__}"
        write_text(
            target, ampl_solution(model.problem, model.header, result, signature, suffixes=named is None)
        )
        if log:
            log.conclude(result)


def _solve(model: NlFile, options: dict[str, Any], log: CommandLog | None) -> Result:
    """Values alone are a starting point, which any model has. With duals they are a warm start."""
    problem, _, row_duals, bound_duals = model
    start = None if row_duals is None and bound_duals is None else Start(problem.x0, row_duals, bound_duals)
    with closing(log) if log else nullcontext():
        return solve(problem, start=start, observer=log, **options)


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
