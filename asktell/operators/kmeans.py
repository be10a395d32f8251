"""K-means clustering, with the number of clusters chosen by silhouette."""

import warnings

import numpy as np

from asktell.core.types import Floats, Ints, Rng


def clusterings(rng: Rng, points: Floats, most: int) -> list[Ints]:
    """The points' labels for each K from 2 to `most`. Labels count from 0, and no cluster is empty."""
    from scipy.cluster.vq import kmeans2

    found = []
    for count in range(2, min(most, len(np.unique(points, axis=0))) + 1):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # Of an empty cluster, which is dropped here.
            _, labels = kmeans2(points, count, minit="++", seed=rng)
        found.append(np.unique(labels, return_inverse=True)[1])
    return [labels for labels in found if labels.any()]


def silhouette(points: Floats, labels: Ints) -> float:
    """Rousseeuw's mean of (b - a) / max(a, b): near 1 where the clusters are tight and far apart."""
    from scipy.spatial.distance import cdist

    is_member = labels[:, None] == np.arange(labels.max() + 1)
    sizes = is_member.sum(axis=0)
    totals = cdist(points, points) @ is_member
    within = totals[is_member] / np.maximum(1, sizes[labels] - 1)  # a
    nearest = np.where(is_member, np.inf, totals / sizes).min(axis=1)  # b
    scale = np.maximum(within, nearest)
    counts = (sizes[labels] > 1) & (scale > 0)  # A point by itself scores 0.
    return float(((nearest - within)[counts] / scale[counts]).sum() / len(points))
