from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from napari_celltrack.io.movies import SeveralMovies, movie_of_array, open_movie, write_tiff
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.movie import Calibration


@pytest.fixture
def tiff(tmp_path):
    def write(data, **options):
        tifffile.imwrite(tmp_path / "a.tif", data, **options)
        return tmp_path / "a.tif"

    return write


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"metadata": None, "compression": "lzw"},
        {"bigtiff": True, "tile": (16, 16), "byteorder": ">"},
        {"imagej": True},
        {"imagej": True, "metadata": {"axes": "ZYX"}},
        {"imagej": True, "metadata": {"axes": "ZYX"}, "truncate": True, "byteorder": ">"},
    ],
)
def test_a_stack_without_time_is_read_as_time(tiff, noise, pixels, options, caplog):
    data = noise(6, 20, 30).astype(np.uint16) * 200
    movie = open_movie(path := tiff(data, **options))
    assert (movie.axes, movie.dtype, movie.calibration) == ("TYX", np.uint16, Calibration())
    assert_array_equal(pixels(movie), data)
    assert "--axes ZYX" in caplog.text
    assert "cut short" not in caplog.text
    deep = open_movie(path, axes="zyx")
    assert (deep.shape, deep.axes_given) == ((1, 6, 20, 30), "zyx")


def test_three_frames_that_were_saved_as_colours(tiff, noise, pixels):
    data = noise(3, 20, 30)
    assert_array_equal(pixels(open_movie(tiff(data, photometric="rgb", planarconfig=2))), data)


def test_channels_get_a_choice_and_are_not_z(tiff, noise, pixels, caplog):
    data = noise(4, 5, 2, 8, 9)
    described = {"axes": "TZCYX", "unit": "nm", "spacing": 2500, "finterval": 2, "tunit": "min"}
    path = tiff(data, imagej=True, resolution=(1 / 500, 1 / 500), metadata=described)
    movie = open_movie(path)
    assert (movie.axes, movie.calibration) == ("TCZYX", Calibration(0.5, 120, 5))
    assert "from 0 to 1 with --channel" in caplog.text
    assert_array_equal(pixels(open_movie(path, channel=1)), data[:, :, 1])
    with pytest.raises(CelltrackError, match="no channel 2"):
        open_movie(path, channel=2)
    for axes, message in [("TYX", "do not fit"), ("TTCYX", "each once")]:
        with pytest.raises(CelltrackError, match=message):
            open_movie(path, axes=axes)


def test_positions_and_uneven_times_of_an_ome_tiff(tmp_path, noise, pixels):
    data = noise(2, 4, 8, 9)
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as writer:
        for position in data:
            described = {"axes": "TYX", "Plane": {"DeltaT": [5.0, 15.0, 25.0, 60.0]}}
            writer.write(position, photometric="minisblack", metadata=described)
    with pytest.raises(SeveralMovies) as caught:
        open_movie(tmp_path / "a.ome.tif")
    movie = open_movie(caught.value.choices[1])
    assert_array_equal(pixels(movie), data[1])
    assert movie.calibration.frame_interval == 10
    assert movie.frame_times.tolist() == [0, 10, 20, 55]


def test_a_printers_resolution_is_no_pixel_size(tiff, noise):
    for dots, unit, size in [(72, "inch", None), (20_000, "centimeter", 0.5)]:
        path = tiff(noise(8, 8), resolution=(dots, dots), resolutionunit=unit)
        assert open_movie(path).calibration.pixel_size == size


def test_an_appended_frame_of_another_size_is_named(tiff, noise):
    for width in (9, 9, 7, 9):
        path = tiff(noise(8, width), append=True)
    movie = open_movie(path)
    assert movie.frame(3).shape == (8, 9)
    with pytest.raises(CelltrackError, match=r"Frame 2 of .*a\.tif has the size"):
        movie.frame(2)


@pytest.mark.parametrize("options", [{}, {"imagej": True}, {"compression": "zlib"}])
def test_a_stack_that_was_cut_short_gives_what_it_has(tiff, noise, options, caplog):
    data = noise(10, 40, 40)
    path = tiff(data, metadata={"axes": "TYX"}, **options)
    path.write_bytes(path.read_bytes()[:8000])
    movie = open_movie(path)
    assert_array_equal(movie.frame(2), data[2])
    assert "cut short" in caplog.text
    with pytest.raises(CelltrackError, match=r"a\.tif"):
        movie.frame(movie.n_frames - 1)


def test_threads_get_their_own_frames(tiff, noise):
    data = noise(40, 32, 32)
    movie = open_movie(tiff(data, compression="zlib"))
    with ThreadPoolExecutor(8) as pool:
        assert_array_equal(list(pool.map(movie.frame, range(40))), data)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32, np.int64, np.uint32, bool])
@pytest.mark.parametrize("shape", [(1, 1, 1, 8, 9), (3, 1, 1, 8, 3), (3, 2, 4, 8, 9)])
def test_a_written_movie_comes_back(tmp_path, noise, pixels, dtype, shape):
    calibration = Calibration(0.5, 30.0, 4.0 if shape[2] > 1 else 1.0, 2.0)
    data = noise(*shape).astype(dtype)
    movie = movie_of_array(data, axes="TCZYX", channel=shape[1] - 1, calibration=calibration)
    write_tiff(movie, tmp_path / "a.tif")
    back = open_movie(tmp_path / "a.tif", channel=movie.channel)
    assert (back.shape, back.calibration) == (movie.shape, calibration)
    assert_array_equal(pixels(back), pixels(movie))


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.nd2", "a.czi", "a.lif", "a.mp4", "a.docx"])
def test_what_is_no_movie_is_named(saved, name):
    with pytest.raises(CelltrackError, match=name):
        open_movie(saved("not an image", name))
