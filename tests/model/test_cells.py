import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from skimage import measure

from napari_celltrack.model.cells import Cells, Shapes
from napari_celltrack.model.outline import Outline

label_images = arrays(
    np.uint16,
    array_shapes(min_dims=2, max_dims=3, max_side=9),
    elements=st.sampled_from([0, 1, 2, 7]),
)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(label_images)
def test_cells_agree_with_scikit_image_and_give_their_labels_back(labels):
    image = np.random.default_rng(0).random(labels.shape)
    cells, regions = Cells.from_labels(labels, image), measure.regionprops(labels, image)
    shapes = Shapes.of(labels)
    assert cells.outlines == [Outline.pack(r.bbox[: labels.ndim], r.image) for r in regions]
    for i, region in enumerate(regions):
        assert np.allclose(cells.positions[i], region.centroid)
        assert cells.features["area"][i] == region.area
        assert np.isclose(cells.features["brightness"][i], region.intensity_mean)
        spread = np.cov(region.coords.T, bias=True) + np.eye(labels.ndim) / 12
        assert np.allclose(shapes.covariance[region.label - 1], spread)
    values = np.array([0, *(region.label for region in regions)])
    assert np.array_equal(values[cells.labels(labels.shape)], labels)
