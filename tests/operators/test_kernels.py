"""The learning density behind CR, F and the restart bubble, and the sampling of a global restart."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from asktell.operators.exclusion import MAX_CLUSTERS, Exclusion
from asktell.operators.kernels import Kernels


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_success_overwrites_only_the_first_node_of_a_smaller_gain():
    kernels = Kernels(np.array([[10.0, 20.0, 30.0]]))
    kernels.reward(np.array([[1.0, 2.0, 3.0, 4.0]]), np.array([5.0, 2.0, 7.0, 0.0]))
    # 1 takes the first node, 2 the second, and 3 the first again. A gain of 0 beats nothing.
    assert (kernels.nodes.tolist(), kernels.gains.tolist()) == ([[30, 2, 3]], [0, 2, 7])
    kernels.reward(np.array([[5.0, 6.0, 7.0]]), np.array([2.0, 2.0, 1.0]))
    assert (kernels.nodes.tolist(), kernels.gains.tolist()) == ([[2, 5, 3]], [2, 2, 7])


def test_rewards_agree_with_algorithm_4_written_as_loops(rng):
    kernels = Kernels(rng.random((2, 9)))
    rows = [(0.0, 0, *node) for node in kernels.nodes.T]  # gain, generation written, CR, F
    for generation in range(1, 60):
        count = rng.integers(0, 14)
        settings, gains = rng.random((2, count)), rng.integers(0, 2 + generation // 3, count).astype(float)
        for setting, gain in zip(settings.T, gains, strict=True):
            for place, row in enumerate(rows):
                if row[0] < gain:
                    rows[place] = (gain, generation, *setting)
                    break
        rows.sort(key=lambda row: row[:2])
        kernels.reward(settings, gains)
        assert_array_equal(kernels.nodes.T, [row[2:] for row in rows])


def test_a_gain_up_to_the_threshold_leaves_the_first_coordinate():
    kernels = Kernels(np.array([[0.1, 0.2, 0.3], [1.0, 2.0, 3.0]]))
    kernels.reward(np.array([[0.7, 0.8], [7.0, 8.0]]), np.array([3.5, 3.0]), threshold=3.0)
    assert kernels.nodes.tolist() == [[0.3, 0.2, 0.7], [3, 8, 7]]


def test_algorithm_6_overwrites_every_node_of_a_smaller_gain():
    kernels = Kernels(np.array([[10.0, 20.0, 30.0, 40.0]]))
    kernels.gains[:] = 0, 1, 2, 3
    kernels.reward_all(5.0, 2.0)
    assert (kernels.nodes.tolist(), kernels.gains.tolist()) == ([[5, 5, 30, 40]], [2, 2, 2, 3])


def test_kernels_in_one_dimension_add_their_share_of_variance(rng):
    nodes = 10 + np.arange(4.0)[None]
    draws = Kernels(nodes).sample(rng, 50_000, high=np.inf)
    assert draws.var() == pytest.approx(1.25 * 1.5, rel=0.02)  # 1 + 4^(-1/2)


def test_gains_are_not_weights(rng):
    kernels = Kernels(np.array([[0.0, 1.0, 2.0, 3.0]]))
    kernels.reward(np.array([[0.0]]), np.array([1e9]))
    assert_allclose(np.bincount(kernels.pick(rng, 40_000)[0].astype(int)) / 40_000, 0.25, atol=0.01)


def test_draws_have_the_nodes_mean_and_their_covariance_plus_the_kernels(rng):
    nodes = 0.5 + 0.01 * np.array([[1, 0], [1, 1]]) @ rng.standard_normal((2, 16))
    draws = Kernels(nodes).sample(rng, 200_000)
    assert_allclose(draws.mean(axis=1), nodes.mean(axis=1), atol=2e-4)
    assert_allclose(np.cov(draws), np.cov(nodes, bias=True) * 1.5, rtol=0.02)  # 1 + 16^(-1/4)


def test_a_draw_beyond_0_or_1_goes_halfway_there_from_its_node(rng):
    crossover_rates, scale_factors = Kernels(np.array([[0.3, 0.3], [-0.8, 0.9]])).sample(rng, 20_000)
    assert_allclose(crossover_rates, 0.3)  # The covariance is singular.
    values, counts = np.unique(scale_factors, return_counts=True)
    assert_allclose(values[counts > 1], [-0.4, 0.1, 0.45, 0.95])
    assert (scale_factors[scale_factors < 0] == -0.4).all()


def test_points_within_the_radius_share_a_cluster_whose_centre_is_their_mean():
    explored = Exclusion(2, radius=0.15)
    for x in ([0.2, 0.2], [0.8, 0.8], [0.3, 0.2], [0.25, 0.29], [0.25, 0.4]):
        explored.add(np.array(x))
    assert_allclose(explored.centres, [[0.25, 0.23], [0.8, 0.8], [0.25, 0.4]])


def test_samples_keep_out_of_every_ball_and_fill_the_rest(rng):
    explored, centres = Exclusion(2, radius=0.25), np.array([[0.3, 0.3], [0.7, 0.7]])
    for centre in centres:
        explored.add(centre)
    x = explored.sample(rng, 2000)
    assert x.shape == (2000, 2)
    assert 0.25 <= np.linalg.norm(x[:, None] - centres, axis=2).min() < 0.255
    assert_allclose(x.mean(axis=0), 0.5, atol=0.03)


def test_samples_find_the_little_room_that_is_left(rng):
    explored = Exclusion(1, radius=0.49)
    explored.add(np.array([0.5]))
    assert (np.abs(explored.sample(rng, 8) - 0.5) >= 0.49).all() and len(explored.centres) == 1


def test_balls_that_cover_the_box_are_forgotten_oldest_first(rng):
    explored = Exclusion(1, radius=0.3)
    for x in (0.25, 0.75):
        explored.add(np.array([x]))
    assert explored.sample(rng, 5).max() <= 0.45
    assert (explored.centres.tolist(), explored.counts) == ([[0.75]], [1])


def test_balls_are_round_in_a_box_with_other_sides(rng):
    explored = Exclusion(2, radius=0.1, sides=np.array([1, 0.25]))
    explored.add(np.array([0.5, 0.5]))
    assert explored.centres.tolist() == [[0.5, 0.125]]
    explored.refit(np.array([[0.5, 0.4], [0.5, 0.6]]))
    distances = np.linalg.norm((explored.sample(rng, 2000) - 0.5) * [1, 0.25], axis=1)
    assert 0.1 <= distances.min() < 0.102


def test_the_oldest_clusters_are_forgotten():
    explored, x = Exclusion(1, radius=1e-6), np.linspace(0, 1, MAX_CLUSTERS + 5)[:, None]
    for point in x:
        explored.add(point)
    assert_array_equal(explored.centres, x[5:])
