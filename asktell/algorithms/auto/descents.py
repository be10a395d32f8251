"""The quasi-Newton descent as a search of the portfolio, and its variant for many workers."""

import numpy as np

from asktell.algorithms.auto.local_search import LocalSearch
from asktell.core import ranking
from asktell.core.search import Context, Metadata, Proposal, Results
from asktell.core.types import Floats
from asktell.local.descent import Descent

LONGEST = 1000  # Evaluations for each variable.
MAX_DIMENSION = 2000  # The points of a larger gradient would fill the memory.
ROUGH = 3e-6  # Noise over the slope across the box. Output of four digits has more, and of six less.
PATIENCE = 0.1  # A speculative line search ends sooner, since each of its rounds costs several points.
FIRST_SPREAD, LATER_SPREAD = 0.7, 0.1  # Of the logarithm of its lengths, before and after the first result.
MIN_INDEPENDENCE = 0.03  # Speculative differences that are nearer to parallel would magnify the noise.


class DescentSearch(Descent, LocalSearch, tag="auto.descent"):
    """A descent that answers what `LocalSearch` asks."""

    def __init__(self, context: Context, x: Floats, score: np.complex128, persists: bool = False) -> None:
        limit = LONGEST * len(x) if len(x) <= MAX_DIMENSION else 0
        super().__init__(context, x, score, limit=limit, persists=persists)

    @property
    def can_stop(self) -> bool:
        return self.phase == "differences" and self.unasked is not None

    @property
    def is_gaining(self) -> bool:
        return True

    @property
    def finds_output_rough(self) -> bool:
        return self.roughness > ROUGH

    @property
    def can_yield_to_model(self) -> bool:
        return self.model is not None

    @property
    def lagrange_multipliers(self) -> Floats | None:
        if not (self.constraint_count and self.model and self.has_value and ranking.feasible(self.score)):
            return None
        return self.multipliers * self.scale[0] / self.scale[1:]

    def optimistic_value(self, factor: float) -> float:
        if not self.has_value:
            return -np.inf
        return (float(self.level[0]) - factor * sum(self.recent_gains)) * float(self.scale[0])


class SpeculativeDescent(DescentSearch, tag="auto.speculative-descent"):
    """Does not wait for slow evaluations: it offers spare points, and goes on with the first results.

    Any n independent directions give a gradient, and any length tells a line search something. A spare
    point of a gradient lies along a random `mix` of the directions that were planned.
    """

    def probe(self, phase: str, points: Floats) -> None:
        super().probe(phase, points)
        self.mixes: list[Floats] = []
        self.mixed_outputs: list[Floats] = []
        if phase != "line" or self.constraint_count or len(self.search.tried) == 1:
            self.epoch += 1  # Late results belong to a gradient or a line that is done with.

    def speculate(self, count: int) -> list[Proposal]:
        rng, n = self.context.rng, len(self.axes)
        if self.phase == "line" and not self.constraint_count:
            self.search.patience = max(self.search.patience, PATIENCE)
            spread = FIRST_SPREAD if len(self.search.tried) == 1 else LATER_SPREAD
            lengths = self.length * np.exp(spread * rng.standard_normal(count))
            points = self.here + lengths[:, None] * self.step
            return [Proposal(self, self.with_discrete(points), Metadata(length=lengths))]
        if self.phase == "differences" and len(self.outputs) == n > 1:
            mixes = rng.standard_normal((count, n))
            mixes /= np.linalg.norm(mixes, axis=1)[:, None]
            mixes = np.where(self.stencil.one_sided, np.abs(mixes), mixes)
            points = self.here + mixes @ self.stencil.moves
            return [Proposal(self, self.with_discrete(points), Metadata(mix=mixes))]
        return []

    def propose(self, wanted: int | None) -> list[Proposal]:
        proposals = super().propose(wanted)
        if proposals and self.phase == "line":
            proposals[0].metadata = Metadata(length=np.array([self.length]))
        elif proposals:
            proposals[0].metadata = Metadata(row=proposals[0].metadata.row, mix=None)
        return proposals

    def accept(self, results: Results) -> None:
        epoch = self.epoch
        if self.phase == "line":
            lengths = results.metadata.length.tolist()
            for length, x, outputs in zip(lengths, results.x, self.read(results), strict=True):
                if self.epoch == epoch and not self.finished and length not in dict(self.search.tried):
                    self.length, self.trial = length, x[self.axes]
                    self.conclude(outputs[None])
        elif not self.finished:
            if results.metadata.mix is not None:
                self.mixes.append(results.metadata.mix)
                self.mixed_outputs.append(self.read(results))
            else:
                super().accept(results)
            if self.mixes and not self.finished:
                self._conclude_from_mixes()

    def _conclude_from_mixes(self) -> None:
        """Work out the missing differences from the speculative points, once these fix them well enough."""
        level = self.level * self.scale
        mixes, changes = np.concatenate(self.mixes), np.concatenate(self.mixed_outputs) - level
        missing, usable = np.isnan(self.outputs).any(axis=1), ~np.isnan(changes).any(axis=1)
        if np.count_nonzero(usable) < np.count_nonzero(missing):
            return
        with np.errstate(all="ignore"):
            unexplained = changes[usable] - mixes[usable][:, ~missing] @ (self.outputs[~missing] - level)
            solution, _, _, sizes = np.linalg.lstsq(mixes[usable][:, missing], unexplained, rcond=None)
        if sizes.min() > MIN_INDEPENDENCE / np.sqrt(len(missing)):
            self.outputs[missing] = level + solution
            self.conclude(self.outputs)
