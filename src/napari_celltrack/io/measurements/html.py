"""The report: one page that needs no other file, no script and no network."""

import platform
from base64 import b64encode
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from html import escape
from importlib.metadata import version
from typing import Any

import pandas as pd

from napari_celltrack.correct.history import corrections_table
from napari_celltrack.io.measurements.figures import rendered
from napari_celltrack.measure.forest import Arrangement, Forest
from napari_celltrack.measure.glossary import columns_table, heading
from napari_celltrack.measure.measurements import Measurements
from napari_celltrack.measure.plots.gallery import PLOTS
from napari_celltrack.measure.plots.trees import forest_figure
from napari_celltrack.measure.summary import in_words, summary_lines
from napari_celltrack.measure.theme import Theme

LARGEST_FAMILIES = 4  # are also drawn alone, with every label
MOST_CONTACTS = 200  # rows; the CSV has them all
_PACKAGES = ("napari-celltrack", "numpy", "scipy", "pandas", "scikit-image", "matplotlib")

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 1080px; margin: 2em auto; padding: 0 1em;
       color: var(--ink); background: var(--paper) }
h2 { margin-top: 1.8em; border-bottom: 1px solid var(--grid) }
p, dt, summary { color: var(--faint) }
dl { display: grid; grid-template-columns: repeat(auto-fill, minmax(200px, 1fr)); gap: .8em }
dd { margin: 0; font-size: 1.35em }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(310px, 1fr)); gap: 1.4em }
figure { margin: 0 0 1em; break-inside: avoid }
figcaption { font-weight: 600 }
img { width: 100% }
table { border-collapse: collapse; font-size: .9em; display: block; overflow-x: auto }
th, td { text-align: left; padding: .15em 1.2em .15em 0; border-bottom: 1px solid var(--grid) }
summary { cursor: pointer; margin: .5em 0 }
"""


def report_page(
    measured: Measurements, forest: Forest, drawn: Mapping[str, bytes], title: str, theme: Theme
) -> str:
    """`drawn` holds the SVG of each plot, and of the "lineage"."""
    lineage = forest.colouring.lineage
    with lineage.lock:
        corrections, records = corrections_table(lineage), dict(lineage.records)
    plots = [_figure(PLOTS[name].title, svg) for name, svg in drawn.items() if name in PLOTS]
    colours = "; ".join(f"--{name}: {colour}" for name, colour in asdict(theme).items())
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>:root {{ {colours} }}{_STYLE}</style></head>",
        f"<body><h1>{escape(title)}</h1><p>{escape(_scope(measured))}</p>",
        _summary(measured),
        f'<h2>Plots</h2><div class="plots">{"".join(plots)}</div>',
        "<h2>Lineage trees</h2>",
        _figure(f"{len(forest.families):,} families, the largest first", drawn["lineage"]),
        *_families(measured, forest, theme),
        *_regions_and_contacts(measured),
        "<h2>Corrections</h2>",
        _table(corrections) if len(corrections) else "<p>None were made.</p>",
        "<h2>Settings and versions</h2>",
        _table(pd.DataFrame(_provenance(measured, records), columns=["name", "value"])),
        "<details><summary>What each column of the tables means</summary>",
        _table(columns_table(measured.tables, measured.units)),
        "</details></body></html>",
    ]
    return "\n".join(parts)


def _scope(measured: Measurements) -> str:
    units, settings, paths = measured.units, measured.settings, measured.paths
    which = "" if settings.tracks == "all" else f" (the {settings.tracks} ones)"
    sentences = [
        f"{measured.wanted.sum():,} of {len(paths.lives):,} tracks{which} were measured, "
        f"over {len(paths.frames):,} frames.",
        "The pixel size is unknown, so lengths are in pixels." if units.length == "px" else "",
        "The frame interval is unknown, so times are in frames." if units.time == "frames" else "",
        "The stage's motion is left out of speeds." if paths.drift.offsets.any() else "",
    ]
    return " ".join(filter(None, sentences))


def _summary(measured: Measurements) -> str:
    figures = summary_lines(measured["summary"]).items()
    shown = (f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in figures if value)
    return f"<dl>{''.join(shown)}</dl>"


def _figure(caption: str, svg: bytes) -> str:
    # As an image, each drawing keeps its ids and styles to itself.
    source, caption = f"data:image/svg+xml;base64,{b64encode(svg).decode()}", escape(caption)
    return (
        f'<figure><figcaption>{caption}</figcaption><img alt="{caption}" src="{source}"></figure>'
    )


def _families(measured: Measurements, forest: Forest, theme: Theme) -> Iterator[str]:
    if len(forest.families) < 2:
        return
    sizes, wanted = forest.families["size"], measured["tracks"]["track_id"].to_numpy()
    for founder, size in sizes[sizes > 1].head(LARGEST_FAMILIES).items():
        alone = Forest(forest.colouring, Arrangement(family=founder), wanted)
        svg = rendered(forest_figure(alone, theme), "svg")
        yield _figure(f"Family {founder}: {size:,} tracks", svg)


def _regions_and_contacts(measured: Measurements) -> Iterator[str]:
    for name in ("regions", "contacts"):
        if name in measured.tables:
            table = measured[name]
            yield f"<h2>{name.capitalize()}</h2>"
            if len(table) > MOST_CONTACTS:
                yield f"<p>The {MOST_CONTACTS} longest of {len(table):,}.</p>"
                table = table.nlargest(MOST_CONTACTS, "duration")
            yield _table(table.rename(columns={c: heading(name, c, measured.units) for c in table}))


def _provenance(measured: Measurements, records: Mapping[str, Any]) -> list[tuple[str, str]]:
    units = measured.units
    uneven = " (uneven)" if units.stamps is not None else ""
    facts = {
        "movie": records.get("movie", {}).get("path", "").replace("\\", "/").rpartition("/")[2],
        "pixel": " × ".join(f"{side:.6g}" for side in units.voxel) + f" {units.length}",
        "frame interval": f"{units.interval:.6g} {units.time}{uneven}",
        "measure": measured.settings.model_dump(),
        "track": records.get("settings", {}),
        "version": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
    }
    [flat] = pd.json_normalize(facts).to_dict("records")
    return [(name, "not set" if v is None else str(v)) for name, v in flat.items() if v != ""]


def _table(table: pd.DataFrame) -> str:
    return table.to_html(index=False, border=0, escape=True, na_rep="", float_format=in_words)
