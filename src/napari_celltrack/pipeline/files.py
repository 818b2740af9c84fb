"""Runs from file to file, which leave ``OUT.partial`` behind if they are stopped."""

from collections.abc import Sequence
from pathlib import Path

from napari_celltrack.io.project import Project
from napari_celltrack.io.project_file import ProjectFile, is_project
from napari_celltrack.io.results import check_result, save_result
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress, notify
from napari_celltrack.pipeline.populations import add_population
from napari_celltrack.pipeline.remarks import estimates, summary
from napari_celltrack.pipeline.run import Run
from napari_celltrack.pipeline.source import Input
from napari_celltrack.settings import Settings


def track_to_file(
    given: Input,
    settings: Settings,
    out: Path,
    *,
    more_channels: Sequence[int] = (),
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> str:
    """Track, write `out`, and return what was found, in a few lines."""
    check_result(out, overwrite=overwrite)
    partial = out.with_name(out.name + ".partial")
    run = Run(given, settings, progress)
    _resume_or_start(run, partial, progress)
    with run.project as project:
        try:
            run.finish(progress)
            for channel in more_channels:
                add_population(project.lineage, given, channel, settings, progress)
            save_result(project, out, overwrite=overwrite, progress=progress)
        except CelltrackError as error:
            raise CelltrackError(f"{error} The work so far is kept in {partial}.") from error
    partial.unlink()
    return "\n".join([*estimates(project), summary(project.lineage)])


def _resume_or_start(run: Run, partial: Path, progress: Progress) -> None:
    if is_project(partial):
        if ProjectFile.is_claimed(partial):
            raise CelltrackError(
                f"{partial} is in use by another run or by napari. Close it, or pick another name."
            )
        earlier = Project.open(partial)
        if run.resume(earlier, progress):
            notify(f"Resuming the run in {partial}.")
            return
        earlier.close()
        notify(f"{partial} is from other input or settings, so the run starts afresh.")
    run.project.save_as(partial, overwrite=is_project(partial))
