"""Cells from masks that the user brings, with not one pixel changed."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from skimage.measure import label as label_pieces

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.messages import CelltrackError

STRAY_PIXELS = 4  # a piece this small is a slip of the brush...
STRAY_SHARE = 0.05  # ...unless the cells themselves are hardly larger
WHITES = (1, 255, 65535)  # what programs write for "cell" in a black and white mask


def cells_of_masks(masks: Array, image: Array | None = None) -> Cells:
    """A cell for each value of `masks` other than 0 and NaN, in rising order.

    In a black and white mask, each connected piece is a cell. Beside the usual features, each
    cell has its value as ``label``, the number of its ``pieces``, and its ``stray_pixels``:
    those in pieces too small to be meant.
    """
    if image is not None and image.shape != masks.shape:
        raise CelltrackError(
            f"The masks have the shape {masks.shape} and the images {image.shape}. "
            "Choose the masks that were made from these images."
        )
    inside = (masks != 0) & np.isfinite(masks)
    rows, values = pd.factorize(masks[inside].astype(masks.dtype.newbyteorder("=")), sort=True)
    labels = np.zeros(masks.shape, np.int32)
    labels[inside] = rows + 1
    pieces = label_pieces(labels)
    if len(values) == 1 and values[0] in WHITES:
        labels, values = pieces, np.repeat(values, pieces.max())

    cells = Cells.from_labels(labels, image)
    size = np.bincount(pieces[inside] - 1)
    owner = np.zeros(len(size), np.intp)
    owner[pieces[inside] - 1] = labels[inside] - 1
    typical = np.median(np.repeat(size, size)) if len(size) else 0
    stray = size <= min(STRAY_PIXELS, STRAY_SHARE * typical)
    cells.features |= {
        "label": _label_values(values),
        "pieces": np.bincount(owner[~stray], minlength=len(cells)).astype(np.int32),
        "stray_pixels": np.bincount(owner, size * stray, len(cells)).astype(np.int32),
    }
    return cells


def describe_flaws(features: Mapping[str, Array], frames: Array) -> str | None:
    """A sentence on the strays and pieces in a movie's masks, or None if there are none.

    Parameters
    ----------
    features
        ``label``, ``pieces`` and ``stray_pixels`` of the cells of all frames.
    frames
        The frame of each of those cells.
    """
    flaws = {"stray pixels": features["stray_pixels"] > 0, "several pieces": features["pieces"] > 1}
    found = []
    for flaw, has_it in flaws.items():
        if count := np.count_nonzero(has_it):
            first = np.argmax(has_it)
            where = f"label {features['label'][first]} in frame {frames[first]}"
            found.append(
                f"one outline has {flaw} ({where})"
                if count == 1
                else f"{count} outlines have {flaw} (the first is {where})"
            )
    if not found:
        return None
    return (
        f"In the masks, {' and '.join(found)}. They are kept as they are, "
        "and the columns stray_pixels and pieces mark them."
    )


def _label_values(values: Array) -> Array:
    """In a type that holds them exactly, and is the same for every frame of a movie."""
    if values.dtype.kind == "f":
        return values.astype(np.float64)
    return values.astype(np.uint64 if values.dtype.str[1:] == "u8" else np.int64)
