"""The search for a front on models, for evaluations that are costly."""

import numpy as np

from asktell.algorithms.auto.front.output_models import OutputModels
from asktell.algorithms.auto.front.step import GapFiller, Prediction, Target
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
DESIGN_POINTS = 2  # For each variable, all over the box, since the front may lie anywhere.
RADII = (0.1, 1.0)  # A small one fills a gap, and a large one reaches for an end.
CENTRE_REFERENCE = 1.3  # The reference point of the hypervolume by which a centre is drawn.
SPAN_OF_OTHERS = 0.05  # Of the distance to the median point: the least extent that a front is given.
INFEASIBLE_CENTRES = 3  # The least infeasible point alone may be a dead end.
RANDOM_CENTRE = 0.5  # Its chance while too few points work for a model, since those may be a poor guide.
MUTATION, MUTATION_WITHOUT_GAIN = 0.1, 0.5  # The chance of a mutant, and that where the models see no gain.
SINGLE_MUTATION = 0.7  # The chance that only one variable is redrawn. More would mostly leave the front.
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
        self.expected = PendingPoints(context.objective_count)  # The objectives expected of pending steps.
        self.learnt_at = 0

    def propose(self, wanted: int | None) -> list[Proposal]:
        context, dimension = self.context, self.context.dimension
        assert context.archive is not None
        with serial_algebra():
            seen = Observations(context.archive)
            whole = np.count_nonzero(seen.is_complete)
            known = context.archive.appended + len(self.pending) + context.awaited
            missing = min(DESIGN_POINTS * dimension + 2, context.budget // 2) - known
            if missing > 0 or not len(seen):
                return [self._send(latin_hypercube(context.rng, max(missing, wanted or 1), dimension))]
            return [self._round(seen, can_model=bool(whole > dimension))]

    def _round(self, seen: Observations, can_model: bool) -> Proposal:
        count, rng = self.context.objective_count, self.context.rng
        units = units_of(seen.outputs)
        outputs = in_units(seen.outputs, units)
        rows, tried = leading_rows(outputs, count), np.vstack([seen.failures, seen.x, self.pending.x])
        if not can_model:
            is_random = rng.random() < RANDOM_CENTRE
            centre = rng.random(self.context.dimension) if is_random else seen.x[rng.choice(rows)]
            return self._send(self._mutant(centre, tried))
        centre = seen.x[rng.choice(rows, p=self._chances(self._target(outputs, rows, None).front, len(rows)))]
        if rng.random() > MUTATION:
            step = self._step(centre, seen, outputs, units, tried)
            if step and (step.gain > 0 or rng.random() > MUTATION_WITHOUT_GAIN):
                expected = step.outputs[:count] * units[:count]
                return self._send(step.x[None], expected if step.gain > 0 else None)
        return self._send(self._mutant(centre, tried))

    def _step(
        self, centre: Floats, seen: Observations, outputs: Floats, units: Floats, tried: Floats
    ) -> Prediction | None:
        context, count = self.context, self.context.objective_count
        assert context.archive is not None
        radius = float(np.exp(context.rng.uniform(*np.log(RADII))))
        try:
            models = OutputModels(self.frames, centre, seen.x, outputs, count, context.noisy)
            rows = leading_rows(models.believed, count)
            target = self._target(models.believed, rows, self.expected.x / units[:count])
            filler = GapFiller(models, target, context.box, tried, len(seen.failures))
            step = filler.best(centre, radius, context.rng)
            if context.archive.appended > self.learnt_at:  # Without new results it would only overfit.
                self.learnt_at = context.archive.appended
                models.learn()
        except np.linalg.LinAlgError:  # Outputs so wild that the algebra overflows.
            return None
        return step if step.gain > -np.inf else None

    def _target(self, outputs: Floats, rows: Ints, expected: Floats | None) -> Target:
        """The front of these rows and the `expected` points, scaled to span about 0 to 1.

        The span takes in a little of the other points, since a front may begin as a single point.
        """
        count = self.context.objective_count
        values = outputs[~np.isnan(outputs[:, :count]).any(axis=1), :count]
        is_feasible = (outputs[rows[0], count:] <= 0).all() and not np.isnan(outputs[rows[0]]).any()
        front = outputs[rows, :count] if is_feasible else values.max(axis=0, keepdims=True)
        low = front.min(axis=0) if is_feasible else values.min(axis=0)
        span = front.max(axis=0) - low + SPAN_OF_OTHERS * np.abs(np.median(values, axis=0) - low)
        span += 1e-12
        front = front if expected is None else np.vstack([front, expected])
        return Target((front - low) / span, low, span)

    def _chances(self, front: Floats, count: int) -> Floats | None:
        """The chance of each of `count` leading rows to be the centre. None means equal chances."""
        if len(front) != count:
            return None
        volumes = hypervolume.contributions(front, CENTRE_REFERENCE) + 1e-100
        chances = volumes ** (1 / front.shape[1])
        return chances / chances.sum()

    def _mutant(self, centre: Floats, tried: Floats) -> Floats:
        rng = self.context.rng
        for attempt in range(MAX_ATTEMPTS):
            x = centre.copy()
            axes = rng.integers(len(x), size=rng.geometric(SINGLE_MUTATION) + attempt)
            x[axes] = rng.random(len(axes))
            if not ((x := self.context.box.snap(x[None])) == tried).all(axis=1).any():
                break
        return x

    def _send(self, x: Floats, expected: Floats | None = None) -> Proposal:
        x = self.context.box.snap(x)
        serial = None if expected is None else self.expected.add(expected[None])
        return Proposal(self, x, Metadata(serial=self.pending.add(x), expected_serial=serial))

    def accept(self, results: Results) -> None:
        self.pending.remove(results.metadata.serial)
        if results.metadata.expected_serial is not None:
            self.expected.remove(results.metadata.expected_serial)

    def activity(self) -> str:
        return "extending the front on models"


def leading_rows(outputs: Floats, count: int) -> Ints:
    """The front, or while no point is feasible, the least infeasible. A gap counts as a large violation."""
    violations = np.fmax(outputs[:, count:], 0.0).sum(axis=1)
    is_whole = ~np.isnan(outputs).any(axis=1)
    if (feasible := np.flatnonzero(is_whole & (violations == 0))).size:
        return feasible[pareto.non_dominated(outputs[feasible, :count])]
    return violations.argsort(kind="stable")[:INFEASIBLE_CENTRES]
