"""Whole colonies with known truth: accuracy, estimates and probabilities."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_celltrack import track_cells
from napari_celltrack.link import passes
from napari_celltrack.link.knowledge import describe_estimates
from napari_celltrack.link.linker import link_lineage
from napari_celltrack.measure.accuracy import right_links, score
from napari_celltrack.model.messages import Cancelled, CelltrackError
from napari_celltrack.model.table import to_table
from napari_celltrack.settings.link import LinkSettings
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

RADIUS = 8
PROBABILITIES = ["confidence", "p_real", "p_start", "p_end", "p_division", "track_confidence"]


def scored(lineage, truth, radius=RADIUS):
    return score(to_table(lineage), truth, radius)


def estimated(lineage):
    return {line.label: line.value for line in describe_estimates(lineage)}


def test_a_colony_is_recovered_from_detections_with_misses_and_clutter(colony):
    figures = scored(colony.lineage, colony.truth)
    assert figures["tra"] > 0.97
    assert figures["div_f1"] > 0.85
    assert figures["valid"] > 0.8


def test_the_same_in_3d(lab):
    truth = lab.grow(size=(150, 250, 250), cells=40, frames=30)
    figures = scored(lab.link(lab.spoil(truth)), truth)
    assert figures["tra"] > 0.95
    assert figures["div_f1"] > 0.8


def test_the_estimates_are_the_colonys_own(colony):
    found, tracks = estimated(colony.lineage), colony.truth.groupby("track_id")
    steps = np.hypot(*tracks[["y", "x"]].diff().dropna().to_numpy().T)
    divisions = (tracks["parent_id"].first() > 0).sum() / 2
    assert found["Typical step"] == pytest.approx(steps.mean(), rel=0.2)
    assert found["Missed cells"] == pytest.approx(10, abs=2)
    assert found["False detections"] == pytest.approx(10, abs=2)
    assert found["Divisions"] == pytest.approx(100 * divisions / len(colony.truth), rel=0.2)
    assert found["Stage drift"] < 5


def test_cells_that_do_not_divide_are_found_not_to(lab):
    truth = lab.grow(
        cycle=0, cells=80, size=(60, 250, 250), step=5, death=0.03, radius=4, frames=25
    )
    lineage = lab.link(lab.spoil(truth))
    assert lab.n_divisions(lineage) == 0
    assert estimated(lineage)["Divisions"] == 0


def test_probabilities_tell_how_many_links_are_wrong_and_which(lab):
    truth = lab.grow(cells=70, frames=40, step=4)
    table = to_table(lab.link(lab.spoil(truth)))
    wrong = ~right_links(table, truth, RADIUS)
    confidence = table["confidence"][wrong.index]
    assert 0.5 < (1 - confidence).sum() / wrong.sum() < 2
    assert wrong[confidence > 0.99].mean() < 0.01
    assert wrong[confidence < 0.7].mean() > 0.25


def test_tracks_that_are_said_to_be_right_are_so_more_often(colony):
    table = to_table(colony.lineage)
    right = right_links(table, colony.truth, RADIUS).groupby(table["track_id"]).all()
    said = table.groupby("track_id")["track_confidence"].first()[right.index]
    assert right[said > said.median()].mean() > right[said <= said.median()].mean() + 0.1


@pytest.mark.parametrize("factor", [1e-6, 1000])
def test_units_and_the_order_of_rows_change_nothing(lab, colony, factor):
    def in_units(table):
        return table.assign(y=table["y"] * factor, x=table["x"] * factor)

    lineage = lab.link(in_units(colony.points).sample(frac=1, random_state=0))
    figures = scored(lineage, in_units(colony.truth), RADIUS * factor)
    assert figures == scored(colony.lineage, colony.truth)


def test_windows_give_nearly_what_the_whole_gives(lab, colony, monkeypatch):
    sizes, window = [], passes.Window

    def watched(detections, *more):
        sizes.append(len(np.unique(detections.frame)))
        return window(detections, *more)

    monkeypatch.setattr(passes, "WINDOW", 900)
    monkeypatch.setattr(passes, "FEWEST_FRAMES", 10)
    monkeypatch.setattr(passes, "Window", watched)
    lineage = lab.link(colony.points)
    assert len(sizes) > 4
    assert max(sizes) < 45
    figures, whole = (scored(one, colony.truth) for one in (lineage, colony.lineage))
    assert figures["tra"] > whole["tra"] - 0.01
    assert figures["div_f1"] > whole["div_f1"] - 0.05
    for name in ("confidence", "p_end"):
        windowed, at_once = (to_table(one)[name].mean() for one in (lineage, colony.lineage))
        assert windowed == pytest.approx(at_once, abs=0.01)


def test_linking_again_changes_nothing(lab):
    lineage = lab.link(lab.spoil(lab.grow(cells=12, frames=20)))
    before, n_rows = to_table(lineage), lineage.columns.n_rows
    link_lineage(lineage, LinkSettings())
    pd.testing.assert_frame_equal(to_table(lineage), before)
    assert lineage.columns.n_rows == n_rows


def test_a_cancelled_or_overtaken_linking_changes_nothing(lab):
    lineage = lab.unlinked(lab.grow(cells=5, frames=6))

    def cancel(task, done, total):
        if done == 2:
            raise Cancelled

    def correct(task, done, total):
        with lineage.edit("Meanwhile") as editor:
            editor.set("state", 0, 1)

    with pytest.raises(Cancelled):
        link_lineage(lineage, LinkSettings(), cancel)
    with pytest.raises(CelltrackError, match="changed while"):
        link_lineage(lineage, LinkSettings(), correct)
    assert (lineage["previous"] < 0).all()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    points=st.lists(
        st.tuples(st.integers(0, 8), *[st.sampled_from([0, 1, 2.5, 7, 30, 1e4])] * 3),
        min_size=1,
        max_size=25,
    ),
    axes=st.sampled_from(["yx", "zyx"]),
    longest_gap=st.sampled_from([0, 1, 12]),
)
def test_any_points_give_a_sound_lineage(lab, points, axes, longest_gap):
    table = pd.DataFrame(points, columns=list("tzyx"))[["t", *axes]]
    lineage = lab.link(table, longest_gap=longest_gap)
    cells = lineage.cells()
    later = cells[lineage["previous"][cells] >= 0]
    assert (lineage["frame"][later] - lineage["frame"][lineage["previous"][later]] == 1).all()
    assert lineage.n_successors.max() <= 2
    assert np.isfinite(lineage.positions(cells)).all()
    assert np.isfinite(lineage["confidence"][later]).all()
    for name in PROBABILITIES:
        assert not (np.abs(lineage[name][cells] - 0.5) > 0.5001).any()
    assert np.isfinite(list(estimated(lineage).values())).all()


@pytest.mark.parametrize(
    ("detections", "truth", "radius", "floors"),
    [
        ("c2c12/noisy", "c2c12", 10, {"tra": 0.98, "div_f1": 0.82, "valid": 0.7}),
        ("rfs/scenario-3", "rfs", 25, {"tra": 0.7}),
        ("tcells/detections", "tcells", 5, {"tra": 0.88, "valid": 0.52}),
    ],
)
def test_public_lineages(lab, shared_data, detections, truth, radius, floors):
    lineage = lab.link(pd.read_csv(shared_data / "points" / f"{detections}.csv"))
    figures = scored(lineage, pd.read_csv(shared_data / "points" / truth / "truth.csv"), radius)
    assert {name: figures[name] for name in floors if figures[name] < floors[name]} == {}


def test_real_mothers_that_shrink_to_a_bright_ball_keep_their_daughters(shared_data):
    """Their looks are so rare that the shortlist must count them. The places are model-labelled."""
    with track_cells(shared_data / "movies/t98g/t98g.tif") as result:
        table = result.table()
    mothers = table[table["track_id"].isin(table["parent_id"])].groupby("track_id").last()
    for t, *place in [(1, 220, 301), (16, 403, 229), (25, 462, 291)]:
        near = np.linalg.norm(mothers[["y", "x"]] - place, axis=1) < 15
        assert (near & (abs(mothers["t"] - t) <= 1)).sum() == 1


def test_slivers_on_the_edge_are_not_taken_for_sisters():
    size = {"frames": 18, "shape": (384, 384), "cells": 200, "radius": 5}
    made = simulate(SimulationSettings(look="ring", seed=23, **size))
    with track_cells(made.images) as result:
        assert score(result.table(), made.truth, 5)["div_f1"] > 0.98
