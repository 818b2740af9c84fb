"""What the user has taught, as plain arrays that can be saved for the next movie."""

from dataclasses import dataclass

import numpy as np

from napari_celltrack.detect.looks import LOOKS
from napari_celltrack.detect.methods import kinds_for
from napari_celltrack.detect.state import StateExamples
from napari_celltrack.detect.taught import N_MAPS
from napari_celltrack.detect.taught_features import n_features
from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.columns import State
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.settings.detect import RADIUS_LIMITS, DetectSettings, Kind

VERSION = 1  # raise it when the meaning of the features changes


@dataclass(frozen=True, eq=False)
class Lesson:
    """How to find one kind of cells, or how to tell their states, or both.

    Attributes
    ----------
    cells, radius
        The built-in method that the lesson corrects, and the radius at which it was taught.
    layers
        The weights that `TaughtDetector` needs. Empty if only states were taught.
    n_cells
        How many cells the user showed.
    """

    ndim: int
    cells: Kind
    radius: float
    layers: tuple[Array, ...] = ()
    n_cells: int = 0
    states: StateExamples | None = None

    def describe(self) -> str:
        """A sentence for the user."""
        parts = []
        if self.layers:
            parts.append(f"finding cells of radius {self.radius:g} px ({self.n_cells} shown)")
        if self.states is not None:
            counts = np.bincount(self.states.states, minlength=len(State))
            marked = [f"{counts[state]} {state.name.lower()}" for state in State if counts[state]]
            parts.append(f"telling the cells' states ({', '.join(marked)})")
        return f"A lesson in {' and in '.join(parts)}."

    def applied_to(self, settings: DetectSettings, ndim: int) -> DetectSettings:
        """The settings for a run with this lesson. A radius that the user gives rescales it."""
        if ndim != self.ndim:
            raise CelltrackError(
                f"The lesson was taught in {self.ndim}D and this movie is {ndim}D. "
                "Teach it again on this movie."
            )
        if not self.layers:
            return settings
        return settings.model_copy(
            update={"cells": self.cells, "radius": settings.radius or self.radius}
        )

    def snapshot(self) -> Snapshot:
        arrays = {
            "version": np.array(VERSION),
            "ndim": np.array(self.ndim),
            "kind": np.array(kinds_for(self.ndim).index(self.cells)),
            "radius": np.array(self.radius, float),
            "n_cells": np.array(self.n_cells),
            **{f"layer_{i}": layer for i, layer in enumerate(self.layers)},
        }
        if self.states is not None:
            arrays |= {"looks": self.states.looks, "states": self.states.states}
        return arrays

    @classmethod
    def from_snapshot(cls, arrays: Snapshot) -> "Lesson":
        """The lesson in arrays from a file, which may hold anything."""
        try:
            if _whole(arrays["version"]) <= VERSION:
                return cls._read(arrays)
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise CelltrackError(
                "This is not a lesson, or it is damaged. Choose another, or teach it again."
            ) from error
        raise CelltrackError("A newer Celltrack saved this lesson. Update Celltrack to use it.")

    @classmethod
    def _read(cls, arrays: Snapshot) -> "Lesson":
        _require(all(a.dtype.kind in "iuf" and np.isfinite(a).all() for a in arrays.values()))
        ndim, radius = _whole(arrays["ndim"]), float(arrays["radius"].item())
        _require(ndim in (2, 3) and RADIUS_LIMITS[0] <= radius <= RADIUS_LIMITS[1])
        count = sum(name.startswith("layer_") for name in arrays)
        layers = tuple(arrays[f"layer_{i}"].astype(np.float32) for i in range(count))
        width = n_features(ndim)
        for layer in layers:
            inputs, outputs = layer.shape
            _require(inputs == width + 1)
            width = outputs
        _require(not layers or width == N_MAPS)
        states = None
        if "states" in arrays:
            looks, marked = arrays["looks"].astype(float), arrays["states"]
            _require(marked.ndim == 1 and looks.shape == (len(marked), len(LOOKS)))
            _require(len(marked) > 0 and np.isin(marked, list(State)).all())
            states = StateExamples(looks, marked.astype(np.uint8))
        _require(bool(layers) or states is not None)
        kind = kinds_for(ndim)[_whole(arrays["kind"])]
        return cls(ndim, kind, radius, layers, _whole(arrays["n_cells"]), states)


def _whole(array: Array) -> int:
    _require(array.dtype.kind in "iu" and array.item() >= 0)
    return int(array.item())


def _require(holds: object) -> None:
    if not holds:
        raise ValueError("not as a lesson has it")
