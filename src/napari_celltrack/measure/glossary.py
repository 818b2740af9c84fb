"""The unit and the meaning of every column. Headers, tooltips and columns.csv come from here."""

import re
from collections.abc import Mapping

import pandas as pd

from napari_celltrack.measure.units import Units

_SPEED = "{length}/{per}"

# For each table, a pattern of column names gives a unit and a sentence. "" holds for all tables.
_GLOSSARY: dict[str, dict[str, tuple[str, str]]] = {
    "": {
        "track_id": ("", "The track."),
        "other_track_id": ("", "The other track of the pair."),
        "parent_id": ("", "The mother's track, or 0."),
        "t": ("", "The frame's number."),
        "time": ("{time}", "When the frame was taken."),
        "start": ("", "The first frame."),
        "end": ("", "The last frame."),
        "population": ("", "Which of the tracked channels the cell is from, counted from 0."),
        "region": ("", "The region's name."),
        "side": ("", "Inside or outside of the region."),
        "divisions": ("", "Divisions, each in the first frame that shows a daughter."),
        "deaths": ("", "Deaths, each in the cell's last frame."),
        "crossings": ("", "Steps that end on this side and begin on the other."),
        "mean_speed": (_SPEED, "The length of the steps over the time that they took."),
        "cycle_time": ("{time}", "From birth to division, if both were seen."),
    },
    "cells": {
        "[zyx]": ("{length}", "The position in the image."),
        "area|volume": ("{volume}", "The size of the outline."),
        "perimeter": ("{length}", "The length of the outline, by Crofton's formula."),
        "surface": ("{length}²", "The surface of the outline, by Crofton's formula."),
        "circularity": ("", "4π · area / perimeter²: 1 for a disc."),
        "sphericity": ("", "The surface of a ball of this volume over the cell's: 1 for a ball."),
        "m(aj|in)or_axis": ("{length}", "A full axis of the ellipse with the same moments."),
        "eccentricity": ("", "√(1 − minor² / major²): 0 for a disc, near 1 for a line."),
        "orientation": ("°", "Of the major axis, from +x toward +y: −90 to 90."),
        r"mean_intensity_\d+": ("", "The mean raw value in the outline, in this channel."),
        r"total_intensity_\d+": ("", "The sum of the raw values in the outline, in this channel."),
        "speed": (_SPEED, "Of the step into this point, without the stage's motion."),
        "direction": ("°", "Of that step, from +x toward +y (down): −180 to 180."),
        "velocity_[zyx]": (_SPEED, "Of that step, along one axis."),
        "state": ("", "How the cell looks: normal, mitotic or dying."),
        "motion_mode": ("", "The likeliest: wandering, going straight, changing speed or turning."),
        "confidence": ("", "The probability that the link into this point is right."),
        "interpolated": ("", "Whether the cell was not seen here, and its place is a guess."),
        "in .*": ("", "Whether the cell's centre lies in this region."),
        "contacts": ("", "How many cells it is in contact with."),
        "feature_.*": ("", "A feature of the detector or of the file, in the units it came in."),
    },
    "tracks": {
        "family": ("", "The track of the family's founder."),
        "generation": ("", "Divisions since the founder."),
        "fate": ("", "Divided, died, left, lost, or end of movie."),
        "duration": ("{time}", "From the first frame to the last."),
        "age": ("{time}", "From birth to division or to the last frame, if the birth was seen."),
        "path_length": ("{length}", "The sum of the steps."),
        "displacement": ("{length}", "The distance from the first point to the last."),
        "tortuosity": ("", "Path length over displacement: 1 for a straight line."),
        "confinement_ratio": ("", "Displacement over path length: 1 for a straight line."),
        "turning_angle": ("°", "The mean angle between successive steps: 90 for a random walk."),
        "motility_coefficient": ("{length}²/{per}", "MSD over 4t in 2D, and over 6t in 3D."),
        "confidence": ("", "That of the weakest link, the one from the mother included."),
        "checked": ("", "Whether you have marked the whole track as checked."),
        "contacts": ("", "How many contacts it took part in."),
        "contact_time": ("{time}", "For how long it was in contact with any cell."),
        "speed_in_contact": (_SPEED, "Over the steps that begin and end in contact."),
        "speed_out_of_contact": (_SPEED, "Over the steps that begin and end out of contact."),
    },
    "frames": {
        "count": ("", "Cells, with those that are unseen for the moment."),
        r"count_\d+": ("", "Cells of this population."),
        "entries": ("", "Tracks that begin here without a mother, after the first frame."),
        "exits": ("", "Cells that left the field, each in its last frame."),
        "lost": ("", "Tracks that end here for no known reason."),
        "mitotic_fraction": ("", "The share of the cells seen that look mitotic."),
    },
    "msd": {
        "lag": ("", "Frame intervals between two points of one track."),
        "lag_time": ("{time}", "The mean time between them."),
        "msd": ("{length}²", "The mean squared distance between them."),
        "sd": ("{length}²", "The standard deviation of the squared distances."),
        "pairs": ("", "How many pairs of points there are."),
    },
    "division_times": {
        "age": ("{time}", "Time since birth."),
        "at_risk": ("", "Cells that were followed from birth to at least this age."),
        "divided": ("", "Those that divided at this age."),
        "censored": ("", "Those whose track ended otherwise at this age."),
        "undivided": ("", "The Kaplan-Meier estimate of the share that has not divided."),
        "low|high": ("", "A bound of its 95% band."),
    },
    "relatives": {
        "relation": ("", "Sisters, or mother (the first track) and daughter."),
        "other_cycle_time": ("{time}", "The other track's cycle time."),
    },
    "census": {
        "cells|divisions": ("", "How many the tracker expected, over all its hypotheses."),
        "clutter": ("", "The false detections that it expected."),
        "detection": ("", "Its estimate of the probability that a cell is detected."),
        ".*_(low|high)": ("", "A bound of its 90% band. That of detection holds 90% of the cells."),
    },
    "regions": {
        "mean_count": ("", "Cells on this side, averaged over the frames."),
        "division_rate": ("1/{per}", "Divisions over the time that cells spent on this side."),
    },
    "region_frames": {"count": ("", "Cells whose centre lies on this side.")},
    "crossings": {"crossing": ("", "In or out. The frame is the first on the new side.")},
    "contacts": {
        "start_time": ("{time}", "When the first frame was taken."),
        "duration": ("{time}", "From the first frame to the one after the last."),
        "complete": ("", "Whether both tracks go on before and after it."),
        "other_mean_speed": (_SPEED, "The other track's speed during the contact."),
    },
    "summary": {"measure|value|unit": ("", "A figure for the whole movie.")},
}

TABLES = [name for name in _GLOSSARY if name]


def explain(table: str, column: str, units: Units) -> tuple[str, str]:
    """A column's unit and meaning."""
    for pattern, (unit, meaning) in (*_GLOSSARY[table].items(), *_GLOSSARY[""].items()):
        if re.fullmatch(pattern, column, re.DOTALL):
            return units.spell(unit), meaning
    raise KeyError(f"{table}.{column} is not in the glossary")


def heading(table: str, column: str, units: Units) -> str:
    """A column's name for people, with its unit."""
    unit, _ = explain(table, column, units)
    return column.replace("_", " ") + (f" ({unit})" if unit else "")


def columns_table(tables: Mapping[str, pd.DataFrame], units: Units) -> pd.DataFrame:
    rows = [(name, c, *explain(name, c, units)) for name, table in tables.items() for c in table]
    return pd.DataFrame(rows, columns=["table", "column", "unit", "meaning"])
