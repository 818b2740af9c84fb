"""What the user has picked to track, and the widget in which they pick it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from napari import Viewer
from napari.layers import Image, Labels, Layer, Points
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QComboBox, QLineEdit, QVBoxLayout, QWidget

from napari_celltrack.gui.dock import folded
from napari_celltrack.gui.forms import add_row, form_box
from napari_celltrack.gui.layers import reading
from napari_celltrack.gui.layers.adding import OVERLAY
from napari_celltrack.gui.layers.contents import UNTRACKED
from napari_celltrack.gui.layers.placement import Placement
from napari_celltrack.gui.layers.project_layers import PROJECT
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.pipeline.source import Input, parse_frames

NO_MOVIE = "Open a movie to track, or try File > Open Sample > Simulated cells."


class Opened(NamedTuple):
    given: Input
    placement: Placement | None  # None if results cannot lie on the layer as it is


@dataclass(frozen=True)
class Request:
    """The picks, as they stand in the widget."""

    image: Any
    cells: Any
    second: Any = None
    axes: str = ""
    channels: str = ""
    frames: str = ""

    @property
    def layer(self) -> Any:
        """The layer that results are named after and lie on."""
        return self.cells if self.image is None else self.image

    @property
    def channel(self) -> int | None:
        return self._channels()[0]

    def open(self) -> Opened:
        """Read the layers. This may touch the disk, so it belongs in a job."""
        if self.layer is None:
            raise CelltrackError(NO_MOVIE)
        axes, (channel, *more) = self.axes.strip() or None, self._channels()
        given, placement = Input(frames=parse_frames(self.frames)), None
        if self.image is not None:
            given = replace(given, movie=reading.movie_of_layer(self.image, axes, channel))
        if isinstance(self.cells, Labels):
            own_axes = axes and axes.upper().replace("C", "")
            given = replace(given, masks=reading.movie_of_layer(self.cells, own_axes, None))
        if (shown := given.movie or given.masks) and reading.lies_straight(self.layer, shown, axes):
            placement = reading.placement_of(self.layer, shown.ndim)
        if isinstance(self.cells, Points):
            points = reading.detections_of_layer(self.cells, given.movie, placement)
            given = replace(given, detections=points)
            placement = placement or reading.placement_of(self.cells, self.cells.ndim - 1)
        if self.second is not None and given.movie is not None:
            other = reading.movie_of_layer(self.second, axes, None)
            if other.path is not None and other.path == given.movie.path:
                more = [*more, other.channel]
            else:
                more = [*more, given.movie.n_channels]
                given = replace(given, movie=reading.with_channel_of(given.movie, other))
        return Opened(replace(given, more_channels=more), placement)

    def _channels(self) -> list[Any]:
        words = self.channels.replace(",", " ").split()
        if not all(word.isdecimal() for word in words):
            raise CelltrackError("Channels are numbers from 0. Type one, or two with a comma.")
        return [int(word) for word in words] or [None]


class RequestPicker(QWidget):
    """Lists the viewer's layers, and picks a newly opened movie by itself."""

    changed = Signal()

    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self._viewer = viewer
        self.image = LayerBox((Image,), "none")
        self.cells = LayerBox((Labels, Points), "find them in the movie")
        self.second = LayerBox((Image,), "none")
        self.axes, self.channels, self.frames = QLineEdit(), QLineEdit(), QLineEdit()

        plain, self.more = form_box(), form_box()
        add_row(plain, "Movie", self.image, "The image layer to track.")
        add_row(plain, "Cells", self.cells, "Your own masks or points, if you have them.")
        for line, title, hint, tip in [
            (self.frames, "Frames", "all", "FIRST:STOP, such as 10:50. Frames keep their numbers."),
            (self.axes, "Axes", "as the file says", "The layer's axes in order, such as TZCYX."),
            (self.channels, "Channel", "0", "From 0. With two, as in 0, 1, each is a population."),
        ]:
            line.setPlaceholderText(hint)
            line.editingFinished.connect(self.changed)
            add_row(self.more, title, line, tip)
        add_row(self.more, "Second population", self.second, "A layer with other cells to track.")
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(plain)
        column.addWidget(folded("Frames, axes and channels", self.more))

        for box in (self.image, self.cells, self.second):
            box.activated.connect(self.changed)
        for event in ("inserted", "removed", "renamed"):
            getattr(viewer.layers.events, event).connect(self._list_layers)
        self._list_layers()

    @property
    def request(self) -> Request:
        texts = (line.text() for line in (self.axes, self.channels, self.frames))
        return Request(self.image.layer, self.cells.layer, self.second.layer, *texts)

    @contextmanager
    def unmoved(self) -> Iterator[None]:
        """Leave the picked movie as it is, whatever layers are added."""
        picked = self.image.layer
        yield
        self.image.pick(picked)
        self.changed.emit()

    def _list_layers(self, _: object = None) -> None:
        before, known = self.request, self.image.layers
        ours = (OVERLAY, PROJECT)
        layers = [one for one in self._viewer.layers if not any(map(one.metadata.get, ours))]
        for box in (self.image, self.cells, self.second):
            box.offer(layers)
        new = [layer for layer in self.image.layers if layer not in known]
        new = [layer for layer in new if not layer.metadata.get(UNTRACKED)]
        if new or (before.image is not None and self.image.layer is None):
            self.image.pick((new or self.image.layers)[-1])
        if self.request != before:
            self.changed.emit()


class LayerBox(QComboBox):
    def __init__(self, kinds: tuple[type[Layer], ...], nothing: str) -> None:
        super().__init__()
        self._kinds, self._nothing = kinds, nothing
        self.layers: list[Any] = [None]
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)

    @property
    def layer(self) -> Any:
        return self.layers[max(self.currentIndex(), 0)]

    def offer(self, layers: list[Layer]) -> None:
        picked = self.layer
        self.layers = [None, *(layer for layer in layers if isinstance(layer, self._kinds))]
        self.clear()
        self.addItems([self._nothing, *(layer.name for layer in self.layers[1:])])
        self.pick(picked)

    def pick(self, layer: Layer | None) -> None:
        self.setCurrentIndex(self.layers.index(layer) if layer in self.layers else 0)
