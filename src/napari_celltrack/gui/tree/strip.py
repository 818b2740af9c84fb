"""A strip of thumbnails along the selected branch."""

import numpy as np
from qtpy.QtCore import QSize, Qt, Signal
from qtpy.QtGui import QIcon, QImage, QPainter, QPaintEvent, QPixmap
from qtpy.QtWidgets import QListWidget, QListWidgetItem

from napari_celltrack.gui.jobs import Job
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.measure.pictures import thumbnails
from napari_celltrack.measure.theme import Theme
from napari_celltrack.model.arrays import Array

SIDE = 64  # pixels
CELL = Qt.ItemDataRole.UserRole


class Strip(QListWidget):
    """The frames are read on a thread, so that selecting a cell never waits for the disk."""

    picked = Signal(int)
    failed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setViewMode(QListWidget.ViewMode.IconMode)
        self.setMovement(QListWidget.Movement.Static)
        self.setWrapping(False)
        self.setIconSize(QSize(SIDE, SIDE))
        self.setGridSize(QSize(SIDE + 8, SIDE + 22))
        self.setFixedHeight(SIDE + 28)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemClicked.connect(lambda item: self.picked.emit(item.data(CELL)))
        self._job: Job | None = None
        self._wanted: tuple[Workspace, Array] | None = None
        self._shown: object = None

    def set_theme(self, theme: Theme) -> None:
        self.setStyleSheet(f"QListWidget {{ background: {theme.paper}; color: {theme.ink} }}")

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._wanted is None:
            with QPainter(self.viewport()) as painter:
                words = "Select a cell to see pictures along her branch."
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, words)

    def show_branch(self, workspace: Workspace | None) -> None:
        """The selected cell's track, from its first frame to its last in even steps."""
        cell = None if workspace is None or self.isHidden() else workspace.selection
        if workspace is None or workspace.movie is None or cell is None:
            self._wanted = self._shown = None
            self.clear()
            self.viewport().update()
            return
        lineage = workspace.lineage
        cells = lineage.cells_of(lineage["track"][cell])
        n = min(len(cells), max(2, (self.width() - 8) // self.gridSize().width()))
        cells = cells[np.rint(np.linspace(0, len(cells) - 1, n)).astype(int)]
        shown = id(workspace), lineage.version, workspace.look.colour_by, cells.tolist()
        if shown != self._shown:
            self._shown, self._wanted = shown, (workspace, cells)
            self.clear()
            self._start()

    def _start(self) -> None:
        if self._job is not None or self._wanted is None:
            return
        wanted = workspace, cells = self._wanted
        lineage, movie, colours = workspace.lineage, workspace.movie, workspace.look.colouring
        assert movie is not None
        tints = colours.colours(cells)
        self._job = Job(lambda _: (wanted, thumbnails(lineage, movie, cells, tints)))
        self._job.ended.connect(self._end)
        self._job.start()

    def _end(self) -> None:
        job, self._job = self._job, None
        assert job is not None
        if self._wanted is None:
            return
        if job.error is not None:
            self._shown = None
            self.failed.emit(f"The thumbnails could not be made: {job.error}")
        elif job.result[0] is not self._wanted:
            self._start()
        else:
            (workspace, cells), pictures = job.result
            for cell, picture in zip(cells.tolist(), pictures, strict=True):
                item = QListWidgetItem(_icon(picture), str(workspace.lineage["frame"][cell]))
                item.setData(CELL, cell)
                self.addItem(item)


def _icon(rgb: Array) -> QIcon:
    height, width, _ = rgb.shape
    image = QImage(rgb.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888)
    smooth = Qt.TransformationMode.SmoothTransformation
    return QIcon(QPixmap.fromImage(image.scaledToHeight(2 * SIDE, smooth)))
