"""Runs from file to file, which leave ``OUT.partial`` behind if they are stopped."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from napari_celltrack.correct.history import n_steps
from napari_celltrack.io.project import Project
from napari_celltrack.io.project_file import is_project
from napari_celltrack.io.results import check_result, save_result
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress, notify
from napari_celltrack.pipeline.cluster import spread
from napari_celltrack.pipeline.remarks import estimates, summary
from napari_celltrack.pipeline.run import Run
from napari_celltrack.pipeline.source import Input
from napari_celltrack.settings import Settings


def track_to_file(
    given: Input,
    settings: Settings,
    out: Path,
    *,
    overwrite: bool = False,
    progress: Progress = no_progress,
    client: Any = None,
) -> str:
    """Track, write `out`, and return what was found. A Dask `client`'s workers find the cells."""
    check_result(out, overwrite=overwrite)
    run, partial = Run(given, settings, progress), partial_of(out)
    if client is not None:
        spread(run.source, client)
    if not _resume(run, partial, progress):
        start_afresh(run, partial)
    with run.project as project:
        try:
            run.finish(progress)
            save_result(project, out, overwrite=overwrite, progress=progress)
        except CelltrackError as error:
            raise CelltrackError(f"{error} The work so far is kept in {partial}.") from error
        except KeyboardInterrupt:
            notify(f"Stopped. The same command goes on from what is kept in {partial}.")
            raise
    partial.unlink()
    return "\n".join([*estimates(project), summary(project.lineage)])


def partial_of(out: Path) -> Path:
    return out.with_name(out.name + ".partial")


def start_afresh(run: Run, partial: Path) -> None:
    """Stream a run into `partial`, in place of an earlier one that nobody has worked on."""
    if is_project(partial):
        with Project.open(partial, read_only=True) as earlier:
            if n_steps(earlier.lineage):
                raise CelltrackError(
                    f"{partial} is of another run, and holds corrections. Rename or delete it."
                )
    run.project.save_as(partial, overwrite=is_project(partial))


def _resume(run: Run, partial: Path, progress: Progress) -> bool:
    if not is_project(partial):
        return False
    with ExitStack() as unless_resumed:
        earlier = unless_resumed.enter_context(Project.open(partial))
        if earlier.read_only:
            raise CelltrackError(
                f"{partial} cannot be used, because {earlier.read_only}. Pick another name."
            )
        if not run.resume(earlier, progress):
            notify(f"{partial} is of other frames or settings, so the run starts afresh.")
            return False
        unless_resumed.pop_all()
    notify(f"Resuming the run in {partial}.")
    return True
