"""Results on disk, be they project files or any other format."""

from collections.abc import Mapping
from pathlib import Path

from napari_celltrack.io.atomic import check_output
from napari_celltrack.io.project import SUFFIX, Project
from napari_celltrack.io.project_file import is_project
from napari_celltrack.io.tracks import check_tracks_output, read_tracks, write_tracks
from napari_celltrack.model.messages import Progress, no_progress


def open_result(
    path: Path, *, read_only: bool = True, columns: Mapping[str, str] | None = None
) -> Project:
    """A project file, or the tracks of any other format as a project in memory."""
    if holds_project(path):
        return Project.open(path, read_only=read_only)
    return Project(read_tracks(path, columns=columns))


def check_result(out: Path, *, overwrite: bool = False) -> None:
    """Refuse now what `save_result` would refuse after the work."""
    if _names_project(out):
        check_output(out, overwrite=overwrite)
    else:
        check_tracks_output(out, overwrite=overwrite)


def save_result(
    project: Project,
    out: Path,
    *,
    to: str | None = None,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> None:
    """Write a copy of the project, or export it."""
    if to is None and _names_project(out):
        project.save_copy(out, overwrite=overwrite)
    else:
        write_tracks(project.lineage, out, to=to, overwrite=overwrite, progress=progress)


def holds_project(path: Path) -> bool:
    """Whether `path` is a project by its name or by its contents."""
    return _names_project(path) or is_project(path)


def _names_project(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX
