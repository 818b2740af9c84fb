import numpy as np
import pytest

from napari_celltrack.model.scene import Scene
from napari_celltrack.track.survey import Survey


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("share", [1, 0.4])
def test_the_step_and_the_share_of_real_cells_are_found_without_links(ndim, share, crowd):
    random, survey, paths = np.random.default_rng(0), Survey(Scene(ndim, range(0))), crowd(ndim)
    for cells in paths:
        false = random.uniform(0, paths.max(), (round(40 / share) - 40, ndim))
        survey.see(np.r_[cells, false])
    assert survey.step == pytest.approx(1.5 * np.sqrt(ndim), rel=0.4)
    assert survey.share == pytest.approx(share, abs=0.15)


def test_dirt_and_whole_pixels_do_not_make_the_step_zero(crowd):
    paths, survey = crowd(n_frames=12), Survey(Scene(2, range(0)))
    paths[:, :24] = paths[0, :24]
    for cells in paths.round():
        survey.see(cells)
    assert survey.step == pytest.approx(1.5 * np.sqrt(2), rel=0.25)
