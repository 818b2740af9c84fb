"""Array-likes that make a frame only when napari asks for it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from psygnal import Signal

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage

# The 3D view of a 2D movie asks for every frame at once. Beyond this it gets an empty volume.
MOST_PIXELS_AT_ONCE = 2**27


class FrameStack:
    """A read-only ``t, [z,] y, x`` array."""

    def __init__(
        self, frame: Callable[[int], Array], shape: tuple[int, ...], dtype: DTypeLike
    ) -> None:
        self._make = frame
        self._held: dict[int, Array] = {}
        self.shape, self.dtype = shape, np.dtype(dtype)
        self.ndim = len(shape)

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.stack([self._make(t) for t in range(len(self))], dtype=dtype)

    def __deepcopy__(self, memo: object) -> Array:
        """A duplicated layer is an ordinary one."""
        return np.asarray(self)

    def frame(self, t: int) -> Array:
        t = range(len(self))[t]
        if (frame := self._held.get(t)) is None:
            frame = self._make(t)
            self._held = {t: frame}
        return frame

    def forget(self) -> None:
        self._held = {}

    def __getitem__(self, key: Any) -> Any:
        when, *where = key if isinstance(key, tuple) and key else (key,)
        if when is Ellipsis or when is None or isinstance(when, tuple):
            return np.asarray(self)[key]
        if isinstance(when, slice):
            frames = range(len(self))[when]
            shape = np.broadcast_to(0, self.shape)[key].shape
            if not frames or (len(frames) > 1 and np.prod(shape) > MOST_PIXELS_AT_ONCE):
                return np.broadcast_to(self.dtype.type(0), shape)
            return np.stack([self.frame(t)[*where] for t in frames])
        if np.ndim(when) == 0:
            return self.frame(int(when))[*where]
        frames_asked, row = np.unique(when, return_inverse=True)
        if not len(frames_asked):
            return np.zeros(0, self.dtype)
        return np.stack([self.frame(t) for t in frames_asked])[row, *where]


class OutlineStack(FrameStack):
    """A lineage's outlines, filled with track ids. What is written waits for `take_painting`."""

    painted = Signal()
    """Sent after each ``stack[index] = values``."""

    def __init__(self, lineage: Lineage) -> None:
        scene = lineage.scene
        assert scene.frame_shape is not None
        super().__init__(lineage.labels, (scene.frames.stop, *scene.frame_shape), np.uint32)
        self._drafts: dict[int, tuple[Array, Array]] = {}  # frames as they were, and as painted

    def frame(self, t: int) -> Array:
        draft = self._drafts.get(range(len(self))[t])
        return super().frame(t) if draft is None else draft[1]

    def __setitem__(self, index: Any, values: Any) -> None:
        when, *where = index if isinstance(index, tuple) else (index,)
        asked = np.arange(len(self))[when]
        frames, row = np.unique(asked, return_inverse=True)
        for t in set(frames.tolist()) - set(self._drafts):
            was = self._make(t)  # anew, since napari writes into the frames that it is handed
            self._drafts[t] = was, was.copy()
        drafts = [self._drafts[t][1] for t in frames.tolist()]
        block = drafts[0][None] if len(drafts) == 1 else np.stack(drafts)
        block[slice(None) if isinstance(when, slice) else row.reshape(asked.shape), *where] = values
        for draft, painted in zip(drafts, block, strict=True) if len(drafts) > 1 else ():
            draft[...] = painted
        self.painted.emit()

    def take_painting(self) -> tuple[Array, Array]:
        """The pixels that were changed, as rows of ``t, [z,] y, x``, and their new values."""
        drafts, self._drafts = self._drafts, {}
        self.forget()
        pixels, values = [np.zeros((0, self.ndim), int)], [np.zeros(0, self.dtype)]
        for t, (was, painted) in drafts.items():
            changed = was != painted
            pixels.append(np.insert(np.argwhere(changed), 0, t, axis=1))
            values.append(painted[changed])
        return np.concatenate(pixels), np.concatenate(values)
