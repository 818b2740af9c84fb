"""What a person's corrections are made of. Each move pins what it decides, for the linker."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from napari_celltrack.correct import history
from napari_celltrack.correct.outliner import Outliner, Trail, cells_within, shifted
from napari_celltrack.correct.walk import Pick, Spot, frame_of, newest_frame, position_of
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.editor import Editor
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.movie import Movie
from napari_celltrack.model.outline import Outline
from napari_celltrack.model.pins import PINNED, Pin, pin, pinned, unpin

# Columns that corrections keep.
CORRECTED, CHECKED = "_corrected", "_checked"
PINNED_UNCHECKED = "_pinned_unchecked"  # a checked cell's pins, but for those of the check
REMOVED_IN = "_removed_in"  # the number of the step
CUT_FROM = "_cut_from"  # the cell that it followed until one of the two was removed


class Corrector:
    """A lineage and its movie, as every correction takes them."""

    def __init__(self, lineage: Lineage, movie: Movie | None = None) -> None:
        self.lineage = lineage
        self.outliner = Outliner(lineage, movie)

    @contextmanager
    def step(self, action: str, where: Pick) -> Iterator["Hand"]:
        """One step of the history. The block sets the hand's `description`."""
        lineage = self.lineage
        with lineage.edit(action) as editor:
            place = frame_of(lineage, where), np.asarray(position_of(lineage, where)).tolist()
            hand = Hand(editor, self.outliner)
            yield hand
            if not editor.edit:
                raise CelltrackError("That is how it is already, so nothing was changed.")
            history.record(editor, history.Step(action, hand.description, *place))

    def check_spot(self, spot: Spot) -> None:
        scene = self.lineage.scene
        if spot.frame not in scene.frames:
            raise CelltrackError(f"Frame {spot.frame} was not tracked. Pick one that was.")
        if np.shape(spot.position) != (scene.ndim,) or not np.isfinite(spot.position).all():
            raise CelltrackError(f"Give a position as the numbers {', '.join(scene.axes)}.")
        pixel = np.round(spot.position)
        if scene.frame_shape and not ((pixel >= 0) & (pixel < scene.frame_shape)).all():
            raise CelltrackError("That is outside the image. Pick a place in it.")


