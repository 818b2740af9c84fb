"""The filter's model of cells and clutter (sections III-C, III-D and V), learnt as it goes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.motion.models import Mode
from napari_celltrack.settings.glmb import GlmbSettings
from napari_celltrack.track.glmb.division import Division
from napari_celltrack.track.survey import Survey

MOTIONS = (Mode.WANDERING, Mode.GOING_STRAIGHT)  # the paper's free diffusion and directed motion
LOOKS = 12  # bins of p_mitotic
NORMAL, MITOTIC, CLUTTER = range(3)
MEASUREMENT = 0.06  # the variance of a detection, in those of a step
SUREST = 0.995  # no detector finds a cell more often
RAREST = 0.01  # there are never fewer false detections, or new cells, in a frame

COUNTS = {
    "detection": (10, 400),  # cells
    "clutter": (0.3, 9),  # frames: the life of one of the paper's clutter objects
    "births": (10, 50),  # frames
    "death": (200, 5000),  # cells
    "mitotic": (100, 3000),  # cells
    "looks": (5, 2000),  # detections
    "motion_weights": (20, 1000),  # steps
    "process": (10, 200),  # steps
    "division": (1, 20),  # divisions
}
"""For each parameter: as how much evidence its first guess counts, and how much is remembered."""


@dataclass(frozen=True)
class Model:
    """The parameters for one frame. Variances are along one axis.

    Attributes
    ----------
    motion_weights, process
        The probability of each of `MOTIONS`, and the variance of its kick.
    measurement, speed
        The variances of a detection and of a new cell's velocity.
    mitotic
        The probability that a cell enters the mitotic mode (the paper's p_sp).
    offspring
        ``(2, 3)``: for each mode, the probabilities of dying, living and dividing (table II).
    looks
        ``(3, LOOKS + 1)``: the appearance likelihoods of a normal cell, a mitotic cell and
        clutter. The last column, all ones, is for a detection without a look.
    clutter
        False detections in a frame.
    births
        Cells that are first detected in a frame: inside, and at the border.
    """

    motion_weights: Array
    process: Array
    measurement: float
    speed: float
    division: Division
    mitotic: float
    offspring: Array
    looks: Array
    detection: float
    clutter: float
    births: Array


class Learner:
    """Running means of what each frame's posterior says of the parameters: online EM."""

    def __init__(self, settings: GlmbSettings) -> None:
        self._settings = settings
        self._sums: dict[str, Array] = {}

    def add(self, name: str, total: ArrayLike, count: ArrayLike) -> None:
        """Evidence that a parameter is `total` over `count`."""
        sums = self._sums.get(name, 0) + np.array(np.broadcast_arrays(total, count), float)
        self._sums[name] = sums / np.maximum(sums[1] / COUNTS[name][1], 1)

    def model(self, survey: Survey, ndim: int, n_detections: int) -> Model:
        """Each parameter's first guess (the paper's, where it has one), moved by the evidence."""
        settings = self._settings
        variance = (settings.step or survey.step) ** 2 / ndim
        detection = settings.detection or self._mean("detection", 0.8)
        strangers = n_detections * max(1 - survey.share / float(detection), 0.02)
        clutter = self._mean("clutter", strangers)
        mitotic, death = float(self._mean("mitotic", 0.03)), self._mean("death", 0.01)
        offspring = np.array([[0, 1 - mitotic / 3, mitotic / 3], [0, 0.09, 0.91]]) * (1 - death)
        offspring[:, 0] = death
        edge = survey.border_share
        births = self._mean("births", 0.1 * np.array([1 - edge, 4 * edge]))
        spreads = self._mean("division", np.array([2, 1, 1]) * variance ** np.array([0.5, 1, 1]))
        return Model(
            motion_weights=self._mean("motion_weights", np.full(2, 0.5)),
            process=self._mean("process", variance * np.array([1, 0.2])),
            measurement=MEASUREMENT * variance,
            speed=variance,
            division=Division(*spreads.clip(min=[0, variance / 100, variance / 100])),
            mitotic=mitotic,
            offspring=offspring,
            looks=self._looks(),
            detection=min(float(detection), SUREST),
            clutter=max(float(clutter) if settings.clutter is None else settings.clutter, RAREST),
            births=np.maximum(births, RAREST * np.array([1 - edge, edge])),
        )

    def snapshot(self) -> Snapshot:
        return dict(self._sums)

    def restore(self, snapshot: Snapshot) -> None:
        self._sums = dict(snapshot)

    def _mean(self, name: str, guess: Array | float) -> Array:
        total, count = self._sums.get(name, np.zeros(2))
        weight = COUNTS[name][0]
        return (total + weight * guess) / (count + weight)

    def _looks(self) -> Array:
        """At first p_mitotic is taken at its word, and clutter to look like normal cells."""
        p = (np.arange(LOOKS) + 0.5) / LOOKS
        guess = np.array([1 - p, p, 1 - p]) * 2 / LOOKS
        return np.c_[self._mean("looks", guess), np.ones(3)]
