"""The celltrack command. Each command imports its work only when it runs, so help is quick."""

import sys
from functools import cache
from typing import Annotated

import typer

from napari_celltrack.cli import files, many, measure, score, simulate, track, view
from napari_celltrack.model.messages import CelltrackError, heard

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(track.track)
app.command()(files.convert)
app.command()(files.info)
app.command()(score.score)
app.command()(measure.measure)
app.command()(view.view)
app.command()(view.demo)
app.command()(simulate.simulate)
app.command()(many.watch)
app.command()(many.batch)
app.command("settings")(track.write_settings)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("napari-celltrack"))
        raise typer.Exit


@app.callback()
def celltrack(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    """Outlines, tracks and family trees from time-lapse movies of living cells."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends it with one message."""
    try:
        with heard(cache(lambda sentence: print(f"Note: {sentence}", file=sys.stderr))):
            app(arguments, prog_name="celltrack")
    except CelltrackError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
    except MemoryError:
        sys.exit("Error: The memory ran out. Close other programs, or take fewer --frames.")
