"""Small things that the linker does with outlines."""

from collections.abc import Callable

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.outline import Outline

Outlines = Callable[[Array], list[Outline | None]]
"""Gives the outlines of the cells with these ids."""


def shared_pixels(one: Outline, other: Outline, shift: list[int]) -> int:
    """How many pixels `one` has in common with `other` once it is moved by `shift`."""
    mine, theirs = [], []
    for a, m, b, n, moved in zip(
        one.corner, one.shape, other.corner, other.shape, shift, strict=True
    ):
        low, high = max(a + moved, b), min(a + moved + m, b + n)
        if low >= high:
            return 0
        mine.append(slice(low - a - moved, high - a - moved))
        theirs.append(slice(low - b, high - b))
    return int(np.count_nonzero(one.mask[tuple(mine)] & other.mask[tuple(theirs)]))


def touch(one: Outline, other: Outline) -> bool:
    """Whether they meet, or have no more than a thin line between them."""
    steps = 2 * np.eye(len(one.shape), dtype=int)
    return any(shared_pixels(one, other, shift) for shift in [*steps.tolist(), *(-steps).tolist()])


def part(pixels: Array, seeds: Array, spacing: Array) -> list[Array]:
    """Share pixels out among seeds, which move to the middle of their shares (k-means)."""
    for _ in range(4):
        nearest = (((pixels[:, None] - seeds) * spacing) ** 2).sum(axis=2).argmin(axis=1)
        shares = [pixels[nearest == k] for k in range(len(seeds))]
        seeds = np.array([s.mean(axis=0) if len(s) else seeds[k] for k, s in enumerate(shares)])
    return shares
