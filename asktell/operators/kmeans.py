"""K-means and fuzzy c-means, and the silhouettes by which a number of clusters is chosen."""

import warnings

import numpy as np

from asktell.core.types import Floats, Ints, Rng

FUZZY_STEPS = 10  # As many as SciPy's k-means takes.
COINCIDENT = 1e-60  # A squared distance that stands for 0, where a point lies on a centre.


def clusterings(rng: Rng, points: Floats, most: int, corner: Floats | None = None) -> list[Ints]:
    """The points' labels for each K from 2 to `most`. Labels count from 0, and no cluster is empty.

    The centroids start by the k-means++ rule, or else anywhere in the box from the origin to `corner`.
    """
    from scipy.cluster.vq import kmeans2

    found = []
    for count in range(2, min(most, len(np.unique(points, axis=0))) + 1):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # Of an empty cluster, which is dropped here.
            if corner is None:
                _, labels = kmeans2(points, count, minit="++", seed=rng)
            else:
                _, labels = kmeans2(points, corner * rng.random((count, len(corner))), minit="matrix")
        found.append(np.unique(labels, return_inverse=True)[1])
    return [labels for labels in found if labels.any()]


def silhouette(points: Floats, labels: Ints) -> float:
    """Rousseeuw's mean of (b - a) / max(a, b): near 1 where the clusters are tight and far apart."""
    total, size, nearest = _distances(points, labels)
    within = total / np.maximum(1, size - 1)
    return _mean_contrast(nearest, np.where(size > 1, within, nearest))  # A point by itself scores 0.


def printed_silhouette(points: Floats, labels: Ints) -> float:
    """Eqs. 8 to 10 of Poikolainen et al. (2015): the sign is reversed, and a counts the point itself."""
    total, size, nearest = _distances(points, labels)
    return _mean_contrast(total / size, nearest)


def _distances(points: Floats, labels: Ints) -> tuple[Floats, Ints, Floats]:
    """Each point's total distance to its cluster, that cluster's size, and b: its least mean to another."""
    from scipy.spatial.distance import cdist

    is_member = labels[:, None] == np.arange(labels.max() + 1)
    sizes = is_member.sum(axis=0)
    totals = cdist(points, points) @ is_member
    return totals[is_member], sizes[labels], np.where(is_member, np.inf, totals / sizes).min(axis=1)


def _mean_contrast(first: Floats, second: Floats) -> float:
    """The mean of (first - second) / max(first, second), where 0 / 0 is 0."""
    scale = np.maximum(first, second)
    return float(((first - second)[scale > 0] / scale[scale > 0]).sum() / len(scale))


def fuzzy_centres(points: Floats, centres: Floats) -> Floats:
    """Fuzzy c-means (Bezdek 1981) with the usual exponent of 2, from these first centres."""
    from scipy.spatial.distance import cdist

    for _ in range(FUZZY_STEPS):
        closeness = 1 / np.maximum(cdist(centres, points, "sqeuclidean"), COINCIDENT)
        weights = (closeness / closeness.sum(axis=0)) ** 2
        centres = weights @ points / weights.sum(axis=1, keepdims=True)
    return centres
