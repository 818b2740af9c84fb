"""The track compiler (Li et al. 2008, section 3.5) with the arbitration of Li et al. 2006 (2.4)."""

from typing import NamedTuple

import numpy as np

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import Fate, State
from napari_celltrack.model.matching import NO_PAIRS, Pairs
from napari_celltrack.model.scene import Scene
from napari_celltrack.settings.level_set import LevelSetSettings
from napari_celltrack.settings.motion import MotionSettings
from napari_celltrack.track.compiler_motion import Forecast
from napari_celltrack.track.compiler_odds import Odds
from napari_celltrack.track.tracker import Step

TRACK = np.dtype(
    [
        ("number", np.int64),  # of its last cell
        ("area", float),  # when it was last found by itself; NaN if unknown, as is the next
        ("brightness", float),
        ("p_cell", float),  # a running mean
        ("seen", np.int64),  # frames in which it was found by itself
        ("shared", np.int64),  # frames in a row in which it was part of a larger detection
        ("missed", float),  # frames in a row in which it was not found: it is "maybe dead"
        ("since_mitotic", float),  # frames; NaN if the detector does not tell
        ("since_birth", float),  # frames; infinite without a mother
        ("dying", np.int64),  # rises in a frame in which it looks so, and falls in any other
    ]
)
MEMORY = 0.7  # of the running mean
BLANK = 0.25  # a frame without any cell says little of one cell: it counts as so much of a miss
STRAYS = (2.0, 100.0)  # cells from nowhere, out of how many, before the movie adds its own
DEPARTED = 0.3  # radii from the border: we do not wait for a missing cell who should be nearer
DEAD = 3  # a cell that vanishes with this count of `dying` has died
# The chance of a division in one frame.
IF_MITOTIC, IF_UNKNOWN, IF_NORMAL = 0.3, 0.02, 0.002


class Verdict(NamedTuple):
    """Which track each cell continues, and which of those tracks have a second daughter."""

    continued: Pairs
    divided: Pairs


