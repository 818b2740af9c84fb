"""What is in the picture but is not a cell: specks, grit, dust and scratches."""

from collections.abc import Callable

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.simulate import texture

Mark = Callable[[Array, np.random.Generator], Array]
"""Gives the change in brightness at ``(2, h, w)`` offsets from its centre, in its own size."""

REACH = 2.5  # how far a mark shows, in its own size


def _speck(offsets: Array, rng: np.random.Generator) -> Array:
    squared = (offsets**2).sum(axis=0)
    return rng.uniform(0.1, 0.6) * (0.25 * np.exp(-squared / 2.5) - np.exp(-squared / 0.6))


def _lump(offsets: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """How far each point is from the middle of an uneven lump (1 at its edge), and its grain."""
    grain = texture.sample(offsets.reshape(2, -1), rng.random((2, 1)), 0.7).reshape(
        offsets.shape[1:]
    )
    return np.hypot(offsets[0], offsets[1] * rng.uniform(1, 2)) * (1 + 0.2 * grain), grain


def _grit(offsets: Array, rng: np.random.Generator) -> Array:
    out, grain = _lump(offsets, rng)
    shine = np.exp(-(out**4)) * (1 + rng.uniform(0, 0.7) * grain)
    return rng.uniform(0.4, 1.4) * (shine - 0.25 * np.exp(-(((out - 1.3) / 0.4) ** 2)))


def _crumb(offsets: Array, rng: np.random.Generator) -> Array:
    out, grain = _lump(offsets, rng)
    halo = rng.uniform(0.2, 1.0) * np.exp(-(((out - 1.3) / 0.5) ** 2))
    return rng.uniform(0.15, 0.7) * (halo - np.exp(-(out**4)) * (1 + 0.4 * grain))


def _stain(offsets: Array, rng: np.random.Generator) -> Array:
    """What a cell leaves behind on the dish: a faint, crumbly patch."""
    out, _ = _lump(offsets, rng)
    crumbs = texture.sample(offsets.reshape(2, -1), rng.random((2, 1)), 0.2).reshape(out.shape)
    return -rng.uniform(0.02, 0.09) * np.exp(-(out**4)) * (crumbs + 0.4)


def _fibre(offsets: Array, rng: np.random.Generator) -> Array:
    """A thread of lint, or a process that a cell has torn off."""
    across = (offsets[1] + rng.normal(0, 0.2) * offsets[0] ** 2) / rng.uniform(0.04, 0.09)
    profile = 0.35 * np.exp(-(across**2) / 10) - np.exp(-(across**2) / 2)
    return rng.uniform(0.15, 0.6) * profile * np.exp(-(offsets[0] ** 6))


def _dust(offsets: Array, rng: np.random.Generator) -> Array:
    """Far out of focus, a grain shows as faint rings."""
    out = np.hypot(*offsets)
    rings = np.cos(rng.uniform(4, 9) * out**1.5 + rng.uniform(0, 2 * np.pi))
    return rng.uniform(0.015, 0.07) * (rings - 0.5) * np.exp(-((out / 1.2) ** 4))


def _floater(offsets: Array, rng: np.random.Generator) -> Array:
    """A clump above the plane of focus: a soft, mottled blotch inside a ring."""
    out = np.hypot(offsets[0], offsets[1] * rng.uniform(1, 1.5))
    mottle = texture.sample(offsets.reshape(2, -1), rng.random((2, 1)), 0.4).reshape(out.shape)
    core = np.exp(-((out / rng.uniform(0.4, 0.8)) ** 2)) * (1 + 0.3 * mottle)
    ring = np.exp(-(((out - 1) / rng.uniform(0.2, 0.4)) ** 2)) * (1 + rng.random() * offsets[0])
    return rng.uniform(0.05, 0.3) * (rng.uniform(-0.4, 1.5) * core - rng.uniform(-0.3, 0.7) * ring)


def _scratch(offsets: Array, rng: np.random.Generator) -> Array:
    across = (offsets[1] + rng.normal(0, 0.05) * offsets[0] ** 2) / rng.uniform(0.008, 0.02)
    profile = (1 - across**2) * np.exp(-(across**2) / 2)
    return rng.normal(0, 0.07) * profile * np.exp(-((offsets[0] / 1.6) ** 4))


# Each mark, how many lie on an area of 1,000 square cell radii, and its sizes in cell radii.
MARKS: list[tuple[Mark, float, tuple[float, float]]] = [
    (_speck, 60, (0.07, 0.17)),
    (_grit, 4, (0.12, 0.36)),
    (_crumb, 5, (0.12, 0.36)),
    (_stain, 3, (0.4, 1.1)),
    (_fibre, 1.5, (0.6, 1.8)),
    (_dust, 2.5, (0.7, 2.5)),
    (_floater, 1.2, (0.6, 2.2)),
    (_scratch, 0.8, (3, 7)),
]


def draw_debris(
    shape: tuple[int, ...], radius: float, amount: float, rng: np.random.Generator
) -> Array:
    """The relative change in brightness of a plane, among cells of this radius."""
    plane = np.zeros(shape, np.float32)
    for mark, density, sizes in MARKS:
        for _ in range(rng.poisson(amount * density * plane.size / (1000 * radius**2))):
            centre, size = rng.random(2) * shape, radius * rng.uniform(*sizes)
            low, high = np.clip([centre - REACH * size, centre + REACH * size + 1], 0, shape)
            box = tuple(slice(int(a), int(b)) for a, b in zip(low, high, strict=True))
            y, x = (np.mgrid[box] - centre[:, None, None]) / size
            angle = rng.uniform(0, np.pi)
            cos, sin = np.cos(angle), np.sin(angle)
            plane[box] += mark(np.stack([x * cos + y * sin, y * cos - x * sin]), rng)
    return plane
