"""The formats whose readers are extras."""

import struct
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_celltrack.io.movies import SeveralMovies, open_movie
from napari_celltrack.model.messages import CelltrackError


def test_a_missing_reader_says_how_to_install_it(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "nd2", None)
    with pytest.raises(CelltrackError, match=r"its nd2 extra"):
        open_movie(saved("", "a.nd2"))


@pytest.mark.parametrize(
    ("name", "codec", "layout"),
    [
        ("a.avi", "rawvideo", "gray"),
        ("a.avi", "mjpeg", "yuvj420p"),
        ("a.avi", "libx264", "yuv420p"),
        ("a.mp4", "libx264", "yuv420p"),
        ("a.mp4", "mpeg4", "yuv420p"),
    ],
)
def test_video_in_any_order(tmp_path, name, codec, layout):
    av = pytest.importorskip("av")
    with av.open(tmp_path / name, "w") as container:
        stream = container.add_stream(codec, rate=7, width=96, height=16, pix_fmt=layout)
        stream.gop_size = 10
        for t in range(40):
            picture = np.zeros((16, 96), np.uint8)
            picture[:, : 2 * t + 2] = 200
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="gray")))
        container.mux(stream.encode())
    movie = open_movie(tmp_path / name)
    assert (movie.shape, movie.calibration.frame_interval) == ((40, 16, 96), None)
    order = [*range(40), *np.random.default_rng(0).permutation(40)]
    assert [(movie.frame(t)[8] > 100).sum() // 2 - 1 for t in order] == order


def test_czi_with_two_scenes(tmp_path, noise, pixels):
    czi = pytest.importorskip("pylibCZIrw.czi")
    data = noise(2, 3, 2, 4, 8, 9)
    with czi.create_czi(str(tmp_path / "a.czi")) as writer:
        for s, t, c, z in np.ndindex(data.shape[:4]):
            plane = {"T": t, "C": c, "Z": z}
            writer.write(data[s, t, c, z], plane=plane, scene=s, location=(100 * s, 0))
        writer.write_metadata(scale_x=5e-7, scale_y=5e-7, scale_z=2e-6)
    with pytest.raises(SeveralMovies) as caught:
        open_movie(tmp_path / "a.czi")
    movie = open_movie(caught.value.choices[1], channel=1)
    assert_array_equal(pixels(movie), data[1, :, 1])
    assert (movie.calibration.pixel_size, movie.calibration.depth) == pytest.approx((0.5, 4))


def test_lif(tmp_path, noise, pixels):
    pytest.importorskip("liffile")
    data = noise(3, 4, 2, 8, 9)  # T, Z, C, Y, X
    channels = "".join(
        f'<ChannelDescription DataType="0" ChannelTag="0" Resolution="8" Min="0" Max="255" '
        'NameOfMeasuredQuantity="" '
        f'Unit="" LUTName="Gray" IsLUTInverted="0" BytesInc="{c * data.strides[2]}" BitInc="0"/>'
        for c in range(2)
    )
    steps = {1: (4, 5e-7, "m"), 2: (3, 5e-7, "m"), 3: (1, 2e-6, "m"), 4: (0, 30, "s")}
    dimensions = "".join(
        f'<DimensionDescription DimID="{kind}" NumberOfElements="{data.shape[axis]}" Origin="0" '
        f'Length="{step * (data.shape[axis] - 1)}" Unit="{unit}" BytesInc="{data.strides[axis]}" '
        'BitInc="0"/>'
        for kind, (axis, step, unit) in steps.items()
    )
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="a"><Children><Element Name="b"><Data>'
        f"<Image><ImageDescription><Channels>{channels}</Channels><Dimensions>{dimensions}"
        f'</Dimensions></ImageDescription></Image></Data><Memory Size="{data.nbytes}" '
        'MemoryBlockID="m"/></Element></Children></Element></LMSDataContainerHeader>'
    )
    header = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le")
    block = struct.pack("<IIBQBI", 0x70, 16, 0x2A, data.nbytes, 0x2A, 1) + "m".encode("utf-16-le")
    (tmp_path / "a.lif").write_bytes(header + block + data.tobytes())
    movie = open_movie(tmp_path / "a.lif", channel=1)
    assert_array_equal(pixels(movie), data[:, :, 1])
    found = movie.calibration
    assert (found.pixel_size, found.depth, found.frame_interval) == pytest.approx((0.5, 4, 30))
