"""Long work off the GUI thread, with its progress, time left and Cancel."""

import threading
import time
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QCoreApplication, QObject, Qt, Signal
from qtpy.QtWidgets import QHBoxLayout, QLabel, QProgressBar, QPushButton, QVBoxLayout, QWidget

from napari_celltrack.model.messages import Cancelled, CelltrackError, Progress, heard

Work = Callable[[Progress], Any]


class Job(QObject):
    """Runs `work` on a thread. It outlives the dock that began it, so closing one loses nothing."""

    progressed = Signal(str, int, int)
    noticed = Signal(str)
    ended = Signal()

    def __init__(self, work: Work) -> None:
        app = QCoreApplication.instance()
        assert app is not None
        super().__init__(app)
        self.result: Any = None
        self.error: Exception | None = None
        self._cancelled = False
        self._reported = ("", 0.0)
        self._thread = threading.Thread(target=self._run, args=[work], daemon=True)
        app.aboutToQuit.connect(self.stop)

    def start(self) -> None:
        self.ended.connect(self.deleteLater)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def cancel(self) -> None:
        self._cancelled = True

    def stop(self) -> None:
        self.cancel()
        self._thread.join()

    def _progress(self, task: str, done: int, total: int) -> None:
        if self._cancelled:
            raise Cancelled
        if task != self._reported[0] or time.monotonic() > self._reported[1] + 0.05:
            self._reported = task, time.monotonic()
            self.progressed.emit(task, done, total)

    def _run(self, work: Work) -> None:
        try:
            with heard(self.noticed.emit):
                self.result = work(self._progress)
        except Exception as error:
            self.error = error
        finally:
            self.ended.emit()


def text_label(text: str = "") -> QLabel:
    """A label that wraps, and shows whatever it is given as plain text."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


class JobBar(QWidget):
    """Runs one job at a time, and has a line that tells the user how things stand."""

    busy_changed = Signal(bool)

    def __init__(self) -> None:
        super().__init__()
        self.job: Job | None = None
        self.line = text_label()
        self.cancel_button = QPushButton("Cancel")
        self._bar, self._task, self._running = QProgressBar(), text_label(), QWidget()
        self._notices: list[str] = []
        self._began = ("", 0.0, 0)
        self._done: Callable[[Any], None] | None = None
        self._stopped = ""

        row = QHBoxLayout(self._running)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self._bar)
        row.addWidget(self.cancel_button)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        for widget in (self._running, self._task, self.line):
            column.addWidget(widget)
            widget.hide()
        self.cancel_button.clicked.connect(self.cancel)

    @property
    def busy(self) -> bool:
        return self.job is not None

    def say(self, sentence: str) -> None:
        """Show a sentence, followed by the notices of the last job."""
        self.line.setText("\n".join(filter(None, [sentence, *self._notices])))
        self.line.setVisible(bool(self.line.text()))

    def clear(self) -> None:
        self._notices.clear()
        self.say("")

    def start(
        self, work: Work, done: Callable[[Any], None] | None = None, *, stopped: str = "Cancelled."
    ) -> Job:
        """Run `work(progress)`, and then `done(result)` on the GUI thread unless it failed."""
        if self.job is not None:
            raise CelltrackError("Something is still running. Wait for it, or cancel it.")
        self.job = job = Job(work)
        self._done, self._stopped = done, stopped
        job.progressed.connect(self._show_progress)
        job.noticed.connect(self._notice)
        job.ended.connect(self._end)
        self._show_progress("Starting", 0, 0)
        self._set_busy(True)
        job.start()
        return job

    def cancel(self) -> None:
        if self.job is not None:
            self.job.cancel()
            self._task.setText("Stopping…")

    def _set_busy(self, busy: bool) -> None:
        self._running.setVisible(busy)
        self._task.setVisible(busy)
        self.busy_changed.emit(busy)

    def _show_progress(self, task: str, done: int, total: int) -> None:
        if task != self._began[0] or not self._began[2]:  # the first item pays for warming up
            self._began = task, time.monotonic(), done
        _, began, done_then = self._began
        self._bar.setRange(0, total)
        self._bar.setValue(done)
        text = f"{task}: {done:,} of {total:,}" if total else f"{task}…"
        if total and done > done_then:
            seconds = (time.monotonic() - began) / (done - done_then) * (total - done)
            text += f", {_duration(seconds)} left"
        self._task.setText(text)

    def _notice(self, sentence: str) -> None:
        if sentence not in self._notices:
            self._notices.append(sentence)
        self.say("")

    def _end(self) -> None:
        job, done, self.job = self.job, self._done, None
        assert job is not None
        self._set_busy(False)
        try:
            if job.error is not None:
                raise job.error
            if done is not None:
                done(job.result)
        except Cancelled:
            self.say(self._stopped)
        except CelltrackError as error:
            self.say(str(error))


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds + 0.5:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:.1f} h"
