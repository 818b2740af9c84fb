"""Settings of the link stage."""

from napari_celltrack.settings.section import Section, setting


class LinkSettings(Section):
    """Join tracks into lineages."""

    divisions: bool = setting(
        True,
        "Allow divisions",
        "Whether cells may divide. Left on, the movie itself shows whether they do.",
        advanced=False,
    )
    longest_gap: int = setting(
        12,
        "Longest gap",
        "For how long a cell may go unseen and still keep its track.",
        unit="frames",
        advanced=False,
        ge=0,
        le=100,
    )
    shortest_track: int = setting(
        3,
        "Shortest track",
        "Anything that comes from nowhere and is gone sooner than this is not a cell.",
        unit="frames",
        ge=1,
        le=1000,
    )
    longest_step: float | None = setting(
        None,
        "Longest step",
        "The farthest that a cell moves from one frame to the next.",
        unit="px",
        gt=0,
    )
    least_age: int | None = setting(
        None,
        "Least age at division",
        "A cell hardly ever divides sooner than this after its birth.",
        unit="frames",
        ge=0,
        le=100_000,
    )
    remove_drift: bool = setting(
        True,
        "Remove stage drift",
        "Take a movement that all cells share for the stage's. Turn it off if they move together.",
    )
    mend_outlines: bool = setting(
        True,
        "Mend outlines",
        "Part two cells that were detected as one, and join one that was detected as two. "
        "Masks that you brought are never changed.",
    )
