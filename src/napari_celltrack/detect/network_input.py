"""What the network sees: cells of one size and one contrast, on a background of zero."""

import numpy as np
from PIL import Image

from napari_celltrack.detect.illumination import flatten
from napari_celltrack.model.arrays import Array

RADIUS = 11.0  # px: of the typical cell that the network was trained on
BRIGHTEST = 3.0  # times the background: a glint beyond it must not set the contrast
GAIN = 1.3  # puts a cell's body at about -1


def prepare(image: Array, radius: float) -> Array:
    """A raw frame, rescaled so that cells of this radius have `RADIUS`, and normalised.

    The result does not depend on the camera's gain, and hardly on its offset.
    """
    shape = tuple(max(round(side * RADIUS / radius), 1) for side in image.shape)
    relief = np.minimum(flatten(resize(image, shape), RADIUS), BRIGHTEST) - 1
    return np.arcsinh(GAIN * relief / _contrast(relief), dtype=np.float32)


def _contrast(relief: Array) -> float:
    """The mean of |relief|, weighted by how far it stands out from the frame's usual.

    Empty background has next to no weight, so it is about the same for a few cells as for many.
    """
    size = np.abs(relief)
    weight = (size - 2 * np.median(size[::2, ::2])).clip(min=0)
    return max(float((weight * size).sum() / (weight.sum() + 1e-12)), float(size.mean()), 1e-4)


def resize(image: Array, shape: tuple[int, ...]) -> Array:
    """Linear interpolation that averages when it shrinks. Pillow's is the quickest at hand."""
    picture = Image.fromarray(np.ascontiguousarray(image, np.float32))
    return np.asarray(picture.resize((shape[1], shape[0]), Image.Resampling.BILINEAR))
