"""The Live switch: track a folder while the microscope fills it."""

from functools import partial
from pathlib import Path
from typing import Any

from napari.layers import Layer
from qtpy.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from napari_celltrack.gui.dialogs import ask_for_folder
from napari_celltrack.gui.keeping_up import keep_up
from napari_celltrack.gui.layers import contents
from napari_celltrack.gui.layers.stacks import FrameStack
from napari_celltrack.gui.opening import show_movie
from napari_celltrack.gui.plan import Plan
from napari_celltrack.gui.run_dock import RunDock
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.io.acquisition import Acquisition
from napari_celltrack.io.project_unsaved import keep_unsaved
from napari_celltrack.model.edit import Edit
from napari_celltrack.model.messages import CelltrackError, Progress
from napari_celltrack.model.movie import Movie
from napari_celltrack.pipeline.live import LiveRun

TIP = (
    "Track each frame as it is written. You can correct meanwhile. Switch it off when the "
    "microscope is done: everything is then tracked afresh, with your corrections."
)


class LiveSwitch(QWidget):
    def __init__(self, dock: RunDock) -> None:
        super().__init__()
        self._dock = dock
        self._acquisition: Acquisition | None = None
        self._images: list[Any] = []
        self.switch = QCheckBox("Live: follow a folder as it fills")
        self.switch.setToolTip(TIP)
        self.switch.clicked.connect(dock.guarded(self._switched))
        dock.jobs.busy_changed.connect(self._show_state)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.switch)

    def watch(self, folder: Path) -> None:
        dock, request = self._dock, self._dock.picker.request
        acquisition = Acquisition(folder, axes=request.axes or None, channel=request.channel)
        plan = dock.plan
        dock.jobs.start(partial(LiveRun, acquisition, plan.settings, plan.lesson), self._begin)
        self._acquisition = acquisition
        self.switch.setChecked(True)

    def _switched(self) -> None:
        self.switch.setChecked(False)
        if self._acquisition is not None:
            self._acquisition.end()
        elif folder := ask_for_folder(self, "Where does the microscope write its frames?"):
            self.watch(folder)

    def _show_state(self, busy: bool) -> None:
        if not busy:
            self._acquisition = None
            self.switch.setChecked(False)

    def _begin(self, live: LiveRun) -> None:
        dock, plan, title = self._dock, self._dock.plan, live.acquisition.folder.name
        keep_unsaved(live.run.project, title)
        workspace = Workspace(live.run.project, title, live.movie)
        channels = contents.channels(live.movie, title, workspace.placement)
        self._images = [dock.viewer.add_layer(Layer.create(*channel)) for channel in channels]
        workspace.show(dock.viewer)
        workspace.edited.connect(partial(self._grow, workspace, live))
        keep_up(workspace)

        def work(progress: Progress) -> tuple[Movie, bool]:
            live.follow(progress)
            return live.whole_movie(), live.acquisition.missed_none()

        stopped = "Stopped following. Press Track to track the frames so far afresh."
        done = partial(self._finish, workspace, plan)
        workspace.live_job = dock.jobs.start(work, done, stopped=stopped)
        self._acquisition = live.acquisition
        self.switch.setChecked(True)

    def _grow(self, workspace: Workspace, live: LiveRun, edit: Edit) -> None:
        if "scene" not in edit.records or self._images[0].data.shape[0] == live.movie.n_frames:
            return
        workspace.movie = live.movie
        grown = contents.channels(live.movie, workspace.title, workspace.placement)
        for layer, (data, style, _) in zip(self._images, grown, strict=True):
            layer.data = data
            layer.metadata.update(style["metadata"])
        if (outlines := workspace.layers.get("outlines")) is not None:
            stack: FrameStack = outlines.data
            stack.shape = (live.movie.n_frames, *stack.shape[1:])
            outlines.data = stack

    def _finish(self, workspace: Workspace, plan: Plan, ended: tuple[Movie, bool]) -> None:
        dock, (movie, missed_none) = self._dock, ended
        if workspace.is_closed:
            return
        if not missed_none:
            raise CelltrackError(
                "A frame came too late and was passed over, so the frame numbers here are off. "
                "Save this result if you need it, and open the folder to track it afresh."
            )
        for layer in self._images:
            if layer in dock.viewer.layers:
                dock.viewer.layers.remove(layer)
        show_movie(workspace, movie)
        dock.plan.use(plan.settings)
        dock.plan.learn(plan.lesson)
        dock.start_run()
