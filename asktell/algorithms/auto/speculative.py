"""The quasi-Newton search for many workers and a small budget: it does not wait for stragglers."""

import numpy as np

from asktell.core.search import Metadata, Proposal, Results
from asktell.core.types import Floats
from asktell.local.descent import Descent

PATIENCE = 0.1  # A line search ends sooner than `Descent`'s, since each of its rounds costs several points.


class SpeculativeDescent(Descent, tag="auto.speculative-descent"):
    """Offers speculative points for the points that it awaits, and goes on with whichever results come first.

    Any n independent directions give a gradient, and any length tells a line search something.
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
            spread = 0.7 if len(self.search.tried) == 1 else 0.1
            lengths = self.length * np.exp(spread * rng.standard_normal(count))
            points = self.here + lengths[:, None] * self.step
            return [Proposal(self, self.whole(points), Metadata(length=lengths))]
        if self.phase == "differences" and len(self.outputs) == n > 1:
            mixes = rng.standard_normal((count, n))
            mixes /= np.linalg.norm(mixes, axis=1)[:, None]
            mixes = np.where(self.stencil.one_sided, np.abs(mixes), mixes)
            return [Proposal(self, self.whole(self.here + mixes @ self.stencil.moves), Metadata(mix=mixes))]
        return []

    def propose(self, wanted: int | None) -> list[Proposal]:
        proposals = super().propose(wanted)
        if proposals and self.phase == "line":
            proposals[0].metadata = Metadata(length=np.array([self.length]))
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
            if hasattr(results.metadata, "mix"):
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
            solution, _, _, singular_values = np.linalg.lstsq(
                mixes[usable][:, missing], unexplained, rcond=None
            )
        if singular_values.min() > 0.03 / np.sqrt(len(missing)):
            self.outputs[missing] = level + solution
            self.conclude(self.outputs)
