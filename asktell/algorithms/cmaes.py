"""CMA-ES with negative weights. Equation numbers are those of Hansen's tutorial (2016, revised 2023)."""

import math

import numpy as np

from asktell.core import ranking
from asktell.core.search import Context, Metadata, Proposal, Results, Search
from asktell.core.state import State
from asktell.core.types import Floats, Scores
from asktell.models.threads import serial_algebra
from asktell.operators.folding import fold

MAX_DENSE = 100  # With more variables, only their variances are learnt (Ros and Hansen 2008).
WIDEST = 0.5  # Standard deviation. A wider Gaussian, folded, is uniform.
RECENT = 10  # Generations.
REACH = 1.8  # The edge of a discrete variable's cell is never more standard deviations away.


class StrategyParameters(State, tag="cmaes.parameters"):
    """The weights and learning rates for a generation of `size` (eqs. 49 to 58)."""

    def __init__(self, size: int, n: int) -> None:
        raw = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
        good, bad = raw[raw > 0], raw[raw < 0]
        self.mu_eff = mu_eff = float(good.sum() ** 2 / (good @ good))
        speed = 1.0 if n <= MAX_DENSE else (n + 2) / 3
        self.c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
        self.damping = 1 + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + self.c_sigma
        self.c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
        self.c_1 = speed * 2 / ((n + 1.3) ** 2 + mu_eff)
        self.c_mu = min(1 - self.c_1, speed * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
        negative_total = min(
            1 + self.c_1 / self.c_mu,
            1 + 2 * bad.sum() ** 2 / (bad @ bad) / (mu_eff + 2),
            (1 - self.c_1 - self.c_mu) / (n * self.c_mu),
        )
        self.weights = np.where(raw > 0, raw / good.sum(), raw * negative_total / -bad.sum())


class CovarianceAdaptation(Search, tag="cmaes"):
    """Samples a Gaussian, folded into the box, and moves it towards the better half of each generation.

    It never waits. A result from an earlier generation joins the present one, drawn in to a plausible
    distance (Hansen 2011), and generations grow when so many are outstanding that most would be late.
    """

    def __init__(self, context: Context, mean: Floats, sigma: float, size: int) -> None:
        super().__init__(context)
        n = context.dimension
        self.mean, self.sigma, self.size = mean.copy(), sigma, size
        self.is_dense = n <= MAX_DENSE
        self.covariance = np.eye(n) if self.is_dense else np.ones(n)
        self.basis, self.axis_lengths = np.eye(n if self.is_dense else 0), np.ones(n)
        self.p_sigma, self.p_c = np.zeros(n), np.zeros(n)
        self.stretch = np.ones(n)
        self.parameters = StrategyParameters(size, n)
        self.gathered: list[tuple[Floats, Scores]] = []
        self.gathered_count = self.outstanding = 0
        self.x, self.score = mean.copy(), ranking.FAILED
        self.medians: list[np.complex128] = []
        self.spread = math.inf  # Of the values in recent generations.
        self.has_converged = self.is_stuck = False

    def propose(self, wanted: int | None) -> list[Proposal]:
        count = wanted or max(1, self.size - self.gathered_count)
        steps = self.draw_steps(count)
        self.outstanding += count
        return [Proposal(self, self.points_at(steps), Metadata(sample=self.mean + steps))]

    def draw_steps(self, count: int) -> Floats:
        """Offspring, relative to the mean (eqs. 38 to 40)."""
        z = self.context.rng.standard_normal((count, self.context.dimension))
        return self.sigma * self._rotate(z * self.axis_lengths)

    def points_at(self, steps: Floats) -> Floats:
        return fold(self.mean + steps * self.stretch)

    def accept(self, results: Results) -> None:
        best = results.scores.argmin()
        if results.scores[best] < self.score:
            self.x, self.score = results.x[best].copy(), results.scores[best]
        self.gathered.append((results.metadata.sample, results.scores))
        self.gathered_count += len(results)
        self.outstanding -= len(results)
        if self.gathered_count >= max(self.size, 2 * self.outstanding):
            samples, scores = (np.concatenate(part) for part in zip(*self.gathered, strict=True))
            self.gathered, self.gathered_count = [], 0
            order = scores.argsort(kind="stable")
            self.generation += 1
            if successes := int(np.count_nonzero(ranking.succeeded(scores))):
                with serial_algebra():
                    self._update(samples[order], successes)
            self._test_termination(scores[order])

    def _rotate(self, rows: Floats) -> Floats:
        return rows @ self.basis.T if self.is_dense else rows

    def _update(self, ranked: Floats, successes: int) -> None:
        """Move the mean, the evolution paths, the covariance and the step size, from samples best first."""
        n = self.context.dimension
        if len(ranked) != len(self.parameters.weights):
            self.parameters = StrategyParameters(len(ranked), n)
        rates = self.parameters
        y = (ranked - self.mean) / self.sigma
        z = (y @ self.basis if self.is_dense else y) / self.axis_lengths
        norms = np.sqrt((z * z).sum(axis=1)) + 1e-100
        drawn_in = np.minimum(1.0, (math.sqrt(n) + 2) / norms)
        good = rates.weights.clip(0) * drawn_in
        good[successes:] = 0.0

        shift = good @ y
        self.mean = self.mean + self.sigma * shift * self.stretch  # Eq. 42.
        whitened_shift = self._rotate(good @ z)
        self.p_sigma = _cumulate(self.p_sigma, whitened_shift, rates.c_sigma, rates.mu_eff)  # Eq. 43.
        expected_length = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        excess = math.sqrt(self.p_sigma @ self.p_sigma) / expected_length
        warmed_up = math.sqrt(1 - (1 - rates.c_sigma) ** (2 * self.generation))
        is_steady = excess < (1.4 + 2 / (n + 1)) * warmed_up  # h_σ
        self.p_c = _cumulate(self.p_c, shift * is_steady, rates.c_c, rates.mu_eff)  # Eq. 45.

        weights = np.where(rates.weights > 0, good * drawn_in, rates.weights * n / norms**2)  # Eq. 46.
        self.covariance *= 1 - rates.c_1 * is_steady - rates.c_mu * rates.weights.sum()  # Eq. 47.
        if self.is_dense:
            self.covariance += rates.c_1 * np.outer(self.p_c, self.p_c)
            self.covariance += (y.T * (rates.c_mu * weights)) @ y
        else:
            self.covariance += rates.c_1 * self.p_c**2 + (rates.c_mu * weights) @ y**2
        self.sigma *= math.exp(min(1.0, rates.c_sigma / rates.damping * (excess - 1)))  # Eq. 44.
        self._decompose()

    def _decompose(self) -> None:
        """The covariance's principal axes and their lengths: B and D of eq. 39."""
        variances = self.covariance
        if self.is_dense:
            if self.generation % (1 + len(variances) // 20) == 0:
                variances, self.basis = np.linalg.eigh(self.covariance)
            else:
                variances = self.axis_lengths**2
        self.axis_lengths = np.sqrt(np.maximum(variances, 1e-16 * variances.max()))
        deviations = np.sqrt(np.abs(self.covariance.diagonal() if self.is_dense else self.covariance))
        self.sigma = min(self.sigma, WIDEST / float(deviations.max()))
        box = self.context.box
        if box.rounded.any():
            # A discrete variable must keep some chance of leaving its cell (after Hamano et al. 2022).
            centre = box.snap(fold(self.mean[None]))
            cell = np.maximum(box.snap(centre, 1.0) - centre, centre - box.snap(centre, -1.0))[0]
            self.stretch = np.maximum(1.0, cell / 2 / REACH / (self.sigma * deviations + 1e-100))

    def _test_termination(self, ranked: Scores) -> None:
        """The criteria of appendix B.3: equal values, a tiny step, ill conditioning, and stagnation."""
        memory = 40 + 90 * self.context.dimension // self.size
        medians = self.medians = [*self.medians[-memory:], ranked[len(ranked) // 2]]
        if len(medians) >= RECENT and ranking.feasible(ranked[0]):
            values = ranking.value(np.array([*medians[-RECENT:], ranked[0]]))
            self.spread = float(values.max()) - float(values.min())
        is_flat = medians[-3:] == [ranked[0]] * 3
        is_tiny = self.sigma * self.axis_lengths.max() < (self.context.tol or 1e-14)
        self.has_converged = bool(is_flat or is_tiny)
        self.is_stuck = bool(self.axis_lengths.max() > 1e7 * self.axis_lengths.min())
        if len(medians) > memory:
            oldest, newest = np.sort([medians[: memory // 4], medians[-(memory // 4) :]])[:, memory // 8]
            self.is_stuck |= bool(newest >= oldest)

    def activity(self) -> str:
        return f"CMA-ES with {self.size} points a generation"


def _cumulate(path: Floats, step: Floats, rate: float, mu_eff: float) -> Floats:
    return (1 - rate) * path + math.sqrt(rate * (2 - rate) * mu_eff) * step
