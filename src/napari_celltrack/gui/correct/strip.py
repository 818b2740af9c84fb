"""The frames around a doubt in two rows: as they are tracked, and as they might be."""

from qtpy.QtCore import QPointF, QRectF, QSize, Qt, QTimer, Signal
from qtpy.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from qtpy.QtWidgets import QSizePolicy, QWidget

from napari_celltrack.gui.correct.storyboard import N_TILES, Figure, Storyboard
from napari_celltrack.gui.jobs import Job
from napari_celltrack.model.movie import Movie

GAP, SIDE_TEXT, TOP_TEXT = 2, 16, 15  # screen pixels
READ_AFTER_MS = 40  # so that frames are not read for doubts that are only stepped over


class Strip(QWidget):
    frame_clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.board: Storyboard | None = None
        self.pictures: list[QImage] = []
        self._movie: Movie | None = None
        self._job: Job | None = None
        self._timer = QTimer(self, singleShot=True, interval=READ_AFTER_MS)
        self._timer.timeout.connect(self._read)
        policy = QSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        self.setToolTip("One colour is one cell, or her daughters. Click a frame to go there.")

    def show_board(self, board: Storyboard, movie: Movie | None) -> None:
        self.board, self._movie, self.pictures, self._job = board, movie, [], None
        self._timer.start()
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
                painter.drawText(QRectF(tile.x(), 0, tile.width(), TOP_TEXT), centred, str(frame))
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
            painter.setPen(QPen(QColor(figure.colour), 1.5))
            painter.drawPolyline(QPolygonF([tile.topLeft() + QPointF(x, y) for y, x in line]))
        painter.restore()

    def _read(self) -> None:
        board, movie = self.board, self._movie
        if board is not None and movie is not None:
            self._job = Job(lambda _: board.crops(movie))
            self._job.ended.connect(self._show_crops)
            self._job.start()

    def _show_crops(self) -> None:
        # A frame that cannot be read leaves the tiles black. The viewer says why.
        if self._job is not None and self._job.result is not None:
            grey = QImage.Format.Format_Grayscale8
            self.pictures = [
                QImage(crop.tobytes(), len(crop), len(crop), len(crop), grey).copy()
                for crop in self._job.result
            ]
            self.update()
