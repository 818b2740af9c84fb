"""AVI, MP4 and other video, through PyAV."""

import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from napari_celltrack.io.faults import optional
from napari_celltrack.io.movies.stack import Stack, choose_series, from_pieces
from napari_celltrack.model.arrays import Array

VIDEOS = (".avi", ".mp4", ".mov", ".m4v", ".mkv")
_LONGEST_WALK = 16  # frames; to get further ahead, seeking is quicker than decoding


def open_video(path: Path, series: int | None = None) -> Stack:
    """A video's rate is that of playback, so the frame interval stays unknown."""
    choose_series(path, 1, series)
    video = _Video(optional("av", "video", path).open(str(path.absolute())))
    first, outer = video.frame(0), (len(video.stamps),)
    take = from_pieces(outer, lambda place, inner: video.frame(place[0])[inner])
    return Stack(take, outer + first.shape, first.dtype, "TYXS"[: 1 + first.ndim])


class _Video:
    """Frames by their number. Reading in order decodes each once."""

    def __init__(self, container: Any) -> None:
        weakref.finalize(self, container.close)
        self._container, self._stream = container, container.streams.video[0]
        # Headers often miscount the frames, and counting packets needs no decoding.
        packets = (packet for packet in container.demux(self._stream) if packet.size)
        self.stamps = sorted(p.dts if p.pts is None else p.pts for p in packets if not p.is_discard)
        self._lock = threading.Lock()
        self._decoded: Iterator[tuple[int, Any]] = iter(())
        self._next = len(self.stamps)

    def frame(self, t: int) -> Array:
        with self._lock:
            if not self._next <= t <= self._next + _LONGEST_WALK:
                self._decoded = self._decode_from(t)
            self._next = len(self.stamps)  # after a failure, seek afresh
            for number, frame in self._decoded:
                if number == t:
                    self._next = t + 1
                    return _pixels(frame)
            raise ValueError("the video ends before it")

    def _decode_from(self, t: int) -> Iterator[tuple[int, Any]]:
        """Numbered frames, from a key frame at or before frame `t`."""
        self._container.seek(self.stamps[t], stream=self._stream)
        frames = self._container.decode(self._stream)
        first = next(frames, None)
        # AVI has no times of display, so where it reorders frames they are counted from the start.
        reordered = self._container.format.name == "avi" and self._stream.codec_context.has_b_frames
        if first is None or first.pts is None or first.pts > self.stamps[t] or reordered:
            self._container.seek(min(self.stamps[0], 0), stream=self._stream)
            yield from enumerate(self._container.decode(self._stream))
        else:
            start = int(np.searchsorted(self.stamps, first.pts))
            yield start, first
            yield from enumerate(frames, start + 1)


def _pixels(frame: Any) -> Array:
    if frame.format.name.startswith("gray"):
        return frame.to_ndarray(format="gray" if frame.format.name == "gray" else "gray16le")
    return frame.to_ndarray(format="rgb24")
