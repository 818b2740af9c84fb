"""Work off the GUI thread that is asked for again and again, of which only the newest counts."""

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QObject, QTimer, Signal

from napari_celltrack.gui.jobs import Job
from napari_celltrack.model.messages import CelltrackError


class Background(QObject):
    """It waits for a pause first, since the layers would have to share Python's one thread."""

    landed = Signal(object)
    failed = Signal(str)

    def __init__(self, parent: QObject, pause_ms: int) -> None:
        super().__init__(parent)
        self._wanted: Callable[[], Any] | None = None
        self._running: tuple[Job, Callable[[], Any]] | None = None
        self._timer = QTimer(self, singleShot=True, interval=pause_ms)
        self._timer.timeout.connect(self._start)

    @property
    def pending(self) -> bool:
        return self._wanted is not None or self._running is not None

    def request(self, work: Callable[[], Any]) -> None:
        self._wanted = lambda: work()  # another object each time, to tell the requests apart
        self._timer.start()

    def cancel(self) -> None:
        self._wanted = None

    def _start(self) -> None:
        if self._running is None and (work := self._wanted) is not None:
            job = Job(lambda _: work())
            self._running = job, work
            job.ended.connect(self._land)
            job.start()

    def _land(self) -> None:
        assert self._running is not None
        (job, work), self._running = self._running, None
        if work is not self._wanted:
            self._timer.start()
            return
        self._wanted = None
        if isinstance(job.error, CelltrackError):
            self.failed.emit(str(job.error))
        elif job.error is not None:
            raise job.error
        else:
            self.landed.emit(job.result)
