"""The built-in method that a lesson starts from: the kind and radius that suit the user's cells."""

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.detect.example import Example, values_at
from napari_celltrack.detect.geometry import radius_of
from napari_celltrack.detect.grid import Grid
from napari_celltrack.detect.methods import kinds_for, make_method, with_choice
from napari_celltrack.model.arrays import Array
from napari_celltrack.settings.detect import DetectSettings

ZOOMS = (1.0, 0.7, 1.4, 2.0)  # of the estimated radius
DOUBT = 0.05  # F1 that each doubling or halving of the estimate must earn
USELESS = 0.4  # F1 below which the estimates are given up


def best_start(
    examples: list[Example], given: DetectSettings, guess: DetectSettings, spacing: Array
) -> DetectSettings:
    """Improve on the estimates in `guess`, wherever the user's settings leave them open."""
    assert guess.radius is not None
    known = given.radius or _radius_of_outlines(examples, spacing)
    radii = [known] if known else [guess.radius * zoom for zoom in ZOOMS]
    options = [with_choice(guess, guess.cells, radius) for radius in radii]
    scores = [_agreement(examples, option, spacing) for option in options]
    if max(scores) < USELESS:
        radius = known or _radius_at_clicks(examples, spacing)
        kinds = kinds_for(len(spacing)) if given.cells == "auto" else [given.cells]
        options = [with_choice(guess, kind, radius) for kind in kinds]
        return max(options, key=lambda option: _agreement(examples, option, spacing))
    return options[np.argmax(scores - DOUBT * np.abs(np.log2(np.divide(radii, radii[0]))))]


def _agreement(examples: list[Example], settings: DetectSettings, spacing: Array) -> float:
    """F1 of a built-in method on the user's cells, with each find weighed by its ``p_cell``."""
    assert settings.radius is not None
    method = make_method([example.image for example in examples], settings, spacing)
    hits = total = 0.0
    for example in examples:
        found = method.detect(example.image)
        found = found.take(example.covers(found.positions))
        centres = example.centres[example.covers(example.centres)]
        distance, nearest = KDTree(found.positions * spacing).query(centres * spacing)
        hits += found.features["p_cell"][np.unique(nearest[distance < settings.radius])].sum()
        total += found.features["p_cell"].sum() + len(centres)
    return 2 * hits / total


def _radius_of_outlines(examples: list[Example], spacing: Array) -> float | None:
    areas = np.concatenate([example.outlined.features["area"] for example in examples])
    return float(radius_of(np.median(areas) * spacing.prod(), len(spacing))) if len(areas) else None


def _radius_at_clicks(examples: list[Example], spacing: Array) -> float:
    """The scale at which the clicked spots differ most from their surroundings."""
    example = max(examples, key=lambda example: len(example.centres))
    radii = 2 ** np.arange(1, np.log2(max(min(example.image.shape[-2:]) / 6, 3)), 0.25)
    responses = []
    for radius in radii:
        grid = Grid.of(radius / 4, spacing)
        small = grid.shrink(example.image)
        blob = np.abs(grid.blur(small, 0.55 * radius) - grid.blur(small, 0.9 * radius))
        responses.append(np.median(values_at(blob, grid.position_of(example.centres))))
    return float(radii[np.argmax(responses)])
