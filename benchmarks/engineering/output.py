"""The five kinds of output: what a solver is shown in place of a problem's exact outputs."""

import numpy as np

from .problems import generator_of, load
from .reference import references

KINDS = ("exact", "printed", "rough", "noisy", "failing")
PRINTED_DIGITS = 4
ROUGHNESS = 1e-3  # The same at the same point, as from remeshing.
NOISE = 3e-2  # Drawn anew each time.
# A failing simulator prints more digits. It fails beyond a plane near the optimum, and at scattered points.
FAILING_DIGITS = 6
PLANE_DISTANCE = 0.02
SCATTERED_FAILURES = 0.05


def shown(name: str, kind: str, rng: np.random.Generator, point: np.ndarray) -> np.ndarray:
    """The outputs at a point of the unit box. They are NaN where the simulation fails."""
    outputs = load(name).outputs(point)
    match kind:
        case "exact":
            return outputs
        case "printed":
            return rounded(outputs, PRINTED_DIGITS)
        case "rough":
            return _disturbed(name, outputs, ROUGHNESS, generator_of(point.tobytes()))
        case "noisy":
            return _disturbed(name, outputs, NOISE, rng)
        case "failing":
            return outputs * np.nan if _fails(name, point) else rounded(outputs, FAILING_DIGITS)
    raise ValueError(f"the kind of output is {kind!r}; it must be one of {', '.join(KINDS)}")


def rounded(outputs: np.ndarray, digits: int) -> np.ndarray:
    return np.array([float(format(output, f".{digits}g")) for output in outputs])


def deviations(name: str, outputs: np.ndarray, share: float) -> np.ndarray:
    """The disturbance is relative far from an output's level, and does not vanish at it."""
    known = references()[name]
    return share * (abs(outputs - known.levels) + known.spreads)


def _disturbed(name: str, outputs: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    return outputs + deviations(name, outputs, share) * rng.standard_normal(len(outputs))


def _fails(name: str, point: np.ndarray) -> bool:
    optimum = references()[name].x
    normal = generator_of(name.encode()).standard_normal(len(point))
    outwards = np.sign(normal @ (optimum - 0.5))  # The centre of the box does not fail.
    distance = outwards * normal @ (point - optimum) / np.linalg.norm(normal)
    return bool(distance > PLANE_DISTANCE or generator_of(point.tobytes()).random() < SCATTERED_FAILURES)
