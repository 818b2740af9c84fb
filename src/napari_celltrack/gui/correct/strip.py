"""The frames around a doubt in two rows: as they are tracked, and as they might be."""

from functools import partial

from qtpy.QtCore import QPointF, QRectF, QSize, Qt, Signal
from qtpy.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from qtpy.QtWidgets import QSizePolicy, QWidget

from napari_celltrack.gui.correct.background import Background
from napari_celltrack.gui.correct.storyboard import N_TILES, Figure, Storyboard
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.movie import Movie

GAP, SIDE_TEXT, TOP_TEXT = 2, 16, 15  # screen pixels
READ_AFTER_MS = 40  # so that frames are not read for doubts that are only stepped over


class Strip(QWidget):
    frame_clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.board: Storyboard | None = None
        self.pictures: list[QImage] = []
        # A frame that cannot be read leaves the tiles black. The viewer says why.
        self.reader = Background(self, READ_AFTER_MS)
        self.reader.landed.connect(self._show_crops)
        policy = QSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        self.setToolTip(
            "One colour is one cell, or her daughters. A dotted one was not seen, but guessed.\n"
            "Click a frame to go there."
        )

    def show_board(self, board: Storyboard, movie: Movie | None) -> None:
        self.board, self.pictures = board, []
        self.reader.cancel()
        if movie is not None:
            self.reader.request(partial(board.crops, movie))
        self.update()

    def heightForWidth(self, width: int) -> int:
        return TOP_TEXT + 2 * ((width - SIDE_TEXT) // N_TILES)

    def sizeHint(self) -> QSize:
        return QSize(280, self.heightForWidth(280))

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.board is None:
            return
        centred = Qt.AlignmentFlag.AlignCenter
        with QPainter(self) as painter:
            painter.setRenderHints(
                QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
            )
            for column, frame in enumerate(self.board.frames):
                tile = self._tile(0, column)
                title = f"frame {frame}" if column == 0 else str(frame)
                painter.drawText(QRectF(tile.x(), 0, tile.width(), TOP_TEXT), centred, title)
                for row, figures in enumerate((self.board.now, self.board.instead)):
                    self._draw_tile(painter, row, column, [f for f in figures if f.frame == frame])
            painter.rotate(-90)
            for row, title in enumerate(("now", "alternative")):
                tile = self._tile(row, 0)
                painter.drawText(
                    QRectF(-tile.bottom(), 0, tile.height(), SIDE_TEXT), centred, title
                )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for column, frame in enumerate(self.board.frames if self.board else []):
            if self._tile(0, column).united(self._tile(1, column)).contains(event.position()):
                self.frame_clicked.emit(frame)

    def _tile(self, row: int, column: int) -> QRectF:
        pitch = min((self.width() - SIDE_TEXT) // N_TILES, (self.height() - TOP_TEXT) // 2)
        return QRectF(SIDE_TEXT + column * pitch, TOP_TEXT + row * pitch, pitch - GAP, pitch - GAP)

    def _draw_tile(self, painter: QPainter, row: int, column: int, figures: list[Figure]) -> None:
        assert self.board is not None
        tile = self._tile(row, column)
        painter.save()
        painter.setClipRect(tile)
        painter.fillRect(tile, Qt.GlobalColor.black)
        if self.pictures:
            painter.drawImage(tile, self.pictures[column])
        for figure in figures:
            line = (figure.line - self.board.corner + 0.5) * tile.width() / self.board.side
            style = Qt.PenStyle.DotLine if figure.guessed else Qt.PenStyle.SolidLine
            painter.setPen(QPen(QColor(figure.colour), 1.2, style))
            painter.drawPolyline(QPolygonF([tile.topLeft() + QPointF(x, y) for y, x in line]))
        painter.restore()

    def _show_crops(self, crops: list[Array]) -> None:
        grey = QImage.Format.Format_Grayscale8
        self.pictures = [
            QImage(crop.tobytes(), len(crop), len(crop), len(crop), grey).copy() for crop in crops
        ]
        self.update()
