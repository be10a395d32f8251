"""The trust-region framework: which point comes next, and how its result changes the region."""

import numpy as np

from asktell.algorithms.auto import constants
from asktell.algorithms.auto.trust_region import radius
from asktell.algorithms.auto.trust_region.choices import Choice, Choices
from asktell.algorithms.auto.trust_region.design import missing_directions
from asktell.algorithms.auto.trust_region.initial_design import complete_design, points_nearby
from asktell.algorithms.auto.trust_region.local_model import LocalModel
from asktell.algorithms.auto.trust_region.merit import Merit
from asktell.algorithms.auto.trust_region.observations import Observations, outputs_of
from asktell.algorithms.auto.trust_region.pending import PendingPoints
from asktell.algorithms.auto.trust_region.plan import Plan
from asktell.algorithms.auto.trust_region.roughness import Roughness
from asktell.core import ranking
from asktell.core.archive import Archive
from asktell.core.search import Context, Metadata, Proposal, Results, Search
from asktell.core.types import Floats, Ints, Mask
from asktell.models.frame import Frame
from asktell.models.surrogate import in_units
from asktell.models.threads import serial_algebra

ROUNDING = 8 * float(np.finfo(float).eps)
MAX_OWN_POINTS = 500  # The latest of which may become the centre.


