"""The exact filter (proposition 2): relatives keep one joint density, a mixture of Gaussians."""

from typing import NamedTuple

import numpy as np

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.motion.models import KICKS, transitions
from napari_celltrack.track.glmb.detections import Detections
from napari_celltrack.track.glmb.hypotheses import Hypotheses
from napari_celltrack.track.glmb.model import MOTIONS, Model
from napari_celltrack.track.glmb.options import DIES, DIVIDES, LIVES, Options
from napari_celltrack.track.tracker import nested, part

MOST_CELLS, MOST_DETECTIONS = 20, 80
MOST_COMPONENTS, LIGHTEST = 64, 1e-4
DIRECTIONS = {2: 32, 3: 64}  # in which daughters may part
UNRELATED = 0.01  # relatives whose correlation has faded to this are independent again


def check_size(n_detections: int, n_cells: float = 0) -> None:
    if n_detections > MOST_DETECTIONS or n_cells > MOST_CELLS:
        raise CelltrackError(
            f"The exact filter is for at most {MOST_CELLS} cells and {MOST_DETECTIONS} detections "
            'in a frame, and this movie has more. Set its variant to "update", which is as good.'
        )


class Family(NamedTuple):
    """The joint density of some cells, each with rows for its position and its velocity.

    Attributes
    ----------
    log_weights
        ``(components,)``. After `measured`, their sum is the density of the measurements.
    means, covariances
        ``(components, 2 cells, ndim)`` and ``(components, 2 cells, 2 cells)``.
    """

    log_weights: Array
    means: Array
    covariances: Array

    @classmethod
    def of(cls, track: Array) -> "Family":
        return cls(np.zeros(1), track["mean"][None, :2], track["covariance"][None, :2, :2])

    def after(self, cell: int, fate: int, model: Model) -> "Family":
        """In place of `cell`, the none, one or two cells that her fate leaves."""
        size, ndim = self.means.shape[1:]
        log_weights, own, shifts, noise = _kernel(fate, model, ndim)
        at, new_size = 2 * cell, size - 2 + 2 * fate
        new, others = slice(at, at + 2 * fate), np.delete(np.eye(size), [at, at + 1], axis=0)
        matrices = np.zeros((len(log_weights), new_size, size))
        matrices[:, :at], matrices[:, new.stop :] = others[:at], others[at:]
        matrices[:, new, at : at + 2] = own
        means = matrices @ self.means[:, None]
        covariances = matrices @ self.covariances[:, None] @ matrices.swapaxes(1, 2)
        means[:, :, new] += shifts
        covariances[:, :, new, new] += noise
        log_weights = np.add.outer(self.log_weights, log_weights).ravel()
        n = len(log_weights)
        return Family(
            log_weights,
            means.reshape(n, new_size, ndim),
            covariances.reshape(n, new_size, new_size),
        )

    def measured(self, cell: int, position: Array, noise: float) -> "Family":
        column = self.covariances[:, :, 2 * cell]
        variance, residual = column[:, 2 * cell] + noise, position - self.means[:, 2 * cell]
        gain = (column / variance[:, None])[..., None]
        fit = (residual**2).sum(axis=1) / variance + len(position) * np.log(2 * np.pi * variance)
        means = self.means + gain * residual[:, None]
        return Family(self.log_weights - fit / 2, means, self.covariances - gain * column[:, None])

    def pruned(self) -> "Family":
        """The heaviest components, which together weigh as much as all did."""
        order = np.argsort(-self.log_weights, kind="stable")[:MOST_COMPONENTS]
        order = order[self.log_weights[order] > self.log_weights[order[0]] + np.log(LIGHTEST)]
        log_weights, means, covariances = (array[order] for array in self)
        lost = np.logaddexp.reduce(self.log_weights) - np.logaddexp.reduce(log_weights)
        return Family(log_weights + lost, means, covariances)

    def moments(self) -> tuple[Array, Array]:
        weights = np.exp(self.log_weights - np.logaddexp.reduce(self.log_weights))
        mean = np.tensordot(weights, self.means, 1)
        apart = self.means - mean
        spread = apart @ apart.swapaxes(1, 2) / mean.shape[1]
        return mean, np.tensordot(weights, self.covariances + spread, 1)


