import io

import numpy as np
import pytest
import tifffile

from napari_celltrack.io import acquisition
from napari_celltrack.io.acquisition import Acquisition
from napari_celltrack.model.messages import no_progress


@pytest.fixture(autouse=True)
def hurry(monkeypatch):
    for name, seconds in {"LOOK_EVERY": 0.01, "SETTLED": 0.02, "OVERTAKEN": 0.2}.items():
        monkeypatch.setattr(acquisition, name, seconds)


def write(path, value, share=1.0):
    tifffile.imwrite(data := io.BytesIO(), np.full((40, 50), value, np.uint8))
    path.write_bytes(data.getvalue()[: int(share * len(data.getvalue()))])


def values(watched):
    """Of the frames that are handed out before the patience ends."""
    movie = None
    while (grown := watched.wait(no_progress)) is not None:
        movie = grown
    return movie and [int(movie.frame(t)[0, 0]) for t in range(movie.n_frames)]


def test_a_half_written_file_is_waited_out(tmp_path):
    watched = Acquisition(tmp_path, patience=0.5)
    write(tmp_path / "t1.tif", 1)
    write(tmp_path / "t2.tif", 2, share=0.5)
    assert values(watched) == [1]
    write(tmp_path / "t2.tif", 2)
    assert values(watched) == [1, 2]


def test_a_missing_frame_is_reported_and_a_damaged_one_is_blank(tmp_path, caplog):
    for t in (1, 2, 4, 5, 6):
        write(tmp_path / f"t{t}.tif", t, share=0.5 if t == 5 else 1)
    watched = Acquisition(tmp_path, n_frames=5)
    assert values(watched) == [1, 2, 4, 0, 6]
    assert "no file has the number 3" in caplog.text and "t5.tif" in caplog.text
    assert watched.missed_none()
    write(tmp_path / "t3.tif", 3)
    assert not watched.missed_none()


def test_a_frame_waits_for_all_its_channels(tmp_path):
    for t, c in [(0, 0), (0, 1), (1, 0), (1, 1), (2, 0)]:
        write(tmp_path / f"t{t}_c{c}.tif", 10 * t + c)
    assert values(Acquisition(tmp_path, channel=1, patience=0.5)) == [1, 11]
