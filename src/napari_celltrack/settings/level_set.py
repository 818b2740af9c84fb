"""Settings of the level set stage."""

from napari_celltrack.settings.section import Section


class LevelSetSettings(Section):
    """Carry each outline into the next frame."""
