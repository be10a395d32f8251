"""How the trust region's radius changes."""

import numpy as np

from asktell.algorithms.auto import constants
from asktell.algorithms.auto.trust_region.plan import Plan
from asktell.core.search import Metadata
from asktell.core.types import Floats


def after_step(radius: float, step: Metadata, ratio: float) -> float:
    """The ratio test. It goes by the step's own radius, so that late results do not add up."""
    if not ratio >= constants.POOR_RATIO:
        factor = constants.SHRINK if step.is_covered else constants.SPARSE_SHRINK
        return min(radius, step.radius * min(max(2 * step.length, 0.5), factor))
    if ratio > constants.GOOD_RATIO and step.length > constants.LONG_STEP:
        return max(radius, step.radius * constants.GROWTH)
    if step.length < constants.SHORT_STEP:
        return min(radius, step.radius * constants.SHORT_STEP_SHRINK)
    return radius


def factor_under_noise(plan: Plan, z: Floats, replicates: int) -> float:
    """Towards a radius over which the merit changes by several times the noise. `z` lie at its edge."""
    outputs = plan.model.process.mean(z)
    changes = (outputs - plan.step.outputs) @ plan.sensitivity
    if plan.merit.is_fit:
        changes = plan.merit(outputs) - plan.merit(plan.step.outputs)
    noise = plan.noise / np.sqrt(
        replicates
    )  # Of a point's mean. So the model's bias shrinks with its variance.
    surplus = np.median(np.abs(changes)) / (constants.SIGNAL_TO_NOISE * noise + 1e-100) + 1e-100
    return float(np.clip(surplus**-constants.NOISY_RESIZING, *constants.NOISY_FACTORS))
