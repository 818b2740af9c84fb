import numpy as np
import pytest
from matplotlib.figure import Figure

from napari_celltrack.measure.colouring import Colouring
from napari_celltrack.measure.forest import Forest
from napari_celltrack.measure.measurements import measure
from napari_celltrack.measure.pictures import thumbnails
from napari_celltrack.measure.plots.frames import FramePainter
from napari_celltrack.measure.plots.gallery import PLOTS, plots_of
from napari_celltrack.measure.plots.page import Page
from napari_celltrack.measure.plots.trees import forest_figure
from napari_celltrack.measure.regions import regions_of_array
from napari_celltrack.measure.theme import THEMES
from napari_celltrack.model.colours import track_colours
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.movie import Movie
from napari_celltrack.model.scene import Scene
from napari_celltrack.settings.measure import MeasureSettings

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
CONTACTS = MeasureSettings(contacts="within", contact_distance=11)


def pages(lineage):
    m = measure(lineage, CONTACTS, regions=regions_of_array(np.ones((45, 45), int), lineage.scene))
    drawn = {name: Page(Figure(), THEMES["dark"]) for name in plots_of(m)}
    for name, page in drawn.items():
        PLOTS[name].draw(page, m)
    return drawn


def test_every_plot_s_points_stand_for_the_right_cells_or_frames(family):
    with family.edit("Count") as editor:
        band = {"mean": [2] * 20, "low": [1] * 20, "high": [4] * 20}
        editor.set_record("census", {"start": 0, "cells": band, "clutter": band})
    drawn = pages(family)
    assert list(drawn) == list(PLOTS)
    [sisters] = drawn["sisters"].targets
    assert (sisters.points.tolist(), family["track"][sisters.ids].tolist()) == ([[6, 8]], [3])
    [positions] = drawn["positions"].targets
    assert (positions.points[:, ::-1] == family.positions(positions.ids)).all()
    growth = drawn["growth"].targets[0]
    assert growth.are_frames and growth.points[growth.ids == 11].tolist() == [[11, 5]]
    bands = [
        axes.collections[0].get_paths()[0].vertices[:, 1] for axes in drawn["census"].figure.axes
    ]
    assert [set(band) for band in bands] == [{1, 4}] * 2


@pytest.mark.parametrize("points", [[], [(70_000, 1, 1)], [(0, 1, 1), (1, 1, 1)]])
def test_no_cell_one_point_and_a_still_cell_can_all_be_plotted(tracked, points):
    lineage = tracked({1: (0, points)}) if points else Lineage(Scene(2, range(0)))
    drawn = pages(lineage)
    assert "followed from birth" in drawn["sisters"].figure.texts[0].get_text()
    assert all(page.figure.axes or page.figure.texts for page in drawn.values())
    assert forest_figure(Forest(Colouring.of(lineage, "speed")), THEMES["light"]).axes


def test_the_tree_names_its_marks_cycle_times_and_unit(family):
    figure = forest_figure(Forest(Colouring.of(family, "fate")), THEMES["light"])
    marks, fates = ([text.get_text() for text in legend.texts] for legend in figure.legends)
    assert marks == ["division", "death", "entry", "exit", "lost", "gap", "doubtful link"]
    assert "end of movie" in fates
    assert {"> 3", "6", "8"} <= {text.get_text() for text in figure.axes[0].texts}
    assert figure.axes[0].get_xlabel() == "Time (frames)"


@pytest.mark.parametrize("slices", [(), (3,)])
def test_frames_and_thumbnails_show_outlines_and_tails_on_the_movie(outlined, slices):
    labels = np.zeros((4, *slices, 40, 80), int)
    for t in range(4):
        labels[t, ..., 16:24, 10 * t : 10 * t + 8] = 3
    lineage, colour = outlined(labels), np.rint(255 * track_colours(3)[:3])
    movie = Movie(lambda t, _: 100.0 * (labels[t] > 0), 4, labels.shape[1:], np.dtype(float))
    picture = FramePainter(Colouring.of(lineage), movie).paint(3).astype(int)
    assert picture.shape == (400, 800, 3)
    assert (picture[170:230, 300] == colour).all()  # the outline's left edge
    assert picture[180, 340].min() > 200 and picture[100, 600].max() == 0
    assert np.ptp(picture[198:202, 200], axis=1).max() > 80  # the tail, on black

    first, last = thumbnails(lineage, movie, np.array([0, 3]), track_colours([3, 3]))
    assert first.shape == last.shape == (25, 25, 3)
    assert (first == last).all() and (last == colour).all(axis=2).sum() == 28
