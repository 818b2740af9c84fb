"""Plots of regions and of contacts."""

import numpy as np

from napari_celltrack.measure.measurements import Measurements
from napari_celltrack.measure.plots.growth import over_time, time_axes, with_trend
from napari_celltrack.measure.plots.page import (
    MOST_VECTOR_POINTS,
    SERIES,
    THIN,
    Page,
    from_zero,
    whole_numbers,
)
from napari_celltrack.model.colours import track_colours

MOST_NAMED = 30  # rows of a timeline that have room for a track id


def regions(page: Page, m: Measurements) -> None:
    """As Li 2006, Fig. 5. Several regions are compared by their insides."""
    table, speed = m["region_frames"], m.units.spell("Speed ({length}/{per})")
    if table["region"].nunique() > 1:
        table = table[table["side"] == "inside"]
    labels = ("Cells", "Divisions so far", speed)
    count, divisions, speeds = (time_axes(page, m, y, (i + 1, 3)) for i, y in enumerate(labels))
    for i, ((name, side), frames) in enumerate(table.groupby(["region", "side"], sort=False)):
        style = {"color": SERIES[i % len(SERIES)], "linestyle": "--" if side == "outside" else "-"}
        over_time(page, count, m, frames, frames["count"], label=f"{side} {name}", **style)
        over_time(page, divisions, m, frames, frames["divisions"].cumsum(), **style)
        with_trend(page, speeds, m, frames, frames["mean_speed"], **style)
    from_zero(count)
    page.legend(count)
    entered = int((m["crossings"]["crossing"] == "in").sum())
    page.note(count, f"{entered:,} crossings in, {len(m['crossings']) - entered:,} out")


def contact_timeline(page: Page, m: Measurements) -> None:
    contacts, units = m["contacts"], m.units
    if contacts.empty:
        return page.say("No cells were in contact.")
    axes = time_axes(page, m, "Track")
    tracks, row = np.unique(contacts["track_id"], return_inverse=True)
    start, length = contacts[["start_time", "duration"]].to_numpy().T / units.per_clock
    # A track's partners take turns on three lanes, so that contacts at one time all show.
    y = row + (contacts.groupby("track_id").cumcount().to_numpy() + 1) % 3 * 0.25 - 0.25
    axes.hlines(
        y,
        start,
        start + length,
        list(track_colours(contacts["other_track_id"])),
        linewidths=np.clip(40 / len(tracks), THIN, 3),
        rasterized=len(contacts) > MOST_VECTOR_POINTS,
    )
    page.clickable(axes, np.column_stack([start + length / 2, y]), contacts.index)
    named = np.arange(len(tracks))[:: len(tracks) // MOST_NAMED * 2 + 1]
    axes.set_yticks(named, map(str, tracks[named]))
    axes.set_ylim(len(tracks) - 0.4, -0.6)
    return page.note(axes, f"{len(contacts):,} contacts, coloured by partner")


def contact_durations(page: Page, m: Measurements) -> None:
    contacts = m["contacts"]
    if contacts.empty:
        return page.say("No cells were in contact.")
    axes = page.axes(f"Duration ({m.units.time})", "Contacts at least this long")
    ranked = contacts.sort_values("duration")
    longer = np.arange(len(ranked), 0, -1)
    axes.step(ranked["duration"], longer, color=page.theme.faint, linewidth=THIN, zorder=0)
    for whole, colour, marker in ((True, SERIES[0], "o"), (False, SERIES[1], ">")):
        these, label = (ranked["complete"] == whole).to_numpy(), "whole" if whole else "cut short"
        style = {"color": colour, "marker": marker, "label": label}
        page.dots(axes, ranked["duration"][these], longer[these], ranked.index[these], **style)
    axes.set_xlim(0, None)
    whole_numbers(axes)
    from_zero(axes)
    page.legend(axes)
    return page.note(axes, f"Mean {m.figure('mean contact duration'):.3g} {m.units.time}")


def contact_speed(page: Page, m: Measurements) -> None:
    both = m["tracks"][["speed_out_of_contact", "speed_in_contact"]].dropna()
    if both.empty:
        return page.say("No cell moved both in and out of contact.")
    unit = m.units.spell("{length}/{per}")
    axes = page.axes(f"Speed out of contact ({unit})", f"Speed in contact ({unit})")
    free, touching = both.to_numpy().T
    page.dots(axes, free, touching, both.index)
    page.diagonal(axes, both.to_numpy().max())
    return page.note(axes, f"{(touching < free).sum():,} of {len(both):,} are slower in contact")
