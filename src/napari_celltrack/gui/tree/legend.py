"""The lines below the tree that say what its marks and colours mean."""

from qtpy.QtGui import QPainter, QPixmap
from qtpy.QtWidgets import QHBoxLayout, QLabel, QWidget
from superqt import QFlowLayout

from napari_celltrack.gui.jobs import text_label
from napari_celltrack.gui.tree.painting import MARK_SIZE, blank, colour_of, stamp
from napari_celltrack.measure.forest import Forest
from napari_celltrack.measure.marks import MARKS
from napari_celltrack.measure.theme import Theme
from napari_celltrack.model.arrays import Array

SCALE_WIDTH, LINE = 72, 17  # pixels


class Legend(QWidget):
    """It names the marks that this forest has, and wraps in a narrow window."""

    def __init__(self) -> None:
        super().__init__()
        self._flow = QFlowLayout(self)
        self._flow.setContentsMargins(0, 0, 0, 0)
        self._flow.setHorizontalSpacing(10)
        self._flow.setVerticalSpacing(0)
        self._entries: list[QWidget] = []
        self._shown: object = None
        self.count = _words("")
        self._flow.addWidget(self.count)
        self.setStyleSheet("QLabel { font-size: 11px; padding: 0; margin: 0 }")

    def describe(self, forest: Forest, theme: Theme) -> None:
        colouring, ratio, n = forest.colouring, self.devicePixelRatioF(), len(forest.families)
        some = "" if n == forest.n_families else f" of {forest.n_families:,}"
        self.count.setText(f"Families: {n:,}{some}   Tracks: {len(forest.branches):,}")
        kinds = [kind for kind in MARKS if len(forest.marks[kind])]
        shown = theme, colouring.title, colouring.names, colouring.limits, forest.units.clock, kinds
        if shown == self._shown:
            return
        self._shown = shown
        while self._entries:
            self._flow.removeWidget(entry := self._entries.pop())
            entry.setParent(None)
        self._add(f"Times in {forest.units.clock}")
        for kind in kinds:
            self._add(stamp(kind, theme, MARK_SIZE, ratio), kind)
        for name, colour in zip(colouring.names, colouring.palette, strict=False):
            self._add(_swatches(colour[None], 12, ratio), name)
        if colouring.limits is not None:
            low, high = colouring.limits
            scale = _swatches(colouring.palette[:-1], SCALE_WIDTH, ratio)
            self._add(f"{colouring.title}  {low:.3g}", scale, f"{high:.3g}")

    def _add(self, *parts: QPixmap | str) -> None:
        entry = QWidget()
        row = QHBoxLayout(entry)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(2)
        for part in parts:
            label = _words(part if isinstance(part, str) else "")
            if isinstance(part, QPixmap):
                label.setPixmap(part)
            row.addWidget(label)
        self._entries.append(entry)
        self._flow.addWidget(entry)


def _words(text: str) -> QLabel:
    label = text_label(text)
    label.setWordWrap(False)
    label.setFixedHeight(LINE)
    return label


def _swatches(colours: Array, width: int, pixel_ratio: float) -> QPixmap:
    pixmap = blank(width, 8, pixel_ratio)
    with QPainter(pixmap) as painter:
        for i, colour in enumerate(colours):
            painter.fillRect(i * width // len(colours), 0, width, 8, colour_of(colour))
    return pixmap
