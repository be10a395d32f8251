"""MTDE's topologies, its choice among them, and its choice of parents (Sun et al. 2018, section 3)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import asktell
from asktell.operators.mutation import PARTNERS
from asktell.operators.topology import Neighbours, choose_topologies, links


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def neighbours_of(matrix, member):
    return set(np.flatnonzero(matrix[member]))


def test_the_four_topologies_go_from_fewest_neighbours_to_most(rng):
    stack = links("multi", rng, 100)
    assert [set(matrix.sum(axis=1)) for matrix in stack] == [{10}, {12}, {20}, {99}]
    assert not stack.diagonal(axis1=1, axis2=2).any()


def test_the_ring_and_the_mesh(rng):
    assert neighbours_of(links("ring", rng, 100)[0], 3) == {*range(93, 100), 0, 1, 2, *range(4, 14)}
    assert neighbours_of(links("cellular", rng, 100)[0], 44) == {
        24,
        33,
        34,
        35,
        42,
        43,
        45,
        46,
        53,
        54,
        55,
        64,
    }


def test_a_small_world_is_a_ring_with_a_twentieth_of_its_links_moved(rng):
    members, others = links("small-world", rng, 400)[0].nonzero()
    apart = np.minimum((members - others) % 400, (others - members) % 400)
    assert (apart > 20).mean() == pytest.approx(0.05, abs=0.006)


@pytest.mark.parametrize(
    ("rank", "level", "stays"),
    [(1, 0, 0.99), (25, 0, 0.75), (26, 1, 0.99), (50, 1, 0.75), (60, 2, 0.9), (76, 3, 0.99), (100, 3, 0.75)],
)
def test_eq_10(rng, rank, level, stays):
    ranks = np.full(100, rank)
    chosen = np.concatenate([choose_topologies(rng, ranks) for _ in range(200)])
    expected = np.full(4, (1 - stays) / 4) + stays * (np.arange(4) == level)
    assert_allclose(np.bincount(chosen) / len(chosen), expected, atol=0.01)


def test_good_members_mate_nearby_and_poor_ones_anywhere(rng):
    scores, stack = 1j * np.arange(100), links("multi", rng, 100)
    base = np.array([Neighbours(rng, scores, stack).partners("rand/1")[:, 0] for _ in range(300)])
    assert stack[0, 0, base[:, 0]].mean() > 0.97
    assert len(set(base[:, 75])) > 85


@pytest.fixture
def ring(rng):
    """The values of 30 members, each one's six neighbours from best to worst, and the choice of parents."""
    values = rng.permutation(30)
    seen = [
        sorted(((i + step) % 30 for step in (-3, -2, -1, 1, 2, 3)), key=values.__getitem__) for i in range(30)
    ]
    return values, np.array(seen), Neighbours(rng, 1j * values, links("ring", rng, 30))


def test_the_best_is_the_best_neighbour(ring):
    _, seen, mates = ring
    assert_array_equal(mates.best(), seen[:, 0])
    assert_array_equal(mates.ranked(np.full(30, 15)), seen[:, 3])


def test_a_difference_leads_from_a_neighbour_worse_than_the_base_to_a_better_one(ring):
    _, seen, mates = ring
    places = {
        tuple(list(seen[target]).index(member) for member in row)
        for _ in range(100)
        for target, row in enumerate(mates.partners("rand/1"))
    }
    across = {(r1, r2, r3) for r1 in range(1, 5) for r2 in range(r1) for r3 in range(r1 + 1, 6)}
    from_an_end = {(r1, r2, r3) for r1 in (0, 5) for r3 in range(6) for r2 in range(r3)}
    assert places == across | from_an_end


def test_where_the_base_is_the_target_its_own_value_divides_the_neighbours(ring):
    values, seen, mates = ring
    between = (values[seen[:, 0]] < values) & (values < values[seen[:, -1]])
    better, worse = values[mates.partners("current-to-best/1").T]
    assert ((better < values) & (values < worse))[between].all()


@pytest.mark.parametrize("mutation", PARTNERS)
def test_every_mutation_takes_neighbours_and_points_downhill(ring, mutation):
    values, seen, mates = ring
    partners = mates.partners(mutation)
    assert partners.shape == (30, PARTNERS[mutation])
    assert all(set(row) <= set(near) for row, near in zip(partners, seen, strict=True))
    pairs = values[partners[:, PARTNERS[mutation] % 2 :]]
    assert (pairs[:, 0::2] < pairs[:, 1::2]).all()


def test_a_topology_too_large_to_hold_is_refused():
    with pytest.raises(asktell.AskTellError, match="at most 2,000"):
        asktell.create("mtde", [(0, 1)], budget=10, population_size=2001)
