"""What the network sees: cells of one size and one contrast, on a background of zero."""

import numpy as np
from PIL import Image

from napari_celltrack.detect.illumination import flatten
from napari_celltrack.model.arrays import Array

RADIUS = 11.0  # px: of the typical cell that the network was trained on
BRIGHTEST = 3.0  # times the background: a glint beyond it must not set the contrast


def prepare(image: Array, radius: float) -> Array:
    """A raw frame, rescaled so that cells of this radius have `RADIUS`, and normalised.

    The result does not depend on the camera's gain, and hardly on its offset.
    """
    shape = tuple(max(round(side * RADIUS / radius), 1) for side in image.shape)
    relief = np.minimum(flatten(resize(image, shape), RADIUS), BRIGHTEST) - 1
    # The mean of |relief|, weighted by itself. Empty background has next to no weight in it,
    # so it is about the same for a few cells as for many.
    contrast = np.square(relief).sum() / max(np.abs(relief).sum(), 1e-12)
    return np.arcsinh(relief / max(contrast, 1e-4), dtype=np.float32)


def resize(image: Array, shape: tuple[int, ...]) -> Array:
    """Linear interpolation that averages when it shrinks. Pillow's is the quickest at hand."""
    picture = Image.fromarray(np.ascontiguousarray(image, np.float32))
    return np.asarray(picture.resize((shape[1], shape[0]), Image.Resampling.BILINEAR))
