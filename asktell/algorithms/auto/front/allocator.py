"""Which search gets the next evaluations, when there are several objectives."""

from asktell.algorithms.auto.front.estimates import estimate_front
from asktell.algorithms.auto.front.evolution import FrontEvolution
from asktell.algorithms.auto.front.model_search import FrontModelSearch
from asktell.algorithms.auto.policy import can_model, generation_size
from asktell.algorithms.de.jde import ParetoSelfAdaptingEvolution
from asktell.core.archive import Archive
from asktell.core.search import Context, FrontEstimate, Proposal, Results, Search

# In evaluations for each variable:
COSTLY_BUDGET = 300  # A larger budget suggests a cheap function, which must not wait for models.
MODEL_ALLOWANCE, MODEL_OPENING = 150, 30  # So many go to models, on a costly function and on a cheap one.

GDE3_SIZE = 40  # Small, so that it converges within its share.
GDE3_SHARE, GDE3_PERIOD = 0.4, 0.6  # Of the points, in this first part of the budget. Later is too late.
ARCHIVE_ROWS = 800  # Several models' worth. A study writes them at each commit.


class FrontAllocator(Search, tag="auto.front"):
    """Models go first. On a larger budget, GDE3 then seeks better basins, beside `FrontEvolution`."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        context.archive = self.archive = Archive(context.box, max_rows=ARCHIVE_ROWS)
        self.models = FrontModelSearch(context)
        self.population = ParetoSelfAdaptingEvolution(context, GDE3_SIZE, "lhs")
        self.evolution = FrontEvolution(context)
        self.latest: Search = self.models
        self.sent = self.sent_by_population = 0

    def propose(self, wanted: int | None) -> list[Proposal]:
        if wanted is None and self.context.awaited:  # The user's own points are a step of their own.
            return []
        for search in self._in_order():
            if proposals := search.propose(wanted):
                self.latest = search
                count = sum(len(proposal.x) for proposal in proposals)
                self.sent += count
                self.sent_by_population += count * (search is self.population)
                return proposals
        return []

    def _in_order(self) -> list[Search]:
        """The searches whose turn it is, in the order in which they are asked."""
        context, dimension = self.context, self.context.dimension
        is_costly = context.budget <= COSTLY_BUDGET * dimension
        allowance = MODEL_ALLOWANCE if is_costly else MODEL_OPENING
        if can_model(dimension) and self.sent < allowance * dimension:
            return [self.models]
        if not context.front:
            return [self.population]
        has_time = not is_costly and self.sent < GDE3_PERIOD * context.budget
        is_due = has_time and self.sent_by_population < GDE3_SHARE * self.sent
        return [self.population, self.evolution] if is_due else [self.evolution]

    def receive(self, results: Results) -> None:
        super().receive(results)
        self.generation = self.archive.appended // generation_size(self.context.dimension)

    def estimate_front(self) -> FrontEstimate | None:
        return estimate_front(self.archive)

    def activity(self) -> str:
        return "evolving a population" if self.latest is self.population else self.latest.activity()
