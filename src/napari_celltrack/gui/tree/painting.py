"""Paints the part of a forest that is in view. The cost follows the screen, not the forest."""

from dataclasses import dataclass

import numpy as np
from pyqtgraph import arrayToQPath
from qtpy.QtCore import QLineF, QPointF, Qt
from qtpy.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF

from napari_celltrack.measure.forest import Forest, Strokes
from napari_celltrack.measure.marks import MARKS
from napari_celltrack.measure.theme import Theme
from napari_celltrack.model.arrays import Array

MARK_SIZE = 11  # pixels, as all sizes here
SMALLEST_MARK = 5
TEXT_SIZE = 10
LINE_OF_TEXT = 12
DENSEST = 0.4  # pixels to a row; where there are more rows, only some are drawn
MOST_DETAILS = 25_000  # strokes; beyond this a branch has the mean colour of its cells
MOST_MARKS, MOST_FROM_AFAR = 1500, 300  # of one kind; and where single rows cannot be made out
_COMMON = ("division", "entry", "exit", "lost")  # marks that would bury a dense forest


@dataclass(frozen=True)
class Window:
    """The times and rows that are in view, and the pixels that show them."""

    times: tuple[float, float]
    rows: tuple[float, float]
    size: tuple[int, int]

    @property
    def scale(self) -> tuple[float, float]:
        """Pixels to a unit of time, and to a row."""
        return self.size[0] / np.ptp(self.times), self.size[1] / np.ptp(self.rows)

    def pixels(self, points: Array) -> Array:
        """``(..., 2)`` points, kept near enough to the window for Qt's arithmetic."""
        return np.clip((points - (self.times[0], self.rows[0])) * self.scale, -50, 20_000)

    def holds(self, low: Array, high: Array) -> Array:
        """Which boxes, given by two corners ``(n, 2)``, reach into the window."""
        return (
            (high[:, 1] >= self.rows[0] - 1)
            & (low[:, 1] <= self.rows[1] + 1)
            & (high[:, 0] >= self.times[0])
            & (low[:, 0] <= self.times[1])
        )


def colour_of(rgba: Array) -> QColor:
    return QColor.fromRgbF(*rgba)


def blank(width: float, height: float, pixel_ratio: float) -> QPixmap:
    pixmap = QPixmap(round(width * pixel_ratio), round(height * pixel_ratio))
    pixmap.setDevicePixelRatio(pixel_ratio)
    pixmap.fill(Qt.GlobalColor.transparent)
    return pixmap


def stamp(kind: str, theme: Theme, size: float, pixel_ratio: float) -> QPixmap:
    """A mark, in the middle of a small picture."""
    corners, fill, hollow = MARKS[kind]
    side = 2 * np.ceil(0.65 * size)
    pixmap = blank(side, side, pixel_ratio)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(theme.ink), size / 12))
        plain = QColor(theme.paper if hollow else theme.ink)
        painter.setBrush(plain if fill is None else colour_of(fill))
        painter.drawPolygon(QPolygonF([QPointF(*c) for c in corners * size + side / 2]))
    return pixmap


def paint_forest(forest: Forest, window: Window, theme: Theme, pixel_ratio: float) -> QPixmap:
    pixmap = blank(*window.size, pixel_ratio)
    with QPainter(pixmap) as painter:
        _paint_strokes(painter, forest, window)
        _paint_marks(painter, forest, window, theme, pixel_ratio)
        _paint_labels(painter, forest, window, theme)
    return pixmap


def paint_selection(
    painter: QPainter, forest: Forest, window: Window, theme: Theme, track: int, x: float
) -> None:
    """A glow along the branch, and a ring on the cell."""
    left, right, y = forest.branches.loc[track, ["left", "right", "y"]]
    begin, end, cell = window.pixels(np.array([[left, y], [right, y], [x, y]]))
    glow = QColor(theme.ink)
    glow.setAlpha(70)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(glow, 7, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
    painter.drawLine(QLineF(*begin, *end))
    painter.setPen(QPen(QColor(theme.ink), 2))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawEllipse(QPointF(*cell), 6.5, 6.5)


def _in_view(strokes: Strokes, window: Window) -> Strokes:
    lines = strokes.lines
    rows = np.flatnonzero(
        (np.maximum(lines[:, 1], lines[:, 3]) >= window.rows[0])
        & (np.minimum(lines[:, 1], lines[:, 3]) <= window.rows[1])
    )
    if (every := int(DENSEST / window.scale[1]) + 1) > 1:
        rows = rows[lines[rows, 3].astype(np.int64) % every == 0]
    rows = rows[(lines[rows, 2] >= window.times[0]) & (lines[rows, 0] <= window.times[1])]
    return Strokes(lines[rows], strokes.colour[rows])


def _paint_strokes(painter: QPainter, forest: Forest, window: Window) -> None:
    strokes, row = _in_view(forest.details or forest.strokes, window), window.scale[1]
    if len(strokes.lines) > MOST_DETAILS:
        strokes = _in_view(forest.strokes, window)
    ends = window.pixels(strokes.lines.reshape(-1, 2, 2))
    # Whole pixels are crisp, but would bunch rows that lie closer than a few of them.
    crisp = row >= 3
    ends = np.rint(ends) if crisp else ends
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, not crisp)
    width = 2 if row >= 6 else 1 if crisp else float(np.clip(0.8 * row, 0.7, 1))
    for colour in np.flatnonzero(np.bincount(strokes.colour)):
        x, y = ends[strokes.colour == colour].reshape(-1, 2).T
        painter.setPen(QPen(colour_of(forest.colouring.palette[colour]), width))
        painter.drawPath(arrayToQPath(x, y, "pairs", finiteCheck=False))


def _paint_marks(
    painter: QPainter, forest: Forest, window: Window, theme: Theme, pixel_ratio: float
) -> None:
    row = window.scale[1]
    size = float(np.clip(1.4 * row, SMALLEST_MARK, MARK_SIZE))
    for kind, points in forest.marks.items():
        points = points[window.holds(points, points)]
        if row < 1.5 and (kind in _COMMON or len(points) > MOST_FROM_AFAR):
            continue
        points = points[:: len(points) // MOST_MARKS + 1]
        mark = stamp(kind, theme, size, pixel_ratio)
        for x, y in (window.pixels(points) - mark.width() / pixel_ratio / 2).tolist():
            painter.drawPixmap(round(x), round(y), mark)


def _paint_labels(painter: QPainter, forest: Forest, window: Window, theme: Theme) -> None:
    across, down = (scale / LINE_OF_TEXT for scale in window.scale)
    if down < 0.1:  # too dense to tell which branch a number is on
        return
    font = painter.font()
    font.setPixelSize(TEXT_SIZE)
    painter.setFont(font)
    for text, time, row, place in forest.labels((across, down), window.rows):
        x, y = window.pixels(np.array([time, row]))
        if place == "end":
            painter.setPen(QColor(theme.ink))
            painter.drawText(
                QPointF(x - 5 - painter.fontMetrics().horizontalAdvance(text), y - 3), text
            )
        elif down >= 1:
            painter.setPen(QColor(theme.faint))
            painter.drawText(
                QPointF(x + 9, y + 3.5) if place == "tip" else QPointF(x + 5, y - 3), text
            )
