"""Random crops of the examples, spoilt in the ways in which microscopes and cameras differ."""

import io

import numpy as np
import torch
from examples import Example
from PIL import Image
from scipy import ndimage
from torch.nn import functional

from napari_celltrack.detect.network_input import RADIUS, resize
from napari_celltrack.model.arrays import Array

SIDE = 128
ZOOM_SPREAD = 0.2  # of the logarithm: the radius that the network is given is never exact
OFFSETS = np.mgrid[:SIDE, :SIDE].astype(np.float32) - (SIDE - 1) / 2


def crop(example: Example, rng: np.random.Generator) -> Array:
    """``(8, SIDE, SIDE)``: the image, the five maps, where they are known, and cell weights."""
    matrix, middle = random_view(example, rng)
    at = np.tensordot(matrix, OFFSETS, 1) + middle[:, None, None]
    image, centre_map = interpolate([example.image, example.centre_map], at)
    nearest = np.rint(at).astype(int)
    within = nearest.clip(0, np.reshape(example.labels.shape, (2, 1, 1)) - 1)
    in_frame = (nearest == within).all(axis=0)
    labels = example.labels[tuple(within)] * in_frame
    centres = np.linalg.solve(matrix, (example.centres - middle).T)
    to_centre = (centres[:, labels] - OFFSETS) / RADIUS
    # A small cell counts nearly as much as a large one, since each is one detection.
    area = np.bincount(labels.ravel()) + 0.2 * np.pi * RADIUS**2
    weight = np.where(labels > 0, np.sqrt(np.pi * RADIUS**2 / area)[labels], 1)
    maps = [labels > 0, centre_map, example.rounded[labels], *to_centre]
    known = example.known[tuple(within)] | ~in_frame
    return np.stack([spoil(image, rng) * in_frame, *maps, known, weight], dtype=np.float32)


def random_view(example: Example, rng: np.random.Generator) -> tuple[Array, Array]:
    """A turn, flip, stretch and zoom, about a point that is mostly near a cell."""
    angle = rng.uniform(0, 2 * np.pi)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    stretch = np.exp(rng.normal(0, ZOOM_SPREAD) + rng.normal(0, 0.1) * np.array([1, -1]))
    shape = np.array(example.labels.shape)
    cells = example.centres[example.centres.any(axis=1)]
    middle = rng.random(2) * shape
    if len(cells) and rng.random() < 0.7:
        middle = rng.choice(cells) + rng.normal(0, SIDE / 6, 2)
    matrix = turn * stretch * [1, rng.choice([-1, 1])]
    return matrix, middle.clip(SIDE / 3, shape - SIDE / 3)


def interpolate(planes: list[Array], at: Array) -> Array:
    grid = np.moveaxis(at, 0, -1) / (np.array(planes[0].shape) - 1) * 2 - 1
    grid = torch.from_numpy(grid[None, :, :, ::-1].astype(np.float32))
    stack = torch.from_numpy(np.stack(planes)[None])
    return functional.grid_sample(stack, grid, align_corners=True)[0].numpy()


def spoil(image: Array, rng: np.random.Generator) -> Array:
    """Change the halo, focus, contrast, light and noise of a prepared image."""
    relief = np.sinh(image)
    if rng.random() < 0.6:  # halo and shade-off differ with the phase ring
        relief += rng.uniform(-0.7, 1.8) * ndimage.gaussian_filter(relief, rng.uniform(1.5, 5))
    if rng.random() < 0.5:
        relief = ndimage.gaussian_filter(relief, rng.uniform(0.4, 1.4))
    elif rng.random() < 0.4:
        relief += rng.uniform(0, 1.5) * (relief - ndimage.gaussian_filter(relief, 1))
    # Like a gamma, this sets what is lighter than the background against what is darker.
    relief *= np.where(relief > 0, *np.exp(rng.normal(0, 0.25) * np.array([1, -1])))
    relief *= rng.lognormal(0.1, 0.3)
    if rng.random() < 0.25:  # the camera saturates
        relief = np.minimum(relief, rng.uniform(1, 3))
    for bumps, most in ((4, 0.25), (16, 0.1), (rng.choice([64, SIDE]), 0.3)):
        relief += most * rng.random() ** 2 * resize(rng.normal(size=(bumps, bumps)), image.shape)
    if rng.random() < 0.15:
        relief = through_jpeg(relief, quality=int(rng.integers(40, 90)))
    return np.arcsinh(relief)


def through_jpeg(relief: Array, quality: int) -> Array:
    grey, levels = 100, 25  # of the background, and per unit of relief
    file = io.BytesIO()
    picture = Image.fromarray((grey + levels * relief).clip(0, 255).astype(np.uint8))
    picture.save(file, "JPEG", quality=quality)
    return (np.asarray(Image.open(file), np.float32) - grey) / levels
