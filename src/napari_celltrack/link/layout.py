"""The scales of a movie, which can be measured before anything is linked."""

from dataclasses import dataclass
from functools import cached_property
from math import pi
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.link.detections import Detections, Look
from napari_celltrack.model.arrays import Array
from napari_celltrack.motion.drift import recurrence

SAMPLE = 8000  # detections that are measured
CROWD = 8  # cells in a frame from which their mean brightness is taken for the lamp's
Z_STRETCH = (0.3, 15.0)  # a table may give z in slices, and cells in a layer hardly move in z


@dataclass(frozen=True)
class Layout:
    """Lengths are in pixel widths, after `stretch`.

    Attributes
    ----------
    frames, light
        The frames that have detections, and the mean log brightness in each.
    stretch
        Factors for the axes that make steps equally long on all of them.
    spacing, step, radius
        Typical distance to the nearest cell, step along one axis, and radius (0 if unknown).
    corners
        The lowest and highest corner of the field of view.
    on_stage
        Whether the corners move with the cells when the stage drifts.
    bounded
        Whether the corners are known, and not just those of the detections.
    count
        Detections in a typical frame.
    centre, spread
        Of each `Look`.
    """

    frames: list[int]
    light: list[float]
    stretch: list[float]
    spacing: float
    step: float
    radius: float
    corners: list[list[float]]
    on_stage: bool
    bounded: bool
    count: float
    centre: list[float]
    spread: list[float]

    @property
    def ndim(self) -> int:
        return len(self.stretch)

    @cached_property
    def stride(self) -> float:
        """The usual number of frames from one with detections to the next."""
        return float(np.percentile(np.diff(self.frames), 25)) if len(self.frames) > 3 else 1.0

    @property
    def least_step(self) -> float:
        """Cells that have sat still so far may yet move by this much."""
        return max(self.radius / 30, min(self.spacing / 100, self.radius / 10 or np.inf))

    @property
    def reach(self) -> float:
        """Two points closer than this may well stand for the same cell."""
        return self.radius or max(self.spacing / 4, 2 * self.step)

    @property
    def volume(self) -> float:
        """Of the field. A few points span less than the field that they were found in."""
        sides = np.maximum(np.diff(self.corners, axis=0), 4 * self.step)
        room = max(2 * self.count * self.spacing**self.ndim, (30 * self.step) ** self.ndim)
        return max(float(sides.prod()), 0 if self.bounded else room)


def survey(detections: Detections, offsets: Array, size: Array | None) -> Layout:
    """Measure a movie, given the stage's offset at each detection and the images' size, if any."""
    frames, clock, counts = np.unique(detections.frame, return_inverse=True, return_counts=True)
    likely = ~(detections.looks[:, Look.CELL] < 0)
    likely = likely if likely.any() else ~likely
    position, ndim = detections.position, detections.position.shape[1]

    stretch = np.ones(ndim)
    steps, ahead, around, gaps = _neighbours(position[likely], clock[likely])
    if ndim == 3 and len(steps) > 20 and (sizes := np.abs(steps).mean(axis=0))[0] > 0:
        stretch[0] = np.clip(sizes[1:].mean() / sizes[0], *Z_STRETCH)
        steps, ahead, around, gaps = _neighbours(position[likely] * stretch, clock[likely])

    light = _light(detections.looks[:, Look.BRIGHTNESS], clock, counts)
    looks = detections.looks[likely].astype(float)
    looks[:, Look.BRIGHTNESS] -= light[clock[likely]]
    known = np.ma.masked_invalid(looks)
    area = float(np.exp(np.ma.median(known[:, Look.AREA]))) if known[:, Look.AREA].count() else 0
    radius = 0.0 if size is None else radius_of(area, ndim)

    step = _typical(np.linalg.norm(steps, axis=1)) / np.sqrt(ndim - 0.6)  # the median of a χ
    step = _step_among_strangers(step, ahead, around, ndim)
    spacing = _typical(gaps) or 5 * radius or 20 * step or 1.0
    # A table does not say whether its field stayed with the camera: take the tighter one.
    boxes = [np.array([p.min(axis=0), p.max(axis=0)]) for p in (position + offsets, position)]
    on_stage = size is None and np.diff(boxes[1], axis=0).sum() < np.diff(boxes[0], axis=0).sum()
    corners = boxes[int(on_stage)] if size is None else np.array([0 * size, size])
    return Layout(
        frames.tolist(),
        light.tolist(),
        stretch.tolist(),
        spacing,
        max(float(step), radius / 30, spacing / 200),
        radius,
        (corners * stretch).tolist(),
        bool(on_stage),
        size is not None,
        float(counts.mean()),
        known.mean(axis=0).filled(0).tolist(),
        known.std(axis=0).filled(0).tolist(),
    )


def apart_in_time(position: Array, clock: Array, span: float) -> Array:
    """Points with one more coordinate, along which frames lie too far apart to be neighbours."""
    return np.column_stack([clock * 2 * span, position])


def span_of(position: Array) -> float:
    """A length that no distance between these points reaches."""
    return 1.01 * float(np.linalg.norm(np.ptp(position, axis=0))) or 1.0


class _Neighbours(NamedTuple):
    """Of a sample of points. Distances are infinite where there is no such neighbour."""

    steps: Array  # between points of consecutive frames that are each other's nearest
    ahead: Array  # distance to the nearest in the next frame
    around: Array  # to the third nearest in the same frame
    gaps: Array  # and to the nearest, where there is one


def _neighbours(position: Array, clock: Array) -> _Neighbours:
    span = span_of(position)
    tree = KDTree(apart_in_time(position, clock, span), balanced_tree=False)

    def nearest(rows: Array, ahead: int, ranks: list[int]) -> tuple[Array, Array]:
        points = apart_in_time(position[rows], clock[rows] + ahead, span)
        return tree.query(points, ranks, distance_upper_bound=span)

    sample = np.arange(0, len(position), -(-len(position) // SAMPLE))
    ahead, later = (values[:, 0] for values in nearest(sample, 1, [1]))
    earlier, later = sample[np.isfinite(ahead)], later[np.isfinite(ahead)]
    mutual = nearest(later, -1, [1])[1][:, 0] == earlier
    gaps, around = nearest(sample, 0, [2, 4])[0].T
    steps = (position[later] - position[earlier])[mutual]
    return _Neighbours(steps, ahead, around, gaps[np.isfinite(gaps) & (gaps > 0)])


def _step_among_strangers(longest: float, ahead: Array, around: Array, ndim: int) -> float:
    """Where most detections are false, the nearest in the next frame is mostly a stranger."""
    known = np.isfinite(ahead) & np.isfinite(around) & (around > 0)
    if known.sum() < 100 or longest == 0:
        return longest
    steps = longest * 2.0 ** -np.arange(0, 4, 0.5)
    return float(steps[recurrence(ahead[known], around[known], steps, ndim).argmax()])


def _light(brightness: Array, clock: Array, counts: Array) -> Array:
    """What flicker and bleaching add to the log brightness of each frame's cells."""
    known = np.isfinite(brightness)
    if np.median(counts) < CROWD:
        return np.zeros(len(counts))
    seen = np.bincount(clock[known], minlength=len(counts))
    return np.bincount(clock[known], brightness[known], len(counts)) / np.maximum(seen, 1)


def radius_of(area: Any, ndim: int) -> Any:
    """Of a disc or ball of this size, or of each of these."""
    return (area / pi) ** (1 / 2) if ndim == 2 else (0.75 * area / pi) ** (1 / 3)


def _typical(lengths: Array) -> float:
    return float(np.median(lengths)) if len(lengths) else 0.0
