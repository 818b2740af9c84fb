"""The celltrack command. Each command imports its work only when it runs, so help is quick."""

import logging
import sys
from typing import Annotated

import typer

from napari_celltrack.cli import files, measure, simulate, track, view
from napari_celltrack.model.messages import CelltrackError, log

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
app.command()(measure.measure)
app.command()(view.view)
app.command()(view.demo)
app.command()(simulate.simulate)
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


class _ToStderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time, since the progress bar swaps it to keep lines above itself.
        print(f"Note: {record.getMessage()}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends it with one message."""
    handler = _ToStderr()
    log.addHandler(handler)
    try:
        app(arguments, prog_name="celltrack")
    except CelltrackError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
    finally:
        log.removeHandler(handler)
