import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_celltrack.io.movies import SeveralMovies, is_movie, open_movie
from napari_celltrack.model.messages import CelltrackError


@pytest.fixture
def folder(tmp_path):
    """Writes images, each filled with its place among the names."""
    place = tmp_path / "well [1]"
    place.mkdir()

    def fill(names):
        for value, name in enumerate(names):
            Image.fromarray(np.full((6, 8), value, np.uint8)).save(place / name)
        return place

    return fill


def values(movie):
    return [int(movie.frame(t).max()) for t in range(movie.n_frames)]


def test_natural_order_strays_and_a_gap(folder, caplog):
    path = folder(["t1.tif", "t2.TIF", "t3.tiff", "t9.tif", "t10.tif", "overview.png"])
    for litter in ("Thumbs.db", "._t1.tif", "notes.txt"):
        (path / litter).write_text("litter")
    assert is_movie(path)
    assert values(open_movie(path)) == [0, 1, 2, 3, 4]
    assert "number 4 to 8" in caplog.text
    assert "overview.png" in caplog.text


@pytest.mark.parametrize(
    "names",
    [
        ["A1_2020y01m01d_22h00m.png", "A1_2020y01m02d_00h00m.png", "A1_2020y01m02d_22h00m.png"],
        ["2024-01-31_23-50.jpg", "2024-02-01_00-00.jpg", "2024-02-01_00-10.jpg"],
        ["00d22h00m.png", "01d00h00m.png", "01d02h00m.png"],
        ["img_8_931.png", "img_9_207.png", "img_10_555.png"],
        ["t0_7s.png", "t5_3s.png", "t10_7s.png"],
    ],
)
def test_dates_and_other_numbers_in_names(folder, names, caplog):
    assert values(open_movie(folder(names))) == [0, 1, 2]
    assert not caplog.text


@pytest.mark.parametrize(
    "names",
    [
        ["A1_t{}.tif", "A2_t{}.tif"],
        ["A1_{}.tif", "B1_{}.tif"],
        ["t{}_s1.tif", "t{}_s2.tif"],
        ["{}_dapi.png", "{}_gfp.png"],
        ["t{}.tif", "t{}_mask.tif"],
    ],
)
def test_several_series_get_a_choice(folder, names):
    with pytest.raises(SeveralMovies) as caught:
        open_movie(folder([name.format(t) for name in names for t in range(3)]))
    assert all(map(is_movie, caught.value.choices))
    assert sorted(values(open_movie(c)) for c in caught.value.choices) == [[0, 1, 2], [3, 4, 5]]


def test_names_that_count_slices_and_channels(folder):
    path = folder([f"a_ch{c}_t{t}_z{z}.tif" for c in (1, 2) for t in range(3) for z in range(2)])
    movie = open_movie(path, channel=1)
    assert (movie.axes, movie.shape) == ("TCZYX", (3, 2, 2, 6, 8))
    assert movie.frame(1)[:, 0, 0].tolist() == [8, 9]
    (path / "a_ch2_t2_z0.tif").unlink()
    with pytest.raises(CelltrackError, match="no file for t = 2, z = 0, c = 2"):
        open_movie(path, channel=1).frame(2)


def test_a_bad_frame_is_named_when_it_is_read(folder):
    path = folder([f"t{t}.tif" for t in range(4)])
    (path / "t1.tif").write_bytes((path / "t1.tif").read_bytes()[:-20])
    tifffile.imwrite(path / "t2.tif", np.zeros((5, 5), np.uint8))
    movie = open_movie(path)
    for t, message in [(1, r"t1\.tif cannot be read"), (2, r"t2\.tif has the size")]:
        with pytest.raises(CelltrackError, match=message):
            movie.frame(t)
    assert movie.frame(3).max() == 3


def test_masks_keep_their_values(folder):
    path = folder(["m0.png"])
    Image.fromarray(np.full((6, 8), 300, np.uint16)).save(path / "m1.png")
    coloured = Image.new("P", (8, 6), 1)
    coloured.putpalette([0, 0, 0, 255, 0, 0])
    coloured.save(path / "m2.png")
    assert values(open_movie(path)) == [0, 300, 1]


@pytest.mark.parametrize("options", [{}, {"imagej": True, "metadata": {"axes": "ZYX"}}])
def test_a_z_stack_for_each_frame(tmp_path, noise, options):
    for t in range(2):
        tifffile.imwrite(tmp_path / f"{t}.tif", noise(5, 6, 8), **options)
    assert open_movie(tmp_path).axes == "TZYX"
    assert open_movie(tmp_path, axes="TCYX").n_channels == 5


def test_folders_without_one_movie(folder, tmp_path, noise):
    path = folder([])
    assert not is_movie(path)
    with pytest.raises(CelltrackError, match="no TIFF"):
        open_movie(path)
    with pytest.raises(CelltrackError, match="does not exist"):
        open_movie(path / "t*.tif")
    for well in (1, 2):
        tifffile.imwrite(path / f"well{well}.tif", noise(5, 6, 8), metadata={"axes": "TYX"})
    for several in (path, tmp_path):
        with pytest.raises(SeveralMovies):
            open_movie(several)
