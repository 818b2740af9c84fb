"""The movie with its outlines and tails, as MP4 or GIF."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from PIL import Image

from napari_celltrack.io.atomic import check_output, whole_or_nothing
from napari_celltrack.measure.colouring import Colouring
from napari_celltrack.measure.plots.frames import TAIL, FramePainter
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress
from napari_celltrack.model.movie import Movie

FRAMES_PER_SECOND = 10
MOST_GIF_PIXELS = 10**9  # a GIF is put together in memory, at a byte for each


def check_video(path: Path, *, overwrite: bool = False) -> None:
    if path.suffix.lower() not in (".mp4", ".gif"):
        raise CelltrackError(f"{path.name} is not the name of a video. End it in .mp4 or .gif.")
    if path.suffix.lower() == ".mp4" and find_spec("av") is None:
        raise CelltrackError(
            "Writing MP4 needs the package av. Save a .gif instead, install av, or install "
            "Celltrack with its video extra: see the README."
        )
    check_output(path, overwrite=overwrite)


def write_video(
    colouring: Colouring,
    movie: Movie | None,
    path: Path,
    *,
    tail: int = TAIL,
    family: int | None = None,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> None:
    """Tails are `tail` frames long. With a `family`, only its cells are marked."""
    check_video(path, overwrite=overwrite)
    frames = colouring.lineage.scene.frames
    if not frames:
        raise CelltrackError("This result has no frames to show. Track a movie first.")
    painter, is_gif = FramePainter(colouring, movie, tail, family), path.suffix.lower() == ".gif"
    if is_gif and len(frames) * painter.size[0] * painter.size[1] > MOST_GIF_PIXELS:
        raise CelltrackError("This movie is too long for a GIF. Save it as .mp4.")

    def pictures() -> Iterator[Array]:
        for done, frame in enumerate(frames):
            progress("Drawing the video", done, len(frames))
            yield painter.paint(frame)

    with whole_or_nothing(path, overwrite=overwrite) as draft:
        if is_gif:
            _write_gif(pictures(), draft)
        else:
            _write_mp4(pictures(), painter.size, draft)


def _write_gif(pictures: Iterator[Array], path: Path) -> None:
    # This method keeps the few coloured pixels' colours among so many grey ones.
    images = (Image.fromarray(p).quantize(method=Image.Quantize.MAXCOVERAGE) for p in pictures)
    duration = 1000 // FRAMES_PER_SECOND
    next(images).save(path, save_all=True, append_images=images, duration=duration, loop=0)


def _write_mp4(pictures: Iterator[Array], size: tuple[int, int], path: Path) -> None:
    import av

    with av.open(str(path), "w") as container:
        stream = container.add_stream("h264", FRAMES_PER_SECOND, {"crf": "20", "preset": "fast"})
        stream.width, stream.height = size
        stream.pix_fmt = "yuv420p"  # the only kind that every player and slide show takes
        for picture in pictures:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
        container.mux(stream.encode())
