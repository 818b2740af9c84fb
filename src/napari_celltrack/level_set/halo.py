"""The region of one phase-contrast cell, found along rays from a point in it."""

import numpy as np
from scipy import ndimage

from napari_celltrack.level_set.regions import noise
from napari_celltrack.model.arrays import Array

RAYS = 48
LONGEST = 3.2  # cell radii
STANDS_OUT = 2.0  # standard deviations of the noise
ROUNDED = 20.0  # a cell whose rim is this many times brighter than she is dark has rounded up
# What a path gains on a ray, where the sharpest rise of light is worth 1.
SHARP = 5.0  # a rise by this many contrasts in a radius counts as sharp
DARK, HALO, TEXTURE = 1.5, 1.0, 1.3  # for each radius of these that the path encloses
SMOOTH = 0.6  # less texture than this share of the cell's own is a sign of background
STIFFNESS = 2.0  # for the squared change of log distance from ray to ray


def phase_region(picture: Array, seed: Array, radius: float) -> Array:
    """What lies within the halo around the seed.

    A flat cell is as grey as the background, but its edge always runs from dark to bright. So we
    seek the closed path around the seed along which the light rises most. A cell that has rounded
    up is bright itself, and there the light falls.
    """
    centre = np.argwhere(seed).mean(axis=0)
    angles = np.linspace(0, 2 * np.pi, RAYS, endpoint=False)
    directions = np.stack([np.sin(angles), np.cos(angles)])[..., None]
    along = centre[:, None, None] + directions * np.arange(LONGEST * radius)
    smooth = ndimage.gaussian_filter(picture, max(0.7, radius / 16))
    busy = ndimage.gaussian_filter(ndimage.gaussian_gradient_magnitude(picture, 0.7), radius / 10)
    light, texture = (
        ndimage.map_coordinates(image, along, order=1, mode="nearest")
        for image in (smooth - np.median(smooth), busy)
    )
    near = np.s_[:, : int(radius) + 2]
    if light[near].std() <= STANDS_OUT * noise(smooth):
        return np.zeros_like(seed)
    rim = np.percentile(light[:, : int(0.7 * radius) + 1].max(axis=1), 25)
    polarity = (
        -1 if rim > max(light[near].std(), ROUNDED * np.maximum(-light[near], 0).mean()) else 1
    )
    light *= polarity / light[near].std()
    texture /= np.median(texture[near]) or 1
    edge = _closed_path(_gain(light, texture, radius))
    y, x = np.indices(picture.shape) - centre[:, None, None]
    return np.hypot(y, x) <= np.interp(np.arctan2(y, x), angles, edge, period=2 * np.pi)


def _gain(light: Array, texture: Array, radius: float) -> Array:
    """How good an edge each point of each ray would be."""
    rise = np.tanh(np.gradient(light, axis=1) * radius / SHARP)
    enclosed = DARK * np.clip(-light, 0, 1) - HALO * np.maximum(light, 0)
    enclosed += TEXTURE * (np.minimum(texture, 1) - SMOOTH)
    unusual_size = np.log(np.arange(1, light.shape[1] + 1) / radius) ** 2
    return rise + np.cumsum(enclosed, axis=1) / radius - unusual_size


def _closed_path(gain: Array) -> Array:
    """For each ray, the distance at which the smooth path of the highest gain crosses it."""
    logs = np.log(np.arange(gain.shape[1]) + 3.0)
    bend = STIFFNESS * (logs[:, None] - logs) ** 2
    best, came_from = np.zeros(gain.shape[1]), []
    for ray in np.tile(gain, (2, 1)):  # twice round, so that the middle lap closes
        options = best - bend
        came_from.append(options.argmax(axis=1))
        best = options.max(axis=1) + ray
    path = [best.argmax()]
    for step in came_from[:0:-1]:
        path.append(step[path[-1]])
    return np.roll(path[::-1][RAYS // 2 : RAYS // 2 + RAYS], RAYS // 2)
