"""The trust-region framework: which point comes next, and how its result changes the region."""

import numpy as np

from asktell.algorithms.auto import constants
from asktell.algorithms.auto.trust_region import design
from asktell.algorithms.auto.trust_region.discrete import round_at_random
from asktell.algorithms.auto.trust_region.local_model import LocalModel
from asktell.algorithms.auto.trust_region.merit import Merit
from asktell.algorithms.auto.trust_region.observations import Observations, outputs_of
from asktell.algorithms.auto.trust_region.pending import PendingPoints
from asktell.algorithms.auto.trust_region.plan import Plan
from asktell.algorithms.auto.trust_region.roughness import Roughness, resolution_of
from asktell.algorithms.auto.trust_region.step import Step
from asktell.core import ranking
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
        self.finished = False

    def propose(self, wanted: int | None) -> list[Proposal]:
        if self.finished:
            return []
        with serial_algebra():
            assert self.context.archive is not None
            seen = Observations(self.context.archive)
            if self.units is None and (first := self._initial_design(seen, wanted)):
                return first
            try:
                return self._round(seen, wanted or 1)
            except np.linalg.LinAlgError:  # Outputs so wild that the algebra overflows.
                self.finished = True
                return []

    def _initial_design(self, seen: Observations, wanted: int | None) -> list[Proposal]:
        """Points round the best so far, until those nearby span every direction."""
        frame, dimension = self.frame, self.context.dimension
        if (eligible := self._eligible(seen)).any():
            frame.centre = seen.x[eligible][seen.scores[eligible].argmin()].copy()
        z = frame.to_local(seen.x)
        z = z[np.linalg.norm(z, axis=1) < constants.INITIAL_REACH]
        missing = len(design.missing_directions(z))
        if eligible.any() and (not missing or self.spent > constants.INITIAL_PATIENCE * (dimension + 1)):
            return []
        self.finished = self.spent > constants.INITIAL_PATIENCE * (dimension + 1)
        z = np.vstack([z, frame.to_local(self.pending.x[-2 * dimension :])])
        points: list[Floats] = []
        for _ in range(wanted or max(1, missing + (len(z) == 0))):
            directions = design.missing_directions(z) if len(z) <= 3 * dimension else np.eye(0)
            distance = 1.0 if len(z) else constants.FIRST_OFFSET
            if not len(directions):  # There are workers to spare, which may as well look further afield.
                directions, distance = np.eye(dimension), (len(self.pending) + len(points)) / dimension
                distance = min(max(distance, 1.0) ** 0.25, 2.0)
            if not eligible.any():  # Everything here has failed so far.
                distance *= np.sqrt(1 + self.spent)
            points.append(
                design.spanning_point(frame, self.context.box, directions, distance, self.context.rng)
            )
            if len(z) <= 3 * dimension:
                z = np.vstack([z, frame.to_local(points[-1])])
        return [self._send(np.array(points))]

    def _round(self, seen: Observations, count: int) -> list[Proposal]:
        """Fit, plan, choose up to `count` points, and then move and reshape the region."""
        context, frame = self.context, self.frame
        model = LocalModel(seen, frame, context.box, self.units, context.noisy, self.is_averaging)
        if model.units is not self.units:
            self.units, self.roughness = model.units, Roughness()
            self.merit = Merit(seen.residual_count, seen.constraint_count)
        eligible = self._eligible(seen)[model.rows]
        eligible &= model.is_complete | ~(eligible & model.is_complete).any()
        trust = 1.0 if context.noisy else self.roughness.confirms(model.process.noise)
        failures = frame.to_local(seen.failures)
        plan = Plan(model, self.merit, eligible, trust, self.is_averaging, failures, context.rng)
        if not np.isfinite([plan.gain, plan.length, plan.noise]).all():
            raise np.linalg.LinAlgError

        is_lost_in_noise, needs_probe = self._judge_noise(plan)
        plan.keep_clear_of_constraints(
            constants.LAST_MARGIN if self._is_ending else constants.MARGIN, self.is_averaging
        )
        proposals = self._probe(plan, seen) if needs_probe else []
        proposals = proposals or self._step(plan, seen, is_lost_in_noise)
        if missing := count - len(proposals):
            proposals += self._improve_model(plan, seen, missing, is_lost_in_noise)

        self._test_convergence(plan, has_points=bool(proposals))
        self._move(plan, is_lost_in_noise)
        return proposals

    def _judge_noise(self, plan: Plan) -> tuple[bool, bool]:
        """Whether the step's gain is lost in real noise, and whether a probe must tell if it is real."""
        process = plan.model.process
        real = 1.0 if self.context.noisy else self.roughness.confirms_sum(process.noise, plan.sensitivity)
        seems_lost = process.freedom > self.context.dimension and plan.gain < plan.least_visible_gain
        is_lost = (
            seems_lost and real > constants.MIN_REAL_NOISE and plan.gain < plan.least_visible_gain * real**2
        )
        self.averaging_for = constants.AVERAGING_MEMORY if is_lost else max(0, self.averaging_for - 1)
        self.noise = plan.noise * real * self._objective_unit
        may_probe = self.roughness.is_out_of_date(self.frame.radius) and not self._is_ending
        return is_lost, seems_lost and not is_lost and may_probe and not self.context.noisy

    def _probe(self, plan: Plan, seen: Observations) -> list[Proposal]:
        """A twin of the best point, to measure the roughness."""
        model, axes = plan.model, plan.solver.continuous_axes
        move = axes @ self.context.rng.standard_normal(axes.shape[1])
        twin = model.z[plan.best_row]
        x = self._point(twin + move * constants.PROBE_DISTANCE / (np.linalg.norm(move) + 1e-100))
        if not self._are_new(x, seen)[0]:
            return []
        self.roughness.radius = self.frame.radius
        before, after = model.process.mean(np.vstack([twin, self.frame.to_local(x)]))
        outputs = model.outputs[plan.best_row]
        return [
            self._send(x, probe=np.array([[outputs + after - before, outputs, resolution_of(model.outputs)]]))
        ]

    def _step(self, plan: Plan, seen: Observations, is_lost_in_noise: bool) -> list[Proposal]:
        """The step, or a jump to other discrete values, unless neither is worth an evaluation."""
        rng = self.context.rng
        if self.context.box.has_cells:
            for gain, jump in plan.jumps(rng):
                if gain > max(plan.gain, plan.noise * is_lost_in_noise, 0) and self._is_free(
                    plan, jump, seen
                ):
                    self.idle = -1
                    is_inside = np.linalg.norm(jump.z - plan.origin) < 1.5 and plan.gain_of(jump) > 0
                    return [self._send_step(plan, jump) if is_inside else self._send(self._point(jump.z))]
        if is_lost_in_noise:  # Its result would teach little, but the answer must be an evaluated point.
            x = self._point(plan.step.z)
            is_due = self._is_ending or rng.random() < constants.EXPLOITATION
            return [self._send(x)] if is_due and (self.context.noisy or self._are_new(x, seen)[0]) else []
        if plan.gain > 0 and self.misses < constants.MAX_MISSES and self._is_free(plan, plan.step, seen):
            return [self._send_step(plan, plan.step)]
        return []

    def _improve_model(
        self, plan: Plan, seen: Observations, count: int, is_lost_in_noise: bool
    ) -> list[Proposal]:
        """Up to `count` informative points near the step, at about its scale, or the region's under noise."""
        context, frame, model, rng = self.context, self.frame, plan.model, self.context.rng
        is_step_out = self.misses < constants.MAX_MISSES and plan.gain > 0
        share = 1.0 if is_lost_in_noise else constants.ANCHOR_SHARE * is_step_out
        anchor = plan.origin + share * (plan.step.z - plan.origin)
        reach = 1.0 if is_lost_in_noise else float(np.clip(plan.length, *constants.DESIGN_REACH))
        if not plan.solver.continuous_axes.size:
            reach = max(reach, model.cell_distance)
        moves = design.scattered_moves(context.dimension, reach, rng)
        normals, limits = plan.boundaries
        moves -= 2 * np.maximum((anchor - plan.origin + moves) @ normals.T - limits, 0.0) @ normals
        x = round_at_random(frame.to_unit(anchor + moves), context.box, rng)
        x = x[np.sort(np.unique(x, axis=0, return_index=True)[1])] if context.box.has_cells else x
        x = x if context.noisy else x[self._are_new(x, seen)]
        self.misses = 0
        if (
            model.process.rank <= context.dimension and rng.random() < 0.5
        ):  # The model is blind in a direction.
            blind = design.missing_directions(model.z, tolerance=1e-6)
            spanning = (
                design.spanning_point(frame, context.box, blind, reach, rng)[None] if len(blind) else x[:0]
            )
            x = spanning if self._are_new(spanning, seen).any() else x
        if not len(x):
            return []

        z, pending = frame.to_local(x), frame.to_local(self.pending.x)
        chosen = design.most_informative(model.process, int(plan.shares.argmax()), anchor, z, pending, count)
        if is_lost_in_noise:
            self._size_for_noise(plan, z)
        elif plan.length < constants.DESIGN_REACH[0]:
            frame.radius *= constants.SHRINK
        return [self._send(x[chosen].repeat(self._replicates(is_lost_in_noise), axis=0))]

    def _size_for_noise(self, plan: Plan, z: Floats) -> None:
        """Keep the region so wide that the merit changes across it by several times the noise."""
        outputs = plan.model.process.mean(z)
        changes = (outputs - plan.step.outputs) @ plan.sensitivity
        if self.merit.is_fit:
            changes = self.merit(outputs) - self.merit(plan.step.outputs)
        is_wide = np.median(np.abs(changes)) > constants.SIGNAL_TO_NOISE * plan.noise
        self.frame.radius *= constants.NOISY_SHRINK if is_wide else constants.NOISY_GROWTH

    def _replicates(self, is_lost_in_noise: bool) -> int:
        """Once noise has filled a model with points, each new one is evaluated several times."""
        if not (self.context.noisy and is_lost_in_noise):
            return 1
        return min(1 + self.averaged // constants.MAX_MODEL_SIZE, constants.MAX_REPLICATES)

    def _test_convergence(self, plan: Plan, has_points: bool) -> None:
        extent, tolerance = float(self.frame.extents.max()), self.context.tol or constants.TOLERANCE
        distance = float(np.abs(self.frame.basis @ (plan.step.z - plan.origin)).max())
        self.precision = min(extent, max(distance, self.precision / 3))
        is_rounding = abs(plan.gain) <= ROUNDING * abs(self.merit(plan.origin_outputs))
        is_still = (
            (distance < tolerance or is_rounding) and plan.length < 0.5 and not self._is_noise_large(plan)
        )
        self.idle = self.idle + 1 if is_still or self.idle < 0 else 0
        is_waiting = len(self.pending) > 0 and not has_points
        self.finished = not is_waiting and (
            self.idle > constants.MAX_IDLE or extent < tolerance or not has_points
        )

    def _is_noise_large(self, plan: Plan) -> bool:
        """Whether averaging can still pay, which it cannot for the rounding of floats."""
        return self.is_averaging and plan.noise > 100 * ROUNDING * abs(float(self.merit(plan.origin_outputs)))

    def _move(self, plan: Plan, is_lost_in_noise: bool) -> None:
        frame, archive = self.frame, self.context.archive
        assert archive is not None
        centre = self._point(plan.step.z if is_lost_in_noise else plan.origin)[0]
        if archive.appended > self.learnt_at:
            self.learnt_at = archive.appended
            frame.learn(plan.model.process, plan.shares)
        frame.centre, frame.radius = centre, min(frame.radius, constants.MAX_RADIUS)

    def accept(self, results: Results) -> None:
        notes = results.metadata
        self.pending.remove(notes.serial)
        self.spent += len(results)
        self.averaged += len(results) * self.is_averaging
        if self.own_ids is not None:
            self.own_ids = np.concatenate([self.own_ids, results.ids])[-MAX_OWN_POINTS:].copy()
        if results.scores[best := results.scores.argmin()] < self.score:
            self.x, self.score = results.x[best].copy(), results.scores[best]
        self.values = [*self.values[-2 * self.context.dimension - 4 :], float(ranking.value(self.score))]

        is_judged = hasattr(notes, "probe") or hasattr(notes, "gain")
        if not is_judged or results.cancelled[0] or self.units is None:
            return
        with np.errstate(all="ignore"):
            outputs = outputs_of(results.evaluations, self.merit.split * self.merit.is_fit)[0]
            is_whole = outputs.shape == self.units.shape and not np.isnan(outputs).any()
            if hasattr(notes, "gain"):
                self._resize(notes, in_units(outputs, self.units) if is_whole else None)
            elif is_whole:
                self.roughness.record(in_units(outputs, self.units), *notes.probe[0])

    def _resize(self, notes: Metadata, outputs: Floats | None) -> None:
        """The ratio test. It goes by the step's own radius, so that late results do not add up."""
        frame = self.frame
        if outputs is None:
            frame.radius *= constants.FAILURE_SHRINK
            return
        penalty = np.maximum(self.merit.constraints(outputs), 0.0) @ notes.penalties[0]
        ratio = (notes.merit - self.merit.objective(outputs) - penalty) / notes.gain
        self.misses = 0 if ratio >= constants.POOR_RATIO else self.misses + 1
        if self.misses:
            frame.radius = min(frame.radius, notes.radius * min(max(2 * notes.length, 0.5), constants.SHRINK))
        elif ratio > constants.GOOD_RATIO and notes.length > constants.LONG_STEP:
            frame.radius = max(frame.radius, notes.radius * constants.GROWTH)
        elif notes.length < constants.SHORT_STEP:
            frame.radius = min(frame.radius, notes.radius * constants.SHORT_STEP_SHRINK)

    def _send(self, x: Floats, **notes: object) -> Proposal:
        return Proposal(self, x, Metadata(serial=self.pending.add(x), **notes))

    def _send_step(self, plan: Plan, step: Step) -> Proposal:
        return self._send(
            self._point(step.z),
            merit=float(self.merit(plan.origin_outputs)),
            gain=plan.gain if step is plan.step else plan.gain_of(step),
            length=float(np.linalg.norm(step.z - plan.origin)),
            radius=self.frame.radius,
            penalties=self.merit.penalties[None].copy(),
        )

    def _point(self, z: Floats) -> Floats:
        return self.context.box.snap(self.frame.to_unit(z)[None])

    def _are_new(self, x: Floats, seen: Observations) -> Mask:
        known = {row.tobytes() for row in np.vstack([seen.x, seen.failures, self.pending.x])}
        return np.array([row.tobytes() not in known for row in x], dtype=bool)

    def _is_free(self, plan: Plan, step: Step, seen: Observations) -> bool:
        """Whether a step is new, and no point near it is pending or has failed."""
        x, discrete = self._point(step.z), self.context.box.rounded
        others = np.vstack([self.pending.x, seen.failures])
        others = others[(others == x)[:, discrete].all(axis=1)]
        distances = np.linalg.norm(self.frame.to_local(others) - step.z, axis=1)
        is_taken = (distances < constants.TAKEN * np.linalg.norm(step.z - plan.origin)).any()
        return bool(self._are_new(x, seen)[0] and not is_taken)

    def _eligible(self, seen: Observations) -> Mask:
        if self.own_ids is None:
            return np.ones(len(seen), dtype=bool)
        return np.isin(seen.ids, self.own_ids) | (seen.x == self.x).all(axis=1)

    @property
    def is_averaging(self) -> bool:
        return self.context.noisy or self.averaging_for > 0

    @property
    def _is_ending(self) -> bool:
        """Whether the next point is one of the budget's last few."""
        return self.context.budget - self.context.spent <= constants.LAST_POINTS + 1.25 * len(self.pending)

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
