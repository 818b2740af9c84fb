import numpy as np
import pytest
from PIL import Image
from pytest import approx
from scipy import ndimage

import napari_celltrack as celltrack
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate


def test_the_published_speed_and_msds_of_t_cells(shared_data):
    measured = celltrack.load(shared_data / "points/tcells/vignette50.csv").measure(pixel_size=1)
    assert measured.units == ("µm", "min")
    assert measured.tables["tracks"]["mean_speed"].mean() / 60 == approx(0.14266, abs=5e-6)
    assert measured.tables["msd"]["msd"][:3].tolist() == approx(
        [19.26447, 41.45140, 67.85251], abs=5e-6
    )


def test_a_simulation_s_cycle_time_speed_crossings_and_contacts_come_back():
    culture = {"frames": 60, "shape": (150, 150), "cells": 6, "radius": 6, "speed": 1.5}
    movie = simulate(SimulationSettings(look="bright", cycle_time=22, debris=0, seed=2, **culture))
    left = np.indices(movie.labels.shape[1:])[1] < 75
    result = celltrack.track_cells(masks=movie.labels)
    tables = result.measure(regions=left, contacts="within", frame_interval=60).tables

    truth = movie.truth
    steps = truth.groupby("track_id")[["y", "x"]].diff().dropna()
    assert tables["tracks"]["cycle_time"].mean() == approx(22, rel=0.1)
    assert tables["cells"]["speed"].mean() == approx(
        np.hypot(steps["y"], steps["x"]).mean(), rel=0.03
    )
    side = truth["x"].round() < 75
    before = side.groupby(truth["track_id"]).shift()
    before = before.fillna(truth["parent_id"].map(side.groupby(truth["track_id"]).last()))
    assert len(tables["crossings"]) == approx((before.notna() & (before != side)).sum(), abs=1)
    touching = sum(
        (np.unique(labels[ndimage.binary_dilation(labels == cell, np.ones((3, 3)))]) > cell).sum()
        for labels in movie.labels
        for cell in np.unique(labels)[1:]
    )
    assert touching > 20 and len(tables["crossings"]) > 2
    assert tables["contacts"]["duration"].sum() == approx(touching, rel=0.03)


def test_speeds_leave_a_jolt_of_the_stage_out(nuclei):
    still = np.pad(nuclei.labels, [(0, 0), (0, 45), (0, 45)])
    jolted = np.concatenate([still[:6], np.roll(still[6:], (30, 45), (1, 2))])
    steady, moved = (celltrack.track_cells(masks=m).measure().tables for m in (still, jolted))
    assert len(moved["tracks"]) == len(steady["tracks"])
    speeds = [tables["frames"]["mean_speed"].iloc[1:].to_numpy() for tables in (steady, moved)]
    assert speeds[1] == approx(speeds[0], abs=0.5)
    assert moved["cells"]["x"].max() > 160  # positions stay those in the image


def test_the_glmb_filter_s_beliefs_are_plotted_with_their_bands(nuclei):
    points = nuclei.truth[["t", "y", "x"]]
    measured = celltrack.track_cells(points, tracker="glmb").measure()
    census, counts = measured.tables["census"], points.groupby("t").size()
    assert census["cells"].to_numpy() == approx(counts, abs=1)
    panels = measured.plot("census").axes
    for axes, name in zip(panels, ("cells", "divisions", "clutter", "detection"), strict=True):
        assert axes.lines[0].get_ydata().tolist() == census[name].tolist()
        band = axes.collections[0].get_paths()[0].vertices[:, 1]
        assert set(band) == {*census[f"{name}_low"], *census[f"{name}_high"]}


def test_measurements_follow_a_correction_and_give_plots_and_a_video(nuclei, tmp_path):
    result = celltrack.track_cells(nuclei.images[:4], masks=nuclei.labels[:4])
    measured = result.measure()
    before = measured.tables["tracks"]
    assert measured.tables["cells"]["mean_intensity_0"].notna().all()
    result.correct.remove_track(before.index[0])
    assert measured.tables["tracks"]["track_id"].tolist() == before["track_id"].tolist()[1:]

    assert measured.plot("growth").axes[0].lines[0].get_ydata()[0] == len(
        result.table().query("t == 0")
    )
    assert measured.plot("lineage", theme="dark").get_facecolor()[0] < 0.5
    measured.save_video(tmp_path / "tracks.gif")
    with Image.open(tmp_path / "tracks.gif") as video:
        assert video.n_frames == 4
    with pytest.raises(celltrack.CelltrackError, match="no plot luck"):
        measured.plot("luck")
    with pytest.raises(celltrack.CelltrackError, match="pixel_sise"):
        result.measure(pixel_sise=1)
    with pytest.raises(celltrack.CelltrackError, match="size or length differs"):
        result.measure(movie=nuclei.images[:, :50])
