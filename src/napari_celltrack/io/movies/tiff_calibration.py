"""Pixel size and frame interval, from the three places where a TIFF may have them."""

from typing import Any
from xml.etree import ElementTree

import numpy as np

from napari_celltrack.io.movies.stack import Steps, median_step
from napari_celltrack.io.units import microns, seconds
from napari_celltrack.model.arrays import Array

# A resolution that makes a pixel larger than this (about 600 dpi) is a screen's or a printer's.
_LARGEST_PIXEL = 40.0  # µm
_MICRONS_PER_RESOLUTION_UNIT = {2: 25_400.0, 3: 10_000.0, 4: 1_000.0, 5: 1.0}


def plain_steps(tiff: Any) -> Steps:
    """From ImageJ's description, or else from the resolution tags."""
    page, imagej = tiff.pages.first, tiff.imagej_metadata or {}
    x, y = (1 / dots if dots else 0 for dots in page.resolution)
    interval = seconds(imagej.get("finterval"), imagej.get("tunit", "s"))
    if unit := imagej.get("unit"):
        z = microns(imagej.get("spacing", 1), imagej.get("zunit", unit))
        return Steps(microns(x, unit), microns(y, imagej.get("yunit", unit)), z, interval)
    factor = _MICRONS_PER_RESOLUTION_UNIT.get(int(page.resolutionunit), 0)
    if 0 < x * factor <= _LARGEST_PIXEL:
        return Steps(x * factor, y * factor, None, interval)
    return Steps(t=interval)


def ome_calibration(tiff: Any, series: int) -> tuple[Steps, Array]:
    """The steps, and the time of each frame that has one, in seconds."""
    pixels = ElementTree.fromstring(tiff.ome_metadata).findall("{*}Image/{*}Pixels")[series]
    x, y, z = (
        microns(pixels.get(f"PhysicalSize{axis}"), pixels.get(f"PhysicalSize{axis}Unit", "µm"))
        for axis in "XYZ"
    )
    times = np.sort(
        [
            float(plane.attrib["DeltaT"]) * (seconds(1, plane.get("DeltaTUnit", "s")) or np.nan)
            for plane in pixels.iterfind("{*}Plane[@DeltaT]")
            if plane.get("TheZ", "0") == plane.get("TheC", "0") == "0"
        ]
    )
    interval = seconds(pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit", "s"))
    return Steps(x, y, z, interval or median_step(times)), times
