"""The life of the cells in a dish: they crawl, push each other, divide and die."""

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import State
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.style import CellLine

MARGIN = 4.0  # radii of dish round the field of view, which cells leave to and enter from
N_PROCESSES = 5
ROUNDING_FRAMES = 4  # to round up before a division or death, and to spread again after birth
DYING_FRAMES = 9  # from the first sign of death until the cell floats off
SHORTEST_CYCLE = 2 * ROUNDING_FRAMES + 2
CYCLE_SPREAD = 0.15
NEWBORN_SIZE = 0.85  # of the radius at mid-cycle
CROWDED = 5  # touching neighbours that halt the cycle, so that a long movie does not overflow

# Each cell switches between these gaits: resting, running straight, and turning.
GAIT_SPEEDS = np.array([0.35, 1.4, 1.2])
GAIT_WOBBLES = np.array([1.2, 0.15, 0.1])  # radians per frame
GAIT_FRAMES = 10
TURNING = 2
TURN_RATE = 0.3  # radians per frame
CLIMB = 0.3  # cells move less in depth than in the plane


def _cell_type(ndim: int) -> np.dtype:
    return np.dtype(
        [
            ("id", np.int64),
            ("mother", np.int64),
            ("position", float, ndim),  # in pixel widths on every axis
            ("heading", float),
            ("climb", float),
            ("axis", float),  # of the body, which follows the heading slowly
            ("gait", np.int64),
            ("turn", float),
            ("pace", float),
            ("size", float),
            ("age", float),  # frames since birth
            ("cycle", float),
            ("until_division", float),
            ("dying_for", float),  # frames, 0 while alive
            ("form", float),  # this and the traits are uniform in [0, 1) and kept for life
            ("traits", float, 4),
            ("brightness", float),  # a standard normal, which daughters inherit
            ("mood", float, (3, N_PROCESSES)),  # standard normals that drift and shape the cell
            ("pattern", float, 2),  # where in the texture the cell's granules come from
        ]
    )


