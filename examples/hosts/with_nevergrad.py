"""Fit a decaying oscillation in nevergrad, over unbounded, logarithmic, integer and chosen values."""

import nevergrad as ng
import numpy as np

from asktell.adapters.nevergrad import AskTellOptimizer

TIME = np.linspace(0, 1, 200)
MEASURED = 2.5 * np.exp(-3 * TIME) * np.sin(2 * np.pi * 4 * TIME)


def misfit(amplitude, damping, cycles, wave):
    model = amplitude * np.exp(-damping * TIME) * wave(2 * np.pi * cycles * TIME)
    return float(np.mean((model - MEASURED) ** 2))


parametrization = ng.p.Instrumentation(
    amplitude=ng.p.Scalar(init=1.0),
    damping=ng.p.Log(lower=0.01, upper=100),
    cycles=ng.p.Scalar(lower=1, upper=10).set_integer_casting(),
    wave=ng.p.Choice([np.cos, np.sin]),
)
parametrization.random_state.seed(1)
optimizer = AskTellOptimizer()(parametrization, budget=600)  # In place of ng.optimizers.NGOpt(...).
best = optimizer.minimize(misfit)
print(f"misfit {best.loss:.3g} at {best.kwargs}")
