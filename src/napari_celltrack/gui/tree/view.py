"""The forest on a time axis: drag to pan, scroll to zoom, click to select."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import QRectF, Qt, Signal
from qtpy.QtGui import QColor, QPainter, QPixmap
from qtpy.QtWidgets import QScrollBar

from napari_celltrack.gui.tree.painting import Window, paint_forest, paint_selection
from napari_celltrack.measure.forest import Forest
from napari_celltrack.measure.lives import FATES
from napari_celltrack.measure.theme import THEMES, Theme

REACH = 9  # pixels within which a click finds a branch
OPENING_ROW, LEGIBLE_ROW, TALLEST_ROW = 6, 13, 36  # pixels
MARGIN = 1.5  # rows above and below the forest
_FRAME_LABEL = {"position": 1, "anchors": [(0, 1), (1, 1)]}  # just above the axis
_ARROWS = (Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Up, Qt.Key.Key_Down)


class TreeView(pg.PlotWidget):
    """Shows a `Forest`. It knows nothing of the workspace: the dock connects its signals."""

    picked = Signal(object, int)
    """The track that was clicked, or None, and the frame there."""
    dragged_to = Signal(int)
    walked = Signal(object, bool)
    """An arrow key, and whether Shift was held."""

    def __init__(self) -> None:
        self.box = box = _Box(enableMenu=False, invertY=True, defaultPadding=0)
        super().__init__(viewBox=box)
        self.forest: Forest | None = None
        self.theme = THEMES["dark"]
        self.selection: tuple[int, int] | None = None
        self.sentence = ""
        self.plotItem.hideAxis("left")
        self.plotItem.hideButtons()
        self.setFrameShape(self.Shape.NoFrame)
        self.setMinimumHeight(110)
        box.disableAutoRange()
        self._picture = _Picture(self)
        self.frame_line = pg.InfiniteLine(movable=True, label="", labelOpts=_FRAME_LABEL)
        self.frame_line.label.hide()
        self.frame_line.setCursor(Qt.CursorShape.SizeHorCursor)
        self.frame_line.sigDragged.connect(self._on_drag)
        self.frame_line.addMarker("^", 0, 9)
        self.frame_line.sigPositionChangeFinished.connect(self._on_drop)
        box.addItem(self.frame_line, ignoreBounds=True)
        self.scroll_bar = QScrollBar()
        self.scroll_bar.valueChanged.connect(self._on_scroll)
        box.sigRangeChanged.connect(self._on_range)
        box.sigResized.connect(self._on_resize)
        self.scene().sigMouseClicked.connect(self._on_click)
        self.scene().sigMouseMoved.connect(self._on_hover)
        self._is_untouched = True  # the view is still the one that it opened with
        box.sigRangeChangedManually.connect(self._on_touch)

    @property
    def window_shown(self) -> Window:
        times, rows = self.box.viewRange()
        size = max(round(self.box.width()), 1), max(round(self.box.height()), 1)
        return Window(tuple(times), tuple(rows), size)

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.setBackground(theme.paper)
        axis = self.getAxis("bottom")
        axis.setPen(theme.faint)
        axis.setTextPen(theme.ink)
        self.frame_line.setPen(theme.ink, width=1)
        self.frame_line.setHoverPen(theme.ink, width=3)
        self.frame_line.label.setColor(theme.ink)
        self.frame_line.label.fill = pg.mkBrush(QColor(theme.paper))
        self._picture.update()

    def say(self, sentence: str) -> None:
        """What to do about a view that has nothing to show."""
        self.sentence = sentence
        self._picture.update()

    def show_forest(self, forest: Forest | None, *, keep_place: bool) -> None:
        """With `keep_place`, the branch that the user is looking at stays where it is."""
        earlier, self.forest, window = self.forest, forest, self.window_shown
        self.frame_line.setVisible(forest is not None)
        self.scroll_bar.setVisible(forest is not None)
        self.plotItem.showAxis("bottom", forest is not None)
        self._picture.update()
        if forest is None:
            return
        self.frame_line.setBounds(forest.span)
        self._set_limits()
        if earlier is None or not keep_place or self._is_untouched:
            self._is_untouched = True
            self.fit(OPENING_ROW)
            return
        frames = [earlier.units.frame_at(time) for time in window.times]
        same_clock = earlier.span == forest.span or earlier.units.interval == forest.units.interval
        times = window.times if same_clock else forest.units.on_clock(frames)
        rows = np.add(window.rows, self._shift(earlier, forest, window))
        self.box.setRange(xRange=tuple(times), yRange=tuple(rows))

    def fit(self, least_row: float = 0) -> None:
        """Show the whole forest; or its top, if rows would be less than `least_row` pixels."""
        if self.forest is not None:
            times, (top, bottom) = self._bounds(self.forest)
            if least_row:
                bottom = min(bottom, top + self.window_shown.size[1] / least_row)
            self._is_untouched = self._is_untouched and bool(least_row)
            self.box.setRange(xRange=times, yRange=(top, bottom))

    def show_frame(self, frame: int) -> None:
        if self.forest is not None:
            units = self.forest.units
            time = float(units.on_clock(frame))
            when = "" if units.time == "frames" else f", {time:.1f} {units.clock}"
            self.frame_line.label.setFormat(f"frame {frame}{when}")
            self.frame_line.setValue(time)

    def show_selection(self, selection: tuple[int, int] | None) -> None:
        """Mark a track, and the frame of the selected cell on it."""
        self.selection = selection
        self._picture.update()

    def find(self, track: int, frame: int) -> None:
        """Bring a cell into view, and zoom in if her branch could not be made out."""
        if self.forest is None or track not in self.forest.branches.index:
            return
        window, self._is_untouched = self.window_shown, False
        x, y = float(self.forest.units.on_clock(frame)), self.forest.branches.at[track, "y"]
        if not window.times[0] <= x <= window.times[1]:
            self.box.translateBy(x=x - np.mean(window.times))
        if window.scale[1] < OPENING_ROW / 3:
            reach = window.size[1] / LEGIBLE_ROW / 2
            self.box.setYRange(y - reach, y + reach)
        elif not window.rows[0] + 0.5 <= y <= window.rows[1] - 0.5:
            self.box.translateBy(y=y - np.mean(window.rows))

    def keyPressEvent(self, event: Any) -> None:
        if event.key() in _ARROWS:
            shift = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self.walked.emit(Qt.Key(event.key()), shift)
        else:
            event.ignore()  # napari's own keys, and the corrections', go on working

    def event(self, event: Any) -> bool:
        if event.type() == event.Type.ShortcutOverride and event.key() in _ARROWS:
            event.accept()
            return True
        return super().event(event)

    def _bounds(self, forest: Forest) -> tuple[tuple[float, float], tuple[float, float]]:
        """With room for the ids after the tips, and for a small forest not to be stretched."""
        (first, last), (width, height) = forest.span, self.window_shown.size
        pixel = (last - first) / max(width - 60, 1)
        margin = max(MARGIN, (height / TALLEST_ROW - forest.height) / 2)
        return (first - 12 * pixel, last + 48 * pixel), (-margin, forest.height + margin)

    def _set_limits(self) -> None:
        assert self.forest is not None
        (first, last), (top, bottom) = self._bounds(self.forest)
        self.box.setLimits(
            xMin=first,
            xMax=last,
            minXRange=min(
                4 * self.forest.units.interval / self.forest.units.per_clock, last - first
            ),
            yMin=top,
            yMax=bottom,
            minYRange=self.window_shown.size[1] / TALLEST_ROW,
        )

    def _shift(self, earlier: Forest, forest: Forest, window: Window) -> float:
        """By how many rows the selected branch has moved, or else the one amid the view."""
        before = earlier.branches["y"]
        before = before[before.between(*window.rows) & before.index.isin(forest.branches.index)]
        if before.empty:
            return 0
        track = (before - np.mean(window.rows)).abs().idxmin()
        if self.selection is not None and self.selection[0] in before.index:
            track = self.selection[0]
        return forest.branches.at[track, "y"] - before[track]

    def _under(self, place: Any) -> tuple[int | None, int]:
        assert self.forest is not None
        at = self.box.mapSceneToView(place)
        track = self.forest.branch_near(at.x(), at.y(), self.window_shown.scale, REACH)
        return track, self.forest.units.frame_at(at.x())

    def _on_click(self, event: Any) -> None:
        if self.forest is not None and event.button() == Qt.MouseButton.LeftButton:
            self._is_untouched = False
            self.picked.emit(*self._under(event.scenePos()))

    def _on_hover(self, place: Any) -> None:
        track = None if self.forest is None else self._under(place)[0]
        self.setToolTip("" if self.forest is None or track is None else _about(self.forest, track))

    def _on_drag(self) -> None:
        if self.forest is not None:
            self.frame_line.label.show()  # only now, since it hides the branches behind it
            self.dragged_to.emit(self.forest.units.frame_at(self.frame_line.value()))

    def _on_drop(self) -> None:
        self.frame_line.label.hide()

    def _on_touch(self) -> None:
        self._is_untouched = False

    def _on_resize(self) -> None:
        if self.forest is not None:
            self._set_limits()
            if self._is_untouched:
                self.fit(OPENING_ROW)

    def _on_range(self) -> None:
        self._picture.update()
        if self.forest is not None:
            (top, bottom), (low, high) = self._bounds(self.forest)[1], self.window_shown.rows
            self.scroll_bar.blockSignals(True)
            self.scroll_bar.setRange(round(top), round(bottom - (high - low)))
            self.scroll_bar.setPageStep(round(high - low))
            self.scroll_bar.setValue(round(low))
            self.scroll_bar.blockSignals(False)

    def _on_scroll(self, top: int) -> None:
        self._is_untouched = False
        self.box.translateBy(y=top - self.window_shown.rows[0])


class _Box(pg.ViewBox):
    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        """The wheel zooms the rows; with Ctrl, or on the time axis, it zooms time."""
        in_time = axis == 0 or event.modifiers() & Qt.KeyboardModifier.ControlModifier
        super().wheelEvent(event, 0 if in_time else 1)


class _Picture(pg.GraphicsObject):
    """Lies over the view box in its pixels. The forest is painted anew only when it has moved."""

    def __init__(self, view: TreeView) -> None:
        super().__init__()
        self._view, self._box = view, view.box
        self._painted: tuple[object, QPixmap] | None = None
        self.setParentItem(view.box)
        self.setZValue(-200)
        view.box.sigResized.connect(self._on_resize)

    def boundingRect(self) -> QRectF:
        return self._box.rect()

    def paint(self, painter: QPainter, *_: object) -> None:
        view = self._view
        painter.setPen(QColor(view.theme.ink))
        painter.drawText(self._box.rect(), Qt.AlignmentFlag.AlignCenter, view.sentence)
        if (forest := view.forest) is None:
            return
        shown = forest, view.window_shown, view.theme, view.devicePixelRatioF()
        if self._painted is None or self._painted[0] != shown:
            self._painted = shown, paint_forest(*shown)
        painter.drawPixmap(0, 0, self._painted[1])
        if view.selection is not None and view.selection[0] in forest.branches.index:
            track, frame = view.selection
            paint_selection(painter, *shown[:3], track, float(forest.units.on_clock(frame)))

    def _on_resize(self) -> None:
        self.prepareGeometryChange()


def _about(forest: Forest, track: int) -> str:
    branch, clock = forest.branches.loc[track], forest.units.clock
    facts = [
        f"Track {track}, family {branch['family']}, generation {branch['generation']}",
        f"Frames {branch['start']} to {branch['end']}: {FATES[branch['fate']]} "
        f"after {branch['right'] - branch['left']:.3g} {clock}",
    ]
    if not np.isnan(branch["confidence"]):
        facts.append(f"Weakest link {branch['confidence']:.2f}")
    return "\n".join(facts)
