"""Which tracker follows the cells of a source. Each is imported only when it is chosen."""

from collections.abc import Callable

from napari_celltrack.model.messages import notify
from napari_celltrack.pipeline.source import Source
from napari_celltrack.settings import Settings
from napari_celltrack.track.tracker import Tracker

FIRST_FRAMES = 5  # from which the GLMB filter judges steps and clutter


def make_tracker(source: Source, settings: Settings) -> Tracker | None:
    """None leaves the cells to the linker alone."""
    name = _suited(source, settings) if settings.tracker == "auto" else settings.tracker
    return None if name == "none" else _MAKERS[name](source, settings)


def _suited(source: Source, settings: Settings) -> str:
    """As ``benchmarks/tracker_choice.py`` shows: the linker gains only from carried outlines."""
    if _can_move_outlines(source) and settings.detect.cells == "phase":
        return "level-set"
    if settings.use_linker:
        return "none"
    return "glmb" if source.kind == "points" else "level-set"


def _can_move_outlines(source: Source) -> bool:
    return source.kind == "detector" and source.given.movie is not None and source.scene.ndim == 2


def _level_set(source: Source, settings: Settings) -> Tracker:
    from napari_celltrack.track.compiler import CompilerTracker
    from napari_celltrack.track.level_set import LevelSetTracker

    scene, radius = source.scene, settings.detect.radius
    if settings.level_set.enabled and _can_move_outlines(source):
        assert scene.frame_shape is not None and radius is not None
        return LevelSetTracker(scene.frame_shape, radius, settings.level_set, settings.motion)
    if settings.level_set.enabled and settings.tracker == "level-set":
        notify(
            "The level set works on cells that Celltrack finds in a 2D movie. "
            "These cells are followed by their positions, and stay as they are."
        )
    return CompilerTracker(scene, radius, settings.level_set, settings.motion)


def _gated(source: Source, settings: Settings) -> Tracker:
    from napari_celltrack.track.gated import GatedTracker

    return GatedTracker(source.scene, settings.gated, settings.motion)


def _map(source: Source, settings: Settings) -> Tracker:
    from napari_celltrack.track.map import MapTracker

    reject = source.kind != "masks"
    return MapTracker(source.scene, settings.detect.radius, settings.map, reject=reject)


def _glmb(source: Source, settings: Settings) -> Tracker:
    from napari_celltrack.track.glmb.exact import check_size
    from napari_celltrack.track.glmb.tracker import GlmbTracker

    frames = source.scene.frames
    if settings.glmb.variant == "exact" and frames:  # a culture is at its largest at the end
        check_size(len(source.cells(frames[-1], source.image(frames[-1]))))
    first = [source.cells(t, source.image(t)) for t in frames[:FIRST_FRAMES]]
    return GlmbTracker(source.scene, settings.glmb, first, reject=source.kind != "masks")


_MAKERS: dict[str, Callable[[Source, Settings], Tracker]] = {
    "level-set": _level_set,
    "gated": _gated,
    "map": _map,
    "glmb": _glmb,
}
