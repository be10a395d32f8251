"""Drawing F and CR, and learning from the ones that succeeded."""

from typing import Any

import numpy as np

from asktell.core import ranking
from asktell.core.state import State
from asktell.core.types import Floats, Rng, Scores

REDRAW = 0.1  # jDE's τ1 and τ2


def self_adapt(rng: Rng, values: Floats, low: Floats, high: Floats) -> Floats:
    """jDE's rule (Brest et al. 2006): now and then, a value is drawn afresh between `low` and `high`."""
    chance, fresh = rng.random((2, *values.shape))
    return np.where(chance < REDRAW, low + (high - low) * fresh, values)


def cauchy(rng: Rng, centres: Floats, high: float = np.inf) -> Floats:
    """Cauchy(centre, 0.1), as if redrawn until it lies between 0 and `high`."""
    least, most = np.arctan(-centres / 0.1), np.arctan((high - centres) / 0.1)
    return centres + 0.1 * np.tan(least + (most - least) * rng.random(len(centres)))


def truncated_normal(rng: Rng, centres: Floats, deviation: float) -> Floats:
    """Normal(centre, deviation), redrawn until it lies between 0 and 1."""
    values = centres + deviation * rng.standard_normal(len(centres))
    while len(rows := ((values < 0) | (values > 1)).nonzero()[0]):
        values[rows] = centres[rows] + deviation * rng.standard_normal(len(rows))
    return values


def clipped_normal(rng: Rng, centres: Floats, deviation: float) -> Floats:
    """Normal(centre, deviation), cut to lie between 0 and 1."""
    return np.minimum(np.maximum(centres + deviation * rng.standard_normal(len(centres)), 0.0), 1.0)


def lehmer_mean(values: Floats, weights: Floats, otherwise: float = 0.0) -> float:
    """Σ w v² / Σ w v, which leans toward the larger values (Zhang and Sanderson 2009)."""
    weighted = weights * values
    total = weighted.sum()
    return float((weighted * values).sum() / total) if total > 0 else otherwise


def power_mean(values: Floats) -> float:
    """The power mean with exponent 1.5, by which MDE-pBX learns F and CR (Islam et al. 2012)."""
    return float(((values**1.5).sum() / len(values)) ** (1 / 1.5))


def gain_shares(before: Scores, after: Scores) -> Floats:
    """Each improvement as a share of them all.

    Gains in violation and gains in value have different units, so each kind is scaled by its own largest.
    """
    in_violation = ranking.violation(before) > ranking.violation(after)
    if not np.count_nonzero(in_violation):
        gains = _relative_gains(ranking.value(before), ranking.value(after))
    else:
        gains = np.empty(len(before))
        for part, rows in (ranking.violation, in_violation), (ranking.value, ~in_violation):
            gains[rows] = _relative_gains(part(before[rows]), part(after[rows]))
    return gains / gains.sum()


def _relative_gains(before: Floats, after: Floats) -> Floats:
    """Each fall as a share of the largest. If that is 0 or infinite, those that equal it count alike."""
    gains = before / 2 - after / 2  # Halved, so that the difference cannot overflow.
    largest = gains.max(initial=0.0)
    # NumPy 1.26 reports an overflow for a subnormal divisor, even where there is none.
    return gains / max(largest, 1e-300) if 0 < largest < np.inf else (gains == largest).astype(float)


class Successes(State, tag="successes"):
    """Columns of notes on the trials that won, gathered until the generation ends."""

    def __init__(self) -> None:
        self.parts: list[tuple[Any, ...]] = []

    def note(self, before: Scores, after: Scores, *notes: Floats) -> None:
        """Keep the rows that are strict improvements. To beat a failure teaches nothing."""
        (rows,) = ((after < before) & ranking.succeeded(before)).nonzero()
        columns = (before, after, *notes)
        if len(rows):
            self.parts.append(columns if len(rows) == len(before) else tuple(each[rows] for each in columns))

    def take(self) -> list[Floats]:
        """The gains' shares and then each column of notes, or nothing if no trial won. Starts afresh."""
        parts, self.parts = self.parts, []
        if not parts:
            return []
        columns = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        before, after, *notes = columns
        return [gain_shares(before, after), *notes]
