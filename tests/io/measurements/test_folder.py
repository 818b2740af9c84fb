import csv
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from napari_celltrack.io.measurements import folder
from napari_celltrack.io.measurements.figures import write_figure
from napari_celltrack.measure.colouring import Colouring
from napari_celltrack.measure.measurements import measure
from napari_celltrack.measure.regions import regions_of_shapes
from napari_celltrack.model.table import from_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
NAME = '=<b>$x_1$ & "細胞"'


def test_a_name_stays_text_in_tables_figures_and_the_report(tmp_path, monkeypatch):
    lineage = from_table(pd.DataFrame({"track_id": 1, "t": range(3), "y": 5, "x": [0, 5, 10]}))
    with lineage.edit("Measure") as editor:
        editor.set(NAME, lineage.cells(), [1.0, 2.0, 3.0])
    box = np.array([[0, 2], [0, 8], [9, 8], [9, 2]])
    m = measure(lineage, regions=regions_of_shapes(["rectangle"], [box], lineage.scene, [NAME]))
    monkeypatch.setattr(folder, "plots_of", lambda _: ["regions"])  # no other shows a name
    out = tmp_path / "out"
    folder.write_measurements(m, Colouring.of(lineage, NAME), out, title=NAME)

    for path in out.glob("*.csv"):
        fields = [f for row in csv.reader(path.read_text("utf-8").splitlines()) for f in row]
        assert not any(field.startswith("=") for field in fields)
    assert pd.read_csv(out / "crossings.csv")["region"].tolist() == [f"'{NAME}"] * 2
    for figure, text in (("regions", f"inside {NAME}"), ("lineage", NAME)):
        assert text in ElementTree.parse(out / f"figures/{figure}.svg").getroot().itertext()
    report = (out / "report.html").read_text("utf-8")
    assert "<b>" not in report and "<td>=&lt;b&gt;$x_1$ &amp;" in report


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_extension_picks_a_figure_s_format(tmp_path, name, start):
    write_figure(Figure((1, 1)), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
