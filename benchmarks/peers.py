"""Link a table of detections with laptrack or btrack.

    PYTHON benchmarks/peers.py laptrack|btrack DETECTIONS.csv TRACKS.csv DISTANCE

Their requirements clash with each other's and with ours, so PYTHON is that of an environment
which holds the peer and pandas, and other benchmarks call this file through `run_peer`.
It prints the seconds of CPU that linking took, without imports and files.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

LONGEST_GAP = 3  # frames
SHORTEST_TRACK = 3  # lone tracks with fewer points are taken for clutter, as Celltrack does


def run_peer(python, name, detections, distance, patience=None):
    """The peer's tracks and seconds, or None and infinity if it takes longer than `patience`."""
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "detections.csv"), Path(folder, "tracks.csv")
        detections.to_csv(given, index=False)
        command = [python, __file__, name, given, found, str(distance)]
        try:
            done = subprocess.run(command, capture_output=True, text=True, timeout=patience)
        except subprocess.TimeoutExpired:
            return None, np.inf
        if done.returncode:
            raise SystemExit(f"{name} failed:\n{done.stderr[-2000:]}")
        return pd.read_csv(found), float(done.stdout.split()[-1])


def laptrack_linker(distance):
    from laptrack import LapTrack

    tracker = LapTrack(
        cutoff=distance**2,
        splitting_cutoff=distance**2,
        gap_closing_cutoff=distance**2,
        gap_closing_max_frame_count=LONGEST_GAP,
    )

    def link(detections, axes):
        tracks, splits, _ = tracker.predict_dataframe(
            detections, axes, frame_col="t", only_coordinate_cols=False
        )
        tracks = tracks.reset_index(drop=True)
        mothers = splits.set_index("child_track_id")["parent_track_id"] if len(splits) else {}
        return tracks[["t", *axes]].assign(
            track_id=tracks["track_id"] + 1,
            parent_id=(tracks["track_id"].map(mothers).fillna(-1) + 1).astype(int),
        )

    return link


def btrack_linker(distance):
    """With the values that btrack's authors give for cells, but for the link distance."""
    import btrack
    from btrack.models import HypothesisModel, MotionModel

    push = 15.0 * np.repeat([[0.5, 1.0]], 3, axis=1)
    motion = MotionModel(
        measurements=3,
        states=6,
        A=np.eye(6) + np.eye(6, k=3),
        H=np.eye(3, 6),
        P=150.0 * np.diag(np.repeat([0.1, 1.0], 3)),
        G=push,
        R=5.0 * np.eye(3),
        accuracy=7.5,
        prob_not_assign=0.001,
        max_lost=5,
    )
    events = HypothesisModel(
        hypotheses=["P_FP", "P_init", "P_term", "P_link", "P_branch", "P_dead"],
        lambda_time=5.0,
        lambda_dist=3.0,
        lambda_link=10.0,
        lambda_branch=50.0,
        eta=1e-10,
        theta_dist=20.0,
        theta_time=5.0,
        dist_thresh=distance,
        time_thresh=LONGEST_GAP,
        apop_thresh=5,
        segmentation_miss_rate=0.1,
        apoptosis_rate=0.001,
        relax=True,
    )
    config = btrack.config.TrackerConfig(
        motion_model=motion, hypothesis_model=events, max_search_radius=distance
    )

    def link(detections, axes):
        with btrack.BayesianTracker(verbose=False) as tracker:
            tracker.configure(config)
            tracker.append({name: detections[name].to_numpy() for name in ("t", *axes)})
            tracker.volume = tuple((detections[a].min(), detections[a].max()) for a in axes[::-1])
            tracker.track()
            tracker.optimize()
            rows = [
                (track.ID, 0 if track.parent in (None, track.ID) else track.parent, *point)
                for track in tracker.tracks
                for point in zip(track.t, *(getattr(track, a) for a in axes), strict=True)
            ]
        return pd.DataFrame(rows, columns=["track_id", "parent_id", "t", *axes])

    return link


def without_strays(tracks):
    length = tracks.groupby("track_id")["t"].transform("size")
    in_family = (tracks["parent_id"] > 0) | tracks["track_id"].isin(tracks["parent_id"])
    return tracks[in_family | (length >= SHORTEST_TRACK)]


def main(name, given, found, distance):
    link = {"laptrack": laptrack_linker, "btrack": btrack_linker}[name](float(distance))
    detections = pd.read_csv(given)
    start = time.process_time()
    tracks = link(detections, [axis for axis in "zyx" if axis in detections])
    seconds = time.process_time() - start
    without_strays(tracks).to_csv(found, index=False)
    print(seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