class Hand:
    """An `Editor` in a person's hand: gaps are filled, and what is changed is pinned."""

    def __init__(self, editor: Editor, outliner: Outliner) -> None:
        self.editor, self.lineage, self.outliner = editor, editor.lineage, outliner
        self.description = ""

    def name(self, cell: int) -> str:
        """What the cell's track is called, now that its links are as they will stay."""
        self.editor.settle()
        return f"track {self.lineage['track'][cell]}"

    def pin(self, cells: ArrayLike, what: Pin) -> None:
        """How a track goes on from the newest frame is left open, unless it has a fate."""
        lineage, cells = self.lineage, np.unique(np.asarray(cells, np.int64))
        pin(self.editor, cells, what & ~Pin.WAY_OUT)
        if Pin.WAY_OUT in what:
            known = lineage["frame"][cells] < newest_frame(lineage)
            known |= np.isin(lineage["fate"][cells], [Fate.DIED, Fate.LEFT])
            pin(self.editor, cells[known | (lineage.n_successors[cells] > 0)], Pin.WAY_OUT)
        if CHECKED in lineage.columns:  # so that these outlast the check
            cells = cells[lineage[CHECKED][cells]]
            added = lineage[PINNED][cells] & np.uint8(what)
            self.editor.set(PINNED_UNCHECKED, cells, lineage[PINNED_UNCHECKED][cells] | added)

    def mark(self, cells: ArrayLike) -> None:
        """Show that a person changed something here."""
        self.editor.set(CORRECTED, cells, np.uint8(1))

    def add(self, spot: Spot, outline: Outline | None) -> int:
        """A new, unlinked cell: at the centre of its outline, or at the spot if it has none."""
        if outline is None:
            found = Cells(np.array([spot.position], float))
        else:
            found = self.outliner.measure(spot.frame, outline)
        (cell,) = self.editor.add_cells(spot.frame, found).tolist()
        self.pin(cell, Pin.CELL | Pin.OUTLINE)
        if outline is not None:  # or the linker might bring back a rejected detection of it
            doubles = cells_within(self.lineage, cell, outline)
            self.pin(doubles[~self.lineage["kept"][doubles]], Pin.CELL)
        return int(cell)

    def take(self, pick: Pick) -> int:
        """The cell that a pick means, which is added or brought back if need be."""
        if isinstance(pick, Spot):
            return self.add(pick, self.outliner.at(pick))
        if not self.lineage["kept"][pick]:
            self.editor.set("track", pick, -1)
            self.editor.restore_cells(pick)
        self.pin(pick, Pin.CELL)
        return pick

    def remove(self, cells: ArrayLike) -> None:
        """Take cells out. Their links are noted, so that they can come back with them."""
        lineage, cells = self.lineage, np.atleast_1d(cells)
        self.editor.set(CUT_FROM, cells, lineage["previous"][cells])
        for outside in np.setdiff1d(lineage.successors(cells), cells).tolist():
            earlier, later = self.cut(outside, tidy_earlier=False)
            self.editor.set(CUT_FROM, later, earlier)
        previous = lineage["previous"][cells]
        for first in cells[(previous >= 0) & ~np.isin(previous, cells)].tolist():
            self.editor.set(CUT_FROM, first, self.cut(first, tidy_later=False)[0])
        self.editor.set(REMOVED_IN, cells, np.int32(history.n_steps(lineage) + 1))
        self.editor.remove_cells(cells)
        self.pin(cells, Pin.CELL)
        self.mark(cells)

    def reshape(self, cell: int, outline: Outline) -> None:
        """Give a cell another outline. Its position and its features follow."""
        found = self.outliner.measure(int(self.lineage["frame"][cell]), outline)
        self.editor.set_outlines({cell: outline})
        for name, values in found.features.items():
            self.editor.set(name, cell, values)
        self.place(cell, found.positions[0])

    def place(self, cell: int, position: Array) -> None:
        self.editor.set_positions(cell, np.array([position]))
        self.editor.set("interpolated", cell, False)
        self.pin(cell, Pin.CELL | Pin.OUTLINE)
        self.mark(cell)

    def cut(self, later: int, *, tidy_earlier: bool = True, tidy_later: bool = True) -> Array:
        """Remove the link into a cell, and the guessed cells that only it accounted for.

        Returns the two loose ends. The earlier one is -1 if there was no link.
        """
        lineage, earlier = self.lineage, int(self.lineage["previous"][later])
        if earlier < 0:
            return np.array([earlier, later])
        self.editor.unlink(later)
        guesses = []
        while tidy_later and self._is_guess(later) and lineage.n_successors[later] == 1:
            guesses.append(later)
            later = int(lineage.successors(later)[0])
        loose = tidy_earlier and not lineage.n_successors[earlier]
        while loose and self._is_guess(earlier) and lineage["previous"][earlier] >= 0:
            guesses.append(earlier)
            earlier = int(lineage["previous"][earlier])
            loose = lineage.n_successors[earlier] == 1
        if guesses:
            self.editor.remove_cells(guesses)
        unpin(self.editor, earlier, Pin.WAY_OUT)
        unpin(self.editor, later, Pin.WAY_IN)
        return np.array([earlier, later])

    def cut_after(self, cell: int) -> list[int]:
        """Let nothing follow a cell. Returns the cells that are now first in their tracks."""
        followers = self.lineage.successors(cell).tolist()
        return [int(self.cut(later, tidy_earlier=False)[1]) for later in followers]

    def link(self, earlier: int, later: int) -> None:
        """Let `later` follow `earlier`, through guessed cells in any frames between."""
        lineage = self.lineage
        if lineage["population"][earlier] != lineage["population"][later]:
            raise CelltrackError("These cells are in different channels. Pick two of one channel.")
        if lineage["previous"][later] != earlier:
            self.cut(later, tidy_later=False)
        chain = np.r_[earlier, self._fill_gap(earlier, later), later].astype(np.int64)
        self.editor.link(chain[:-1], chain[1:], 1.0)
        self.editor.set("fate", earlier, Fate.LOST)
        self.pin([earlier, later], Pin.CELL)
        self.pin(chain[1:], Pin.WAY_IN)

    def extend(self, cell: int, trail: Trail, step: int) -> int:
        """Add the outlines that a cell was followed through, and return the farthest cell."""
        population = self.lineage["population"][cell]
        cells = [cell, *(self.add(Spot(t, np.zeros(0)), o) for t, o in trail.outlines.items())]
        self.editor.set("population", cells, population)
        if trail.meets is not None and self.lineage["population"][trail.meets] == population:
            cells.append(trail.meets)
        in_time = cells[::step]
        self.editor.link(in_time[:-1], in_time[1:], 1.0)
        self.editor.set("fate", in_time[:-1], Fate.LOST)
        self.pin(cells, Pin.CELL)
        self.pin(in_time[1:], Pin.WAY_IN)
        return cells[-1]

    def _is_guess(self, cell: int) -> bool:
        return bool(self.lineage["interpolated"][cell] and not pinned(self.lineage, cell, Pin.CELL))

    def _fill_gap(self, earlier: int, later: int) -> Array:
        lineage, shape = self.lineage, self.lineage.scene.frame_shape
        first, last = lineage["frame"][[earlier, later]]
        frames = np.arange(first + 1, last)
        if not len(frames):
            return frames
        ends, share = lineage.positions([earlier, later]), (frames - first) / (last - first)
        positions = ends[0] + share[:, None] * (ends[1] - ends[0])
        cells = self.editor.add_cells(frames, Cells(positions))
        self.editor.set("interpolated", cells, True)
        self.editor.set("population", cells, lineage["population"][later])
        if shape is not None:
            models = lineage.outlines([earlier, later])
            nearer = (share > 0.5).astype(int)
            self.editor.set_outlines(
                {
                    cell: (model := models[end]) and shifted(model, position - ends[end], shape)
                    for cell, end, position in zip(cells.tolist(), nearer, positions, strict=True)
                }
            )
        return cells
