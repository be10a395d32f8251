"""Algorithms 1 and 5 to 7 of Di Carlo, Vasile and Minisci (2019), and 1 to 3 of 2015, to the letter."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import asktell
from asktell.storage.checkpoint import dumps, loads

from .inflations import WELLS, arrive, assert_latin_hypercube, contract_at, make, step, wells

METHODS = ["aidea", "mp-aidea", "mp-aidea-alr"]


def printed(method="mp-aidea", *arguments, **options):
    return make(method, *arguments, as_printed=True, **options)


def play_round(search, *minima):
    """Each population reaches its (point, value), or for None skips its search. Returns their restarts."""
    for which, minimum in enumerate(minima):
        if minimum:
            arrive(search, which, *minimum)
        else:
            search.restart(search.explorers[which], None)
    return [explorer.population.initialiser.unasked for explorer in search.explorers]


def test_all_contract_then_each_descends_in_turn_and_then_all_restart():
    opt, search = printed(populations=3)
    search.explorers[0].population.contraction = 1.0  # So it has to wait for the others.
    first_epoch, seen = search.explorers[0].population.epoch, []
    while (epochs := {explorer.population.epoch for explorer in search.explorers}) == {first_epoch}:
        evolving = sum(not explorer.population.contracted for explorer in search.explorers)
        batch = step(opt)
        if descents := [which for which, explorer in enumerate(search.explorers) if explorer.descent]:
            assert not evolving and len(descents) == 1
            seen += descents
        elif evolving:
            assert len(batch) == 8 * evolving
    assert epochs == {first_epoch + 1}
    assert seen == sorted(seen) and set(seen) == {0, 1, 2}


@pytest.mark.parametrize(("method", "entries"), [("mp-aidea", 3), ("mp-aidea-alr", 9)])
def test_b_spans_the_least_gap_to_the_mean_gap_once_all_have_searched(method, entries):
    _, search = printed(method, [(0, 10), (0, 5)], populations=3)
    play_round(search, ([0.5, 0.1], 1.0), ([0.5, 0.3], 1.0))
    assert search.bubbles is None
    arrive(search, 2, [0.5, 0.7], 1.0)  # The gaps are 1, 2 and 3, and the unit is the longest side.
    assert_allclose(search.bubbles.nodes[0], np.linspace(0.1, 0.2, entries))


def test_with_one_minimum_known_the_bubble_is_aideas():
    _, search = printed(populations=1)
    play_round(search, ([0.5, 0.5], 1.0))
    assert search.explorers[0].bubble == pytest.approx(0.1)


def test_a_bubble_is_a_cube_round_the_populations_own_minimum_and_its_size_comes_from_a_kernel():
    _, search = printed("mp-aidea", [(0, 2), (0, 1)], populations=3, population_size=50)
    centres = np.array([[0.45, 0.5], [0.5, 0.5], [0.6, 0.5]])
    restarts = play_round(search, *zip(centres, [1.0, 2.0, 3.0], strict=True))
    for x, centre, explorer in zip(restarts, centres, search.explorers, strict=True):
        reach = explorer.bubble * np.array([1, 2])
        assert_latin_hypercube(x, centre - reach, centre + reach)
    assert {explorer.bubble for explorer in search.explorers} - set(search.bubbles.nodes[0])


def test_the_bubble_that_moved_a_population_furthest_fills_b():
    _, search = printed(populations=2)
    play_round(search, ([0.1, 0.1], 5.0), ([0.9, 0.9], 1.0))
    search.explorers[0].bubble, search.explorers[1].bubble = 0.07, 0.03
    play_round(search, ([0.4, 0.5], 9.0), ([0.9, 0.8], 0.0))
    assert_allclose([search.bubbles.nodes[0], search.bubbles.gains], [[0.07] * 3, [0.5] * 3])
    assert search.lessons == []


def test_in_2015_only_a_record_fills_b():
    _, search = printed("mp-aidea-alr", populations=2)
    play_round(search, ([0.1, 0.1], 5.0), ([0.9, 0.9], 1.0))
    search.explorers[0].bubble, search.explorers[1].bubble = 0.07, 0.03
    play_round(search, ([0.4, 0.5], 9.0), ([0.9, 0.8], 1.0))
    assert_allclose([search.bubbles.nodes[0], search.bubbles.gains], [[0.03] * 9, [0.1] * 9])


def test_any_global_restart_builds_b_afresh():
    _, search = printed(populations=2)
    play_round(search, ([0.1, 0.5], 1.0), ([0.3, 0.5], 1.0))
    play_round(search, ([0.7, 0.5], 1.0), None)
    assert_allclose([search.bubbles.nodes[0], search.bubbles.gains], [[0.2, 0.3, 0.4], [0, 0, 0]])


def test_in_2015_b_lasts_until_all_have_restarted_globally():
    _, search = printed("mp-aidea-alr", populations=2)
    a, b = ([0.1, 0.5], 1.0), ([0.3, 0.5], 1.0)
    play_round(search, a, b)
    assert search.restarted == [False, False]
    is_new = []
    for minima in [(a, None), (a, None), (None, b), (a, b), (a, b)]:
        before = search.bubbles
        play_round(search, *minima)
        is_new.append(search.bubbles is not before)
    assert is_new == [False, False, False, True, False]


def test_the_basin_test_spares_no_better_point():
    _, search = printed(populations=1)
    for hits in range(1, 5):
        arrive(search, 0, [0.5, 0.5], 1.0, start=[0.5, 0.3])
        assert (contract_at(search, [0.5, 0.6], 0.0).descent is None) == (hits == 4)


@pytest.mark.parametrize(("gap", "count"), [(0.0049, 1), (0.0051, 2)])
def test_two_minima_are_one_within_a_thousandth_of_the_diagonal_in_the_users_units(gap, count):
    _, search = printed("mp-aidea", [(0, 3), (0, 4)], populations=2)
    play_round(search, ([0.5, 0.5], 1.0), ([0.5 + gap / 3, 0.5], 1.0))
    assert len(search.archive) == count


@pytest.mark.parametrize(("method", "distance"), [("mp-aidea", 0.1 * 2**0.5), ("mp-aidea-alr", 0.1)])
def test_a_global_restart_keeps_its_distance_in_the_users_units(method, distance):
    _, search = printed(method, [(0, 2), (0, 1)], populations=1, population_size=4000)
    play_round(search, ([0.5, 0.5], 1.0))
    (x,) = play_round(search, None)
    assert distance <= np.linalg.norm((x - 0.5) * [2, 1], axis=1).min() < 1.1 * distance


def test_a_global_restart_clusters_the_archive_and_not_each_visit():
    _, search = printed(populations=1)
    for x in (0.5, 0.5, 0.5, 0.6):
        play_round(search, ([x, 0.5], 1.0))
    play_round(search, None)
    assert_allclose(search.explored.centres, [[0.55, 0.5]])


def test_aidea_restarts_round_its_latest_minimum_and_counts_from_its_last_improvement():
    _, search = printed("aidea", population_size=200, local_restarts=2)
    values = [5, 6, 4, 4, 6, 6, 6, 6]
    restarts = [arrive(search, 0, [0.2 + value / 10, 0.5], value) for value in values]
    assert_allclose([np.ptp(x[:, 1]) for x in restarts], [0.2] * 4 + [1, 0.2, 0.2, 1], rtol=0.03)
    assert_latin_hypercube(restarts[1], [0.7, 0.4], [0.9, 0.6])


@pytest.mark.parametrize("method", METHODS)
def test_a_whole_run_reaches_the_bottom_of_a_well_and_resumes_to_the_same_bits(method):
    straight, _ = printed(method, budget=1500)
    resumed = loads(dumps(straight))
    while not straight.done:
        assert step(resumed).x.tobytes() == step(straight).x.tobytes()
        if straight.evaluations % 23 == 0:
            resumed = loads(dumps(resumed))
    assert np.linalg.norm(resumed.result().minima[0].x - WELLS, axis=1).min() < 1e-6


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bounds", [[(0, 1e-300), (0, 1e-300)], [(0, 1e-200), (0, 1e300)]])
def test_whole_runs_in_extreme_units_end_with_their_budgets(method, bounds):
    highs = np.array(bounds)[:, 1]
    opt = asktell.create(method, bounds, budget=1200, seed=1, as_printed=True)
    while not opt.done:
        step(opt, lambda x: wells(x / highs))
    assert opt.result().fun < 0.021
