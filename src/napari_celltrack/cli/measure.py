"""``celltrack measure``."""

from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from napari_celltrack.cli.terminal import AsJson, Overwrite, print_figures, progress_bar
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.settings.measure import CalibrationSettings, Contacts, MeasureSettings, Tracks

_FIELDS = MeasureSettings.model_fields | CalibrationSettings.model_fields


def _option(setting: str, metavar: str) -> Any:
    return typer.Option(help=_FIELDS[setting].description, metavar=metavar)


def measure(
    result: Annotated[Path, typer.Argument(help="A project, or tracks from another tool.")],
    out: Annotated[
        Path, typer.Option(help="For the tables, figures and report.", metavar="FOLDER")
    ],
    pixel_size: Annotated[float | None, _option("pixel_size", "MICRONS")] = None,
    frame_interval: Annotated[str | None, _option("frame_interval", "TIME")] = None,
    voxel_depth: Annotated[float | None, _option("voxel_depth", "PIXELS")] = None,
    tracks: Annotated[str, _option("tracks", "|".join(get_args(Tracks)))] = "all",
    least_confidence: Annotated[float | None, _option("least_confidence", "P")] = None,
    population: Annotated[int | None, _option("population", "N")] = None,
    regions: Annotated[
        Path | None, typer.Option(help="A label image, or a Shapes layer saved as CSV.")
    ] = None,
    contacts: Annotated[str, _option("contacts", "|".join(get_args(Contacts)))] = "auto",
    contact_distance: Annotated[float | None, _option("contact_distance", "D")] = None,
    movie: Annotated[
        Path | None, typer.Option(help="The movie, if RESULT does not know where it is.")
    ] = None,
    figures: Annotated[str, typer.Option(help="Their format.", metavar="svg|pdf|png")] = "svg",
    colour_by: Annotated[
        str | None,
        typer.Option(
            help="What colours the trees and the video: track, family, generation, fate, "
            "population, confidence, speed, state, or a feature. By default the trees are "
            "coloured by family and the video by track."
        ),
    ] = None,
    theme: Annotated[str, typer.Option(help="The figures' paper.", metavar="light|dark")] = "light",
    video: Annotated[
        Path | None,
        typer.Option(help="Also write the movie with outlines and tails, as .mp4 or .gif."),
    ] = None,
    as_json: AsJson = False,
    overwrite: Overwrite = False,
) -> None:
    """Write tables of cells, tracks and frames, with plots, family trees and a report."""
    from napari_celltrack.api.result import load
    from napari_celltrack.io.measurements.figures import check_format, theme_named
    from napari_celltrack.io.measurements.folder import check_folder
    from napari_celltrack.io.measurements.video import check_video
    from napari_celltrack.measure.summary import summary_lines, summary_record

    check_format(figures)
    theme_named(theme)
    check_folder(out, overwrite=overwrite)
    if video is not None:
        if video.resolve().is_relative_to(out.resolve()):
            raise CelltrackError(
                f"The folder {out} is replaced as a whole when you measure again. "
                "Put the video beside it."
            )
        check_video(video, overwrite=overwrite)
    with load(result) as opened, progress_bar() as progress:
        measured = opened.measure(
            pixel_size=pixel_size,
            frame_interval=frame_interval,
            voxel_depth=voxel_depth,
            tracks=tracks,
            least_confidence=least_confidence,
            population=population,
            regions=regions,
            contacts=contacts,
            contact_distance=contact_distance,
            movie=movie,
            progress=progress,
        )
        measured.save(
            out,
            title=result.name,
            figures=figures,
            colour_by=colour_by or "family",
            theme=theme,
            overwrite=overwrite,
        )
        if video is not None:
            measured.save_video(video, colour_by=colour_by or "track", overwrite=overwrite)
        summary = measured.tables["summary"]
    print_figures(summary_record(summary) if as_json else summary_lines(summary), as_json=as_json)
    if not as_json:
        print(*(f"Wrote {path}" for path in (out, video) if path), sep="\n")
