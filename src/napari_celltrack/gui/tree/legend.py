"""The line below the tree that says what its marks and colours mean."""

from qtpy.QtGui import QPainter, QPixmap
from qtpy.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QWidget

from napari_celltrack.gui.jobs import text_label
from napari_celltrack.gui.tree.painting import MARK_SIZE, blank, colour_of, stamp
from napari_celltrack.measure.forest import Forest
from napari_celltrack.measure.marks import MARKS
from napari_celltrack.measure.plots.page import Theme
from napari_celltrack.model.arrays import Array

SCALE_WIDTH = 72


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(0, 0, 0, 0)
        self._row.setSpacing(3)
        self._shown: object = None
        # It is cut short in a narrow window, rather than making the window wide.
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def describe(self, forest: Forest, theme: Theme) -> None:
        colouring, ratio = forest.colouring, self.devicePixelRatioF()
        shown = theme, colouring.title, colouring.names, colouring.limits, forest.units.clock
        if shown == self._shown:
            return
        self._shown = shown
        while (item := self._row.takeAt(0)) is not None:
            if (widget := item.widget()) is not None:
                widget.hide()
                widget.deleteLater()
        for kind in MARKS:
            self._add(stamp(kind, theme, MARK_SIZE, ratio), kind)
        self._add(None, f"Time and cycle times in {forest.units.clock}")
        self._row.addStretch()
        for name, colour in zip(colouring.names, colouring.palette, strict=False):
            self._add(_swatches(colour[None], 12, ratio), name)
        if colouring.limits is not None:
            low, high = colouring.limits
            self._add(None, f"{colouring.title}  {low:.3g}", gap=0)
            self._add(_swatches(colouring.palette[:-1], SCALE_WIDTH, ratio), f"{high:.3g}")

    def _add(self, picture: QPixmap | None, words: str, gap: int = 9) -> None:
        if picture is not None:
            icon = QLabel()
            icon.setPixmap(picture)
            self._row.addWidget(icon)
        label = text_label(words)
        label.setWordWrap(False)
        self._row.addWidget(label)
        self._row.addSpacing(gap)


def _swatches(colours: Array, width: int, pixel_ratio: float) -> QPixmap:
    pixmap = blank(width, 8, pixel_ratio)
    with QPainter(pixmap) as painter:
        for i, colour in enumerate(colours):
            painter.fillRect(i * width // len(colours), 0, width, 8, colour_of(colour))
    return pixmap
