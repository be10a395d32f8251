"""The kinds of point that a plan can lead to: a probe, a step, a jump, or points that improve the model."""

from typing import Literal, TypeAlias

import numpy as np

from asktell.algorithms.auto.roughness import resolution_of
from asktell.algorithms.auto.trust_region import design, radius
from asktell.algorithms.auto.trust_region.discrete import round_at_random
from asktell.algorithms.auto.trust_region.observations import Observations
from asktell.algorithms.auto.trust_region.pending import PendingPoints
from asktell.algorithms.auto.trust_region.plan import Plan
from asktell.algorithms.auto.trust_region.step import Step
from asktell.core.search import Context, Metadata
from asktell.core.types import Floats, Mask

#: Rows of the unit box that are now pending, with notes on how to judge their results.
Points: TypeAlias = tuple[Floats, Metadata]

LAST_POINTS = 3  # These must be possible answers, and not experiments.
LATENESS = 1.25  # A pending point counts so many times towards the end of the budget, as some end late.
EXPLOITATION = 0.15  # While averaging, this share of the rounds evaluates the model's minimum itself.
TAKEN = 0.3  # A step is left out if a pending or failed point lies within this share of its length.
ANCHOR_SHARE = 0.7  # While a step is pending, design points centre on this share of it. It mostly succeeds.
BLIND = 1e-6  # Points that spread no more than this along a direction tell the model nothing of it.
BLIND_CHANCE = 0.5  # Such a direction is not tried every time, since points along it may all fail.
# In radii:
DESIGN_REACH = (0.1, 0.7)  # Design points lie about a step's length from their anchor, within these limits.
PROBE_DISTANCE = 0.01  # Near enough to the best point that the model's errors cancel.
JUDGED_JUMP = 1.5  # The result of a longer jump says nothing of the radius.


