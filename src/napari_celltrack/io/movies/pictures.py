"""Single pictures: PNG, JPEG and BMP."""

from pathlib import Path

import numpy as np
from PIL import Image

from napari_celltrack.io.movies.stack import Stack, choose_series
from napari_celltrack.model.arrays import Array


def open_picture(path: Path, series: int | None = None) -> Stack:
    choose_series(path, 1, series)
    pixels = _decode(path)
    return Stack(
        lambda index: pixels[index].copy(), pixels.shape, pixels.dtype, "YXS"[: pixels.ndim]
    )


def _decode(path: Path) -> Array:
    with Image.open(path) as picture:
        if picture.mode == "P":
            # A coloured palette is a look-up table over intensities or labels, which we want.
            palette = np.reshape(picture.getpalette() or [], (-1, 3))
            is_grey = (palette == palette[:, :1]).all()
            return np.asarray(picture.convert("L") if is_grey else picture)
        plain = {"CMYK": "RGB", "YCbCr": "RGB", "LA": "L"}.get(picture.mode)
        return np.asarray(picture.convert(plain) if plain else picture)
