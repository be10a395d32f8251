"""Which lane gets the next evaluations."""

from operator import attrgetter

from asktell.algorithms.auto.findings import Findings
from asktell.algorithms.auto.lane import Lane
from asktell.algorithms.auto.local_lanes import Hops, Polish, Restarts
from asktell.algorithms.auto.population_lanes import Evolutions, Gaussians
from asktell.core.search import Context, Proposal, Results, Search
from asktell.core.types import Floats, Scores

MAX_MEMBERS = 20


class Scheduler(Search):
    """Interleaves the lanes by weight. While one waits for results, the next in line fills the workers."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.findings = Findings(context)
        self.polish = Polish(context, self.findings)
        self.evolutions = Evolutions(context, self.findings)
        self.rivals: list[Lane] = [kind(context, self.findings) for kind in (Gaussians, Restarts, Hops)]
        self.latest: Lane = self.polish
        self.results_seen = 0

    def propose(self, wanted: int | None) -> list[Proposal]:
        for lane in self._line_up(is_whole_step=wanted is None):
            if proposals := lane.propose(wanted):
                self.latest = lane
                return proposals
        return []

    def _line_up(self, is_whole_step: bool) -> list[Lane]:
        polish, lanes = self.polish, sorted(self.rivals, key=attrgetter("clock"))
        if self.context.awaited and not polish.runs:  # The opening starts from the best of the user's points.
            return [] if is_whole_step else lanes
        now = lanes[0].clock
        if polish.is_opening or not polish.has_work:
            polish.clock = max(polish.clock, now)  # It saves up no claim meanwhile.
        if polish.has_work and (polish.clock <= now or polish.is_urgent):
            lanes.insert(0, polish)
        if self.evolutions.is_due:
            lanes.insert(0, self.evolutions)
        return sorted(lanes, key=attrgetter("is_urgent"), reverse=True)

    def adopt(self, results: Results) -> None:
        if results.scores.min() < self.findings.score:
            self.polish.interrupt()  # It starts again from the newcomer.

    def adopt_minima(self, x: Floats, scores: Scores) -> None:
        for point, score in zip(x, scores, strict=True):
            self.findings.minima.record(point, point, score)

    def receive(self, results: Results) -> None:
        super().receive(results)
        sender = results.proposal.sender
        lanes = (self.polish, self.evolutions, *self.rivals)
        owner = next((lane for lane in lanes if sender and lane.searcher is sender), None)
        best = results.scores.argmin()
        if results.scores[best] < self.findings.score:
            distance = self.findings.take_best(results.x[best], results.scores[best])
            self.findings.needs_polish |= distance > 1e-9
            if owner:
                owner.credit(distance)
        if owner:
            owner.review()
        self.results_seen += len(results)
        self.generation = self.results_seen // (self.context.dimension + 10)

    def minima(self) -> tuple[Floats, Scores]:
        return self.findings.all_minima()

    def members(self) -> tuple[Floats, Scores]:
        x, scores = self.minima()
        best = scores.argsort(kind="stable")[:MAX_MEMBERS]
        return x[best], scores[best]

    def activity(self) -> str:
        return self.latest.searcher.activity() if self.latest.searcher else "starting a new search"
