"""The multi-object density, and its joint prediction and update (corollaries 3 and 4)."""

import numpy as np

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.settings.glmb import GlmbSettings
from napari_celltrack.track.glmb.detections import Detections
from napari_celltrack.track.glmb.exact import Families
from napari_celltrack.track.glmb.gibbs import truncate
from napari_celltrack.track.glmb.grouping import group
from napari_celltrack.track.glmb.hypotheses import Hypotheses, members, starts
from napari_celltrack.track.glmb.model import Model
from napari_celltrack.track.glmb.offspring import newcomers, offspring
from napari_celltrack.track.glmb.options import Options, list_options
from napari_celltrack.track.glmb.tracks import fingerprints, new_tracks
from napari_celltrack.track.tracker import nested, part


class Density:
    """All that is believed of the cells: `hypotheses`, whose rows are those of `tracks`."""

    def __init__(self, ndim: int, settings: GlmbSettings) -> None:
        self._ndim, self._settings = ndim, settings
        self._joint = settings.variant != "prediction"
        self.tracks, self.hypotheses = new_tracks(0, ndim), Hypotheses.none()
        self._families, self._n_labels = Families(), 0

    def marginals(self) -> Array:
        return self.hypotheses.marginals(len(self.tracks))

    def update(self, found: Detections, model: Model) -> tuple[Options, Hypotheses]:
        """Go one frame on. Returns the old tracks' options, and the posterior over those."""
        tracks, n_hypotheses = self.tracks, self._settings.hypotheses
        if self._settings.detection is not None:
            tracks["beta"] = model.detection, 1 - model.detection
        options = list_options(tracks, found, model, joint=self._joint)
        room = np.inf if self._settings.variant == "exact" else n_hypotheses
        grouping = group(tracks, self.marginals(), options, len(found), room)
        pieces, parts = self.hypotheses.split(grouping.parts, fingerprints(tracks))
        children = truncate(pieces, parts, grouping, n_hypotheses, seed=self._n_labels)
        options, outcomes = grouping.options, np.full(len(children.rows), -1)
        if self._settings.variant == "exact":
            children, outcomes = self._families.reweigh(children, tracks, options, found, model)

        tracks, rows = self._offspring(children.rows, outcomes, options, found, model)
        widened, holders, untaken = _untaken(children, options, grouping.owners)
        self.hypotheses = widened.holding(
            np.r_[children.holders.repeat(2), holders], np.r_[rows.ravel(), len(tracks) + untaken]
        )
        self.tracks = np.concatenate([tracks, newcomers(found, model, self._n_labels)])
        self._n_labels += len(found)
        return options, children

    def snapshot(self) -> Snapshot:
        tracks = {name: self.tracks[name].copy() for name in self.tracks.dtype.names or ()}
        return {
            "n_labels": np.array(self._n_labels),
            **nested("tracks", tracks),
            **nested("hypotheses", self.hypotheses._asdict()),
            **nested("families", self._families.snapshot()),
        }

    def restore(self, snapshot: Snapshot) -> None:
        self._n_labels = int(snapshot["n_labels"])
        self.tracks = new_tracks(len(snapshot["tracks/label"]), self._ndim)
        for name, column in part(snapshot, "tracks").items():
            self.tracks[name] = column
        self.hypotheses = Hypotheses(**part(snapshot, "hypotheses"))
        self._families.restore(part(snapshot, "families"))

    def _offspring(
        self, chosen: Array, outcomes: Array, options: Options, found: Detections, model: Model
    ) -> tuple[Array, Array]:
        """The new tracks, and the two rows (or -1) that follow from each of the `chosen` options.

        Relatives' states depend on each other's options, so those get rows for each outcome.
        """
        n_options = max(len(options.tracks), 1)
        used, which = np.unique(outcomes * n_options + chosen, return_inverse=True)
        outcome, option = np.divmod(used, n_options)
        tracks, rows = offspring(self.tracks, options.take(option), found, model, joint=self._joint)
        if self._settings.variant == "exact":
            keys = zip(outcome.tolist(), option.tolist(), strict=True)
            self._families.settle(tracks, dict(zip(keys, rows.tolist(), strict=True)))

        seconds = rows[rows[:, 1] >= 0, 1]
        mothers, mother = np.unique(tracks["label"][seconds], return_inverse=True)
        tracks["label"][seconds] = self._n_labels + mother
        self._n_labels += len(mothers)
        return tracks, rows[which]


def _untaken(
    children: Hypotheses, options: Options, owners: Array
) -> tuple[Hypotheses, Array, Array]:
    """The hypotheses, with a new group for each detection that had none, and what they leave over.

    That is two arrays: hypotheses, and the detections of their groups that they do not take.
    """
    owners, alone = owners.copy(), owners < 0
    owners[alone] = children.n_groups + np.arange(alone.sum())
    groups = np.r_[children.groups, owners[alone]]
    weights = np.r_[children.weights, np.ones(alone.sum())]
    detections, holders = members(starts(groups), owners)
    claims = np.r_[options.first[children.rows], options.second[children.rows]]
    taken = (np.tile(children.holders, 2) * len(owners) + claims)[claims >= 0]
    free = ~np.isin(holders * len(owners) + detections, taken)
    return children._replace(groups=groups, weights=weights), holders[free], detections[free]
