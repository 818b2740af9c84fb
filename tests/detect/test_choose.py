import numpy as np
import pytest

from napari_celltrack.detect.choose import estimate
from napari_celltrack.detect.phase import PhaseDetector
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.settings.detect import DetectSettings
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

FLAT, AUTO = np.ones(2), DetectSettings()


@pytest.mark.parametrize(
    ("look", "radius", "covered", "kind"),
    [
        ("phase", 12, 0.1, "phase"),
        ("phase", 7, 0.55, "phase"),
        ("fluorescence", 4, 0.05, "bright"),
        ("fluorescence", 16, 0.4, "bright"),
        ("bright", 7, 0.4, "bright"),
        ("ring", 5, 0.2, "ring"),
        ("ring", 11, 0.1, "ring"),
    ],
)
def test_kind_and_radius(look, radius, covered, kind):
    size = {"shape": (22 * radius,) * 2, "cells": round(covered * 22**2 / np.pi)}
    made = simulate(SimulationSettings(look=look, radius=radius, frames=1, seed=2, **size))
    chosen = estimate(list(made.images), AUTO, FLAT)
    assert chosen.cells == kind
    assert chosen.radius == pytest.approx(radius, rel=0.3)


def test_hot_pixels_blank_frames_and_the_camera_change_nothing(nuclei):
    frames = nuclei.images[::4]
    spoilt = frames * 0.01 + 500
    spoilt[:, 5::23, 7::31] = spoilt.max()
    chosen = estimate([np.zeros_like(spoilt[0]), *spoilt], AUTO, FLAT)
    assert chosen.cells == "bright"
    assert chosen.radius == pytest.approx(estimate(list(frames), AUTO, FLAT).radius, rel=0.1)


def test_what_the_user_gives_stays(nuclei):
    frames = list(nuclei.images[:1])
    assert estimate(frames, DetectSettings(radius=3.21), FLAT).radius == 3.21
    assert estimate(frames, DetectSettings(cells="ring"), FLAT).cells == "ring"


def test_the_papers_detector_is_a_choice(culture, detector_for):
    detector = detector_for(culture.images[:1], cells="phase", radius=9, phase_method="histograms")
    assert isinstance(detector.method, PhaseDetector)
    assert len(detector.detect(culture.images[0]))


@pytest.mark.parametrize("kind", ["phase", "ring"])
def test_flat_methods_refuse_slices(kind):
    with pytest.raises(CelltrackError, match="2D only"):
        estimate([np.eye(20) * np.ones((4, 1, 1))], DetectSettings(cells=kind), np.ones(3))


@pytest.mark.parametrize("kind", ["auto", "phase", "bright", "ring"])
@pytest.mark.parametrize("shape", [(1, 2), (3, 50), (9, 9)])
def test_tiny_frames_give_a_result(detector_for, kind, shape):
    frames = np.random.default_rng(0).random((3, *shape))
    assert detector_for(frames, cells=kind).detect(frames[0]).positions.shape[1] == 2
