"""All that a trust-region search does differently because its outputs are noisy.

Noise is either declared, by `noisy=True`, or measured as roughness: the same point would give the same
result, but a point beside it does not. In both cases a search stops stepping once the noise hides its gains.
It then averages: it spreads points over a wider region, and fits its model to more of them. Only declared
noise is also averaged by repeating points. `estimates.py` reads the answer from such a run.
"""

from enum import Enum, auto

import numpy as np

from asktell.algorithms.auto.roughness import Roughness
from asktell.core.search import Context
from asktell.core.state import State
from asktell.core.types import Floats, Ints
from asktell.models.gaussian_process import GaussianProcess

MIN_REAL_SHARE = 0.3  # Of the model's noise, that a measurement of the roughness must bear out.
FIT_NOISE_SHARE = 0.3  # Of the noise in a sum of squares. Its residuals show a gain that is smaller.
AVERAGING_MEMORY = 4  # Rounds for which a search counts as averaging after a gain was lost in the noise.
SIGNIFICANT = 3.0  # Standard deviations by which another point must be better, or it may be mere luck.
SIGNAL_TO_NOISE = 15.0  # Across the region. Far points give the best slopes, and never win by luck.
RESIZING, RESIZING_FACTORS = 0.1, (0.7, 1.03)  # Each round mends this power of that ratio's error.
POINTS_PER_REPLICATE, MAX_REPLICATES = 100, 16  # A point is repeated once more after each so many.
MODEL_REACH = 3.0  # In radii. While averaging, the model takes all points within this distance,
MAX_ROUGH_ROWS, MAX_NOISY_ROWS = 120, 300  # up to so many. Repeats make fits rare enough for the larger.
CENTRAL_SHARE = 0.25  # Of a model's rows: these go to the nearest points, however often others were repeated.
ARCHIVE_ROWS = 2400  # Several such models' worth.
# In evaluations spent on averaging, for each variable:
ROUGH_AFTER = 3  # So many show that the output is rough.
ROUGH_LEAD, NOISY_LEAD = 15, 100  # After so many, other searches get a turn. Declared noise misleads them.


class Gain(Enum):
    """How the predicted gain of a step compares with the noise."""

    VISIBLE = auto()
    LOST = auto()
    DOUBTFUL = auto()  # It is within the model's errors, which may be noise or may be a poor fit.


class Noise(State, tag="auto.noise"):
    """What one search knows of the noise."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.roughness = Roughness()
        self.level = 0.0  # The objective's standard deviation, as far as the noise is known to be real.
        self.averaged = 0  # Results that came while gains were lost in the noise.
        self.averaging_for = 0  # Rounds until the last such gain is forgotten.

    @property
    def is_declared(self) -> bool:
        return self.context.noisy

    @property
    def is_averaging(self) -> bool:
        return self.is_declared or self.averaging_for > 0

    @property
    def is_reached(self) -> bool:
        """Whether more points have gone on averaging than a gradient needs."""
        return self.averaged > self.context.dimension + 2

    @property
    def is_rough(self) -> bool:
        return self.averaged > ROUGH_AFTER * self.context.dimension

    @property
    def has_averaged_long(self) -> bool:
        """Whether the returns of averaging, which fall as a square root, have become small."""
        return self.averaged >= (NOISY_LEAD if self.is_declared else ROUGH_LEAD) * self.context.dimension

    @property
    def replicates(self) -> int:
        """How often to evaluate each averaging point. A model's rows are few, and repeats add to each."""
        return min(1 + self.averaged // POINTS_PER_REPLICATE, MAX_REPLICATES) if self.is_declared else 1

    def count_results(self, count: int) -> None:
        if self.averaging_for:
            self.averaged += count

    def model_rows(self, squared_distances: Floats, repeats: Floats, size: int) -> tuple[Ints, int]:
        """All rows in the order in which a model should take them, and how many, if `size` is the least."""
        keys = squared_distances
        if self.is_averaging:
            near = squared_distances < MODEL_REACH**2
            size = max(size, min(MAX_NOISY_ROWS if self.is_declared else MAX_ROUGH_ROWS, int(near.sum())))
            # Repeated points tell most, but lie at the region's edge. The answer is among the nearest.
            keys = np.where(near & (repeats > 1), -repeats, squared_distances)
            keys[squared_distances.argsort(kind="stable")[: int(CENTRAL_SHARE * size)]] = -np.inf
        return keys.argsort(kind="stable"), size

    def keep_rows_near(self, centre: Floats) -> None:
        """Under declared noise, have the archive keep the rows near `centre`, and not the luckiest."""
        if self.is_declared and (archive := self.context.archive) is not None:
            archive.focus, archive.max_rows = centre.copy(), ARCHIVE_ROWS

    def believed(self, outputs: Floats, process: GaussianProcess) -> Floats:
        """The outputs to which a process was fitted, smoothed by it as far as its noise is real."""
        trust = 1.0 if self.is_declared else self.roughness.share_of_each(process.noise)
        return outputs + trust * (process.fitted() - outputs)

    def judge(
        self, gain: float, process: GaussianProcess, weights: Floats, is_fit: bool, unit: float
    ) -> Gain:
        """Hold a round's gain against the noise of the merit, in which the outputs have these `weights`."""
        modelled = float(np.linalg.norm(weights * process.noise))
        visible = float(np.mean(process.noise**2)) + FIT_NOISE_SHARE * modelled if is_fit else modelled
        real = 1.0 if self.is_declared else self.roughness.share_of_sum(process.noise, weights)
        self.level, self.averaging_for = modelled * real * unit, max(0, self.averaging_for - 1)
        if not (process.freedom > self.context.dimension and gain < visible):
            return Gain.VISIBLE
        if not (real > MIN_REAL_SHARE and gain < visible * real**2):
            return Gain.DOUBTFUL
        self.averaging_for = AVERAGING_MEMORY
        return Gain.LOST

    def radius_factor(self, changes: Floats, modelled: float) -> float:
        """The factor towards a radius at which the merit's `changes` are several times its noise."""
        of_mean = modelled / np.sqrt(self.replicates)  # So the model's bias shrinks with its variance.
        surplus = np.median(np.abs(changes)) / (SIGNAL_TO_NOISE * of_mean + 1e-100) + 1e-100
        return float(np.clip(surplus**-RESIZING, *RESIZING_FACTORS))

    def could_explain(self, better: float, value: float) -> bool:
        """Whether a result may be `better` than `value` by luck alone."""
        return self.is_averaging and not better < value - SIGNIFICANT * self.level
