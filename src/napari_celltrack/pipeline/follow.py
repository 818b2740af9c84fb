"""The pass over the frames: detect, track and store, in a way that can stop and resume."""

import time
import zlib
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from contextvars import copy_context
from typing import TypeVar

import numpy as np

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import Cancelled, CelltrackError, Progress
from napari_celltrack.pipeline.source import Source
from napari_celltrack.pipeline.steps import add_steps
from napari_celltrack.track.tracker import Step, Tracker, nested, part

SAVE_EVERY = 1.0  # seconds: what a crash can lose, and how soon outlines appear
FRAMES_AHEAD = 2  # more than there are threads, so that none waits for the tracker

T = TypeVar("T")


class Follower:
    """Adds a source's frames to a lineage."""

    def __init__(self, lineage: Lineage, source: Source, tracker: Tracker | None) -> None:
        self.lineage, self.source, self.tracker = lineage, source, tracker
        self.next_frame = source.scene.frames.start
        self._checksum = 0  # of the input so far
        self._detector: Snapshot = {}  # as it was after the last frame that was tracked
        self._steps: list[Step] = []

    @property
    def done(self) -> bool:
        return self.next_frame >= self.source.scene.frames.stop

    def resume(self, progress: Progress) -> bool:
        """Go on from the lineage's checkpoint, if it was made from the very same frames."""
        checkpoint = self.lineage.attachment("checkpoint")
        if checkpoint is None:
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
        self._detector = part(checkpoint, "detector")
        if self.tracker:
            self.tracker.restore(part(checkpoint, "tracker"))
        return True

    def follow(self, progress: Progress, n_frames: int | None = None) -> None:
        """Take the next `n_frames`, or all that are left. Finished frames are always kept."""
        frames = self.source.scene.frames
        task = "Following cells" if self.tracker else "Finding cells"
        if self.source.detector:  # it may have run ahead of a pass that was stopped
            self.source.detector.restore(self._detector)
        wanted, saved = range(self.next_frame, frames.stop)[:n_frames], -np.inf
        try:
            progress(task, self.next_frame - frames.start, len(frames))
            with closing(_ahead(self._detect, wanted, self.source.at_once)) as detected:
                for image, cells, self._detector in detected:
                    self._track(image, cells)
                    if time.monotonic() > saved + SAVE_EVERY:
                        self._save()
                        saved = time.monotonic()
                    progress(task, self.next_frame - frames.start, len(frames))
        except (Cancelled, CelltrackError):  # these come between frames, unlike a crash
            self._save()
            raise
        self._save()

    def _detect(self, t: int) -> tuple[Array | None, Cells, Snapshot]:
        image, detector = self.source.image(t), self.source.detector
        return image, self.source.cells(t, image), detector.snapshot() if detector else {}

    def _track(self, image: Array | None, cells: Cells) -> None:
        unlinked = Step(cells, np.full(len(cells), -1))
        self._steps.append(self.tracker.step(cells, image) if self.tracker else unlinked)
        self._checksum = _checksum(self._checksum, image, None if self.source.detector else cells)
        self.next_frame += 1

    def _save(self) -> None:
        if not self._steps:
            return
        frames = np.arange(self.next_frame - len(self._steps), self.next_frame)
        checkpoint = {
            "next_frame": np.array(self.next_frame),
            "checksum": np.array(self._checksum),
            **nested("detector", self._detector),
            **nested("tracker", self.tracker.snapshot() if self.tracker else {}),
        }
        with self.lineage.edit("Follow cells") as editor:
            add_steps(editor, frames, self._steps, tracked=self.tracker is not None)
            editor.attach("checkpoint", checkpoint)
        self._steps = []  # only now, so that a full disk loses none of them


def _ahead(
    work: Callable[[int], T], frames: Iterable[int], threads: int
) -> Generator[T, None, None]:
    """`work` for each frame in order, done on other threads before it is asked for."""
    waiting: deque[Future[T]] = deque()
    pool = ThreadPoolExecutor(threads, "celltrack-detect")
    try:
        for t in frames:
            waiting.append(pool.submit(copy_context().run, work, t))
            if len(waiting) >= threads + FRAMES_AHEAD:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _checksum(so_far: int, image: Array | None, brought: Cells | None) -> int:
    arrays = [image, *([brought.positions, *brought.features.values()] if brought else [])]
    for array in arrays:
        if array is not None:
            so_far = zlib.crc32(np.ascontiguousarray(array).view(np.uint8).ravel().data, so_far)
    return so_far
