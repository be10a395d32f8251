"""CBPI's last two stages: clustering, and sampling round the clusters (Poikolainen et al. 2015)."""

import numpy as np

from asktell.core import ranking
from asktell.core.types import Floats, Ints, Rng, Scores
from asktell.operators import repair
from asktell.operators.kmeans import clusterings, printed_silhouette, silhouette

CLUSTER_SCORES = np.array([10, 6, 5, 4, 3, 2, 1, 1, 1, 1])  # By rank. There are at most M = 10 clusters.
DEVIATION = 0.1  # σ, as a share of each range


def pivot_rows(rng: Rng, x: Floats, scores: Scores, limit: int, corner: Floats | None = None) -> Ints:
    """Algorithm 3: the best point of each cluster, best first, among the `limit` best that succeeded.

    Given the far `corner` of the box in the problem's own proportions, it clusters there, and as printed.
    """
    rows = scores.argsort(kind="stable")[: np.count_nonzero(ranking.succeeded(scores))][:limit]
    points, quality = (x[rows], silhouette) if corner is None else (x[rows] * corner, printed_silhouette)
    if not (candidates := clusterings(rng, points, len(CLUSTER_SCORES), corner)):
        return rows[:1]
    labels = max(candidates, key=lambda labels: quality(points, labels))
    return rows[np.sort(np.unique(labels, return_index=True)[1])]


def around(rng: Rng, pivots: Floats, count: int) -> Floats:
    """Algorithm 4: normal samples round pivots that are ranked best first."""
    weights = CLUSTER_SCORES[: len(pivots)]
    centres = rng.choice(pivots, count, p=weights / weights.sum())  # eq. 11
    return repair.wrap(rng.normal(centres, DEVIATION))
