"""The search for a front on models, for evaluations that are costly."""

import numpy as np

from asktell.algorithms.auto import constants
from asktell.algorithms.auto.front.output_models import OutputModels
from asktell.algorithms.auto.front.step import FrontStep, Step, Target
from asktell.algorithms.auto.trust_region.observations import Observations
from asktell.algorithms.auto.trust_region.pending import PendingPoints
from asktell.core import hypervolume, pareto
from asktell.core.search import Context, Metadata, Proposal, Results, Search
from asktell.core.types import Floats, Ints
from asktell.models.frame import Frame
from asktell.models.surrogate import in_units, units_of
from asktell.models.threads import serial_algebra
from asktell.operators.sampling import latin_hypercube

MAX_OBJECTIVE_FRAMES = 5  # More objectives share them, since each costs a fit.
MAX_ATTEMPTS = 10  # At a mutant that is new. A small finite space may have none left.


class FrontModelSearch(Search, tag="auto.front-model-search"):
    """Each round models the outputs round one point of the front, and steps to where they promise most.

    The centre is drawn by its contribution to the hypervolume, and the radius on a log scale, since no one
    size suits both a gap and an end. A pending point counts as being where it was predicted to be, so the
    next goes elsewhere (Ginsbourger et al. 2010). Models cannot see a piece of the front that lies apart, so
    some points redraw a few variables of the centre instead, as in MOPLS (Akhtar and Shoemaker 2019).
    """

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        count = min(context.objective_count, MAX_OBJECTIVE_FRAMES) + 1
        self.frames = [Frame(np.zeros(context.dimension), 1.0) for _ in range(count)]
        self.pending = PendingPoints(context.dimension)
        self.promises = PendingPoints(context.objective_count)  # The objectives expected of pending steps.
        self.learnt_at = 0

    def propose(self, wanted: int | None) -> list[Proposal]:
        context, dimension = self.context, self.context.dimension
        assert context.archive is not None
        with serial_algebra():
            seen = Observations(context.archive)
            whole = np.count_nonzero(~np.isnan(seen.outputs).any(axis=1)) if len(seen) else 0
            known = context.archive.appended + len(self.pending) + context.awaited
            missing = min(constants.FRONT_DESIGN * dimension + 2, context.budget // 2) - known
            if missing > 0 or not len(seen):
                return [self._send(latin_hypercube(context.rng, max(missing, wanted or 1), dimension))]
            return [self._round(seen, can_model=bool(whole > dimension))]

    def _round(self, seen: Observations, can_model: bool) -> Proposal:
        count, rng = self.context.objective_count, self.context.rng
        units = units_of(seen.outputs)
        outputs = in_units(seen.outputs, units)
        rows, tried = leading_rows(outputs, count), np.vstack([seen.failures, seen.x, self.pending.x])
        if not can_model:
            is_lost = rng.random() < 0.5  # The few points that work may be a poor guide.
            centre = rng.random(self.context.dimension) if is_lost else seen.x[rng.choice(rows)]
            return self._send(self._mutant(centre, tried))
        centre = seen.x[rng.choice(rows, p=self._chances(self._target(outputs, rows, None).front, len(rows)))]
        if rng.random() > constants.FRONT_MUTATION:
            step = self._step(centre, seen, outputs, units, tried)
            if step and (step.gain > 0 or rng.random() > constants.MUTATION_WITHOUT_GAIN):
                return self._send(
                    step.x[None], step.outputs[:count] * units[:count] if step.gain > 0 else None
                )
        return self._send(self._mutant(centre, tried))

    def _step(
        self, centre: Floats, seen: Observations, outputs: Floats, units: Floats, tried: Floats
    ) -> Step | None:
        context, count = self.context, self.context.objective_count
        assert context.archive is not None
        radius = float(np.exp(context.rng.uniform(*np.log(constants.FRONT_RADII))))
        try:
            models = OutputModels(self.frames, centre, seen.x, outputs, count, context.noisy)
            believed = models.smoothed if context.noisy else outputs
            target = self._target(believed, leading_rows(believed, count), self.promises.x / units[:count])
            step = FrontStep(models, target, context.box, tried, len(seen.failures)).best(
                centre, radius, context.rng
            )
            if context.archive.appended > self.learnt_at:  # Without news, another step would only overfit.
                self.learnt_at = context.archive.appended
                models.learn()
        except np.linalg.LinAlgError:  # Outputs so wild that the algebra overflows.
            return None
        return step if step.gain > -np.inf else None

    def _target(self, outputs: Floats, rows: Ints, promises: Floats | None) -> Target:
        """The span takes in a little of the other points, since a front may begin as a single point."""
        count = self.context.objective_count
        values = outputs[~np.isnan(outputs[:, :count]).any(axis=1), :count]
        is_feasible = (outputs[rows[0], count:] <= 0).all() and not np.isnan(outputs[rows[0]]).any()
        front = outputs[rows, :count] if is_feasible else values.max(axis=0, keepdims=True)
        low = front.min(axis=0) if is_feasible else values.min(axis=0)
        span = front.max(axis=0) - low + constants.SPAN_OF_OTHERS * np.abs(np.median(values, axis=0) - low)
        span += 1e-12
        front = front if promises is None else np.vstack([front, promises])
        return Target((front - low) / span, low, span)

    def _chances(self, front: Floats, count: int) -> Floats | None:
        if len(front) != count:
            return None
        volumes = hypervolume.contributions(front, constants.CENTRE_REFERENCE) + 1e-100
        chances = volumes ** (1 / front.shape[1])
        return chances / chances.sum()

    def _mutant(self, centre: Floats, tried: Floats) -> Floats:
        rng = self.context.rng
        for attempt in range(MAX_ATTEMPTS):
            x = centre.copy()
            axes = rng.integers(len(x), size=rng.geometric(constants.SINGLE_MUTATION) + attempt)
            x[axes] = rng.random(len(axes))
            if not ((x := self.context.box.snap(x[None])) == tried).all(axis=1).any():
                break
        return x

    def _send(self, x: Floats, promise: Floats | None = None) -> Proposal:
        x = self.context.box.snap(x)
        promised = np.full(len(x), -1) if promise is None else self.promises.add(promise[None])
        return Proposal(self, x, Metadata(serial=self.pending.add(x), promised=promised))

    def accept(self, results: Results) -> None:
        self.pending.remove(results.metadata.serial)
        self.promises.remove(results.metadata.promised)

    def activity(self) -> str:
        return "extending the front on models"


def leading_rows(outputs: Floats, count: int) -> Ints:
    """The front, or while no point is feasible, the least infeasible. A gap counts as a large violation."""
    violations = np.fmax(outputs[:, count:], 0.0).sum(axis=1)
    is_whole = ~np.isnan(outputs).any(axis=1)
    if (feasible := np.flatnonzero(is_whole & (violations == 0))).size:
        return feasible[pareto.non_dominated(outputs[feasible, :count])]
    return violations.argsort(kind="stable")[: constants.INFEASIBLE_CENTRES]
