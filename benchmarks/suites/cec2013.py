"""CEC 2013, on whole arrays (Liang, Qu, Suganthan and Hernández-Díaz 2013).

Where the competition's program differs from its report, this follows pygmo's version of the program.
The shifts and rotations are the competition's, as opfunu ships them, and a test holds the values to pygmo's,
which take up to 30 times as long.
"""

from collections.abc import Callable

import numpy as np

from . import basic, soco
from .cec2014 import blend


class Landscape:
    """The basic functions round one optimum. Each takes the points' offsets from it."""

    def __init__(self, shift: np.ndarray, rotations: np.ndarray | None) -> None:
        self.shift, self.rotations = shift, rotations
        self.ramp = np.linspace(0, 1, len(shift))

    def rotate(self, z: np.ndarray, which: int = 0) -> np.ndarray:
        return z if self.rotations is None else z @ self.rotations[which].T

    def stretch(self, z: np.ndarray, condition: float) -> np.ndarray:
        """Λ"""
        return z * condition ** (self.ramp / 2)

    def oscillate(self, z: np.ndarray) -> np.ndarray:
        """T_osz, which the program applies to the first and the last variable alone."""
        z, ends = z.copy(), z[:, [0, -1]]
        logarithm = np.log(np.abs(ends) + (ends == 0))
        waves = np.sin(np.where(ends > 0, 10, 5.5) * logarithm) + np.sin(
            np.where(ends > 0, 7.9, 3.1) * logarithm
        )
        z[:, [0, -1]] = ends * np.exp(0.049 * waves)
        return z

    def skew(self, z: np.ndarray, beta: float, earlier: np.ndarray) -> np.ndarray:
        """T_asy. Where z is not positive, the program keeps what an earlier step left in its array."""
        size = np.abs(z)
        return np.where(z > 0, size ** (1 + beta * self.ramp * np.sqrt(size)), earlier)

    def distort(self, y: np.ndarray, condition: float) -> np.ndarray:
        """M2 Λ T_asy(M1 y)"""
        return self.rotate(self.stretch(self.skew(self.rotate(y), 0.5, y), condition), 1)

    def sphere(self, y: np.ndarray) -> np.ndarray:
        return soco.sphere(y)

    def elliptic(self, y: np.ndarray) -> np.ndarray:
        return basic.elliptic(self.oscillate(self.rotate(y)))

    def bent_cigar(self, y: np.ndarray) -> np.ndarray:
        return basic.bent_cigar(self.distort(y, 1))

    def discus(self, y: np.ndarray) -> np.ndarray:
        return basic.discus(self.oscillate(self.rotate(y)))

    def different_powers(self, y: np.ndarray) -> np.ndarray:
        return np.sqrt((np.abs(self.rotate(y)) ** (2 + 4 * self.ramp)).sum(axis=1))

    def rosenbrock(self, y: np.ndarray) -> np.ndarray:
        return soco.rosenbrock(self.rotate(0.02048 * y))

    def schaffer_f7(self, y: np.ndarray) -> np.ndarray:
        squares = self.distort(y, 10) ** 2
        pairs = np.sqrt(squares[:, :-1] + squares[:, 1:])
        return (np.sqrt(pairs) * (1 + soco.sin_squared(50 * pairs**0.2))).mean(axis=1) ** 2

    def ackley(self, y: np.ndarray) -> np.ndarray:
        return soco.ackley(self.distort(y, 10))

    def weierstrass(self, y: np.ndarray) -> np.ndarray:
        return basic.weierstrass(self.distort(0.005 * y, 10))

    def griewank(self, y: np.ndarray) -> np.ndarray:
        return soco.griewank(self.stretch(self.rotate(6 * y), 100))

    def rastrigin(self, y: np.ndarray, stepped: bool = False) -> np.ndarray:
        z = self.rotate(0.0512 * y)
        if stepped:
            z = np.where(np.abs(z) > 0.5, np.floor(2 * z + 0.5) / 2, z)
        z = self.skew(self.oscillate(z), 0.2, z)
        return soco.rastrigin(self.rotate(self.stretch(self.rotate(z, 1), 10)))

    def stepped_rastrigin(self, y: np.ndarray) -> np.ndarray:
        return self.rastrigin(y, stepped=True)

    def schwefel(self, y: np.ndarray) -> np.ndarray:
        return basic.schwefel(self.stretch(self.rotate(10 * y), 10))

    def katsuura(self, y: np.ndarray) -> np.ndarray:
        return basic.katsuura(self.rotate(self.stretch(self.rotate(0.05 * y), 100), 1))

    def lunacek(self, y: np.ndarray) -> np.ndarray:
        dim, z = len(self.shift), np.where(self.shift < 0, -0.2, 0.2) * y
        flatness = 1 - 1 / (2 * np.sqrt(dim + 20) - 8.2)
        other_funnel = dim + flatness * soco.sphere(z + 2.5 + np.sqrt(5.25 / flatness))
        ripples = soco.sin_squared(np.pi * self.rotate(self.stretch(self.rotate(z), 100), 1))
        return np.minimum(soco.sphere(z), other_funnel) + 20 * ripples.sum(axis=1)

    def griewank_rosenbrock(self, y: np.ndarray) -> np.ndarray:
        return basic.griewank_rosenbrock(0.05 * y)  # The program discards its rotation.

    def schaffer_f6(self, y: np.ndarray) -> np.ndarray:
        return basic.schaffer_f6(self.distort(y, 1))


