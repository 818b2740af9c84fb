"""Every setting, each declared once."""

from typing import Literal

from napari_celltrack.settings.detect import DetectSettings
from napari_celltrack.settings.gated import GatedSettings
from napari_celltrack.settings.glmb import GlmbSettings
from napari_celltrack.settings.level_set import LevelSetSettings
from napari_celltrack.settings.link import LinkSettings
from napari_celltrack.settings.map import MapSettings
from napari_celltrack.settings.motion import MotionSettings
from napari_celltrack.settings.section import Section, setting

TrackerName = Literal["auto", "level-set", "gated", "map", "glmb", "none"]


class Settings(Section):
    """All that can be set for a run. The defaults estimate everything from the movie."""

    tracker: TrackerName = setting(
        "auto",
        "Tracker",
        "What follows the cells from frame to frame, ahead of the linker.",
        names={
            "auto": "whichever suits",
            "level-set": "flat cells (level set)",
            "gated": "quick cells (gated)",
            "map": "small round cells (MAP)",
            "glmb": "much clutter (GLMB)",
            "none": "the linker alone",
        },
    )
    use_linker: bool = setting(
        True,
        "Use the linker",
        "Weigh all the evidence of the whole movie. Without it you get the tracker's own result.",
    )
    detect: DetectSettings = DetectSettings()
    level_set: LevelSetSettings = LevelSetSettings()
    motion: MotionSettings = MotionSettings()
    gated: GatedSettings = GatedSettings()
    map: MapSettings = MapSettings()
    glmb: GlmbSettings = GlmbSettings()
    link: LinkSettings = LinkSettings()
