"""What one fit of the model advises."""

import numpy as np

from asktell.algorithms.auto import constants
from asktell.algorithms.auto.trust_region.design import scattered_moves
from asktell.algorithms.auto.trust_region.failures import failure_boundaries
from asktell.algorithms.auto.trust_region.local_model import LocalModel
from asktell.algorithms.auto.trust_region.merit import Merit
from asktell.algorithms.auto.trust_region.step import Step, StepSolver
from asktell.core.types import Floats, Mask, Rng

MIN_MARGIN = 1e-9  # In radii. It keeps the limit of the steps feasible in spite of rounding.


class Plan:
    """The best point so far, the step from it, and how much that step is worth beside the noise.

    Args:
        eligible: Marks the model's rows that the step may start from.
        trust_in_noise: For each output, from 0 to 1: how much of the model's noise is known to be real,
            and not a response that it cannot fit.
        is_averaging: Whether the last centre may stay, although nobody has evaluated it. It may not if its
            nearest point has failed, or it would drift on into a region that fails.

    Attributes:
        origin, origin_outputs: Where the step starts, and the outputs believed there.
        gain: The fall in merit that the model predicts.
        sensitivity: How much each output's error matters to the merit.
    """

    def __init__(
        self,
        model: LocalModel,
        merit: Merit,
        eligible: Mask,
        trust_in_noise: Floats | float,
        is_averaging: bool,
        failures: Floats,
        rng: Rng,
    ) -> None:
        self.model, self.merit, process = model, merit, model.process
        centre = process.expand(np.zeros(model.box.dimension))
        self.slopes = np.linalg.norm(centre.jacobian, axis=1) + 1e-6 * process.typical
        objective_slope = np.linalg.norm(merit.objective_slopes(centre.values) * self.slopes[: merit.split])
        merit.rescale(float(objective_slope), merit.constraints(self.slopes))

        believed = model.outputs + trust_in_noise * (process.fitted() - model.outputs)
        merits = np.where(eligible, merit(believed), np.inf)
        self.best_row = int(merits.argmin())
        self.origin, self.origin_outputs = model.z[self.best_row], believed[self.best_row]
        may_stay = is_averaging and not _is_nearest_a_failure(model.z, failures)
        if not merits[self.best_row] < (merit(centre.values) if may_stay else np.inf):
            self.origin, self.origin_outputs = np.zeros(model.box.dimension), centre.values
        process.shift(self.origin_outputs - process.mean(self.origin[None])[0])

        self.boundaries = self._failure_boundaries(failures, rng)
        self.solver = StepSolver(model, merit, self.origin, self.boundaries)
        self.step = self.solver.step(np.zeros(len(merit.penalties)))
        merit.favour_feasibility(self.origin_outputs, self.step.outputs)
        self.margins = np.zeros(len(merit.penalties))
        self.gain = self.gain_of(self.step)
        self.sensitivity = self._sensitivity()

    @property
    def length(self) -> float:
        """Of the step, in radii."""
        return float(np.linalg.norm(self.step.z - self.origin))

    @property
    def noise(self) -> float:
        """The standard deviation of the merit's noise, as the model has it."""
        return float(np.linalg.norm(self.sensitivity * self.model.process.noise))

    @property
    def least_visible_gain(self) -> float:
        """A smaller gain is lost in the noise. The residuals of a fit show one that their sum does not."""
        if not self.merit.is_fit:
            return self.noise
        return float(np.mean(self.model.process.noise**2)) + constants.FIT_NOISE_SHARE * self.noise

    @property
    def shares(self) -> Floats:
        """Each output's part in the model's error. The frame and the design serve those that matter."""
        errors = self.sensitivity * (self.step.std + 0.1 * self.model.process.noise) + 1e-300
        return errors / errors.sum()

    def gain_of(self, step: Step) -> float:
        return float(self.merit(self.origin_outputs) - self.merit(step.outputs))

    def keep_clear_of_constraints(self, deviations: float, is_averaging: bool) -> None:
        """Move the step this many of the model's standard deviations inside the constraints."""
        merit, step = self.merit, self.step
        slopes = merit.constraints(self.slopes)
        widest = constants.MAX_MARGIN * slopes * (1.0 if is_averaging else max(self.length, 0.01))
        self.margins = np.minimum(deviations * merit.constraints(step.std), widest) + MIN_MARGIN * slopes
        if (merit.constraints(step.outputs) + self.margins > 0).any():
            self.step = self.solver.step(self.margins, start=step)

    def exploring_step(self, rng: Rng) -> Step:
        """The step, moved sideways to the least lower confidence bound nearby.

        Plain steps line up, and tell the model nothing across their path.
        """
        model, merit, axes = self.model, self.merit, self.solver.continuous_axes
        if merit.multipliers.any() or not axes.size:
            return self.step
        moves = scattered_moves(axes.shape[1], constants.SIDESTEP * self.length, rng, nearest=0.15) @ axes.T
        moves = moves[
            ((self.step.z - self.origin + moves) @ self.boundaries[0].T <= self.boundaries[1]).all(axis=1)
        ]
        z = model.frame.to_local(model.frame.to_unit(np.vstack([self.step.z, self.step.z + moves])))
        outputs, std = model.process.mean(z), model.process.std(z)
        losses = merit(outputs) - merit(outputs[0])
        bounds = losses - constants.EXPLORATION * np.linalg.norm(self.sensitivity * std, axis=1)
        best = int(np.where(losses <= constants.MAX_SIDESTEP_LOSS * self.gain, bounds, np.inf).argmin())
        return Step(z[best], outputs[best], std[best]) if best else self.step

    @property
    def is_covered(self) -> bool:
        """Whether enough points lie near for a poor step to be the region's fault, and not theirs."""
        distances = np.linalg.norm(self.model.z - self.origin, axis=1)
        return bool(np.count_nonzero(distances < constants.AVERAGING_REACH) > self.model.box.dimension)

    def jumps(self, rng: Rng) -> list[tuple[float, Step]]:
        """Steps to other values of the discrete variables, each with an optimistic gain, the best first."""
        jumps = [
            (
                self.gain_of(jump)
                + constants.JUMP_OPTIMISM * float(np.linalg.norm(self.sensitivity * jump.std)),
                jump,
            )
            for jump in self.solver.jumps(self.margins, rng)
        ]
        return sorted(jumps, key=lambda pair: -pair[0])

    def _sensitivity(self) -> Floats:
        merit, step = self.merit, self.step
        objective = np.ones(1)
        if merit.is_fit:
            objective = np.sqrt(4 * step.outputs**2 + 2 * self.origin_outputs**2 + step.std**2)[: merit.split]
        is_near = merit.constraints(step.outputs + 2 * step.std + 0.1 * self.slopes) > 0
        return np.concatenate(
            [objective, merit.multipliers + constants.NEAR_CONSTRAINT * merit.penalties * is_near]
        )

    def _failure_boundaries(self, failures: Floats, rng: Rng) -> tuple[Floats, Floats]:
        successes, failures = self.model.z - self.origin, failures - self.origin
        distances, count = np.linalg.norm(failures, axis=1), len(successes)
        reach = max(constants.AVERAGING_REACH, np.linalg.norm(successes, axis=1).max())
        nearest = distances.argsort(kind="stable")[: min(count, np.count_nonzero(distances < reach))]
        return failure_boundaries(successes, failures[nearest], rng)


def _is_nearest_a_failure(successes: Floats, failures: Floats) -> bool:
    """Of the centre, which is the origin of these local coordinates."""
    return bool(
        np.linalg.norm(failures, axis=1).min(initial=np.inf) < np.linalg.norm(successes, axis=1).min()
    )
