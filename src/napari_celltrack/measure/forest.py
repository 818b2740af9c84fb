"""Where each track lies in the picture of the family trees. Screen and paper both draw this."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from napari_celltrack.measure.colouring import Colouring
from napari_celltrack.measure.lives import list_lives, rows_of
from napari_celltrack.measure.marks import find_marks
from napari_celltrack.measure.units import Units
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate

Order = Literal["size", "depth", "confidence", "start"]

FAMILY_GAP = 1.0  # rows between two families. Cells that never divide need none.
CHARACTER_WIDTH = 0.62  # of a line of text's height


@dataclass(frozen=True)
class Arrangement:
    """Which families are shown, and in what order.

    Attributes
    ----------
    order
        The largest, the deepest, the least sure or the earliest first.
    least_size, least_depth, least_confidence
        In tracks, in divisions since the founder, and of the family's weakest link.
    family
        The founder of the one family that is shown, whatever the other fields say.
    """

    order: Order = "size"
    least_size: int = 1
    least_depth: int = 0
    least_confidence: float = 0.0
    family: int | None = None

    def is_like(self, other: "Arrangement") -> bool:
        """Whether both show a single family, or are the same."""
        return self == other or None not in (self.family, other.family)


class Strokes(NamedTuple):
    """Straight lines, as rows ``x0, y0, x1, y1``, and each one's row of the palette."""

    lines: Array
    colour: Array


class Label(NamedTuple):
    """Text at a point: after a branch's tip, or above its beginning or its end."""

    text: str
    x: float
    y: float
    place: Literal["tip", "beginning", "end"]


class Forest:
    """Time runs along x, in `Units.clock`. Each tip has a row, and y counts them downward.

    Parameters
    ----------
    wanted
        Ids of the tracks that matter. Families without one are left out, and the rest is grey.

    Attributes
    ----------
    branches
        The `list_lives` of the tracks shown, with ``left``, ``right``, ``y``, and ``room``:
        the rows up to the next branch above.
    families
        In the order shown, with ``size``, ``depth``, ``confidence`` and ``start``.
    strokes, details
        A stroke for each branch and fork; and, if colour varies along tracks, for each cell.
    marks
        Points ``x, y`` by kind: see `marks.MARKS`.
    """

    def __init__(
        self,
        colouring: Colouring,
        arrangement: Arrangement | None = None,
        wanted: Array | None = None,
    ) -> None:
        self.colouring, self.units, lineage = colouring, colouring.units, colouring.lineage
        with lineage.lock:
            lives, frames = list_lives(lineage), lineage.scene.frames
            lives["wanted"] = True if wanted is None else lives.index.isin(wanted)
            self.n_families = int((lives["mother"] < 0).sum())
            self.families = _arrange(lives, arrangement or Arrangement())
            self.branches = _place(lives, self.families, self.units)
            cells = lineage.cells()
            rows = rows_of(self.branches, lineage["track"][cells])
            cells, rows = cells[rows >= 0], rows[rows >= 0]
            self.strokes, self.details = self._draw(cells, rows)
            self.marks = find_marks(lineage, self.branches, cells, rows, self.units)
        self.height = float(self.branches["y"].to_numpy().max(initial=0))
        first, last = self.units.on_clock([frames.start, max(frames.stop - 1, frames.start + 1)])
        self.span = float(first), float(last)

    def branch_near(
        self, x: float, y: float, scale: tuple[float, float], reach: float
    ) -> int | None:
        """The track within `reach` of a point, where a unit of x and of y measure `scale`."""
        left, right, at = (self.branches[name].to_numpy() for name in ("left", "right", "y"))
        distances = np.hypot((np.clip(x, left, right) - x) * scale[0], (at - y) * scale[1])
        if not len(distances) or distances.min() > reach:
            return None
        return int(self.branches.index[distances.argmin()])

    def labels(self, scale: tuple[float, float], rows: tuple[float, float]) -> list[Label]:
        """Track ids and cycle times between two rows, where they fit.

        `scale` is the length of a unit of x and of y, in heights of a line of text.
        """
        b = self.branches
        room = np.where(b["fate"] == Fate.DIVIDED, b["room"] - 0.5, 1.0)
        b = b[(room * scale[1] >= 1) & b["y"].between(*rows)]
        labels = []
        columns = ("left", "right", "y", "fate", "mother")
        for track, left, right, y, fate, mother in zip(
            b.index, *(b[c] for c in columns), strict=True
        ):
            if fate != Fate.DIVIDED:
                labels.append(Label(str(track), right, y, "tip"))
                continue
            # A founder's birth was not seen, so her cycle took at least this long.
            cycle = ("> " if mother < 0 else "") + _rounded(right - left)
            characters = (right - left) * scale[0] / CHARACTER_WIDTH
            if characters >= len(cycle) + 1:
                labels.append(Label(cycle, right, y, "end"))
            if characters >= len(cycle) + len(str(track)) + 4:
                labels.append(Label(str(track), left, y, "beginning"))
        return labels

    def _draw(self, cells: Array, rows: Array) -> tuple[Strokes, Strokes | None]:
        b, colouring = self.branches, self.colouring
        left, right, y, mother = (b[name].to_numpy() for name in ("left", "right", "y", "mother"))
        grey, daughters = len(colouring.palette) - 1, np.flatnonzero(mother >= 0)
        wanted = b["wanted"].to_numpy()
        first = np.where(wanted, colouring.classes(b["first"].to_numpy()), grey)
        forks = np.column_stack([left, y[mother], left, y])[daughters]
        lines = np.vstack([forks, np.column_stack([left, y, right, y])])
        if not colouring.varies_along_tracks:
            return Strokes(lines, np.r_[first[daughters], first]), None

        classes = np.where(wanted[rows], colouring.classes(cells), grey)
        known = classes != grey
        total = np.bincount(rows[known], classes[known], len(b))
        count = np.bincount(rows[known], minlength=len(b))
        mean = np.where(count > 0, np.rint(total / np.maximum(count, 1)), grey).astype(np.int64)
        fork = np.where(first == grey, mean, first)[daughters]
        steps = self._steps(cells, rows)
        return (
            Strokes(lines, np.r_[fork, mean]),
            Strokes(np.vstack([forks, steps]), np.r_[fork, classes]),
        )

    def _steps(self, cells: Array, rows: Array) -> Array:
        """For each cell, the stretch of her branch since the cell before."""
        lineage, b = self.colouring.lineage, self.branches
        left, right, y, first, last = (
            b[name].to_numpy()[rows] for name in ("left", "right", "y", "first", "last")
        )
        before, now = self.units.on_clock(lineage["frame"][[lineage["previous"][cells], cells]])
        begin, end = np.where(cells == first, left, before), np.where(cells == last, right, now)
        return np.column_stack([begin, y, end, y])


