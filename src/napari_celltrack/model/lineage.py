"""The one source of truth: cells, the links between them, and how each track ends."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from psygnal import Signal

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import CORE, Columns
from napari_celltrack.model.edit import Edit
from napari_celltrack.model.editor import Editor
from napari_celltrack.model.indexes import FrameIndex, SuccessorIndex
from napari_celltrack.model.outline import Outline
from napari_celltrack.model.runs import pixels_of
from napari_celltrack.model.scene import Scene
from napari_celltrack.model.tracks import list_tracks


class Store(Protocol):
    """Where a lineage is kept, and its outlines with it."""

    def save(self, edit: Edit) -> None:
        """Keep the whole edit, or raise and keep none of it."""

    def outlines(self, cells: list[int]) -> dict[int, Outline]:
        """The outlines of those of `cells` that have one."""

    def attachment(self, key: str) -> Snapshot | None: ...


class Lineage:
    """Every cell of every frame, under an id that never changes.

    ``lineage["track"]`` is a column (see `columns.CORE`), indexed by that id. `records` holds
    what belongs to no one cell, such as the settings. Both change only through `edit`. Hold
    `lock` to read several things while another thread may write.
    """

    changed = Signal(Edit)
    """Sent after each edit, on the thread that made it."""

    def __init__(
        self, scene: Scene, columns: Columns | None = None, records: dict[str, Any] | None = None
    ) -> None:
        self.columns = Columns() if columns is None else columns
        self.records: dict[str, Any] = {**(records or {}), "scene": scene.to_record()}
        self.store: Store | None = None
        self.lock = threading.RLock()
        self.version = 0  # rises with each write, so that work on an older state can tell
        # What no store holds yet:
        self._outlines: dict[int, Outline | None] = {}
        self._attachments: dict[str, Snapshot | None] = {}
        self._editor: Editor | None = None
        self._by_frame = FrameIndex(self.columns)
        self._successors = SuccessorIndex(self.columns)
        self._tracks: pd.DataFrame | None = None

    def __getitem__(self, column: str) -> Array:
        return self.columns[column]

    @property
    def scene(self) -> Scene:
        return Scene.from_record(self.records["scene"])

    @property
    def features(self) -> list[str]:
        return [name for name in self.columns if name not in CORE and not name.startswith("_")]

    @property
    def n_successors(self) -> Array:
        """For each cell, how many follow it: 0 at a track's end, 2 at a division."""
        return self._successors.counts

    def cells(self) -> Array:
        """Ids of all cells, but for those rejected or removed."""
        return np.flatnonzero(self["kept"])

    def cells_in(self, frame: int, stop: int | None = None, *, rejected: bool = False) -> Array:
        """Ids of the cells in a frame, or from it up to `stop`; with `rejected`, those too."""
        with self.lock:
            cells = self._by_frame.between(frame, frame + 1 if stop is None else stop)
            return cells if rejected else cells[self["kept"][cells]]

    def cells_of(self, track: int) -> Array:
        """Ids of a track's cells, in order of time."""
        cells = np.flatnonzero(self["track"] == track)
        cells = cells[self["kept"][cells]]
        return cells[np.argsort(self["frame"][cells])]

    def successors(self, cells: ArrayLike) -> Array:
        """Ids of the cells that follow any of `cells`."""
        return self._successors.of(np.atleast_1d(np.asarray(cells, np.int64)))

    def positions(self, cells: ArrayLike) -> Array:
        ids = np.asarray(cells, np.int64)
        return np.stack([self[axis][ids] for axis in self.scene.axes], axis=-1)

    def outlines(self, cells: ArrayLike) -> list[Outline | None]:
        ids: list[int] = np.atleast_1d(cells).tolist()
        with self.lock:
            stored = self.store.outlines(ids) if self.store else {}
            return [self._outlines.get(cell, stored.get(cell)) for cell in ids]

    def attachment(self, key: str) -> Snapshot | None:
        with self.lock:
            return self.store.attachment(key) if self.store else self._attachments.get(key)

    def take(self, cells: Array) -> Cells:
        """These cells as a detector gives them, with outlines if each has one."""
        outlines = [outline for outline in self.outlines(cells) if outline is not None]
        features = {name: self[name][cells] for name in self.features}
        whole = len(outlines) == len(cells) and self.scene.frame_shape is not None
        return Cells(self.positions(cells), outlines if whole else None, features)

    def labels(self, frame: int) -> Array:
        """The frame's outlines, each filled with its track id."""
        shape = self.scene.frame_shape or (0,) * self.scene.ndim
        with self.lock:
            cells = self.cells_in(frame)
            # An outline that was seen lies on top of one that was guessed.
            cells = cells[np.argsort(~self["interpolated"][cells], kind="stable")]
            outlines, tracks = self.outlines(cells), self["track"][cells]
        labels, drawn = (
            np.zeros(shape, np.uint32),
            np.array([o is not None for o in outlines], bool),
        )
        pixels, row = pixels_of([o for o in outlines if o is not None], shape)
        labels.ravel()[pixels] = tracks[drawn][row]
        return labels

    def tracks(self) -> pd.DataFrame:
        """A row for each track: see `list_tracks`. Shared between callers, so do not change it."""
        with self.lock:
            if self._tracks is None:
                self._tracks = list_tracks(self.columns, self.n_successors, self.scene.frames)
            return self._tracks

    @contextmanager
    def edit(self, title: str, *, most_daughters: float = 2) -> Iterator[Editor]:
        """Make changes that hold together or not at all.

        On leaving the block the links are checked, track ids follow them, the store keeps the
        edit and `changed` is sent. An error at any point leaves the lineage as it was. A block
        inside another joins the outer edit.
        """
        with self.lock:
            if self._editor is not None:
                yield self._editor
                return
            self._editor = editor = Editor(self, title)
            try:
                yield editor
                editor.settle(most_daughters)
                self._save(editor.edit)
            except BaseException:
                self.write(editor.edit.inverse())
                raise
            finally:
                self._editor = None
        if editor.edit:
            self.changed.emit(editor.edit)

    def write(self, edit: Edit) -> None:
        """Put an edit's values in place, unchecked and unsaved. For `Editor` alone."""
        for column, cells, before, after in edit.changes:
            if column == "previous":
                self._successors.follow(cells, before, after)
            elif column == "frame":
                self._by_frame.follow(cells)
            self.columns.put(column, cells, after)
        self._outlines.update({cell: after for cell, (_, after) in edit.outlines.items()})
        for key, (_, after) in edit.records.items():
            if after is None:
                self.records.pop(key, None)
            else:
                self.records[key] = after
        self._tracks = None
        self.version += 1

    def unsaved(self) -> Edit:
        """The outlines and attachments that are only in memory, as an edit that sets them."""
        held = Edit("", attachments=dict(self._attachments))
        held.outlines.update({cell: (None, outline) for cell, outline in self._outlines.items()})
        return held

    def move_to(self, store: Store) -> None:
        """Keep every later edit in a store that holds all of this lineage."""
        with self.lock:
            self.store = store
            self._outlines, self._attachments = {}, {}

    def _save(self, edit: Edit) -> None:
        if self.store is None:
            self._attachments.update(edit.attachments)
        elif edit:
            self.store.save(edit)
            self._outlines.clear()
