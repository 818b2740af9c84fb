"""Choose the detector for a movie, from a few raw frames spread over it."""

from typing import Any

import numpy as np

from napari_celltrack.detect import survey
from napari_celltrack.detect.bright import BrightDetector
from napari_celltrack.detect.detector import Detector
from napari_celltrack.detect.frames import finite, is_blank
from napari_celltrack.detect.network import NetworkDetector
from napari_celltrack.detect.phase import PhaseDetector
from napari_celltrack.detect.ring import RingDetector
from napari_celltrack.detect.size import phase_radius
from napari_celltrack.detect.state import StateClassifier, StateExamples
from napari_celltrack.detect.vetting import VettedDetector, even_out
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.settings.detect import DetectSettings

USUAL_RADIUS = 10.0  # px, where the frames show nothing to measure
SURVEYED = 3  # frames


def estimate(samples: list[Array], settings: DetectSettings, spacing: Array) -> DetectSettings:
    """Fill in the kind of cells and their radius, where they are left to us."""
    frames = _usable(samples)
    frames = frames[:: max((len(frames) - 1) // (SURVEYED - 1), 1)][:SURVEYED]
    kind, radius = settings.cells, settings.radius
    if kind == "auto":
        kind = survey.kind_of_cells(frames) if frames and len(spacing) == 2 else "bright"
    _check_kind(kind, spacing)
    if radius is None:
        found = _measure_radius(kind, frames, spacing) if frames else None
        radius = round(float(np.clip(found or USUAL_RADIUS, 1, 500)), 1)
    return settings.model_copy(update={"cells": kind, "radius": radius})


def make_detector(
    samples: list[Array],
    settings: DetectSettings,
    spacing: Array,
    light_field: Array | None = None,
    lesson: Any = None,
) -> Detector:
    """The detector for a movie. What `settings` still leaves open is estimated."""
    settings = estimate(samples, settings, spacing)
    frames = _usable(samples)
    method = make_method(frames, settings, spacing, light_field)
    states = StateClassifier(StateExamples.built_in(settings.cells))
    return VettedDetector(method, states, frames, settings, spacing, light_field)


def make_method(
    frames: list[Array], settings: DetectSettings, spacing: Array, light_field: Array | None = None
) -> Detector:
    """The bare method for estimated settings, without what `make_detector` adds."""
    radius = settings.radius
    assert radius is not None
    if settings.cells == "bright":
        return BrightDetector(radius, spacing)
    if settings.cells == "ring":
        return RingDetector(radius, [even_out(image, radius, light_field) for image in frames])
    return NetworkDetector(radius) if settings.phase_method == "network" else PhaseDetector(radius)


def _measure_radius(kind: str, frames: list[Array], spacing: Array) -> float | None:
    if kind == "bright":
        return survey.bright_radius(frames, spacing)
    if kind == "ring":
        return survey.ring_radius(frames)[0]
    return phase_radius(frames)


def _usable(samples: list[Array]) -> list[Array]:
    return [image for image in map(finite, samples) if not is_blank(image)]


def _check_kind(kind: str, spacing: Array) -> None:
    if len(spacing) == 3 and kind != "bright":
        raise CelltrackError(
            f"Cells of the kind '{kind}' are found in 2D only, and this movie has slices. "
            "Choose 'bright', or track one slice."
        )
