"""Everything that was measured, as one folder."""

from pathlib import Path

from napari_celltrack.io.atomic import check_output, contents, whole_or_nothing
from napari_celltrack.io.measurements.figures import FORMATS, check_format, rendered, write_forest
from napari_celltrack.io.measurements.html import report_page
from napari_celltrack.io.tables.write import write_csv
from napari_celltrack.measure.colouring import Colouring
from napari_celltrack.measure.forest import Forest
from napari_celltrack.measure.glossary import TABLES, columns_table
from napari_celltrack.measure.measurements import Measurements
from napari_celltrack.measure.plots.gallery import PLOTS, plot_figure, plots_of
from napari_celltrack.measure.plots.trees import forest_figure
from napari_celltrack.measure.theme import THEMES, Theme
from napari_celltrack.model.messages import Progress, no_progress

_TEXTS = {"report.html", "lineage.nwk", *(f"{name}.csv" for name in [*TABLES, "columns"])}
_FIGURES = {f"{name}.{kind}" for name in [*PLOTS, "lineage"] for kind in FORMATS}


def check_folder(folder: Path, *, overwrite: bool = False) -> None:
    check_output(folder, overwrite=overwrite, folder=_holds_only_ours)


def write_measurements(
    measured: Measurements,
    colouring: Colouring,
    folder: Path,
    *,
    title: str,
    figures: str = "svg",
    theme: Theme = THEMES["light"],
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> None:
    """Write the tables, a file for each plot, the trees and the report: all, or nothing."""
    check_format(figures)
    with whole_or_nothing(folder, overwrite=overwrite, folder=_holds_only_ours) as draft:
        units, drawn = measured.units, {}
        for name, table in measured.tables.items():
            if name != "summary":
                table = table.assign(length_unit=units.length, time_unit=units.time)
            write_csv(table, draft / f"{name}.csv", progress=progress)
        write_csv(columns_table(measured.tables, units), draft / "columns.csv")

        forest = Forest(colouring, wanted=measured["tracks"]["track_id"].to_numpy())
        write_forest(forest, draft / "lineage.nwk", theme)
        (draft / "figures").mkdir()
        names = [*plots_of(measured), "lineage"]
        for done, name in enumerate(names):
            progress("Drawing figures", done, len(names))
            is_plot = name in PLOTS
            figure = plot_figure(measured, name, theme) if is_plot else forest_figure(forest, theme)
            drawn[name] = rendered(figure, "svg")
            content = drawn[name] if figures == "svg" else rendered(figure, figures)
            (draft / "figures" / f"{name}.{figures}").write_bytes(content)
        progress("Writing the report", 0, 0)
        page = report_page(measured, forest, drawn, title, theme)
        (draft / "report.html").write_text(page, encoding="utf-8")


def _holds_only_ours(folder: Path) -> bool:
    """A file that the user has put there must never go with the old results."""
    return all(
        {file.name for file in contents(path)} <= _FIGURES
        if path.name == "figures" and path.is_dir()
        else path.name in _TEXTS and path.is_file()
        for path in contents(folder)
    )
