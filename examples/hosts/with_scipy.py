"""A SciPy script that can be killed and started again: a changed import, and `study=`."""

import numpy as np

from asktell.adapters.scipy import differential_evolution  # In place of scipy.optimize's.

calls = 0


def ackley(x):
    global calls
    calls += 1
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - np.exp(np.mean(np.cos(2 * np.pi * x)))


result = differential_evolution(ackley, [(-3, 5)] * 2, atol=1e-6, rng=1, study="ackley.study")
print(f"value {result.fun:.3g} after {result.nfev} evaluations, {calls} of them in this run")
