"""The benchmark functions that are written here, against their definitions and against the packages."""

import math
from importlib.util import find_spec
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from benchmarks.suites import FUNCTIONS, cec2005, from_pygmo, problem, soco


def needs(package):
    """Some are needed only for their data, and take seconds to import."""
    if find_spec(package) is None:
        pytest.skip(f"{package} is not installed")


def f10(x, y):
    return (x * x + y * y) ** 0.25 * (math.sin(50 * (x * x + y * y) ** 0.1) ** 2 + 1)


# Table 2 of Brest and Maučec (2011), a point at a time.
DEFINITIONS = {
    1: lambda z: sum(z**2),
    2: lambda z: max(abs(z)),
    3: lambda z: sum(100 * (a * a - b) ** 2 + (a - 1) ** 2 for a, b in pairwise(z + 1)),
    4: lambda z: sum(z**2 - 10 * np.cos(2 * math.pi * z) + 10),
    5: lambda z: sum(z**2) / 4000 - math.prod(math.cos(a / i**0.5) for i, a in enumerate(z, 1)) + 1,
    6: lambda z: (
        20 + math.e - 20 * np.exp(-0.2 * np.mean(z**2) ** 0.5) - np.exp(np.cos(2 * math.pi * z).mean())
    ),
    7: lambda z: sum(abs(z)) + math.prod(abs(z)),
    8: lambda z: sum(sum(z[: i + 1]) ** 2 for i in range(len(z))),
    9: lambda z: sum(f10(a, b) for a, b in pairwise(z)) + f10(z[-1], z[0]),
    10: lambda z: sum(
        a * a + 2 * b * b - 0.3 * math.cos(3 * math.pi * a) - 0.4 * math.cos(4 * math.pi * b) + 0.7
        for a, b in pairwise(z)
    ),
    11: lambda z: sum(f10(a, b) for a, b in pairwise(z)),
}
# Table 4, in 8 dimensions: the two functions, and the variables of the first.
QUARTER, HALF, MOST = [0, 2], [0, 2, 4, 6], [0, 2, 4, 5, 6, 7]
HYBRIDS = {
    12: (9, 1, QUARTER),
    13: (9, 3, QUARTER),
    14: (9, 4, QUARTER),
    15: (10, 7, QUARTER),
    16: (9, 1, HALF),
    17: (9, 3, MOST),
    18: (9, 4, MOST),
    19: (10, 7, MOST),
}


@pytest.mark.parametrize("number", FUNCTIONS["soco"])
def test_soco_follows_its_definitions(number):
    def expected(z):
        if number in DEFINITIONS:
            return DEFINITIONS[number](z)
        first, second, variables = HYBRIDS[number]
        return DEFINITIONS[first](z[variables]) + DEFINITIONS[second](np.delete(z, variables))

    function, bounds, _ = problem("soco", number, 8)
    x, best = np.random.default_rng(0).uniform(*bounds[0], (5, 8)), soco.minimiser(number, 8)
    assert_allclose(function(x), [expected(z) for z in x - best], rtol=1e-11)
    assert abs(function(best[None])[0]) < 1e-14
    assert 0 < np.abs(best).max() < bounds[0][1]


def test_schwefels_product_stays_finite_and_in_order_in_1000_dimensions():
    values = soco.schwefel_2_22(np.outer([1, 3, 9, 18], np.ones(1000)))
    assert np.isfinite(values).all() and (np.diff(values) > 0).all()


@pytest.mark.parametrize("dim", [10, 30])
@pytest.mark.parametrize("suite", ["cec2013", "cec2014"])
def test_our_cec_functions_equal_pygmos(suite, dim):
    for package in ("pygmo", "minionpy", "opfunu"):
        needs(package)
    x = np.random.default_rng(0).uniform(-100, 100, (5, dim))
    for number in FUNCTIONS[suite]:
        # Far from its optimum, CEC 2013's Ackley takes the cosine of numbers beyond 1e10.
        tolerance = 1e-3 if (suite, number) == ("cec2013", 8) else 1e-9
        ours, theirs = problem(suite, number, dim).function, from_pygmo(suite, number, dim)
        assert_allclose(ours(x), theirs(x), rtol=tolerance, err_msg=f"F{number}")


@pytest.mark.parametrize("dim", [10, 30, 50])
def test_our_cec_2005_functions_equal_those_of_optproblems_far_from_the_optimum_and_near_it(dim):
    needs("opfunu")
    reference = pytest.importorskip("optproblems.cec2005")
    rng = np.random.default_rng(0)
    for number in sorted(set(FUNCTIONS["cec2005"]) - set(cec2005.NOISY_OR_STEPPED)):
        function, bounds, optimum = problem("cec2005", number, dim)
        best = np.array(getattr(reference, f"F{number}")(dim).get_optimal_solutions()[0].phenome)
        x = np.array([rng.uniform(*bounds[0], dim), best + 1e-3 * rng.standard_normal(dim)])
        assert_allclose(
            function(x), cec2005.from_optproblems(number, dim)(x), rtol=1e-9, err_msg=f"F{number}"
        )
        assert function(best[None])[0] == pytest.approx(optimum, abs=1e-9)
        assert bounds[0][0] <= best.min() and best.max() <= bounds[0][1]


@pytest.mark.parametrize(
    ("suite", "package"),
    [("bbob", "ioh"), ("cec2005", "opfunu"), ("cec2013", "opfunu")],
)
def test_the_first_function_of_a_suite_is_solved_down_to_its_stated_optimum(suite, package):
    needs(package)
    function, bounds, optimum = problem(suite, 1, 10)
    found = minimize(lambda x: function(x[None])[0] - optimum, np.zeros(10), bounds=bounds)
    assert -1e-9 < found.fun < 1e-6


def test_an_unknown_function_is_refused():
    with pytest.raises(ValueError, match="no function 20 in suite 'soco'"):
        problem("soco", 20, 10)