class PointChooser:
    """Each public method gives no points if its kind is not worth an evaluation now."""

    def __init__(self, context: Context, plan: Plan, seen: Observations, pending: PendingPoints) -> None:
        self.context, self.plan, self.seen, self.pending = context, plan, seen, pending
        self.frame, self.noise = plan.model.frame, plan.model.noise
        self.is_ending = context.budget - context.spent <= LAST_POINTS + LATENESS * len(pending)

    def probe(self) -> Points | None:
        """A point very near the best one, to measure the roughness."""
        model, axes, row = self.plan.model, self.plan.solver.continuous_axes, self.plan.best_row
        move = axes @ self.context.rng.standard_normal(axes.shape[1])
        x = self.point(model.z[row] + move * PROBE_DISTANCE / (np.linalg.norm(move) + 1e-100))
        if self.is_ending or not self._are_new(x)[0]:
            return None
        before, after = model.process.mean(np.vstack([model.z[row], self.frame.to_local(x)]))
        best, resolution = model.outputs[row], resolution_of(model.outputs)
        return self._send(x, "probe", probe=np.array([[best + after - before, best, resolution]]))

    def jump(self, least_gain: float) -> Points | None:
        """A step to other discrete values, if one may gain more than this."""
        plan = self.plan
        for gain, jump in plan.jumps(self.context.rng) if self.context.box.has_cells else ():
            if gain > least_gain and self._is_free(jump):
                if np.linalg.norm(jump.z - plan.origin) < JUDGED_JUMP and plan.gain_of(jump) > 0:
                    return self._send_step(jump, plan.gain_of(jump))
                return self._send(self.point(jump.z), "design")
        return None

    def step(self) -> Points | None:
        plan = self.plan
        if not (plan.gain > 0 and self._is_free(plan.step)):
            return None
        step = plan.step if self.is_ending else plan.exploring_step(self.context.rng)
        return self._send_step(step, plan.gain if step is plan.step else plan.gain_of(step))

    def model_minimum(self) -> Points | None:
        """Now and then, a step whose gain is lost in the noise. It teaches little, but may be the answer."""
        x = self.point(self.plan.step.z)
        is_due = self.is_ending or self.context.rng.random() < EXPLOITATION
        if not (is_due and self._are_informative(x)[0]):
            return None
        return self._send(x.repeat(1 if self.is_ending else self.noise.replicates, axis=0), "design")

    def design(self, count: int, expects_step: bool) -> tuple[Points | None, float]:
        """Points that improve the model near the step, at the step's scale; and a factor on the radius."""
        plan = self.plan
        share = ANCHOR_SHARE if expects_step and plan.gain > 0 else 0.0
        anchor = plan.origin + share * (plan.step.z - plan.origin)
        candidates = self._candidates(anchor, float(np.clip(plan.length, *DESIGN_REACH)))
        return self._most_informative(anchor, candidates, count, 1), radius.factor_without_step(plan.length)

    def averaging(self, count: int) -> tuple[Points | None, float]:
        """Points all over the region that average out the noise; and a factor on the radius."""
        plan = self.plan
        candidates = self._candidates(plan.step.z, 1.0)
        if points := self._most_informative(plan.step.z, candidates, count, self.noise.replicates):
            changes = plan.changes_at(self.frame.to_local(candidates))
            return points, self.noise.radius_factor(changes, plan.merit_noise)
        return None, radius.factor_without_step(plan.length)

    def point(self, z: Floats) -> Floats:
        """Local coordinates as one row of the unit box, with its discrete values exact."""
        return self.context.box.snap(self.frame.to_unit(z)[None])

    def _candidates(self, anchor: Floats, reach: float) -> Floats:
        """New points of the unit box, within `reach` radii of the anchor and clear of the failures."""
        context, frame, plan, rng = self.context, self.frame, self.plan, self.context.rng
        if not plan.solver.continuous_axes.size:
            reach = max(reach, plan.model.cell_distance)
        tries_blind = plan.model.process.rank <= context.dimension and rng.random() < BLIND_CHANCE
        if tries_blind and len(blind := design.missing_directions(plan.model.z, BLIND)):
            x = design.spanning_point(frame, context.box, blind, reach, rng)[None]
            if self._are_new(x)[0]:
                return x
        moves, (normals, limits) = design.scattered_moves(context.dimension, reach, rng), plan.boundaries
        moves -= 2 * np.maximum((anchor - plan.origin + moves) @ normals.T - limits, 0.0) @ normals
        x = round_at_random(frame.to_unit(anchor + moves), context.box, rng)
        if context.box.has_cells:
            x = x[np.sort(np.unique(x, axis=0, return_index=True)[1])]
        return x[self._are_informative(x)]

    def _most_informative(self, anchor: Floats, x: Floats, count: int, replicates: int) -> Points | None:
        if not len(x):
            return None
        process, output = self.plan.model.process, int(self.plan.shares.argmax())
        z, pending = self.frame.to_local(x), self.frame.to_local(self.pending.x)
        chosen = design.most_informative(process, output, anchor, z, pending, -(-count // replicates))
        return self._send(x[chosen].repeat(replicates, axis=0), "design")

    def _send(self, x: Floats, purpose: Literal["step", "probe", "design"], **notes: object) -> Points:
        return x, Metadata(serial=self.pending.add(x), purpose=purpose, **notes)

    def _send_step(self, step: Step, gain: float) -> Points:
        plan, process = self.plan, self.plan.model.process
        length = float(np.linalg.norm(step.z - plan.origin))
        slopes = np.maximum(plan.slopes, process.typical / process.scale)  # The plan's vanish at a minimum.
        return self._send(
            self.point(step.z),
            "step",
            prediction=np.array([[step.outputs, slopes * length]]),
            merit=float(plan.merit(plan.origin_outputs)),
            penalties=plan.merit.penalties[None].copy(),
            gain=gain,
            length=length,
            radius=self.frame.radius,
            is_covered=plan.is_covered,
        )

    def _are_informative(self, x: Floats) -> Mask:
        """Marks the points whose results are not known already."""
        return np.ones(len(x), dtype=bool) if self.noise.is_declared else self._are_new(x)

    def _are_new(self, x: Floats) -> Mask:
        known = np.vstack([self.seen.x, self.seen.failures, self.pending.x])
        known = known[np.isin(known[:, 0], x[:, 0])]
        return ~(x[:, None] == known).all(axis=2).any(axis=1)

    def _is_free(self, step: Step) -> bool:
        """Whether a step is new, and no point near it is pending or has failed."""
        x, others = self.point(step.z), np.vstack([self.pending.x, self.seen.failures])
        others = others[(others == x)[:, self.context.box.rounded].all(axis=1)]
        distances = np.linalg.norm(self.frame.to_local(others) - step.z, axis=1)
        is_taken = (distances < TAKEN * np.linalg.norm(step.z - self.plan.origin)).any()
        return bool(self._are_new(x)[0] and (self.is_ending or not is_taken))
