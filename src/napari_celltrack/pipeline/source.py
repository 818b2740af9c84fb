"""Where each frame's cells come from: a detector, the user's masks, or a table."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from napari_celltrack.detect.choose import estimate, make_detector
from napari_celltrack.detect.detector import Detector
from napari_celltrack.detect.lesson import Lesson
from napari_celltrack.detect.masks import cells_of_masks
from napari_celltrack.io.movies import open_movie
from napari_celltrack.link.reading import are_detections
from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.movie import Movie
from napari_celltrack.model.scene import Scene
from napari_celltrack.settings import DetectSettings

MOST_AT_ONCE = 4  # frames: more would mostly wait for the tracker, and take memory
N_SAMPLES = 6  # frames from which the kind of cells, their size and the dirt are judged


@dataclass(frozen=True)
class Input:
    """What the user brings: a movie, cells that were found already, or both.

    Attributes
    ----------
    detections
        A table's points, or the result of the Detect stage. Their links are not looked at.
    frames
        Which frames to track. They keep their numbers.
    lesson
        What the user taught the detector.
    more_channels
        Other channels of the movie, each of which holds a population of its own.
    """

    movie: Movie | None = None
    masks: Movie | None = None
    detections: Lineage | None = None
    frames: slice = field(default_factory=lambda: slice(None))
    lesson: Snapshot | None = None
    more_channels: Sequence[int] = ()

    def scene(self) -> Scene:
        self._check_channels()
        pictures = self.movie or self.masks
        if pictures is not None:
            whole = Scene.of(pictures)
            self._check_fit(whole)
        elif self.detections is not None:
            whole = self.detections.scene
        else:
            raise CelltrackError("There is nothing to track. Give a movie, masks or detections.")
        return replace(whole, frames=self._chosen(whole.frames))

    def frame_times(self) -> dict[str, Any] | None:
        """The record of when the frames were taken, if that was uneven."""
        if (pictures := self.movie or self.masks) is None:
            return self.detections.records.get("frame_times") if self.detections else None
        if pictures.frame_times is None:
            return None
        return {"frames": list(range(pictures.n_frames)), "seconds": pictures.frame_times.tolist()}

    def _check_channels(self) -> None:
        if not self.more_channels:
            return
        if self.movie is None or self.masks or self.detections:
            raise CelltrackError("A second channel needs a movie, without masks or detections.")
        asked = [self.movie.channel, *self.more_channels]
        if len(set(asked) & set(range(self.movie.n_channels))) < len(asked):
            raise CelltrackError(
                f"Each population needs its own channel, from 0 to {self.movie.n_channels - 1}."
            )

    def _chosen(self, frames: range) -> range:
        if self.frames.step not in (None, 1):
            raise CelltrackError("Frames cannot be skipped. Give them as FIRST:STOP.")
        chosen = range(frames.stop)[self.frames]
        chosen = range(max(chosen.start, frames.start), chosen.stop)
        if frames and not chosen:
            raise CelltrackError(
                f"The chosen frames lie outside the movie. Choose from {frames[0]} to {frames[-1]}."
            )
        return chosen

    def _check_fit(self, scene: Scene) -> None:
        masks, found = self.masks, self.detections
        if masks and (masks.n_frames, masks.frame_shape) != (len(scene.frames), scene.frame_shape):
            raise CelltrackError(
                f"The masks have {masks.n_frames} frames of {masks.frame_shape}, but the movie has "
                f"{len(scene.frames)} of {scene.frame_shape}. Give the masks of this movie."
            )
        if found and (
            found.scene.ndim != scene.ndim or found.scene.frames.stop > len(scene.frames)
        ):
            raise CelltrackError(
                "The detections have other dimensions than the movie, or lie beyond its last "
                "frame. Give the detections of this movie."
            )


def parse_frames(text: str | None) -> slice:
    """``A:B``, as in Python."""
    try:
        first, stop = (int(part) if part.strip() else None for part in (text or ":").split(":"))
    except ValueError:
        raise CelltrackError(
            f"'{text}' is not a range of frames. Write it as FIRST:STOP, such as 10:50."
        ) from None
    return slice(first, stop)


class Source:
    """Gives the cells of any frame of an `Input`.

    Attributes
    ----------
    kind
        "detector", "masks" or "points": how far later stages may doubt the cells.
    settings
        With the kind of cells and their radius estimated, as far as there is evidence.
    at_once
        How many frames may be asked for at the same time.
    elsewhere
        If set, it finds a frame's cells in the detector's stead.
    likely_only
        Whether to leave out the weak candidates, which are meant for the linker.
    """

    def __init__(self, given: Input, settings: DetectSettings) -> None:
        self.given, self.scene = given, given.scene()
        self.detector: Detector | None = None
        self.elsewhere: Callable[[int], Cells] | None = None
        self.at_once, self.likely_only = 1, False
        if given.detections is not None:
            self.kind = given.detections.records.get("source", "points")
            self.settings = self._measured(settings)
        elif given.masks is not None:
            self.kind = "masks"
            self.settings = self._measured(settings)
        else:
            assert given.movie is not None
            self.kind = "detector"
            samples = list(_readable(given.movie, self._sampled_frames()))
            lesson = None if given.lesson is None else Lesson.from_snapshot(given.lesson)
            spacing, light = self.scene.spacing, light_field(settings, given.movie)
            self.settings = estimate(samples, settings, spacing, lesson)
            self.detector = make_detector(samples, self.settings, spacing, light, lesson)
        if given.detections is None and not self.is_sequential:
            self.at_once = min(os.cpu_count() or 1, MOST_AT_ONCE)

    @property
    def is_sequential(self) -> bool:
        """Whether the detector learns from each frame for the next."""
        return self.settings.cells == "phase" and self.settings.phase_method == "histograms"

    def extend(self, movie: Movie) -> None:
        """Take the same movie with more frames."""
        self.given = replace(self.given, movie=movie)
        self.scene = self.given.scene()

    def image(self, t: int) -> Array | None:
        return self.given.movie.frame(t) if self.given.movie else None

    def cells(self, t: int, image: Array | None) -> Cells:
        if (found := self.given.detections) is not None:
            cells = found.cells_in(t, rejected=self.kind == "detector")
            return found.take(cells[are_detections(found, cells, remend=self.kind == "detector")])
        if self.given.masks is not None:
            return cells_of_masks(self.given.masks.frame(t), image)
        assert self.detector is not None and image is not None
        found_now = self.elsewhere(t) if self.elsewhere else self.detector.detect(image)
        return found_now.likely() if self.likely_only else found_now

    def _sampled_frames(self) -> list[int]:
        frames = self.scene.frames
        spread = np.linspace(frames.start, frames.stop - 1, min(N_SAMPLES, len(frames)))
        return spread.round().astype(int).tolist()

    def _measured(self, settings: DetectSettings) -> DetectSettings:
        """The settings, with the radius of cells that come with their areas."""
        if settings.radius is not None:
            return settings
        none = np.zeros(0)
        areas = [self.cells(t, None).features.get("area", none) for t in self._sampled_frames()]
        size = np.concatenate([none, *areas]) * self.scene.spacing.prod()
        if not (size > 0).any():
            return settings
        unit_ball = np.pi if self.scene.ndim == 2 else 4 / 3 * np.pi
        radius = (np.median(size[size > 0]) / unit_ball) ** (1 / self.scene.ndim)
        return settings.model_copy(update={"radius": float(np.clip(radius, 1, 500))})


def _readable(movie: Movie, frames: list[int]) -> Iterator[Array]:
    """A damaged frame is passed over here, and reported when the run gets to it."""
    yield movie.frame(frames[0])
    for t in frames[1:]:
        with suppress(CelltrackError):
            yield movie.frame(t)


def light_field(settings: DetectSettings, movie: Movie) -> Array | None:
    if (path := settings.light_field) is None:
        return None
    light = open_movie(path).frame(0)
    if light.shape != movie.frame_shape:
        raise CelltrackError(
            f"The light field {path.name} is {light.shape}, but a frame is {movie.frame_shape}. "
            "Give an image of the empty field from the same camera."
        )
    return light
