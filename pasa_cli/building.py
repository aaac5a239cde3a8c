"""Progress and the time limit, for a model whose expressions take long to build."""

from contextlib import AbstractContextManager

import click

from io_formats.source import display_name
from pasa_cli import exit_codes, messages
from solver.autodiff.progress import building


def watched_building(path: str, time_limit: float | None, quiet: bool) -> AbstractContextManager[None]:
    """The limit is looked at once a second, so a model that is built sooner always reaches its solve."""

    def heartbeat(seconds: float) -> None:
        if time_limit is not None and seconds > time_limit:
            cause = f"the time limit of {time_limit:g} s passed while the model was being built"
            messages.error(f"{display_name(path)}: {cause}")
            raise click.exceptions.Exit(exit_codes.OF_STATUS["time_limit"])
        messages.say((f"building the model, {seconds:.0f} s", "dim"), shown=not quiet)

    return building(heartbeat)
