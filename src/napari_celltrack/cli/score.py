"""``celltrack score``."""

from pathlib import Path
from typing import Annotated

import typer

from napari_celltrack.cli.terminal import AsJson, Overwrite, print_figures


def score(
    result: Annotated[Path, typer.Argument(help="A project, or tracks in any format.")],
    truth: Annotated[Path, typer.Argument(help="The true tracks, or a corrected copy.")],
    radius: Annotated[
        float | None,
        typer.Option(
            help="How far a cell may be from its true place, in the units of y and x. "
            "By default, a cell's radius.",
            metavar="R",
        ),
    ] = None,
    z_scale: Annotated[
        float | None,
        typer.Option(help="The length of a step in z, in those units. By default, as calibrated."),
    ] = None,
    errors: Annotated[
        Path | None,
        typer.Option(help="Write the kind and the place of each error here.", metavar="FILE.csv"),
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Compare tracks with the truth, and sort their errors into seven kinds."""
    from napari_celltrack.api.scoring import compare
    from napari_celltrack.io.tables.write import write_csv
    from napari_celltrack.measure.errors import SEVEN

    figures, listed = compare(result, truth, radius, z_scale)
    if errors is not None:
        write_csv(listed, errors, overwrite=overwrite)
    counts = {code: int((listed["error"] == code).sum()) for code in SEVEN}
    named = {f"{code} {SEVEN[code]}": count for code, count in counts.items()}
    print_figures(figures | ({"errors": counts} if as_json else named), as_json=as_json)
