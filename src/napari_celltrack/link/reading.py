"""What the linker takes from a lineage: its detections, with the user's pins turned into rules."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import logit

from napari_celltrack.link.detections import FREE, NONE, Detections, Look, rows_among
from napari_celltrack.link.masks import Masks, MasksOf
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate, blank
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.outline import Outline
from napari_celltrack.model.pins import NOT_AFTER, Pin, pinned
from napari_celltrack.model.scene import Scene
from napari_celltrack.motion.drift import Drift

SUREST = 0.995  # a detector's 0 or 1 is not taken at its word

# Columns of evidence.
PROPOSED = "_proposed"  # a tracker's `previous`
PROPOSED_FATE = "_proposed_fate"  # and its `fate`
MENDING = "_mending"  # one number for the detections that a mending replaced and what it made
MENDED = "_mended"  # true for what it made
STRAY = "_stray"  # the census found no cell in it
YOUTH = "_youth"  # see `history.youth`


@dataclass(frozen=True)
class Points:
    """Cells of a lineage, and where it has them."""

    cells: Array
    frame: Array
    position: Array

    def __len__(self) -> int:
        return len(self.cells)

    @classmethod
    def of(cls, lineage: Lineage, cells: Array) -> "Points":
        return cls(cells, lineage["frame"][cells].astype(np.int64), lineage.positions(cells))

    def rows_of(self, cells: Array) -> Array:
        """The row of each of these ids, or `NONE`."""
        order = np.argsort(self.cells)
        return np.append(order, NONE)[rows_among(self.cells[order], cells)]


@dataclass(frozen=True)
class Reading:
    """Some of a lineage, as it was at one version.

    Attributes
    ----------
    points, detections
        The same rows. The detections are in pixel widths, but still hold the stage's drift.
    fate
        As pinned, or else as a tracker proposed.
    mended, parted
        Whether a mending made it, and whether as one of several cells out of one detection.
    stale
        What an earlier linking made, and this one replaces.
    denied
        What the user has removed.
    stored, made
        Outlines: a way to read the lineage's by id, and those of new cells by row.
    """

    version: int
    scene: Scene
    from_masks: bool
    points: Points
    detections: Detections
    population: Array
    fate: Array
    mended: Array
    parted: Array
    stale: Points
    denied: Points
    stored: Callable[[Array], list[Outline | None]]
    made: dict[int, Outline] = field(default_factory=dict)

    @property
    def has_outlines(self) -> bool:
        sizes = self.detections.looks[:, Look.AREA]
        return self.scene.frame_shape is not None and not np.isnan(sizes).all()

    def outlines(self, rows: Array) -> list[Outline | None]:
        stored = self.stored(self.points.cells[rows].clip(0))
        return list(map(self.made.get, rows.tolist(), stored))

    def masks_of(self, rows: Array, drift: Drift) -> MasksOf:
        """Reads the outlines of some of these rows, which it counts from 0."""

        def masks(some: Array) -> Masks:
            chosen, points = rows[some], self.points
            offsets = drift.at(points.frame[chosen])
            return Masks(self.outlines(chosen), points.position[chosen], offsets)

        return masks


def read(lineage: Lineage, cells: Array, taken: Array) -> Reading:
    """Read these cells, of which those `taken` count as detections."""
    scene, kept = lineage.scene, lineage["kept"][cells]
    # In an order of their own, so that the order of a table's rows changes nothing.
    ids = cells[taken]
    ids = ids[np.lexsort((*lineage.positions(ids).T, lineage["frame"][ids]))]
    points, previous = Points.of(lineage, ids), lineage["previous"][ids]

    closed = pinned(lineage, ids, Pin.WAY_OUT)
    held = _link_is_pinned(lineage, ids)
    real = pinned(lineage, ids) | held | np.isin(ids, previous[held])
    banned = points.rows_of(column(lineage, NOT_AFTER, ids, np.int64))
    told = lineage[PROPOSED_FATE if PROPOSED_FATE in lineage.columns else "fate"][ids]
    gone = np.isin(told, [Fate.DIED, Fate.LEFT]) & ~closed
    detections = Detections(
        points.frame,
        points.position * scene.spacing,
        looks=_looks(lineage, ids),
        proposed=points.rows_of(column(lineage, PROPOSED, ids, np.int64)),
        gone=gone,
        previous=np.where(held, points.rows_of(previous), FREE),
        real=real.astype(np.int8),
        closed=closed,
        aloof=np.zeros(len(ids), bool),
        cuts=np.column_stack([banned, np.arange(len(ids))])[banned >= 0],
    )
    mended, mending = column(lineage, MENDED, ids, bool), column(lineage, MENDING, ids, np.int64)
    numbers, counts = np.unique(mending[mended], return_counts=True)
    return Reading(
        lineage.version,
        scene,
        lineage.records.get("source") == "masks",
        points,
        detections,
        lineage["population"][ids],
        np.select([closed, gone], [lineage["fate"][ids], told], Fate.LOST).astype(np.uint8),
        mended,
        mended & np.isin(mending, numbers[counts > 1]),
        Points.of(lineage, cells[kept & ~taken]),
        Points.of(lineage, cells[~kept & pinned(lineage, cells, Pin.CELL)]),
        lineage.outlines,
    )


def are_detections(lineage: Lineage, cells: Array, *, remend: bool) -> Array:
    """Which cells linking starts from: what was detected, and whatever a pin rests on.

    With `remend`, a mending gives way to the detections that it replaced, unless it is pinned.
    """
    kept, previous = lineage["kept"][cells], lineage["previous"][cells]
    held = _link_is_pinned(lineage, cells)
    decided = pinned(lineage, cells) | held | np.isin(cells, previous[held])
    mending = column(lineage, MENDING, cells, np.int64)
    stays = (mending >= 0) & (np.isin(mending, mending[decided]) | (not remend))
    detected = ~lineage["interpolated"][cells] & (column(lineage, MENDED, cells, bool) == stays)
    return np.where(decided, kept, detected)


def column(lineage: Lineage, name: str, cells: Array, dtype: type) -> Array:
    """A column's values, which are blank if there is no such column."""
    if name not in lineage.columns:
        return blank(len(cells), dtype)
    return lineage[name][cells].astype(dtype)


def _link_is_pinned(lineage: Lineage, cells: Array) -> Array:
    previous = lineage["previous"][cells]
    by_earlier = (previous >= 0) & pinned(lineage, previous, Pin.WAY_OUT)
    return lineage["kept"][cells] & (pinned(lineage, cells, Pin.WAY_IN) | by_earlier)


def _looks(lineage: Lineage, cells: Array) -> Array:
    area, brightness, eccentricity, *chances = (
        column(lineage, name, cells, np.float32)
        for name in ("area", "brightness", "eccentricity", "p_cell", "p_mitotic", "p_dying")
    )
    area = area * lineage.scene.spacing.prod()
    sizes = [np.log(np.where(values > 0, values, np.nan)) for values in (area, brightness)]
    odds = [logit(p.clip(1 - SUREST, SUREST)) for p in chances]
    looks = np.column_stack([*sizes, eccentricity, *odds]).astype(np.float32)
    return np.where(np.isfinite(looks), looks, np.nan)
