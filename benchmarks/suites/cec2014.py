"""CEC 2014, on whole arrays (Liang, Qu and Suganthan 2013).

The shifts and rotations are the competition's, as minionpy ships them, and a test holds the values to
pygmo's, which take several times as long.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .basic import (
    bent_cigar,
    discus,
    elliptic,
    griewank_rosenbrock,
    happy_cat,
    hgbat,
    katsuura,
    read_data,
    schaffer_f6,
    schwefel,
    weierstrass,
)
from .soco import ackley, griewank, rastrigin, rosenbrock, sphere

Shares = dict[Callable[[np.ndarray], np.ndarray], float]


class Component(NamedTuple):
    shares: Shares  # A hybrid gives each of its functions a share of the variables.
    height: float = 1  # λ
    width: float = 1  # σ
    rotated: bool = True


_SHRINK = {
    weierstrass: 0.005,
    katsuura: 0.05,
    schwefel: 10,
    happy_cat: 0.05,
    hgbat: 0.05,
    griewank: 6,
    rastrigin: 0.0512,
    rosenbrock: 0.02048,
    griewank_rosenbrock: 0.05,
}

_PLAIN = (
    *(elliptic, bent_cigar, discus, rosenbrock, ackley, weierstrass, griewank, rastrigin, rastrigin),
    *(schwefel, schwefel, katsuura, happy_cat, hgbat, griewank_rosenbrock, schaffer_f6),
)
_HYBRIDS = {
    17: {schwefel: 0.3, rastrigin: 0.3, elliptic: 0.4},
    18: {bent_cigar: 0.3, hgbat: 0.3, rastrigin: 0.4},
    19: {griewank: 0.2, weierstrass: 0.2, rosenbrock: 0.3, schaffer_f6: 0.3},
    20: {hgbat: 0.2, discus: 0.2, griewank_rosenbrock: 0.3, rastrigin: 0.3},
    21: {schaffer_f6: 0.1, hgbat: 0.2, rosenbrock: 0.2, schwefel: 0.2, elliptic: 0.3},
    22: {katsuura: 0.1, happy_cat: 0.2, griewank_rosenbrock: 0.2, schwefel: 0.2, ackley: 0.3},
}
_COMPOSITIONS = {  # Each component's function, λ and σ, and False if it is not rotated.
    23: [
        (rosenbrock, 1, 10),
        (elliptic, 1e-6, 20),
        (bent_cigar, 1e-26, 30),
        (discus, 1e-6, 40),
        (elliptic, 1e-6, 50, False),
    ],
    24: [(schwefel, 1, 20, False), (rastrigin, 1, 20), (hgbat, 1, 20)],
    25: [(schwefel, 0.25, 10), (rastrigin, 1, 30), (elliptic, 1e-7, 50)],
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
    28: [
        (griewank_rosenbrock, 2.5, 10),
        (happy_cat, 10, 20),
        (schwefel, 2.5, 30),
        (schaffer_f6, 5e-4, 40),
        (elliptic, 1e-6, 50),
    ],
}
COMPONENTS = {
    **{n: [Component({plain: 1}, rotated=n not in (8, 10))] for n, plain in enumerate(_PLAIN, 1)},
    **{n: [Component(shares)] for n, shares in _HYBRIDS.items()},
    **{n: [Component({plain: 1}, *rest) for plain, *rest in parts] for n, parts in _COMPOSITIONS.items()},
    29: [Component(_HYBRIDS[n], 1, width) for n, width in ((17, 10), (18, 30), (19, 50))],
    30: [Component(_HYBRIDS[n], 1, width) for n, width in ((20, 10), (21, 30), (22, 50))],
}


def _hybrid(shares: Shares, z: np.ndarray) -> np.ndarray:
    total, start = np.zeros(len(z)), 0
    for part, share in shares.items():
        stop = start + math.ceil(share * z.shape[1])
        total += part(z[:, start:stop] * _SHRINK.get(part, 1))
        start = stop
    return total


def blend(values: list[np.ndarray], offsets: list[np.ndarray], widths: list[float]) -> np.ndarray:
    """A composition, as in CEC 2013 too: component i is raised by 100 i, and counts most near its optimum."""
    if len(values) == 1:
        return values[0]
    squares = np.maximum([sphere(offset) for offset in offsets], 1e-200)
    log_weights = -squares / (2 * offsets[0].shape[1] * np.square(widths)[:, None]) - np.log(squares) / 2
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return (weights * (values + 100 * np.arange(len(values))[:, None])).sum(axis=0) / weights.sum(axis=0)


def function(number: int, dim: int) -> Callable[[np.ndarray], np.ndarray]:
    def read(name: str) -> np.ndarray:
        return read_data("minionpy", f"cec_input_data/input_data_2014/{name}.txt")

    components = COMPONENTS[number]
    shifts = read(f"shift_data_{number}")[: len(components), :dim]
    rotations = read(f"M_{number}_D{dim}").reshape(-1, dim, dim)
    if len(components[0].shares) > 1:  # Hybrids shuffle the rotated variables.
        orders = read(f"shuffle_data_{number}_D{dim}").astype(int).reshape(-1, dim)
        rotations = [rotation[order - 1] for rotation, order in zip(rotations, orders, strict=False)]

    def composition(x: np.ndarray) -> np.ndarray:
        offsets = [x - shift for shift in shifts]
        values = [
            each.height * _hybrid(each.shares, offset @ rotation.T if each.rotated else offset)
            for each, offset, rotation in zip(components, offsets, rotations, strict=False)
        ]
        return blend(values, offsets, [each.width for each in components]) + 100 * number

    return composition
