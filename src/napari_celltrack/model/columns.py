"""What is known of each cell: arrays of one length, indexed by the cell's permanent id."""

from collections.abc import Iterator, Mapping
from enum import IntEnum

import numpy as np
from numpy.typing import DTypeLike

from napari_celltrack.model.arrays import Array


class State(IntEnum):
    """How a cell looks in one frame."""

    NORMAL = 0
    MITOTIC = 1
    DYING = 2


class Fate(IntEnum):
    """How a track ends."""

    LOST = 0
    DIVIDED = 1
    DIED = 2
    LEFT = 3
    END_OF_MOVIE = 4

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


# Any other column is a feature, unless its name starts with "_": those hold a stage's evidence.
CORE: dict[str, DTypeLike] = {
    "frame": np.int32,
    "z": np.float64,
    "y": np.float64,
    "x": np.float64,
    "kept": bool,  # false for a detection that was rejected or removed
    "previous": np.int64,  # the same cell, or its mother, in an earlier frame
    "track": np.int64,
    "confidence": np.float32,  # that the link to `previous` is right
    "interpolated": bool,
    "state": np.uint8,
    "fate": np.uint8,  # read on a track's last cell
    "population": np.uint8,
}


def blank(length: int, dtype: DTypeLike) -> Array:
    """A column in which nothing is known: NaN, -1, or zero where there is no sign."""
    return np.full(length, {"f": np.nan, "i": -1}.get(np.dtype(dtype).kind, 0), dtype)


class Columns(Mapping[str, Array]):
    """Named arrays that grow together. What they hand out is read-only."""

    def __init__(self) -> None:
        self.n_rows = 0
        self._arrays = {name: blank(0, dtype) for name, dtype in CORE.items()}

    def __getitem__(self, name: str) -> Array:
        view = self._arrays[name][: self.n_rows]
        view.flags.writeable = False
        return view

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._arrays))

    def __len__(self) -> int:
        return len(self._arrays)

    def add(self, name: str, dtype: DTypeLike) -> None:
        """Make a blank column, unless there is one of that name."""
        if name not in self._arrays:
            self._arrays[name] = blank(len(self._arrays["frame"]), dtype)

    def grow(self, n_rows: int) -> None:
        """Add blank rows until there are `n_rows`."""
        room = len(self._arrays["frame"])
        if n_rows > room:
            extra = max(n_rows - room, room // 4)
            for name, array in self._arrays.items():
                self._arrays[name] = np.concatenate([array, blank(extra, array.dtype)])
        self.n_rows = max(self.n_rows, n_rows)

    def put(self, name: str, rows: Array | slice, values: Array) -> None:
        self._arrays[name][rows] = values
