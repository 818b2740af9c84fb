"""Settings of the motion stage."""

from typing import Literal

from napari_celltrack.settings.section import Section, setting


class MotionSettings(Section):
    """Predict where each cell will be."""

    filter: Literal["imm", "kalman", "autoregressive"] = setting(
        "imm",
        "Motion filter",
        "How a cell's next position is foreseen: from a mix of wandering, going straight, "
        "changing speed and turning (imm), from its velocity alone (kalman), or from a rule "
        "that is learnt from its own last steps (autoregressive).",
        advanced=False,
        names={
            "imm": "several gaits (IMM)",
            "kalman": "steady speed (Kalman)",
            "autoregressive": "learnt for each cell",
        },
    )
