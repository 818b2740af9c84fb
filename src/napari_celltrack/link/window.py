"""Some frames' detections, with all that can be said of each before it is linked."""

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.link.detections import Detections, Look
from napari_celltrack.link.layout import Layout, apart_in_time, span_of
from napari_celltrack.link.masks import Masks
from napari_celltrack.model.arrays import Array
from napari_celltrack.motion.drift import Drift, local_density

BRIGHTNESS_SPREAD = 0.3  # that between cells is scaled to
NEIGHBOURS = 4  # from which the local density of detections is judged


class Window:
    """Detections that are linked together.

    Attributes
    ----------
    position
        Stretched, so that steps are equally long on all axes.
    time
        The frame, in units of the usual step between frames.
    clock
        Counts only the frames that have detections: a blank frame misses no cell.
    elapsed, remaining
        On that clock, since the movie's start and until its end.
    looks
        With the lamp's changes and the movie's mean taken out.
    crowding, room
        The density of detections around each, and the distance to the nearest.
    border_before, border_after
        How near each lay to the border a frame earlier, and will a frame later: see `_border`.
    half_out
        Whether the edge of the images cuts off about half of it.
    """

    def __init__(
        self,
        detections: Detections,
        layout: Layout,
        drift: Drift,
        masks: Masks | None,
        *,
        alone: bool = True,
    ) -> None:
        """With `alone`, the movie is taken to begin and end with these detections."""
        self.detections, self.layout, self.masks = detections, layout, masks
        frame = detections.frame
        self.position = detections.position * layout.stretch
        self.time = frame / layout.stride
        frames = np.union1d(layout.frames, frame)
        self.clock = np.searchsorted(frames, frame)
        first, last = self.clock[[0, -1]] if alone else (0, len(frames) - 1)
        self.elapsed, self.remaining = self.clock - first, last - self.clock
        self.looks = detections.looks - np.array(layout.centre)
        self.looks[:, Look.BRIGHTNESS] -= np.interp(frame, layout.frames, layout.light)
        # A camera's offset shrinks all differences in log brightness, so only their ratios count.
        self.looks[:, Look.BRIGHTNESS] *= BRIGHTNESS_SPREAD / max(
            layout.spread[Look.BRIGHTNESS], 1e-6
        )

        self.span = span_of(self.position)
        points = apart_in_time(self.position, self.clock, self.span)
        self.tree = KDTree(points, balanced_tree=False)
        distance = self.tree.query(points, [2, NEIGHBOURS + 1], distance_upper_bound=self.span)[0]
        self.room = distance[:, 0].clip(layout.spacing / 10, layout.spacing * 2)
        around = local_density(distance[:, 1].clip(layout.spacing / 2), NEIGHBOURS, layout.ndim)
        self.density = layout.count / layout.volume
        self.crowding = np.where(around > 0, around * (1 - 1 / NEIGHBOURS), self.density)

        moves = np.array(layout.stretch) * (not layout.on_stage)
        self.border_before = self._border(self.position + drift.at(frame - 1) * moves)
        self.border_after = self._border(self.position + drift.at(frame + 1) * moves)
        low, high = layout.corners
        seen = self.position + drift.at(frame) * moves
        self.half_out = np.minimum(seen - low, high - seen)[:, -2:].min(axis=1) < layout.radius / 2
        self.half_out &= layout.radius > 0

    def __len__(self) -> int:
        return len(self.time)

    def _border(self, position: Array) -> Array:
        """Closeness, from 0 to 1, to the sides and then to top and bottom, at two ranges."""
        low, high = self.layout.corners
        inside = np.minimum(position - low, high - position).clip(0)
        inside[:, np.equal(low, high)] = np.inf
        sides = inside[:, -2:].min(axis=1)
        depth = inside[:, 0] if self.layout.ndim == 3 else np.full(len(sides), np.inf)
        near = 1.5 * self.layout.step + self.layout.radius
        return np.exp(-np.column_stack([sides, sides / 3, depth, depth / 3]) / near)
