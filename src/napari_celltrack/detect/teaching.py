"""From the user's examples to a lesson, in seconds."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.detect.detector import Detector
from napari_celltrack.detect.example import Example, values_at
from napari_celltrack.detect.frames import even_out, is_blank
from napari_celltrack.detect.lesson import Lesson
from napari_celltrack.detect.looks import looks_of
from napari_celltrack.detect.methods import fill_in, make_method
from napari_celltrack.detect.state import StateExamples
from napari_celltrack.detect.taught import TaughtDetector
from napari_celltrack.detect.teaching_fit import fit_layers
from napari_celltrack.detect.teaching_start import best_start
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress, notify
from napari_celltrack.settings.detect import DetectSettings

__all__ = ["Example", "teach"]

BESIDE = 1.5  # radii: how far from a cell's centre a mark may miss its outline


def teach(
    examples: list[Example],
    settings: DetectSettings,
    spacing: Array,
    light_field: Array | None = None,
    progress: Progress = no_progress,
) -> Lesson:
    """Learn to find the cells of these examples, and to tell the states that they mark.

    A kind or a radius that `settings` leaves open is chosen to suit the examples.
    """
    examples = [example.checked(len(spacing)) for example in examples]
    examples = [example for example in examples if not is_blank(example.image)]
    n_cells = sum(int(example.covers(example.centres).sum()) for example in examples)
    if not n_cells and not any(example.has_marks for example in examples):
        raise CelltrackError(
            "There is nothing to learn from. Click or outline the cells in the region, "
            "or mark a few as normal, mitotic or dying."
        )
    if not n_cells and any(len(example.centres) for example in examples):
        notify("None of the cells that you showed lies in the region, so only states are learnt.")
    progress("Teaching", 0, 3)
    start = fill_in([example.image for example in examples], settings, spacing)
    assert start.radius is not None
    examples = [replace(e, image=even_out(e.image, start.radius, light_field)) for e in examples]
    layers: tuple[Array, ...] = ()
    if n_cells:
        shown = [example for example in examples if example.shows_cells]
        start = best_start(shown, settings, start, spacing)
        progress("Teaching", 1, 3)
        layers = fit_layers(shown, start, spacing)
    progress("Teaching", 2, 3)
    assert start.radius is not None
    detector = make_method([example.image for example in examples], start, spacing)
    if layers:
        detector = TaughtDetector(detector, layers, start.radius, spacing)
    states = _marked_states(examples, detector, start.radius, spacing)
    if not layers and states is None:
        raise CelltrackError(
            "No mark lies on a cell that is found. Teach the cells first, by clicking them."
        )
    progress("Teaching", 3, 3)
    return Lesson(len(spacing), start.cells, start.radius, layers, n_cells, states)


def _marked_states(
    examples: list[Example], detector: Detector, radius: float, spacing: Array
) -> StateExamples | None:
    """The looks of the cells that the marks lie on or beside, as `detector` outlines them."""
    looks, states = [], []
    for example in filter(lambda example: example.has_marks, examples):
        if not len(cells := detector.detect(example.image)):
            continue
        labels = cells.labels(example.image.shape)
        of_all = looks_of(cells, labels, example.image, radius, spacing)
        for state, points in example.marks.items():
            distance, nearest = KDTree(cells.positions * spacing).query(points * spacing)
            under = values_at(labels, points) - 1
            rows = np.where(under >= 0, under, nearest)[(under >= 0) | (distance < BESIDE * radius)]
            looks += list(of_all[rows])
            states += [state] * len(rows)
    n_marks = sum(len(points) for example in examples for points in example.marks.values())
    if len(states) < n_marks:
        notify(f"Only {len(states)} of the {n_marks} marks lie on a cell that is found.")
    return StateExamples(np.array(looks), np.array(states, np.uint8)) if states else None
