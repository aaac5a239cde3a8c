"""The commands, one a module. Each module has a click `command` that returns the exit code."""

from importlib import import_module

import click

from pasa_cli import __version__, collector, deferred, messages
from pasa_cli.exit_codes import REFUSED

COMMANDS = ("solve", "sweep", "batch", "bench", "check", "info", "convert")


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"{__name__}.{cmd_name}").command if cmd_name in COMMANDS else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            from difflib import get_close_matches

            meant = get_close_matches(args[0], COMMANDS, n=1) or [f"solve {args[0]}"]
            ctx.fail(f"there is no command '{args[0]}'; did you mean 'pasa {meant[0]}'?")
        return super().resolve_command(ctx, args)


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, "-v", "--version", message="pasa %(version)s")
def pasa() -> None:
    """Minimize a smooth f(x) subject to bl <= Ax <= bu and lo <= x <= hi.

    Models are MPS, QPS, LP, JSON or .nl files, plain or compressed.

    \b
    Example:
      pasa solve portfolio.qps -o portfolio.sol
    """
    collector.resume()  # the command's module is imported by now, and runs next
    deferred.defer_numpy_tools()


def run(arguments: list[str]) -> int:
    try:
        return int(pasa.main(arguments, prog_name="pasa", standalone_mode=False))
    except click.Abort:
        raise KeyboardInterrupt from None
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.ClickException as error:
        messages.error(error.format_message())
        if isinstance(error, click.UsageError) and error.ctx:
            messages.say(f"Try '{error.ctx.command_path} --help'.")
    return REFUSED
