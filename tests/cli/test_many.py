import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import psutil
import pytest
import tifffile
from distributed import LocalCluster, get_task_stream

from napari_celltrack import load, track_cells

MICROSCOPE = """
import sys, time, pathlib
for source in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    data = source.read_bytes()
    with open(pathlib.Path(sys.argv[2], source.name), "wb", buffering=0) as file:
        file.write(data[:5000]); time.sleep(0.15); file.write(data[5000:])
"""


def write_frames(folder, images):
    folder.mkdir(parents=True)
    for t, image in enumerate(images):
        tifffile.imwrite(folder / f"t{t:02}.tif", image)


def test_watching_a_folder_ends_as_tracking_it_afterwards(celltrack, nuclei):
    write_frames(Path("all"), nuclei.images)
    Path("live").mkdir()
    with subprocess.Popen([sys.executable, "-c", MICROSCOPE, "all", "live"]):
        ran = celltrack("watch", "live", "--out", "live.csv", "--n-frames", 12)
    assert ran.code == 0 and ran.out.count("So far:") > 1
    celltrack("track", "all", "--out", "after.csv")
    assert Path("live.csv").read_text() == Path("after.csv").read_text()


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster


def test_a_plate_survives_a_lost_worker_and_a_bad_movie(celltrack, cluster, nuclei):
    wells = {"A1": nuclei.images, "A2": nuclei.images[::-1], "B1": nuclei.images[:, ::-1]}
    for name, images in wells.items():
        write_frames(Path("plate", name), images)
    write_frames(Path("plate/B2"), nuclei.images[:3])
    Path("plate/B2/t01.tif").write_text("damaged")
    arguments = ["batch", "plate", "--out", "out", "--scheduler", cluster.scheduler_address]

    def kill_a_busy_worker(client):
        deadline = time.monotonic() + 200
        while not list(Path("out").glob("A*.partial")) and time.monotonic() < deadline:
            time.sleep(0.005)
        busy = next(address for address, tasks in client.processing().items() if tasks)
        pid = next(w.pid for w in cluster.workers.values() if w.worker_address == busy)
        psutil.Process(pid).kill()
        return busy

    with cluster.get_client() as client, ThreadPoolExecutor() as pool:
        killing = pool.submit(kill_a_busy_worker, client)
        ran = celltrack(*arguments)
        assert killing.result() not in client.nthreads()
    assert ran.code == 1 and "1 of 4 movies failed" in ran.err
    summary = pd.read_csv("out/summary.csv", index_col="movie")
    assert "t01.tif" in summary.loc["B2", "note"] and Path("out/summary.png").exists()
    for name, images in wells.items():
        serial = track_cells(images).table()
        with load(f"out/{name}.celltrack") as result:
            pd.testing.assert_frame_equal(result.table(), serial)
        assert summary.loc[name, "tracks"] == serial["track_id"].nunique()

    tifffile.imwrite("plate/B2/t01.tif", nuclei.images[1])
    assert celltrack(*arguments).code == 0
    assert pd.read_csv("out/summary.csv")["status"].tolist() == [*["done before"] * 3, "done"]


def test_one_movie_spread_over_workers_gives_the_same_result(celltrack, cluster, nuclei):
    write_frames(Path("movie"), nuclei.images)
    with cluster.get_client() as client, get_task_stream(client) as stream:
        celltrack("track", "movie", "--out", "a.csv", "--scheduler", cluster.scheduler_address)
    assert len(stream.data) == len(nuclei.images)
    celltrack("track", "movie", "--out", "b.csv")
    assert Path("a.csv").read_text() == Path("b.csv").read_text()
