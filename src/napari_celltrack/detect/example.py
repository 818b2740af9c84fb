"""A frame in which the user has shown the cells, or the states of some."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from napari_celltrack.detect.frames import finite
from napari_celltrack.detect.masks import cells_of_masks
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import State
from napari_celltrack.model.messages import CelltrackError


@dataclass(frozen=True)
class Example:
    """One frame of teaching. Points are ``(n, ndim)``, in pixels.

    Attributes
    ----------
    image
        The raw frame.
    points, labels
        The centres of cells, and a label image of their outlines. Either will do, and they can
        be mixed. With neither, the frame teaches states only.
    region
        A mask of the part in which *all* cells are given. None is the whole frame.
    marks
        Points on cells whose state is known.
    """

    image: Array
    points: Array | None = None
    labels: Array | None = None
    region: Array | None = None
    marks: Mapping[State, Array] = field(default_factory=dict)

    @property
    def shows_cells(self) -> bool:
        return self.points is not None or self.labels is not None

    @property
    def has_marks(self) -> bool:
        return any(len(points) for points in self.marks.values())

    def checked(self, ndim: int) -> "Example":
        """The same, with a finite image, and without the points that miss the frame."""
        shape = self.image.shape
        if len(shape) != ndim or any(
            layer is not None and layer.shape != shape for layer in (self.labels, self.region)
        ):
            raise CelltrackError(
                "The outlines or the region do not have the size of the movie's frames. "
                "Draw them on a layer made for this movie."
            )
        return replace(
            self,
            image=finite(self.image),
            points=None if self.points is None else _within(self.points, shape),
            marks={State(state): _within(points, shape) for state, points in self.marks.items()},
        )

    def covers(self, positions: Array) -> Array:
        """Whether each position is in the region."""
        if self.region is None:
            return np.ones(len(positions), bool)
        return values_at(self.region, positions).astype(bool)

    @cached_property
    def outlined(self) -> Cells:
        blank = np.zeros(self.image.shape, np.uint8)
        return cells_of_masks(blank if self.labels is None else self.labels)

    @cached_property
    def clicked(self) -> Array:
        """The centres of the cells that have no outline."""
        points = np.empty((0, self.image.ndim)) if self.points is None else self.points
        return points if self.labels is None else points[values_at(self.labels, points) == 0]

    @cached_property
    def centres(self) -> Array:
        return np.vstack([self.outlined.positions, self.clicked])


def values_at(image: Array, positions: Array) -> Array:
    """The value of the pixel nearest to each position."""
    return image[tuple(positions.round().astype(int).clip(0, np.array(image.shape) - 1).T)]


def _within(points: Array, shape: tuple[int, ...]) -> Array:
    points = np.asarray(points, float)
    if points.size and points.shape[1:] != (len(shape),):
        raise CelltrackError(
            f"Each point needs {len(shape)} coordinates, as the movie's frames have. "
            "Leave out the frame number."
        )
    points = points.reshape(-1, len(shape))
    return points[((points >= -0.5) & (points <= np.array(shape) - 0.5)).all(axis=1)]
