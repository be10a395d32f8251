"""The kinds of point that a plan can lead to: a probe, a step, a jump, or points that improve the model."""

from typing import TypeAlias

import numpy as np

from asktell.algorithms.auto import constants
from asktell.algorithms.auto.trust_region import design
from asktell.algorithms.auto.trust_region.discrete import round_at_random
from asktell.algorithms.auto.trust_region.observations import Observations
from asktell.algorithms.auto.trust_region.pending import PendingPoints
from asktell.algorithms.auto.trust_region.plan import Plan
from asktell.algorithms.auto.trust_region.roughness import resolution_of
from asktell.algorithms.auto.trust_region.step import Step
from asktell.core.search import Context, Metadata
from asktell.core.types import Floats, Mask

#: Rows of the unit box that are now pending, with what is to be done with their results.
Choice: TypeAlias = tuple[Floats, Metadata]

BLIND = 1e-6  # Points that spread no more than this along a direction tell the model nothing of it.


class Choices:
    """Each method gives `None` if its kind of point is not worth an evaluation now."""

    def __init__(self, context: Context, plan: Plan, seen: Observations, pending: PendingPoints) -> None:
        self.context, self.plan, self.seen, self.pending = context, plan, seen, pending
        self.frame = plan.model.frame
        # The last few points must be answers, and not experiments. The 0.25 allows for those that end late.
        self.is_ending = context.budget - context.spent <= constants.LAST_POINTS + 1.25 * len(pending)

    def probe(self) -> Choice | None:
        """A twin of the best point, to measure the roughness."""
        model, axes, row = self.plan.model, self.plan.solver.continuous_axes, self.plan.best_row
        move = axes @ self.context.rng.standard_normal(axes.shape[1])
        x = self.point(model.z[row] + move * constants.PROBE_DISTANCE / (np.linalg.norm(move) + 1e-100))
        if self.is_ending or not self._are_new(x)[0]:
            return None
        before, after = model.process.mean(np.vstack([model.z[row], self.frame.to_local(x)]))
        twin = model.outputs[row]
        return self._send(x, probe=np.array([[twin + after - before, twin, resolution_of(model.outputs)]]))

    def jump(self, least_gain: float) -> Choice | None:
        """A step to other discrete values, if one may gain more than this."""
        plan = self.plan
        for gain, jump in plan.jumps(self.context.rng) if self.context.box.has_cells else ():
            if gain > least_gain and self._is_free(jump):
                is_inside = np.linalg.norm(jump.z - plan.origin) < constants.JUMP_REACH
                if is_inside and plan.gain_of(jump) > 0:
                    return self._send_step(jump, plan.gain_of(jump))
                return self._send(self.point(jump.z))  # Its result says nothing of the radius.
        return None

    def step(self) -> Choice | None:
        plan = self.plan
        if not (plan.gain > 0 and self._is_free(plan.step)):
            return None
        step = plan.step if self.is_ending else plan.exploring_step(self.context.rng)
        return self._send_step(step, plan.gain if step is plan.step else plan.gain_of(step))

    def model_minimum(self, replicates: int) -> Choice | None:
        """Now and then, a step that is lost in the noise. It teaches little, but may be the answer."""
        x = self.point(self.plan.step.z)
        is_due = self.is_ending or self.context.rng.random() < constants.EXPLOITATION
        if not is_due or not (self.context.noisy or self._are_new(x)[0]):
            return None
        return self._send(x.repeat(1 if self.is_ending else replicates, axis=0))

    def candidates(self, anchor: Floats, reach: float) -> Floats:
        """New points of the unit box, within `reach` radii of the anchor and clear of the failures."""
        context, frame, plan, rng = self.context, self.frame, self.plan, self.context.rng
        if not plan.solver.continuous_axes.size:
            reach = max(reach, plan.model.cell_distance)
        if plan.model.process.rank <= context.dimension and rng.random() < 0.5:  # Not always: they may fail.
            blind = design.missing_directions(plan.model.z, BLIND)
            if (
                len(blind)
                and self._are_new(x := design.spanning_point(frame, context.box, blind, reach, rng)[None])[0]
            ):
                return x
        moves, (normals, limits) = design.scattered_moves(context.dimension, reach, rng), plan.boundaries
        moves -= 2 * np.maximum((anchor - plan.origin + moves) @ normals.T - limits, 0.0) @ normals
        x = round_at_random(frame.to_unit(anchor + moves), context.box, rng)
        if context.box.has_cells:
            x = x[np.sort(np.unique(x, axis=0, return_index=True)[1])]
        return x if context.noisy else x[self._are_new(x)]

    def most_informative(
        self, anchor: Floats, candidates: Floats, count: int, replicates: int
    ) -> Choice | None:
        if not len(candidates):
            return None
        process, output = self.plan.model.process, int(self.plan.shares.argmax())
        z, pending = self.frame.to_local(candidates), self.frame.to_local(self.pending.x)
        chosen = design.most_informative(process, output, anchor, z, pending, -(-count // replicates))
        return self._send(candidates[chosen].repeat(replicates, axis=0))

    def point(self, z: Floats) -> Floats:
        """One row of the unit box, with its discrete values exact."""
        return self.context.box.snap(self.frame.to_unit(z)[None])

    def _send(self, x: Floats, **notes: object) -> Choice:
        return x, Metadata(serial=self.pending.add(x), **notes)

    def _send_step(self, step: Step, gain: float) -> Choice:
        plan, process = self.plan, self.plan.model.process
        length = float(np.linalg.norm(step.z - plan.origin))
        slopes = np.maximum(plan.slopes, process.typical / process.scale)  # The first vanish at a minimum.
        return self._send(
            self.point(step.z),
            prediction=np.array([[step.outputs, slopes * length]]),
            merit=float(plan.merit(plan.origin_outputs)),
            penalties=plan.merit.penalties[None].copy(),
            gain=gain,
            length=length,
            radius=self.frame.radius,
            is_covered=plan.is_covered,
        )

    def _are_new(self, x: Floats) -> Mask:
        known = np.vstack([self.seen.x, self.seen.failures, self.pending.x])
        known = known[np.isin(known[:, 0], x[:, 0])]
        return ~(x[:, None] == known).all(axis=2).any(axis=1)

    def _is_free(self, step: Step) -> bool:
        """Whether a step is new, and no point near it is pending or has failed."""
        x, others = self.point(step.z), np.vstack([self.pending.x, self.seen.failures])
        others = others[(others == x)[:, self.context.box.rounded].all(axis=1)]
        distances = np.linalg.norm(self.frame.to_local(others) - step.z, axis=1)
        is_taken = (distances < constants.TAKEN * np.linalg.norm(step.z - self.plan.origin)).any()
        return bool(self._are_new(x)[0] and (self.is_ending or not is_taken))
