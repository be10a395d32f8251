"""Which member of the portfolio gets the next evaluations. `member.py` explains their virtual time."""

from asktell.algorithms.auto import estimates, fit_errors
from asktell.algorithms.auto.incumbent import Incumbent
from asktell.algorithms.auto.local_members import BasinHopping, Multistart, Refinement
from asktell.algorithms.auto.member import Improvement, Member, Priority
from asktell.algorithms.auto.policy import SearchPolicy, generation_size
from asktell.algorithms.auto.population_members import BipopCMA, LargeScaleDE, SuccessRateDE
from asktell.algorithms.auto.separable import SeparableOpening
from asktell.core import ranking
from asktell.core.archive import Archive
from asktell.core.search import Context, Estimate, Proposal, Results, Search
from asktell.core.types import Floats, Scores

POPULATION_SHOWN = 20  # Users see so many of the best minima as the population.
ARCHIVE_ROWS = 800  # Several models' worth. A study writes them at each commit.
# A search is given up once it has waited through so many other results for each point in flight.
LOST_AFTER = 20


class Allocator(Search, tag="auto"):
    """Asks the members for points in order of priority, and those of equal priority in order of virtual time.

    If a member must wait for results, the next is asked, so no worker idles. Results go back to the search
    that proposed them, and every member is told of a new best point.
    """

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        context.archive = self.archive = Archive(context.box, max_rows=ARCHIVE_ROWS)
        self.incumbent, self.policy = Incumbent(context), SearchPolicy(context)
        shared = context, self.incumbent, self.policy
        self.refinement = Refinement(*shared)
        others = [kind(*shared) for kind in (LargeScaleDE, SuccessRateDE, BipopCMA, Multistart, BasinHopping)]
        self.portfolio: list[Member] = [SeparableOpening(*shared), self.refinement, *others]
        self.latest = self.portfolio[0]
        self.results_seen = self.in_flight = 0

    def propose(self, wanted: int | None) -> list[Proposal]:
        if wanted is None and self.context.awaited:  # A synchronous run first finishes points such as x0.
            return []
        if self.in_flight + self.context.awaited > 0 or (wanted or 1) > 1:
            self.policy.note_overlap_or_failure()
        for member in self._in_order():
            if proposals := member.propose(wanted):
                self.latest, member.waiting_since = member, None
                self.in_flight += sum(len(proposal.x) for proposal in proposals)
                return proposals
            self._watch_for_lost_points(member)
        return []

    def _in_order(self) -> list[Member]:
        """The members that have work, in the order in which they are asked.

        The clock of a member that is paused or goes first is set to the earliest of those that share, so it
        gets no extra evaluations for a pause. If it `repays_priority`, its clock only moves forward: the
        evaluations that it took while it went first then delay its later turns.
        """
        ranked = [(member.priority(), member) for member in self.portfolio]
        now = min((each.virtual_time for rank, each in ranked if rank == Priority.SHARED), default=0.0)
        for priority, member in ranked:
            if priority != Priority.SHARED:
                member.virtual_time = max(now, member.virtual_time) if member.repays_priority else now
        ranked.sort(key=lambda pair: (-pair[0], pair[1].virtual_time))
        return [member for priority, member in ranked if priority != Priority.NO_WORK]

    def _watch_for_lost_points(self, member: Member) -> None:
        """End a run that has waited so long that one of its points will never be told."""
        if member.waiting_since is None:
            member.waiting_since = self.results_seen
        elif self.results_seen - member.waiting_since > LOST_AFTER * (self.in_flight + 1):
            member.abandon()
            member.waiting_since = None

    def receive(self, results: Results) -> None:
        super().receive(results)
        sender = results.proposal.sender
        owner = next((member for member in self.portfolio if sender and member.search is sender), None)
        best = results.scores.argmin()
        if results.scores[best] < self.incumbent.score:
            distance = self.incumbent.replace(results.x[best], results.scores[best])
            for member in self.portfolio:
                member.note(Improvement(distance, owner, is_users=sender is None))
        if results.scores.max() == ranking.FAILED and not results.cancelled.any():
            self.policy.note_overlap_or_failure()
        if owner:
            owner.review()
        self.results_seen += len(results)
        self.in_flight -= len(results) if sender else 0
        self.generation = self.results_seen // generation_size(self.context.dimension)

    def expect(self, x: Floats) -> None:
        if len(x):  # Until there is a result, the other workers had best stay near the user's design.
            self.incumbent.start = x[0].copy()

    def adopt_minima(self, x: Floats, scores: Scores) -> None:
        for point, score in zip(x, scores, strict=True):
            self.incumbent.minima.record(point, point, score)

    def minima(self) -> tuple[Floats, Scores]:
        return self.incumbent.all_minima()

    def members(self) -> tuple[Floats, Scores]:
        """The points that users see as the population, which are not the members of the portfolio."""
        x, scores = self.minima()
        best = scores.argsort(kind="stable")[:POPULATION_SHOWN]
        return x[best], scores[best]

    def estimate(self) -> Estimate | None:
        return estimates.best_estimate(self.context, self.refinement.frames)

    def fit_covariance(self) -> Floats | None:
        if not len(self.archive):  # The results of a synchronous step arrive together, at its end.
            return None
        estimate = self.estimate() if self.context.noisy else None
        row = self.archive.row_of(estimate.id) if estimate else int(self.archive.scores.argmin())
        return None if row is None else fit_errors.fit_covariance(self.archive, row, self.context.noisy)

    def activity(self) -> str:
        return self.latest.search.activity() if self.latest.search else "starting a new search"
