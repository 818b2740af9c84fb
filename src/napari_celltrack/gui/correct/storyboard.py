"""What the strip shows of a doubt: which frames, which crop, and which cell is which in each."""

from itertools import chain, repeat
from typing import NamedTuple

import numpy as np
from skimage.measure import find_contours

from napari_celltrack.correct.alternatives import Link
from napari_celltrack.correct.doubts import Doubt
from napari_celltrack.correct.outliner import united
from napari_celltrack.correct.ranking import About
from napari_celltrack.correct.walk import NONE, frame_of, past_of
from napari_celltrack.gui.correct.marks import BLUE, GOLD, PINK
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.movie import Movie

N_TILES = 4
MARGIN = 0.6  # cell radii around the cells
BYSTANDER = "#606060"

Cast = dict[int, str]  # the colour of each cell


class Figure(NamedTuple):
    """A closed line of ``y, x`` around a cell. One colour is one cell, or her daughters."""

    frame: int
    line: Array
    colour: str
    guessed: bool


class Storyboard(NamedTuple):
    """A square of `side` pixels from `corner`, in each of `frames`."""

    frames: list[int]
    corner: Array
    side: float
    planes: slice | None  # of a volume, those that are projected
    now: list[Figure]
    instead: list[Figure]
    colours: Cast

    def crops(self, movie: Movie) -> list[Array]:
        """The square in each frame, in bytes of one contrast. Reading frames may take a while."""
        steps = np.arange(int(np.ceil(self.side)))
        ys, xs = (np.round(start).astype(int) + steps for start in self.corner)
        height, width = movie.frame_shape[-2:]
        inside = ((ys >= 0) & (ys < height))[:, None] & (xs >= 0) & (xs < width)
        rows, columns = np.ix_(ys.clip(0, height - 1), xs.clip(0, width - 1))
        crops = np.nan_to_num([movie.frame(t)[..., rows, columns] for t in self.frames])
        crops = crops.astype(np.float32)
        if self.planes is not None:
            crops = crops[:, self.planes].max(axis=1)
        low, high = np.percentile(crops, [0.2, 99.8])
        shown = ((crops - low) / max(high - low, 1e-9)).clip(0, 1) * inside
        return list((255 * shown).astype(np.uint8))


def storyboard(lineage: Lineage, doubt: Doubt, radius: float, *, bystanders: bool) -> Storyboard:
    """With `bystanders`, the other cells are drawn too, for want of a movie that shows them."""
    frames = _frames(lineage, doubt)
    casts = (_mask_casts if doubt.about == About.OUTLINE else _link_casts)(lineage, doubt, frames)
    now = _figures(lineage, casts[0], radius)
    instead = _figures(lineage, casts[1], radius, merged=doubt.change.merges)
    lines = np.vstack([lineage.positions([doubt.cell])[:, -2:], *(f.line for f in now + instead)])
    low, high = lines.min(axis=0), lines.max(axis=0)
    side = float(max((high - low).max() + 2 * MARGIN * radius, 4 * radius))
    centre, cells, planes = (low + high) / 2, [doubt.cell, *casts[0], *casts[1]], None
    if lineage.scene.ndim == 3:
        depths = lineage["z"][cells]
        planes = slice(max(round(depths.min()) - 1, 0), round(depths.max()) + 2)
    if bystanders:
        others = np.setdiff1d(np.concatenate([lineage.cells_in(t) for t in frames]), cells)
        others = others[(np.abs(lineage.positions(others)[:, -2:] - centre) < side / 2).all(axis=1)]
        grey = _figures(lineage, dict.fromkeys(others.tolist(), BYSTANDER), radius)
        now, instead = grey + now, grey + instead
    return Storyboard(frames, centre - side / 2, side, planes, now, instead, casts[1] | casts[0])


