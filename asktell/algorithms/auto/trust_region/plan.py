"""What one fit of the model advises: where a step starts, where it ends, and what it would gain."""

import numpy as np

from asktell.algorithms.auto.trust_region.design import scattered_moves
from asktell.algorithms.auto.trust_region.failures import failure_boundaries
from asktell.algorithms.auto.trust_region.local_model import LocalModel
from asktell.algorithms.auto.trust_region.merit import Merit
from asktell.algorithms.auto.trust_region.step import Step, StepSolver
from asktell.core.types import Floats, Mask, Rng

# In the model's standard deviations:
MARGIN, LAST_MARGIN = 0.3, 1.5  # Inside a constraint. A point just outside teaches as much, but is no answer.
EXPLORATION = 1.0  # In the confidence bound by which a step moves sideways.
JUMP_OPTIMISM = 1.0  # Other discrete values get this much benefit of the doubt.
NEAR_DEVIATIONS = 2  # A constraint is near if the step lies within these, plus NEAR_DISTANCE.
# In radii:
NEAR_DISTANCE = 0.1
MIN_MARGIN = 1e-9  # It keeps the limit of the steps feasible in spite of rounding.
COVERED_REACH = 3.0  # A step is well supported if enough points for a gradient lie this near.
FAILURE_REACH = 3.0  # Failures count within this distance, or that of the model's farthest point.
# As shares:
MAX_MARGIN, MIN_MARGIN_STEP = 0.3, 0.01  # Of the step, or of this many radii, so a margin cannot halt it.
MIN_SIDESTEP, SIDESTEP, MAX_SIDESTEP_LOSS = 0.15, 0.7, 0.5  # Of the longest one, the step, and its gain.
NEAR_CONSTRAINT = 0.2  # Of its penalty, with which a near constraint counts before it is active.
NOISE_IN_ERROR = 0.1  # Of an output's noise, that counts as an error of the model.
LEAST_SLOPE = 1e-6  # Of an output's typical size, so that a flat output is not divided by zero.


