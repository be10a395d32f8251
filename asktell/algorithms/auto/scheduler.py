"""Which lane gets the next evaluations."""

import numpy as np

from asktell.algorithms.auto.axes import AxisSweep
from asktell.algorithms.auto.findings import Findings
from asktell.algorithms.auto.knobs import K
from asktell.algorithms.auto.lanes import Gaussians, Hops, Lane, Local, Polish, Populations, Restarts
from asktell.algorithms.auto.eager import EagerDescent
from asktell.core import ranking
from asktell.core.search import Context, Proposal, Results, Search
from asktell.core.types import Floats, Scores


class Scheduler(Search):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.findings = findings = Findings(context)
        self.polish = Polish(context, findings)
        self.populations = Populations(context, findings)
        self.rivals: list[Lane] = [kind(context, findings) for kind in (Gaussians, Restarts, Hops)]
        self.leader: Lane | None = None
        self.current: Lane = self.polish
        self.polish_until = K["open"] * context.dimension

    def propose(self, wanted: int | None) -> list[Proposal]:
        for lane in (self.polish, self.populations, *self.rivals):
            lane.review()
        if self.context.awaited and not self.polish.runs:
            return []
        for lane in self._in_order():
            proposals = lane.propose(wanted)
            if not proposals and wanted and lane is self.polish and isinstance(lane.searcher, EagerDescent) and lane.left < K["hurry"] * self.context.dimension:
                proposals = lane.searcher.stand_ins(wanted)
            if proposals:
                count = sum(len(proposal.x) for proposal in proposals)
                lane.spent += count
                lane.clock += count / self._share(lane)
                self.current = lane
                return proposals
        return []

    def _share(self, lane: Lane) -> float:
        share = {Gaussians: K["cma"], Restarts: K["restart"], Hops: K["hop"], Polish: K["polish"]}.get(type(lane), 1.0)
        if isinstance(lane, Restarts | Hops):
            share /= 1 + max(0, lane.spent - lane.paid_until) / (K['tire'] * self.context.dimension)
        return (share or 1e-9) * ((K["cboost"] if type(lane) is Gaussians else K["boost"]) if lane.spent < lane.paid_until else 1.0)

    def _in_order(self) -> list[Lane]:
        context, polish, n = self.context, self.polish, self.context.dimension
        left = context.budget - context.spent
        lanes = sorted(self.rivals, key=lambda lane: lane.clock)
        share = K["de"] if n <= 50 else 0.9
        if self.populations.searcher or (
            context.budget >= K["de_from"] * n and not self.populations.runs and left <= share * context.budget
        ):
            lanes.insert(0, self.populations)
        now = lanes[0].clock if lanes[0] is not self.populations else -1
        if polish.runs and polish.searcher is None and self.findings.is_polished:
            polish.clock = max(polish.clock, now)
            return lanes
        is_opening = polish.runs <= 1 and (polish.runs == 0 or polish.searcher) and (polish.spent < K["open"] * n or isinstance(polish.searcher, AxisSweep))
        is_ending = left <= min(K["final"] * context.budget, 200 * n)
        if is_opening:
            polish.clock = now
        if is_opening or is_ending or polish.clock <= now:
            return [polish, *lanes]
        return lanes

    def receive(self, results: Results) -> None:
        super().receive(results)
        before, before_score = self.findings.x, self.findings.score
        if self.findings.note(results):
            self.generation += 0
            sender = results.proposal.sender
            lane = next(
                (lane for lane in (self.polish, *self.rivals) if lane.searcher is sender and sender), None
            )
            self.findings.is_polished = isinstance(lane, Local) or (
                self.findings.is_polished and len(before) and np.abs(before - self.findings.x).max() < 1e-9
            )
            if lane in self.rivals and (type(lane) is Gaussians or not len(before) or np.abs(before - self.findings.x).max() > 1e-3):
                self.leader = lane
                lane.paid_until = lane.spent + K["memory"] * self.context.dimension
                if type(lane) is Gaussians:
                    lane.record_outlook = lane.searcher.outlook()
        self.generation += 1

    def members(self) -> tuple[Floats, Scores]:
        if not ranking.succeeded(self.findings.score):
            return self.findings.minima.x, self.findings.minima.scores
        return self.findings.x[None], np.array([self.findings.score])

    def minima(self) -> tuple[Floats, Scores]:
        return self.findings.minima.report(*self.members())

    def activity(self) -> str:
        return self.current.searcher.activity() if self.current.searcher else "choosing a searcher"
