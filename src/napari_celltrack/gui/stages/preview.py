"""The cells of the frame on screen, found with the present settings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_celltrack.gui.layers.placement import Placement
from napari_celltrack.gui.request import Request
from napari_celltrack.gui.run_dock import RunDock
from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.messages import Progress
from napari_celltrack.pipeline.source import Source
from napari_celltrack.settings import DetectSettings


@dataclass(frozen=True)
class Preview:
    source: Source
    placement: Placement
    frame: int
    cells: Cells
    probability: Array | None


class Previewer:
    """Keeps its detector until the request, the settings or the lesson change."""

    def __init__(self, dock: RunDock) -> None:
        self._dock = dock
        self._asked: tuple[Request, DetectSettings] | None = None
        self._made: tuple[Source, Placement] | None = None
        self._last: Preview | None = None

    def preview(self, done: Callable[[Preview], None], *, with_map: bool = False) -> None:
        """Call `done` when the cells are found: at once, if they are known already."""
        dock, point = self._dock, self._dock.viewer.dims.point
        asked, lesson = (dock.picker.request, dock.plan.settings.detect), dock.plan.lesson
        last = self._last if self._is_made(asked, lesson) else None
        has_all = last is not None and (last.probability is not None or not with_map)
        if last and has_all and last.frame == _frame_at(point, last.source, last.placement):
            done(last)
            return

        def work(progress: Progress) -> Preview:
            progress("Looking at the cells", 0, 0)
            source, placement = self._source(asked, lesson)
            frame, detector = _frame_at(point, source, placement), source.detector
            image = source.image(frame)
            likely = source.cells(frame, image).likely()
            probability = None
            if with_map and detector is not None and image is not None:
                probability = detector.probability_map(image)
            self._last = Preview(source, placement, frame, likely, probability)
            return self._last

        dock.jobs.start(work, done)

    def _is_made(self, asked: tuple[Request, DetectSettings], lesson: Snapshot | None) -> bool:
        made = self._made
        return made is not None and asked == self._asked and made[0].given.lesson is lesson

    def _source(
        self, asked: tuple[Request, DetectSettings], lesson: Snapshot | None
    ) -> tuple[Source, Placement]:
        if self._made is None or not self._is_made(asked, lesson):
            request, settings = asked
            opened = request.open()
            source = Source(replace(opened.given, lesson=lesson), settings)
            self._made = source, opened.placement or Placement.of_scene(source.scene)
            self._asked, self._last = asked, None
        return self._made


def _frame_at(point: Sequence[float], source: Source, placement: Placement) -> int:
    frames = source.scene.frames
    return int(np.clip(round(placement.to_data(point)[0]), frames[0], frames[-1]))