class Plan:
    """The best point so far, the step from it, and how much that step is worth.

    While noise is averaged, the step may start from the last centre, although nobody has evaluated that.
    It may not if the centre's nearest point has failed, or it would drift on into a region that fails.

    Args:
        eligible: Marks the model's rows that the step may start from.
        failures: The local coordinates of the points that failed.

    Attributes:
        origin, origin_outputs: Where the step starts, and the outputs believed there.
        gain: The fall in merit that the model predicts.
        sensitivity: How much each output's error matters to the merit.
    """

    def __init__(self, model: LocalModel, merit: Merit, eligible: Mask, failures: Floats, rng: Rng) -> None:
        self.model, self.merit, process = model, merit, model.process
        centre = process.expand(np.zeros(model.box.dimension))
        self.slopes = np.linalg.norm(centre.jacobian, axis=1) + LEAST_SLOPE * process.typical
        objective_slope = np.linalg.norm(merit.objective_slopes(centre.values) * self.slopes[: merit.split])
        merit.rescale(float(objective_slope), merit.constraints(self.slopes))

        believed = model.noise.believed(model.outputs, process)
        merits = np.where(eligible, merit(believed), np.inf)
        self.best_row = int(merits.argmin())
        self.origin, self.origin_outputs = model.z[self.best_row], believed[self.best_row]
        may_stay = model.noise.is_averaging and not _is_nearest_a_failure(model.z, failures)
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
    def merit_noise(self) -> float:
        """The standard deviation of the merit's noise, as the model has it."""
        return float(np.linalg.norm(self.sensitivity * self.model.process.noise))

    @property
    def shares(self) -> Floats:
        """Each output's part in the model's error. The frame and the design serve those that matter."""
        errors = self.sensitivity * (self.step.std + NOISE_IN_ERROR * self.model.process.noise) + 1e-300
        return errors / errors.sum()

    def gain_of(self, step: Step) -> float:
        return float(self.merit(self.origin_outputs) - self.merit(step.outputs))

    def changes_at(self, z: Floats) -> Floats:
        """About how much the merit at each of these points differs from the step's."""
        outputs = self.model.process.mean(z)
        if self.merit.is_fit:
            return self.merit(outputs) - self.merit(self.step.outputs)
        return (outputs - self.step.outputs) @ self.sensitivity

    def keep_clear_of_constraints(self, is_ending: bool) -> None:
        """Move the step inside the constraints by a margin, which is wider at the end of the budget."""
        merit, step, deviations = self.merit, self.step, LAST_MARGIN if is_ending else MARGIN
        slopes = merit.constraints(self.slopes)
        length = 1.0 if self.model.noise.is_averaging else max(self.length, MIN_MARGIN_STEP)
        widest = MAX_MARGIN * slopes * length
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
        moves = scattered_moves(axes.shape[1], SIDESTEP * self.length, rng, MIN_SIDESTEP) @ axes.T
        normals, limits = self.boundaries
        moves = moves[((self.step.z - self.origin + moves) @ normals.T <= limits).all(axis=1)]
        z = model.frame.to_local(model.frame.to_unit(np.vstack([self.step.z, self.step.z + moves])))
        outputs, std = model.process.mean(z), model.process.std(z)
        losses = merit(outputs) - merit(outputs[0])
        bounds = losses - EXPLORATION * np.linalg.norm(self.sensitivity * std, axis=1)
        best = int(np.where(losses <= MAX_SIDESTEP_LOSS * self.gain, bounds, np.inf).argmin())
        return Step(z[best], outputs[best], std[best]) if best else self.step

    @property
    def is_covered(self) -> bool:
        """Whether enough points lie near that a poor step must be put down to the region's size."""
        distances = np.linalg.norm(self.model.z - self.origin, axis=1)
        return bool(np.count_nonzero(distances < COVERED_REACH) > self.model.box.dimension)

    def jumps(self, rng: Rng) -> list[tuple[float, Step]]:
        """Steps to other values of the discrete variables, each with an optimistic gain, the best first."""
        jumps = self.solver.jumps(self.margins, rng)
        doubts = [JUMP_OPTIMISM * float(np.linalg.norm(self.sensitivity * jump.std)) for jump in jumps]
        gains = [self.gain_of(jump) + doubt for jump, doubt in zip(jumps, doubts, strict=True)]
        return sorted(zip(gains, jumps, strict=True), key=lambda pair: -pair[0])

    def _sensitivity(self) -> Floats:
        merit, step = self.merit, self.step
        objective = np.ones(1)
        if merit.is_fit:
            objective = np.sqrt(4 * step.outputs**2 + 2 * self.origin_outputs**2 + step.std**2)[: merit.split]
        is_near = (
            merit.constraints(step.outputs + NEAR_DEVIATIONS * step.std + NEAR_DISTANCE * self.slopes) > 0
        )
        return np.concatenate([objective, merit.multipliers + NEAR_CONSTRAINT * merit.penalties * is_near])

    def _failure_boundaries(self, failures: Floats, rng: Rng) -> tuple[Floats, Floats]:
        successes, failures = self.model.z - self.origin, failures - self.origin
        distances, count = np.linalg.norm(failures, axis=1), len(successes)
        reach = max(FAILURE_REACH, np.linalg.norm(successes, axis=1).max())
        nearest = distances.argsort(kind="stable")[: min(count, np.count_nonzero(distances < reach))]
        return failure_boundaries(successes, failures[nearest], rng)


def _is_nearest_a_failure(successes: Floats, failures: Floats) -> bool:
    """Whether the point nearest to the origin of these local coordinates is one that failed."""
    nearest_failure = np.linalg.norm(failures, axis=1).min(initial=np.inf)
    return bool(nearest_failure < np.linalg.norm(successes, axis=1).min())
