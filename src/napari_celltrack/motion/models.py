"""The ways in which a cell may move (Li et al. 2008, section 3.4.1), and their noise."""

from dataclasses import asdict, dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from napari_celltrack.model.arrays import Array


class Mode(IntEnum):
    """Random walk, constant velocity, constant acceleration and constant-speed turn."""

    WANDERING = 0
    GOING_STRAIGHT = 1
    CHANGING_SPEED = 2
    TURNING = 3


MODES = tuple(Mode)

KICKS = np.array([[1.0, 1, 0], [0.5, 1, 1], [0.5, 1, 1], [0.5, 1, 1]])
"""For each mode, what one unit of its noise adds to position, velocity and acceleration.

A wandering cell's velocity is its last step, so a cell that sets off has a direction at once.
"""

_FIXED = {
    Mode.WANDERING: [[1, 0, 0], [0, 0, 0], [0, 0, 0]],
    Mode.GOING_STRAIGHT: [[1, 1, 0], [0, 1, 0], [0, 0, 0]],
    Mode.CHANGING_SPEED: [[1, 1, 0.5], [0, 1, 1], [0, 0, 1]],
}
# Radians a frame. A faster turn is not sampled well enough to be told from wandering.
FASTEST_TURN = np.pi / 2
# The paper's first guess of how often a cell keeps its mode from one frame to the next.
STAYING = 0.85


@dataclass(frozen=True)
class Noise:
    """How unforeseeable motion is. Variances are along one axis, in squared units of length.

    Attributes
    ----------
    process
        ``(modes,)``: the variance of each mode's kick in one frame.
    measurement
        The variance of a measured position.
    start
        ``(2,)``: the variances of a new cell's velocity and acceleration.
    switching
        ``(modes, modes)``: the probability of going from one mode (row) to another.
    """

    process: Array
    measurement: float
    start: Array
    switching: Array

    @classmethod
    def guess(cls, step: float, ndim: int, modes: tuple[Mode, ...] = MODES) -> "Noise":
        """First levels for cells whose steps have a root-mean-square length of `step`."""
        variance, n = step**2 / ndim, len(modes)
        if n == 1:  # a lone mode must also cover what the others would have explained
            return cls(np.array([0.6 * variance]), 0.15 * variance, variance * _START, np.eye(1))
        switching = np.where(np.eye(n), STAYING, (1 - STAYING) / (n - 1))
        process = variance * np.array([1.5, 0.25, 0.15, 0.05])[list(modes)]
        return cls(process, 0.08 * variance, variance * _START, switching)

    def to_record(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in asdict(self).items()}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Noise":
        process, start, switching = (np.array(record[k]) for k in ("process", "start", "switching"))
        return cls(process, float(record["measurement"]), start, switching)


_START = np.array([1.0, 0.1])


def transitions(modes: tuple[Mode, ...], means: Array) -> Array:
    """Each mode's matrix for one frame, ``(modes, 3, 3, cells)``, given its states."""
    matrices = np.empty((len(modes), 3, 3, means.shape[-1]))
    for i, mode in enumerate(modes):
        if mode is Mode.TURNING:
            speed, acceleration = np.sqrt((means[i, 1:] ** 2).sum(axis=1))
            rate = np.divide(acceleration, speed, out=np.zeros_like(speed), where=speed > 0)
            matrices[i] = turn(np.minimum(rate, FASTEST_TURN))
        else:
            matrices[i] = np.array(_FIXED[mode])[..., None]
    return matrices


def turn(rate: Array) -> Array:
    """The matrices, ``(3, 3, cells)``, of turns at these rates in radians a frame.

    The paper's form is 0/0 at a rate of zero. This one has its limit, constant acceleration.
    """
    half = np.sinc(rate / (2 * np.pi))  # sin(rate / 2) / (rate / 2)
    sine, versine = half * np.cos(rate / 2), half**2 / 2  # over rate, and over its square
    cosine, zero = 1 - rate**2 * versine, np.zeros_like(rate)
    return np.array(
        [[zero + 1, sine, versine], [zero, cosine, sine], [zero, -(rate**2) * sine, cosine]]
    )
