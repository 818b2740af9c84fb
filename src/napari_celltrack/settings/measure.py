"""What is measured. These are no part of a run's settings: they change no track."""

import re
from typing import Any, Literal

from pydantic import field_validator

from napari_celltrack.settings.section import Section, setting

Tracks = Literal["all", "confident", "checked"]
Contacts = Literal["auto", "none", "between", "within"]

_SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": 3600}


class MeasureSettings(Section):
    """Which tracks are measured, and what counts as a contact."""

    tracks: Tracks = setting(
        "all",
        "Tracks",
        "Measure every track, only those whose weakest link is confident, or only those that "
        "you have checked.",
        advanced=False,
        names={"confident": "only confident", "checked": "only checked"},
    )
    least_confidence: float = setting(
        0.9, "Least confidence", "Every link of a confident track is this sure.", ge=0, le=1
    )
    population: int | None = setting(
        None, "Population", "Measure this population alone, counted from 0.", ge=0, le=255
    )
    contacts: Contacts = setting(
        "auto",
        "Contacts",
        "List who touched whom: between two populations, or within one. By default they are listed "
        "if there are two populations with outlines.",
        advanced=False,
        names={
            "auto": "if two populations",
            "between": "between populations",
            "within": "within a population",
        },
    )
    contact_distance: float = setting(
        0.0,
        "Contact distance",
        "Cells this close are in contact: edge to edge if they have outlines, and else centre to "
        "centre. In µm if the pixel size is known, and else in pixels.",
        unit="µm or px",
        ge=0,
    )


class CalibrationSettings(Section):
    """Real sizes, as the user enters them."""

    pixel_size: float | None = setting(
        None, "Pixel size", "The width of a pixel. For a table in µm it is 1.", unit="µm", gt=0
    )
    frame_interval: float | None = setting(
        None,
        "Frame interval",
        "The time from one frame to the next: in seconds, or as 15 min or 2 h.",
        unit="s",
        gt=0,
    )
    voxel_depth: float | None = setting(
        None, "Voxel depth", "The distance between slices.", unit="pixel widths", gt=0
    )

    @field_validator("frame_interval", mode="before")
    @classmethod
    def _in_seconds(cls, given: Any) -> Any:
        """People think of their intervals in minutes."""
        found = isinstance(given, str) and re.fullmatch(r"(\d*\.?\d+) *(ms|s|min|h)", given.strip())
        return float(found[1]) * _SECONDS[found[2]] if found else given
