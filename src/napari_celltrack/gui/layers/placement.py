"""Where a movie's pixels lie in the viewer's world, so that results lie on them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.layers import Layer
from numpy.typing import ArrayLike

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.scene import Scene


@dataclass(frozen=True)
class Placement:
    """A transform of ``t, [z,] y, x``, in the terms of a napari layer."""

    scale: Array
    translate: Array
    affine: Array
    units: tuple[Any, ...] | None = None
    names: tuple[str, ...] | None = None

    @classmethod
    def of_scene(cls, scene: Scene) -> "Placement":
        n = scene.ndim + 1
        return cls(
            np.r_[1.0, scene.spacing], np.zeros(n), np.eye(n + 1), None, ("frame", *scene.axes)
        )

    @classmethod
    def of_layer(cls, layer: Layer, axes: list[int | None]) -> "Placement":
        """As a layer lies. `axes` are its axes for ``t, [z,] y, x``; a still has None for t."""
        # The layer's own rotation and shear, moved into the affine part.
        scale, translate, n = layer.scale, layer.translate, layer.ndim
        origin = np.array(layer.data_to_world(np.zeros(n)))
        linear = (np.array([layer.data_to_world(step) for step in np.eye(n)]) - origin).T / scale
        affine = np.eye(n + 2)  # with a spare axis n, which stands in for a missing one
        affine[:n, :n], affine[:n, -1] = linear, origin - linear @ translate
        rows = [n if axis is None else axis for axis in axes]
        units = tuple((*layer.units, "pixel")[row] for row in rows)
        kept = [*rows, n + 1]
        return cls(np.r_[scale, 1][rows], np.r_[translate, 0][rows], affine[kept][:, kept], units)

    @property
    def style(self) -> dict[str, Any]:
        """Arguments for a new layer."""
        return {
            "scale": self.scale,
            "translate": self.translate,
            "affine": self.affine,
            "units": self.units,
            **({"axis_labels": self.names} if self.names else {}),
        }

    def of_frame(self, frame: int) -> "Placement":
        """For a layer whose only frame is shown at `frame`."""
        translate = self.translate.astype(float)
        translate[0] += frame * self.scale[0]
        return replace(self, translate=translate)

    def to_world(self, coordinates: ArrayLike) -> Array:
        placed = np.asarray(coordinates) * self.scale + self.translate
        return placed @ self.affine[:-1, :-1].T + self.affine[:-1, -1]

    def to_data(self, world: ArrayLike) -> Array:
        """The inverse of `to_world`. Leading axes that the movie lacks are left out."""
        own = np.asarray(world, float)[..., -len(self.scale) :]
        if (missing := len(self.scale) - own.shape[-1]) > 0:
            own = np.pad(own, [(0, 0)] * (own.ndim - 1) + [(missing, 0)])
        placed = (own - self.affine[:-1, -1]) @ np.linalg.inv(self.affine[:-1, :-1]).T
        return (placed - self.translate) / self.scale
