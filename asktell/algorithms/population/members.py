"""The members of a population, and how points from elsewhere join them."""

import numpy as np

from asktell.core.search import Context, Results, Search
from asktell.core.types import Floats, Scores


class Population(Search, tag="population"):
    """Up to `size` members: their points `x` in the unit box, and their `scores`."""

    def __init__(self, context: Context, size: int) -> None:
        super().__init__(context)
        self.size = size
        self.x: Floats = np.empty((0, context.dimension))
        self.scores: Scores = np.empty(0, dtype=np.complex128)

    def members(self) -> tuple[Floats, Scores]:
        return self.x, self.scores

    def adopt(self, results: Results) -> None:
        """Newcomers fill the empty places, and then take those of worse members."""
        if results.proposal.sender is None:
            results = self.merge_duplicates(results)
        if (empty := self.size - len(self.x)) > 0:
            self.x = np.concatenate([self.x, results.x[:empty]])
            self.scores = np.concatenate([self.scores, results.scores[:empty]])
            results = results[empty:]
        best_first = results.scores.argsort(kind="stable")[: self.size]
        worst_first = self.scores.argsort(kind="stable")[::-1][: len(best_first)]
        better = results.scores[best_first] < self.scores[worst_first]
        self.x[worst_first[better]] = results.x[best_first[better]]
        self.scores[worst_first[better]] = results.scores[best_first[better]]

    def merge_duplicates(self, results: Results) -> Results:
        """The best result at each point that no member holds. A member that comes again keeps its best score.

        Copies of one good point would otherwise fill the population, and leave no differences to mutate by.
        """
        box = self.context.box
        newcomers = box.to_unit(results.evaluations.points) + 0.0  # -0.0 + 0.0 is 0.0.
        members: dict[bytes, int] = {}
        # A member of the search's own making reaches the user rounded, and so comes back.
        for x in (self.x + 0.0, box.to_unit(box.to_user(self.x)) + 0.0):
            members |= {x[row].tobytes(): row for row in np.flatnonzero(np.isin(x[:, 0], newcomers[:, 0]))}
        distinct: dict[bytes, int] = {}
        for row in results.scores.argsort(kind="stable").tolist():
            if (member := members.get(point := newcomers[row].tobytes())) is None:
                distinct.setdefault(point, row)
            elif results.scores[row] < self.scores[member]:
                self.scores[member] = results.scores[row]
        return results[np.array(sorted(distinct.values()), dtype=np.int64)]
