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
from napari_celltrack.correct.review import Queue
from napari_celltrack.measure.accuracy import figures, score
from napari_celltrack.measure.errors import list_errors
from napari_celltrack.measure.pairing import Pairing

RADIUS = 10
CHECKPOINTS = (0, 25, 50, 100, 150, 200, 300, 400, 500, 600)
MOST_PASSES = 8


def by_queue(script, random):
    for doubt in script.fix.doubts():
        yield script.answer(doubt)


def by_shuffled_queue(script, random):
    queue = Queue(script.found)
    while True:
        ranking = queue.rerank()
        if (doubt := queue.first_open(ranking.take(random.permutation(len(ranking.cell))))) is None:
            return
        yield script.answer(doubt)


def by_random_link(script, random):
    for cell in random.permutation(script.found.cells()).tolist():
        yield script.mend_at(cell)


def curve(path, truth, order):
    """At each checkpoint: valid tracks, the errors that the queue expects, and those there are."""
    with celltrack.load(path, editable=True) as result:
        script, rows = Script(result, truth, RADIUS), []
        decisions = order(script, np.random.default_rng(0))
        for count in np.diff(CHECKPOINTS, prepend=0):
            for _ in range(count):
                next(decisions, None)
            pairing = Pairing(result.table(), truth, RADIUS)
            errors = round(result.correct.expected_errors()), len(list_errors(pairing))
            rows.append((figures(pairing)["valid"], *errors))
        columns = ["valid", "errors expected", "errors left"]
        return pd.DataFrame(rows, CHECKPOINTS, columns), edits_of(result)


def mend_everything(path, truth):
    """Go through the true points in order of time, and mend whatever is wrong at each."""
    with celltrack.load(path, editable=True) as result:
        script = Script(result, truth, RADIUS)
        result.correct.relink = False
        for _ in range(MOST_PASSES):
            for point in script.wrong_points():
                if script.mend(point):
                    script.mend(point)
                script.mend_end(point)
            if (valid := score(result.table(), truth, RADIUS)["valid"]) == 1:
                break
        return valid, edits_of(result)


def edits_of(result):
    return result.correct.history()["action"].value_counts().to_dict()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the data folder")
    data = parser.parse_args().data
    if data is None or not (points := data / "points" / "c2c12").is_dir():
        print("Skipped: this needs points/c2c12 of the data folder.")
        return
    truth = pd.read_csv(points / "truth.csv")
    tracked = celltrack.track_cells(detections=points / "noisy.csv")
    orders = {"queue": by_queue, "shuffled": by_shuffled_queue, "random links": by_random_link}
    with tempfile.TemporaryDirectory() as folder:
        path, curves = Path(folder) / "tracked.celltrack", {}
        tracked.save(path)
        valid, edits = mend_everything(path, truth)
        print(f"Mending everything: valid {valid}, {sum(edits.values())} edits {edits}", flush=True)
        for name, order in orders.items():
            tracked.save(path, overwrite=True)
            curves[name], edits = curve(path, truth, order)
            print(f"{name}: {edits}", flush=True)
    table = pd.DataFrame({name: rows["valid"] for name, rows in curves.items()})
    print(table.join(curves["queue"].drop(columns="valid")).rename_axis("decisions").to_string())


if __name__ == "__main__":
    main()
