"""Which member of the portfolio gets the next evaluations."""

from asktell.algorithms.auto import constants, estimates, fit_errors
from asktell.algorithms.auto.incumbent import Incumbent
from asktell.algorithms.auto.local_members import BasinHopping, Multistart, Refinement
from asktell.algorithms.auto.member import Member, Priority
from asktell.algorithms.auto.population_members import BipopCMA, LargeScaleDE, SuccessRateDE
from asktell.algorithms.auto.separable import SeparableOpening
from asktell.core import ranking
from asktell.core.archive import Archive
from asktell.core.search import Context, Estimate, Proposal, Results, Search
from asktell.core.types import Floats, Scores

MAX_MEMBERS = 20  # Of the population that users see: the best minima.
PORTFOLIO: list[type[Member]] = [
    SeparableOpening,
    Refinement,
    LargeScaleDE,
    SuccessRateDE,
    BipopCMA,
    Multistart,
    BasinHopping,
]


class Allocator(Search, tag="auto"):
    """Asks the members in order of priority, and then of virtual time. If one must wait, it asks the next."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        context.archive = self.archive = Archive(context.box, max_rows=constants.ARCHIVE_ROWS)
        self.incumbent = Incumbent(context)
        self.portfolio = [kind(context, self.incumbent) for kind in PORTFOLIO]
        self.latest = self.portfolio[0]
        self.results_seen = self.in_flight = 0

    def propose(self, wanted: int | None) -> list[Proposal]:
        if wanted is None and self.context.awaited:  # The user's own points are a step of their own.
            return []
        self.incumbent.is_parallel |= self.in_flight + self.context.awaited > 0 or (wanted or 1) > 1
        for member in self._in_order():
            if proposals := member.propose(wanted):
                self.latest, member.waiting_since = member, None
                self.in_flight += sum(len(proposal.x) for proposal in proposals)
                return proposals
            self._watch_for_lost_points(member)
        return []

    def _in_order(self) -> list[Member]:
        """Those that have work. A member saves up no claim while it is not sharing."""
        ranked = [(member.priority(), member) for member in self.portfolio]
        now = min(
            (member.virtual_time for priority, member in ranked if priority == Priority.SHARED), default=0.0
        )
        for priority, member in ranked:
            if priority != Priority.SHARED:
                member.virtual_time = max(now, member.virtual_time * member.pays_for_lead)
        ranked.sort(key=lambda pair: (-pair[0], pair[1].virtual_time))
        return [member for priority, member in ranked if priority != Priority.NO_WORK]

    def _watch_for_lost_points(self, member: Member) -> None:
        """End a run that has waited so long that one of its points will never be told."""
        if member.waiting_since is None:
            member.waiting_since = self.results_seen
        elif self.results_seen - member.waiting_since > constants.LOST_AFTER * (self.in_flight + 1):
            member.abandon()
            member.waiting_since = None

    def receive(self, results: Results) -> None:
        super().receive(results)
        sender = results.proposal.sender
        owner = next((member for member in self.portfolio if sender and member.search is sender), None)
        best = results.scores.argmin()
        if results.scores[best] < self.incumbent.score:
            distance = self.incumbent.replace(results.x[best], results.scores[best])
            self.incumbent.needs_refinement |= distance > constants.TOLERANCE
            for member in self.portfolio:
                if member is owner:
                    member.credit(distance)
                else:
                    member.hear_of_new_best(is_users=sender is None)
        self.incumbent.has_failures |= bool(
            results.scores.max() == ranking.FAILED and not results.cancelled.any()
        )
        if owner:
            owner.review()
        self.results_seen += len(results)
        self.in_flight -= len(results) if sender else 0
        self.generation = self.results_seen // (self.context.dimension + 10)

    def expect(self, x: Floats) -> None:
        if len(x):  # Until there is a result, the other workers had best stay near the user's design.
            self.incumbent.start = x[0].copy()

    def adopt_minima(self, x: Floats, scores: Scores) -> None:
        for point, score in zip(x, scores, strict=True):
            self.incumbent.minima.record(point, point, score)

    def minima(self) -> tuple[Floats, Scores]:
        return self.incumbent.all_minima()

    def members(self) -> tuple[Floats, Scores]:
        x, scores = self.minima()
        best = scores.argsort(kind="stable")[:MAX_MEMBERS]
        return x[best], scores[best]

    def estimate(self) -> Estimate | None:
        frames = [
            frame for member in self.portfolio if isinstance(member, Refinement) for frame in member.frames
        ]
        return estimates.best_estimate(self.archive, frames) or estimates.sample_estimate(self.archive)

    def fit_covariance(self) -> Floats | None:
        if not len(self.archive):  # The results of a synchronous step arrive together, at its end.
            return None
        estimate = self.estimate() if self.context.noisy else None
        row = self.archive.row_of(estimate.id) if estimate else int(self.archive.scores.argmin())
        return None if row is None else fit_errors.fit_covariance(self.archive, row, self.context.noisy)

    def activity(self) -> str:
        return self.latest.search.activity() if self.latest.search else "starting a new search"
