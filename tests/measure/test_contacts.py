from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from napari_celltrack.measure.measurements import measure
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.settings.measure import MeasureSettings

BETWEEN, WITHIN = MeasureSettings(contacts="between"), MeasureSettings(contacts="within")


def visit():
    """A small cell runs up at 6 px a frame, creeps along a large one in frames 3 to 7, and goes."""
    large, small = np.zeros((2, 11, 40, 60), int)
    large[:, 10:30, 30:45] = 1
    y = [10, 10, 10, 10, 11, 12, 13, 14, 14, 14, 14]
    x = [8, 14, 20, 26, 26, 26, 26, 26, 20, 14, 8]
    for t in range(11):
        small[t, y[t] : y[t] + 4, x[t] : x[t] + 4] = 2
    return large, small


def test_a_visit_gives_its_time_and_the_speeds_in_and_out_of_it(outlined):
    m = measure(outlined(*visit(), pixel_size=2, frame_interval=30), BETWEEN)
    assert m["contacts"].to_numpy().tolist() == [[1, 2, 3, 7, 1.5, 2.5, True, 0, 4]]
    columns = ["contacts", "contact_time", "speed_in_contact", "speed_out_of_contact"]
    assert m["tracks"][columns].to_numpy().tolist() == [[1, 2.5, 0, 0], [1, 2.5, 4, 24]]
    assert m["cells"].query("track_id == 2")["contacts"].tolist() == [0] * 3 + [1] * 5 + [0] * 3
    assert measure(outlined(*visit()), WITHIN)["contacts"].empty


def test_two_populations_get_their_contacts_without_asking(outlined):
    assert measure(outlined(*visit()))["contacts"]["duration"].tolist() == [5]
    assert "contacts" not in measure(outlined(sum(visit()))).tables
    assert "contacts" not in measure(outlined(*visit()), MeasureSettings(contacts="none")).tables


def test_a_contact_outlasts_a_missed_frame_but_not_a_parting(outlined):
    large, small = visit()
    small[5] = 0
    m = measure(outlined(large + small), WITHIN)
    assert m["contacts"][["start", "end", "duration"]].to_numpy().tolist() == [[3, 7, 5]]
    assert m["tracks"]["contact_time"].tolist() == [5, 5]
    small[5, :4, :4] = 2
    parted = measure(outlined(large + small), WITHIN)["contacts"]
    assert parted[["start", "end"]].to_numpy().tolist() == [[3, 4], [6, 7]]


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.integers(0, 1000), st.sampled_from([0, 1, 2.5]), st.sampled_from([(14, 16), (4, 9, 9)]))
def test_outlines_are_in_contact_exactly_when_their_edges_are_that_close(
    outlined, seed, gap, shape
):
    random, labels = np.random.default_rng(seed), np.zeros((1, *shape), int)
    for label in range(1, 7):
        labels[0][tuple(slice(c, c + random.integers(1, 5)) for c in random.integers(shape))] = (
            label
        )
    voxel = np.array([2, 1, 1][-len(shape) :])

    def edge_to_edge(a, b):
        pixels = (np.argwhere(labels[0] == label) for label in (a, b))
        return cdist(
            *pixels, lambda p, q: np.linalg.norm(np.maximum(abs(p - q) - 1, 0) * voxel)
        ).min()

    expected = [
        [a, b] for a, b in combinations(np.unique(labels)[1:], 2) if edge_to_edge(a, b) <= gap
    ]
    m = measure(outlined(labels, depth=2), MeasureSettings(contacts="within", contact_distance=gap))
    assert m["contacts"][["track_id", "other_track_id"]].to_numpy().tolist() == expected


def test_a_cell_that_lies_wholly_on_another_touches_it(outlined):
    under, over = np.zeros((2, 1, 20, 20), int)
    under[0, 2:18, 2:18], over[0, 8:11, 8:11] = 5, 1
    contacts = measure(outlined(under, over), BETWEEN)["contacts"]
    assert contacts[["track_id", "other_track_id", "complete"]].to_numpy().tolist() == [
        [5, 1, False]
    ]


def test_points_need_a_distance_and_two_populations_need_two(tracked):
    passing = {
        1: (0, [(t, 0, 0) for t in range(9)]),
        2: (0, [(t, 3, 4 * t - 16) for t in range(9)]),
    }
    lineage = tracked(passing, pixel_size=2)
    near = measure(lineage, MeasureSettings(contacts="within", contact_distance=10))["contacts"]
    assert near[["start", "end"]].to_numpy().tolist() == [[3, 5]]
    with pytest.raises(CelltrackError, match="Give a contact distance"):
        measure(lineage, WITHIN)
    with pytest.raises(CelltrackError, match="only one population"):
        measure(lineage, MeasureSettings(contacts="between", contact_distance=10))


@pytest.mark.parametrize(
    ("depth", "distance", "in_contact"), [(1, 0, True), (5, 0, False), (5, 3, False), (5, 4, True)]
)
def test_cells_of_two_channels_in_neighbouring_deep_slices_are_apart(
    outlined, depth, distance, in_contact
):
    upper, lower = np.zeros((2, 1, 4, 12, 12), int)
    upper[0, 1, 2:8, 2:8], lower[0, 2, 2:8, 2:8] = 1, 2
    near = MeasureSettings(contacts="between", contact_distance=distance)
    assert len(measure(outlined(upper, lower, depth=depth), near)["contacts"]) == in_contact
    assert len(measure(outlined(upper + lower, depth=depth), WITHIN)["contacts"]) == 1
