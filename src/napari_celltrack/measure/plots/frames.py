"""A frame of the movie with its outlines, tails, time and scale bar."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from PIL import Image

from napari_celltrack.measure import pictures
from napari_celltrack.measure.colouring import Colouring
from napari_celltrack.measure.kin import in_family
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.movie import Movie
from napari_celltrack.motion.drift import Drift

SHORTEST_SIDE, LONGEST_SIDE = 800, 1600  # pixels along the picture's longer side
TAIL = 20  # frames
DPI = 72  # so that a point is a pixel


class FramePainter:
    """Paints frames of one size and contrast. Slices are projected; without a movie it is black.

    With a `family` (her founder's track id), the other cells are left unmarked.
    """

    def __init__(
        self, colouring: Colouring, movie: Movie | None, tail: int = TAIL, family: int | None = None
    ) -> None:
        self._colouring, self._lineage = colouring, colouring.lineage
        self._movie, self._tail, self._family = movie, tail, family
        scene = self._lineage.scene
        shape = movie.frame_shape if movie else scene.frame_shape
        if shape is not None:
            self._low, self._high = np.full(2, -0.5), np.array(shape[-2:]) - 0.5
        else:
            points = self._lineage.positions(self._lineage.cells())[:, -2:]
            points = points if len(points) else np.zeros((1, 2))
            margin = np.ptp(points, axis=0).max() / 30 or 1
            self._low, self._high = points.min(axis=0) - margin, points.max(axis=0) + margin
        sides = (self._high - self._low) * scene.spacing[-2:]
        sides *= np.clip(sides.max(), SHORTEST_SIDE, LONGEST_SIDE) / sides.max()
        height, width = 2 * np.ceil(sides / 2)  # video codecs want even sides
        self.size = int(width), int(height)
        if movie is not None:
            samples = {scene.frames[0], scene.frames[len(scene.frames) // 2], scene.frames[-1]}
            self._limits = pictures.contrast([self._images(movie, t)[:, ::2] for t in samples])

    def paint(self, frame: int) -> Array:
        """The frame as RGB bytes."""
        figure = Figure(tuple((np.array(self.size) + 0.5) / DPI), DPI)
        canvas, axes = FigureCanvasAgg(figure), figure.add_axes((0, 0, 1, 1))
        axes.set(xlim=(self._low[1], self._high[1]), ylim=(self._high[0], self._low[0]))
        axes.set_axis_off()
        background = self._background(frame)
        with self._lineage.lock:
            cells = self._cells(frame, frame + 1)
            colours, labels = self._colouring.colours(cells), np.zeros(self.size[::-1], np.int32)
            if self._lineage.scene.frame_shape is not None:
                labels = self._resized(pictures.flat_labels(self._lineage, cells), "NEAREST")
            bare = [outline is None for outline in self._lineage.outlines(cells)]
            y, x = self._lineage.positions(cells[bare])[:, -2:].T
            self._tails(axes, frame)
        figure.figimage(pictures.outlined(background, labels, colours), zorder=-1)
        axes.scatter(x, y, s=(max(self.size) / 140) ** 2, color=colours[bare], linewidths=0)
        self._captions(axes, frame)
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()

    def _images(self, movie: Movie, frame: int) -> Array:
        return pictures.flat(pictures.tracked_channels(self._lineage, movie, frame))

    def _resized(self, image: Array, how: str) -> Array:
        return np.asarray(Image.fromarray(image).resize(self.size, Image.Resampling[how]))

    def _background(self, frame: int) -> Array:
        if self._movie is None:
            return np.zeros((*self.size[::-1], 3), np.float32)
        images = [self._resized(image, "BILINEAR") for image in self._images(self._movie, frame)]
        return pictures.in_colour(np.stack(images), self._limits)

    def _cells(self, start: int, stop: int) -> Array:
        return in_family(self._lineage, self._lineage.cells_in(start, stop), self._family)

    def _tails(self, axes: Axes, frame: int) -> None:
        """Tails fade with age, and lie where that part of the dish is now."""
        lineage, cells = self._lineage, self._cells(frame - self._tail + 1, frame + 1)
        cells = cells[lineage["previous"][cells] >= 0]
        ends = np.column_stack([lineage["previous"][cells], cells])
        drift = Drift.from_records(lineage.records, lineage.scene.ndim)
        steps = lineage.positions(ends) - drift.at(lineage["frame"][ends]) + drift.at(frame)
        colours = self._colouring.colours(cells)
        colours[:, 3] = 1 - 0.85 * (frame - lineage["frame"][cells]) / max(self._tail, 1)
        lines = LineCollection(list(steps[..., :-3:-1]), colors=colours, linewidths=1.8)
        axes.add_collection(lines, autolim=False)

    def _captions(self, axes: Axes, frame: int) -> None:
        units, edge = self._colouring.units, [withStroke(linewidth=3, foreground="black")]
        style: dict[str, Any] = {
            "color": "white",
            "transform": axes.transAxes,
            "path_effects": edge,
        }
        text = {"fontsize": max(self.size) / 48, **style}
        time = f"{float(units.on_clock(frame)):.1f} {units.clock}"
        axes.text(
            0.02, 0.98, f"frame {frame}" if units.time == "frames" else time, va="top", **text
        )
        width = (self._high[1] - self._low[1]) * units.voxel[-1]
        lengths = 10.0 ** np.floor(np.log10(width / 5)) * np.array([1, 2, 5])
        length = lengths[lengths <= width / 5].max(initial=lengths[0])
        axes.plot([0.98 - length / width, 0.98], [0.03] * 2, lw=4, solid_capstyle="butt", **style)
        axes.text(0.98, 0.04, f"{length:g} {units.length}", ha="right", va="bottom", **text)
