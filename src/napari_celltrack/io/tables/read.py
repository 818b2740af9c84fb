"""Reads a table of detections or tracks, whichever tool or person made it."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from napari_celltrack.io.chains import number_ids, repeated
from napari_celltrack.io.faults import listed
from napari_celltrack.io.report import Report
from napari_celltrack.io.spots import Spots
from napari_celltrack.io.tables import trackmate
from napari_celltrack.io.tables.extras import add_extras
from napari_celltrack.io.tables.headers import Roles, find_roles, key, lacking, unit_of
from napari_celltrack.io.tables.links import ids_in, spot_links, track_links
from napari_celltrack.io.tables.numbers import tidy
from napari_celltrack.io.tables.sheet import Sheet, read_sheet
from napari_celltrack.io.times import Timing, are_times, frames_of_times, timing_of
from napari_celltrack.io.units import microns, seconds
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.movie import Calibration

_TOTALS = {"total", "totals", "sum", "mean", "average", "median", "sd", "min", "max", "count"}


def read_table(path: Path, columns: Mapping[str, str] | None = None) -> Spots:
    """The spots of a table, in its own units. `columns` maps roles to the table's names."""
    told, path = columns or {}, trackmate.spots_file(path)
    sheet = read_sheet(path, lambda header: lacking(find_roles(header, told), told))
    return _read(sheet, find_roles(sheet.header, told), path)


def spots_of_table(table: pd.DataFrame, columns: Mapping[str, str] | None = None) -> Spots:
    """As `read_table`, for one in memory. Its "lines" are counted from 0."""
    told, header = columns or {}, [str(name).strip() for name in table.columns]
    roles = find_roles(header, told)
    if missing := lacking(roles, told):
        raise CelltrackError(
            f"The table has no column for {listed(missing)}: it has {listed(header) or 'none'}. "
            "Rename the columns, or say which is which."
        )
    rows = table.set_axis(range(len(header)), axis=1).reset_index(drop=True)
    return _read(Sheet("The table", header, [""] * len(header), rows, ","), roles, None)


def _read(sheet: Sheet, roles: Roles, path: Path | None) -> Spots:
    report = Report(sheet.name)
    _refuse_twins(sheet, roles)
    sheet = _placed_rows(_without_totals(sheet, report), roles, report)
    timing = _timing(sheet, roles, report)
    roles = _settle_ids(sheet, roles, timing.frame)

    if trackmate.is_spots_table(sheet):
        spots = _spots(sheet, roles, timing, report)
        spots.links = trackmate.links(path, sheet, roles, spots)
    elif "track_id" in roles:
        track, new_ids = number_ids(ids_in(sheet, roles["track_id"]), report)
        again = repeated(track, timing.frame)
        report.add("left out lines that repeat a track's frame", sheet.rows.index[again].tolist())
        sheet = sheet.only(~again)
        spots = _spots(sheet, roles, timing._replace(frame=timing.frame[~again]), report)
        spots.track = track[~again]
        spots.links = track_links(sheet, roles, spots.track, spots, new_ids)
    else:
        spots = _spots(sheet, roles, timing, report)
        if {"id", "parent_id"} <= set(roles):
            spots.links = spot_links(sheet, roles, report)
    if "frame" in roles and "t" in roles and not timing.interval:
        times = sheet.numbers(roles["t"])[0]
        if (times != spots.frame).any():  # times without a unit are kept as a feature
            del roles["t"]
    add_extras(sheet, roles, spots, _width(sheet))
    return spots


def _width(sheet: Sheet) -> int:
    """Imaris ends its header with an empty name, and people do their sums beyond it."""
    return sheet.header.index("") if _is_imaris(sheet) and "" in sheet.header else len(sheet.header)


def _refuse_twins(sheet: Sheet, roles: Roles) -> None:
    """Two columns of one name leave it open which is meant."""
    for column in roles.values():
        name = sheet.header[column]
        twins = [i for i, other in enumerate(sheet.header) if other == name]
        if any(not sheet.rows[i].equals(sheet.rows[column]) for i in twins):
            raise CelltrackError(f'{sheet.name} has two columns "{name}". Rename one of them.')


