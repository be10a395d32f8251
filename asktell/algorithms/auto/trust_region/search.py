"""The trust-region framework: which point comes next, and how its result changes the region."""

import numpy as np

from asktell.algorithms.auto.local_search import LocalSearch
from asktell.algorithms.auto.noise import Gain, Noise
from asktell.algorithms.auto.roughness import Roughness
from asktell.algorithms.auto.trust_region import radius
from asktell.algorithms.auto.trust_region.design import missing_directions
from asktell.algorithms.auto.trust_region.initial_design import complete_design, points_nearby
from asktell.algorithms.auto.trust_region.local_model import LocalModel
from asktell.algorithms.auto.trust_region.merit import Merit
from asktell.algorithms.auto.trust_region.observations import Observations, outputs_of
from asktell.algorithms.auto.trust_region.pending import PendingPoints
from asktell.algorithms.auto.trust_region.plan import Plan
from asktell.algorithms.auto.trust_region.points import PointChooser, Points
from asktell.core import ranking
from asktell.core.archive import Archive
from asktell.core.search import Context, Metadata, Proposal, Results
from asktell.core.types import Floats, Ints, Mask
from asktell.models.frame import Frame
from asktell.models.surrogate import in_units
from asktell.models.threads import serial_algebra

MAX_OWN_POINTS = 500  # Of the points that it proposed, the latest so many may become the centre.
INITIAL_PATIENCE = 6  # Initial designs' worth of points, after which it does without a whole one or gives up.
MAX_POOR_STEPS = 2  # After so many in a row, the next point improves the model.
FIT_WHITENING = 0.1  # Over the root of the dimension: how fast the region stretches where the data are weak.
VISIBLE_REACH = 3.0  # In radii. The model takes in another search's point if that lies nearer.
TOLERANCE = 1e-10  # A step shorter than this stands still, unless the user gives `tol`.
MAX_STILL_LENGTH = 0.5  # In radii. A longer step is short only because the region is small.
MAX_STILL_ROUNDS = 2  # After more such rounds in a row, the search has converged.
ROUNDING = 8 * float(np.finfo(float).eps)
MIN_NOISE = 100  # In rounding errors. Averaging cannot remove less.
LOCATED = 1e-6  # A search that is this near its minimum no longer goes before the others.
MAX_CONVERGENCE = 3  # That distance is taken to fall no faster in a round, as one short step may be chance.
HISTORY_EXTRA = 5  # Keeps the history of a search in few variables long enough to show a gain.