class Families:
    """The joint densities that tracks point at with their ``family`` and ``member``."""

    def __init__(self) -> None:
        self._families: list[Family] = []
        self._outcomes: list[tuple[list[int], Family]] = []

    def reweigh(
        self, children: Hypotheses, tracks: Array, options: Options, found: Detections, model: Model
    ) -> tuple[Hypotheses, Array]:
        """Give the sampled `children`, whose rows are options, their exact weights (eq. 26).

        Also returns, for each of their rows, its family's outcome (-1 for a lone cell).
        """
        mothers = tracks[options.tracks[children.rows]]
        related = (mothers["family"] >= 0) | (options.fates[children.rows] == DIVIDES)
        entries = np.flatnonzero(related)
        relatives: dict[tuple[int, int], list[int]] = {}
        for entry in entries[np.argsort(mothers["member"][entries], kind="stable")].tolist():
            family = mothers["family"][entry]
            key = children.holders[entry], family if family >= 0 else -1 - entry
            relatives.setdefault(key, []).append(entry)

        known: dict[tuple[int, ...], tuple[int, float]] = {}
        self._outcomes = []
        outcomes, corrections = np.full(len(mothers), -1), np.zeros(len(children.groups))
        for (holder, family), together in relatives.items():
            choice = tuple(children.rows[together].tolist())
            if choice not in known:
                chosen = options.take(np.array(choice))
                before = self._families[family] if family >= 0 else Family.of(mothers[together[0]])
                after = advanced(before, chosen, found.positions, model)
                fit = np.logaddexp.reduce(after.log_weights)
                known[choice] = len(self._outcomes), fit - chosen.log_fits.sum()
                after = after._replace(log_weights=after.log_weights - fit)
                self._outcomes.append((list(choice), after))
            outcomes[together] = known[choice][0]
            corrections[holder] += known[choice][1]
        return children.reweighted(corrections), outcomes

    def settle(self, tracks: Array, rows: dict[tuple[int, int], list[int]]) -> None:
        """Give the new `tracks` their states. `rows` are those of each outcome and option."""
        self._families = []
        tracks["family"] = -1
        for outcome, (choice, family) in enumerate(self._outcomes):
            cells = [row for option in choice for row in rows[outcome, option]]
            cells = [row for row in cells if row >= 0 and tracks["alive"][row]]
            mean, covariance = family.moments()
            tracks["mean"][cells] = tracks["covariance"][cells] = 0
            for i, row in enumerate(cells):
                own = slice(2 * i, 2 * i + 2)
                tracks["mean"][row, :2] = mean[own]
                tracks["covariance"][row, :2, :2] = covariance[own, own]
            if _correlation(covariance) > UNRELATED:
                tracks["family"][cells] = len(self._families)
                tracks["member"][cells] = np.arange(len(cells))
                self._families.append(family)

    def snapshot(self) -> Snapshot:
        parts = [nested(str(i), family._asdict()) for i, family in enumerate(self._families)]
        return {name: array for one in parts for name, array in one.items()}

    def restore(self, snapshot: Snapshot) -> None:
        n = len(snapshot) // len(Family._fields)
        self._families = [Family(**part(snapshot, str(i))) for i in range(n)]


def advanced(family: Family, options: Options, positions: Array, model: Model) -> Family:
    """The family after each member, in order, took her option."""
    cell = 0
    for fate, first, second in zip(options.fates, options.first, options.second, strict=True):
        family = family.after(cell, fate, model)
        for daughter, detection in enumerate((first, second)):
            if detection >= 0:
                family = family.measured(cell + daughter, positions[detection], model.measurement)
        family, cell = family.pruned(), cell + fate
    return family


def _kernel(fate: int, model: Model, ndim: int) -> tuple[Array, Array, Array, Array]:
    """One cell's transition as a mixture: log weights, matrices, shifts and noise."""
    if fate == DIES:
        return np.zeros(1), np.zeros((0, 2)), np.zeros((0, ndim)), np.zeros((0, 0))
    if fate == LIVES:
        matrices = transitions(MOTIONS, np.zeros((2, 3, ndim, 1)))[:, :2, :2, 0]
        kicks = KICKS[list(MOTIONS), :2]
        noise = np.einsum("m,ma,mb->mab", model.process, kicks, kicks)
        return np.log(model.motion_weights), matrices, np.zeros((2, ndim)), noise
    distance, together, apart = model.division
    directions, both, opposite = _directions(ndim), np.r_[1.0, 0, 1, 0], np.r_[1.0, 0, -1, 0]
    gap = distance * np.linalg.norm(directions[1:] - directions[0], axis=1).min()
    noise = together * np.outer(both, both) + max(apart, gap**2 / 4) * np.outer(opposite, opposite)
    return (
        np.full(len(directions), -np.log(len(directions))),
        np.outer(both, [1, 0]),
        distance * opposite[:, None] * directions[:, None],
        noise + model.speed * np.diag(1 - both),
    )


def _directions(ndim: int) -> Array:
    """Unit vectors spread evenly over the circle or the sphere."""
    k = (np.arange(DIRECTIONS[ndim]) + 0.5) / DIRECTIONS[ndim]
    if ndim == 2:
        return np.c_[np.cos(2 * np.pi * k), np.sin(2 * np.pi * k)]
    z, angle = 1 - 2 * k, np.pi * (3 - np.sqrt(5)) * np.arange(len(k))
    return np.c_[z, np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle)]


def _correlation(covariance: Array) -> float:
    """The highest between any two cells."""
    spread, cell = np.sqrt(np.diag(covariance)), np.arange(len(covariance)) // 2
    between = (covariance / np.outer(spread, spread))[cell[:, None] != cell]
    return float(np.abs(between).max(initial=0))
