"""The built-in methods, one for each kind of cells, and how each measures the cells' radius."""

import numpy as np

from napari_celltrack.detect import survey
from napari_celltrack.detect.bright import BrightDetector
from napari_celltrack.detect.detector import Detector
from napari_celltrack.detect.network import NetworkDetector
from napari_celltrack.detect.phase import PhaseDetector
from napari_celltrack.detect.ring import RingDetector
from napari_celltrack.detect.size import phase_radius
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.settings.detect import RADIUS_LIMITS, DetectSettings, Kind

USUAL_RADIUS = 10.0  # px, where the frames show nothing to measure
SURVEYED = 3  # frames


def fill_in(frames: list[Array], settings: DetectSettings, spacing: Array) -> DetectSettings:
    """The settings with a kind and a radius, from frames that are finite and not blank."""
    kind, radius = settings.cells, settings.radius
    if kind == "auto":
        kind = survey.kind_of_cells(_few(frames)) if frames and len(spacing) == 2 else "bright"
    if kind not in kinds_for(len(spacing)):
        raise CelltrackError(
            f"Cells of the kind '{kind}' are found in 2D only, and this movie has slices. "
            "Choose 'bright', or track one slice."
        )
    if radius is None:
        found = _measure_radius(kind, frames, spacing) if frames else None
        return with_choice(settings, kind, found or USUAL_RADIUS)
    return settings.model_copy(update={"cells": kind})


def with_choice(settings: DetectSettings, kind: Kind, radius: float) -> DetectSettings:
    """The settings with our choice, rounded for the user to read and within the limits."""
    radius = round(float(np.clip(radius, *RADIUS_LIMITS)), 1)
    return settings.model_copy(update={"cells": kind, "radius": radius})


def kinds_for(ndim: int) -> tuple[Kind, ...]:
    return ("phase", "bright", "ring") if ndim == 2 else ("bright",)


def make_method(frames: list[Array], settings: DetectSettings, spacing: Array) -> Detector:
    """The bare method, for settings that are filled in."""
    radius = settings.radius
    assert radius is not None
    if settings.cells == "bright":
        return BrightDetector(radius, spacing)
    if settings.cells == "ring":
        return RingDetector(radius, frames)
    if settings.phase_method == "histograms":
        return PhaseDetector(radius)
    return NetworkDetector(radius, frames)


def _measure_radius(kind: Kind, frames: list[Array], spacing: Array) -> float | None:
    if kind == "bright":
        return survey.bright_radius(_few(frames), spacing)
    return survey.ring_radius(_few(frames))[0] if kind == "ring" else phase_radius(frames)


def _few(frames: list[Array]) -> list[Array]:
    return frames[:: max((len(frames) - 1) // (SURVEYED - 1), 1)][:SURVEYED]
