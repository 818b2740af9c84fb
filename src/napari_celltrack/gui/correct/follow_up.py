"""The linker's second look after each correction, taken off the GUI thread."""

from qtpy.QtCore import QObject, QTimer, Signal

from napari_celltrack.correct.spread import apply_spread, plan_spread
from napari_celltrack.gui.jobs import Job
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.model.messages import CelltrackError

PAUSE_MS = 60  # lets the layers redraw first, since both would share Python's one thread


class FollowUp(QObject):
    landed = Signal(object)
    """With the ids of the detections that are now linked otherwise."""
    failed = Signal(str)

    def __init__(self, workspace: Workspace, parent: QObject) -> None:
        super().__init__(parent)
        self._workspace = workspace
        self._job: Job | None = None
        self._timer = QTimer(self, singleShot=True, interval=PAUSE_MS)
        self._timer.timeout.connect(self._plan)

    @property
    def pending(self) -> bool:
        return self._job is not None or self._timer.isActive()

    def request(self) -> None:
        self._timer.start()

    def cancel(self) -> None:
        self._timer.stop()

    def _plan(self) -> None:
        if self._job is not None:
            self._timer.start()
        elif not self._workspace.is_closed:
            lineage = self._workspace.lineage
            self._job = Job(lambda _: plan_spread(lineage))
            self._job.ended.connect(self._land)
            self._job.start()

    def _land(self) -> None:
        job, self._job = self._job, None
        if job is None or self._workspace.is_closed or self._workspace.busy:
            return
        try:
            if job.error is not None:
                raise job.error
            if job.result is not None:
                self.landed.emit(apply_spread(self._workspace.lineage, job.result))
        except CelltrackError as error:
            self.failed.emit(str(error))
