import numpy as np
import pytest

from napari_celltrack import CelltrackError


def at(result, y, x):
    return (*[6] * ("z" in result.table()), y, x)


def cell(result, track, t):
    return result.table().loc[result.correct.cell(track, t)]


def box(rows, columns):
    mask = np.zeros((80, 96), bool)
    mask[slice(*rows), slice(*columns)] = True
    return mask


def test_a_cell_cut_into_two_tracks_side_by_side_is_merged_by_one_action(result, spans):
    fix, before = result.correct, result.table()
    fix.merge(fix.cell(8, 6), fix.cell(4, 6), slice(None))
    assert spans(result)[4] == (0, 9, 0) and 8 not in spans(result)
    assert result.table().query("track_id == 4")["y"].tolist() == [50] * 4 + [58] * 6
    if "area" in before:
        assert result.table()["area"].sum() == before["area"].sum()
    assert len(fix.history()) == 1


def test_a_merge_in_one_frame_leaves_the_other_frames(result, spans):
    fix = result.correct
    fix.merge(fix.cell(4, 6), fix.cell(8, 6))
    assert [spans(result)[track] for track in (4, 8, 9)] == [(0, 9, 0), (4, 5, 0), (7, 9, 0)]


def test_a_split_along_a_stretch_undoes_a_merge(result, spans):
    fix = result.correct
    fix.merge(fix.cell(4, 6), fix.cell(8, 6), slice(None))
    fix.split(fix.cell(4, 6), at(result, 50, 18), at(result, 66, 18), slice(4, None))
    assert spans(result)[9] == (4, 9, 0)
    table = result.table()
    assert set(table.query("track_id == 4")["y"]) == {50}
    assert set(table.query("track_id == 9")["y"]) == {66}


def test_a_division_moves_later_and_earlier_without_losing_a_pixel(result, spans):
    fix = result.correct
    before = result.table()
    for t in (7, 2):
        fix.move_division(fix.cell(1, 0), t)
        assert [spans(result)[track] for track in (1, 2, 3)] == [(0, t - 1, 0), *[(t, 9, 1)] * 2]
        assert cell(result, 2, t)["y"] < 20 < cell(result, 3, t)["y"]
        if "area" in before:
            assert result.table()["area"].sum() == before["area"].sum()
    with pytest.raises(CelltrackError, match="from 1 to 9"):
        fix.move_division(fix.cell(1, 0), 0)


def test_moving_a_cell_takes_its_outline_along(outlined):
    outlined.correct.move(outlined.correct.cell(4, 0), (40, 80))
    assert np.argwhere(outlined.labels(0) == 4).mean(axis=0).tolist() == [40, 80]


def test_positions_and_features_follow_the_brush(outlined):
    outlined.correct.paint(0, box((48, 53), (15, 40)), 4)
    labels, image = outlined.labels(0), outlined._movie.frame(0)
    for track in (4, 5):
        pixels = np.argwhere(labels == track)
        expected = [len(pixels), *pixels.mean(axis=0), image[labels == track].mean()]
        measured = cell(outlined, track, 0)[["area", "y", "x", "brightness"]].tolist()
        assert measured == pytest.approx(expected, rel=1e-5)
    assert labels[50, 39] == 4 and labels[50, 40] == 5


def test_painting_extends_a_track_or_begins_one_with_that_id(outlined, spans):
    outlined.correct.paint(4, box((18, 23), (62, 67)), 6)
    outlined.correct.paint(4, box((2, 6), (2, 6)), 70_000)
    assert (spans(outlined)[6], spans(outlined)[70_000]) == ((0, 4, 0), (4, 4, 0))
    with pytest.raises(CelltrackError, match="A division parts"):
        outlined.correct.paint(8, box((2, 6), (2, 6)), 1)


def test_erasing_a_whole_cell_keeps_its_track_in_one_piece(outlined, spans):
    outlined.correct.paint(3, outlined.labels(3) == 4, 0)
    assert spans(outlined)[4] == (0, 9, 0) and 4 not in outlined.labels(3)


def test_points_cannot_be_painted(make_result):
    with pytest.raises(CelltrackError, match="without outlines"):
        make_result("points").correct.paint(0, np.ones((4, 4)), 1)
