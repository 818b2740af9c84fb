"""Small facts about shapes and label images, for any number of dimensions."""

import numpy as np
from scipy.special import gamma

from napari_celltrack.detect.filters import greatest
from napari_celltrack.model.arrays import Array


def ball(radius: float | Array, ndim: int) -> Array:
    """The area of a disc, or the volume of a ball."""
    return np.pi ** (ndim / 2) / gamma(ndim / 2 + 1) * np.asarray(radius) ** ndim


def radius_of(size: float | Array, ndim: int) -> Array:
    """The radius of the disc with this area, or of the ball with this volume."""
    return (size / ball(1, ndim)) ** (1 / ndim)


def ellipse_misfit(area: Array, covariance: Array) -> Array:
    """How far shapes fall short of filling the ellipses that have their moments: 0 to 1.

    Stretching a shape does not change it, so it holds for voxels of any depth.
    """
    ndim = covariance.shape[-1]
    return 1 - area / (ball(np.sqrt(ndim + 2), ndim) * np.sqrt(np.linalg.det(covariance)))


def keep_labels(labels: Array, keep: Array) -> Array:
    """Only the labels ``i + 1`` where ``keep[i]`` is true, numbered from 1 again."""
    return np.append(0, np.cumsum(keep) * keep).astype(np.int32).take(labels)


def widen(labels: Array) -> Array:
    """Each label, grown into the background by one step."""
    return np.where(labels, labels, greatest(labels, (3,) * labels.ndim))


def touches_border(labels: Array) -> Array:
    """For the labels from 1, whether each reaches the edge of the picture in y or x."""
    touches = np.zeros(labels.max() + 1, bool)
    touches[labels[..., [0, -1]]] = touches[labels[..., [0, -1], :]] = True
    return touches[1:]


def maxima(group: Array, values: Array, n: int) -> Array:
    """The greatest of the values in each of the groups 0 to ``n - 1``."""
    highest = np.full(n, -np.inf, values.dtype)
    np.maximum.at(highest, group, values)
    return highest
