"""CEC 2005 (Suganthan et al. 2005). The 20 functions that MP-AIDEA's papers use work on whole arrays.

The data are the competition's, as opfunu ships them. Its functions are not used, since many differ from the
competition's. A test holds ours to those of optproblems, whose author checked them against the published
values. The five with noise or steps come from that package.
"""

import math
import random
from collections.abc import Callable

import numpy as np

from .basic import elliptic, griewank_rosenbrock, read_data, schaffer_f6, sin, weierstrass
from .soco import ackley, cos, griewank, rastrigin, rosenbrock, schwefel_1_2, sphere

BatchFunction = Callable[[np.ndarray], np.ndarray]

BIASES = (
    *(-450.0, -450.0, -450.0, -450.0, -310.0, 390.0, -180.0, -140.0, -330.0, -330.0, 90.0, -460.0, -130.0),
    *(-300.0, 120.0, 120.0, 120.0, 10.0, 10.0, 10.0, 360.0, 360.0, 360.0, 260.0, 260.0),
)
NOISY_OR_STEPPED = (4, 17, 23, 24, 25)

_SHIFTED = {  # number: the function, and the files of its shift and its rotation
    1: (sphere, "sphere", None),
    2: (schwefel_1_2, "schwefel_102", None),
    3: (elliptic, "high_cond_elliptic_rot", "elliptic"),
    6: (rosenbrock, "rosenbrock", None),
    7: (griewank, "griewank", "griewank"),
    8: (ackley, "ackley", "ackley"),
    9: (rastrigin, "rastrigin", None),
    10: (rastrigin, "rastrigin", "rastrigin"),
    11: (weierstrass, "weierstrass", "weierstrass"),
    13: (griewank_rosenbrock, "EF8F2", None),
    14: (schaffer_f6, "E_ScafferF6", "E_ScafferF6"),
}


def _uncentred_griewank_rosenbrock(z: np.ndarray) -> np.ndarray:
    return griewank_rosenbrock(z - 1)


# A composition has ten components, two of each function. After the functions come each one's σ and λ.
_FIRST = (
    (rastrigin, weierstrass, griewank, ackley, sphere),
    [1] * 10,
    np.repeat([1, 10, 5 / 60, 5 / 32, 0.05], 2),
)
_SECOND = (
    (ackley, rastrigin, sphere, weierstrass, griewank),
    [1, 2, 1.5, 1.5, 1, 1, 1.5, 1.5, 2, 2],
    [10 / 32, 5 / 32, 2, 1, 0.1, 0.05, 20, 10, 10 / 60, 5 / 60],
)
_NARROW = _SECOND[0], [0.1, *_SECOND[1][1:]], [0.5 / 32, *_SECOND[2][1:]]
_THIRD = (
    (schaffer_f6, rastrigin, _uncentred_griewank_rosenbrock, weierstrass, griewank),
    [1] * 5 + [2] * 5,
    [0.25, 0.05, 5, 1, 5, 1, 50, 10, 0.125, 0.025],
)
_COMPOSITIONS = {  # number: the components, and the files of their shifts and their rotations
    15: (_FIRST, "hybrid_func1", None),
    16: (_FIRST, "hybrid_func1", "hybrid_func1_M"),
    18: (_SECOND, "hybrid_func2", "hybrid_func2_M"),
    19: (_NARROW, "hybrid_func2", "hybrid_func2_M"),
    20: (_SECOND, "hybrid_func2", "hybrid_func2_M"),
    21: (_THIRD, "hybrid_func3", "hybrid_func3_M"),
    22: (_THIRD, "hybrid_func3", "hybrid_func3_HM"),
}


def bounds(number: int) -> tuple[float, float]:
    """F7 and F25 have none, only a starting range that leaves the optimum out. Ours take in both."""
    special = {
        7: (-600.0, 600.0),
        8: (-32.0, 32.0),
        11: (-0.5, 0.5),
        12: (-math.pi, math.pi),
        13: (-3.0, 1.0),
    }
    return special.get(number, (-100.0, 100.0) if number <= 6 or number == 14 else (-5.0, 5.0))


def function(number: int, dim: int) -> BatchFunction:
    if number in NOISY_OR_STEPPED:
        random.seed(number)  # optproblems draws its noise from Python's global generator.
        return from_optproblems(number, dim)
    if number in (5, 12):
        error = _schwefel_2_6(dim) if number == 5 else _schwefel_2_13(dim)
    else:
        error = _shifted(number, dim) if number in _SHIFTED else _composition(number, dim)
    return lambda x: error(x) + BIASES[number - 1]


def from_optproblems(number: int, dim: int) -> BatchFunction:
    from optproblems import cec2005

    objective = getattr(cec2005, f"F{number}")(dim).objective_function
    return lambda x: np.array([objective(row) for row in x.tolist()])


def _read(name: str) -> np.ndarray:
    return read_data("opfunu", f"cec_based/data_2005/{name}.txt")


def _shifted(number: int, dim: int) -> BatchFunction:
    plain, shift_file, rotation_file = _SHIFTED[number]
    shift = _read(f"data_{shift_file}")[0, :dim]
    if number == 8:
        shift[: 2 * (dim // 2) : 2] = -32
    if rotation_file is None:
        return lambda x: plain(x - shift)
    rotation = _read(f"{rotation_file}_M_D{dim}")
    return lambda x: plain((x - shift) @ rotation)


def _schwefel_2_6(dim: int) -> BatchFunction:
    data = _read("data_schwefel_206")
    shift, matrix = data[0, :dim], data[1 : dim + 1, :dim].T.copy()
    shift[: math.ceil(dim / 4)], shift[3 * dim // 4 - 1 :] = -100, 100
    return lambda x: np.abs((x - shift) @ matrix).max(axis=1)


def _schwefel_2_13(dim: int) -> BatchFunction:
    data = _read("data_schwefel_213")[:, :dim]

    def waves(x: np.ndarray) -> np.ndarray:
        return sin(x) @ data[:dim].T + cos(x) @ data[100 : 100 + dim].T

    target = waves(data[200])
    return lambda x: sphere(waves(x) - target)


def _composition(number: int, dim: int) -> BatchFunction:
    (functions, widths, stretches), shift_file, rotation_file = _COMPOSITIONS[number]
    shifts = _read(f"data_{shift_file}")[:, None, :dim]
    if number in (18, 19, 20):
        shifts[-1] = 0
    if number == 20:
        shifts[0, 0, 1::2] = 5
    rotations = _read(f"{rotation_file}_D{dim}").reshape(10, dim, dim) if rotation_file else np.eye(dim)
    maps = rotations / np.reshape(stretches, (10, 1, 1))
    spreads = 2 * dim * np.square(widths)[:, None]

    def components(offsets: np.ndarray) -> np.ndarray:
        pairs = (offsets @ maps).reshape(5, -1, dim)
        return np.reshape([each(z) for each, z in zip(functions, pairs, strict=True)], (10, -1))

    heights = 2000 / np.abs(components(np.full((10, 1, dim), 5.0)))

    def composition(x: np.ndarray) -> np.ndarray:
        offsets = x - shifts
        weights = np.exp(-np.einsum("kij,kij->ki", offsets, offsets) / spreads)
        largest = weights.max(axis=0)
        weights = np.where(weights == largest, weights, weights * (1 - largest**10))
        values = heights * components(offsets) + 100 * np.arange(10)[:, None]
        return (weights * values).sum(axis=0) / weights.sum(axis=0)

    return composition
