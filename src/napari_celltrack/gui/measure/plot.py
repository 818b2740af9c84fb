"""A plot of measurements, whose points lead to their cell or frame."""

from typing import Any

import numpy as np
from qtpy.QtCore import QPointF, Signal
from qtpy.QtGui import QColor, QPainter, QPen
from qtpy.QtWidgets import QSizePolicy

# matplotlib must find the Qt binding that qtpy has loaded.
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg  # isort: skip
from matplotlib.figure import Figure  # isort: skip

from napari_celltrack.measure.measurements import Measurements
from napari_celltrack.measure.plots.gallery import PLOTS
from napari_celltrack.measure.plots.page import Page, Targets
from napari_celltrack.measure.theme import THEMES, Theme
from napari_celltrack.model.arrays import Array

REACH = 12  # pixels within which a click finds a point
PIXELS_TO_AN_INCH = 96


class PlotView(FigureCanvasQTAgg):
    """The very figure that is saved, in the viewer's theme."""

    cell_picked = Signal(int)
    frame_picked = Signal(int)

    def __init__(self) -> None:
        super().__init__(Figure(dpi=PIXELS_TO_AN_INCH, layout="compressed"))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.page = Page(self.figure, THEMES["dark"])
        self._marked: list[tuple[Targets, Array]] = []
        self.mpl_connect("button_press_event", self._pick)

    def show_plot(self, measured: Measurements | None, name: str, theme: Theme) -> None:
        self.figure.clear()
        self.page, self._marked = Page(self.figure, theme), []
        self.setFixedHeight(round(PLOTS[name].height * PIXELS_TO_AN_INCH))
        if measured is not None:
            PLOTS[name].draw(self.page, measured)
        self.draw_idle()

    def find_cell(self, cell: int | None, track_cells: Array) -> None:
        """Ring this cell's point, or else her track's, without drawing the plot again."""
        self._marked = []
        for targets in self.page.targets:
            if cell is not None and not targets.are_frames:
                own = targets.ids == cell
                found = own if own.any() else np.isin(targets.ids, track_cells)
                self._marked.append((targets, targets.points[found][:1]))
        self.update()

    def place_of(self, targets: Targets, points: Array) -> Array:
        """Where points of the plot lie in the widget."""
        x, y = targets.axes.transData.transform(points).T / self.device_pixel_ratio
        return np.column_stack([x, self.height() - y])

    def paintEvent(self, event: Any) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(self.page.theme.ink), 2))
            for targets, points in self._marked:
                for place in self.place_of(targets, points):
                    painter.drawEllipse(QPointF(*place), 6, 6)
            if not self.isEnabled():  # out of date
                painter.setOpacity(0.65)
                painter.fillRect(self.rect(), QColor(self.page.theme.paper))

    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # so that the dock scrolls

    def keyPressEvent(self, event: Any) -> None:
        event.ignore()  # so that napari's keys work

    def _pick(self, event: Any) -> None:
        nearest, found = REACH * self.device_pixel_ratio, None
        for targets in self.page.targets:
            offsets = targets.axes.transData.transform(targets.points) - (event.x, event.y)
            distances = np.nan_to_num(np.hypot(*offsets.T), nan=np.inf)
            if distances.min(initial=np.inf) <= nearest:
                nearest, found = distances.min(), (targets, int(targets.ids[distances.argmin()]))
        if found is not None:
            (self.frame_picked if found[0].are_frames else self.cell_picked).emit(found[1])
