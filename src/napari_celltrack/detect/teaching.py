"""From the user's examples to a lesson, in seconds."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.detect.detector import Detector
from napari_celltrack.detect.example import Example, values_at
from napari_celltrack.detect.frames import even_out, is_blank
from napari_celltrack.detect.geometry import radius_of
from napari_celltrack.detect.grid import Grid
from napari_celltrack.detect.lesson import Lesson
from napari_celltrack.detect.looks import looks_of
from napari_celltrack.detect.methods import fill_in, kinds_for, make_method
from napari_celltrack.detect.state import StateExamples
from napari_celltrack.detect.taught import (
    BLOCKS_PER_RADIUS,
    TaughtDetector,
    block_features,
    centre_map,
)
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress, notify
from napari_celltrack.settings.detect import DetectSettings

__all__ = ["Example", "teach"]

ZOOMS = (1.0, 0.8, 1.25)  # each example is also seen as if its cells were larger and smaller
SUITED = 0.6  # F1 with the user's cells from which a built-in method is worth building on
BLOCKS = 24_000  # that the perceptron learns from
HIDDEN = (32, 16)


def teach(
    examples: list[Example],
    settings: DetectSettings,
    spacing: Array,
    light_field: Array | None = None,
    progress: Progress = no_progress,
) -> Lesson:
    """Learn to find the cells of these examples, and to tell the states that they mark."""
    examples = [example.checked(len(spacing)) for example in examples]
    examples = [example for example in examples if not is_blank(example.image)]
    shown = [_Shown(example, *example.cells()) for example in examples if example.shows_cells]
    n_cells = sum(len(frame.centres) for frame in shown)
    if not n_cells and not any(len(p) for example in examples for p in example.marks.values()):
        raise CelltrackError(
            "There is nothing to learn from. Click or outline the cells in the region, "
            "or mark a few as normal, mitotic or dying."
        )
    progress("Teaching", 0, 3)
    given, settings = settings, fill_in([example.image for example in examples], settings, spacing)
    assert settings.radius is not None
    images = [even_out(example.image, settings.radius, light_field) for example in examples]
    examples = [replace(e, image=image) for e, image in zip(examples, images, strict=True)]
    shown = [_Shown(example, *example.cells()) for example in examples if example.shows_cells]

    layers: tuple[Array, ...] = ()
    if n_cells:
        settings = _best_start(shown, given, settings, spacing)
        progress("Teaching", 1, 3)
        layers = _fit(*_training_blocks(shown, settings, spacing))
    progress("Teaching", 2, 3)
    assert settings.radius is not None
    detector = make_method(images, settings, spacing)
    if layers:
        detector = TaughtDetector(detector, layers, settings.radius, spacing)
    states = _marked_states(examples, detector, settings.radius, spacing)
    if not layers and states is None:
        raise CelltrackError(
            "No mark lies on a cell that is found. Teach the cells first, by clicking them."
        )
    return Lesson(len(spacing), settings.cells, settings.radius, layers, n_cells, states)


@dataclass
class _Shown:
    example: Example
    outlined: Cells
    clicked: Array

    @property
    def centres(self) -> Array:
        centres = np.vstack([self.outlined.positions, self.clicked])
        return centres[self.example.covers(centres)]


def _best_start(
    shown: list[_Shown], given: DetectSettings, guess: DetectSettings, spacing: Array
) -> DetectSettings:
    """The kind and radius, where the user left them open, that find the user's cells best."""
    assert guess.radius is not None
    areas = np.concatenate([frame.outlined.features["area"] for frame in shown])
    radius = given.radius
    if radius is None and len(areas):
        radius = float(radius_of(np.median(areas) * spacing.prod(), len(spacing)))

    def tried(kinds, radii):
        options = [
            guess.model_copy(update={"cells": kind, "radius": round(float(np.clip(r, 1, 500)), 1)})
            for kind in kinds
            for r in radii
        ]
        return max(((_agreement(shown, o, spacing), o) for o in options), key=lambda x: x[0])

    score, best = tried(
        [guess.cells], [radius] if radius else guess.radius * np.array([1, 0.7, 1.4])
    )
    if score < SUITED:
        radius = radius or _radius_at_clicks(shown, spacing)
        kinds = kinds_for(len(spacing)) if given.cells == "auto" else [given.cells]
        other_score, other = tried(kinds, [radius])
        if other_score > score or score < SUITED / 2:
            best = other
    return best


def _agreement(shown: list[_Shown], settings: DetectSettings, spacing: Array) -> float:
    """F1 of a built-in method on the user's cells."""
    assert settings.radius is not None
    method = make_method([frame.example.image for frame in shown], settings, spacing)
    hits = total = 0
    for frame in shown:
        found = method.detect(frame.example.image)
        sure = found.positions[found.features["p_cell"] > 0.5]
        sure = sure[frame.example.covers(sure)]
        distance, nearest = KDTree(sure * spacing).query(frame.centres * spacing)
        hits += len(set(nearest[distance < settings.radius]))
        total += len(sure) + len(frame.centres)
    return 2 * hits / total


