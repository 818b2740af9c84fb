"""What the strip shows of a doubt: which frames, which crop, and which cell is which in each."""

from typing import NamedTuple

import numpy as np
from skimage.measure import find_contours

from napari_celltrack.correct.doubts import NONE, Doubt, Link
from napari_celltrack.correct.walk import frame_of
from napari_celltrack.gui.correct.marks import FIRST, PLAIN, SECOND
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.movie import Movie

N_TILES = 4
MARGIN = 2.0  # cell radii around the cells


class Figure(NamedTuple):
    """A closed line of ``y, x`` around a cell. Cells of one colour are one cell or her daughters."""

    frame: int
    line: Array
    colour: str


class Storyboard(NamedTuple):
    """A square of `side` pixels from `corner`, in each of `frames`."""

    frames: list[int]
    corner: Array
    side: float
    planes: slice | None  # of a volume, those that are projected
    now: list[Figure]
    instead: list[Figure]

    def crops(self, movie: Movie) -> list[Array]:
        """The square in each frame, in bytes of one contrast. Reading frames may take a while."""
        steps = np.arange(int(np.ceil(self.side)))
        ys, xs = (np.round(start).astype(int) + steps for start in self.corner)
        height, width = movie.frame_shape[-2:]
        inside = ((ys >= 0) & (ys < height))[:, None] & (xs >= 0) & (xs < width)
        box = np.ix_(ys.clip(0, height - 1), xs.clip(0, width - 1))
        crops = np.nan_to_num([movie.frame(t)[..., *box] for t in self.frames]).astype(np.float32)
        if self.planes is not None:
            crops = crops[:, self.planes].max(axis=1)
        low, high = np.percentile(crops, [0.2, 99.8])
        shown = ((crops - low) / max(high - low, 1e-9)).clip(0, 1) * inside
        return list((255 * shown).astype(np.uint8))


def storyboard(lineage: Lineage, doubt: Doubt, radius: float) -> Storyboard:
    cells = sorted({doubt.cell, *(c for link in doubt.now + doubt.instead for c in link)} - {NONE})
    frames = _frames(lineage, lineage["frame"][cells])
    # Only cells that no link leads to begin a colour, the doubted one's past first.
    links = [*doubt.now, *doubt.instead]
    heads = dict.fromkeys(e for e, _ in links if e != NONE and e not in {c for _, c in links})
    colours = dict(zip(heads, (FIRST, SECOND), strict=False))
    now = _cast(lineage, doubt.now, colours, frames)
    instead = _cast(lineage, _with_the_rest(doubt), colours, frames)
    instead = {cell: colour for cell, colour in instead.items() if cell not in doubt.dropped}

    positions = lineage.positions([*cells, *now, *instead])
    low, high = positions.min(axis=0), positions.max(axis=0)
    side = float((high - low)[-2:].max() + 2 * MARGIN * radius)
    planes = slice(max(round(low[0]) - 1, 0), round(high[0]) + 2) if len(low) == 3 else None
    figures = (_figures(lineage, cast, radius) for cast in (now, instead))
    return Storyboard(frames, (low + high)[-2:] / 2 - side / 2, side, planes, *figures)


def _frames(lineage: Lineage, involved: Array) -> list[int]:
    """The first and the last frame that matter, and then those beside them."""
    first, last = int(involved.min()), int(involved.max())
    wanted = [first, last, first - 1, last + 1, first - 2, last + 2, first - 3, last + 3]
    frames = [t for t in dict.fromkeys(wanted) if t in lineage.scene.frames]
    return sorted(frames[:N_TILES])


def _with_the_rest(doubt: Doubt) -> tuple[Link, ...]:
    """The alternative's links, and the loose ends that it leaves."""
    earlier, later = ({link[side] for link in doubt.instead} | {NONE} for side in (0, 1))
    ends = [(e, NONE) for e, _ in doubt.now if e not in earlier]
    return (*doubt.instead, *ends, *((NONE, c) for _, c in doubt.now if c not in later))


def _cast(
    lineage: Lineage, links: tuple[Link, ...], colours: dict[int, str], frames: list[int]
) -> dict[int, str]:
    """The colour of each cell that these links put in the frames."""
    cast: dict[int, str] = {}
    earliers, laters = ({link[side] for link in links} for side in (0, 1))
    for earlier, later in sorted(links, key=lambda link: frame_of(lineage, max(link))):
        colour = cast.get(earlier) or colours.get(earlier, PLAIN)
        if earlier != NONE and earlier not in laters:
            cast |= dict.fromkeys(_ancestors(lineage, earlier, frames[0]), colour)
        if later != NONE:
            line = [later] if later in earliers else _descendants(lineage, later, frames[-1])
            cast |= dict.fromkeys(line, colour)
    return {cell: colour for cell, colour in cast.items() if frame_of(lineage, cell) in frames}


def _ancestors(lineage: Lineage, cell: int, first: int) -> list[int]:
    line = [cell]
    while frame_of(lineage, line[-1]) > first and lineage["previous"][line[-1]] >= 0:
        line.append(int(lineage["previous"][line[-1]]))
    return line


def _descendants(lineage: Lineage, cell: int, last: int) -> list[int]:
    line, newest = [cell], np.array([cell])
    while len(newest := lineage.successors(newest[lineage["frame"][newest] < last])):
        line += newest.tolist()
    return line


def _figures(lineage: Lineage, cast: dict[int, str], radius: float) -> list[Figure]:
    angles = np.linspace(0, 2 * np.pi, 25)
    circle = 0.8 * radius * np.column_stack([np.sin(angles), np.cos(angles)])
    figures = []
    for (cell, colour), outline in zip(cast.items(), lineage.outlines(list(cast)), strict=True):
        if outline is None:
            lines = [lineage.positions(cell)[-2:] + circle]
        else:
            flat = outline.mask.reshape(-1, *outline.shape[-2:]).any(axis=0)
            lines = [line + outline.corner[-2:] - 1 for line in find_contours(np.pad(flat, 1), 0.5)]
        figures += [Figure(frame_of(lineage, cell), line, colour) for line in lines]
    return figures