class TrustRegionSearch(LocalSearch, tag="auto.trust-region"):
    """A derivative-free trust-region method (Conn, Scheinberg and Vicente 2009) that never waits.

    Each round fits a Gaussian process to the archive's points near the centre, and proposes its constrained
    minimum in the region. A step that gains as predicted widens the region, and one that does not narrows it.
    Where the step is already pending, has just failed twice, or promises less than the noise, the round
    proposes the point that teaches the model most. So rough output is averaged, and all workers are of use.

    With `follows_best_point`, any point of the archive may become the centre, and otherwise only its own.
    """

    fits_models = True

    def __init__(self, context: Context, x: Floats, score: np.complex128, follows_best_point: bool) -> None:
        super().__init__(context)
        self.x, self.score = context.box.snap(x[None])[0].copy(), score
        self.frame = Frame(self.x, radius.FIRST)
        self.follows_best_point = follows_best_point
        self.own_ids: Ints = np.empty(0, dtype=np.int64)
        self.pending = PendingPoints(context.dimension)
        self.merit, self.noise = Merit(0, 0), Noise(context)
        self.units: Floats | None = None  # Of the outputs. There are none before the first model.
        self.spent = self.learnt_at = 0
        self.poor_steps = self.still_rounds = 0  # In a row.
        self.precision = np.inf  # About how far the centre still is from the minimum, in the unit box.
        self.values: list[float] = []  # The best value after each of the latest results.
        self.has_ended = False

    def propose(self, wanted: int | None) -> list[Proposal]:
        if self.has_ended:
            return []
        with serial_algebra():
            seen = Observations(self._archive)
            try:
                chosen = self._initial_design(seen, wanted) or self._round(seen, wanted or 1)
            except np.linalg.LinAlgError:  # Outputs so wild that the algebra overflows.
                self.has_ended, chosen = True, []
        return [Proposal(self, x, metadata) for x, metadata in chosen]

    def _initial_design(self, seen: Observations, wanted: int | None) -> list[Points]:
        """Points round the best so far, until those nearby span every direction."""
        if self.units is not None and len(seen):
            return []
        frame, eligible = self.frame, self._eligible(seen)
        if eligible.any():
            frame.centre = seen.x[eligible][seen.scores[eligible].argmin()].copy()
        known = points_nearby(frame, seen.x)
        is_overdue = self.spent > INITIAL_PATIENCE * (self.context.dimension + 1)
        if eligible.any() and (is_overdue or not len(missing_directions(known))):
            return []
        self.has_ended = is_overdue
        spread = 1.0 if eligible.any() else np.sqrt(1 + self.spent)  # Away from a region that fails.
        x = complete_design(self.context, frame, known, self.pending.x, wanted, spread)
        return [(x, Metadata(serial=self.pending.add(x), purpose="design"))]

    def _round(self, seen: Observations, count: int) -> list[Points]:
        """Fit, plan, choose about `count` points, and then move and reshape the region."""
        plan, noise = self._plan(seen), self.noise
        chooser = PointChooser(self.context, plan, seen, self.pending)
        gain = noise.judge(plan.gain, plan.model.process, plan.sensitivity, self.merit.is_fit, self._unit)
        is_lost, jump = gain is Gain.LOST, None
        needs_probe = gain is Gain.DOUBTFUL and noise.roughness.is_out_of_date(self.frame.radius)
        plan.keep_clear_of_constraints(chooser.is_ending)
        may_step = self.poor_steps < MAX_POOR_STEPS or chooser.is_ending

        if first := chooser.probe() if needs_probe else None:
            noise.roughness.radius = self.frame.radius
        elif jump := chooser.jump(max(plan.gain, plan.merit_noise if is_lost else 0.0)):
            first = jump
        elif is_lost:
            first = chooser.model_minimum()
        elif may_step:
            first = chooser.step()
        rest, factor = None, 1.0
        if missing := count - (first is not None):
            self.poor_steps = 0
            rest, factor = chooser.averaging(missing) if is_lost else chooser.design(missing, may_step)
        chosen = [points for points in (first, rest) if points]

        self._test_convergence(plan, has_points=bool(chosen), has_jumped=jump is not None)
        self._move(plan, chooser.point(plan.step.z if is_lost else plan.origin)[0], factor)
        return chosen

    def _plan(self, seen: Observations) -> Plan:
        model = LocalModel(seen, self.frame, self.context.box, self.units, self.noise)
        if model.units is not self.units or seen.constraint_count != len(self.merit.penalties):
            self.units, self.noise.roughness = model.units, Roughness()
            self.merit = Merit(seen.residual_count, seen.constraint_count)
        eligible = self._eligible(seen)[model.rows]
        if (eligible & model.is_complete).any():
            eligible &= model.is_complete
        plan = Plan(model, self.merit, eligible, self.frame.to_local(seen.failures), self.context.rng)
        if not np.isfinite([plan.gain, plan.length, plan.merit_noise]).all():
            raise np.linalg.LinAlgError
        return plan

    def _test_convergence(self, plan: Plan, has_points: bool, has_jumped: bool) -> None:
        extent, tolerance = float(self.frame.extents.max()), self.context.tol or TOLERANCE
        distance = float(np.abs(self.frame.basis @ (plan.step.z - plan.origin)).max())
        self.precision = min(extent, max(distance, self.precision / MAX_CONVERGENCE))
        rounding = ROUNDING * abs(float(self.merit(plan.origin_outputs)))
        can_average = self.is_averaging and plan.merit_noise > MIN_NOISE * rounding
        is_still = (distance < tolerance or abs(plan.gain) <= rounding) and plan.length < MAX_STILL_LENGTH
        self.still_rounds = self.still_rounds + 1 if is_still and not (can_average or has_jumped) else 0
        is_waiting = len(self.pending) > 0 and not has_points
        has_converged = self.still_rounds > MAX_STILL_ROUNDS or extent < tolerance or not has_points
        self.has_ended = has_converged and not is_waiting

    def _move(self, plan: Plan, centre: Floats, radius_factor: float) -> None:
        frame, archive = self.frame, self._archive
        if archive.appended > self.learnt_at:  # Without new results, more learning would only overfit.
            self.learnt_at = archive.appended
            frame.learn(plan.model.process, plan.shares, self.noise.is_declared)
            # Residuals are nearly linear, so their likelihood says little of the shape.
            if self.merit.is_fit:
                slopes = plan.model.process.expand(plan.origin).jacobian[: self.merit.split]
                frame.whiten(slopes.T @ slopes, FIT_WHITENING / np.sqrt(self.context.dimension))
        if self.follows_best_point:
            self.noise.keep_rows_near(centre)
        frame.centre, frame.radius = centre, min(frame.radius * radius_factor, radius.LARGEST)

    def accept(self, results: Results) -> None:
        notes = results.metadata
        self.pending.remove(notes.serial)
        self.spent += len(results)
        self.noise.count_results(len(results))
        if not self.follows_best_point:
            self.own_ids = np.concatenate([self.own_ids, results.ids])[-MAX_OWN_POINTS:].copy()
        if results.scores[best := results.scores.argmin()] < self.score:
            self.x, self.score = results.x[best].copy(), results.scores[best]
        self.values = [*self.values, float(ranking.value(self.score))][-self._history_length :]
        if notes.purpose != "design" and not results.cancelled[0]:
            with np.errstate(all="ignore"):
                self._judge(notes, outputs_of(results.evaluations, self.merit.residual_count)[0])

    def _judge(self, notes: Metadata, outputs: Floats) -> None:
        """Learn from the result of a step or a probe."""
        assert self.units is not None
        frame, merit, roughness = self.frame, self.merit, self.noise.roughness
        if outputs.shape != self.units.shape or np.isnan(outputs).any():
            frame.radius *= radius.FAILURE_SHRINK
            return
        outputs = in_units(outputs, self.units)
        # The lengths differ if the number of outputs has changed since the point was proposed.
        if notes.purpose == "probe" and notes.probe.shape[-1] == len(outputs):
            roughness.record_probe(outputs, *notes.probe[0])
        if notes.purpose == "step" and notes.penalties.shape[-1] == len(merit.penalties):
            penalty = np.maximum(merit.constraints(outputs), 0.0) @ notes.penalties[0]
            ratio = float((notes.merit - merit.objective(outputs) - penalty) / notes.gain)
            self.poor_steps = self.poor_steps + 1 if radius.is_poor(ratio) else 0
            if self.poor_steps:
                expected, usual_change = notes.prediction[0]
                roughness.record_poor_step(outputs, expected, usual_change, notes.radius)
            frame.radius = radius.after_step(
                frame.radius, ratio, notes.radius, notes.length, notes.is_covered
            )

    @property
    def _archive(self) -> Archive:
        assert self.context.archive is not None
        return self.context.archive

    def _eligible(self, seen: Observations) -> Mask:
        """Marks the points that may become the centre."""
        if self.follows_best_point:
            return np.ones(len(seen), dtype=bool)
        return np.isin(seen.ids, self.own_ids) | (seen.x == self.x).all(axis=1)

    @property
    def _unit(self) -> float:
        """The size of the merit's 1 in the objective's own units."""
        return 1.0 if self.units is None else float(self.units[0] ** (2 if self.merit.is_fit else 1))

    @property
    def _history_length(self) -> int:
        """The results over which its recent gain is taken: about two gradients' worth."""
        return 2 * self.context.dimension + HISTORY_EXTRA

    @property
    def finished(self) -> bool:
        return self.has_ended

    @property
    def can_stop(self) -> bool:
        return True

    @property
    def is_gaining(self) -> bool:
        return not (self.noise.has_averaged_long or self.precision < LOCATED)

    @property
    def is_averaging(self) -> bool:
        return self.noise.is_averaging

    @property
    def has_reached_noise(self) -> bool:
        return self.noise.is_reached

    @property
    def finds_output_rough(self) -> bool:
        return self.noise.is_rough

    @property
    def lagrange_multipliers(self) -> Floats | None:
        if self.units is None or not (len(self.merit.multipliers) and ranking.feasible(self.score)):
            return None
        with np.errstate(all="ignore"):
            return self.merit.multipliers * self._unit / self.merit.constraints(self.units)

    def optimistic_value(self, factor: float) -> float:
        if len(self.values) < self._history_length or not ranking.feasible(self.score):
            return -np.inf
        return self.values[-1] - factor * abs(self.values[0] - self.values[-1])

    def follow(self, x: Floats, score: np.complex128) -> bool:
        """It takes in a point that its model can see, and ignores a far one that may be better by luck."""
        if self.units is None or np.linalg.norm(self.frame.to_local(x)) < VISIBLE_REACH:
            self.x, self.score = x.copy(), score
            return True
        better, own = float(ranking.value(score)), float(ranking.value(self.score))
        return bool(ranking.feasible(self.score)) and self.noise.could_explain(better, own)

    def activity(self) -> str:
        return "averaging out noise" if self.noise.averaging_for else "trust-region search on a model"
