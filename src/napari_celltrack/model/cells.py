"""The cells of one frame, as a detector or a tracker gives them."""

from dataclasses import dataclass, field
from itertools import combinations_with_replacement

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import State
from napari_celltrack.model.outline import Outline
from napari_celltrack.model.runs import Runs, pixels_of


@dataclass
class Cells:
    """Positions, with outlines and features where there are any.

    Attributes
    ----------
    positions
        ``(n, 2)`` or ``(n, 3)``, as ``[z,] y, x`` in pixels (a table's own units).
    outlines
        One for each cell, or None for bare points.
    features
        A value for each cell, by name. The stages know ``area`` (pixels), ``brightness``,
        ``eccentricity``, and the probabilities ``p_cell``, ``p_mitotic`` and ``p_dying``.
        Any may be missing.
    """

    positions: Array
    outlines: list[Outline] | None = None
    features: dict[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.positions)

    @classmethod
    def from_labels(cls, labels: Array, image: Array | None = None) -> "Cells":
        """A cell for each label that is present, in rising order, placed at its centroid."""
        runs = Runs.of(labels, image)
        shapes = Shapes.of_runs(runs)
        present = shapes.area > 0
        features = {"area": shapes.area, "eccentricity": shapes.eccentricity}
        if shapes.brightness is not None:
            features["brightness"] = shapes.brightness
        features = {name: v[present].astype(np.float32) for name, v in features.items()}
        return cls(shapes.centroid[present], runs.outlines(), features)

    @classmethod
    def joined(cls, parts: list["Cells"]) -> "Cells":
        """All of `parts`, in order. A feature that a part lacks is NaN there."""
        parts = [part for part in parts if len(part)] or parts[:1]
        names = dict.fromkeys(name for part in parts for name in part.features)
        features = {
            name: np.concatenate(
                [p.features.get(name, np.full(len(p), np.nan, np.float32)) for p in parts]
            )
            for name in names
        }
        outlines = [outline for part in parts for outline in part.outlines or []]
        return cls(np.concatenate([p.positions for p in parts]), outlines or None, features)

    def labels(self, frame_shape: tuple[int, ...]) -> Array:
        """An image in which cell ``i`` has the value ``i + 1``."""
        labels = np.zeros(frame_shape, np.int32)
        pixels, row = pixels_of(self.outlines or [], frame_shape)
        labels.ravel()[pixels] = row + 1
        return labels

    def states(self) -> Array:
        """The likeliest `State` of each cell."""
        nothing = np.zeros(len(self))
        return likeliest_states(*(self.features.get(p, nothing) for p in ("p_mitotic", "p_dying")))

    def likely(self) -> "Cells":
        """Without the candidates that are more likely not to be cells."""
        return self.take(~(self.features.get("p_cell", np.ones(len(self))) < 0.5))

    def take(self, which: Array) -> "Cells":
        """The cells at these indices, or where this mask is true."""
        rows = np.arange(len(self))[which]
        outlines = None if self.outlines is None else [self.outlines[i] for i in rows]
        return Cells(self.positions[rows], outlines, {k: v[rows] for k, v in self.features.items()})


@dataclass(frozen=True)
class Shapes:
    """Moments of the labels 1 to n of an image. A label that is absent has an area of 0."""

    area: Array
    centroid: Array
    covariance: Array
    brightness: Array | None

    @classmethod
    def of(cls, labels: Array, image: Array | None = None, n: int | None = None) -> "Shapes":
        return cls.of_runs(Runs.of(labels, image), n)

    @classmethod
    def of_runs(cls, runs: Runs, n: int | None = None) -> "Shapes":
        row, length, ndim = runs.row, runs.length, len(runs.start)
        area = np.bincount(row, length, n or 0).astype(np.intp)

        def mean(values: Array) -> Array:
            return np.bincount(row, values * length, len(area)) / np.maximum(area, 1)

        axes = [*runs.start[:-1], runs.start[-1] + (length - 1) / 2]
        centroid = np.stack([mean(axis) for axis in axes], axis=1)
        covariance = np.empty((len(area), ndim, ndim))
        for i, j in combinations_with_replacement(range(ndim), 2):
            covariance[:, i, j] = mean(axes[i] * axes[j]) - centroid[:, i] * centroid[:, j]
            covariance[:, j, i] = covariance[:, i, j]
        covariance[:, -1, -1] += mean((length**2 - 1) / 12)  # within the runs
        covariance += np.eye(ndim) / 12  # a pixel is a square, not a point
        brightness = None if runs.light is None else mean(runs.light / length)
        return cls(area, centroid, covariance, brightness)

    @property
    def eccentricity(self) -> Array:
        """Of the ellipse with the same moments in y and x: 0 for a disc, near 1 for a line."""
        minor, major = np.linalg.eigvalsh(self.covariance[:, -2:, -2:]).T
        return np.sqrt(1 - minor / major)


def likeliest_states(p_mitotic: Array, p_dying: Array) -> Array:
    """The `State` for each pair of probabilities. One that is not known counts as 0."""
    mitotic, dying = np.nan_to_num(p_mitotic), np.nan_to_num(p_dying)
    rounded = np.where(dying > mitotic, State.DYING, State.MITOTIC)
    return np.where(mitotic + dying > 0.5, rounded, State.NORMAL)
