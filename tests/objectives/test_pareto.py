"""Dominance, thinning and hypervolume, with moocore as the oracle."""

import moocore
import numpy as np
import pytest

from asktell.core import pareto
from asktell.core.hypervolume import contributions, hypervolume


def cloud(count, m, seed=0, levels=None):
    """Points near a sphere. With few `levels`, many are equal in some objectives or in all."""
    rng = np.random.default_rng(seed)
    points = np.abs(rng.standard_normal((count, m)))
    points *= rng.uniform(1, 1.2, (count, 1)) / np.linalg.norm(points, axis=1, keepdims=True)
    return points if levels is None else np.round(points * levels) / levels


def sphere(count, m):
    points = cloud(count, m)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("levels", [None, 6])
@pytest.mark.parametrize("count", [1, 2, 40, 700])
@pytest.mark.parametrize("m", [2, 3, 5])
def test_dominance(m, count, levels):
    points = cloud(count, m, levels=levels)
    mask = pareto.non_dominated(points)
    expected = points[moocore.is_nondominated(points)]
    assert sorted(map(tuple, points[mask])) == sorted(map(tuple, expected))
    assert set(np.flatnonzero(mask)) <= set(np.unique(points, axis=0, return_index=True)[1])
    assert np.array_equal(pareto.ranks(points), moocore.pareto_rank(points))


@pytest.mark.parametrize("m", [2, 3, 5])
def test_no_points(m):
    none = np.empty((0, m))
    for function in (pareto.non_dominated, pareto.ranks, pareto.crowding):
        assert function(none).shape == (0,)
    assert len(pareto.thin(none, 3)) == len(pareto.survivors(none, 3)) == len(contributions(none, 1.0)) == 0
    assert hypervolume(none, 1.0) == hypervolume(np.ones((2, m)), 1.0) == 0


@pytest.mark.parametrize("levels", [None, 6])
@pytest.mark.parametrize("count", [1, 2, 40, 1500])
@pytest.mark.parametrize("m", [2, 3])
def test_volumes_are_exact_for_two_and_three(m, count, levels):
    points, reference = cloud(count, m, levels=levels), np.array([1.3, 1.0, 1.1])[:m]
    assert hypervolume(points, reference) == pytest.approx(moocore.hypervolume(points, ref=reference))
    mask, volumes = pareto.non_dominated(points), contributions(points, reference)
    assert volumes[mask] == pytest.approx(moocore.hv_contributions(points[mask], ref=reference), abs=1e-12)
    assert not volumes[~mask].any()


@pytest.mark.parametrize("m", [4, 5])
def test_volumes_are_close_for_more(m):
    points = sphere(60, m)
    assert hypervolume(points, 1.1) == pytest.approx(moocore.hypervolume(points, ref=1.1), rel=0.01)
    assert hypervolume(points[:1], 1.1) == pytest.approx((1.1 - points[0]).prod())
    ratios = contributions(points, 1.1) / moocore.hv_contributions(points, ref=1.1)
    assert np.median(np.abs(np.log(ratios))) < 0.15 and ratios.min() > 0


@pytest.mark.parametrize("m", [2, 3, 5])
def test_nothing_hangs_on_units_or_offset(m):
    points, units, offset = sphere(80, m), np.logspace(-9, 9, m), -300 * np.logspace(-9, 9, m)
    other, reference = points * units + offset, 1.1 * units + offset
    assert np.array_equal(pareto.thin(points, 20), pareto.thin(other, 20))
    assert pareto.compromise(points) == pareto.compromise(other)
    assert pareto.crowding(other) == pytest.approx(pareto.crowding(points))
    assert hypervolume(other, reference) == pytest.approx(hypervolume(points, 1.1) * units.prod())
    assert contributions(other, reference) == pytest.approx(contributions(points, 1.1) * units.prod())


def test_the_largest_floats_do_not_overflow():
    front = np.array([[-1.7e308, 1.7e308], [-1e308, -1e308], [1.7e308, -1.7e308]])
    assert pareto.compromise(front) == 1
    assert pareto.crowding(front).tolist() == [np.inf, 2, np.inf]


@pytest.mark.parametrize(("m", "count"), [(2, 400), (3, 400), (5, 400), (2, 2600)])
def test_thinning_keeps_the_ends_and_spreads_the_rest(m, count):
    front = sphere(count, m)
    kept = front[pareto.thin(front, 40)]
    assert len(kept) == 40
    assert np.array_equal(kept.min(axis=0), front.min(axis=0))
    assert np.array_equal(kept.max(axis=0), front.max(axis=0))

    def widest_gap(some):
        return np.linalg.norm(front[:, None] - some, axis=2).min(axis=1).max()

    assert widest_gap(kept) < widest_gap(front[:40])
    assert np.array_equal(front[pareto.thin(front, m)].min(axis=0), front.min(axis=0))


def test_survivors_are_the_lowest_ranks():
    points = cloud(200, 2, levels=30)
    for count in (1, 5, 60, 199):
        rows, ranks = pareto.survivors(points, count), pareto.ranks(points)
        assert len(set(rows)) == count
        assert ranks[rows].max() <= np.delete(ranks, rows).min()
