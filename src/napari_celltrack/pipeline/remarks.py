"""What a user should be told about a finished run."""

import numpy as np

from napari_celltrack.detect.masks import describe_flaws
from napari_celltrack.io.project import Project
from napari_celltrack.link.knowledge import describe_estimates
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import notify

MOST_FRAMES_NAMED = 10


def remark_on(lineage: Lineage) -> None:
    frames, cells = lineage.scene.frames, lineage.cells()
    seen = lineage["frame"][cells[~lineage["interpolated"][cells]]]
    if not len(cells):
        notify("No cells were found. If there are some, set their kind and their radius.")
    elif len(frames) == 1:
        notify("There is only one frame, so the cells are found but there is nothing to follow.")
    elif len(empty := np.setdiff1d(frames, seen)):
        named = ", ".join(map(str, empty[:MOST_FRAMES_NAMED]))
        more = len(empty) - MOST_FRAMES_NAMED
        notify(
            f"No cells were seen in frame{'s' * (len(empty) > 1)} {named}"
            f"{f' and {more} more' * (more > 0)}. Tracks bridge such frames where they can."
        )
    brought = lineage.records.get("source") == "masks" and len(cells) > 0
    if brought and (flaws := describe_flaws(lineage.columns, lineage["frame"])):
        notify(flaws)


def estimates(project: Project) -> list[str]:
    """What a run found out about the movie, a line for each thing."""
    detect, lines = project.settings.detect, []
    if project.lineage.records.get("source") == "detector":
        lines = [f"Kind of cells: {detect.cells}", f"Cell radius: {detect.radius:.3g} px"]
    return [*lines, *map(str, describe_estimates(project.lineage))]


def summary(lineage: Lineage) -> str:
    """The result in one line."""
    frames, used = _counted(len(lineage.scene.frames), "frame"), lineage.records.get("settings", {})
    if used.get("tracker") == "none" and not used["use_linker"]:
        return f"{_counted(len(lineage.cells()), 'cell')} in {frames}, not yet followed."
    tracks = lineage.tracks()
    divisions = int((tracks["fate"] == Fate.DIVIDED).sum())
    return f"{_counted(len(tracks), 'track')} and {_counted(divisions, 'division')} in {frames}."


def _counted(n: int, thing: str) -> str:
    return f"{n:,} {thing}{'s' * (n != 1)}"
