"""How the cells of a lineage move: the weight of each mode, and where each is expected next."""

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import Progress, no_progress
from napari_celltrack.motion.drift import Drift
from napari_celltrack.motion.filters import make_filter
from napari_celltrack.motion.learning import learn_noise, typical_step
from napari_celltrack.motion.models import MODES, Mode, Noise
from napari_celltrack.motion.pieces import Pieces
from napari_celltrack.motion.smoother import Smoothed, smooth
from napari_celltrack.settings.motion import MotionSettings

FEATURES = tuple(mode.name.lower() for mode in MODES)
"""The features that hold the modes' weights."""

# The noise is learnt from this many points, which fixes it to about a tenth. They are cut into
# stretches of so many frames, because the smoother's time goes by the length of the longest.
SAMPLE, STRETCH = 1800, 13
# Pieces that are smoothed at once: enough to keep numpy busy, few enough to stay in the cache.
BATCH = 256
# Below this share of a typical step, a cell is sitting still rather than going anywhere.
STILL = 0.2
# Frames of its past from which a cell's next position is foreseen.
PAST = 24


def describe_motion(
    lineage: Lineage, settings: MotionSettings, progress: Progress = no_progress
) -> None:
    """Learn the noise from the tracks, and give each cell the weights of its modes, in one edit.

    The weights are the IMM smoother's, whichever filter tracked the cells. They are NaN for a
    cell that is alone in its track. ``records["motion"]`` keeps the typical ``step``, the
    ``noise`` (both in pixel widths and frames) and the ``filter`` of the settings.
    """
    with lineage.lock:
        tracks = lineage.tracks()
        moving = tracks.index[tracks["end"] > tracks["start"]]
        cells = np.flatnonzero(lineage["kept"] & np.isin(lineage["track"], moving))
        if not len(cells):
            return
        pieces = Pieces.of(lineage["track"][cells], lineage["frame"][cells])
        positions = _measured(lineage, cells)

    progress("Describing motion", 0, len(pieces))
    sample = _paths(positions, _stretches(pieces.points(pieces.sample(SAMPLE))[0]))
    step, noise = typical_step(sample), learn_noise(sample)
    weights = np.full((lineage.columns.n_rows, len(MODES)), np.nan, np.float32)
    for first in range(0, len(pieces), BATCH):
        points, core = pieces.points(slice(first, first + BATCH))
        smoothed = smooth(_paths(positions, points), noise)
        weights[cells[points[core]]] = _weights(smoothed, step).swapaxes(1, 2)[core]
        progress("Describing motion", min(first + BATCH, len(pieces)), len(pieces))

    with lineage.edit("Describe motion") as editor:
        record = {"filter": settings.filter, "step": step, "noise": noise.to_record()}
        editor.set_record("motion", record)
        for name, values in zip(FEATURES, weights.T, strict=True):
            editor.set(name, np.arange(len(weights)), values)


def predictions(
    lineage: Lineage, frame: int, settings: MotionSettings
) -> tuple[Array, Array, Array]:
    """Where each cell of `frame` is expected in the next, judged by its past alone.

    Returns
    -------
    cells
        Their ids.
    means, covariances
        ``(cells, ndim)`` and ``(cells, ndim, ndim)``, in pixels of the next frame.
    """
    with lineage.lock:
        cells, spacing = lineage.cells_in(frame), lineage.scene.spacing
        past = _past(lineage, cells, frame)
        known = np.unique(past[past >= 0])
        paths = _paths(_measured(lineage, known), np.where(past < 0, -1, known.searchsorted(past)))
        record = lineage.records.get("motion", {})
        stage = Drift.from_records(lineage.records, len(spacing)).at(frame + 1)
        paths[-1] = _steady(lineage, cells).T  # also for a cell that was only interpolated

    motion = make_filter(settings, len(spacing), record.get("step") or typical_step(paths))
    if settings.filter == "imm" and record:
        motion.noise, motion.adapt = Noise.from_record(record["noise"]), False
    rows = np.full(len(cells), -1)
    for positions in paths:
        seen = ~np.isnan(positions[0])
        old, new = seen & (rows >= 0), seen & (rows < 0)
        motion.correct(rows[old], positions.T[old])
        rows[new] = motion.add(positions.T[new])
        means, covariances = motion.predict()
    return cells, means[rows] / spacing + stage, covariances[rows] / np.outer(spacing, spacing)


def _weights(smoothed: Smoothed, step: float) -> Array:
    """Going straight at a speed of zero fits a still cell well, but nobody would call it that."""
    speed = np.linalg.norm(smoothed.states[:, 1], axis=1)
    still = np.exp(-((speed / (STILL * step)) ** 4))
    weights = smoothed.weights * (1 - still[:, None])
    weights[:, Mode.WANDERING] += still
    return weights


def _stretches(points: Array) -> Array:
    """Paths ``(frames, paths)``, cut into more and shorter ones that have a step in them."""
    if len(points) <= STRETCH:
        return points
    points = np.pad(points, [(0, -len(points) % STRETCH), (0, 0)], constant_values=-1)
    points = np.hstack(np.split(points, len(points) // STRETCH))
    return points[:, (points >= 0).sum(axis=0) > 1]


def _past(lineage: Lineage, cells: Array, frame: int) -> Array:
    """``(frames, cells)``: each cell or its ancestor in the frames up to this one, or -1."""
    past = np.full((PAST, len(cells)), -1)
    columns = np.arange(len(cells))
    while len(cells):
        rows = PAST - 1 - (frame - lineage["frame"][cells])
        recent = (cells >= 0) & (rows >= 0)
        cells, columns = cells[recent], columns[recent]
        past[rows[recent], columns] = cells
        cells = lineage["previous"][cells]
    return past


def _paths(positions: Array, points: Array) -> Array:
    """``(frames, ndim, paths)``, NaN where `points` is -1."""
    return np.where(points[..., None] < 0, np.nan, positions[points]).swapaxes(1, 2).copy()


def _measured(lineage: Lineage, cells: Array) -> Array:
    """As `_steady`, but NaN for interpolated cells, whose straight path is our own doing."""
    return np.where(lineage["interpolated"][cells, None], np.nan, _steady(lineage, cells))


def _steady(lineage: Lineage, cells: Array) -> Array:
    """Positions on the dish, in pixel widths."""
    stage = Drift.from_records(lineage.records, lineage.scene.ndim).at(lineage["frame"][cells])
    return (lineage.positions(cells) - stage) * lineage.scene.spacing
