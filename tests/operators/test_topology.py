"""MTDE's topologies, its choice among them, and its choice of parents (Sun et al. 2018, section 3)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import asktell
from asktell.operators.mates import DistinctNeighbours, Neighbours
from asktell.operators.mutation import PARTNERS
from asktell.operators.topology import choose_topologies, links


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


def test_a_members_topology_follows_its_own_rank(rng):
    # These ranks are far from their inverse: member 0 is the 76th best, and member 25 is the best.
    scores, stack = 1j * np.roll(np.arange(100), 25), links("multi", rng, 100)
    mates = [Neighbours(rng, scores, stack) for _ in range(200)]
    sizes = np.array([each.stop - each.start for each in mates])
    assert (sizes[:, [25, 50, 75, 0]] == [10, 12, 20, 99]).mean(axis=0).min() > 0.95
    assert (sizes[:, [49, 74, 99, 24]] == [10, 12, 20, 99]).mean() == pytest.approx(0.75 + 0.25 / 4, abs=0.04)


def test_a_small_population_keeps_four_neighbours(rng):
    small_world, _, ring, _ = links("multi", rng, 12)
    assert set(small_world.sum(axis=1)) == set(ring.sum(axis=1)) == {4}


def test_the_mesh_is_a_helix_and_as_printed_a_torus(rng):
    helix, torus = (links("cellular", rng, 100, as_printed)[0] for as_printed in (False, True))
    assert neighbours_of(helix, 9) == {89, 98, 99, 0, 7, 8, 10, 11, 18, 19, 20, 29}
    assert neighbours_of(torus, 9) == {89, 98, 99, 90, 7, 8, 0, 1, 18, 19, 10, 29}


@pytest.mark.parametrize(
    ("size", "expected"), [(30, {1, 2, 4, 5, 6, 7, 11, 12, 18, 24, 25, 29}), (7, {1, 2, 5, 6})]
)
def test_a_torus_is_as_square_as_its_size_allows(rng, size, expected):
    assert neighbours_of(links("cellular", rng, size, as_printed=True)[0], 0) == expected


def test_as_printed_both_ends_share_an_edge_of_the_small_world(rng):
    (matrix,) = links("small-world", rng, 400, as_printed=True)
    members, others = matrix.nonzero()
    apart = np.minimum((members - others) % 400, (others - members) % 400)
    assert_array_equal(matrix, matrix.T)
    assert len(members) == 400 * 40 and apart.min() == 1
    assert (apart > 20).mean() == pytest.approx(0.05, abs=0.006)
    assert len(set(matrix.sum(axis=1))) > 3


def places_among_neighbours(mates, seen, mutation, draws):
    rows = np.array([mates.partners(mutation) for _ in range(draws)])
    return (rows[..., None] == seen[:, None]).argmax(axis=-1).reshape(-1, rows.shape[-1])


def test_as_printed_an_end_of_the_neighbourhood_is_not_in_its_own_difference(ring, rng):
    values, seen, _ = ring
    mates = DistinctNeighbours(rng, 1j * values, links("ring", rng, 30))
    places = places_among_neighbours(mates, seen, "rand/1", 100)
    across = {(r1, r2, r3) for r1 in range(1, 5) for r2 in range(r1) for r3 in range(r1 + 1, 6)}
    ends = {(r1, r2, r3) for r1 in (0, 5) for r3 in range(6) for r2 in range(r3) if r1 not in (r2, r3)}
    assert set(map(tuple, places)) == across | ends
    assert_allclose(np.bincount(places[:, 0]) / len(places), 1 / 6, atol=0.025)


@pytest.mark.parametrize("mutation", PARTNERS)
def test_as_printed_parents_are_distinct_neighbours_and_point_downhill(rng, mutation):
    values, stack = rng.permutation(100), links("small-world", rng, 100, as_printed=True)
    for _ in range(10):
        partners = DistinctNeighbours(rng, 1j * values, stack).partners(mutation)
        assert np.diff(np.sort(partners, axis=1)).all()
        assert np.take_along_axis(stack[0], partners, axis=1).all()
        pairs = values[partners[:, PARTNERS[mutation] % 2 :]]
        assert (pairs[:, 0::2] < pairs[:, 1::2]).all()


@pytest.mark.parametrize(("mutation", "different"), [("best/2", {4}), ("rand/2", {2, 3, 4})])
def test_as_printed_only_too_few_neighbours_repeat(rng, mutation, different):
    stack = links("ring", rng, 12)
    partners = DistinctNeighbours(rng, 1j * np.arange(12), stack).partners(mutation)
    assert np.take_along_axis(stack[0], partners, axis=1).all()
    assert {len(set(row)) for row in partners} <= different


def test_as_printed_members_with_enough_neighbours_keep_them_distinct_beside_those_without(rng):
    stack = links("ring", rng, 12)
    stack[0, 0, 1:] = True
    mates = DistinctNeighbours(rng, 1j * np.arange(12), stack)
    for _ in range(20):
        partners = mates.partners("rand/2")
        assert np.take_along_axis(stack[0], partners, axis=1).all() and len(set(partners[0])) == 5


def test_eq_10_where_the_size_is_no_multiple_of_four(rng):
    # Rank 2 of 7 has p = 0.29, which is in the second level.
    chosen = np.concatenate([choose_topologies(rng, np.full(7, 2)) for _ in range(300)])
    assert (chosen == 1).mean() == pytest.approx(1 - 0.75 * (2 / 7 - 0.25), abs=0.02)


def test_each_mutation_takes_the_partners_of_its_equation():
    counts = {"rand/1": 3, "rand/2": 5, "best/1": 2, "best/2": 4, "current-to-best/1": 2, "rand-to-best/1": 3}
    assert counts | {"current-to-best/2": 4, "current-to-rand/1": 3} == PARTNERS


@pytest.mark.parametrize("as_printed", [False, True])
def test_the_option_reaches_the_links_and_the_parents(as_printed):
    opt = asktell.create("mtde", [(0, 1)], budget=999, seed=1, strategy="rand/2/bin", as_printed=as_printed)
    opt.tell(opt.ask(), np.arange(100))
    evolution = opt._ledger.search
    assert evolution.links[1, 9, 90] == as_printed
    assert np.diff(np.sort(evolution.draw().partners, axis=1)).all() == as_printed
