from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import ndimage
from skimage import measure

from napari_celltrack.model.messages import Cancelled, CelltrackError
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate, simulate_frames

SAMPLE = Path(__file__).parents[2] / "sample_data"


def made(**given):
    return simulate(SimulationSettings(**given))


@pytest.fixture(scope="module")
def sample():
    return made()


def tracks_of(truth):
    return truth.groupby("track_id").agg(
        start=("t", "min"),
        end=("t", "max"),
        points=("t", "size"),
        parent_id=("parent_id", "first"),
        state=("state", "last"),
        fate=("fate", "last"),
    )


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    look=st.sampled_from(["phase", "fluorescence", "ring", "bright"]),
    shape=st.sampled_from([(4, 4), (60, 90), (5, 40, 50)]),
    cells=st.sampled_from([0, 1, 12]),
    radius=st.sampled_from([2, 6]),
    speed=st.sampled_from([0, 2, 9]),
    cycle_time=st.sampled_from([0, 1, 20]),
    death_rate=st.sampled_from([0, 0.05, 1]),
    seed=st.integers(0, 99),
)
def test_the_truth_is_exact(**given):
    movie = made(frames=14, voxel_depth=3, **given)
    truth, axes = movie.truth, list("zyx"[-len(given["shape"]) :])
    assert movie.images.shape == movie.labels.shape == (14, *given["shape"])
    assert list(truth) == ["track_id", "t", *axes, "parent_id", "state", "fate"]
    for t, labels in enumerate(movie.labels):
        cells, regions = truth[truth["t"] == t], measure.regionprops(labels)
        assert cells["track_id"].tolist() == [region.label for region in regions]
        assert np.allclose(cells[axes].to_numpy().ravel(), np.ravel([r.centroid for r in regions]))
        assert measure.label(labels, connectivity=1).max() == len(cells)

    tracks = tracks_of(truth)
    assert (tracks["points"] == tracks["end"] - tracks["start"] + 1).all()
    assert ((tracks["fate"] == "end of movie") == (tracks["end"] == 13)).all()
    daughters = tracks[tracks["parent_id"] > 0]
    mothers = tracks.index[tracks["fate"] == "divided"]
    assert daughters["parent_id"].value_counts().to_dict() == dict.fromkeys(mothers, 2)
    assert (daughters["start"] == daughters["parent_id"].map(tracks["end"]) + 1).all()


def test_the_sample_has_every_kind_of_event(sample):
    tracks = tracks_of(sample.truth)
    assert set(tracks["fate"]) == {"divided", "died", "left", "end of movie"}
    assert ((tracks["start"] > 0) & (tracks["parent_id"] == 0)).any()
    assert set(tracks.loc[tracks["fate"] == "divided", "state"]) == {"mitotic"}
    assert set(tracks.loc[tracks["fate"] == "died", "state"]) == {"dying"}


def test_the_sample_on_disk_is_what_the_defaults_give(sample):
    pd.testing.assert_frame_equal(pd.read_csv(SAMPLE / "truth.csv"), sample.truth, atol=0.1)
    assert np.abs(tifffile.imread(SAMPLE / "sample.tif") - sample.images.astype(int)).mean() < 0.1
    assert (SAMPLE / "sample.tif").stat().st_size < 2e6


def test_cells_leave_at_the_border(sample):
    tracks = tracks_of(sample.truth)
    for track, end in tracks.loc[tracks["fate"] == "left", "end"].items():
        outline = sample.labels[end] == track
        assert outline[2:-2, 2:-2].sum() < outline.sum()


def test_cells_round_up_and_brighten_before_they_divide(sample):
    def looks(cells):
        for track, t in cells[["track_id", "t"]].to_numpy():
            outline = (sample.labels[t] == track).astype(np.uint8)
            [region] = measure.regionprops(outline, sample.images[t])
            yield region.solidity, region.intensity_mean / np.median(sample.images[t])

    truth = sample.truth
    mitotic = np.median(list(looks(truth[truth["state"] == "mitotic"])), axis=0)
    normal = np.median(list(looks(truth[truth["state"] == "normal"][::15])), axis=0)
    assert mitotic[0] > 0.92 > 0.85 > normal[0]
    assert mitotic[1] > 1.2 > 1 > normal[1]


