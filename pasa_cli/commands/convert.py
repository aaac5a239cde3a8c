"""`pasa convert`: write a model in another format."""

import click

from io_formats.output import STANDARD_OUTPUT, check_output, write_text
from io_formats.writing import FORMATS, format_model, format_of
from pasa_cli import flags, inputs
from pasa_cli.settings import Values, files_of


@click.command("convert", short_help="Write a model in another format.")
@click.argument("model", type=flags.PATH, metavar="IN")
@click.argument("output", type=flags.PATH, metavar="OUT")
@click.option("--to", type=click.Choice(FORMATS), help="The format, whatever OUT's suffix.")
@flags.set_values
@flags.relax
def command(model: str, output: str, to: str | None, values: Values, relax: bool) -> int:
    """Write the model IN in the format of OUT's suffix: .mps, .qps, .lp or .json, and then perhaps .gz, .bz2
    or .xz. Either may be - for a standard stream.

    The numbers read back exactly. What the format cannot hold is refused or warned of.

    \b
    Examples:
      pasa convert portfolio.qps portfolio.json
      pasa convert diet.mps - --to lp
    """
    if output == STANDARD_OUTPUT and to is None:
        raise click.UsageError("standard output has no suffix, so give the format with --to")
    format = to or format_of(output)
    check_output(output, [*inputs.files_at_risk([model], output), *files_of(values)])
    write_text(output, [format_model(inputs.load_model(model, relax=relax, values=values), format)])
    return 0
