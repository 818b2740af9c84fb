"""Settings of the motion stage."""

from napari_celltrack.settings.section import Section


class MotionSettings(Section):
    """Predict where each cell will be."""
