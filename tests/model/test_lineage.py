import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_celltrack.model.cells import Cells
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.scene import Scene
from napari_celltrack.model.table import from_table, to_table


def family():
    """Track 7 divides into 8 and 9 after frame 1; track 3 runs beside them and stops early."""
    rows = [(7, 0, 0), (7, 1, 0), (8, 2, 7), (8, 3, 7), (9, 3, 7), (3, 0, 0), (3, 1, 0), (3, 2, 0)]
    table = pd.DataFrame(rows, columns=["track_id", "t", "parent_id"])
    return from_table(table.assign(y=1.5, x=np.arange(len(rows), dtype=float)))


def test_tracks_have_mothers_generations_and_fates():
    table = to_table(family()).groupby("track_id").first()
    assert table["parent_id"].to_dict() == {3: 0, 7: 0, 8: 7, 9: 7}
    assert table["fate"].tolist() == ["lost", "divided", "end of movie", "end of movie"]
    assert family().tracks()[["family", "generation"]].loc[9].tolist() == [7, 1]


def test_a_cut_gives_only_the_later_part_a_new_id():
    lineage = family()
    with lineage.edit("cut") as editor:
        editor.unlink(6)
    assert lineage["track"].tolist() == [7, 7, 8, 8, 9, 3, 10, 10]


def test_an_only_daughter_continues_her_mother():
    lineage = family()
    with lineage.edit("remove") as editor:
        editor.remove_cells(4)
    assert lineage.cells_of(7).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("earlier", "later", "words"), [(1, 7, "two daughters"), (3, 5, "earlier frame")]
)
def test_an_impossible_link_changes_nothing(earlier, later, words):
    lineage = family()
    with pytest.raises(CelltrackError, match=words), lineage.edit("bad") as editor:
        editor.link(earlier, later)
    pd.testing.assert_frame_equal(to_table(lineage), to_table(family()))


def test_labels_hold_track_ids_beyond_16_bits():
    labels = np.zeros((8, 9), int)
    labels[1:4, 2:5] = 1
    lineage = Lineage(Scene(2, range(1), labels.shape))
    with lineage.edit("add") as editor:
        editor.set("track", editor.add_cells(0, Cells.from_labels(labels)), 70_000)
    np.testing.assert_array_equal(lineage.labels(0), labels * 70_000)


cell = st.integers(0, 17)
action = st.tuples(
    st.sampled_from(["link", "link", "link", "unlink", "remove", "back"]), cell, cell
)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.lists(action, min_size=1, max_size=3), max_size=25))
def test_track_ids_are_the_chains_of_links_and_every_edit_inverts(actions):
    lineage = from_table(pd.DataFrame({"t": np.arange(18) // 3, "y": 0.0, "x": 0.0}))
    start, edits = to_table(lineage), []
    lineage.changed.connect(lambda edit: edits.append(edit))
    for group in actions:
        try:
            with lineage.edit("random") as editor:
                for name, a, b in group:
                    if name == "link":
                        editor.link(min(a, b), max(a, b))
                    else:
                        verbs = {"unlink": "unlink", "remove": "remove_cells"}
                        getattr(editor, verbs.get(name, "restore_cells"))(a)
        except CelltrackError:
            pass
        previous, track = lineage["previous"].tolist(), lineage["track"]
        heads = []
        for c in lineage.cells():
            if previous[c] >= 0 and previous.count(previous[c]) == 1:
                assert track[c] == track[previous[c]]
            else:
                heads.append(track[c])
        assert sorted(heads) == sorted(set(heads)) == lineage.tracks().index.tolist()
    for edit in reversed(edits):
        lineage.write(edit.inverse())
    pd.testing.assert_frame_equal(to_table(lineage), start)
