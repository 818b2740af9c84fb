"""Raw frames made fit to look at."""

import numpy as np
from scipy import ndimage

from napari_celltrack.detect.grid import Grid
from napari_celltrack.detect.illumination import flatten
from napari_celltrack.model.arrays import Array


def finite(image: Array) -> Array:
    """The frame, with its typical value wherever it has no number."""
    if image.dtype.kind != "f" or (known := np.isfinite(image)).all():
        return image
    return np.where(known, image, np.median(image[known]) if known.any() else 0).astype(image.dtype)


def is_blank(image: Array) -> bool:
    return bool(image.min() == image.max())


def usable(samples: list[Array]) -> list[Array]:
    """Those frames that show something, made finite."""
    return [image for image in map(finite, samples) if not is_blank(image)]


def even_out(image: Array, radius: float, light_field: Array | None) -> Array:
    """Divide by the user's light field. Without one, each method finds its own background."""
    return image if light_field is None else flatten(image, radius, light_field)


def few_rows(image: Array) -> Array:
    """Rows from all over a frame, with enough pixels for a median."""
    return image.reshape(-1, image.shape[-1])[:: max(image.size // 10_000, 1)]


def pixel_noise(image: Array) -> float:
    """The standard deviation of the noise, from the steps between neighbours in x."""
    steps = np.abs(np.diff(few_rows(image), axis=-1))
    return float(np.median(steps)) * 1.4826 / np.sqrt(2) if steps.size else 0.0


def busiest(image: Array, side: int) -> Array:
    """The square of this side in y and x that has the most detail, or all of a smaller frame."""
    if max(image.shape[-2:]) <= side:
        return image
    plane = image.max(axis=0) if image.ndim == 3 else image
    grid = Grid.of(side / 64, np.ones(2))
    small = grid.shrink(plane)
    detail = np.abs(small - ndimage.uniform_filter(small, 9))
    detail = ndimage.uniform_filter(detail, side // grid.block[0], mode="constant")
    centre = np.array(np.unravel_index(detail.argmax(), detail.shape)) * grid.block[0]
    y, x = np.minimum(centre - side // 2, np.array(plane.shape) - side).clip(min=0)
    return image[..., y : y + side, x : x + side]
