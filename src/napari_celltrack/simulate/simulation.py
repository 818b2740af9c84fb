"""A simulated movie with its exact truth, whole or one frame at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress
from napari_celltrack.model.movie import Calibration
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.culture import Culture
from napari_celltrack.simulate.microscope import Microscope, pixel_type
from napari_celltrack.simulate.shapes import cover
from napari_celltrack.simulate.style import Optics, usual_cell_line
from napari_celltrack.simulate.truth import Register, truth_table

# Nominal, so that measurements of a simulation have plausible units.
CELL_RADIUS = 15.0  # µm
FRAME_INTERVAL = 600.0  # s


@dataclass(frozen=True)
class Frame:
    """One frame of a simulation.

    Attributes
    ----------
    labels
        Each cell's pixels hold its track id.
    cells
        ``track_id, t, [z,] y, x, parent_id, state``. A position is the centroid of a label.
    fates
        Of the tracks that ended in the frame before, by id. See `truth_table`.
    """

    image: Array
    labels: Array
    cells: pd.DataFrame
    fates: dict[int, Fate]


@dataclass(frozen=True)
class Simulation:
    """A whole simulated movie.

    Attributes
    ----------
    images, labels
        ``(t, [z,] y, x)``. The labels are the true track ids.
    truth
        ``track_id, t, [z,] y, x, parent_id, state, fate``, in pixels.
    """

    images: Array
    labels: Array
    truth: pd.DataFrame
    calibration: Calibration


def simulate(settings: SimulationSettings, progress: Progress = no_progress) -> Simulation:
    """Simulate a movie in memory."""
    shape = (settings.frames, *settings.shape)
    try:
        images, labels = np.empty(shape, pixel_type(settings.look)), np.empty(shape, np.int32)
    except (MemoryError, ValueError):
        raise CelltrackError(
            f"A movie of the shape {shape} does not fit in memory: ask for fewer or smaller frames."
        ) from None
    cells, fates = [], {}
    for t, frame in enumerate(simulate_frames(settings)):
        images[t], labels[t] = frame.image, frame.labels
        cells.append(frame.cells)
        fates.update(frame.fates)
        progress("Simulating", t + 1, settings.frames)
    return Simulation(images, labels, truth_table(cells, fates), calibration(settings))


def simulate_frames(settings: SimulationSettings) -> Iterator[Frame]:
    """The frames of `simulate`, each made when it is asked for."""
    # Two generators, so that the noise and the debris do not change what the cells do.
    life, light = np.random.default_rng(settings.seed).spawn(2)
    culture = Culture(settings, usual_cell_line(settings.look), life)
    microscope, register = Microscope(culture, Optics(), light), Register(culture)
    for t in range(settings.frames):
        covered = cover(culture)
        yield Frame(microscope.picture(covered), *register.record(t, covered))
        culture.step()


def calibration(settings: SimulationSettings) -> Calibration:
    """The real sizes that a simulation stands for."""
    depth = settings.voxel_depth if len(settings.shape) == 3 else 1.0
    return Calibration(CELL_RADIUS / settings.radius, FRAME_INTERVAL, depth)
