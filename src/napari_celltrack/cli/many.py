"""``celltrack watch`` and ``celltrack batch``."""

from pathlib import Path
from typing import Annotated

import typer

from napari_celltrack.cli import track as options
from napari_celltrack.cli.terminal import Axes, Overwrite, progress_bar
from napari_celltrack.model.messages import CelltrackError


def watch(
    folder: Annotated[Path, typer.Argument(help="Where the microscope writes its frames.")],
    out: options.Out,
    n_frames: Annotated[
        int | None, typer.Option(help="How many frames are planned. It ends with the last.", min=1)
    ] = None,
    patience: Annotated[
        float | None,
        typer.Option(
            help="End after this long without a new file. By default, after three times the "
            "longest pause so far, and a minute at least.",
            metavar="SECONDS",
            min=0,
        ),
    ] = None,
    cells: options.Cells = None,
    radius: options.Radius = None,
    lesson: options.LessonFile = None,
    tracker: options.TrackerOption = None,
    channel: Annotated[int | None, typer.Option(help="The channel to track, from 0.")] = None,
    axes: Axes = None,
    settings: options.SettingsFile = None,
    overwrite: Overwrite = False,
) -> None:
    """Track each frame as it is written, and everything afresh at the end or on Ctrl+C."""
    from napari_celltrack.api.inputs import choose_settings
    from napari_celltrack.io.acquisition import Acquisition
    from napari_celltrack.io.lessons import read_lesson
    from napari_celltrack.pipeline.live import watch_to_file

    chosen = choose_settings(settings, cells=cells, radius=radius, tracker=tracker)
    frames = Acquisition(folder, axes=axes, channel=channel, n_frames=n_frames, patience=patience)
    with progress_bar() as progress:
        told = watch_to_file(
            frames,
            chosen,
            out,
            lesson=read_lesson(lesson) if lesson else None,
            overwrite=overwrite,
            progress=progress,
            tell=lambda so_far: print(f"So far: {so_far}", flush=True),
        )
    print(f"{told}\nWrote {out}")


def batch(
    movies: Annotated[list[Path], typer.Argument(help="Movies, or folders that hold several.")],
    out: Annotated[Path, typer.Option(help="The folder for the projects and the summary.")],
    settings: options.SettingsFile = None,
    lesson: options.LessonFile = None,
    channel: options.Channels = None,
    axes: Axes = None,
    scheduler: options.Scheduler = None,
    workers: Annotated[
        int | None,
        typer.Option(help="Movies at once on this computer. By default, one for two cores.", min=1),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Track the finished movies again too.")
    ] = False,
) -> None:
    """Track many movies with the same settings, and compare them. Finished ones are skipped."""
    from napari_celltrack.api.inputs import choose_settings
    from napari_celltrack.io.atomic import check_output
    from napari_celltrack.io.lessons import read_lesson
    from napari_celltrack.io.plate import SUMMARY, write_summary
    from napari_celltrack.pipeline.batch import Recipe, list_movies, track_plate
    from napari_celltrack.pipeline.cluster import connect

    taught = read_lesson(lesson) if lesson else None
    recipe = Recipe(choose_settings(settings), taught, axes, channel or (), overwrite)
    check_output(out / SUMMARY, overwrite=True)
    named = list_movies(movies)
    with connect(scheduler, workers) as client, progress_bar() as progress:
        outcomes = track_plate(named, recipe, out, client, progress)
    for outcome in outcomes:
        print(f"{outcome.movie}: {outcome.status}")
    print(*(f"Wrote {path}" for path in write_summary(outcomes, out)), sep="\n")
    if failed := sum(outcome.status == "failed" for outcome in outcomes):
        raise CelltrackError(
            f"{failed} of {len(outcomes)} movies failed. {out / SUMMARY} says why. "
            "Mend them, and run the same command again."
        )