class Culture:
    """A dish that is a little larger than the field of view, and whose edges wrap round.

    Attributes
    ----------
    cells
        A record for each living or dying cell.
    """

    def __init__(
        self, settings: SimulationSettings, line: CellLine, rng: np.random.Generator
    ) -> None:
        self.settings, self.line, self.rng = settings, line, rng
        ndim = len(settings.shape)
        self.spacing = np.array([settings.voxel_depth, 1.0, 1.0][-ndim:])
        self.field = (np.array(settings.shape) - 1) * self.spacing
        self.margin = MARGIN * settings.radius
        self._n_born = 0
        self.cells = self._seed()
        for _ in range(12):
            self._push_apart()
            in_view = self.cells["position"][: settings.cells]
            in_view[:] = in_view.clip(0, self.field)

    def step(self) -> None:
        """Let one frame's time pass."""
        self._crawl()
        self._age(neighbours=self._push_apart())
        self._divide()
        self._push_apart()

    @property
    def states(self) -> Array:
        dying = self.cells["dying_for"] > 1
        mitotic = self.cells["until_division"] <= ROUNDING_FRAMES - 1
        return np.select([dying, mitotic], [State.DYING, State.MITOTIC], State.NORMAL)

    @property
    def roundness(self) -> Array:
        """0 for a cell that is spread out, 1 for one that has rounded up."""
        cells = self.cells
        before = ROUNDING_FRAMES + 1 - cells["until_division"]
        after = ROUNDING_FRAMES - cells["age"]
        frames = np.maximum.reduce([before, after, cells["dying_for"]])
        return np.clip(frames / (ROUNDING_FRAMES - 1), 0, 1)

    @property
    def radii(self) -> Array:
        """Of the disc with each cell's area, in pixels."""
        cells = self.cells
        grown = np.clip(1 - cells["until_division"] / cells["cycle"], 0, 1)
        growth = NEWBORN_SIZE ** (1 - 2 * grown) if self.settings.cycle_time else 1.0
        rounding = 1 + (self.line.rounded_size - 1) * self.roundness
        shrinking = 1 - 0.25 * cells["dying_for"] / DYING_FRAMES
        return self.settings.radius * cells["size"] * growth * rounding * shrinking

    def _newborn(self, n: int) -> Array:
        rng, cells = self.rng, np.zeros(n, _cell_type(len(self.field)))
        cells["id"] = self._n_born + 1 + np.arange(n)
        self._n_born += n
        cells["heading"] = cells["axis"] = rng.uniform(0, 2 * np.pi, n)
        cells["gait"] = rng.integers(len(GAIT_SPEEDS), size=n)
        cells["turn"] = rng.choice([-TURN_RATE, TURN_RATE], n)
        cells["pace"] = rng.lognormal(0, 0.25, n)
        cells["size"] = np.exp(self.line.size_spread * rng.normal(size=n).clip(-2, 2))
        cycle = self.settings.cycle_time * rng.lognormal(0, CYCLE_SPREAD, n)
        cells["cycle"] = np.maximum(cycle, SHORTEST_CYCLE).round()
        cells["until_division"] = cells["cycle"] if self.settings.cycle_time else np.inf
        cells["brightness"] = rng.normal(size=n).clip(-2, 2)
        cells["mood"] = rng.normal(size=cells["mood"].shape)
        for name in ("form", "traits", "pattern"):
            cells[name] = rng.random(cells[name].shape)
        return cells

    def _seed(self) -> Array:
        """The cells in view, then as many round them as keep the density even."""
        rng, n = self.rng, self.settings.cells
        dish = self.field[-2:] + 2 * self.margin
        around = rng.random((round(n * np.prod(dish / self.field[-2:])), 2)) * dish - self.margin
        around = around[((around < 0) | (around > self.field[-2:])).any(axis=1)]
        cells = self._newborn(n + len(around))
        position = cells["position"]
        position[:] = rng.random(position.shape) * self.field
        position[n:, -2:] = around
        joining = np.flatnonzero(rng.random(n) < self.line.clumping)
        beside = position[(rng.random(len(joining)) * joining).astype(int)]
        position[joining] = beside + rng.normal(0, self.settings.radius, beside.shape)
        lived = np.floor(rng.random(len(cells)) * cells["cycle"])
        cells["until_division"] -= lived
        cells["age"] = lived + ROUNDING_FRAMES
        return cells

    def _crawl(self) -> None:
        cells, rng, n = self.cells, self.rng, len(self.cells)
        switching = rng.random(n) < 1 / GAIT_FRAMES
        cells["gait"][switching] = rng.integers(len(GAIT_SPEEDS), size=switching.sum())
        cells["turn"][switching] *= rng.choice([-1, 1], switching.sum())
        gait = cells["gait"]
        cells["heading"] += rng.normal(0, GAIT_WOBBLES[gait]) + (gait == TURNING) * cells["turn"]
        cells["climb"] = _drift(cells["climb"], GAIT_FRAMES, rng)
        heading, spread = cells["heading"], 1 - self.roundness
        step = self.settings.speed * cells["pace"] * GAIT_SPEEDS[gait] * (0.15 + 0.85 * spread)
        direction = np.stack([CLIMB * cells["climb"], np.sin(heading), np.cos(heading)], axis=1)
        cells["position"] += step[:, None] * direction[:, -len(self.field) :]
        following = np.minimum(step / self.settings.radius, 0.3)
        cells["axis"] += following * np.sin(heading - cells["axis"])
        cells["mood"] = _drift(cells["mood"], 25, rng)
        cells["pattern"] += rng.normal(0, 0.0007, (n, 2))

    def _push_apart(self) -> Array:
        """Part the cells that overlap, and count each one's neighbours."""
        position, room = self.cells["position"], self.radii * self.line.personal_space
        pairs = KDTree(position).query_pairs(2.2 * room.max(initial=0), output_type="ndarray")
        one, other = pairs.T
        apart = position[one] - position[other]
        distance = np.linalg.norm(apart, axis=1)
        overlap = room[one] + room[other] - distance
        push = apart * (0.3 * overlap.clip(min=0) / np.maximum(distance, 1e-9))[:, None]
        np.add.at(position, one, push)
        np.subtract.at(position, other, push)
        dish = self.field[-2:] + 2 * self.margin
        position[:, -2:] = (position[:, -2:] + self.margin) % dish - self.margin
        if len(self.field) == 3:  # the stack holds the whole depth of the culture
            floor = min(self.settings.radius, self.field[0] / 2)
            position[:, 0] = position[:, 0].clip(floor, self.field[0] - floor)
        return np.bincount(pairs[overlap > -0.1 * room[one]].ravel(), minlength=len(position))

    def _age(self, neighbours: Array) -> None:
        cells = self.cells
        spread = self.roundness == 0
        stricken = spread & (self.rng.random(len(cells)) < self.settings.death_rate)
        cells["dying_for"] += stricken | (cells["dying_for"] > 0)
        cells["until_division"] -= (cells["dying_for"] == 0) & ~(spread & (neighbours >= CROWDED))
        cells["age"] += 1
        self.cells = cells[cells["dying_for"] <= DYING_FRAMES]

    def _divide(self) -> None:
        due = self.cells["until_division"] <= 0
        mothers = np.repeat(self.cells[due], 2)
        daughters = self._newborn(len(mothers))
        daughters["mother"] = mothers["id"]
        for inherited in ("position", "brightness", "traits"):
            daughters[inherited] = mothers[inherited]
        daughters["size"] = np.sqrt(daughters["size"] * mothers["size"])
        away = mothers["axis"] + np.pi * (np.arange(len(mothers)) % 2)
        daughters["heading"] = daughters["axis"] = away
        offset = 0.55 * np.repeat(self.radii[due], 2)[:, None]
        daughters["position"][:, -2:] += offset * np.stack([np.sin(away), np.cos(away)], axis=1)
        self.cells = np.concatenate([self.cells[~due], daughters])


def _drift(values: Array, frames: float, rng: np.random.Generator) -> Array:
    """The next value of standard normals that forget themselves in about this many frames."""
    kept = np.exp(-1 / frames)
    return kept * values + np.sqrt(1 - kept**2) * rng.normal(size=values.shape)
