import numpy as np
import pytest
from pytest import approx
from skimage.draw import ellipse
from skimage.measure import regionprops

from napari_celltrack.measure.measurements import measure
from napari_celltrack.measure.survey import Survey
from napari_celltrack.measure.units import Units
from napari_celltrack.model.movie import Movie
from napari_celltrack.model.outline import Outline
from napari_celltrack.settings.measure import CalibrationSettings, MeasureSettings


def movie_of(images, reads=None):
    def read(t, channel):
        if reads is not None:
            reads.append(t)
        return images[t, channel]

    return Movie(read, len(images), images.shape[2:], images.dtype, images.shape[1])


def test_shape_and_intensity_agree_with_scikit_image(outlined):
    labels = np.zeros((1, 80, 120), int)
    labels[0][ellipse(30, 35, 10, 22, rotation=-0.5)] = 1
    labels[0][ellipse(70, 110, 14, 14, shape=(80, 120))] = 2  # cut off by the border
    images = np.random.default_rng(0).integers(0, 60_000, (1, 2, 80, 120), np.uint16)
    cells = measure(outlined(labels, pixel_size=0.5), movie=movie_of(images))["cells"]
    theirs = regionprops(labels[0], np.moveaxis(images[0], 0, -1), spacing=0.5)
    for (_, cell), other in zip(cells.iterrows(), theirs, strict=True):
        assert cell["area"] == other.area
        assert cell["perimeter"] == approx(other.perimeter_crofton)
        assert cell["major_axis"] == approx(other.axis_major_length, rel=0.002)
        assert cell["minor_axis"] == approx(other.axis_minor_length, rel=0.002)
        assert cell[["mean_intensity_0", "mean_intensity_1"]].tolist() == approx(
            other.intensity_mean
        )
    assert cells["total_intensity_1"].iloc[0] == approx(images[0, 1][labels[0] == 1].sum())
    assert cells["orientation"].iloc[0] == approx(np.degrees(0.5), abs=1)


def test_a_ball_in_deep_voxels_is_a_ball(outlined):
    z, y, x = np.ogrid[-7:8, -25:26, -25:26]
    labels = ((3 * z) ** 2 + y**2 + x**2 <= 20**2)[None].astype(int)
    cell = measure(outlined(labels, pixel_size=0.5, depth=3))["cells"].iloc[0]
    assert cell["volume"] == approx(4 / 3 * np.pi * 10**3, rel=0.02)
    assert cell["surface"] == approx(4 * np.pi * 10**2, rel=0.03)
    assert cell[["major_axis", "minor_axis"]].tolist() == approx([20, 20], rel=0.02)
    assert cell["sphericity"] > 0.97


def test_cells_of_two_channels_keep_all_their_pixels_where_they_overlap(outlined):
    one, other = np.zeros((2, 1, 20, 20), int)
    one[0, 2:12, 2:12], other[0, 5:9, 5:9] = 1, 2
    m = measure(outlined(one, other))
    assert m["cells"]["area"].tolist() == [100, 16]
    assert m["frames"][["count", "count_0", "count_1"]].to_numpy().tolist() == [[2, 1, 1]]


def test_points_take_the_pixel_under_them(tracked):
    images = np.arange(2 * 25.0).reshape(2, 1, 5, 5)
    cells = measure(tracked({1: (0, [(0, 1.2, 2.9), (1, 9, 9)])}), movie=movie_of(images))["cells"]
    assert cells["mean_intensity_0"].tolist() == pytest.approx([8, np.nan], nan_ok=True)


def test_after_an_edit_only_its_frame_is_read_again(outlined):
    labels, reads = np.zeros((4, 10, 10), int), []
    labels[:, 2:5, 2:5] = 1
    lineage, movie = outlined(labels), movie_of(np.ones((4, 1, 10, 10)), reads)
    survey = Survey(lineage)
    lineage.changed.connect(survey.forget)
    measure(lineage, movie=movie, survey=survey)
    with lineage.edit("Paint") as editor:
        editor.set_outlines({2: Outline.pack((1, 1), np.ones((5, 5), bool))})
    assert measure(lineage, movie=movie, survey=survey)["cells"]["area"].tolist() == [9, 9, 25, 9]
    assert reads == [0, 1, 2, 3, 2]


def test_a_new_pixel_size_or_contact_distance_reads_no_frame_again(outlined):
    labels, reads = np.zeros((2, 10, 10), int), []
    labels[:, 2:5, 2:5], labels[:, 2:5, 7:9] = 1, 2
    lineage, movie = outlined(labels), movie_of(np.ones((2, 1, 10, 10)), reads)
    given = {"movie": movie, "survey": Survey(lineage)}
    before = measure(lineage, **given)["cells"]
    units = Units.of(lineage, CalibrationSettings(pixel_size=0.3))
    for distance, n_contacts in ((0.6, 1), (0.5, 0)):
        settings = MeasureSettings(contacts="within", contact_distance=distance)
        m = measure(lineage, settings, units=units, **given)
        assert len(m["contacts"]) == n_contacts
    sizes = ["area", "perimeter", "major_axis", "circularity"]
    assert (m["cells"][sizes] / before[sizes]).mean().tolist() == approx([0.09, 0.3, 0.3, 1])
    assert reads == [0, 1]