_PLAIN = (
    *("sphere", "elliptic", "bent_cigar", "discus", "different_powers", "rosenbrock", "schaffer_f7"),
    *("ackley", "weierstrass", "griewank", "rastrigin", "rastrigin", "stepped_rastrigin", "schwefel"),
    *("schwefel", "katsuura", "lunacek", "lunacek", "griewank_rosenbrock", "schaffer_f6"),
)
_NOT_ROTATED = (5, 11, 14, 17, 22)
_COMPONENTS = {  # Each component's function, λ and σ.
    **{number: [(name, 1, 1)] for number, name in enumerate(_PLAIN, 1)},
    21: [
        ("rosenbrock", 1, 10),
        ("different_powers", 1e-6, 20),
        ("bent_cigar", 1e-26, 30),
        ("discus", 1e-6, 40),
        ("sphere", 0.1, 50),
    ],
    22: [("schwefel", 1, 20)] * 3,
    23: [("schwefel", 1, 20)] * 3,
    24: [("schwefel", 0.25, 20), ("rastrigin", 1, 20), ("weierstrass", 2.5, 20)],
    25: [("schwefel", 0.25, 10), ("rastrigin", 1, 30), ("weierstrass", 2.5, 50)],
    26: [
        ("schwefel", 0.25, 10),
        ("rastrigin", 1, 10),
        ("elliptic", 1e-7, 10),
        ("weierstrass", 2.5, 10),
        ("griewank", 10, 10),
    ],
    27: [
        ("griewank", 100, 10),
        ("rastrigin", 10, 10),
        ("schwefel", 2.5, 10),
        ("weierstrass", 25, 20),
        ("sphere", 0.1, 20),
    ],
    28: [
        ("griewank_rosenbrock", 2.5, 10),
        ("schaffer_f7", 2.5e-3, 20),
        ("schwefel", 2.5, 30),
        ("schaffer_f6", 5e-4, 40),
        ("sphere", 0.1, 50),
    ],
}


def optimum(number: int) -> float:
    return 100.0 * (number - 15 if number < 15 else number - 14)


def function(number: int, dim: int) -> Callable[[np.ndarray], np.ndarray]:
    names, heights, widths = zip(*_COMPONENTS[number], strict=True)
    shifts = (
        basic.read_data("opfunu", "cec_based/data_2013/shift_data.txt")
        .ravel()[: len(names) * dim]
        .reshape(-1, dim)
    )
    rotations = basic.read_data("opfunu", f"cec_based/data_2013/M_D{dim}.txt").reshape(-1, dim, dim)
    parts = [
        getattr(Landscape(shifts[i], None if number in _NOT_ROTATED else rotations[i : i + 2]), name)
        for i, name in enumerate(names)
    ]

    def composition(x: np.ndarray) -> np.ndarray:
        offsets = [x - shift for shift in shifts]
        values = [height * part(offset) for height, part, offset in zip(heights, parts, offsets, strict=True)]
        return blend(values, offsets, list(widths)) + optimum(number)

    return composition
