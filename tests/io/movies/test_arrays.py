import dask.array as da
import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal

from napari_celltrack.io.movies import SeveralMovies, movie_of_array, open_movie
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.movie import Calibration


@pytest.mark.parametrize(
    ("shape", "axes", "seen"),
    [
        ((8, 9), "TYX", (1, 8, 9)),
        ((3, 8, 9), "TYX", (3, 8, 9)),
        ((5, 1, 1, 8, 9), "TYX", (5, 8, 9)),
        ((5, 2, 8, 9), "TCYX", (5, 2, 8, 9)),
        ((5, 8, 9, 2), "TCYX", (5, 2, 8, 9)),
        ((5, 8, 9, 3), "TCYX", (5, 3, 8, 9)),
        ((5, 7, 8, 9), "TZYX", (5, 7, 8, 9)),
        ((5, 7, 2, 8, 9), "TCZYX", (5, 2, 7, 8, 9)),
    ],
)
def test_the_likeliest_axes(noise, shape, axes, seen):
    movie = movie_of_array(noise(*shape))
    assert (movie.axes, movie.shape) == (axes, seen)


def test_axes_in_any_order(noise, pixels):
    data = noise(9, 8, 5)
    assert_array_equal(pixels(movie_of_array(data, axes="XYT")), data.T)


@pytest.mark.parametrize(
    "wrap", [list, zarr.array, da.from_array, lambda data: [data, data[:, ::2, ::2]]]
)
def test_kinds_of_array(noise, pixels, wrap):
    data = noise(5, 8, 10)
    assert_array_equal(pixels(movie_of_array(wrap(data))), data)


def test_nothing_is_read_ahead():
    movie = movie_of_array(da.zeros((100_000, 2048, 2048), chunks=(1000, -1, -1), dtype=np.uint8))
    assert movie.n_frames == 100_000


@pytest.mark.parametrize("tint", [(1, 1, 1), (0, 1, 0), (0.8, 0.9, 1), (1, 1, 1, 0)])
def test_grey_as_colour_needs_no_question(noise, pixels, tint, caplog):
    grey = noise(3, 16, 16)
    movie = movie_of_array((grey[..., None] * np.array(tint)).astype(np.uint8), axes="TYX")
    assert movie.axes == "TYX"
    np.testing.assert_allclose(pixels(movie), grey * np.mean([c for c in tint if c]), atol=1.5)
    assert not caplog.text


def test_colours_that_differ_are_channels(noise, pixels):
    data = noise(3, 16, 16, 4)
    data[..., 3] = 255
    movie = movie_of_array(data, channel=2)
    assert movie.n_channels == 3
    assert_array_equal(pixels(movie), data[..., 2])


@pytest.mark.parametrize("data", [np.zeros(5), np.zeros((0, 8, 8)), np.zeros((5,) * 6), [["a"]]])
def test_what_is_no_movie_is_refused(data):
    with pytest.raises(CelltrackError, match="shape"):
        movie_of_array(data)


def test_the_fields_of_an_ome_zarr_plate(tmp_path, noise, pixels):
    data = noise(2, 3, 2, 4, 8, 9)
    plate = zarr.open_group(tmp_path / "plate.zarr", mode="w", zarr_format=2)
    units = {"t": "minute", "c": None, "z": "micrometer", "y": "nanometer", "x": "nanometer"}
    scale = [{"type": "scale", "scale": [2, 1, 3, 500, 500]}]
    for well, field in zip(("A/1/0", "A/2/0"), data, strict=True):
        image = plate.create_group(well)
        image["s0"] = field
        axes = [{"name": name, "unit": unit} for name, unit in units.items()]
        levels = [{"path": "s0", "coordinateTransformations": scale}]
        image.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": levels}]
    with pytest.raises(SeveralMovies) as caught:
        open_movie(tmp_path / "plate.zarr")
    movie = open_movie(caught.value.choices[1], channel=1)
    assert movie.calibration == Calibration(0.5, 120, 6)
    assert_array_equal(pixels(movie), data[1, :, 1])
