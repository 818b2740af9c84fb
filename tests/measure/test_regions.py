import numpy as np
import pytest

from napari_celltrack.measure.measurements import measure
from napari_celltrack.measure.regions import regions_of_array, regions_of_shapes
from napari_celltrack.model.messages import CelltrackError

BOX = np.array([[0, 9.5], [0, 19.5], [30, 19.5], [30, 9.5]])


@pytest.fixture
def traffic(tracked):
    """1 runs through the box and is slow inside. 2 divides in it, and daughter 4 lands outside."""
    return tracked(
        {
            1: (0, list(zip(range(7), [5] * 7, [2, 8, 10, 12, 14, 20, 26], strict=True))),
            2: (0, [(t, 20, 18) for t in range(4)]),
            3: (2, [(t, 20, 15) for t in range(4, 7)]),
            4: (2, [(t, 20, 21) for t in range(4, 7)]),
        }
    )


def painted(*lead):
    labels = np.zeros((*lead, 31, 40), np.uint8)
    labels[(2,) * len(lead)][:, 10:20] = 1
    return labels


@pytest.mark.parametrize("given", ["shape", "image", "one painted frame"])
def test_counts_divisions_speeds_and_crossings(traffic, given):
    if given == "shape":
        regions = regions_of_shapes(
            ["line", "rectangle"], [BOX[:2], BOX], traffic.scene, ["a", "region 1"]
        )
    else:
        regions = regions_of_array(painted() if given == "image" else painted(7), traffic.scene)
    m = measure(traffic, regions=regions)
    crossings = m["crossings"][["track_id", "t", "crossing"]].to_numpy().tolist()
    assert crossings == [[1, 2, "in"], [1, 5, "out"], [4, 4, "out"]]
    sides = m["regions"].set_index("side")
    assert sides[["divisions", "crossings"]].to_numpy().tolist() == [[1, 1], [0, 2]]
    assert sides["mean_speed"].tolist() == [6 / 8, 18 / 5]
    assert sides.loc["inside", "division_rate"] == 1 / 10
    assert m["region_frames"].query("side == 'inside'")["count"].tolist() == [1, 1, 2, 2, 2, 1, 1]
    assert m["cells"]["in region 1"].sum() == 10


def test_an_ellipse_is_not_its_box(tracked):
    lineage = tracked({1: (0, [(0, 15, 19), (1, 1, 19)])})
    regions = regions_of_shapes(["ellipse"], [BOX], lineage.scene)
    assert measure(lineage, regions=regions)["cells"]["in region 1"].tolist() == [True, False]


def test_a_region_stays_on_the_dish_unless_it_is_painted_frame_by_frame(tracked):
    lineage = tracked({1: (0, [(0, 5, 15), (1, 5, 30), (2, 5, 30)])})
    with lineage.edit("Drift") as editor:
        editor.set_record("drift", {"start": 0, "offsets": [[0, 0], [0, 15], [0, 15]]})
    assert measure(lineage, regions=regions_of_array(painted(), lineage.scene))["crossings"].empty
    by_frame = regions_of_array(np.stack([painted(), painted(), 0 * painted()]), lineage.scene)
    assert measure(lineage, regions=by_frame)["crossings"]["t"].tolist() == [1]


def test_regions_that_cannot_be_meant_are_refused(traffic, outlined):
    with pytest.raises(CelltrackError, match="No shape encloses"):
        regions_of_shapes(["path"], [BOX], traffic.scene)
    with pytest.raises(CelltrackError, match="0 labels"):
        regions_of_array(0 * painted(), traffic.scene)
    with pytest.raises(CelltrackError, match="not the movie's size"):
        regions_of_array(painted(), outlined(np.ones((1, 5, 5), int)).scene)
