"""The second-order autoregressive filter, re-learnt for each cell (Li et al. 2006, 2.3.2)."""

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.motion.kalman import Belief, Innovation, advance
from napari_celltrack.motion.motion_filter import MotionFilter

# Each cell's rule is learnt anew after this many frames, from those frames (the paper's Ks).
WINDOW = 10
# The rule of a new cell: half of its last step again, and no pull.
FIRST_RULE = np.array([0.5, 0.0])
# The old rule counts for this many frames, which keeps a fit to so few steps steady.
OLD_RULE_COUNT = 5.0
# Bounds on persistence and pull, inside which the process is stable.
LOWEST, HIGHEST = np.array([[-0.5], [0.0]]), np.array([[1.0], [0.9]])
_KICK = np.outer([1.0, 1, 0], [1.0, 1, 0])[..., None]


class Autoregressive(MotionFilter):
    """Next step = persistence × last step + pull × (mean position − position) + noise.

    That is the paper's process about a mean state, with the state's rows as position, last step
    and mean position. Persistence, pull, mean position and noise belong to each cell.
    """

    @property
    def rules(self) -> Array:
        """``(cells, 2)``: each cell's persistence and pull."""
        return self._own["rule"].T

    def _new(self, positions: Array) -> Belief:
        new = super()._new(positions)
        new.means[:, 2], new.covariances[:, 2, 2] = positions, 0
        return new

    def _fresh(self, new: Belief) -> dict[str, Array]:
        n = new.weights.shape[-1]
        history = np.full((WINDOW + 2, self.ndim, n), np.nan)
        history[-1] = new.means[0, 0]
        return {
            "rule": np.tile(FIRST_RULE[:, None], n),
            "variance": np.full(n, self.noise.process[0]),
            "history": history,
            "since_learning": np.zeros(n, np.int64),
        }

    def _advance(self) -> Belief:
        own = self._own
        own["history"] = np.roll(own["history"], -1, axis=0)
        own["history"][-1] = np.nan
        own["since_learning"] += 1
        persistence, pull = own["rule"]
        zero = np.zeros_like(pull)
        matrix = [[1 - pull, persistence, pull], [-pull, persistence, pull], [zero, zero, zero + 1]]
        process = self._factor * own["variance"] * _KICK
        return advance(self._belief, np.array([matrix]), process)

    def _learn(self, rows: Array, measured: Array, innovation: Innovation) -> None:
        own = self._own
        own["history"][-1][:, rows] = measured[:, rows]
        due = rows[own["since_learning"][rows] >= WINDOW]
        if len(due):
            history, centres = own["history"][..., due], self._belief.means[0, 2]
            old = centres[:, due], own["rule"][:, due], self._factor * own["variance"][due]
            own["rule"][:, due], variance = fit_rule(history, *old)
            # A cell that never moves would otherwise have no noise left to set off with.
            own["variance"][due] = np.maximum(variance / self._factor, self.noise.measurement)
            own["since_learning"][due] = 0
            centres[:, due] = np.nanmean(history, axis=0)


def fit_rule(history: Array, centre: Array, rule: Array, variance: Array) -> tuple[Array, Array]:
    """Each cell's new rule and noise variance, by ridge regression.

    Parameters
    ----------
    history
        ``(frames, ndim, cells)``: positions, NaN where the cell was not seen.
    centre
        The mean position as it was known before these frames. Any path seems pulled toward its
        own mean, so that one would find a pull where there is none.
    rule, variance
        The old values, toward which the fit is drawn.
    """
    steps = np.diff(history, axis=0)
    causes, effects = np.array([steps[:-1], centre - history[1:-1]]), steps[1:]
    known = ~np.isnan(causes.sum(axis=0) + effects)
    causes, effects = np.where(known, causes, 0), np.where(known, effects, 0)
    old_count = OLD_RULE_COUNT * history.shape[1]
    ridge = old_count * variance
    normal = np.einsum("atdn,btdn->nab", causes, causes) + ridge[:, None, None] * np.eye(2)
    target = np.einsum("atdn,tdn->an", causes, effects) + ridge * rule
    rule = np.linalg.solve(normal, target.T[..., None])[..., 0].T.clip(LOWEST, HIGHEST)
    errors = ((effects - np.einsum("an,atdn->tdn", rule, causes)) ** 2).sum(axis=(0, 1))
    variance = (errors + ridge) / (known.sum(axis=(0, 1)) + old_count)
    return rule, variance
