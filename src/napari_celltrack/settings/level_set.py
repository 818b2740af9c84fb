"""Settings of the level set stage."""

from napari_celltrack.settings.section import Section, setting


class LevelSetSettings(Section):
    """Carry each outline into the next frame."""

    enabled: bool = setting(
        True,
        "Carry outlines",
        "Keep touching cells apart by moving their outlines from frame to frame. "
        "Without it, cells are followed by their positions and stay as they were found.",
        advanced=False,
    )
    edge_weight: float = setting(
        0.1,
        "Pull of edges",
        "How strongly an outline is drawn to the edges in the image.",
        unit="× pull of a found cell",
        ge=0,
        le=1,
    )
    motion_weight: float = setting(
        0.2,
        "Pull of the prediction",
        "How strongly an outline keeps to the place and shape that its cell's past foretells.",
        unit="× pull of a found cell",
        ge=0,
        le=0.5,
    )
    patience: int = setting(
        4,
        "Wait for a lost cell",
        "How long a cell may go unseen before its track ends. The linker may still join it up.",
        unit="frames",
        ge=0,
        le=100,
    )
    mitosis_duration: int = setting(
        10,
        "Length of mitosis",
        "The longest time from a cell's rounding up to her division.",
        unit="frames",
        ge=1,
        le=1000,
    )
