"""A quasi-Newton local search that can be paused: BFGS within bounds, and SQP under constraints."""

import numpy as np

from asktell.core import ranking
from asktell.core.search import Context
from asktell.core.types import Floats
from asktell.local import noise
from asktell.local.curvature import DenseModel, LimitedModel
from asktell.local.line_search import LineSearch
from asktell.local.probing import Probing

MAX_DENSE, MAX_CONSTRAINED_DENSE = 150, 450  # Variables. Only the dense model can follow constraints.
FIRST_STEP, SMALLEST_STEP = 0.2, 1e-14  # As shares of each range.
FIRST_LINE, LONGEST_LINE = 3e-5, 0.01  # The lengths of the line on which noise is first measured.
LINE_GROWTH, LATER_LINE = 30, 3  # A line grows by this factor. Later ones are so many differences long.
NOISY = 1e-3  # Noise is plain to see if it is this share of the change along that line.
FORWARD, CENTRAL, NOISY_CENTRAL = 3.0, 30.0, 8.0  # Differences in the model's metric, in units of √noise.
PATIENCE = 0.1  # A line search goes on for a gain this large, relative to what a gradient's points buy each.
MAX_SETBACKS, MAX_PERSISTENT_SETBACKS = 1, 3  # Steps in a row that gain nothing, after which it goes on.
# In units of the noise:
LEAST_GAIN = 3  # A smaller gain is a setback.
CLEAR_GAIN = 1000.0  # A gain this large shows that one-sided differences will do.
LEAST_BEND = 4  # A smaller second difference says nothing of the curvature.
MARGIN = 4  # A step aims this far inside each constraint.


