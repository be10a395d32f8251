"""The archive as a model needs it: one row of outputs for each distinct point."""

import numpy as np

from asktell.core import ranking
from asktell.core.archive import Archive
from asktell.core.evaluations import Evaluations
from asktell.core.types import Floats, Mask


class Observations:
    """The points that gave any output, and apart from them the `failures`.

    Attributes:
        x, ids, scores: A point that was evaluated several times has one row, with its first id.
        outputs: The objective or the residuals, and then the constraints. What is missing is NaN.
        repeats: The number of results that each row is the mean of.
        residual_count: 0 unless the best point has residuals.
    """

    def __init__(self, archive: Archive) -> None:
        record, x = archive.evaluations, archive.x
        self.residual_count = 0
        if record.residuals is not None and np.isfinite(record.residuals[record.scores.argmin()]).all():
            self.residual_count = record.residuals.shape[1]
        self.constraint_count = 0 if record.constraints is None else record.constraints.shape[1]
        outputs = outputs_of(record, self.residual_count)
        usable = ranking.succeeded(record.scores) & ~np.isnan(outputs).all(axis=1)
        self.failures: Floats = x[~usable]
        self.x, self.ids, self.scores = x[usable], record.ids[usable], record.scores[usable]
        self.outputs, self.repeats = outputs[usable], np.ones(len(self.x))
        self._merge_repeats()

    def __len__(self) -> int:
        return len(self.x)

    @property
    def is_complete(self) -> Mask:
        """Marks the rows that have every output."""
        return ~np.isnan(self.outputs).any(axis=1)

    def _merge_repeats(self) -> None:
        whole_rows = np.ascontiguousarray(self.x).view(np.dtype((np.void, 8 * self.x.shape[1])))[:, 0]
        _, first, group, counts = np.unique(
            whole_rows, return_index=True, return_inverse=True, return_counts=True
        )
        if len(first) < len(self.x):
            means = np.zeros((len(first), self.outputs.shape[1]))
            np.add.at(means, group, self.outputs / counts[group, None])
            order, rows = first.argsort(), np.sort(first)
            self.x, self.ids, self.scores = self.x[rows], self.ids[rows], self.scores[rows]
            self.outputs, self.repeats = means[order], counts[order].astype(float)


def outputs_of(record: Evaluations, residual_count: int) -> Floats:
    """The objective, or that many residuals, and then the constraints, with NaN for what is missing."""
    outputs = record.residuals if residual_count else record.objectives
    if outputs is None:
        outputs = np.full((len(record), residual_count), np.nan)
    if record.constraints is not None:
        outputs = np.hstack([outputs, record.constraints])
    return np.where(np.isfinite(outputs), outputs, np.nan)
