"""Figures and family trees as files."""

import io
import warnings
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from napari_celltrack.io.atomic import whole_or_nothing
from napari_celltrack.measure.forest import Forest
from napari_celltrack.measure.newick import newick
from napari_celltrack.measure.plots.trees import forest_figure
from napari_celltrack.measure.theme import THEMES, Theme
from napari_celltrack.model.messages import CelltrackError

# Without dates, the same figure is the same file.
FORMATS: dict[str, dict[str, Any]] = {
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
    "png": {},
}
NEWICK = (".nwk", ".newick", ".tree")
DPI = 400
# Text stays text, which a journal's editor can restyle.
_EDITABLE: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "celltrack"}


def theme_named(name: str) -> Theme:
    if name not in THEMES:
        raise CelltrackError(f"There is no theme {name}. Choose {' or '.join(THEMES)}.")
    return THEMES[name]


def check_format(kind: str) -> None:
    if kind not in FORMATS:
        raise CelltrackError(f'A figure cannot be saved as "{kind}". Choose svg, pdf or png.')


def rendered(figure: Figure, kind: str) -> bytes:
    check_format(kind)
    buffer = io.BytesIO()
    with rc_context(_EDITABLE), warnings.catch_warnings():
        if kind == "svg":  # whatever shows it has fonts of its own, for a name in any script
            warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(
            buffer, format=kind, dpi=DPI, facecolor=figure.get_facecolor(), metadata=FORMATS[kind]
        )
    # Only matplotlib is sure to have its own font, and others' fallback would have serifs.
    fallback = b"'DejaVu Sans', Arial, Helvetica, sans-serif"
    content = buffer.getvalue()
    return content.replace(b"'DejaVu Sans';", fallback + b";") if kind == "svg" else content


def write_figure(figure: Figure, path: Path, *, overwrite: bool = False) -> None:
    """The extension picks SVG, PDF or PNG."""
    with whole_or_nothing(path, overwrite=overwrite) as draft:
        draft.write_bytes(rendered(figure, path.suffix.lower().removeprefix(".")))


def write_forest(forest: Forest, path: Path, theme: Theme, *, overwrite: bool = False) -> None:
    """The extension picks SVG, PDF, PNG or Newick."""
    if path.suffix.lower() in NEWICK:
        with whole_or_nothing(path, overwrite=overwrite) as draft:
            draft.write_text(newick(forest), encoding="utf-8", newline="\n")
    else:
        write_figure(forest_figure(forest, theme), path, overwrite=overwrite)
