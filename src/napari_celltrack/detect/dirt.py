"""The evidence of time: what never changes, and is unlike the cells that do, is dirt."""

import numpy as np

from napari_celltrack.detect.frames import few_rows, pixel_noise
from napari_celltrack.detect.geometry import touches_border, widen
from napari_celltrack.detect.grid import Grid
from napari_celltrack.model.arrays import Array

BLOCKS_PER_RADIUS = 4
FEWEST_SAMPLES = 3
STILL, ALIVE = 0.2, 0.35  # shares of a patch's pattern that differ in other frames
MOST_NOISE = 0.25  # share of a pattern that may be put down to noise
ALIKE = np.array([0.5, 0.6, 0.4])  # differences in size, brightness and elongation
LOOKALIKES = 0.1  # share of the living cells that a still one must resemble
USUAL = 4.0  # median deviations from the usual living cell within which it must lie, too
ODDS_IF_ALIKE, ODDS_IF_NOT = 0.5, 1e-3


class DirtFinder:
    """Compares the patch under each cell with the same patch in frames from all over the movie."""

    def __init__(self, samples: list[Array], radius: float, spacing: Array) -> None:
        self.grid = Grid.of(radius / BLOCKS_PER_RADIUS, spacing)
        distinct = {small.tobytes(): small for small in map(self._standard, samples)}
        self.samples = list(distinct.values())

    def odds(self, labels: Array, image: Array, looks: Array) -> Array:
        """By how much time changes the odds that each label from 1 is a cell."""
        odds = np.ones(len(looks))
        if len(self.samples) < FEWEST_SAMPLES:
            return odds
        change = self.change(labels, image)
        # A cell that the edge cuts may have any size and shape, and would vouch for any dirt.
        living = looks[(change > ALIVE) & ~touches_border(labels), : len(ALIKE)]
        if len(living):  # where nothing moves, keeping still means nothing
            # In a short movie living cells change little too, and dirt must be stiller yet.
            still = change < STILL * np.quantile(change, 0.7) ** 7
            alike = (np.abs(looks[still, None, : len(ALIKE)] - living) < ALIKE).all(axis=2)
            middle = np.median(living, axis=0)
            reach = np.maximum(ALIKE, USUAL * np.median(np.abs(living - middle), axis=0))
            usual = (np.abs(looks[still, : len(ALIKE)] - middle) < reach).all(axis=1)
            is_cell = usual & (alike.mean(axis=1) >= LOOKALIKES)
            odds[still] = np.where(is_cell, ODDS_IF_ALIKE, ODDS_IF_NOT)
        return odds

    def change(self, labels: Array, image: Array) -> Array:
        """For each label, the share of its pattern that neither lamp nor noise explains.

        It is taken in the sample that differs nearly the most, as a cell may cross dirt in one.
        """
        n = labels.max()
        blocks = labels[tuple(slice(None, None, step) for step in self.grid.block)]
        blocks = widen(blocks)  # with the edge
        pixels = np.flatnonzero(blocks > 0)
        row = blocks.ravel()[pixels] - 1
        count = np.maximum(np.bincount(row, minlength=n), 1)

        def pattern(small: Array) -> tuple[Array, Array]:
            values = small.ravel()[pixels].astype(float)
            values -= (np.bincount(row, values, n) / count)[row]
            energy = np.bincount(row, values**2, n) + 1e-60
            return values / np.sqrt(energy)[row], energy

        small = self._standard(image)
        (now, energy), changes = pattern(small), []
        for sample in self.samples:
            agreement = np.bincount(row, now * pattern(sample)[0], n).clip(min=0) ** 2
            noise = pixel_noise(few_rows(small) - few_rows(sample)) ** 2 * count / energy
            changes.append(1 - agreement - np.minimum(noise, MOST_NOISE))
        return np.quantile(changes, 0.8, axis=0)

    def _standard(self, image: Array) -> Array:
        """On the grid, in units that leave out the lamp's strength."""
        small = self.grid.shrink(image)
        return small / (small.std() or 1)
