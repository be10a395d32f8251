"""Partners, mutation, crossover, repair and the first designs."""

import itertools
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from asktell.operators import repair
from asktell.operators.crossover import binomial, cross, exponential
from asktell.operators.mutation import PARTNERS, distinct_partners, mutate, rand_1
from asktell.operators.sampling import latin_hypercube, sobol


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(("size", "count"), [(4, 3), (6, 5), (50, 5)])
def test_partners_differ_from_each_other_and_from_their_target(rng, size, count):
    for _ in range(20):
        for target, row in enumerate(distinct_partners(rng, size, count)):
            assert len(set(row) & set(range(size)) - {target}) == count


def test_every_ordered_choice_of_partners_is_equally_likely(rng):
    seen = Counter(tuple(distinct_partners(rng, 5, 3)[2]) for _ in range(4800))
    assert set(seen) == set(itertools.permutations([0, 1, 3, 4], 3))
    assert_allclose(list(seen.values()), 200, atol=50)


# With the target at 1, the best at 3, r1 to r5 at 10, 200, 40, 5000 and 600, and F = 0.5.
MUTANTS = {
    "rand/1": 90,  # 10 + 160/2
    "rand/2": 2290,  # 10 + 160/2 + 4400/2
    "best/1": -92,  # 3 - 190/2
    "best/2": -2572,  # 3 - 190/2 - 4960/2
    "current-to-best/1": -93,  # 1 + 2/2 - 190/2
    "current-to-best/2": -2573,  # 1 + 2/2 - 190/2 - 4960/2
    "current-to-rand/1": 85.5,  # 1 + 9/2 + 160/2
    "rand-to-best/1": 86.5,  # 10 - 7/2 + 160/2
}
R = np.array([10.0, 200.0, 40.0, 5000.0, 600.0])


@pytest.mark.parametrize("name", PARTNERS)
def test_the_classic_mutants(name):
    assert mutate(name, 1.0, 3.0, R[: PARTNERS[name]], 0.5) == MUTANTS[name]


def test_a_factor_of_its_own_for_the_first_difference():
    assert mutate("rand/2", 1.0, 3.0, R, 0.5, first=0.25) == 10 + 40 + 2200
    assert mutate("current-to-rand/1", 1.0, 3.0, R, 0.5, first=2.0) == 1 + 18 + 80


def test_rand_1_by_index_leaves_the_population_alone():
    x = R[:, None].copy()
    assert rand_1(x, [0, 4], [1, 2], [2, 0], np.array([[0.5], [-1.0]])).tolist() == [[90], [570]]
    assert_array_equal(x[:, 0], R)


@pytest.mark.parametrize("crossover", [binomial, exponential])
def test_rate_0_takes_one_coordinate_anywhere_and_rate_1_takes_all(rng, crossover):
    mask = crossover(rng, np.tile([0.0, 1.0], 5000), 5)
    assert (mask[0::2].sum(axis=1) == 1).all()
    assert_allclose(mask[0::2].mean(axis=0), 0.2, atol=0.02)
    assert mask[1::2].all()


def test_binomial_crossover_takes_coordinates_independently(rng):
    counts = binomial(rng, np.full(20_000, 0.3), 4).sum(axis=1)
    # One for certain, and three more with chance 0.3 each.
    assert_allclose(np.bincount(counts) / 20_000, [0, 0.343, 0.441, 0.189, 0.027], atol=0.01)


def test_exponential_crossover_takes_one_cyclic_run_of_geometric_length(rng):
    mask = exponential(rng, np.full(20_000, 0.6), 4)
    assert ((mask & ~np.roll(mask, 1, axis=1)).sum(axis=1) <= 1).all()
    assert_allclose(np.bincount(mask.sum(axis=1)) / 20_000, [0, 0.4, 0.24, 0.144, 0.216], atol=0.01)
    assert_allclose(mask.mean(axis=0), mask.mean(), atol=0.01)


def test_a_trial_keeps_its_parents_other_coordinates_exactly(rng):
    parents, mutants = rng.random((2, 50, 7))
    mask = rng.random((50, 7)) < 0.5
    trials = cross(parents, mutants, mask)
    assert_array_equal(trials[~mask], parents[~mask])
    assert_allclose(trials[mask], mutants[mask], atol=2e-16)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("mend", "expected"),
    [
        (lambda x: repair.midpoint(x, np.full((2, 4), 0.4)), [[0.2, 0, 0.3, 1], [0.7, 0.7, 0.2, 0.2]]),
        (repair.reflect, [[0.25, 0, 0.3, 1], [0.875, 0, 1, 1e-300]]),
        (repair.wrap, [[0.75, 0, 0.3, 1], [0.125, 0.5, 0.25, 1]]),
    ],
    ids=["midpoint", "reflect", "wrap"],
)
def test_repairs(mend, expected, order):
    trials = np.array([[-0.25, 0, 0.3, 1], [1.125, 2.5, -1.75, -1e-300]], order=order)
    assert_allclose(mend(trials), expected)


def test_only_the_coordinates_outside_are_redrawn(rng):
    trials = repair.redraw(np.tile([-0.1, 0.0, 1.0, np.nextafter(1, 2)], (4000, 1)), rng)
    assert (trials[:, 1:3] == [0, 1]).all()
    assert_allclose(np.quantile(trials[:, [0, 3]], [0, 0.25, 0.5, 1]), [0, 0.25, 0.5, 1], atol=0.02)


@pytest.mark.parametrize("design", [latin_hypercube, sobol])
def test_a_design_has_one_point_in_each_slice_of_each_axis(rng, design):
    slices = (16 * design(rng, 16, 3)).astype(int)
    assert (np.arange(16) == np.sort(slices, axis=0).T).all()
    assert (slices[:, 0] != slices[:, 1]).any()