class CompilerTracker:
    """Follows cells by their positions and looks, in 2D or 3D, and leaves them as they are.

    `step` is `predict`, `judge` and `record` in turn. The level set works between them.

    Parameters
    ----------
    radius
        A typical cell's, in pixel widths. None for bare points: their steps then give the scale.

    Attributes
    ----------
    tracks
        A `TRACK` record for each open track, in the order of the motion filter's rows.
    """

    def __init__(
        self, scene: Scene, radius: float | None, settings: LevelSetSettings, motion: MotionSettings
    ) -> None:
        self.tracks = np.zeros(0, TRACK)
        self.n_cells = 0
        self.forecast = Forecast(scene, radius, motion)
        self._settings = settings
        self._strays = np.array(STRAYS)

    def step(self, detected: Cells, image: Array | None) -> Step:
        self.predict(detected)
        return self.record(detected, self.judge(detected))

    def predict(self, detected: Cells) -> None:
        """Move on to the frame of these cells. They show whether the stage has moved."""
        sure = _feature(detected, "p_cell", 1.0) >= 0.5
        self.forecast.predict(detected.positions[sure] if sure.any() else detected.positions)

    def judge(self, cells: Cells, filled: Pairs = NO_PAIRS) -> Verdict:
        """Match tracks with cells, and change nothing. See `Odds` for `filled`."""
        forecast = self.forecast
        odds = Odds(
            self.tracks,
            *forecast.in_radii(cells.positions),
            self._new_tracks(cells),
            forecast.at_border(cells.positions),
            filled,
        )
        continued, strays = odds.continuations(), self._strays[0] / self._strays[1]
        return Verdict(continued, odds.divisions(continued, self._division_rates(), strays))

    def record(self, cells: Cells, verdict: Verdict, shared: Array | None = None) -> Step:
        """Continue, branch, start and end tracks. `shared` marks parts of a larger detection."""
        continued, divided = verdict
        old, new = self.tracks, self._new_tracks(cells)
        source = np.full(len(cells), -1)
        source[continued.cells], source[divided.cells] = continued.tracks, divided.tracks
        is_daughter = np.isin(source, divided.tracks)
        same = np.flatnonzero((source >= 0) & ~is_daughter)
        daughters, strangers = np.flatnonzero(is_daughter), np.flatnonzero(source < 0)
        previous = np.r_[old["number"], -1][source]

        if shared is not None:
            new["shared"], new["seen"] = shared, ~shared
        new[same] = _continued(old[source[same]], new[same])
        new["since_birth"][daughters] = 0
        unseen = ~np.isin(np.arange(len(old)), source)
        fates = self._fates(unseen & (old["missed"] == 0))
        fates |= dict.fromkeys(new["number"][self._is_corpse(new)].tolist(), Fate.DIED)
        old["missed"][unseen] += 1 if len(cells) else BLANK
        old[source[same]] = new[same]
        stays = old["missed"] <= self._settings.patience
        stays[divided.tracks] = False
        if len(cells):  # or a cell that enters would get the track of one that left
            stays &= ~(unseen & self.forecast.at_border(self.forecast.expected, DEPARTED))

        if len(old):
            entered = self.forecast.at_border(cells.positions[strangers])
            self._strays += (new["p_cell"][strangers][~entered].sum(), len(cells))
        self.forecast.correct(source[same], cells.positions[same])
        self.forecast.renew(
            stays, source[daughters], cells.positions[daughters], cells.positions[strangers]
        )
        self.tracks = np.concatenate([old[stays], new[daughters], new[strangers]])
        self.tracks["since_mitotic"] += 1
        self.tracks["since_birth"] += 1
        self.n_cells += len(cells)
        return Step(cells, previous, fates)

    def snapshot(self) -> Snapshot:
        tracks = {f"tracks/{name}": self.tracks[name].copy() for name in TRACK.names or ()}
        counts = {"n_cells": np.array(self.n_cells), "strays": self._strays.copy()}
        return counts | tracks | self.forecast.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.n_cells, self._strays = int(snapshot["n_cells"]), np.array(snapshot["strays"])
        self.tracks = np.zeros(len(snapshot["tracks/number"]), TRACK)
        for name in TRACK.names or ():
            self.tracks[name] = snapshot[f"tracks/{name}"]
        self.forecast.restore(snapshot)

    def _new_tracks(self, cells: Cells) -> Array:
        """The track that each cell would start."""
        new = np.zeros(len(cells), TRACK)
        new["number"] = self.n_cells + np.arange(len(cells))
        area = _feature(cells, "area", np.nan)
        new["area"] = np.where(area > 0, area, np.nan)
        new["brightness"] = _feature(cells, "brightness", np.nan)
        new["p_cell"] = _feature(cells, "p_cell", 1.0).clip(0.01, 1)
        new["seen"], new["since_birth"] = 1, np.inf
        mitotic, dying = _feature(cells, "p_mitotic", np.nan), _feature(cells, "p_dying", 0.0)
        # A rounded cell may be either, and only time tells (Li 2008, fig. 6).
        rounded = (mitotic > 0.3) | (mitotic + dying > 0.5)
        new["since_mitotic"] = np.select([np.isnan(mitotic), rounded], [np.nan, 0], np.inf)
        new["dying"] = cells.states() == State.DYING
        return new

    def _division_rates(self) -> Array:
        duration, since = self._settings.mitosis_duration, self.tracks["since_mitotic"]
        rate = np.select([np.isnan(since), since <= duration], [IF_UNKNOWN, IF_MITOTIC], IF_NORMAL)
        too_young = self.tracks["since_birth"] <= duration
        return np.where(too_young | self._is_corpse(self.tracks), 0, rate)

    def _is_corpse(self, tracks: Array) -> Array:
        """It has looked dying for longer than a mitosis takes. Its remains are still followed."""
        return tracks["dying"] > max(self._settings.mitosis_duration, DEAD)

    def _fates(self, vanished: Array) -> dict[int, Fate]:
        """Told at once, since a fate is read only on a track's last cell."""
        died = vanished & (self.tracks["dying"] >= DEAD)
        left = vanished & ~died & self.forecast.at_border(self.forecast.expected)
        numbers = self.tracks["number"]
        fates = dict.fromkeys(numbers[died].tolist(), Fate.DIED)
        return fates | dict.fromkeys(numbers[left].tolist(), Fate.LEFT)


def _continued(old: Array, new: Array) -> Array:
    """The records of tracks after they took these cells."""
    shared = new["shared"] > 0
    for name in ("area", "p_cell"):
        new[name][shared] = old[name][shared]
    new["shared"][shared] += old["shared"][shared]
    new["seen"] += old["seen"]
    new["p_cell"] = MEMORY * old["p_cell"] + (1 - MEMORY) * new["p_cell"]
    new["since_mitotic"] = np.fmin(old["since_mitotic"], new["since_mitotic"])
    new["since_birth"] = old["since_birth"]
    new["dying"] = np.maximum(old["dying"] + 2 * new["dying"] - 1, 0)
    return new


def _feature(cells: Cells, name: str, unknown: float) -> Array:
    values = np.asarray(cells.features.get(name, np.full(len(cells), np.nan)), float)
    return np.where(np.isfinite(values), values, unknown)
