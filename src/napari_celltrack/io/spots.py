"""Spots and links as a file has them, and the lineage that can be made of them.

Every reader of tracks gives `Spots`, so what a lineage cannot hold is dealt with here alone.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from napari_celltrack.io.limits import MOST_FRAMES, MOST_PIXELS, check_limit
from napari_celltrack.io.report import RECORD, Report
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import CORE, Fate, State
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.movie import Calibration
from napari_celltrack.model.outline import Outline
from napari_celltrack.model.scene import Scene

LARGEST_ID = 2**31 - 2**27  # of a track or frame; fits 32 bits, with room for new ones
_TABLE_COLUMNS = ("track_id", "t", "parent_id")
_CODES = {"interpolated": 2, "state": len(State), "fate": len(Fate), "population": 256}
ATTRIBUTES = ("confidence", *_CODES)
"""What a file may tell of a cell beside its features."""


@dataclass
class Spots:
    """The contents of a file of tracks.

    Attributes
    ----------
    names
        What the file calls each spot (its id or line), for the report.
    links
        ``(m, 2)`` rows of spots, in either direction.
    track
        The id that each spot's track should keep, 0 where there is none.
    attributes
        Any of `ATTRIBUTES`, where the file means by them what we do.
    frames
        The movie's frames, if the file tells them.
    frame_times
        For the record of that name, if the frames are unevenly spaced.
    movie
        The movie that was tracked, if the file names it and it is there.
    has_positions
        False for a Challenge list without its masks, which can only be counted.
    """

    report: Report
    names: Array
    frame: Array
    positions: Array
    links: Array = field(default_factory=lambda: np.empty((0, 2), np.int64))
    track: Array | None = None
    attributes: dict[str, Array] = field(default_factory=dict)
    features: dict[str, Array] = field(default_factory=dict)
    outlines: dict[int, Outline] = field(default_factory=dict)
    frames: range | None = None
    frame_shape: tuple[int, ...] | None = None
    calibration: Calibration = field(default_factory=Calibration)
    frame_times: dict[str, Any] | None = None
    movie: Path | None = None
    has_positions: bool = True

    def __post_init__(self) -> None:
        name = self.report.name
        whole = (self.frame == np.rint(self.frame)) & (self.frame >= 0) & (self.frame < LARGEST_ID)
        if not whole.all():
            raise CelltrackError(
                f"{name} has the frame {self.frame[~whole][0]:g} at {self.names[~whole][0]}. "
                f"Frames must be whole numbers from 0 to {LARGEST_ID:,}."
            )
        if not (placed := np.isfinite(self.positions).all(axis=1)).all():
            raise CelltrackError(
                f"{name} gives no position for {self.names[~placed][0]}. Correct or remove it."
            )
        self.frame = self.frame.astype(np.int64)
        check_limit(len(self.scene.frames), MOST_FRAMES, "frames", name)
        if self.frame_shape:
            pixels = np.prod(self.frame_shape, dtype=float)
            check_limit(pixels, MOST_PIXELS, "pixels in a frame", name)

    @property
    def scene(self) -> Scene:
        ends = [int(self.frame.min()), int(self.frame.max())] if len(self.frame) else []
        if self.frames:
            ends += [self.frames[0], self.frames[-1]]
        frames = range(min(ends), max(ends) + 1) if ends else range(0)
        return Scene(self.positions.shape[1], frames, self.frame_shape, self.calibration)


def rows_of_links(ids: Array, pairs: Array, report: Report) -> Array:
    """Links between spots' ids as links between their rows."""
    index = pd.Index(ids)
    if not index.is_unique:
        raise CelltrackError(
            f"{report.name} has two spots with the id {ids[index.duplicated()][0]}, so its links "
            "are ambiguous. Export it again."
        )
    rows = index.get_indexer(pairs.ravel()).reshape(-1, 2)
    known = (rows >= 0).all(axis=1)
    report.add("left out links to a spot that does not exist", _arrows(pairs[~known]))
    return rows[known]


