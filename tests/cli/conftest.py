from typing import NamedTuple

import pytest

from napari_celltrack.cli import main


class Ran(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def celltrack(capsys, tmp_path, monkeypatch):
    """Runs the command in a folder of its own."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main(list(map(str, arguments)))
        return Ran(stopped.value.code, *capsys.readouterr())

    return run
