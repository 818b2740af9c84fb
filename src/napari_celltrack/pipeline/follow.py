"""The pass over the frames: detect, track and store, in a way that can stop and resume."""

import time
import zlib
from collections import deque
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.editor import Editor
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import Cancelled, CelltrackError, Progress
from napari_celltrack.pipeline.source import Source
from napari_celltrack.track.tracker import Step, Tracker

SAVE_EVERY = 1.0  # seconds: what a crash can lose, and how soon outlines appear
FRAMES_AHEAD = 2  # detected on a second thread while the tracker works


class _Detected(NamedTuple):
    image: Array | None
    cells: Cells
    detector: Snapshot


class Follower:
    """Adds a source's frames to a lineage. A cell's id there is its number in the tracker."""

    def __init__(self, lineage: Lineage, source: Source, tracker: Tracker | None) -> None:
        self.lineage, self.source, self.tracker = lineage, source, tracker
        self.next_frame = source.scene.frames.start
        self._checksum = 0  # of the input so far
        self._detector: Snapshot = {}
        self._steps: list[Step] = []

    @property
    def done(self) -> bool:
        return self.next_frame >= self.source.scene.frames.stop

    @property
    def in_step(self) -> bool:
        """Whether the lineage holds just the cells that were followed: no more, and no fewer."""
        checkpoint = self.lineage.attachment("checkpoint")
        if checkpoint is None:
            return self.next_frame == self.source.scene.frames.start
        saved = checkpoint["next_frame"], checkpoint["n_cells"]
        return saved == (self.next_frame, self.lineage.columns.n_rows)

    def resume(self, progress: Progress) -> bool:
        """Go on from the lineage's checkpoint, if it was made from the very same frames."""
        checkpoint = self.lineage.attachment("checkpoint")
        if checkpoint is None or checkpoint["n_cells"] != self.lineage.columns.n_rows:
            return False
        earlier, checksum = range(self.next_frame, int(checkpoint["next_frame"])), 0
        for i, t in enumerate(earlier):
            progress("Checking the frames that are done", i, len(earlier))
            image = self.source.image(t)
            brought = None if self.source.detector else self.source.cells(t, image)
            checksum = _checksum(checksum, image, brought)
        if checksum != checkpoint["checksum"]:
            return False
        self.next_frame, self._checksum = earlier.stop, checksum
        if self.source.detector:
            self.source.detector.restore(_part(checkpoint, "detector/"))
        if self.tracker:
            self.tracker.restore(_part(checkpoint, "tracker/"))
        return True

    def follow(self, progress: Progress, n_frames: int | None = None) -> None:
        """Take the next `n_frames`, or all that are left. Finished frames are always kept."""
        frames = self.source.scene.frames
        task = "Following cells" if self.tracker else "Finding cells"
        saved = -np.inf
        try:
            progress(task, self.next_frame - frames.start, len(frames))
            with closing(self._detect(range(self.next_frame, frames.stop)[:n_frames])) as ahead:
                for detected in ahead:
                    self._track(detected)
                    if time.monotonic() > saved + SAVE_EVERY:
                        self._save()
                        saved = time.monotonic()
                    progress(task, self.next_frame - frames.start, len(frames))
        except (Cancelled, CelltrackError):  # these come between frames, unlike a crash
            self._save()
            raise
        self._save()

    def _detect(self, frames: range) -> Generator[_Detected, None, None]:
        def detect(t: int) -> _Detected:
            image, detector = self.source.image(t), self.source.detector
            cells = self.source.cells(t, image)
            return _Detected(image, cells, detector.snapshot() if detector else {})

        waiting: deque[Future[_Detected]] = deque()
        pool = ThreadPoolExecutor(1, "celltrack-detect")
        try:
            for t in frames:
                waiting.append(pool.submit(detect, t))
                if len(waiting) > FRAMES_AHEAD:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)
            if self.source.detector and waiting:  # it has seen frames that were not tracked
                self.source.detector.restore(self._detector)

    def _track(self, detected: _Detected) -> None:
        image, cells, self._detector = detected
        unlinked = Step(cells, np.full(len(cells), -1))
        self._steps.append(self.tracker.step(cells, image) if self.tracker else unlinked)
        self._checksum = _checksum(self._checksum, image, None if self.source.detector else cells)
        self.next_frame += 1

    def _save(self) -> None:
        steps, self._steps = self._steps, []
        if not steps:
            return
        frames = np.arange(self.next_frame - len(steps), self.next_frame)
        with self.lineage.edit("Follow cells") as editor:
            _add_steps(editor, frames, steps, proposed=self.tracker is not None)
            editor.attach("checkpoint", self._checkpoint())

    def _checkpoint(self) -> Snapshot:
        tracker = self.tracker.snapshot() if self.tracker else {}
        return {
            "next_frame": np.array(self.next_frame),
            "n_cells": np.array(self.lineage.columns.n_rows),
            "checksum": np.array(self._checksum),
            **{f"detector/{name}": array for name, array in self._detector.items()},
            **{f"tracker/{name}": array for name, array in tracker.items()},
        }


def _add_steps(editor: Editor, frames: Array, steps: list[Step], *, proposed: bool) -> None:
    counts = [len(step.cells) for step in steps]
    found = Cells.joined([step.cells for step in steps])
    cells = editor.add_cells(np.repeat(frames, counts), found)
    editor.set("state", cells, found.states())
    previous = np.concatenate([step.previous for step in steps]).astype(np.int64)
    editor.link(previous, cells)
    if proposed:
        editor.set("_proposed", cells, previous)
    fates = {cell: fate for step in steps for cell, fate in step.fates.items()}
    editor.set("fate", list(fates), list(fates.values()))
    for revision in filter(None, (step.revision for step in steps)):
        editor.set("kept", revision.cells, revision.kept)
        editor.link(revision.previous, revision.cells)
        editor.set("_proposed", revision.cells, revision.previous)
    if any(step.figures for step in steps):
        census = editor.lineage.records.get("census", {"start": int(frames[0])})
        editor.set_record("census", _counted(census, steps))


def _counted(census: dict[str, Any], steps: list[Step]) -> dict[str, Any]:
    """`census`, followed by the mean and the 90% band of each figure in these steps."""
    census = dict(census)
    for name in steps[0].figures:
        columns = zip(*(step.figures[name].summary() for step in steps), strict=True)
        so_far = census.get(name, {})
        census[name] = {
            key: [*so_far.get(key, []), *values]
            for key, values in zip(("mean", "low", "high"), columns, strict=True)
        }
    return census


def _checksum(so_far: int, image: Array | None, brought: Cells | None) -> int:
    arrays = [image, *([brought.positions, *brought.features.values()] if brought else [])]
    for array in arrays:
        if array is not None:
            so_far = zlib.crc32(np.ascontiguousarray(array).view(np.uint8).ravel().data, so_far)
    return so_far


def _part(checkpoint: Snapshot, prefix: str) -> Snapshot:
    return {k.removeprefix(prefix): v for k, v in checkpoint.items() if k.startswith(prefix)}
