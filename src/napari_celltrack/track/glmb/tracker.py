"""The filter as a tracker: it learns its model, and reports its best hypothesis."""

from collections.abc import Sequence

import numpy as np

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.scene import Scene
from napari_celltrack.settings.glmb import GlmbSettings
from napari_celltrack.track.glmb.density import Density
from napari_celltrack.track.glmb.detections import weigh
from napari_celltrack.track.glmb.evidence import learn_from_options, learn_from_tracks
from napari_celltrack.track.glmb.exact import check_size
from napari_celltrack.track.glmb.figures import figures_of_cells, figures_of_step
from napari_celltrack.track.glmb.hindsight import Hindsight
from napari_celltrack.track.glmb.model import Learner, Model
from napari_celltrack.track.glmb.tracks import counted, last_detections
from napari_celltrack.track.survey import Survey
from napari_celltrack.track.tracker import Step, nested, part

FEWEST_REAL = 0.1  # the share of the first frame's detections that are cells, at the least
_PARTS = ("survey", "learner", "density", "hindsight")


class GlmbTracker:
    """Follows dividing cells through clutter and missed detections, with many hypotheses.

    Each `Step` has the best hypothesis so far, and revises earlier frames where that has changed.
    Its figures are ``cells``, ``divisions``, ``clutter`` and ``detection``.

    Parameters
    ----------
    first_frames
        The cells of the first few frames, if they are known, for a better start.
    reject
        Whether a detection may be found to be no cell.
    """

    def __init__(
        self,
        scene: Scene,
        settings: GlmbSettings,
        first_frames: Sequence[Cells] = (),
        *,
        reject: bool = True,
    ) -> None:
        if not reject:
            settings = settings.model_copy(update={"clutter": 0.0})
        self._ndim, self._reject, self._is_exact = scene.ndim, reject, settings.variant == "exact"
        self._survey, self._learner = Survey(scene), Learner(settings)
        self._density, self._hindsight = Density(scene.ndim, settings), Hindsight()
        self._unfound = np.nan  # cells that were there from the start, and have not been detected
        for cells in first_frames:
            self._check_size(len(cells))
            self._survey.see(cells.positions)
        self._survey.rewind()

    def step(self, detected: Cells, image: Array | None) -> Step:
        n, density = len(detected), self._density
        self._check_size(n)
        steady = Cells(self._survey.see(detected.positions), None, detected.features)
        model = self._learner.model(self._survey, self._ndim, n)
        found = weigh(steady, self._hindsight.n_cells, model, self._survey, self._late(n, model))

        before = density.tracks
        options, posterior = density.update(found, model)
        tracks, p = density.tracks, density.marginals()
        self._check_size(n, float(p @ counted(tracks)))
        if n and len(before):
            chances = posterior.marginals(len(options.tracks))
            learn_from_options(self._learner, model, before, options, chances, found)
            learn_from_tracks(self._learner, tracks, p)
        figures = figures_of_step(options, posterior, found)
        figures |= figures_of_cells(tracks, density.hypotheses, model)

        rows = density.hypotheses.best(counted(tracks))
        rows = rows[tracks["existence"][rows] > 0.5]
        best = tracks[rows[np.argsort(-p[rows], kind="stable")]]
        previous, revision = self._hindsight.revise(best, n, reject=self._reject)
        return Step(detected, previous, self._departures(best), revision, figures)

    def snapshot(self) -> Snapshot:
        snapshot = {"unfound": np.array(self._unfound)}
        for name in _PARTS:
            snapshot |= nested(name, getattr(self, f"_{name}").snapshot())
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        self._unfound = float(snapshot["unfound"])
        for name in _PARTS:
            getattr(self, f"_{name}").restore(part(snapshot, name))

    def _late(self, n_detections: int, model: Model) -> float:
        """How many cells of the first frame are expected to be detected now for the first time."""
        if not n_detections:
            return 0.0
        if np.isnan(self._unfound):
            real = max(n_detections - model.clutter, FEWEST_REAL * n_detections)
            self._unfound = real / model.detection
        late = model.detection * self._unfound
        self._unfound -= late
        return late

    def _departures(self, best: Array) -> dict[int, Fate]:
        gone = best[~best["alive"] & (best["events"][:, 1] >= 0)]
        left = self._survey.at_border(gone["mean"][:, 0]) & self._survey.has_pixels
        return dict.fromkeys(last_detections(gone[left]).tolist(), Fate.LEFT)

    def _check_size(self, n_detections: int, n_cells: float = 0) -> None:
        if self._is_exact:
            check_size(n_detections, n_cells)
