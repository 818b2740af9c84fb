import errno

import pytest

from napari_celltrack.io.atomic import check_output, whole_or_nothing
from napari_celltrack.io.ctc.layout import is_ctc_output
from napari_celltrack.model.messages import CelltrackError


def test_a_full_disk_leaves_the_old_file(saved, tmp_path):
    old = saved("old")
    with (
        pytest.raises(CelltrackError, match="No space"),
        whole_or_nothing(old, overwrite=True) as draft,
    ):
        draft.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert old.read_text() == "old"
    assert list(tmp_path.iterdir()) == [old]


def test_a_file_that_appears_meanwhile_is_kept(saved, tmp_path):
    with (
        pytest.raises(CelltrackError, match="already exists"),
        whole_or_nothing(tmp_path / "table.csv") as draft,
    ):
        draft.write_text("ours")
        theirs = saved("theirs")
    assert theirs.read_text() == "theirs"


def test_a_folder_with_other_files_is_never_replaced(saved, tmp_path):
    saved("", "res_track.txt")
    saved("", "Thumbs.db")
    check_output(tmp_path, overwrite=True, folder=is_ctc_output)
    saved("", "thesis.docx")
    with pytest.raises(CelltrackError, match="other files"):
        check_output(tmp_path, overwrite=True, folder=is_ctc_output)
    with pytest.raises(CelltrackError, match="is a folder"):
        check_output(tmp_path, overwrite=True)


def test_missing_and_empty_folders_need_no_overwrite(tmp_path):
    (tmp_path / "empty").mkdir()
    for out in (tmp_path / "empty", tmp_path / "new" / "deeper"):
        with whole_or_nothing(out, folder=is_ctc_output) as draft:
            (draft / "a").write_text("a")
        assert (out / "a").read_text() == "a"


def test_a_file_cannot_be_a_parent(saved):
    with pytest.raises(CelltrackError, match="not a folder"):
        check_output(saved("") / "a.csv")
