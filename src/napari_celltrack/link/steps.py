"""How far, and which way, a cell moves.

A step is predicted from the steps before and after it by linear regression, which is what a
Kalman smoother comes to once it has settled. The error is a Student-t whose scale follows the
cell's own pace.
"""

from dataclasses import dataclass, replace

import numpy as np

from napari_celltrack.link.detections import Look
from napari_celltrack.link.history import History
from napari_celltrack.link.hypotheses import Hypotheses, Values, best_of, pick
from napari_celltrack.link.layout import Layout
from napari_celltrack.link.statistics import fit_log_scale, log_student, pull, ridge, squares
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array

LAGS = np.array([1, 2, 4, 8])  # frames over which steps are fitted; others lie between
GROWTH = 0.7  # of distance with time, as a power: between diffusion's 0.5 and a straight run's 1
TAILS = (2.5, 4.0, 7.0, 15.0)  # degrees of freedom to choose from
SAMPLE = 6000  # steps that are fitted at each lag
N_GAINS, N_PACES = 5, 8


@dataclass(frozen=True)
class Steps:
    """The distribution of steps.

    Attributes
    ----------
    gains
        At each of `LAGS`, the weights of the `_velocities` in the prediction.
    scales
        At each of `LAGS`, the scale of the prediction's error along one axis.
    paces
        Weights of the `_paces` in the log of that scale.
    tails
        Degrees of freedom.
    leaps
        The share of steps that are on the scale of the cells' spacing instead.
    typical
        The mean length of a step of one frame.
    """

    gains: list[list[float]]
    scales: list[float]
    paces: list[float]
    tails: float
    leaps: float
    typical: float

    @classmethod
    def guess(cls, layout: Layout) -> "Steps":
        scales = max(layout.step, layout.least_step) * LAGS**GROWTH
        gains = [[0.0] * N_GAINS for _ in LAGS]
        return cls(gains, scales.tolist(), [0.0] * N_PACES, TAILS[1], 0.01, layout.step)

    def scale(self, time: Array) -> Array:
        """Of the error after these times, for a cell of ordinary pace."""
        within = np.exp(np.interp(np.log(time), np.log(LAGS), np.log(self.scales)))
        return within * np.maximum(time / LAGS[-1], 1) ** GROWTH

    def weigh(self, window: Window, history: History, source: Array, target: Array) -> Array:
        """Log density of the step from each source to its target."""
        return np.logaddexp(*self._parts(window, *self._errors(window, history, source, target)))

    def refit(
        self, window: Window, history: History, hypotheses: Hypotheses, beliefs: Values
    ) -> "Steps":
        fitted, guess = self, Steps.guess(window.layout).scales[0]
        for row, (source, target, weight) in enumerate(_stretches(window, hypotheses, beliefs)):
            for _ in range(2):
                fitted = fitted._refit_lag(window, history, row, source, target, weight, guess)
            if row == 0:
                fitted = fitted._refit_shape(window, history, source, target, weight)
            guess = fitted.scales[row] * 2**GROWTH
        return fitted

    def _errors(
        self, window: Window, history: History, source: Array, target: Array
    ) -> tuple[Array, Array, Array]:
        """Squared error of the prediction, its variance, and the variance of a leap."""
        frame = window.detections.frame
        gap = frame[target] - frame[source]
        times = np.arange(gap.max(initial=0) + 1).clip(1) / window.layout.stride
        gains = np.stack([np.interp(times, LAGS, gain) for gain in np.transpose(self.gains)])
        error = window.position.take(target, 0) - window.position.take(source, 0)
        for gain, velocity in zip(gains, _velocities(history, source, target), strict=True):
            error -= gain[gap][:, None] * velocity
        before, after = _paces(window, history)
        split = before.shape[1]
        pace = (before @ self.paces[:split])[source] + (after @ self.paces[split:])[target]
        scale = self.scale(times)[gap]
        variance = np.maximum(scale * np.exp(pace), window.layout.least_step) ** 2
        leap = (window.layout.radius or window.layout.spacing / 4) ** 2 + 4 * scale**2
        return squares(error), variance, leap

    def _parts(
        self, window: Window, error: Array, variance: Array, leap: Array
    ) -> tuple[Array, Array]:
        ndim = window.layout.ndim
        return (
            np.log1p(-self.leaps) + log_student(error, variance, ndim, self.tails),
            np.log(self.leaps) + log_student(error, leap, ndim),
        )

    def _refit_lag(
        self,
        window: Window,
        history: History,
        row: int,
        source: Array,
        target: Array,
        weight: Array,
        guess: float,
    ) -> "Steps":
        ndim, gains, scales = window.layout.ndim, list(self.gains), list(self.scales)
        error, variance, _ = self._errors(window, history, source, target)
        counts = weight * pull(error, variance, ndim, self.tails) * scales[row] ** 2 / variance
        features = np.column_stack([v.ravel() for v in _velocities(history, source, target)])
        step = (window.position[target] - window.position[source]).ravel()
        gain = ridge(features, step, counts.repeat(ndim), 10 * scales[0] ** 2)
        scatter = counts.repeat(ndim) @ (step - features @ gain) ** 2 / ndim
        strength = 3 * LAGS[row]  # long stretches overlap, and so tell less than their number
        scale = np.sqrt((scatter + strength * guess**2) / (weight.sum() + strength))
        gains[row], scales[row] = gain.tolist(), max(float(scale), window.layout.least_step)
        return replace(self, gains=gains, scales=scales)

    def _refit_shape(
        self, window: Window, history: History, source: Array, target: Array, weight: Array
    ) -> "Steps":
        ndim = window.layout.ndim
        error, variance, leap = self._errors(window, history, source, target)
        usual, leaping = self._parts(window, error, variance, leap)
        leaps = weight @ np.exp(leaping - np.logaddexp(usual, leaping))

        def likelihood(tails: float) -> float:
            """At the best of a few scales, since lighter tails go with a wider centre."""
            fits = (
                weight @ log_student(error, variance * wider, ndim, tails)
                for wider in (0.8, 1, 1.25)
            )
            return max(fits) - tails / 2

        before, after = _paces(window, history)
        features = np.column_stack([np.ones(len(source)), before[source], after[target]])
        now = features[:, 1:] @ self.paces
        offset, *paces = fit_log_scale(features, now, error, variance, weight, ndim, self.tails)
        length = np.linalg.norm(window.position[target] - window.position[source], axis=1)
        return replace(
            self,
            scales=[scale * float(np.exp(offset)) for scale in self.scales],
            paces=[float(pace) for pace in paces],
            tails=max(TAILS, key=likelihood),
            leaps=float((leaps + 0.5) / (weight.sum() + 50)),
            typical=float((weight @ length + self.typical) / (weight.sum() + 1)),
        )