def _frames(lineage: Lineage, doubt: Doubt) -> list[int]:
    """Those of the cell and of its neighbours in time, and then those beside them."""
    links = [link for link in doubt.change.now + doubt.change.instead if doubt.cell in link]
    involved = lineage["frame"][list({doubt.cell, *chain(*links)} - {NONE})].tolist()
    involved += [frame_of(lineage, doubt.change.other)] * (doubt.change.other != NONE)
    first, last = min(involved), max(involved)
    beside = chain(*((first - step, last + step) for step in range(1, N_TILES)))
    wanted = dict.fromkeys([frame_of(lineage, doubt.cell), first, last, *involved, *beside])
    return sorted([t for t in wanted if t in lineage.scene.frames][:N_TILES])


def _link_casts(lineage: Lineage, doubt: Doubt, frames: list[int]) -> tuple[Cast, Cast]:
    now, instead, dropped = doubt.change.now, doubt.change.instead, doubt.change.dropped
    earlier, later = ({link[side] for link in instead} | {NONE} for side in (0, 1))
    instead += tuple((e, NONE) for e, _ in now if e not in earlier and e not in dropped)
    instead += tuple((NONE, c) for _, c in now if c not in later and c not in dropped)
    own = _origin(now or instead, doubt.cell)
    origins = [own, *(_origin(links, max(link)) for links in (now, instead) for link in links)]
    colours = dict(zip(dict.fromkeys(origins), chain([GOLD, BLUE], repeat(PINK)), strict=False))
    return _cast(lineage, now, colours, frames), _cast(lineage, instead, colours, frames)


def _mask_casts(lineage: Lineage, doubt: Doubt, frames: list[int]) -> tuple[Cast, Cast]:
    cell, other = doubt.cell, doubt.change.other
    both: Cast = {}
    for who, colour in ((other, BLUE), (cell, GOLD)):
        line = _ancestors(lineage, who, frames[0]) + _descendants(lineage, who, frames[-1])
        both |= dict.fromkeys(line, colour)
    if lineage["interpolated"][other]:
        return {c: colour for c, colour in both.items() if c != other}, both
    return both, both | {other: GOLD}


def _origin(links: tuple[Link, ...], cell: int) -> int:
    """The first cell on the way to this one."""
    past = {later: earlier for earlier, later in links}
    while past.get(cell, NONE) != NONE:
        cell = past[cell]
    return cell


def _cast(lineage: Lineage, links: tuple[Link, ...], colours: Cast, frames: list[int]) -> Cast:
    """The colour of each cell that these links put in the frames."""
    cast: Cast = {}
    earliers, laters = ({link[side] for link in links} for side in (0, 1))
    for earlier, later in links:
        line = []
        if earlier != NONE and earlier not in laters:
            line += _ancestors(lineage, earlier, frames[0])
        if later != NONE:
            line += [later] if later in earliers else _descendants(lineage, later, frames[-1])
        if NONE not in (earlier, later) and past_of(lineage, later) == earlier:
            line += _ancestors(lineage, later, frame_of(lineage, earlier))  # through any gap
        cast |= dict.fromkeys(line, colours[_origin(links, max(earlier, later))])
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


def _figures(lineage: Lineage, cast: Cast, radius: float, *, merged: bool = False) -> list[Figure]:
    """If `merged`, the cells of one colour in one frame get one outline."""
    angles = np.linspace(0, 2 * np.pi, 25)
    circle = 0.5 * radius * np.column_stack([np.sin(angles), np.cos(angles)])
    groups: dict[object, list[int]] = {}
    for cell, colour in cast.items():
        groups.setdefault((frame_of(lineage, cell), colour) if merged else cell, []).append(cell)
    figures = []
    for cells in groups.values():
        outline = united(*lineage.outlines(cells), frame_shape=lineage.scene.frame_shape or ())
        if outline is None:
            lines = [lineage.positions(cells[0])[-2:] + circle]
        else:
            flat = outline.mask.reshape(-1, *outline.shape[-2:]).any(axis=0)
            lines = [line + outline.corner[-2:] - 1 for line in find_contours(np.pad(flat, 1), 0.5)]
        look = cast[cells[0]], bool(lineage["interpolated"][cells[0]])
        figures += [Figure(frame_of(lineage, cells[0]), line, *look) for line in lines]
    return figures
