"""The 19 scalable functions of the Soft Computing 2011 special issue (Herrera, Lozano and Molina).

Definitions and ranges follow Tables 2 to 4 of Brest and Maučec (2011), without the biases. The shifts are
our own: uniform on the middle 80% of the range, drawn with the function's number as the seed.
"""

from collections.abc import Callable

import numpy as np

_LARGEST_EXPONENT = 600.0


def sin_squared(angle: np.ndarray) -> np.ndarray:
    """By way of the tangent, which NumPy vectorises for doubles. Its sine takes several times as long."""
    squared = np.tan(angle)
    squared *= squared
    return squared / (1 + squared)


def cos(angle: np.ndarray) -> np.ndarray:
    return 1 - 2 * sin_squared(angle / 2)


def sphere(z: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", z, z)


def schwefel_2_21(z: np.ndarray) -> np.ndarray:
    return np.abs(z).max(axis=1)


def rosenbrock(z: np.ndarray) -> np.ndarray:
    y = z + 1
    return 100 * sphere(y[:, :-1] ** 2 - y[:, 1:]) + sphere(z[:, :-1])


def rastrigin(z: np.ndarray) -> np.ndarray:
    return sphere(z) + 20 * sin_squared(np.pi * z).sum(axis=1)  # 10 - 10 cos 2t = 20 sin² t


def griewank(z: np.ndarray) -> np.ndarray:
    return sphere(z) / 4000 - cos(z / np.sqrt(np.arange(1, z.shape[1] + 1))).prod(axis=1) + 1


def ackley(z: np.ndarray) -> np.ndarray:
    funnel = np.exp(-0.2 * np.sqrt(sphere(z) / z.shape[1]))
    ripple = np.exp(cos(2 * np.pi * z).sum(axis=1) / z.shape[1])
    return 20 * (1 - funnel) + (np.e - ripple)


def schwefel_2_22(z: np.ndarray) -> np.ndarray:
    size = np.abs(z)
    with np.errstate(divide="ignore"):
        exponent = np.log(size).sum(axis=1)
    # In hundreds of dimensions the product overflows. Past e^600 it grows linearly, which keeps the order.
    capped = np.minimum(exponent, _LARGEST_EXPONENT)
    return size.sum(axis=1) + np.exp(capped) * np.maximum(1, 1 + exponent - _LARGEST_EXPONENT)


def schwefel_1_2(z: np.ndarray) -> np.ndarray:
    return sphere(z.cumsum(axis=1))


def extended_f10(z: np.ndarray) -> np.ndarray:
    return schaffer(np.concatenate((z, z[:, :1]), axis=1))


def bohachevsky(z: np.ndarray) -> np.ndarray:
    left, right = z[:, :-1], z[:, 1:]
    ripple = 0.7 - 0.3 * cos(3 * np.pi * left) - 0.4 * cos(4 * np.pi * right)
    return sphere(left) + 2 * sphere(right) + ripple.sum(axis=1)


def schaffer(z: np.ndarray) -> np.ndarray:
    squares = z * z
    pairs = squares[:, :-1] + squares[:, 1:]
    return np.einsum("ij,ij->i", np.sqrt(np.sqrt(pairs)), sin_squared(50 * pairs**0.1) + 1)


# number: (function, half-width of the range)
_PLAIN = {
    1: (sphere, 100.0),
    2: (schwefel_2_21, 100.0),
    3: (rosenbrock, 100.0),
    4: (rastrigin, 5.0),
    5: (griewank, 600.0),
    6: (ackley, 32.0),
    7: (schwefel_2_22, 10.0),
    8: (schwefel_1_2, 65.536),
    9: (extended_f10, 100.0),
    10: (bohachevsky, 15.0),
    11: (schaffer, 100.0),
}
# number: (the non-separable function, the other, the first one's share of the variables)
_HYBRID = {
    12: (9, 1, 0.25),
    13: (9, 3, 0.25),
    14: (9, 4, 0.25),
    15: (10, 7, 0.25),
    16: (9, 1, 0.5),
    17: (9, 3, 0.75),
    18: (9, 4, 0.75),
    19: (10, 7, 0.75),
}


def half_width(number: int) -> float:
    return _PLAIN[_HYBRID[number][1] if number in _HYBRID else number][1]


def split(dim: int, share: float) -> tuple[np.ndarray, np.ndarray]:
    """The variables of a hybrid's two parts: dealt in turn, with the rest going to the larger part."""
    dealt = 2 * int(dim * min(share, 1 - share))
    first, second, rest = np.arange(0, dealt, 2), np.arange(1, dealt, 2), np.arange(dealt, dim)
    return (first, np.r_[second, rest]) if share <= 0.5 else (np.r_[first, rest], second)


def minimiser(number: int, dim: int) -> np.ndarray:
    if number in _HYBRID and _HYBRID[number][0] == 9:
        # The suite leaves F9's part of a hybrid unshifted.
        _, other, share = _HYBRID[number]
        shifted = split(dim, share)[1]
        point = np.zeros(dim)
        point[shifted] = minimiser(other, len(shifted))
        return point
    return 0.8 * half_width(number) * np.random.default_rng(number).uniform(-1, 1, dim)


def function(number: int, dim: int) -> Callable[[np.ndarray], np.ndarray]:
    shift = minimiser(number, dim)
    if number in _PLAIN:
        return lambda x: _PLAIN[number][0](x - shift)
    first, second, share = _HYBRID[number]
    first_part, second_part = split(dim, share)

    def hybrid(x: np.ndarray) -> np.ndarray:
        z = x - shift
        return _PLAIN[first][0](z.take(first_part, axis=1)) + _PLAIN[second][0](z.take(second_part, axis=1))

    return hybrid
