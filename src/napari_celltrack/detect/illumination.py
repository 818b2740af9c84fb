"""Even out the light: flat-field correction (Li et al. 2008, section 4)."""

import numpy as np
from scipy import ndimage

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError

# The light is measured in square tiles of this many cell radii, so most of a tile is background.
TILE = 4.0
# A median needs no more samples than this along each side of a tile.
SAMPLES = 12
# Where the light is below this share of its mean, dividing by it would only amplify noise.
DIMMEST = 0.05


def flatten(image: Array, radius: float, light_field: Array | None = None) -> Array:
    """Divide a frame by the light that falls on it, so that the background is 1.

    Parameters
    ----------
    image
        A raw ``[z,] y, x`` frame. All planes share one light field.
    radius
        A typical cell's radius, in pixels. Only what is much wider counts as uneven light.
    light_field
        A ``y, x`` image of the empty field of view. Without it, the light is estimated from
        this frame.

    Returns
    -------
    flat
        float32. It does not depend on the lamp's strength, and a blank frame is 1 everywhere.
    """
    image = _finite(image)
    if (darkest := image.min()) < 0:  # a background was subtracted: put one back
        image = image - 2 * darkest
    if light_field is not None and light_field.shape != image.shape[-2:]:
        raise CelltrackError(
            f"The light field has the shape {light_field.shape} but the frames have "
            f"{image.shape[-2:]}: give one grey image taken with the same camera settings, or none."
        )
    light = estimate_light(image, radius) if light_field is None else _finite(light_field)
    if light_field is not None and light.mean() <= 0:
        raise CelltrackError(
            "The light field is black: give an image of the empty field with the lamp on, or none."
        )
    if image.min() == image.max():
        return np.ones_like(image)
    flat = image / np.maximum(light, np.float32(DIMMEST * (light.mean() or image.mean())))
    if light_field is not None:
        flat /= np.median(flat[..., ::4, ::4]) or 1
    return flat


def estimate_light(image: Array, radius: float) -> Array:
    """The background of a frame as a smooth ``y, x`` image, from the medians of tiles."""
    plane = image if image.ndim == 2 else image.mean(axis=0)
    counts = [max(1, round(side / (TILE * radius))) for side in plane.shape]
    rows, columns = (
        ((np.arange(n * SAMPLES) + 0.5) * side / (n * SAMPLES)).astype(int)
        for n, side in zip(counts, plane.shape, strict=True)
    )
    samples = plane[np.ix_(rows, columns)].reshape(counts[0], SAMPLES, counts[1], SAMPLES)
    tiles = np.median(samples, axis=(1, 3)).astype(np.float32)
    # Odd reflection carries a slope on past the border, where a mirror would bend it.
    tiles = np.pad(tiles, 3, mode="reflect", reflect_type="odd")
    tiles = ndimage.gaussian_filter(ndimage.median_filter(tiles, 3), 0.7)[2:-2, 2:-2]
    return _stretch(_stretch(tiles.T, plane.shape[1]).T, plane.shape[0])


def _stretch(tiles: Array, length: int) -> Array:
    """Interpolate along the first axis, on which `tiles` has one extra at each end."""
    at = (np.arange(length) + 0.5) * (len(tiles) - 2) / length + 0.5
    before = at.astype(int)
    share = (at - before).astype(np.float32)[:, None]
    return tiles[before] + np.diff(tiles, axis=0)[before] * share


def _finite(image: Array) -> Array:
    """As float32, with the typical value wherever there is no number."""
    values = np.asarray(image, np.float32)
    if image.dtype.kind == "f" and not (known := np.isfinite(values)).all():
        return np.where(known, values, np.median(values[known]) if known.any() else np.float32(0))
    return values