class Descent(Probing, tag="descent"):
    """Goes downhill from `x`, with all the points of a gradient in one batch.

    It measures the noise, and then repeats: differences, a step to the model's minimum, a line
    search. The differences are as short as the noise allows (Berahas, Byrd and Nocedal 2019). When
    a step fails, it measures the noise again and takes central differences, which also correct the
    model's curvature. When that fails too, it has finished. One that `persists` tries harder if the
    value is noisy at its start: it takes central differences whenever gains are small, and fails three times.

    With constraints the step solves a quadratic program, and the line search lowers an exact penalty
    (Han 1977; Powell 1978). Outputs are divided by their first slopes, so their units do not matter.
    `here` holds the continuous variables of the present iterate, and `level` its outputs.
    """

    def __init__(
        self, context: Context, x: Floats, score: np.complex128, *, limit: int, persists: bool = False
    ) -> None:
        super().__init__(context, x, score, limit)
        self.here = x[self.axes]
        self.model: DenseModel | LimitedModel | None = None
        self.last: tuple[Floats, Floats] | None = None  # The previous point and its gradients.
        self.persists = persists
        self.roughness = 0.0  # The noise in the value at the start, over its slope across the box.
        self.setbacks = 0
        self.gain = 0.0
        self.recent_gains = [np.inf, np.inf]
        # An infeasible start may have no value. Then the aim is only to become feasible.
        self.has_value = bool(np.isfinite(ranking.value(score)))
        self.scale = np.ones(1)
        if len(self.axes) and ranking.succeeded(score):
            if self.constraint_count:
                self.probe("start", self.here[None])  # For its constraint values, which a score lacks.
            else:
                self.level = np.array([ranking.value(score)])
                self._measure_noise(FIRST_LINE * self._random_direction())

    def advance(self, phase: str, outputs: Floats) -> None:
        """Scale the outputs, and go on from the phase that asked for them."""
        if not self.has_value:
            outputs[:, 0] = 0.0
        outputs = outputs / self.scale
        match phase:
            case "start":
                self.level = outputs[0]
                self._measure_noise(FIRST_LINE * self._random_direction())
            case "noise":
                self._after_noise(np.vstack([self.level, outputs]))
            case "differences":
                self._after_differences(outputs - self.level)
            case "other side":
                self._after_differences(np.vstack([self.first_side, outputs - self.level]))
            case "line":
                self._after_trial(outputs[0])

    def _random_direction(self) -> Floats:
        direction = self.context.rng.standard_normal(len(self.axes))
        return direction / np.linalg.norm(direction)

    def _measure_noise(self, line: Floats) -> None:
        """Probe a few points on a short line that stays inside the box (Moré and Wild 2011)."""
        self.line = np.where(np.abs(self.here + line - 0.5) > 0.5, -line, line)
        self.probe("noise", self.here + noise.POSITIONS[1:, None] * self.line)

    def _after_noise(self, outputs: Floats) -> None:
        """Estimate the noise, and the first time also scale the outputs and start the model.

        A line too short to change the outputs' last digits is tried again, longer.
        """
        length = np.linalg.norm(self.line)
        usable = outputs[noise.succeeded(outputs)]
        if len(usable) < noise.MIN_POINTS or np.isnan(self.level).any():
            if self.model:  # The last measurement will have to do.
                self._take_differences(central=True)
            return
        if not noise.is_resolved(usable):
            if length < LONGEST_LINE:  # Or else this is a plateau.
                self._measure_noise(LINE_GROWTH * self.line)
            return
        is_first = self.model is None
        if is_first:
            slopes = np.ptp(usable, axis=0) / length * np.sqrt(len(self.axes))
            self.scale = np.where(slopes > 0, slopes, 1.0)
            outputs, self.level = outputs / self.scale, self.level / self.scale
            constraints = self.constraint_count
            dense = len(self.axes) <= (MAX_CONSTRAINED_DENSE if constraints else MAX_DENSE)
            self.model = (DenseModel if dense else LimitedModel)(len(self.axes), 1 / FIRST_STEP)
            self.multipliers = np.full(constraints, 1 / max(1, constraints))
            self.penalties = np.zeros(constraints)
            self.steepness = np.ones(len(self.level))
        self.noise = noise.Noise(outputs)
        if is_first:
            self.roughness = float(self.noise.measured[0])
            self.persists &= bool(self.noise.measured[0] > NOISY * np.ptp(usable[:, 0]) / self.scale[0])
        self._take_differences(central=not is_first)

    def _noise_levels(self) -> Floats:
        """The noise in each output here."""
        of_rounded_point = noise.EPSILON / 4 * self.steepness
        return self.noise.level(np.maximum(np.abs(self.level), self.gain)) + of_rounded_point

    def _lagrangian(self, outputs: Floats) -> Floats:
        """The value plus the constraints, each times its multiplier."""
        return outputs[..., 0] + outputs[..., 1:] @ self.multipliers

    def _take_differences(self, central: bool) -> None:
        """Probe for a gradient, by differences whose length balances noise against curvature."""
        assert self.model
        reach = (NOISY_CENTRAL if self.persists else CENTRAL) if central else FORWARD
        length = reach * np.sqrt(self._lagrangian(self._noise_levels()))
        self.stencil = self.model.stencil(self.here, float(length))
        moves = np.vstack([self.stencil.moves, self._other_side()]) if central else self.stencil.moves
        self.probe("differences", self.here + moves)

    def _other_side(self) -> Floats:
        """The second points of central differences: opposite the first, or twice as far near a bound."""
        return self.stencil.moves * np.where(self.stencil.one_sided, 2.0, -1.0)[:, None]

    def _after_differences(self, changes: Floats) -> None:
        """Work out the gradients, update the model and step. After a failed probe, try the other side."""
        assert self.model
        count, ratios = len(self.axes), None
        if len(changes) > count:
            changes, ratios = self._both_sides(changes[:count], changes[count:])
        elif np.isnan(changes).any():
            self.first_side = changes
            self.probe("other side", self.here + self._other_side())
            return
        self.gradients = self.model.gradients(self.stencil, changes)
        self.steepness = np.linalg.norm(self.gradients, axis=1)
        if ratios is not None:
            self.model.calibrate(self.stencil, ratios)
        if self.last:
            change = self._lagrangian((self.gradients - self.last[1]).T)
            self.model.update(self.here - self.last[0], change, damped=self.constraint_count > 0)
        self._start_line()

    def _both_sides(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """The linear part of the change along each move, and its curvature over the model's."""
        reach = np.where(self.stencil.one_sided, 2.0, -1.0)[:, None]
        bend = (second / reach - first) / (reach - 1)
        linear = np.where(np.isnan(bend), np.where(np.isnan(first), second / reach, first), first - bend)
        squares = self.stencil.lengths**2
        ratios = 2 * np.abs(self._lagrangian(bend)) / squares
        unseen = LEAST_BEND * self._lagrangian(self._noise_levels()) / squares
        ratios = np.where(ratios > unseen, ratios, np.minimum(unseen, 1.0))
        return np.nan_to_num(linear), np.where(np.isnan(bend).any(axis=1), 1.0, ratios)

    def _constraints(self, outputs: Floats) -> Floats:
        """The constraint values with a margin, so that the limit of the steps is feasible."""
        return outputs[1:] + self.margin

    def _merit(self, outputs: Floats) -> float:
        """How much higher the exact ℓ1 penalty function is than here (Han 1977)."""
        merit = float(outputs[0] - self.level[0])
        if self.constraint_count:
            excess = self._constraints(outputs).clip(0) - self._constraints(self.level).clip(0)
            merit += float(self.penalties @ excess)
        return np.inf if np.isnan(merit) else merit

    def _start_line(self) -> None:
        """Solve the subproblem for a step, raise the penalties above the multipliers, and search along it."""
        assert self.model
        levels = self._noise_levels()
        self.margin = MARGIN * levels[1:] + 1e-11 * self.steepness[1:]
        self.step, multipliers = self.model.step(self.here, self.gradients, self._constraints(self.level))
        self.multipliers = multipliers
        self.penalties = np.maximum(2 * multipliers, self.penalties / 2 + multipliers)
        size = np.abs(self.step).max()
        slope = self._merit(self.level + self.gradients @ self.step)
        merit_noise = float(levels[0] + multipliers @ levels[1:])
        if size <= (self.context.tol or SMALLEST_STEP):
            return
        if not slope < 0:
            self._recover()
            return
        constrained = self.constraint_count > 0
        patience = 1.0 if constrained else PATIENCE / len(self.axes)
        # A step that ends on a constraint is not worth lengthening.
        longest = 1.0 if multipliers.any() else float(max(1.0, 1 / size))
        self.search = LineSearch(slope, merit_noise, patience, longest)
        self.best = (0.0, self.here, self.level)
        self.may_correct = constrained
        self._try(float(min(1.0, 1 / size)), self.step)

    def _try(self, length: float, step: Floats) -> None:
        """Probe one point of the line search."""
        self.length, self.trial = length, (self.here + length * step).clip(0.0, 1.0)
        self.probe("line", self.trial[None])

    def _after_trial(self, outputs: Floats) -> None:
        """Search on, or first correct a step that curved constraints spoilt (the Maratos effect)."""
        assert self.model
        merit = self._merit(outputs)
        if merit < self.best[0]:
            self.best = (merit, self.trial, outputs)
        may_correct, self.may_correct = self.may_correct, False
        if may_correct and self.search.slope / 2 < merit < np.inf and (outputs[1:] > 0).any():
            # A second-order correction: aim again, allowing for how the constraints bent.
            bent = self._constraints(outputs) - self.gradients[1:] @ (self.trial - self.here)
            self._try(self.length, self.model.step(self.here, self.gradients, bent)[0] / self.length)
            return
        self.search.record(self.length, merit)
        if length := self.search.next_length():
            self._try(length, self.step)
        else:
            self._move()

    def _move(self) -> None:
        """End the line search at its best point. A gain within the noise counts as a setback."""
        merit, point, level = self.best
        self.recent_gains = [self.recent_gains[1], -merit]
        if merit < 0:
            self.last, self.here, self.level, self.gain = (self.here, self.gradients), point, level, -merit
        if -merit <= LEAST_GAIN * self.search.noise:
            self._recover()
        else:
            self.setbacks = 0
            self._take_differences(central=self.persists and -merit < CLEAR_GAIN * self.search.noise)

    def _recover(self) -> None:
        """After a setback, measure the noise again, or finish if there have been too many."""
        self.setbacks += 1
        self.last, self.gain = None, 0.0
        if self.setbacks <= (MAX_PERSISTENT_SETBACKS if self.persists else MAX_SETBACKS):
            self._measure_noise(LATER_LINE * self._random_direction() @ self.stencil.moves)
