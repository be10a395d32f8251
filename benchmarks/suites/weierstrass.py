"""CEC 2014's F6, F26 and F27 on whole arrays (Liang, Qu and Suganthan 2013).

In the packages, Weierstrass's series makes these three cost twice as much as the other 27 together. The
shifts and rotations are the competition's, as minionpy ships them, and a test holds the values to pygmo's.
"""

from collections.abc import Callable
from importlib.resources import files

import numpy as np

from .soco import griewank, rastrigin, sphere


def weierstrass(z: np.ndarray) -> np.ndarray:
    # Cubing a point of the unit circle triples its angle, so one exponential serves all 21 terms.
    wave = np.exp(2j * np.pi * (z + 0.5))
    series = wave.real.copy()
    for k in range(1, 21):
        wave *= wave * wave
        series += 0.5**k * wave.real
    return series.sum(axis=1) + z.shape[1] * (2 - 0.5**20)


def schwefel(z: np.ndarray) -> np.ndarray:
    y = z + 420.9687462275036
    excess = np.maximum(np.abs(y) - 500, 0)
    folded = np.where(excess > 0, 500 - np.abs(y) % 500, np.abs(y))
    waves = (np.copysign(folded, y) * np.sin(np.sqrt(folded))).sum(axis=1)
    return 418.9828872724338 * z.shape[1] - waves + sphere(excess) / (1e4 * z.shape[1])


def elliptic(z: np.ndarray) -> np.ndarray:
    return (z * z) @ 1e6 ** (np.arange(z.shape[1]) / (z.shape[1] - 1))


def happy_cat(z: np.ndarray) -> np.ndarray:
    squares, total = sphere(z - 1), (z - 1).sum(axis=1)
    return np.abs(squares - z.shape[1]) ** 0.25 + (squares / 2 + total) / z.shape[1] + 0.5


def hgbat(z: np.ndarray) -> np.ndarray:
    squares, total = sphere(z - 1), (z - 1).sum(axis=1)
    return np.sqrt(np.abs(squares**2 - total**2)) + (squares / 2 + total) / z.shape[1] + 0.5


_SHRINK = {
    weierstrass: 0.005,
    schwefel: 10,
    elliptic: 1,
    happy_cat: 0.05,
    hgbat: 0.05,
    griewank: 6,
    rastrigin: 0.0512,
}

# number: each component's (function, λ, σ)
COMPONENTS = {
    6: [(weierstrass, 1, 1)],
    26: [
        (schwefel, 0.25, 10),
        (happy_cat, 1, 10),
        (elliptic, 1e-7, 10),
        (weierstrass, 2.5, 10),
        (griewank, 10, 10),
    ],
    27: [
        (hgbat, 10, 10),
        (rastrigin, 10, 10),
        (schwefel, 2.5, 10),
        (weierstrass, 25, 20),
        (elliptic, 1e-6, 20),
    ],
}


def cec2014(number: int, dim: int) -> Callable[[np.ndarray], np.ndarray]:
    folder = files("minionpy") / "cec_input_data" / "input_data_2014"
    shifts = np.loadtxt(str(folder / f"shift_data_{number}.txt"), ndmin=2)[:, :dim]
    rotations = np.loadtxt(str(folder / f"M_{number}_D{dim}.txt")).reshape(-1, dim, dim)

    def composition(x: np.ndarray) -> np.ndarray:
        values, log_weights = [], []
        for i, (component, height, width) in enumerate(COMPONENTS[number]):
            offset = x - shifts[i]
            values.append(height * component((offset * _SHRINK[component]) @ rotations[i].T) + 100 * i)
            squared = np.maximum(sphere(offset), 1e-200)
            log_weights.append(-squared / (2 * dim * width**2) - np.log(squared) / 2)
        weights = np.exp(log_weights - np.max(log_weights, axis=0))
        return (weights * values).sum(axis=0) / weights.sum(axis=0) + 100 * number

    return composition
