"""Cells coloured by track, family, generation, fate, confidence or a feature."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from napari_celltrack.measure.lives import link_confidence, rows_of
from napari_celltrack.measure.units import Units
from napari_celltrack.model import colours
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate, State
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.motion.drift import Drift

BY_TRACK = ("track", "family", "generation", "fate", "population")
BY_CELL = ("confidence", "speed", "state")
SHADES = 24
SAMPLE = 50_000  # cells that fix a feature's range
LEAST_CONFIDENCE = 0.5  # all that is less sure is equally alarming

_CLASSES: dict[str, dict[IntEnum, Array]] = {
    "fate": {
        Fate.LOST: colours.PINK,
        Fate.DIVIDED: colours.BLUE,
        Fate.DIED: colours.RED,
        Fate.LEFT: colours.YELLOW,
        Fate.END_OF_MOVIE: colours.GREY,
    },
    "state": {State.NORMAL: colours.BLUE, State.MITOTIC: colours.YELLOW, State.DYING: colours.RED},
}


def choices(lineage: Lineage) -> list[str]:
    """All that this lineage can be coloured by."""
    return list(dict.fromkeys([*BY_TRACK, *BY_CELL, *lineage.features]))


@dataclass(frozen=True)
class Colouring:
    """A palette, and the way from a cell to its place in it.

    Attributes
    ----------
    palette
        RGBA rows. The last is the grey of cells whose value is unknown.
    names
        What each colour stands for, where colours are classes.
    limits
        The values of the first and the last shade, where colours are a scale.
    """

    lineage: Lineage
    units: Units
    by: str
    palette: Array
    names: tuple[str, ...] = ()
    limits: tuple[float, float] | None = None

    @classmethod
    def of(cls, lineage: Lineage, by: str = "track", units: Units | None = None) -> "Colouring":
        if by not in choices(lineage):
            raise CelltrackError(
                f"Cells cannot be coloured by {by}. Choose from: {', '.join(choices(lineage))}."
            )
        units, palette, limits = units or Units.of(lineage), colours.PALETTE, None
        names: list[str] = []
        if by in _CLASSES:
            palette = np.array(list(_CLASSES[by].values()))
            names = [kind.name.lower().replace("_", " ") for kind in _CLASSES[by]]
        elif by == "population":
            names = [str(p) for p in range(int(lineage["population"].max(initial=0)) + 1)]
        elif by == "generation":
            deepest = int(lineage.tracks()["generation"].to_numpy().max(initial=1))
            palette, limits = colours.shades(min(deepest + 1, SHADES)), (0.0, float(deepest))
        elif by == "confidence":
            palette, limits = colours.shades(SHADES)[::-1], (LEAST_CONFIDENCE, 1.0)
        elif by not in BY_TRACK:
            palette, limits = colours.shades(SHADES), _usual_range(lineage, units, by)
        return cls(lineage, units, by, np.vstack([palette, colours.GREY]), tuple(names), limits)

    @property
    def varies_along_tracks(self) -> bool:
        return self.by not in BY_TRACK

    @property
    def title(self) -> str:
        return self.units.spell("speed ({length}/{per})") if self.by == "speed" else self.by

    def classes(self, cells: Array) -> Array:
        """Each cell's row of the palette."""
        values, n = _values(self.lineage, self.units, self.by, cells), len(self.palette) - 1
        if self.limits is None:
            return values.astype(np.int64) % n if self.names else colours.palette_index(values)
        low, high = self.limits
        shade = np.rint(np.clip((values - low) / (high - low), 0, 1) * (n - 1))
        return np.nan_to_num(shade, nan=n).astype(np.int64)

    def colours(self, cells: Array) -> Array:
        return self.palette[self.classes(cells)]


def _values(lineage: Lineage, units: Units, by: str, cells: Array) -> Array:
    if by in ("family", "generation", "fate"):
        tracks = lineage.tracks()
        return tracks[by].to_numpy()[rows_of(tracks, lineage["track"][cells])]
    if by == "confidence":
        return link_confidence(lineage, cells)
    if by == "speed":
        return _speeds(lineage, units, cells)
    return (
        lineage[by][cells] if by in ("track", "population", "state") else 1.0 * lineage[by][cells]
    )


def _speeds(lineage: Lineage, units: Units, cells: Array) -> Array:
    previous, track = lineage["previous"][cells], lineage["track"]
    steps = (previous >= 0) & (track[previous] == track[cells])
    ends = np.stack([previous[steps], cells[steps]])
    frames, drift = lineage["frame"][ends], Drift.from_records(lineage.records, len(units.voxel))
    before, after = (lineage.positions(ends) - drift.at(frames)) * units.voxel
    speeds = np.full(len(cells), np.nan)
    speeds[steps] = np.linalg.norm(after - before, axis=1) / np.diff(units.times(frames), axis=0)[0]
    return speeds


def _usual_range(lineage: Lineage, units: Units, by: str) -> tuple[float, float]:
    """A few extreme cells must not use up the scale."""
    cells = lineage.cells()
    values = _values(lineage, units, by, cells[:: len(cells) // SAMPLE + 1])
    values = values[np.isfinite(values)]
    low, high = np.percentile(values, [2, 98]) if len(values) else (0, 1)
    return float(low), float(high if high > low else low + 1)
