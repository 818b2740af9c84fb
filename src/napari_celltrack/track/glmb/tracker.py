"""The filter's cycle: weigh the options, group, sample, and report the best hypothesis."""

from collections.abc import Sequence

import numpy as np

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.scene import Scene
from napari_celltrack.settings.glmb import GlmbSettings
from napari_celltrack.track.glmb import evidence
from napari_celltrack.track.glmb.exact import Families, check_size
from napari_celltrack.track.glmb.gibbs import truncate
from napari_celltrack.track.glmb.grouping import group
from napari_celltrack.track.glmb.hindsight import Hindsight
from napari_celltrack.track.glmb.hypotheses import Hypotheses, members, starts
from napari_celltrack.track.glmb.model import CLUTTER, LOOKS, MITOTIC, NORMAL, Learner, Model
from napari_celltrack.track.glmb.offspring import newcomers, offspring
from napari_celltrack.track.glmb.options import DIVIDES, Detections, Options, list_options
from napari_celltrack.track.glmb.tracks import fingerprints, last_detections, new_tracks
from napari_celltrack.track.survey import Survey
from napari_celltrack.track.tracker import Distribution, Step, nested, part

DOUBT = 0.02  # a detector's p_cell is never taken as surer than this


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
        self._settings = settings if reject else settings.model_copy(update={"clutter": 0.0})
        self._ndim, self._reject = scene.ndim, reject
        self._survey, self._learner = Survey(scene), Learner(self._settings)
        self._hindsight, self._families = Hindsight(), Families()
        self._tracks, self._hypotheses = new_tracks(0, scene.ndim), Hypotheses.none()
        self._n_frames = self._n_cells = self._n_labels = 0
        self._unfound = np.nan  # cells that were there from the start, and have not been detected
        for cells in first_frames:
            self._check_size(len(cells))
            self._survey.see(cells.positions)
        self._survey.rewind()

    def step(self, detected: Cells, image: Array | None) -> Step:
        self._check_size(len(detected))
        steady = self._survey.see(detected.positions)
        model = self._learner.model(self._survey, self._ndim, len(detected))
        found = self._detections(detected, steady, model)
        figures = self._update(found, model)
        self._n_frames, self._n_cells = self._n_frames + 1, self._n_cells + len(found)

        tracks = self._tracks
        p = self._hypotheses.marginals(len(tracks))
        evidence.learn_from_tracks(self._learner, tracks, p)
        sure = tracks["alive"] & (tracks["existence"] == 1)
        maybes = (p * tracks["existence"])[tracks["existence"] < 1]
        figures["cells"] = evidence.count_distribution(self._hypotheses, sure, maybes)
        figures["detection"] = evidence.detection_distribution(tracks, p, model.detection)
        self._check_size(0, p @ sure)

        best = self._hypotheses.best(sure)
        best = tracks[best[np.argsort(-p[best], kind="stable")]]
        best = best[best["existence"] > 0.5]
        previous, revision = self._hindsight.revise(best, len(found), reject=self._reject)
        return Step(detected, previous, self._departures(best), revision, figures)

    def snapshot(self) -> Snapshot:
        counts = np.array([self._n_frames, self._n_cells, self._n_labels])
        snapshot = {"counts": counts, "unfound": np.array(self._unfound)}
        snapshot |= nested(
            "tracks", {name: self._tracks[name] for name in self._tracks.dtype.names}
        )
        snapshot |= nested("hypotheses", self._hypotheses._asdict())
        for name in _PARTS:
            snapshot |= nested(name, getattr(self, f"_{name}").snapshot())
        return {name: np.array(array) for name, array in snapshot.items()}

    def restore(self, snapshot: Snapshot) -> None:
        self._n_frames, self._n_cells, self._n_labels = snapshot["counts"].tolist()
        self._unfound = float(snapshot["unfound"])
        self._tracks = new_tracks(len(snapshot["tracks/label"]), self._ndim)
        for name, column in part(snapshot, "tracks").items():
            self._tracks[name] = column
        self._hypotheses = Hypotheses(**part(snapshot, "hypotheses"))
        for name in _PARTS:
            getattr(self, f"_{name}").restore(part(snapshot, name))

    def _detections(self, detected: Cells, steady: Array, model: Model) -> Detections:
        """Weigh what each detection would be if no track took it: clutter, or a new cell."""
        n, survey = len(steady), self._survey
        if n and np.isnan(self._unfound):
            self._unfound = max(n - model.clutter, 0.1 * n) / model.detection
        late = model.detection * np.nan_to_num(self._unfound) * bool(n)
        self._unfound -= late

        unknown = np.full(n, np.nan)
        looks = np.nan_to_num(detected.features.get("p_mitotic", unknown) * LOOKS, nan=-1)
        looks = looks.clip(-1, LOOKS - 1).astype(np.int64)
        mitotic = model.mitotic * model.looks[MITOTIC, looks]
        as_cell = mitotic + (1 - model.mitotic) * model.looks[NORMAL, looks]
        p_cell = np.nan_to_num(detected.features.get("p_cell", unknown), nan=0.5)
        p_cell = p_cell.clip(DOUBT, 1 - DOUBT)
        clutter = model.clutter * model.looks[CLUTTER, looks] / as_cell * (1 - p_cell) / p_cell

        edge = survey.at_border(steady)
        places = np.c_[~edge, edge] / [1 - survey.border_share, survey.border_share]
        entering = places * model.births
        births = entering.sum(axis=1) + late
        return Detections(
            positions=steady,
            numbers=self._n_cells + np.arange(n),
            looks=looks,
            log_odds=np.log(survey.volume / (clutter + births)),
            mitotic=mitotic / as_cell,
            existence=births / (clutter + births),
            entered=entering / births[:, None],
        )

    def _update(self, found: Detections, model: Model) -> dict[str, Distribution]:
        """The joint prediction and update. Returns the figures that concern the step itself."""
        tracks, settings = self._tracks, self._settings
        joint = settings.variant != "prediction"
        if settings.detection is not None:
            tracks["beta"] = model.detection, 1 - model.detection
        options = list_options(tracks, found, model, joint=joint)
        marginals = self._hypotheses.marginals(len(tracks))
        grouping = group(tracks, marginals, options, len(found), settings.hypotheses)
        pieces, parts = self._hypotheses.split(grouping.parts, fingerprints(tracks))
        children = truncate(pieces, parts, grouping, settings.hypotheses, self._n_frames)
        options, outcomes = grouping.options, np.full(len(children.rows), -1)
        if settings.variant == "exact":
            children, outcomes = self._families.reweigh(children, tracks, options, found, model)

        p = children.marginals(len(options.tracks))
        if len(found) and len(tracks):
            evidence.learn_from_options(self._learner, model, tracks, options, p, found)
        divisions = evidence.count_distribution(children, options.fates == DIVIDES, np.empty(0))
        false = evidence.false_chances(options, p, found)
        clutter = evidence.count_distribution(Hypotheses.none(), np.empty(0), false)

        # Relatives' states depend on each other's options, so those have a row for each outcome.
        n_options = max(len(options.tracks), 1)
        used, which = np.unique((outcomes + 1) * n_options + children.rows, return_inverse=True)
        outcome, option = np.divmod(used, n_options)
        tracks, rows = offspring(tracks, options.take(option), found, model, joint=joint)
        seconds = rows[:, 1] >= 0
        self._label_second_daughters(tracks, rows[seconds, 1])
        if settings.variant == "exact":
            keys = zip((outcome - 1).tolist(), option.tolist(), strict=True)
            self._families.settle(tracks, dict(zip(keys, rows.tolist(), strict=True)))

        children, holders, untaken = _untaken(children, options, grouping.owners)
        self._hypotheses = children.holding(
            np.r_[children.holders.repeat(2), holders],
            np.r_[rows[which].ravel(), len(tracks) + untaken],
        )
        self._tracks = np.concatenate([tracks, newcomers(found, model, self._n_labels)])
        self._n_labels += len(found)
        return {"divisions": divisions, "clutter": clutter}

    def _label_second_daughters(self, tracks: Array, rows: Array) -> None:
        mothers, which = np.unique(tracks["label"][rows], return_inverse=True)
        tracks["label"][rows] = self._n_labels + which
        self._n_labels += len(mothers)

    def _departures(self, best: Array) -> dict[int, Fate]:
        gone = best[~best["alive"] & (best["events"][:, 1] >= 0)]
        left = self._survey.at_border(gone["mean"][:, 0]) & self._survey.has_pixels
        return dict.fromkeys(last_detections(gone[left]).tolist(), Fate.LEFT)

    def _check_size(self, n_detections: int, n_cells: float = 0) -> None:
        if self._settings.variant == "exact":
            check_size(n_detections, n_cells)


_PARTS = ("survey", "learner", "hindsight", "families")


def _untaken(
    children: Hypotheses, options: Options, owners: Array
) -> tuple[Hypotheses, Array, Array]:
    """Each hypothesis with each detection of its group that it leaves over.

    Also returns the hypotheses, with a new group for each detection that had none.
    """
    owners, alone = owners.copy(), owners < 0
    owners[alone] = children.n_groups + np.arange(alone.sum())
    groups, weights = (
        np.r_[children.groups, owners[alone]],
        np.r_[children.weights, np.ones(alone.sum())],
    )
    detections, holders = members(starts(groups), owners)
    claims = np.r_[options.first[children.rows], options.second[children.rows]]
    taken = (np.tile(children.holders, 2) * len(owners) + claims)[claims >= 0]
    free = ~np.isin(holders * len(owners) + detections, taken)
    return children._replace(groups=groups, weights=weights), holders[free], detections[free]
