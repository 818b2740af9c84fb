"""The cells of the frame on screen, found with the present settings."""

from collections.abc import Callable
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

    def preview(self, done: Callable[[Preview], None], *, with_map: bool = False) -> None:
        dock, point = self._dock, self._dock.viewer.dims.point
        asked, lesson = (dock.picker.request, dock.plan.settings.detect), dock.plan.lesson

        def work(progress: Progress) -> Preview:
            progress("Looking at the cells", 0, 0)
            source, placement = self._source(asked, lesson)
            frames, detector = source.scene.frames, source.detector
            frame = int(np.clip(round(placement.to_data(point)[0]), frames[0], frames[-1]))
            image = source.image(frame)
            likely = source.cells(frame, image).likely()
            probability = None
            if with_map and detector is not None and image is not None:
                probability = detector.probability_map(image)
            return Preview(source, placement, frame, likely, probability)

        dock.jobs.start(work, done)

    def _source(
        self, asked: tuple[Request, DetectSettings], lesson: Snapshot | None
    ) -> tuple[Source, Placement]:
        if self._made is None or asked != self._asked or self._made[0].given.lesson is not lesson:
            request, settings = asked
            opened = request.open()
            source = Source(replace(opened.given, lesson=lesson), settings)
            self._made = source, opened.placement or Placement.of_scene(source.scene)
            self._asked = asked
        return self._made
