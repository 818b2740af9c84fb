import re
import shlex
import shutil
from pathlib import Path

import pytest

from napari_celltrack import track_cells
from napari_celltrack.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "sample_data/README.md", *sorted(ROOT.glob("docs/*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", text_of(page), re.M | re.S)


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample")
    shutil.copy(ROOT / "sample_data/sample.tif", folder)
    track_cells(folder / "sample.tif").save(folder / "sample.celltrack")
    return folder


@pytest.fixture
def folder(sample, tmp_path, monkeypatch):
    shutil.copytree(sample, tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_python_examples_run(page, folder):
    exec(compile("\n".join(examples(page)), page.name, "exec"), {})


def test_the_tutorials_commands_run(folder):
    commands = re.findall(r"^    celltrack (?!view)(.*)", text_of(ROOT / "docs/tutorial.md"), re.M)
    assert commands
    for command in commands:
        with pytest.raises(SystemExit, match=r"^0$"):
            main(shlex.split(command, comments=True))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists()
        if heading:
            titles = re.findall(r"^#+ (.*)", text_of(target), re.M)
            assert heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
