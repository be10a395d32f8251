"""What the CEC suites share: basic functions, from an (n, d) array to n values, and reading data."""

from importlib.metadata import distribution

import numpy as np

from .soco import sin_squared, sphere


def read_data(package: str, path: str) -> np.ndarray:
    """A table of numbers that a package ships. The package is not imported, which would take seconds."""
    return np.loadtxt(str(distribution(package).locate_file(f"{package}/{path}")), ndmin=2)


def sin(angle: np.ndarray) -> np.ndarray:
    """By way of the tangent, as in `sin_squared`."""
    tangent = np.tan(angle / 2)
    return 2 * tangent / (1 + tangent * tangent)


def weierstrass(z: np.ndarray) -> np.ndarray:
    # Term k is 2 · 0.5^k · sin²(3^k π z), and v = 4 sin² t becomes v (3 - v)² when t is tripled.
    wave = 4 * sin_squared(np.pi * z)
    series = wave.copy()
    for _ in range(20):
        factor = 3 - wave
        factor *= factor
        wave *= factor
        np.minimum(wave, 4.0, out=wave)  # Past 4, a rounding error would grow without limit.
        series *= 2
        series += wave
    return series.sum(axis=1) * 0.5**21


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
    return (0.5 + (sin_squared(np.sqrt(pairs)) - 0.5) / (1 + 0.001 * pairs) ** 2).sum(axis=1)


def bent_cigar(z: np.ndarray) -> np.ndarray:
    return z[:, 0] ** 2 + 1e6 * sphere(z[:, 1:])


def schwefel(z: np.ndarray) -> np.ndarray:
    y = z + 420.9687462275036
    excess = np.maximum(np.abs(y) - 500, 0)
    folded = np.where(excess > 0, 500 * np.floor(np.abs(y) / 500 + 1) - np.abs(y), np.abs(y))
    waves = (np.copysign(folded, y) * sin(np.sqrt(folded))).sum(axis=1)
    return 418.9828872724338 * z.shape[1] - waves + sphere(excess) / (1e4 * z.shape[1])


def elliptic(z: np.ndarray) -> np.ndarray:
    return (z * z) @ 1e6 ** (np.arange(z.shape[1]) / (z.shape[1] - 1))


def happy_cat(z: np.ndarray) -> np.ndarray:
    squares, total = sphere(z - 1), (z - 1).sum(axis=1)
    return np.abs(squares - z.shape[1]) ** 0.25 + (squares / 2 + total) / z.shape[1] + 0.5


def hgbat(z: np.ndarray) -> np.ndarray:
    squares, total = sphere(z - 1), (z - 1).sum(axis=1)
    return np.sqrt(np.abs(squares**2 - total**2)) + (squares / 2 + total) / z.shape[1] + 0.5


def discus(z: np.ndarray) -> np.ndarray:
    return 1e6 * z[:, 0] ** 2 + sphere(z[:, 1:])


def griewank_rosenbrock(z: np.ndarray) -> np.ndarray:
    y = z + 1
    valley = 100 * (y * y - np.roll(y, -1, axis=1)) ** 2 + z * z
    return sphere(valley) / 4000 + 2 * sin_squared(valley / 2).sum(axis=1)
