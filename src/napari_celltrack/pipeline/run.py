"""One run: from what the user brings to a finished lineage."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version

import numpy as np

from napari_celltrack.correct.carry import carry_corrections
from napari_celltrack.detect.border import drop_cut_families
from napari_celltrack.io.project import Project
from napari_celltrack.link.linker import link_lineage
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import Progress, no_progress
from napari_celltrack.model.movie import Movie
from napari_celltrack.motion.modes import describe_motion
from napari_celltrack.pipeline.compiling import announce_compiling
from napari_celltrack.pipeline.follow import Follower
from napari_celltrack.pipeline.populations import add_population
from napari_celltrack.pipeline.remarks import remark_on
from napari_celltrack.pipeline.source import Input, Source
from napari_celltrack.pipeline.trackers import make_tracker
from napari_celltrack.pipeline.unlinked import finish_unlinked
from napari_celltrack.settings import Settings


class Run:
    """Estimates what the settings leave open, and then works in steps that can be watched.

    Attributes
    ----------
    settings
        With the estimates filled in.
    project
        In memory at first. Save it before `follow` to stream the results to a file.
    earlier
        Results of the same movie, whose corrections are carried over.
    """

    def __init__(self, given: Input, settings: Settings, progress: Progress = no_progress) -> None:
        self.earlier: Sequence[Lineage] = ()
        self._asked = settings
        announce_compiling()
        progress("Looking at the cells", 0, 0)
        self.source = Source(given, settings.detect)
        self.settings = settings.model_copy(update={"detect": self.source.settings})
        self.project = self._new_project()
        tracker = make_tracker(self.source, self.settings)
        self._follower = Follower(self.project.lineage, self.source, tracker)

    @property
    def next_frame(self) -> int:
        return self._follower.next_frame

    @property
    def done_following(self) -> bool:
        return self._follower.done

    def resume(self, project: Project, progress: Progress = no_progress) -> bool:
        """Take over an unfinished project, if it is of this very input and these settings."""
        if project.read_only or project.lineage.records.get("unfinished") != self._fingerprint():
            return False
        follower = Follower(project.lineage, self.source, self._follower.tracker)
        if not follower.resume(progress):
            return False
        self.project, self._follower = project, follower
        return True

    def follow(self, progress: Progress = no_progress, n_frames: int | None = None) -> None:
        """Detect and track the next `n_frames`, or all that are left."""
        if self.source.given.movie and "movie" not in self.project.lineage.records:
            self.project.remember_movie(self.source.given.movie)
        self._follower.follow(progress, n_frames)

    def extend(self, movie: Movie) -> None:
        """Go on with the same movie, which has grown."""
        self.source.extend(movie)
        with self.project.lineage.edit("New frames") as editor:
            scene = replace(editor.lineage.scene, frames=self.source.scene.frames)
            editor.set_record("scene", scene.to_record())

    def finish(self, progress: Progress = no_progress) -> Project:
        """Do all that is left."""
        self.follow(progress)
        lineage = self.project.lineage
        self._follow_other_channels(progress)
        for population in range(1 + len(self.source.given.more_channels)):
            for earlier in self.earlier:
                carry_corrections(earlier, lineage, population)
        if self.settings.use_linker:
            link_lineage(lineage, self.settings.link, progress)
        else:
            finish_unlinked(lineage, self.settings)
        drop_cut_families(lineage, self.settings.detect)
        describe_motion(lineage, self.settings.motion, progress)
        with lineage.edit("Finish the run") as editor:
            editor.set("track", *_in_order_of_appearance(lineage))
            editor.set_record("unfinished", None)
            editor.attach("checkpoint", None)
        remark_on(lineage)
        return self.project

    def _follow_other_channels(self, progress: Progress) -> None:
        given, lineage = self.source.given, self.project.lineage
        for population, channel in enumerate(given.more_channels, start=1):
            assert given.movie is not None
            channels = lineage.records.get("channels", [given.movie.channel])
            if channel not in channels:
                alone = Input(replace(given.movie, channel=channel), frames=given.frames)
                run = Run(alone, self._asked, progress)
                run.follow(progress)
                with lineage.edit("Add a population") as editor:
                    add_population(editor, run.project.lineage, population)
                    editor.set_record("channels", [*channels, channel])

    def _new_project(self) -> Project:
        lineage = Lineage(self.source.scene)
        with lineage.edit("Start a run") as editor:
            editor.set_record("settings", self.settings.model_dump(mode="json"))
            editor.set_record("source", self.source.kind)
            editor.set_record("unfinished", self._fingerprint())
            editor.set_record("frame_times", self.source.given.frame_times())
            editor.attach("lesson", self.source.given.lesson)
        return Project(lineage)

    def _fingerprint(self) -> str:
        told: list[object] = [self.settings.model_dump(mode="json"), self.source.scene.to_record()]
        told += [self.source.kind, list(self.source.given.more_channels)]
        told.append(version("napari-celltrack"))  # another release may keep other checkpoints
        digest = hashlib.sha256(json.dumps(told).encode())
        for array in (self.source.given.lesson or {}).values():
            digest.update(array.tobytes())
        return digest.hexdigest()


def link_again(lineage: Lineage, settings: Settings, progress: Progress = no_progress) -> None:
    """The Link stage alone, on any earlier result."""
    link_lineage(lineage, settings.link, progress)
    drop_cut_families(lineage, settings.detect)
    describe_motion(lineage, settings.motion, progress)
    used = {"link": settings.link.model_dump(mode="json"), "use_linker": True}
    with lineage.edit("Link") as editor:
        editor.set_record("settings", lineage.records.get("settings", {}) | used)


def _in_order_of_appearance(lineage: Lineage) -> tuple[Array, Array]:
    """New track ids, from 1 and without holes, for every cell."""
    tracks = lineage.tracks().sort_values(["start", "first"])
    ids = tracks.index.get_indexer(lineage["track"]) + 1
    return np.arange(len(ids)), np.where(lineage["kept"], ids, -1)
