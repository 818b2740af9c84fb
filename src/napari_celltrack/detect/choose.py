"""Choose the detector for a movie."""

from typing import Any

import numpy as np

from napari_celltrack.detect.bright import BrightDetector
from napari_celltrack.detect.detector import Detector
from napari_celltrack.model.arrays import Array
from napari_celltrack.settings.detect import DetectSettings


def estimate(samples: list[Array], settings: DetectSettings, spacing: Array) -> DetectSettings:
    """Fill in the kind of cells and their radius, where they are left to us."""
    kind = "bright" if settings.cells == "auto" else settings.cells
    return settings.model_copy(update={"cells": kind, "radius": settings.radius or 12.0})


def make_detector(
    samples: list[Array],
    settings: DetectSettings,
    spacing: Array,
    light_field: Array | None = None,
    lesson: Any = None,
) -> Detector:
    """The detector for settings that `estimate` has filled in."""
    assert settings.radius is not None
    return BrightDetector(settings.radius, np.asarray(spacing))
