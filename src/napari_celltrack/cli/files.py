"""``celltrack convert`` and ``celltrack info``."""

from pathlib import Path
from typing import Annotated

import typer

from napari_celltrack.cli.terminal import AsJson, Axes, Overwrite, print_figures, progress_bar
from napari_celltrack.model.messages import CelltrackError


def convert(
    source: Annotated[Path, typer.Argument(help="A project, or tracks from another tool.")],
    out: Annotated[Path, typer.Argument(help="Its extension picks the format.")],
    to: Annotated[
        str | None,
        typer.Option(
            help="The format, whatever OUT is called.",
            metavar="csv|ctc|geff|trackmate|tiff|ome-zarr",
        ),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            help="Which column of a table holds what, as in --column t=Slice. May be repeated.",
            metavar="OURS=THEIRS",
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write tracks in another format."""
    from napari_celltrack.io.results import open_result, save_result

    if not all("=" in pair for pair in column or []):
        raise CelltrackError("A column needs two names. Write it as --column t=Slice.")
    columns = {ours: theirs for ours, _, theirs in (pair.partition("=") for pair in column or [])}
    with open_result(source, columns=columns or None) as project, progress_bar() as progress:
        save_result(project, out, to=to, overwrite=overwrite, progress=progress)
    print(f"Wrote {out}")


def info(
    file: Annotated[Path, typer.Argument(help="A movie, a project or a file of tracks.")],
    axes: Axes = None,
    as_json: AsJson = False,
) -> None:
    """Say what a file holds, as Celltrack reads it."""
    from napari_celltrack.io.describe import describe

    figures = describe(file, axes=axes)
    if not as_json:
        figures.pop("report", None)  # the notices have said it
    print_figures(figures, as_json=as_json)