def _rounded(time: float) -> str:
    return f"{time:.0f}" if time >= 100 else f"{round(time, 1):g}" if time >= 1 else f"{time:.2g}"


def _arrange(lives: pd.DataFrame, arrangement: Arrangement) -> pd.DataFrame:
    families = lives.groupby("family").agg(
        size=("start", "size"),
        depth=("generation", "max"),
        confidence=("confidence", "min"),
        start=("start", "min"),
        wanted=("wanted", "any"),
    )
    if arrangement.family is not None:
        return families[families.index == arrangement.family]
    families = families[
        families["wanted"]
        & (families["size"] >= arrangement.least_size)
        & (families["depth"] >= arrangement.least_depth)
        & (families["confidence"].fillna(0) >= np.float32(arrangement.least_confidence))
    ]
    rising = arrangement.order in ("confidence", "start")
    families = families.sort_values("start", kind="stable")
    return families.sort_values(arrangement.order, ascending=rising, kind="stable")


def _place(lives: pd.DataFrame, families: pd.DataFrame, units: Units) -> pd.DataFrame:
    """Tips take rows in the order of their descent, and a mother lies between her daughters."""
    b = lives[lives["family"].isin(families.index)]
    mother = np.where(b["mother"] >= 0, rows_of(b, b["parent_id"].to_numpy()), -1)
    order = np.lexsort((mother, b["generation"]))
    generations = np.split(order, 1 + np.flatnonzero(np.diff(b["generation"].to_numpy()[order])))[
        1:
    ]
    is_tip = b["fate"].to_numpy() != Fate.DIVIDED

    tips = is_tip.astype(float)
    for daughters in reversed(generations):
        np.add.at(tips, mother[daughters], tips[daughters])

    top, founders = np.zeros(len(b)), rows_of(b, families.index.to_numpy())
    taken = tips[founders] + FAMILY_GAP * ~(is_tip[founders] & np.roll(is_tip[founders], -1))
    top[founders] = np.cumsum(taken) - taken
    for daughters in generations:
        above = np.cumsum(tips[daughters]) - tips[daughters]
        eldest = np.searchsorted(mother[daughters], mother[daughters])
        top[daughters] = top[mother[daughters]] + above - above[eldest]

    y = top.copy()
    for daughters in reversed(generations):
        mothers, eldest = np.unique(mother[daughters], return_index=True)
        youngest = np.r_[eldest[1:], len(daughters)] - 1
        y[mothers] = (y[daughters[eldest]] + y[daughters[youngest]]) / 2
    left, right = units.on_clock(b[["born", "until"]].to_numpy().T)
    return b.assign(mother=mother, left=left, right=right, y=y, room=y - top + 1)
