"""How fast a corrector that knows the truth gets valid tracks, by the queue and in random order.

python benchmarks/correcting.py --data FOLDER

A decision is one answer to a doubt, one look at a link, or one edit.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from correcting_script import Script

import napari_celltrack as celltrack
from napari_celltrack.correct.doubts import About, describe
from napari_celltrack.correct.review import Queue, rank
from napari_celltrack.measure.accuracy import score

RADIUS = 10
CHECKPOINTS = (0, 25, 50, 100, 150, 200, 300, 400, 500, 600)
MOST_PASSES = 6


def by_queue(script, random):
    if doubt := script.fix.next_doubt():
        script.answer(doubt)


def by_shuffled_queue(script, random):
    ranking = rank(script.found)
    if len(ranking.cell):
        cell, about, chance, *_ = ranking.take(random.integers(len(ranking.cell)))
        script.answer(describe(script.found, int(cell), About(about), chance))


def by_random_link(script, random):
    script.mend_at(int(random.choice(script.found.cells())))


def curve(path, truth, decide):
    """Valid tracks, and the errors that the queue expects, at each checkpoint."""
    with celltrack.load(path, editable=True) as result:
        script, random, rows = Script(result, truth, RADIUS), np.random.default_rng(0), []
        for decisions in np.diff(CHECKPOINTS, prepend=0):
            for _ in range(decisions):
                decide(script, random)
            valid = score(result.table(), truth, RADIUS)["valid"]
            rows.append((valid, Queue(script.found).expected_errors()))
        return pd.DataFrame(rows, CHECKPOINTS, ["valid", "expected"]), result.correct.counts()


def mend_everything(path, truth):
    """Go through the true points in order of time, and mend whatever is wrong at each."""
    with celltrack.load(path, editable=True) as result:
        script = Script(result, truth, RADIUS)
        result.correct.relink = False
        points = np.argsort(script.true["frame"], kind="stable").tolist()
        for _ in range(MOST_PASSES):
            for point in points:
                if script.mend(point):
                    script.mend(point)
                script.mend_end(point)
            if (figures := score(result.table(), truth, RADIUS))["valid"] == 1:
                break
        return figures, result.correct.history()["action"].value_counts().to_dict()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the data folder")
    data = parser.parse_args().data
    if data is None or not (points := data / "points" / "c2c12").is_dir():
        print("Skipped: this needs points/c2c12 of the data folder.")
        return
    truth = pd.read_csv(points / "truth.csv")
    tracked = celltrack.track_cells(detections=points / "noisy.csv")
    orders = {
        "queue": by_queue,
        "shuffled queue": by_shuffled_queue,
        "random links": by_random_link,
    }
    with tempfile.TemporaryDirectory() as folder:
        path, curves = Path(folder) / "tracked.celltrack", {}
        for name, decide in orders.items():
            tracked.save(path, overwrite=True)
            curves[name], counts = curve(path, truth, decide)
            print(f"{name}: corrected {counts}", flush=True)
        table = pd.DataFrame({name: rows["valid"] for name, rows in curves.items()})
        table["errors expected (queue)"] = curves["queue"]["expected"].round(1)
        print(table.rename_axis("decisions").to_string())
        tracked.save(path, overwrite=True)
        figures, edits = mend_everything(path, truth)
    print(f"Mending everything: valid {figures['valid']} after {sum(edits.values())} edits {edits}")


if __name__ == "__main__":
    main()
