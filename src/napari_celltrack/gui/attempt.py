"""A run that was started in a viewer, and how it relates to the result that was there."""

from dataclasses import replace
from typing import TYPE_CHECKING

from napari_celltrack.gui.request import Request
from napari_celltrack.io.project import Project
from napari_celltrack.io.project_unsaved import discard
from napari_celltrack.model.arrays import Snapshot
from napari_celltrack.model.messages import Progress
from napari_celltrack.pipeline.remarks import summary
from napari_celltrack.pipeline.run import Run
from napari_celltrack.settings import Settings

if TYPE_CHECKING:
    from napari_celltrack.gui.workspace import Workspace


class Attempt:
    """Making one and `work` both take long, and touch no widget.

    `shown` is the same movie's present result. If it was stopped midway, it is resumed. If it
    is the Detect stage's, its cells are used. Otherwise it is replaced, but only once its
    corrections have been carried over.
    """

    def __init__(
        self,
        request: Request,
        settings: Settings,
        lesson: Snapshot | None,
        shown: "Workspace | None",
        progress: Progress,
    ) -> None:
        self.request, self.settings, self.lesson = request, settings, lesson
        self.finished = False
        progress("Opening the movie", 0, 0)
        self.opened = request.open()
        given, before = replace(self.opened.given, lesson=lesson), shown and shown.attempt
        if before and before._only_detected(request, settings, lesson):
            given = replace(given, detections=before.run.project.lineage)
            settings = settings.model_copy(update={"detect": before.run.settings.detect})
        self.run: Run = Run(given, settings, progress)
        self._replaced: list[Project] = list(before._replaced) if before else []
        if shown is not None and not self.run.resume(shown.project, progress):
            self._replaced.append(shown.project)
        self.run.earlier = [project.lineage for project in self._replaced]

    def goes_on(self, request: Request, settings: Settings, lesson: Snapshot | None) -> bool:
        """Whether this run was stopped midway, and is just what is asked for again."""
        same = (request, settings) == (self.request, self.settings) and lesson is self.lesson
        return same and not self.finished

    def work(self, n_frames: int | None, progress: Progress) -> str:
        """Take `n_frames` more, or finish. Returns how things stand."""
        self.run.follow(progress, n_frames)
        if not self.run.done_following:
            return f"Frame {self.run.next_frame - 1} is done."
        lineage = self.run.finish(progress).lineage
        self.finished = True
        while self._replaced:
            discard(self._replaced.pop())
        return summary(lineage)

    def _only_detected(self, request: Request, settings: Settings, lesson: Snapshot | None) -> bool:
        used = self.run.project.settings
        alike = request == self.request and settings.detect == self.settings.detect
        untouched = (
            used.tracker == "none" and not used.use_linker and not self.opened.given.more_channels
        )
        return self.finished and alike and untouched and lesson is self.lesson