def _radius_at_clicks(shown: list[_Shown], spacing: Array) -> float:
    """The scale at which the clicked spots differ most from their surroundings."""
    frame = max(shown, key=lambda frame: len(frame.centres))
    image, centres = frame.example.image, frame.centres
    radii = 2 ** np.arange(1, np.log2(max(min(image.shape[-2:]) / 6, 3)), 0.25)
    responses = []
    for radius in radii:
        grid = Grid.of(radius / BLOCKS_PER_RADIUS, spacing)
        small = grid.shrink(image)
        detail = np.abs(grid.blur(small, 0.55 * radius) - grid.blur(small, 0.9 * radius))
        responses.append(np.median(values_at(detail, (centres + 0.5) / grid.block - 0.5)))
    return float(radii[np.argmax(responses)])


def _training_blocks(
    shown: list[_Shown], settings: DetectSettings, spacing: Array
) -> tuple[Array, Array]:
    """Features and targets of blocks, drawn mostly from where there are cells or look to be."""
    assert settings.radius is not None
    random, features, targets = np.random.default_rng(0), [], []
    for zoom in ZOOMS:
        radius = settings.radius * zoom
        grid = Grid.of(radius / BLOCKS_PER_RADIUS, spacing)
        images = [frame.example.image for frame in shown]
        method = make_method(images, settings.model_copy(update={"radius": radius}), spacing)
        for frame, image in zip(shown, images, strict=True):
            found = method.detect(image)
            seen = block_features(image, found, grid, radius)
            centres = np.vstack([frame.outlined.positions, frame.clicked])
            centre = centre_map(centres, np.ones(len(centres)), grid, radius, seen.shape[1:])
            inside = _inside(frame, found, grid, settings.radius, centre.shape)
            busy = np.abs(seen[11]) + np.abs(seen[10])
            weight = (
                grid.blur(np.maximum(inside, seen[0]), radius / 2)
                + centre
                + 0.3 * busy / busy.max()
                + 0.02
            )
            if frame.example.region is not None:
                weight *= grid.shrink(frame.example.region.astype(bool))
            if weight.any():
                share = BLOCKS // (len(ZOOMS) * len(shown))
                drawn = random.choice(
                    weight.size, share, p=weight.ravel().astype(float) / weight.sum(dtype=float)
                )
                features.append(seen.reshape(len(seen), -1).T[drawn])
                targets.append(np.column_stack([inside.flat[drawn], centre.flat[drawn]]))
    return np.vstack(features), np.vstack(targets)


def _inside(
    frame: _Shown, found: Cells, grid: Grid, radius: float, shape: tuple[int, ...]
) -> Array:
    """The user's cells. A click takes the outline that was found around it, or else a disc."""
    size = frame.example.image.shape
    labels = found.labels(size)
    hit = values_at(labels, frame.clicked)
    inside = grid.shrink((frame.outlined.labels(size) > 0) | np.isin(labels, hit[hit > 0]))
    bare = frame.clicked[hit == 0]
    discs = centre_map(bare, np.ones(len(bare)), grid, radius, shape) > np.exp(-2)
    return np.maximum(inside, discs)


def _fit(features: Array, targets: Array) -> tuple[Array, ...]:
    """Layers of a perceptron, each with its biases as the last row."""
    from sklearn.exceptions import ConvergenceWarning  # slow to load, and only teaching needs it
    from sklearn.neural_network import MLPRegressor

    mean, spread = features.mean(axis=0), features.std(axis=0) + 1e-3
    noisy = (features - mean) / spread
    noisy += np.random.default_rng(0).normal(0, NOISE, noisy.shape).astype(np.float32)
    model = MLPRegressor(
        hidden_layer_sizes=HIDDEN, alpha=ALPHA, learning_rate_init=3e-3, max_iter=20, random_state=0
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model.fit(noisy, targets)
    weights, biases = model.coefs_, model.intercepts_
    weights[0] = weights[0] / spread[:, None]
    biases[0] = biases[0] - mean @ weights[0]
    return tuple(np.vstack(pair).astype(np.float32) for pair in zip(weights, biases, strict=True))


NOISE, ALPHA = 0.3, 0.05


def _marked_states(
    examples: list[Example], detector: Detector, radius: float, spacing: Array
) -> StateExamples | None:
    """The looks of the cells that the marks lie on or beside, as `detector` outlines them."""
    looks, states, astray = [], [], 0
    for example in examples:
        if not any(map(len, example.marks.values())):
            continue
        cells = detector.detect(example.image)
        labels = cells.labels(example.image.shape)
        all_looks = looks_of(cells, labels, example.image, radius, spacing) if len(cells) else []
        for state, points in example.marks.items():
            distance, nearest = KDTree(cells.positions * spacing).query(points * spacing)
            under = values_at(labels, points) - 1
            rows = np.where(under >= 0, under, nearest)[(under >= 0) | (distance < 1.5 * radius)]
            looks += [all_looks[row] for row in rows]
            states += [state] * len(rows)
            astray += len(points) - len(rows)
    if astray:
        notify(f"Marks that lie on no cell that is found were left out: {astray}.")
    return StateExamples(np.array(looks), np.array(states, np.uint8)) if states else None