def test_a_seed_fixes_the_movie_and_the_camera_does_not_change_the_cells():
    small = {"frames": 3, "shape": (80, 80), "cells": 4}
    movie, clean = made(**small), made(**small, noise=0, debris=0)
    assert np.array_equal(movie.images, made(**small).images)
    assert not np.array_equal(movie.labels, made(**small, seed=1).labels)
    assert np.array_equal(movie.labels, clean.labels)
    assert not np.array_equal(movie.images, clean.images)


def test_frames_are_made_only_when_asked_for(sample):
    endless = simulate_frames(SimulationSettings(frames=10**9))
    assert np.array_equal([frame.image for frame in islice(endless, 2)], sample.images[:2])


@pytest.mark.parametrize("look", ["phase", "fluorescence", "ring", "bright"])
def test_number_radius_and_speed_are_as_asked(look):
    movie = made(look=look, frames=6, shape=(400, 400), cells=80, radius=7, speed=2, cycle_time=0)
    areas = np.bincount(movie.labels[0].ravel())[1:]
    steps = movie.truth.groupby("track_id")[["y", "x"]].diff().dropna()
    assert 80 <= len(areas) <= 90
    assert np.sqrt(np.median(areas) / np.pi) == pytest.approx(7, rel=0.1)
    assert np.hypot(steps["y"], steps["x"]).mean() == pytest.approx(2, rel=0.25)
    assert not movie.truth["parent_id"].any()


def test_cells_divide_after_the_cycle_time():
    movie = made(
        look="ring", frames=50, shape=(120, 120), cells=5, radius=3, cycle_time=15, speed=1
    )
    tracks = tracks_of(movie.truth)
    whole = tracks[(tracks["parent_id"] > 0) & (tracks["fate"] == "divided")]
    assert whole["points"].mean() == pytest.approx(15, rel=0.15)


@pytest.mark.parametrize(
    ("look", "middle", "rim", "outside"),
    [("phase", -1, -1, 1), ("ring", -1, 1, 1), ("bright", 1, 1, -1), ("fluorescence", 1, 1, 1)],
)
def test_each_look_has_its_profile(look, middle, rim, outside):
    movie = made(look=look, frames=1, cycle_time=0, debris=0)
    image, cells = movie.images[0].astype(float), movie.labels[0] > 0
    depth = ndimage.distance_transform_edt(cells) - ndimage.distance_transform_edt(~cells)
    background = image[(depth < -12) & (depth > -16)].mean()
    zones = depth > 6, (depth > 1) & (depth <= 3), (depth < -1) & (depth >= -3)
    assert [np.sign(image[zone].mean() - background) for zone in zones] == [middle, rim, outside]


def test_deep_voxels_flatten_the_nuclei():
    movie = made(look="fluorescence", frames=1, shape=(16, 120, 120), voxel_depth=4, radius=9)
    extents = [[s.stop - s.start for s in box] for box in ndimage.find_objects(movie.labels[0])]
    slices, rows, _ = np.median(extents, axis=0)
    assert rows / slices == pytest.approx(4, rel=0.3)
    assert movie.calibration.depth == 4


def test_progress_can_cancel():
    def stop(task, done, total):
        assert (done, total) == (1, 32)
        raise Cancelled

    with pytest.raises(Cancelled):
        simulate(SimulationSettings(), stop)


@pytest.mark.parametrize("shape", [(100,), (0, 100), (4, 4, 4, 4)])
def test_a_shape_that_is_no_frame_is_refused(shape):
    with pytest.raises(ValidationError, match="two or three sides"):
        SimulationSettings(shape=shape)


def test_a_movie_beyond_any_memory_is_refused():
    with pytest.raises(CelltrackError, match="fewer or smaller frames"):
        made(frames=10**13)
