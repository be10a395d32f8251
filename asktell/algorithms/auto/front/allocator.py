"""Which search gets the next evaluations, when there are several objectives."""

from asktell.algorithms.auto import constants
from asktell.algorithms.auto.front.estimates import estimate_front
from asktell.algorithms.auto.front.evolution import FrontEvolution
from asktell.algorithms.auto.front.model_search import FrontModelSearch
from asktell.algorithms.de.jde import ParetoSelfAdaptingEvolution
from asktell.core.archive import Archive
from asktell.core.search import Context, FrontEstimate, Proposal, Results, Search


class FrontAllocator(Search, tag="auto.front"):
    """Models go first. On a larger budget, GDE3 then looks for better basins, and the front breeds."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        context.archive = self.archive = Archive(context.box, max_rows=constants.ARCHIVE_ROWS)
        self.models = FrontModelSearch(context)
        self.population = ParetoSelfAdaptingEvolution(context, constants.GDE3_MEMBERS, "lhs")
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
        """A large budget suggests a cheap function, which must not wait for models."""
        context, dimension = self.context, self.context.dimension
        is_costly = context.budget <= constants.MODERATE_BUDGET * dimension
        allowance = constants.MODEL_ALLOWANCE if is_costly else constants.FRONT_OPENING
        if dimension <= constants.MAX_MODEL_DIMENSION and self.sent < allowance * dimension:
            return [self.models]
        if not context.front:
            return [self.population]
        has_time = not is_costly and self.sent < constants.GDE3_PERIOD * context.budget
        is_due = has_time and self.sent_by_population < constants.GDE3_SHARE * self.sent
        return [self.population, self.evolution] if is_due else [self.evolution]

    def receive(self, results: Results) -> None:
        super().receive(results)
        self.generation = self.archive.appended // (self.context.dimension + 10)

    def estimate_front(self) -> FrontEstimate | None:
        return estimate_front(self.archive)

    def activity(self) -> str:
        return "evolving a population" if self.latest is self.population else self.latest.activity()