def forward_links(spots: Spots) -> Array:
    """Each link once, from its earlier spot to its later."""
    links = spots.links
    backward = spots.frame[links[:, 0]] > spots.frame[links[:, 1]]
    links = np.where(backward[:, None], links[:, ::-1], links)
    return links[~pd.Index(links[:, 0] * len(spots.frame) + links[:, 1]).duplicated()]


def to_lineage(spots: Spots) -> Lineage:
    """A lineage whose cell ``i`` is spot ``i``, with the report among its records."""
    if not spots.has_positions:
        raise CelltrackError(
            f"{spots.report.name} lists tracks, but the masks that say where they are do not lie "
            "beside it. Put it in one folder with its mask000.tif and onward."
        )
    lineage, previous = Lineage(spots.scene), _previous(spots)
    with lineage.edit(f"Read {spots.report.name}", most_daughters=np.inf) as editor:
        cells = editor.add_cells(spots.frame, Cells(spots.positions, None, _features(spots)))
        editor.link(previous, cells)
        editor.set_outlines(spots.outlines)
        editor.set_record("frame_times", spots.frame_times)
        editor.set_record("movie", spots.movie and {"path": str(spots.movie.absolute())})
        for name, values in spots.attributes.items():
            editor.set(name, cells, _in_range(name, values))
        if spots.track is not None:
            editor.set("track", cells, spots.track)
    _report_changes(spots, lineage)
    if spots.report.entries:
        with lineage.edit("Keep the report") as editor:
            editor.set_record(RECORD, spots.report.entries)
    return lineage


def _previous(spots: Spots) -> Array:
    """For each spot, the one that it follows."""
    links, report = forward_links(spots), spots.report
    level = spots.frame[links[:, 0]] == spots.frame[links[:, 1]]
    report.add("left out links within one frame", _arrows(spots.names[links[level]]))
    links = links[~level]

    merging = np.bincount(links[:, 1], minlength=len(spots.frame))[links[:, 1]] > 1
    rivals = links[merging]
    with np.errstate(over="ignore"):
        steps = np.diff(spots.positions[rivals], axis=1)[:, 0] * spots.scene.spacing
        rivals = rivals[np.argsort(np.linalg.norm(steps, axis=1), kind="stable")]
    longer = pd.Index(rivals[:, 1]).duplicated()
    report.add(
        "cells cannot merge, so the shortest link into each merge was kept and these were left out",
        _arrows(spots.names[rivals[longer]]),
    )
    previous = np.full(len(spots.frame), -1)
    for earlier, later in (links[~merging].T, rivals[~longer].T):
        previous[later] = earlier
    return previous


def _features(spots: Spots) -> dict[str, Array]:
    """The features, under names that the lineage and its table do not use for anything else."""
    features: dict[str, Array] = {}
    renamed: list[str] = []
    for name, values in spots.features.items():
        free = name
        while free in (*CORE, *_TABLE_COLUMNS, *features) or free.startswith("_"):
            free = f"given_{free.lstrip('_')}"
        renamed += [f"{name} → {free}"] * (free != name)
        features[free] = values
    spots.report.add("renamed features whose names have another meaning here", renamed)
    return features


def _in_range(name: str, values: Array) -> Array:
    if name == "confidence":
        return np.where((values >= 0) & (values <= 1), values, np.nan)
    return np.where((values >= 0) & (values < _CODES[name]), values, 0)


def _report_changes(spots: Spots, lineage: Lineage) -> None:
    track = lineage["track"]
    spots.report.add(
        "kept tracks that have more than two daughters, which should be checked",
        track[lineage.n_successors > 2],
    )
    if spots.track is not None:
        moved = (spots.track > 0) & (spots.track != track)
        pairs = pd.DataFrame({"old": spots.track[moved], "new": track[moved]}).drop_duplicates()
        spots.report.add(
            "a track here runs from one division to the next, so these changed their id",
            _arrows(pairs.to_numpy()),
        )


def _arrows(pairs: Array) -> list[str]:
    return [f"{a} → {b}" for a, b in pairs.tolist()]
