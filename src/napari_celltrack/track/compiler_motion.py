"""Where the track compiler expects its cells: the motion filter, on a stage that may move."""

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.scene import Scene
from napari_celltrack.motion.drift import estimate_shift
from napari_celltrack.motion.filters import make_filter
from napari_celltrack.settings.motion import MotionSettings

STEP = 0.25  # a typical cell's step in a frame, in radii, until the movie tells
PRIOR_CELLS = 3  # that guess counts for as much as the steps of so many cells


class Forecast:
    """A row for each track. Positions come and go in the frame's pixels.

    The filter itself works in pixel widths on the dish, so the stage's motion never reaches it.

    Attributes
    ----------
    last
        Where each track's last cell was found, in the pixels of its own frame.
    """

    def __init__(self, scene: Scene, radius: float | None, settings: MotionSettings) -> None:
        self._scene, self._settings = scene, settings
        self._spacing = scene.spacing
        self._radius = radius or np.nan
        self._is_tuned = False  # it takes two frames with cells to see how far they move
        self._filter = make_filter(settings, scene.ndim, 1.0)
        self._stage = np.zeros(scene.ndim)
        self.last = self._means = np.empty((0, scene.ndim))
        self._covariances = np.empty((0, scene.ndim, scene.ndim))

    @property
    def expected(self) -> Array:
        """Where each track's cell should be in this frame."""
        return (self._means + self._stage) / self._spacing

    def predict(self, found: Array) -> None:
        """Go one frame on, to the frame in which cells were `found` at these positions."""
        before = self._filter.positions
        self._means, self._covariances = self._filter.predict()
        if not len(found) or not len(self._means):
            return
        self._stage = self._stage + estimate_shift(before, self._on_dish(found))
        if not self._is_tuned:
            self._tune(self._on_dish(found))

    def in_radii(self, positions: Array) -> tuple[Array, Array, Array]:
        """The means and covariances of the predictions, and these positions, in cell radii."""
        radius = self._radius
        return (
            self._means / radius,
            self._covariances / radius**2,
            self._on_dish(positions) / radius,
        )

    def at_border(self, positions: Array, radii: float = 1.0) -> Array:
        """Which positions lie within so many radii of the frame's sides, or beyond them."""
        if self._scene.frame_shape is None:
            return np.zeros(len(positions), bool)
        inside = np.minimum(positions, np.subtract(self._scene.frame_shape, 1) - positions)
        return ((inside * self._spacing)[:, -2:] < radii * self._radius).any(axis=1)

    def correct(self, rows: Array, positions: Array) -> None:
        self._filter.correct(rows, self._on_dish(positions))
        self.last[rows] = positions

    def renew(self, stays: Array, mothers: Array, daughters: Array, strangers: Array) -> None:
        """Keep the rows that stay, and add rows for the daughters and then for the strangers."""
        self._filter.branch(mothers, self._on_dish(daughters))
        self._filter.add(self._on_dish(strangers))
        self._filter.keep(np.r_[stays, np.ones(len(daughters) + len(strangers), bool)])
        self.last = np.concatenate([self.last[stays], daughters, strangers], dtype=float)

    def snapshot(self) -> Snapshot:
        own = {"radius": self._radius, "is_tuned": self._is_tuned, "stage": self._stage}
        state = {name: np.array(value) for name, value in (own | {"last": self.last}).items()}
        return state | {f"filter/{name}": array for name, array in self._filter.snapshot().items()}

    def restore(self, snapshot: Snapshot) -> None:
        self._radius, self._is_tuned = float(snapshot["radius"]), bool(snapshot["is_tuned"])
        self._stage, self.last = np.array(snapshot["stage"]), np.array(snapshot["last"])
        self._filter.restore({name.removeprefix("filter/"): v for name, v in snapshot.items()})

    def _on_dish(self, positions: Array) -> Array:
        return positions * self._spacing - self._stage

    def _tune(self, found: Array) -> None:
        """Start the filter afresh, with the step that the first two frames show."""
        tree = KDTree(found)
        step = float(np.median(tree.query(self._means)[0]))
        if np.isnan(self._radius):
            # Points that sit still have only their distances from each other for a scale.
            crowding = np.median(tree.query(found, [2])[0]) if len(found) > 1 else 0.0
            self._radius = max(step / STEP, float(crowding) / 8) or 1.0
        n = len(self._means)
        step = (n * step + PRIOR_CELLS * STEP * self._radius) / (n + PRIOR_CELLS)
        self._filter = make_filter(self._settings, self._scene.ndim, max(step, self._radius / 20))
        self._filter.add(self._means)
        self._means, self._covariances = self._filter.predict()
        self._is_tuned = True
