"""The one record of evaluations, from `tell` to the search, the best point and a study's row."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asktell.core import goals, ranking
from asktell.core.outputs import MODELLED_VECTORS, Outputs, leading, padded
from asktell.core.state import State
from asktell.core.types import Floats, Ints, Mask, Rows, Scores

#: The columns that a record may lack, and what stands in them for a row that has none.
_OPTIONAL = {"constraints": np.nan, "cancelled": False, "rejected": False}
_OPTIONAL |= dict.fromkeys(MODELLED_VECTORS, np.nan)


class Evaluations(State, tag="evaluations"):
    """Points with their outputs, as arrays that have a row for each point.

    Attributes:
        ids: (n,).
        points: (n, d) in the user's units, exactly as evaluated.
        objectives: (n, m), to be minimised. One that is not finite is missing, and leaves its row no value.
        constraints: (n, c), met where <= 0, with NaN where not given. None if no row has any.
        residuals: (n, k), with NaN where not given. None if no row has any.
        scores: (n,), the sort key that `ranking` derives from the objectives and the constraints.
            Of several objectives it holds the first, so then it is only good for violation and failure.
        cancelled: Marks the points that were withdrawn, and so have no outputs. None if none was.
        rejected: Marks the failed or unevaluated points that only their constraints rank. They steer
            the search, but none is ever the best. None if there are none.
    """

    def __init__(self, ids: Ints, points: Floats, outputs: Outputs) -> None:
        """`outputs` are as `Outputs.to_minimise` gives them. Their arrays are not copied."""
        self.ids = ids
        self.points = points
        self.objectives = outputs.values
        self.constraints = outputs.constraints
        self.residuals = outputs.residuals
        self.scores: Scores = ranking.score(leading(outputs.values), outputs.constraints)
        self.cancelled: Mask | None = None
        self.rejected: Mask | None = None

    @classmethod
    def without_outputs(cls, ids: Ints, points: Floats, objective_count: int = 1) -> "Evaluations":
        return cls(ids, points, Outputs.missing((len(ids), objective_count)))

    @classmethod
    def blank(cls, count: int, width: int, objective_count: int = 1) -> "Evaluations":
        """Room for `count` rows, whose points have `width` variables."""
        return cls.without_outputs(np.zeros(count, dtype=np.int64), np.zeros((count, width)), objective_count)

    @classmethod
    def joined(cls, parts: Sequence["Evaluations"]) -> "Evaluations":
        """The rows of one or more records, in new arrays."""
        ids, points = np.concatenate([p.ids for p in parts]), np.concatenate([p.points for p in parts])
        whole, start = cls.without_outputs(ids, points), 0
        for part in parts:
            whole.write_outputs(slice(start, start + len(part)), part)
            start += len(part)
        return whole

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Rows) -> "Evaluations":
        part = object.__new__(Evaluations)
        part.__dict__ = {name: None if each is None else each[rows] for name, each in vars(self).items()}
        return part

    @property
    def outputs(self) -> Outputs:
        """The outputs in the record's own arrays, with values to be minimised."""
        return Outputs(self.objectives, self.constraints, self.residuals)

    @property
    def violations(self) -> Floats:
        """For each row, the sum of the amounts by which the constraints that it has are broken."""
        return np.zeros(len(self)) if self.constraints is None else ranking.known_violation(self.constraints)

    def as_told(self, maximize: goals.Maximize) -> Outputs:
        """The outputs as the caller gave them, with the user's sign."""
        values = self.objectives * goals.signs(maximize)
        has_constraints = self.constraints is not None and not np.isnan(self.constraints).all()
        return replace(
            self.outputs,
            values=values if isinstance(maximize, list) else values[:, 0],
            constraints=self.constraints if has_constraints else None,
        )

    def write_outputs(self, rows: slice, source: "Evaluations") -> None:
        """Fill in rows that have no outputs yet with those of `source`."""
        if (count := source.objectives.shape[1]) > self.objectives.shape[1]:  # It had no results yet.
            self.objectives = np.full((len(self), count), np.nan)
        self.objectives[rows] = source.objectives
        self.scores[rows] = source.scores
        for name, absent in _OPTIONAL.items():
            if (column := getattr(source, name)) is not None:
                if getattr(self, name) is None:
                    setattr(self, name, np.full((len(self), *column.shape[1:]), absent))
                getattr(self, name)[rows] = column

    def widened(self, constraint_count: int) -> "Evaluations":
        """These rows in a run with more constraints, of which they have only the last few."""
        if self.constraints is None:
            return self
        outputs = replace(self.outputs, constraints=padded(self.constraints, constraint_count))
        wider = Evaluations(self.ids, self.points, outputs)
        wider.scores = np.where(np.isfinite(leading(self.objectives)), self.scores, wider.scores)
        wider.cancelled, wider.rejected = self.cancelled, self.rejected
        return wider


class EvaluationLog(State, tag="evaluation-log"):
    """A record that grows, at a constant cost for each row. It is the first `count` rows of `buffer`."""

    def __init__(self, first: Evaluations) -> None:
        self.buffer = first
        self.count = len(first)

    @property
    def rows(self) -> Evaluations:
        return self.buffer[: self.count]

    def append(self, new: Evaluations) -> None:
        rows = slice(self.count, self.count + len(new))
        if rows.stop > len(self.buffer):
            room = Evaluations.blank(self.count + len(new), new.points.shape[1])
            self.buffer = Evaluations.joined([self.rows, room])
        self.buffer.ids[rows] = new.ids
        self.buffer.points[rows] = new.points
        self.buffer.write_outputs(rows, new)
        self.count = rows.stop

    def clear(self) -> None:
        self.buffer, self.count = Evaluations.blank(0, self.buffer.points.shape[1]), 0

    def stored_attributes(self) -> dict[str, object]:
        return {"buffer": self.rows, "count": self.count}


class Best(State, tag="best"):
    """The best point ever told: one row of a record, and its largest violation."""

    def __init__(self, evaluations: Evaluations, row: int) -> None:
        self.evaluation = evaluations[row : row + 1]
        for name, column in vars(self.evaluation).items():
            if column is not None:  # A view would keep the whole record alive.
                setattr(self.evaluation, name, column.copy())
        constraints = self.evaluation.constraints
        self.max_violation = (
            0.0 if constraints is None else float(np.fmax.reduce(constraints[0], initial=0.0))
        )

    @property
    def id(self) -> int:
        return self.evaluation.ids.item()

    @property
    def x(self) -> Floats:
        return self.evaluation.points[0]

    @property
    def score(self) -> np.complex128:
        return self.evaluation.scores[0]
