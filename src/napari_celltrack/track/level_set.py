"""Li's tracker: carry every outline into the next frame, and compile tracks from where it lands."""

import numpy as np

from napari_celltrack.level_set.contours import Expected, edge_map, evolve
from napari_celltrack.level_set.packed import Packed
from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.matching import Pairs
from napari_celltrack.model.scene import Scene
from napari_celltrack.settings.level_set import LevelSetSettings
from napari_celltrack.settings.motion import MotionSettings
from napari_celltrack.track.compiler import CompilerTracker
from napari_celltrack.track.level_set_parting import part, sharers
from napari_celltrack.track.tracker import Step

REACH = 2.0  # cell radii that a contour may travel beyond its prediction


class LevelSetTracker:
    """Follows the cells of a 2D movie by their outlines.

    A detection stays exactly as the detector gave it, unless the contours of several known
    cells end up in it. Then it is parted between them.

    Parameters
    ----------
    radius
        A typical cell's, in pixels.
    """

    def __init__(
        self,
        frame_shape: tuple[int, ...],
        radius: float,
        settings: LevelSetSettings,
        motion: MotionSettings,
    ) -> None:
        self._frame_shape, self._radius, self._settings = frame_shape, radius, settings
        self._compiler = CompilerTracker(Scene(2, range(0), frame_shape), radius, settings, motion)
        self._outlines = Packed.of([])  # of the last frame that had any cells

    def step(self, detected: Cells, image: Array | None) -> Step:
        compiler = self._compiler
        if not self._settings.enabled or not detected.outlines:
            if len(detected):
                self._outlines = Packed.of([])
            return compiler.step(detected, image)
        compiler.predict(detected)
        outlines = Packed.of(detected.outlines)
        found = outlines.labels(self._frame_shape)
        contours = self._carry(found > 0, image)
        overlap = _overlap(contours, found)
        area = outlines.moments()[0]
        verdict = compiler.judge(detected, _shares(overlap, area))

        cells, shared = detected, None
        merged = sharers(compiler.tracks, verdict, overlap, area)
        if len(merged.tracks):
            cells, shared, verdict = part(detected, image, found, contours, merged, verdict)
            outlines = Packed.of(cells.outlines or [])
        self._outlines = outlines
        return compiler.record(cells, verdict, shared)

    def _carry(self, inside: Array, image: Array | None) -> Array:
        """Evolve the last outlines from where they are expected. Track ``i`` is label ``i + 1``."""
        compiler, settings = self._compiler, self._settings
        outline = compiler.tracks["number"] - (compiler.n_cells - len(self._outlines.boxes))
        rows = np.flatnonzero(outline >= 0)
        shifts = compiler.forecast.expected - compiler.forecast.last
        start = self._outlines.take(outline[rows]).moved(shifts[rows])
        area, centres, shapes = start.moments()
        # A cell that shares a detection is held to the size that it had by itself.
        shapes *= np.nan_to_num(compiler.tracks["area"][rows] / area, nan=1)[:, None, None]
        expected = Expected(centres, shapes, settings.motion_weight)
        edges = None
        if image is not None and settings.edge_weight:
            edges = edge_map(image, self._radius, settings.edge_weight)
        labels = start.labels(self._frame_shape, expected) * inside  # the rest would only retreat
        labels = evolve(labels, inside, REACH * self._radius, edges, expected)
        return np.r_[0, rows + 1].astype(np.int32)[labels]

    def snapshot(self) -> Snapshot:
        return self._compiler.snapshot() | self._outlines._asdict()

    def restore(self, snapshot: Snapshot) -> None:
        self._compiler.restore(snapshot)
        self._outlines = Packed(*(np.array(snapshot[name]) for name in Packed._fields))


def _overlap(contours: Array, found: Array) -> Pairs:
    """How many pixels each track's contour has in each detection."""
    both = (contours > 0) & (found > 0)
    keys, counts = np.unique(
        (contours[both].astype(np.int64) << 32) + found[both], return_counts=True
    )
    return Pairs((keys >> 32) - 1, (keys & 0xFFFFFFFF) - 1, counts.astype(float))


def _shares(overlap: Pairs, area: Array) -> Pairs:
    return overlap._replace(values=overlap.values / area[overlap.cells])
