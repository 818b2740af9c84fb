"""The pixels of one cell in one frame."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from napari_celltrack.model.arrays import Array


class Outline(NamedTuple):
    """A box in the frame, and one bit for each of its pixels."""

    corner: tuple[int, ...]
    shape: tuple[int, ...]
    bits: bytes

    @classmethod
    def pack(cls, corner: Iterable[int], mask: Array) -> "Outline":
        """The outline of `mask`, whose first pixel lies at `corner`."""
        return cls(tuple(map(int, corner)), mask.shape, np.packbits(mask).tobytes())

    @property
    def mask(self) -> Array:
        bits = np.unpackbits(np.frombuffer(self.bits, np.uint8), count=int(np.prod(self.shape)))
        return bits.view(bool).reshape(self.shape)

    @property
    def box(self) -> tuple[slice, ...]:
        return tuple(slice(c, c + n) for c, n in zip(self.corner, self.shape, strict=True))

    @property
    def pixels(self) -> Array:
        """Coordinates in the frame, a row for each pixel."""
        return np.argwhere(self.mask) + self.corner

    @classmethod
    def of_pixels(cls, pixels: Array, frame_shape: tuple[int, ...]) -> "Outline | None":
        """The outline of those `pixels` that lie in the frame, or None if none does."""
        pixels = pixels[((pixels >= 0) & (pixels < frame_shape)).all(axis=1)]
        if not len(pixels):
            return None
        corner = pixels.min(axis=0)
        mask = np.zeros(pixels.max(axis=0) - corner + 1, bool)
        mask[tuple((pixels - corner).T)] = True
        return cls.pack(corner, mask)


def draw(canvas: Array, outlines: Iterable[Outline | None], values: Iterable[int]) -> Array:
    """Fill each outline with its value. Where two overlap, the later one shows."""
    for outline, value in zip(outlines, values, strict=True):
        if outline is not None:
            canvas[outline.box][outline.mask] = value
    return canvas