def _without_totals(sheet: Sheet, report: Report) -> Sheet:
    """A spreadsheet's last lines may sum its columns, and would pass for cells."""
    last = sheet.rows.iloc[-len(_TOTALS) :, :2].astype(str)
    lines = [line for line, *cells in last.itertuples() if _TOTALS & {key(str(c)) for c in cells}]
    report.add("left out lines of totals", lines)
    return sheet.only(~sheet.rows.index.isin(lines))


def _placed_rows(sheet: Sheet, roles: Roles, report: Report) -> Sheet:
    """Without the rows that lack a time or position, such as notes and totals."""
    needed = [roles.get("frame", roles.get("t", -1)), roles["y"], roles["x"]]
    if "z" in roles and len(tidy(sheet.rows[roles["z"]].head(1000))):
        needed.append(roles["z"])
    usable = np.stack([np.isfinite(sheet.numbers(column)[0]) for column in needed], axis=1)
    lines = sheet.rows.index[~usable.all(axis=1)]
    filled = pd.Index([]).append([tidy(cells).index for _, cells in sheet.rows.loc[lines].items()])
    lines = lines[lines.isin(filled)]
    if len(lines) > usable.all(axis=1).sum():
        column = needed[usable[sheet.rows.index.get_loc(lines[0])].argmin()]
        raise CelltrackError(
            f"Line {lines[0]} of {sheet.name} has {str(sheet.rows.at[lines[0], column])[:30]!r} "
            f'for "{sheet.header[column]}", and most other lines lack a number too. '
            "Give every line its time and position as plain numbers."
        )
    report.add("left out lines without a number for time or position", lines.tolist())
    return sheet.only(np.asarray(usable.all(axis=1)))


def _unit(sheet: Sheet, column: int) -> str:
    return sheet.units[column] or unit_of(sheet.header[column])


def _is_imaris(sheet: Sheet) -> bool:
    return {"positionx", "unit", "time"} <= set(map(key, sheet.header))


def _is_ours(sheet: Sheet) -> bool:
    return {"trackid", "parentid", "confidence", "interpolated"} <= set(map(key, sheet.header))


def _timing(sheet: Sheet, roles: Roles, report: Report) -> Timing:
    column = roles.get("frame", roles.get("t", -1))
    values, name, unit = sheet.numbers(column)[0], key(sheet.header[column]), _unit(sheet, column)
    if "frame" not in roles and not _is_ours(sheet) and not unit.lower().startswith("frame"):
        is_index = name == "slice" or _is_imaris(sheet)
        if seconds(1, unit) or (not is_index and are_times(values)):
            return frames_of_times(values, unit, report)
    if (name == "slicen" or _is_imaris(sheet)) and values.min(initial=1) >= 1:
        report.say("this format counts frames from 1, so each was lowered by 1")
        values = values - 1
    if {"frame", "t"} <= set(roles):
        return timing_of(values, sheet.numbers(roles["t"])[0], _unit(sheet, roles["t"]))
    return Timing(values)


def _settle_ids(sheet: Sheet, roles: Roles, frame: Array) -> Roles:
    """In btrack's tables "ID" names the track, which shows by its coming back in later frames."""
    if "id" not in roles or "track_id" in roles or trackmate.is_spots_table(sheet):
        return roles
    codes = pd.factorize(sheet.rows[roles["id"]])[0] + 1
    recurs = codes.max(initial=0) < np.count_nonzero(codes)
    if recurs and repeated(codes, frame).mean() < 0.5:
        return {"track_id" if role == "id" else role: column for role, column in roles.items()}
    return roles


def _spots(sheet: Sheet, roles: Roles, timing: Timing, report: Report) -> Spots:
    axes = [sheet.numbers(roles[axis])[0] for axis in "zyx" if axis in roles]
    if len(axes) == 3 and not _is_ours(sheet):
        z = np.nan_to_num(axes[0])  # many tools give flat data a z
        if not z.any() or (_is_imaris(sheet) and np.ptp(z) == 0):
            del axes[0]
    unit = _unit(sheet, roles["x"])
    if _is_imaris(sheet) and len(sheet.rows):
        unit = sheet.rows[[key(name) for name in sheet.header].index("unit")].iloc[0]
    names = np.char.add("line ", sheet.rows.index.to_numpy().astype("U9"))
    spots = Spots(report, names, timing.frame, np.stack(axes, axis=1))
    spots.calibration = Calibration(microns(1, unit), timing.interval)
    spots.frame_times = timing.uneven
    return spots