def _velocities(history: History, source: Array, target: Array) -> list[Array]:
    past, future = history.past, history.future
    return [
        past.step.take(source, 0),
        past.velocity.take(source, 0),
        past.thrust.take(source, 0),
        future.step.take(target, 0),
        future.velocity.take(target, 0),
    ]


def _paces(window: Window, history: History) -> tuple[Array, Array]:
    """What tells of a step's length, at its source and at its target."""
    mitotic = np.nan_to_num(window.looks[:, Look.MITOTIC]).clip(-3, 3) / 3
    past, future = history.past, history.future
    return (
        np.column_stack([past.pace, 1 - past.known, past.division, mitotic]),
        np.column_stack([future.pace, 1 - future.known, future.division, mitotic]),
    )


def _stretches(
    window: Window, hypotheses: Hypotheses, beliefs: Values
) -> list[tuple[Array, Array, Array]]:
    """For each of `LAGS`: detections, the same cells that much later, and how sure that is."""
    h = hypotheses
    every = -(-len(window) // SAMPLE)
    best = best_of(h.source, beliefs.link, len(window))
    onward = pick(h.target, best, -1)
    hold = pick(beliefs.link, best, 0) / np.maximum(1 - beliefs.false, 1e-3)

    first = (beliefs.link > 0.01) & (h.source % every == 0)
    hops = [(h.source[first], h.target[first], beliefs.link[first])]
    for _ in range(LAGS[-1] - 1):
        source, target, weight = hops[-1]
        goes_on = weight * hold[target] > 0.01
        hops.append((source[goes_on], onward[target[goes_on]], (weight * hold[target])[goes_on]))
    source, target, weight = (np.concatenate(column) for column in zip(*hops, strict=True))
    time = np.round(window.time[target] - window.time[source])
    return [(source[at], target[at], weight[at]) for at in (time == lag for lag in LAGS)]