class TrustRegionSearch(Search, tag="auto.trust-region"):
    """A derivative-free trust-region method (Conn, Scheinberg and Vicente 2009) that never waits.

    Each round fits a Gaussian process to the archive's points near the centre, and proposes its constrained
    minimum in the region. A step that gains as predicted widens the region, and one that does not narrows it.
    Where the step is already pending, has just failed twice, or promises less than the noise, the round
    proposes the point that teaches the model most. So rough output is averaged, and all workers are of use.

    With `follows_all`, any point of the archive may become the centre, and otherwise only its own.
    """

    def __init__(self, context: Context, x: Floats, score: np.complex128, follows_all: bool) -> None:
        super().__init__(context)
        self.x, self.score = context.box.snap(x[None])[0].copy(), score  # The best that it has seen.
        self.frame = Frame(self.x, constants.FIRST_RADIUS)
        self.own_ids: Ints | None = None if follows_all else np.empty(0, dtype=np.int64)
        self.pending = PendingPoints(context.dimension)
        self.merit, self.roughness = Merit(0, 0), Roughness()
        self.units: Floats | None = None  # Of the outputs. There are none before the first model.
        self.spent = self.learnt_at = 0
        self.misses = 0  # Steps in a row that gained far less than predicted.
        self.idle = 0  # Rounds in a row that had nothing to gain.
        self.averaged = 0  # Points spent while the step was lost in the noise.
        self.averaging_for = 0  # Rounds until it no longer counts as averaging.
        self.noise = 0.0  # Of the objective, as far as it is known to be real.
        self.precision = np.inf  # About how far the centre still is from the minimum, in the unit box.
        self.values: list[float] = []  # The best value after each of the latest results.
        self.resizing = 1.0  # The factor on the radius that this round has decided on.
        self.finished = False

    def propose(self, wanted: int | None) -> list[Proposal]:
        if self.finished:
            return []
        with serial_algebra():
            seen = Observations(self._archive)
            try:
                chosen = self._initial_design(seen, wanted) or self._round(seen, wanted or 1)
            except np.linalg.LinAlgError:  # Outputs so wild that the algebra overflows.
                self.finished, chosen = True, []
        return [Proposal(self, x, metadata) for x, metadata in chosen]

    def _initial_design(self, seen: Observations, wanted: int | None) -> list[Choice]:
        """Points round the best so far, until those nearby span every direction."""
        if self.units is not None and len(seen):
            return []
        frame, eligible = self.frame, self._eligible(seen)
        if eligible.any():
            frame.centre = seen.x[eligible][seen.scores[eligible].argmin()].copy()
        known = points_nearby(frame, seen.x)
        is_overdue = self.spent > constants.INITIAL_PATIENCE * (self.context.dimension + 1)
        if eligible.any() and (is_overdue or not len(missing_directions(known))):
            return []
        self.finished = is_overdue
        spread = 1.0 if eligible.any() else np.sqrt(1 + self.spent)  # Away from a region that fails.
        x = complete_design(self.context, frame, known, self.pending.x, wanted, spread)
        return [(x, Metadata(serial=self.pending.add(x)))]

    def _round(self, seen: Observations, count: int) -> list[Choice]:
        """Fit, plan, choose about `count` points, and then move and reshape the region."""
        plan = self._plan(seen)
        choices = Choices(self.context, plan, seen, self.pending)
        is_lost_in_noise, needs_probe = self._judge_noise(plan)
        margin = constants.LAST_MARGIN if choices.is_ending else constants.MARGIN
        plan.keep_clear_of_constraints(margin, self.is_averaging)
        may_step = self.misses < constants.MAX_MISSES or choices.is_ending

        if first := choices.probe() if needs_probe else None:
            self.roughness.radius = self.frame.radius
        elif first := choices.jump(max(plan.gain, plan.noise * is_lost_in_noise, 0.0)):
            self.idle = -1
        elif is_lost_in_noise:
            first = choices.model_minimum(self._replicates)
        elif may_step:
            first = choices.step()
        missing = count - (first is not None)
        rest = self._improve_model(choices, missing, is_lost_in_noise, may_step) if missing else None
        chosen = [choice for choice in (first, rest) if choice]

        self._test_convergence(plan, has_points=bool(chosen))
        self._move(plan, choices.point(plan.step.z if is_lost_in_noise else plan.origin)[0])
        return chosen

    def _plan(self, seen: Observations) -> Plan:
        context = self.context
        model = LocalModel(seen, self.frame, context.box, self.units, context.noisy, self.is_averaging)
        if model.units is not self.units or seen.constraint_count != len(self.merit.penalties):
            self.units, self.roughness = model.units, Roughness()
            self.merit = Merit(seen.residual_count, seen.constraint_count)
        eligible = self._eligible(seen)[model.rows]
        eligible &= model.is_complete | ~(eligible & model.is_complete).any()
        trust = 1.0 if context.noisy else self.roughness.confirms(model.process.noise)
        failures = self.frame.to_local(seen.failures)
        plan = Plan(model, self.merit, eligible, trust, self.is_averaging, failures, context.rng)
        if not np.isfinite([plan.gain, plan.length, plan.noise]).all():
            raise np.linalg.LinAlgError
        return plan

    def _judge_noise(self, plan: Plan) -> tuple[bool, bool]:
        """Whether the step's gain is lost in real noise, and whether a probe must tell if it is real."""
        process, noisy = plan.model.process, self.context.noisy
        real = 1.0 if noisy else self.roughness.confirms_sum(process.noise, plan.sensitivity)
        seems_lost = process.freedom > self.context.dimension and plan.gain < plan.least_visible_gain
        is_real = real > constants.MIN_REAL_NOISE and plan.gain < plan.least_visible_gain * real**2
        self.averaging_for = (
            constants.AVERAGING_MEMORY if seems_lost and is_real else max(0, self.averaging_for - 1)
        )
        self.noise = plan.noise * real * self._objective_unit
        needs_probe = not (is_real or noisy) and self.roughness.is_out_of_date(self.frame.radius)
        return seems_lost and is_real, seems_lost and needs_probe

    def _improve_model(
        self, choices: Choices, count: int, is_lost_in_noise: bool, may_step: bool
    ) -> Choice | None:
        """Informative points near the step: at about its own scale, or under noise at the region's."""
        frame, plan, replicates = self.frame, choices.plan, 1
        if is_lost_in_noise:
            anchor, reach, replicates = plan.step.z, 1.0, self._replicates
        else:
            share = constants.ANCHOR_SHARE * (may_step and plan.gain > 0)
            anchor = plan.origin + share * (plan.step.z - plan.origin)
            reach = float(np.clip(plan.length, *constants.DESIGN_REACH))
        candidates = choices.candidates(anchor, reach)
        choice = choices.most_informative(anchor, candidates, count, replicates)
        self.misses = 0
        if choice and is_lost_in_noise:
            self.resizing = radius.factor_under_noise(plan, frame.to_local(candidates), replicates)
        elif plan.length < constants.DESIGN_REACH[0]:
            self.resizing = constants.SHRINK
        return choice

    def _test_convergence(self, plan: Plan, has_points: bool) -> None:
        extent, tolerance = float(self.frame.extents.max()), self.context.tol or constants.TOLERANCE
        distance = float(np.abs(self.frame.basis @ (plan.step.z - plan.origin)).max())
        self.precision = min(extent, max(distance, self.precision / 3))  # One short step may be chance.
        rounding = ROUNDING * abs(float(self.merit(plan.origin_outputs)))
        is_noisy = self.is_averaging and plan.noise > 100 * rounding  # Averaging cannot mend the floats' own.
        is_still = (distance < tolerance or abs(plan.gain) <= rounding) and plan.length < 0.5 and not is_noisy
        self.idle = self.idle + 1 if is_still or self.idle < 0 else 0
        is_waiting = len(self.pending) > 0 and not has_points
        has_converged = self.idle > constants.MAX_IDLE or extent < tolerance or not has_points
        self.finished = has_converged and not is_waiting

    def _move(self, plan: Plan, centre: Floats) -> None:
        frame, archive = self.frame, self._archive
        if archive.appended > self.learnt_at:  # Without news, another step would only overfit.
            self.learnt_at = archive.appended
            frame.learn(plan.model.process, plan.shares, self.context.noisy)
            if (
                self.merit.is_fit
            ):  # Residuals are nearly linear, so their likelihood says little of the shape.
                slopes = plan.model.process.expand(plan.origin).jacobian[: self.merit.split]
                frame.whiten(slopes.T @ slopes, constants.FIT_WHITENING / np.sqrt(self.context.dimension))
        if self.own_ids is None and self.context.noisy:
            archive.focus, archive.max_rows = centre.copy(), constants.NOISY_ARCHIVE_ROWS
        frame.centre, frame.radius = centre, min(frame.radius * self.resizing, constants.MAX_RADIUS)
        self.resizing = 1.0

    def accept(self, results: Results) -> None:
        notes = results.metadata
        self.pending.remove(notes.serial)
        self.spent += len(results)
        self.averaged += len(results) * (self.averaging_for > 0)
        if self.own_ids is not None:
            self.own_ids = np.concatenate([self.own_ids, results.ids])[-MAX_OWN_POINTS:].copy()
        if results.scores[best := results.scores.argmin()] < self.score:
            self.x, self.score = results.x[best].copy(), results.scores[best]
        self.values = [*self.values[-2 * self.context.dimension - 4 :], float(ranking.value(self.score))]
        if (hasattr(notes, "gain") or hasattr(notes, "probe")) and not results.cancelled[0]:
            with np.errstate(all="ignore"):
                self._judge(notes, outputs_of(results.evaluations, self.merit.split * self.merit.is_fit)[0])

    def _judge(self, notes: Metadata, outputs: Floats) -> None:
        """Learn from the result of a step or a probe."""
        assert self.units is not None
        frame, merit = self.frame, self.merit
        if outputs.shape != self.units.shape or np.isnan(outputs).any():
            frame.radius *= constants.FAILURE_SHRINK
            return
        outputs = in_units(outputs, self.units)
        if hasattr(notes, "probe"):
            if notes.probe.shape[-1] == len(outputs):
                self.roughness.record(outputs, *notes.probe[0])
        elif notes.penalties.shape[-1] == len(merit.penalties):
            penalty = np.maximum(merit.constraints(outputs), 0.0) @ notes.penalties[0]
            ratio = float((notes.merit - merit.objective(outputs) - penalty) / notes.gain)
            if ratio < constants.POOR_RATIO:
                expected, usual_change = notes.prediction[0]
                self.roughness.record_poor_step(outputs, expected, usual_change, notes.radius)
            self.misses = 0 if ratio >= constants.POOR_RATIO else self.misses + 1
            frame.radius = radius.after_step(frame.radius, notes, ratio)

    @property
    def _archive(self) -> Archive:
        assert self.context.archive is not None
        return self.context.archive

    def _eligible(self, seen: Observations) -> Mask:
        if self.own_ids is None:
            return np.ones(len(seen), dtype=bool)
        return np.isin(seen.ids, self.own_ids) | (seen.x == self.x).all(axis=1)

    @property
    def is_averaging(self) -> bool:
        return self.context.noisy or self.averaging_for > 0

    @property
    def _replicates(self) -> int:
        """Of each point that averages noise. A model has few rows, so only repeats let it go on learning."""
        if not self.context.noisy:
            return 1
        return min(1 + self.averaged // constants.POINTS_PER_REPLICATE, constants.MAX_REPLICATES)

    @property
    def _objective_unit(self) -> float:
        return 1.0 if self.units is None else float(self.units[0] ** (1 + self.merit.is_fit))

    @property
    def lagrange_multipliers(self) -> Floats | None:
        """In the outputs' own units, once it has a feasible point and a model."""
        if self.units is None or not (len(self.merit.multipliers) and ranking.feasible(self.score)):
            return None
        with np.errstate(all="ignore"):
            return self.merit.multipliers * self._objective_unit / self.merit.constraints(self.units)

    def is_drawn_to(self, x: Floats, score: np.complex128) -> bool:
        """Whether a better point is too far away for the model to see, and too much better to be luck."""
        if self.units is None or np.linalg.norm(self.frame.to_local(x)) < constants.AVERAGING_REACH:
            self.x, self.score = x.copy(), score
            return False
        if not (self.is_averaging and ranking.feasible(self.score)):
            return True
        return bool(ranking.value(score) < ranking.value(self.score) - constants.SIGNIFICANT * self.noise)

    def lowest_hope(self, factor: float) -> float:
        """The value that it would reach by gaining `factor` times what its latest points gained."""
        if len(self.values) <= 2 * self.context.dimension + 4 or not ranking.feasible(self.score):
            return -np.inf
        return self.values[-1] - factor * abs(self.values[0] - self.values[-1])

    def activity(self) -> str:
        return "averaging out noise" if self.averaging_for else "trust-region search on a model"
