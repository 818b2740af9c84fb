"""Offers back the projects that were never saved under a name."""

from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QMessageBox, QVBoxLayout, QWidget

from napari_celltrack.gui.dock import row
from napari_celltrack.gui.jobs import text_label
from napari_celltrack.gui.opening import open_in
from napari_celltrack.gui.run_dock import RunDock
from napari_celltrack.io.project_unsaved import left_behind


class RecoveryBox(QWidget):
    """Hidden while there is nothing to offer."""

    def __init__(self, dock: RunDock) -> None:
        super().__init__()
        self._dock = dock
        self._paths: list[Path] = []
        self.choice = QComboBox()
        self.choice.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.open_button = dock.button("Open", "Go on where you left off.", self._open)
        discard = dock.button("Discard", "Delete it for good.", self._discard)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 8)
        for widget in (
            text_label("Work that was never saved is still here:"),
            self.choice,
            row(self.open_button, discard),
        ):
            column.addWidget(widget)
        # In a moment, since a project whose last layer goes is closed only after this signal.
        dock.workspace_switched.connect(self.refresh, Qt.ConnectionType.QueuedConnection)
        self.hide()

    def refresh(self) -> None:
        self._paths = left_behind() if self._dock.workspace is None else []
        self.choice.clear()
        self.choice.addItems([path.stem.rpartition(".")[0] for path in self._paths])
        self.setVisible(bool(self._paths))

    def _open(self) -> None:
        open_in(self._dock.viewer, self._paths[self.choice.currentIndex()])

    def _discard(self) -> None:
        answer = QMessageBox.question(self, "Discard", "Delete this unsaved project for good?")
        if answer == QMessageBox.StandardButton.Yes:
            self._paths[self.choice.currentIndex()].unlink(missing_ok=True)
            self.refresh()
