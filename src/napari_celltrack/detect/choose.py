"""Choose the detector for a movie, from a few raw frames spread over it."""

from napari_celltrack.detect.detector import Detector
from napari_celltrack.detect.frames import even_out, usable
from napari_celltrack.detect.lesson import Lesson
from napari_celltrack.detect.methods import fill_in, make_method
from napari_celltrack.detect.state import StateClassifier, StateExamples
from napari_celltrack.detect.taught import TaughtDetector
from napari_celltrack.detect.vetting import VettedDetector
from napari_celltrack.model.arrays import Array
from napari_celltrack.settings.detect import DetectSettings


def estimate(
    samples: list[Array], settings: DetectSettings, spacing: Array, lesson: Lesson | None = None
) -> DetectSettings:
    """Fill in the kind of cells and their radius, where they are left to us.

    A lesson in finding cells brings the kind and the radius with which it was taught.
    """
    if lesson is not None:
        settings = lesson.applied_to(settings, len(spacing))
    return fill_in(usable(samples), settings, spacing)


def make_detector(
    samples: list[Array],
    settings: DetectSettings,
    spacing: Array,
    light_field: Array | None = None,
    lesson: Lesson | None = None,
) -> Detector:
    """The detector for a movie. What `settings` still leaves open is estimated.

    Parameters
    ----------
    samples
        Raw frames from all over the movie. With three or more, dirt is known by its stillness.
    spacing
        Length of a step in ``[z,] y, x``, in pixel widths.
    light_field
        An image of the empty field of view, to divide each frame by.
    """
    settings = estimate(samples, settings, spacing, lesson)
    assert settings.radius is not None
    frames = usable(samples)
    method = make_method(
        [even_out(image, settings.radius, light_field) for image in frames], settings, spacing
    )
    if lesson is not None and lesson.layers:
        method = TaughtDetector(method, lesson.layers, settings.radius, spacing)
    taught_states = lesson.states if lesson is not None else None
    states = StateClassifier(StateExamples.built_in(settings.cells), taught_states)
    return VettedDetector(method, states, frames, settings, spacing, light_field)
