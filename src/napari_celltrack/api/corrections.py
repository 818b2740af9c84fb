"""Every correction as a Python call."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from napari_celltrack.correct import history, outlines, painting, seven, tracks
from napari_celltrack.correct.answers import accept, take_alternative
from napari_celltrack.correct.doubts import Doubt
from napari_celltrack.correct.hand import Corrector
from napari_celltrack.correct.ranking import is_assessed
from napari_celltrack.correct.review import Queue, assess, first_cells
from napari_celltrack.correct.spread import spreading
from napari_celltrack.correct.walk import Pick, Spot, in_frame
from napari_celltrack.io.project import Project
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.messages import CelltrackError, notify
from napari_celltrack.model.movie import Movie

Place = Sequence[float]
FateName = Literal["died", "left", "lost"]


class Corrections:
    """The edits of the "Correct tracks" dock, as ``result.correct``.

    A *cell* is one cell in one frame, named by its id: the index of `Result.table`, or what `cell`
    gives. A *place* is ``(t, [z,] y, x)``. Each call is one step for `undo`. One that cannot be
    made raises `CelltrackError` and changes nothing.

    Attributes
    ----------
    relink
        Whether the linker decides the links around each correction anew. It never changes what
        you have decided.

    Examples
    --------
    >>> fix = result.correct
    >>> fix.swap(fix.cell(3, 10), fix.cell(4, 10))
    >>> fix.undo()
    """

    def __init__(self, project: Project, movie: Movie | None) -> None:
        self.relink = True
        self._project, self._lineage = project, project.lineage
        self._corrector = Corrector(project.lineage, movie or _movie_of(project))

    def cell(self, track_id: int, t: int) -> int:
        """The id of a track's cell in a frame."""
        cell = in_frame(self._lineage, self._lineage.cells_of(track_id), t)
        if cell is None:
            raise CelltrackError(f"Track {track_id} has no cell in frame {t}. Check the table.")
        return cell

    def add_cell(self, place: Place, *, follow: bool = True) -> int:
        """Missed new cell: outline it, follow it both ways through the movie, and return it."""
        with self._editing() as corrector:
            return seven.add_cell(corrector, self._spot(place), follow=follow)

    def remove_track(self, cell: int) -> None:
        """False new cell: remove its track."""
        with self._editing() as corrector:
            seven.remove_track(corrector, self._id(cell))

    def restore_track(self, cell: int) -> None:
        """Bring back a track that was removed, by any of its cells."""
        with self._editing() as corrector:
            tracks.restore_track(corrector, self._id(cell))

    def add_division(self, mother: int, daughter: int | Place, sister: int | Place) -> None:
        """Missed mitosis: let a mother divide. A daughter given as a place is added there."""
        with self._editing() as corrector:
            seven.add_division(
                corrector, self._id(mother), self._pick(daughter), self._pick(sister)
            )

    def remove_division(self, daughter: int, *, merge: bool = False) -> None:
        """False mitosis: let a daughter carry on as her mother. `merge` merges her sister in."""
        with self._editing() as corrector:
            seven.remove_division(corrector, self._id(daughter), merge=merge)

    def join(self, earlier: int, later: int | Place) -> int:
        """Early termination: let a track go on with a cell or at a place, and return that cell."""
        with self._editing() as corrector:
            return seven.join(corrector, self._id(earlier), self._pick(later))

    def follow(self, cell: int) -> int:
        """Early termination: follow a track on through the movie, and return the cell reached."""
        with self._editing() as corrector:
            return seven.follow_onward(corrector, self._id(cell))

    def end_track(self, cell: int, fate: FateName = "lost", *, remove_rest: bool = False) -> None:
        """Late termination: end a track at this cell. The rest is its own track, or is removed."""
        with self._editing() as corrector:
            seven.end_track(corrector, self._id(cell), _fate(fate), remove_rest=remove_rest)

    def swap(self, cell: int, other: int) -> None:
        """Swap: exchange two cells' futures, from the frame of `cell` on."""
        with self._editing() as corrector:
            seven.swap(corrector, self._id(cell), self._id(other))

    def move_division(self, mother: int, t: int) -> None:
        """Make frame `t` the first of this mother's daughters."""
        with self._editing() as corrector:
            tracks.move_division(corrector, self._id(mother), t)

    def set_fate(self, cell: int, fate: FateName) -> None:
        """Say how the cell's track ends."""
        with self._editing() as corrector:
            tracks.set_fate(corrector, self._id(cell), _fate(fate))

    def split(self, cell: int, position: Place, other: Place, frames: slice | None = None) -> int:
        """Split a cell between two positions ``([z,] y, x)``, and return the part at `other`.

        With `frames`, such as ``slice(10, 20)``, its track is split in all of those.
        """
        with self._editing() as corrector:
            seeds = [self._spot([0, *seed]).position for seed in (position, other)]
            return outlines.split(corrector, self._id(cell), np.array(seeds), frames)

    def merge(self, cell: int, piece: int, frames: slice | None = None) -> None:
        """Merge a piece into a cell. With `frames`, their tracks are merged in all of those."""
        with self._editing() as corrector:
            outlines.merge(corrector, self._id(cell), self._id(piece), frames)

    def move(self, cell: int, position: Place) -> None:
        """Move a cell to ``([z,] y, x)`` in its frame, with its outline."""
        with self._editing() as corrector:
            outlines.move(corrector, self._id(cell), self._spot([0, *position]).position)

    def paint(self, t: int, mask: ArrayLike, track_id: int) -> None:
        """Give a track the pixels of frame `t` where `mask` is true. Track 0 erases them."""
        if self._lineage.scene.frame_shape not in (None, np.shape(mask)):
            raise CelltrackError("The mask has another size than a frame. Give one that fits.")
        with self._editing() as corrector:
            painting.paint(corrector, np.insert(np.argwhere(mask), 0, t, axis=1), track_id)

    def mark_checked(self, cell: int, *, family: bool = False, checked: bool = True) -> None:
        """Vouch for the cell's track or its whole family, which no stage then changes."""
        with self._editing() as corrector:
            tracks.mark_checked(corrector, self._id(cell), family=family, checked=checked)

    def set_note(self, cell: int, text: str) -> None:
        """Put a note on a cell. An empty one removes it."""
        with self._editing() as corrector:
            tracks.set_note(corrector, self._id(cell), text)

    def notes(self) -> dict[int, str]:
        """The text of each note, by its cell."""
        return tracks.notes(self._lineage)

    def doubts(self, families: Iterable[int] | None = None) -> Iterator[Doubt]:
        """The review queue, of all families or of those of these track ids.

        Each is the worst that is left by then. One that you do not answer is skipped.
        """
        queue = self._queue(families)
        while doubt := queue.current():
            yield doubt
            queue.skip(doubt)
            queue.rerank()

    def expected_errors(self, families: Iterable[int] | None = None) -> float:
        """How many errors are expected to remain, in all families or in those of these ids."""
        return self._queue(families).expected_errors()

    def accept(self, doubt: Doubt) -> None:
        """Say that what is doubted is right as it is."""
        with self._editing() as corrector:
            accept(corrector, doubt)

    def take_alternative(self, doubt: Doubt) -> None:
        """Say that a doubt's alternative is right."""
        with self._editing() as corrector:
            take_alternative(corrector, doubt)

    def undo(self) -> None:
        """Take back the last correction, even one from before the project was last closed."""
        history.undo(self._writable().lineage)

    def redo(self) -> None:
        """Make the correction that was last undone again."""
        history.redo(self._writable().lineage)

    def history(self) -> pd.DataFrame:
        """A row for each correction: ``step, time, action, t, [z,] y, x, description``."""
        return history.corrections_table(self._lineage)

    def counts(self) -> dict[str, int]:
        """How often each of the seven errors was corrected: MN, FN, MM, FM, ET, LT and SW."""
        return history.error_counts(self._lineage)

    def _queue(self, families: Iterable[int] | None) -> Queue:
        if not is_assessed(self._lineage):
            assess(self._writable().lineage)
        return Queue(
            self._lineage, None if families is None else first_cells(self._lineage, families)
        )

    def _writable(self) -> Corrector:
        if reason := self._project.read_only:
            raise CelltrackError(
                f"The project is read-only, because {reason}. "
                "Load it with editable=True, while nothing else has it open."
            )
        return self._corrector

    @contextmanager
    def _editing(self) -> Iterator[Corrector]:
        with spreading(self._writable().lineage, enabled=self.relink):
            yield self._corrector

    def _id(self, cell: int) -> int:
        frames = self._lineage["frame"]
        if not (
            isinstance(cell, int | np.integer) and 0 <= cell < len(frames) and frames[cell] >= 0
        ):
            raise CelltrackError(f"There is no cell {cell!r}. Take its id from cell(track_id, t).")
        return int(cell)

    def _spot(self, place: Place) -> Spot:
        axes = self._lineage.scene.axes
        if np.shape(place) != (len(axes) + 1,) or place[0] % 1:
            raise CelltrackError(
                f"A position here is ({', '.join(axes)}), and a place has its frame before that."
            )
        return Spot(int(place[0]), np.array(place[1:], float))

    def _pick(self, pick: int | Place) -> Pick:
        return self._spot(pick) if isinstance(pick, Sequence | np.ndarray) else self._id(pick)


def _movie_of(project: Project) -> Movie | None:
    try:
        return project.open_movie()
    except CelltrackError:
        notify("The movie is not where it was, so cells that you add get a disc for an outline.")
        return None


def _fate(name: str) -> Fate:
    if name not in ("died", "left", "lost"):
        raise CelltrackError(f'There is no fate {name!r}. Choose "died", "left" or "lost".')
    return Fate[name.upper()]
