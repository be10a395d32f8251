"""The six slowest functions of CEC 2014, on whole arrays (Liang, Qu and Suganthan 2013).

In the packages, the series of Weierstrass and Katsuura make these cost twice as much as the other 24
together. The shifts and rotations are the competition's, as minionpy ships them, and a test holds the values
to pygmo's.
"""

import math
from collections.abc import Callable
from importlib.resources import files

import numpy as np

from .soco import griewank, rastrigin, rosenbrock, sphere


def weierstrass(z: np.ndarray) -> np.ndarray:
    # Cubing a point of the unit circle triples its angle, so one exponential serves all 21 terms.
    wave = np.exp(2j * np.pi * (z + 0.5))
    series = wave.real.copy()
    for k in range(1, 21):
        wave *= wave * wave
        series += 0.5**k * wave.real
    return series.sum(axis=1) + z.shape[1] * (2 - 0.5**20)


def katsuura(z: np.ndarray) -> np.ndarray:
    dim, series = z.shape[1], np.zeros(z.shape)
    for k in range(1, 33):
        z = 2 * z
        z -= np.rint(z)
        series += 0.5**k * np.abs(z)
    exponent = np.log1p(np.arange(1, dim + 1) * series).sum(axis=1) * 10 / dim**1.2
    return np.expm1(exponent) * 10 / dim**2


def schaffer_f6(z: np.ndarray) -> np.ndarray:
    pairs = z**2 + np.roll(z, -1, axis=1) ** 2
    return (0.5 + (np.sin(np.sqrt(pairs)) ** 2 - 0.5) / (1 + 0.001 * pairs) ** 2).sum(axis=1)


def bent_cigar(z: np.ndarray) -> np.ndarray:
    return z[:, 0] ** 2 + 1e6 * sphere(z[:, 1:])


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
    katsuura: 0.05,
    schwefel: 10,
    happy_cat: 0.05,
    hgbat: 0.05,
    griewank: 6,
    rastrigin: 0.0512,
    rosenbrock: 0.02048,
}

# A hybrid gives each of its functions a share of the variables.
_F17 = {schwefel: 0.3, rastrigin: 0.3, elliptic: 0.4}
_F18 = {bent_cigar: 0.3, hgbat: 0.3, rastrigin: 0.4}
_F19 = {griewank: 0.2, weierstrass: 0.2, rosenbrock: 0.3, schaffer_f6: 0.3}

# number: each component's (functions with their shares, λ, σ)
COMPONENTS = {
    6: [({weierstrass: 1}, 1, 1)],
    12: [({katsuura: 1}, 1, 1)],
    19: [(_F19, 1, 1)],
    26: [
        ({schwefel: 1}, 0.25, 10),
        ({happy_cat: 1}, 1, 10),
        ({elliptic: 1}, 1e-7, 10),
        ({weierstrass: 1}, 2.5, 10),
        ({griewank: 1}, 10, 10),
    ],
    27: [
        ({hgbat: 1}, 10, 10),
        ({rastrigin: 1}, 10, 10),
        ({schwefel: 1}, 2.5, 10),
        ({weierstrass: 1}, 25, 20),
        ({elliptic: 1}, 1e-6, 20),
    ],
    29: [(_F17, 1, 10), (_F18, 1, 30), (_F19, 1, 50)],
}


def _hybrid(shares: dict[Callable[[np.ndarray], np.ndarray], float], z: np.ndarray) -> np.ndarray:
    total, start = np.zeros(len(z)), 0
    for part, share in shares.items():
        stop = start + math.ceil(share * z.shape[1])
        total += part(z[:, start:stop] * _SHRINK.get(part, 1))
        start = stop
    return total


def function(number: int, dim: int) -> Callable[[np.ndarray], np.ndarray]:
    folder, components = files("minionpy") / "cec_input_data" / "input_data_2014", COMPONENTS[number]
    shifts = np.loadtxt(str(folder / f"shift_data_{number}.txt"), ndmin=2)[:, :dim]
    rotations = np.loadtxt(str(folder / f"M_{number}_D{dim}.txt")).reshape(-1, dim, dim)
    if len(components[0][0]) > 1:  # Hybrids shuffle the rotated variables.
        orders = np.loadtxt(str(folder / f"shuffle_data_{number}_D{dim}.txt"), dtype=int).reshape(-1, dim)
        rotations = [rotation[order - 1] for rotation, order in zip(rotations, orders, strict=False)]

    def composition(x: np.ndarray) -> np.ndarray:
        values, log_weights = [], []
        for i, (shares, height, width) in enumerate(components):
            offset = x - shifts[i]
            values.append(height * _hybrid(shares, offset @ rotations[i].T) + 100 * i)
            squared = np.maximum(sphere(offset), 1e-200)
            log_weights.append(-squared / (2 * dim * width**2) - np.log(squared) / 2)
        weights = np.exp(log_weights - np.max(log_weights, axis=0))
        return (weights * values).sum(axis=0) / weights.sum(axis=0) + 100 * number

    return composition
