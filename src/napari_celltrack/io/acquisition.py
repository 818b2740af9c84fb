"""A folder that a microscope is still filling."""

import time
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from napari_celltrack.io.movies.assemble import assemble
from napari_celltrack.io.movies.folder import choose_files, image_files, open_frame, open_series
from napari_celltrack.io.movies.names import Series
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError, Progress, notify
from napari_celltrack.model.movie import Movie

LOOK_EVERY = 0.2  # seconds
SETTLED = 0.4  # seconds for which a file must not change before it is read
OVERTAKEN = 5.0  # seconds for which a frame is awaited once a later one is there
LEAST_PATIENCE = 60.0  # seconds
INTERVALS_OF_PATIENCE = 3


class Acquisition:
    """Hands out the frames that are whole, in order.

    Parameters
    ----------
    n_frames
        How many frames are planned, if that is known.
    patience
        Seconds without a new file after which the acquisition is over. By default it is three
        times the longest pause so far, once there has been a pause, and a minute at least.
    """

    def __init__(
        self,
        folder: Path,
        *,
        axes: str | None = None,
        channel: int | None = None,
        n_frames: int | None = None,
        patience: float | None = None,
    ) -> None:
        if folder.is_file() or not folder.parent.is_dir():
            raise CelltrackError(f"{folder} is not a folder. Give the one that the frames go to.")
        self.folder, self.axes, self.channel = folder, axes, channel
        self._planned, self._patience = n_frames, patience
        self._seen: dict[Path, tuple[tuple[int, int], float]] = {}  # size and date, and since when
        self._taken: list[list[Path]] = []  # the files of each frame so far
        self._last_news, self._longest_pause = time.monotonic(), 0.0
        self._ended = False

    def end(self) -> None:
        """Say that no more frames will come. Any thread may."""
        self._ended = True

    def wait(self, progress: Progress) -> Movie | None:
        """The movie so far as soon as it has grown, or None once the acquisition is over."""
        while not self._ended and len(self._taken) != self._planned:
            progress("Waiting for the next frame", 0, 0)
            if (movie := self._look()) is not None:
                return movie
            if time.monotonic() - self._last_news > self._waiting_time():
                break
            time.sleep(LOOK_EVERY)
        return None

    def missed_none(self) -> bool:
        """Whether no frame has come after it was given up on."""
        series = choose_files(self.folder, image_files(self.folder))
        return _frames(series)[: len(self._taken)] == self._taken

    def _waiting_time(self) -> float:
        if self._patience is not None:
            return self._patience
        if self._planned is not None or self._longest_pause < 2 * LOOK_EVERY:
            return np.inf  # frames may be hours apart, and nothing has told us yet
        return max(LEAST_PATIENCE, INTERVALS_OF_PATIENCE * self._longest_pause)

    def _look(self) -> Movie | None:
        files, known = image_files(self.folder), {file for frame in self._taken for file in frame}
        if not self._note(set(files) - known):
            return None
        series = choose_files(self.folder, files)
        frames = _frames(series)
        last = next((i for i, frame in enumerate(frames) if [frame] == self._taken[-1:]), -1)
        numbers, before = series.numbers("T"), len(self._taken)
        steps = np.diff(numbers)
        least_step = np.r_[1, np.minimum.accumulate(steps)]  # of those before each step
        for i in range(last + 1, len(frames)):
            after_gap = i > 0 and steps[i - 1] > least_step[i - 1]
            overtaken = i + 1 < len(frames) and self._age(frames[i + 1]) > OVERTAKEN
            if len(self._taken) == self._planned or (
                after_gap and self._age(frames[i]) < OVERTAKEN
            ):
                break
            if not (overtaken or self._is_whole(frames, i, series)):
                break
            self._taken.append(frames[i])
        return self._movie(series) if len(self._taken) > before else None

    def _note(self, files: set[Path]) -> bool:
        """Keep track of when each of these files last changed. False if there are none."""
        now, seen = time.monotonic(), {}
        for file in files:
            try:
                status = file.stat()
            except OSError:  # a temporary name, gone already
                continue
            mark, earlier = (status.st_size, status.st_mtime_ns), self._seen.get(file)
            seen[file] = earlier if earlier and earlier[0] == mark else (mark, now)
        if any(since == now for _, since in seen.values()):
            if self._seen or self._taken:
                self._longest_pause = max(self._longest_pause, now - self._last_news)
            self._last_news = now
        self._seen = seen
        return bool(seen)

    def _age(self, frame: list[Path]) -> float:
        now = time.monotonic()
        return min(now - self._seen[file][1] if file in self._seen else 0 for file in frame)

    def _is_whole(self, frames: list[list[Path]], i: int, series: Series) -> bool:
        # With a file for each slice or channel, only a second frame tells how many one has.
        complete = len(frames[i]) == len(frames[0]) and (series.axes == "T" or len(frames) > 1)
        if not complete or self._age(frames[i]) < SETTLED:
            return False
        try:
            for stack in map(open_frame, frames[i]):
                stack.take(tuple(slice(None) for _ in stack.shape))
        except (CelltrackError, OSError, ValueError):
            return False
        return True

    def _movie(self, series: Series) -> Movie:
        taken = {file for frame in self._taken for file in frame}
        so_far = replace(series, files={k: f for k, f in series.files.items() if f in taken})
        movie = assemble(open_series(self.folder, so_far), self.axes, self.channel, self.folder)

        def read(t: int, channel: int) -> Array:
            try:
                return movie.read(t, channel)
            except CelltrackError as error:  # days of work should not stop for one frame
                notify(f"{error} Until then it is taken as blank.")
                return np.zeros(movie.frame_shape, movie.dtype)

        return replace(movie, read=read)


def _frames(series: Series) -> list[list[Path]]:
    """The files of each frame, in order."""
    by_frame = groupby(sorted(series.files.items()), lambda item: item[0][0])
    return [[file for _, file in files] for _, files in by_frame]
