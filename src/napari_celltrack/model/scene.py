"""Where and when a lineage lives."""

from dataclasses import asdict, dataclass, field
from typing import Any

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.movie import Calibration, Movie


@dataclass(frozen=True)
class Scene:
    """The field of view and the frames that were looked at.

    Attributes
    ----------
    ndim
        2 or 3: the dimensions of space.
    frames
        Frame numbers, as the input has them.
    frame_shape
        Size of the images, or None for points that came without any.
    """

    ndim: int
    frames: range
    frame_shape: tuple[int, ...] | None = None
    calibration: Calibration = field(default_factory=Calibration)

    @classmethod
    def of(cls, movie: Movie) -> "Scene":
        return cls(movie.ndim, range(movie.n_frames), movie.frame_shape, movie.calibration)

    @property
    def axes(self) -> list[str]:
        return ["z", "y", "x"][-self.ndim :]

    @property
    def spacing(self) -> Array:
        return self.calibration.spacing(self.ndim)

    def to_record(self) -> dict[str, Any]:
        shape = self.frame_shape
        return {
            "ndim": self.ndim,
            "frames": [self.frames.start, self.frames.stop],
            "frame_shape": None if shape is None else [int(n) for n in shape],
            "calibration": asdict(self.calibration),
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Scene":
        shape = record["frame_shape"]
        return cls(
            record["ndim"],
            range(*record["frames"]),
            None if shape is None else tuple(shape),
            Calibration(**record["calibration"]),
        )
