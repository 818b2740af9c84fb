"""What the positions of a movie's cells tell before any are linked: field, stage and step."""

from math import gamma, pi

import numpy as np
from scipy.spatial import KDTree
from scipy.special import softmax

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.scene import Scene
from napari_celltrack.motion.drift import estimate_shift

SCALES = 2.0 ** np.arange(-7, 5, 0.25)  # steps that are tried, over the first nearest distances
SHARES = np.array([0.01, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98])  # of cells found again, likewise
RESTING = np.array([0, 0.3, 0.6])  # shares of those that stay in place, likewise
TAILS = 4.0  # degrees of freedom of Student's t: some cells are much quicker than others
SPREAD = 1.3  # the standard deviation of real steps, over the scale of that t
MEMORY = 0.95  # of the evidence, from one frame to the next
MOST_CELLS = 200  # more add time and no certainty
NEIGHBOURS = 4
# Steps, over the distance between cells: that which is expected, give or take a factor of e, where
# clutter drowns the evidence; and the least, since a smaller one would only forbid setting off.
USUAL, SLOWEST = 0.08, 0.02
NARROWEST = 10.0  # steps: cells on a line, or alone, still had room around them
BORDER = 2.0  # steps from the field's edge within which cells come and go


def unit_ball(ndim: int) -> float:
    return pi ** (ndim / 2) / gamma(ndim / 2 + 1)


class Survey:
    """Watches the frames go by. Lengths are in pixel widths (a table's own units).

    Each cell is taken to be a cell of the frame before that took a step or rested, or a stranger
    that lies anywhere among its neighbours. The likelihood of each size of step and each share
    of those kinds is summed over the frames, so no link has to be right for the step to be.
    Without the resting ones, dirt and positions in whole pixels would make the step zero.
    """

    def __init__(self, scene: Scene) -> None:
        self._spacing, self.has_pixels = scene.spacing, scene.frame_shape is not None
        self._bounds = np.full((2, scene.ndim), np.nan)
        if scene.frame_shape is not None:
            self._bounds = np.array([[0], [1]]) * np.subtract(scene.frame_shape, 1) * self._spacing
        self._stage = np.zeros(scene.ndim)
        self._before = np.empty((0, scene.ndim))
        self._evidence = np.zeros((len(RESTING), len(SCALES), len(SHARES)))
        self._lengths = np.array([1.0, 0.0])  # the unit of SCALES, and that between cells

    @property
    def has_steps(self) -> bool:
        """Whether two frames with cells have gone by. Until then `step` is a guess."""
        return bool(self._evidence.any())

    @property
    def step(self) -> float:
        """The root-mean-square length of a typical cell's step."""
        unit, between = self._lengths
        scale = unit * np.exp(self._posterior().sum(axis=1) @ np.log(SCALES))
        return float(max(scale, SLOWEST * (between or unit)) * SPREAD * np.sqrt(len(self._spacing)))

    @property
    def share(self) -> float:
        """The share of a frame's cells that were also found in the frame before."""
        return float(self._posterior().sum(axis=0) @ SHARES)

    @property
    def volume(self) -> float:
        """Of the frame, or of the box around all points so far."""
        return float(np.fmax(self._bounds[1] - self._bounds[0], NARROWEST * self.step).prod())

    @property
    def border_share(self) -> float:
        """The part of the volume that is `at_border`."""
        sides = np.fmax(self._bounds[1] - self._bounds[0], NARROWEST * self.step)
        return float(1 - (1 - 2 * BORDER * self.step / sides).prod())

    def at_border(self, steady: Array) -> Array:
        """Which of these positions on the dish lie near the field's edge, or beyond it."""
        low, high = self._bounds - self._stage
        inside = np.minimum(steady - low, high - steady)
        return (inside[:, high > low] < BORDER * self.step).any(axis=1)

    def see(self, positions: Array) -> Array:
        """Take in the next frame, and return its positions on the dish: without stage drift."""
        now = positions * self._spacing
        if not len(now):
            return now
        self._bounds[0] = np.fmin(self._bounds[0], now.min(axis=0))
        self._bounds[1] = np.fmax(self._bounds[1], now.max(axis=0))
        if len(self._before):
            self._stage = self._stage + estimate_shift(self._before, now - self._stage)
            self._weigh(now - self._stage)
        elif not self.has_steps and (between := _typical(KDTree(now).query(now, [2])[0])):
            self._lengths = np.full(2, between)
        self._before = now - self._stage
        return self._before

    def rewind(self) -> None:
        """Keep what was learnt, for a pass that begins at the first frame again."""
        self._before, self._stage = self._before[:0], np.zeros_like(self._stage)

    def snapshot(self) -> Snapshot:
        return {name: getattr(self, f"_{name}").copy() for name in _STATE}

    def restore(self, snapshot: Snapshot) -> None:
        for name in _STATE:
            setattr(self, f"_{name}", np.array(snapshot[name]))

    def _posterior(self) -> Array:
        unit, between = self._lengths
        surprise = np.log(unit * SCALES / (USUAL * between)) if between else np.zeros(len(SCALES))
        return softmax(self._evidence - surprise[:, None] ** 2 / 2).sum(axis=0)

    def _weigh(self, now: Array) -> None:
        ndim, some = now.shape[1], now[:: -(-len(now) // MOST_CELLS)]
        steps = KDTree(self._before).query(some, range(1, NEIGHBOURS + 1))[0]
        apart = KDTree(now).query(some, [2, NEIGHBOURS + 1])[0]
        between = _typical(apart[:, 0])
        unit = self._lengths[0] if self.has_steps else np.median(steps[:, 0]) or between or 1.0
        self._lengths = np.array([unit, between])

        reach = np.where(np.isfinite(apart[:, 1]), apart[:, 1], max(between, unit * NARROWEST))
        density = NEIGHBOURS / (unit_ball(ndim) * np.maximum(reach, unit) ** ndim)
        least = SLOWEST * (between or unit)
        scales = np.r_[least / 4, np.maximum(unit * SCALES, least)][:, None]  # the first is at rest
        height = gamma((TAILS + ndim) / 2) / gamma(TAILS / 2) / (TAILS * pi) ** (ndim / 2)
        near = (1 + (steps / scales[..., None]) ** 2 / TAILS) ** (-(TAILS + ndim) / 2)
        ratio = near.sum(axis=-1) * height / scales**ndim / density
        ratio = (ratio[1:] + RESTING[:, None, None] * (ratio[0] - ratio[1:])).astype(np.float32)
        evidence = np.log1p(SHARES[:, None].astype(np.float32) * (ratio[:, :, None] - 1)).sum(
            axis=-1
        )
        self._evidence = MEMORY * self._evidence + evidence


def _typical(distances: Array) -> float:
    """The median, or 0 where cells have no neighbours."""
    return float(np.nan_to_num(np.median(distances), posinf=0))


_STATE = ("bounds", "stage", "before", "evidence", "lengths")
