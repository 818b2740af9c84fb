"""Which tracker follows the cells of a source."""

from napari_celltrack.model.messages import notify
from napari_celltrack.pipeline.source import Source
from napari_celltrack.settings import Settings
from napari_celltrack.track.tracker import Tracker


def make_tracker(source: Source, settings: Settings) -> Tracker | None:
    """None leaves the cells to the linker alone."""
    name = _suited(source, settings) if settings.tracker == "auto" else settings.tracker
    if name == "none":
        return None
    return _level_set(source, settings)


def _suited(source: Source, settings: Settings) -> str:
    if _can_move_outlines(source) and settings.detect.cells == "phase":
        return "level-set"
    return "none" if settings.use_linker else "level-set"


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
