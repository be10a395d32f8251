"""One number to minimise, from an objective or residuals, and constraints."""

import numpy as np

from asktell.core.state import State
from asktell.core.types import Floats
from asktell.models.gaussian_process import Expansion

MIN_PENALTY = 2.0  # In units of the objective's slope over the constraint's.
MAX_MULTIPLIER = 30.0  # Likewise. Larger ones come from constraints that the region cannot meet.
SAFETY, STEP_SAFETY = 2.0, 1.5  # A penalty exceeds its multiplier by these factors, at a fit and within one.
FEASIBILITY_BONUS, MAX_RAISE = 2, 1e3  # A step that mends constraints should gain this many times its cost.
FORGETTING = 0.8  # A penalty that had to be raised falls by this factor at each fit.


class Merit(State, tag="auto.merit"):
    """The exact penalty function f + Σ ρ max(c, 0) (Han 1977), with the Lagrange multipliers that set ρ.

    A row of outputs is the objective, or the residuals whose squares add up to it, and then the constraints.
    """

    def __init__(self, residual_count: int, constraint_count: int) -> None:
        self.is_fit = residual_count > 0
        self.split = max(residual_count, 1)  # The column at which the constraints begin.
        self.multipliers = np.zeros(constraint_count)
        self.penalties = np.zeros(constraint_count)
        self.raised = np.zeros(constraint_count)
        self.slope_ratios = np.zeros(constraint_count)

    @property
    def residual_count(self) -> int:
        return self.split if self.is_fit else 0

    def __call__(self, outputs: Floats) -> Floats:
        return self.objective(outputs) + self.penalty(outputs)

    def objective(self, outputs: Floats) -> Floats:
        return (outputs[..., : self.split] ** 2).sum(axis=-1) if self.is_fit else outputs[..., 0]

    def constraints(self, outputs: Floats) -> Floats:
        return outputs[..., self.split :]

    def penalty(self, outputs: Floats) -> Floats:
        return np.maximum(self.constraints(outputs), 0.0) @ self.penalties

    def objective_slopes(self, outputs: Floats) -> Floats:
        """The objective's derivative by each of its own outputs."""
        return 2 * outputs[: self.split] if self.is_fit else np.ones(1)

    def gradient(self, expansion: Expansion) -> Floats:
        return self.objective_slopes(expansion.values) @ expansion.jacobian[: self.split]

    def hessian(self, expansion: Expansion, gauss_newton: bool = False) -> Floats:
        """The Hessian of the Lagrangian. With `gauss_newton` it leaves out the curvature of residuals."""
        slopes = self.objective_slopes(expansion.values) * (not (self.is_fit and gauss_newton))
        hessian = expansion.hessian(np.concatenate([slopes, self.multipliers]))
        jacobian = expansion.jacobian[: self.split]
        return hessian + 2 * jacobian.T @ jacobian if self.is_fit else hessian

    def rescale(self, objective_slope: float, constraint_slopes: Floats) -> None:
        """Set the penalties for a new model, in which the outputs have these slopes."""
        self.slope_ratios = objective_slope / constraint_slopes
        self.multipliers = np.minimum(self.multipliers, MAX_MULTIPLIER * self.slope_ratios)
        self.penalties = np.max([MIN_PENALTY * self.slope_ratios, SAFETY * self.multipliers, self.raised], 0)
        self.raised = FORGETTING * self.raised

    def take_multipliers(self, multipliers: Floats) -> None:
        self.multipliers = np.minimum(multipliers, MAX_MULTIPLIER * self.slope_ratios)
        self.penalties = np.maximum(self.penalties, STEP_SAFETY * self.multipliers)

    def favour_feasibility(self, before: Floats, after: Floats) -> None:
        """Raise the penalties until a step that mends constraints is a gain, as COBYLA does (Powell 1994)."""
        mended = self.penalty(before) - self.penalty(after)
        wanted = FEASIBILITY_BONUS * (self.objective(after) - self.objective(before))
        if 0 < mended < wanted:
            broken = self.constraints(before) > 0
            self.penalties = self.penalties * np.where(broken, np.minimum(wanted / mended, MAX_RAISE), 1.0)
            self.raised = np.where(broken, self.penalties, self.raised)
