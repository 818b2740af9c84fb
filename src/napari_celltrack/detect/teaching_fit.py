"""Fit the perceptron of `TaughtDetector` to the user's cells."""

import warnings

import numpy as np

from napari_celltrack.detect.example import Example, values_at
from napari_celltrack.detect.grid import Grid
from napari_celltrack.detect.methods import make_method, with_choice
from napari_celltrack.detect.taught_features import BLOCKS_PER_RADIUS, block_features, centre_map
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.settings.detect import DetectSettings

# Each example is also seen at a wrong radius, where the built-in method makes other mistakes.
ZOOMS = (1.0, 0.8, 1.25)
BLOCKS = 24_000  # that the perceptron learns from
HIDDEN, EPOCHS, RATE = (32, 16), 20, 3e-3
JITTER, DECAY = 0.3, 0.05  # a few cells are soon learnt by heart


def fit_layers(
    examples: list[Example], settings: DetectSettings, spacing: Array
) -> tuple[Array, ...]:
    """The weights of each layer, with its biases as the last row."""
    from sklearn.exceptions import ConvergenceWarning  # slow to load, and only teaching needs it
    from sklearn.neural_network import MLPRegressor

    random = np.random.default_rng(0)
    features, targets = _draw_blocks(examples, settings, spacing, random)
    mean, spread = features.mean(axis=0), features.std(axis=0) + 1e-3
    standard = (features - mean) / spread + JITTER * random.standard_normal(features.shape, "f4")
    model = MLPRegressor(
        hidden_layer_sizes=HIDDEN,
        alpha=DECAY,
        learning_rate_init=RATE,
        max_iter=EPOCHS,
        random_state=0,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model.fit(standard, targets)
    weights, biases = model.coefs_, model.intercepts_
    weights[0] = weights[0] / spread[:, None]
    biases[0] = biases[0] - mean @ weights[0]
    return tuple(np.vstack(pair).astype(np.float32) for pair in zip(weights, biases, strict=True))


def _draw_blocks(
    examples: list[Example], settings: DetectSettings, spacing: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    """Features and targets of blocks, mostly from where there are cells or seem to be."""
    assert settings.radius is not None
    features, targets = [], []
    for zoom in ZOOMS:
        radius = settings.radius * zoom
        grid = Grid.of(radius / BLOCKS_PER_RADIUS, spacing)
        zoomed = with_choice(settings, settings.cells, radius)
        method = make_method([example.image for example in examples], zoomed, spacing)
        for example in examples:
            found = method.detect(example.image)
            seen = block_features(example.image, found, grid, radius)
            wanted = _maps_of(example, found, grid, settings.radius)
            odd = np.abs(seen - seen.mean(axis=tuple(range(1, seen.ndim)), keepdims=True)).sum(0)
            weight = grid.blur(wanted.sum(axis=0), radius / 2) + odd / (odd.max() or 1) + 0.01
            if example.region is not None:
                weight *= grid.shrink(example.region.astype(bool))
            if weight.any():
                chance = weight.ravel().astype(float) / weight.sum(dtype=float)
                drawn = random.choice(weight.size, BLOCKS // len(ZOOMS) // len(examples), p=chance)
                features.append(seen.reshape(len(seen), -1).T[drawn])
                targets.append(wanted.reshape(len(wanted), -1).T[drawn])
    return np.vstack(features), np.vstack(targets)


def _maps_of(example: Example, found: Cells, grid: Grid, radius: float) -> Array:
    """The maps to learn. A click takes the outline that was found around it, or else a disc."""
    shape, clicked = example.image.shape, example.clicked
    labels = found.labels(shape)
    hit = values_at(labels, clicked)
    inside = grid.shrink((example.outlined.labels(shape) > 0) | np.isin(labels, hit[hit > 0]))
    discs = grid.nearest(clicked[hit == 0], inside.shape, radius)[0] < radius
    centre = centre_map(example.centres, np.ones(len(example.centres)), grid, radius, inside.shape)
    return np.array([np.maximum(inside, discs), centre])
