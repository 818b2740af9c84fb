"""Tracking while the microscope is still writing (Li et al. 2006)."""

from collections.abc import Callable
from pathlib import Path

from napari_celltrack.io.acquisition import Acquisition
from napari_celltrack.io.movies import open_movie
from napari_celltrack.io.results import check_result
from napari_celltrack.model.arrays import Snapshot
from napari_celltrack.model.messages import CelltrackError, Progress, each_notice_once, notify
from napari_celltrack.model.movie import Movie
from napari_celltrack.pipeline.files import partial_of, start_afresh, track_to_file
from napari_celltrack.pipeline.remarks import summary
from napari_celltrack.pipeline.run import Run
from napari_celltrack.pipeline.source import Input
from napari_celltrack.settings import Settings


class LiveRun:
    """A provisional run, which knows only the frames so far. Making one waits for the first."""

    def __init__(
        self,
        acquisition: Acquisition,
        settings: Settings,
        lesson: Snapshot | None,
        progress: Progress,
    ) -> None:
        self.acquisition = acquisition
        first = acquisition.wait(progress)
        if first is None:
            raise CelltrackError(f"No frame came to {acquisition.folder}. Check the folder.")
        self.movie = first
        # The linker needs the whole movie, so a tracker has to do, and doubtful cells must wait.
        tracker = "auto" if settings.tracker == "none" else settings.tracker
        provisional = settings.model_copy(update={"tracker": tracker, "use_linker": False})
        self.run = Run(Input(first, lesson=lesson), provisional, progress)
        self.run.source.likely_only = True

    def follow(self, progress: Progress, caught_up: Callable[[], None] | None = None) -> None:
        """Track each frame as it comes, until the acquisition is over."""
        with each_notice_once():
            while True:
                self.run.follow(progress)
                if caught_up:
                    caught_up()
                if (movie := self.acquisition.wait(progress)) is None:
                    return
                self.movie = movie
                self.run.extend(movie)

    def whole_movie(self) -> Movie:
        """For the final pass: the folder as it would be opened afterwards."""
        watched = self.acquisition
        return open_movie(watched.folder, axes=watched.axes, channel=watched.channel)


def watch_to_file(
    acquisition: Acquisition,
    settings: Settings,
    out: Path,
    *,
    lesson: Snapshot | None = None,
    overwrite: bool = False,
    progress: Progress,
    tell: Callable[[str], None],
) -> str:
    """Track live into ``OUT.partial``, telling how things stand, and then afresh into `out`."""
    check_result(out, overwrite=overwrite)
    live = LiveRun(acquisition, settings, lesson, progress)
    start_afresh(live.run, partial_of(out))
    with live.run.project as project:
        try:
            live.follow(progress, lambda: tell(summary(project.lineage)))
        except KeyboardInterrupt:
            notify("Stopped watching. The final pass follows; press Ctrl+C again to leave it out.")
    partial_of(out).unlink()
    whole = Input(live.whole_movie(), lesson=lesson)
    return track_to_file(whole, settings, out, overwrite=overwrite, progress=progress)
