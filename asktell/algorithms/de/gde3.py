"""GDE3's selection, by which a DE method takes several objectives (Kukkonen and Lampinen 2005).

Departures:
- Infeasible points are compared by the sum of their violations, as everywhere else in asktell, and not
  by dominance among their constraints.
- The last rank that fits is thinned by the distances between its points, and not by crowding distance,
  which spreads three or more objectives badly (Kukkonen and Deb 2006).
- A trial that leaves the box is clipped, and not reflected, since a front often runs along a bound.
- Where a strategy or a topology needs the best member, it is one of the lowest rank, drawn at random.
"""

from typing import Any

import numpy as np

from asktell.algorithms.de.evolution import Evolution
from asktell.core import pareto, ranking
from asktell.core.errors import InvalidValue
from asktell.core.evaluations import Evaluations
from asktell.core.search import Context, Proposal, Results
from asktell.core.types import Floats, Ints, Scores
from asktell.operators.mates import Mates


class ParetoSelection(Evolution, tag="gde3"):
    """Goes before a method's search among the bases of a class, and takes the place of its selection.

    A member's score holds its violation, and in place of a value its rank in the latest generation.
    """

    def __init__(self, context: Context, size: int, init: str, *settings: Any, **named: Any) -> None:
        if init == "cbpi":
            raise InvalidValue(
                f"init='cbpi' runs local searches on one objective, but there are {context.objective_count}. "
                "Choose another init, such as 'lhs'."
            )
        self.objectives: Floats = np.empty((0, context.objective_count))
        self.undecided: list[tuple[Proposal, Evaluations]] = []  # Trials that stay beside their targets.
        super().__init__(context, size, init, *settings, **named)

    def within_bounds(self, trials: Floats) -> Floats:
        return trials.clip(0.0, 1.0)

    def select(self, results: Results) -> None:
        """A trial replaces a target that it weakly dominates. If neither dominates, both stay for now."""
        new, old = results.evaluations.objectives, self.objectives[results.metadata.target]
        violation = ranking.violation(results.scores)
        to_beat = ranking.violation(self.target_scores(results.metadata))
        both_feasible = (violation == 0) & (to_beat == 0)
        less_violation = (violation <= to_beat) & ranking.succeeded(results.scores)
        wins = np.where(both_feasible, (new <= old).all(axis=1), less_violation)
        if (stays := both_feasible & ~wins & (new < old).any(axis=1)).any():
            kept = results[stays]
            self.undecided.append((Proposal(self, kept.x, kept.metadata), kept.evaluations))
        if wins.any():
            self.replace(results[wins])

    def replace(self, winners: Results) -> None:
        super().replace(winners)
        self.objectives[winners.metadata.target] = winners.evaluations.objectives

    def adapt(self) -> None:
        """Cut the population back to its size. Trials that survive take the places of members that do not."""
        waiting = [Results(trials, trials.x, trials.metadata, record) for trials, record in self.undecided]
        self.undecided = []
        if waiting:
            places = self._places(Evaluations.joined([trials.evaluations for trials in waiting]))
            for trials in waiting:
                trials.metadata.target, places = places[: len(trials)], places[len(trials) :]  # type: ignore[attr-defined]
                if (survives := trials.metadata.target >= 0).any():
                    self.replace(trials[survives])
        super().adapt()

    def adopt(self, results: Results) -> None:
        """Newcomers fill the empty places, and then compete with all the members at once."""
        if results.proposal.sender is None:
            results = self._without_repeats(results)
        if (empty := self.size - len(self.x)) > 0:
            self.x = np.concatenate([self.x, results.x[:empty]])
            self.scores = np.concatenate([self.scores, results.scores[:empty]])
            self.objectives = np.concatenate([self.objectives, results.evaluations.objectives[:empty]])
            results = results[empty:]
        if len(results):
            places = self._places(results.evaluations)
            results, places = results[places >= 0], places[places >= 0]
            self.x[places], self.scores[places] = results.x, results.scores
            self.objectives[places] = results.evaluations.objectives

    def keep(self, rows: Ints) -> None:
        super().keep(rows)
        self.objectives, self.undecided = self.objectives[rows], []

    def mates(self) -> Mates:
        feasible = ranking.feasible(self.scores)
        rank = pareto.ranks(self.objectives[feasible])
        self.scores[feasible] = 1j * (rank + self.context.rng.random(len(rank)))
        return super().mates()

    def member_objectives(self) -> Floats:
        return self.objectives

    def _places(self, newcomers: Evaluations) -> Ints:
        """For each newcomer, the member whose place it takes, or -1."""
        scores = np.concatenate([self.scores, newcomers.scores])
        survives = np.zeros(len(scores), dtype=bool)
        survives[_survivors(np.concatenate([self.objectives, newcomers.objectives]), scores, self.size)] = (
            True
        )
        places = np.full(len(newcomers), -1)
        places[survives[self.size :]] = np.flatnonzero(~survives[: self.size])
        return places

    def _without_repeats(self, results: Results) -> Results:
        """Copies of one point would leave no differences to mutate by. A failed member may come again."""
        members = self.context.box.to_user(self.x[ranking.succeeded(self.scores)])
        _, first = np.unique(np.vstack([members, results.evaluations.points]), axis=0, return_index=True)
        return results[np.sort(first[first >= len(members)]) - len(members)]


def _survivors(objectives: Floats, scores: Scores, count: int) -> Ints:
    """Feasible points by non-dominated rank and spread, and after them the least infeasible."""
    feasible = np.flatnonzero(ranking.feasible(scores))
    if len(feasible) <= count:
        return ranking.violation(scores).argsort(kind="stable")[:count]
    return feasible[pareto.survivors(objectives[feasible], count)]
