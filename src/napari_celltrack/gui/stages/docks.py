"""Each stage as a dock of its own."""

from napari import Viewer

from napari_celltrack.gui.run_dock import RunDock
from napari_celltrack.gui.stages.detect import DetectPanel
from napari_celltrack.gui.stages.level_set import LevelSetPanel
from napari_celltrack.gui.stages.link import LinkPanel
from napari_celltrack.gui.stages.motion import MotionPanel
from napari_celltrack.gui.stages.panel import Panel


class StageDock(RunDock):
    stage: type[Panel]

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.panel = self.stage(self)
        for widget in (self.picker, self.panel, self.jobs):
            self.column.addWidget(widget)
        self.column.addStretch()
        self.watch()


class DetectDock(StageDock):
    stage = DetectPanel


class LevelSetDock(StageDock):
    stage = LevelSetPanel


class MotionDock(StageDock):
    stage = MotionPanel


class LinkDock(StageDock):
    stage = LinkPanel
