"""``celltrack track``."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, get_args

import typer

from napari_celltrack.cli.terminal import Axes, Overwrite, progress_bar
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.settings import DetectSettings, Settings, TrackerName
from napari_celltrack.settings.detect import Kind

_DETECT = DetectSettings.model_fields

Cells = Annotated[
    str | None, typer.Option(help=_DETECT["cells"].description, metavar="|".join(get_args(Kind)))
]
Radius = Annotated[float | None, typer.Option(help=_DETECT["radius"].description, metavar="PX")]
TrackerOption = Annotated[
    str | None,
    typer.Option(
        help=Settings.model_fields["tracker"].description, metavar="|".join(get_args(TrackerName))
    ),
]
NoLink = Annotated[bool, typer.Option("--no-link", help="Give the tracker's own result.")]
SettingsFile = Annotated[
    Path | None,
    typer.Option(help="All other settings. `celltrack settings` writes one.", metavar="FILE.toml"),
]
LessonFile = Annotated[
    Path | None, typer.Option(help="A detector that you taught in napari and saved.")
]
Channels = Annotated[
    list[int] | None,
    typer.Option(help="The channel to track, from 0. Repeat it for a second population."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(help="A Dask scheduler whose workers see the same files.", metavar="ADDRESS"),
]
Out = Annotated[
    Path, typer.Option(help="The result. Its extension picks .celltrack, .csv, .geff or .xml.")
]


def track(
    out: Out,
    source: Annotated[
        Path | None,
        typer.Argument(
            help="A movie (a file or a folder), or a table of detections.", metavar="INPUT"
        ),
    ] = None,
    masks: Annotated[
        Path | None, typer.Option(help="Your own label images. They stay as they are.")
    ] = None,
    detections: Annotated[
        Path | None, typer.Option(help="Your own table of points, for a movie given as INPUT.")
    ] = None,
    cells: Cells = None,
    radius: Radius = None,
    lesson: LessonFile = None,
    tracker: TrackerOption = None,
    no_link: NoLink = False,
    channel: Channels = None,
    axes: Axes = None,
    frames: Annotated[
        str | None,
        typer.Option(
            help="Frames to track, as a Python slice. They keep their numbers.", metavar="A:B"
        ),
    ] = None,
    settings: SettingsFile = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Find, follow and link the cells of a movie. A run that was stopped resumes."""
    from napari_celltrack.api.inputs import choose_settings, gather
    from napari_celltrack.pipeline.cluster import connect
    from napari_celltrack.pipeline.files import track_to_file
    from napari_celltrack.pipeline.source import parse_frames

    if source is None and masks is None and detections is None:
        raise CelltrackError("There is nothing to track. Give a movie, a table, or --masks.")
    link = False if no_link else None
    chosen = choose_settings(settings, cells=cells, radius=radius, tracker=tracker, link=link)
    given = gather(
        source, masks, detections, lesson, axes=axes, channels=channel, frames=parse_frames(frames)
    )
    with connect(scheduler) if scheduler else nullcontext() as client, progress_bar() as progress:
        told = track_to_file(
            given, chosen, out, overwrite=overwrite, progress=progress, client=client
        )
    print(f"{told}\nWrote {out}")


def write_settings(
    out: Annotated[Path, typer.Argument(help="The TOML file to write.")],
    overwrite: Overwrite = False,
) -> None:
    """Write a settings file with every setting, its default and what it does."""
    from napari_celltrack.io import settings_file

    settings_file.write_settings(Settings(), out, overwrite=overwrite)
    print(f"Wrote {out}")
