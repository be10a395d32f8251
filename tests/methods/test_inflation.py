"""The archive, the basin test, the bubbles and the restarts of Di Carlo, Vasile and Minisci (2019, 2015)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import asktell
from asktell.algorithms.aidea import inflation
from asktell.algorithms.aidea.inflation import box_around
from asktell.core.access import Observer
from asktell.core.box import Box
from asktell.core.ranking import FAILED
from asktell.local.minima import Minima
from asktell.storage.checkpoint import dumps, loads
from tests.contract.support import repacked

from .inflations import WELLS, arrive, assert_latin_hypercube, contract_at, make, score, step, wells


def record(archive, start, x, value, violation=0.0):
    archive.record(np.array(start), np.array(x), score(value, violation))


@pytest.fixture
def archive():
    return Minima(Box([asktell.Real(0, 1)] * 2))


@pytest.mark.parametrize(("gap", "count"), [(0.00141, 1), (0.00142, 2)])
def test_minima_within_a_thousandth_of_the_diagonal_are_one(archive, gap, count):
    record(archive, [0.1, 0.1], [0.5, 0.5], 1.0)
    record(archive, [0.1, 0.1], [0.5, 0.5 + gap], 1.0)
    assert len(archive) == count


def test_a_minimum_keeps_its_best_point_its_hits_and_its_nearest_start(archive):
    record(archive, [0.8, 0.9], [0.5, 0.5], 2.0)
    assert archive.radii == pytest.approx([0.5])
    record(archive, [0.2, 0.501], [0.5, 0.501], 1.0)
    record(archive, [0.9, 0.501], [0.5, 0.5], 3.0)
    assert (archive.x.tolist(), archive.scores.imag.tolist()) == ([[0.5, 0.501]], [1])
    assert (archive.hits.tolist(), archive.radii) == ([3], pytest.approx([0.3]))  # Eq. 8


def test_a_basin_counts_from_the_fourth_hit_within_its_radius_and_above_its_bottom(archive):
    def known(x, value=5.0):
        return archive.in_known_basin(np.array(x), score(value))

    record(archive, [0.0, 0.0], [0.9, 0.9], 0.0)  # A wide basin, but reached only once.
    for _ in range(4):
        assert not known([0.5, 0.6])
        record(archive, [0.5, 0.3], [0.5, 0.5], 1.0)
    assert known([0.5, 0.69])
    assert not known([0.5, 0.71])
    assert not known([0.5, 0.6], value=0.9)


def test_points_of_one_integer_are_one_minimum():
    archive = Minima(Box([asktell.Integer(1, 4)]))
    for x in (0.26, 0.49, 0.51):
        record(archive, [0.0], [x], 1.0)
    assert archive.hits.tolist() == [2, 1]


def test_the_report_drops_failed_and_infeasible_minima_and_adds_a_better_point_in_progress(archive):
    def report(x, value):
        return archive.report(np.array([x]), np.array([score(value)]))[0].tolist()

    archive.record(np.zeros(2), np.zeros(2), FAILED)
    record(archive, [0, 0], [0.1, 0.1], -5.0, violation=1.0)
    record(archive, [0, 0], [0.5, 0.5], 1.0)
    assert report([0.9, 0.9], 2.0) == [[0.5, 0.5]]
    assert report([0.9, 0.9], 0.0) == [[0.5, 0.5], [0.9, 0.9]]
    assert report([0.5, 0.5001], 0.0) == [[0.5, 0.5001]]


@pytest.mark.parametrize(("method", "entries"), [("mp-aidea", 3), ("mp-aidea-alr", 9)])
def test_b_spans_the_gaps_between_the_first_minima(method, entries):
    _, search = make(method, populations=3)
    for which, x in enumerate([0.1, 0.3, 0.7]):  # On the diagonal, so the gaps are 0.2, 0.4 and 0.6 of it.
        arrive(search, which, [x, x], 1.0)
    assert_allclose(search.bubbles.nodes[0], np.linspace(0.2, 0.6 + 0.1, entries))
    assert not search.bubbles.gains.any()
    assert 2 * search.explorers[2].bubble in search.bubbles.nodes


def test_a_bubble_is_rewarded_by_how_far_it_moved_its_population():
    _, search = make(populations=2)
    arrive(search, 0, [0.1, 0.1], 5.0)
    arrive(search, 1, [0.9, 0.9], 1.0)
    arrive(search, 1, [0.9, 0.9], 1.0)
    assert not search.bubbles.gains.any()
    used = search.explorers[0].bubble
    arrive(search, 0, [0.4, 0.5], 9.0)  # A worse minimum counts too.
    assert_allclose(search.bubbles.gains, [0, 0, 0.5])
    assert search.bubbles.nodes[0, -1] == used


def test_the_2015_version_rewards_only_records_by_their_distance_from_the_best():
    _, search = make("mp-aidea-alr", populations=2)
    arrive(search, 0, [0.1, 0.1], 5.0)
    arrive(search, 1, [0.9, 0.9], 1.0)
    arrive(search, 0, [0.4, 0.5], 2.0)
    assert not search.bubbles.gains.any()
    used = search.explorers[0].bubble
    arrive(search, 0, [0.9, 0.6], 0.5)
    assert_allclose(search.bubbles.gains, [0] * 8 + [0.3])
    assert search.bubbles.nodes[0, -1] == used


def test_a_local_restart_fills_the_bubble_round_the_best_minimum_of_any_population():
    _, search = make(populations=2, population_size=50)
    arrive(search, 0, [0.45, 0.5], 1.0)
    x = arrive(search, 1, [0.55, 0.6], 2.0)
    reach = search.explorers[1].bubble
    assert_latin_hypercube(x, [0.45 - reach, 0.5 - reach], [0.45 + reach, 0.5 + reach])


def test_a_bubble_is_cut_to_the_bounds_and_reaches_other_integers_and_every_choice():
    box = Box([asktell.Real(0, 1), asktell.Integer(0, 9), asktell.Choice(list("abcde"))])
    low, high = box_around(np.array([0.005, 0.55, 0.1]), 0.01, box)
    assert_allclose([low, high], [[0, 0.45, 0], [0.015, 0.65, 1]])


def test_a_known_basin_means_a_global_restart_away_from_the_minima():
    _, search = make(populations=1, population_size=500)
    for hits in range(4):
        arrive(search, 0, [0.5, 0.5], 1.0, start=[0.5, 0.3])
        explorer = contract_at(search, [0.5, 0.6], 2.0)
        assert (explorer.descent is None) == (hits == 3)
    x = explorer.population.initialiser.unasked
    assert 0.1 * 2**0.5 <= np.linalg.norm(x - 0.5, axis=1).min() < 0.15  # √D δ_global
    assert np.ptp(x, axis=0).min() > 0.95

    x = arrive(search, 0, [0.9, 0.9], 7.0)  # The centre and B both start afresh.
    assert_allclose(search.bubbles.nodes[0], [0.4, 0.45, 0.5])
    assert_latin_hypercube(x, 0.9 - explorer.bubble, 1.0)


def test_aidea_has_a_fixed_bubble_a_fixed_count_and_no_basin_test():
    _, search = make("aidea", population_size=200, bubble=0.05, local_restarts=5)
    widths = [np.ptp(arrive(search, 0, [0.5, 0.5], -turn, start=[0, 0])[:, 0]) for turn in range(12)]
    assert_allclose(widths, ([0.1] * 5 + [1]) * 2, rtol=0.03)
    assert contract_at(search, [0.5, 0.6], 2.0).descent


@pytest.mark.parametrize(
    ("method", "dimension", "sizes"),
    [("mp-aidea", 30, [30] * 4), ("mp-aidea-alr", 2, [8] * 4), ("aidea", 30, [120]), ("aidea", 1, [8])],
)
def test_each_population_starts_as_a_latin_hypercube_of_the_papers_size(method, dimension, sizes):
    x = make(method, [(0, 1)] * dimension)[0].ask().x
    assert len(x) == sum(sizes)
    for members in np.split(x, len(sizes)):
        assert_latin_hypercube(members, 0, 1)


def test_the_default_populations_shrink_to_what_can_be_held():
    _, search = make(space=[(0, 1)] * 10_000)
    assert [explorer.population.size for explorer in search.explorers] == [2500] * 4


def test_a_descent_gets_300_d_evaluations_whatever_the_budget():
    assert contract_at(make(budget=100)[1], [0.5, 0.5], 1.0).descent.limit == 600


def test_with_one_minimum_known_no_bubble_is_empty():
    _, search = make()
    arrive(search, 0, [0.5, 0.5], 1.0)
    assert_allclose(search.bubbles.nodes[0], [0.1, 0.15, 0.2])


def test_a_point_that_overtakes_a_descent_elsewhere_gets_its_own():
    opt, search = make("aidea", seed=0)
    while Observer(opt).activity != "local search":
        step(opt, lambda x: ((x - WELLS[1]) ** 2).sum(axis=1) + 0.01)
    opt.add(WELLS[0] + 0.01, wells(WELLS[:1] + 0.01))
    while len(search.archive) < 2:
        step(opt)
        assert Observer(opt).activity == "local search" or len(search.archive) == 2
    assert_allclose(search.archive.x, WELLS[[1, 0]], atol=1e-6)


@pytest.mark.parametrize("activity", ["local search", "sampling a population"])
def test_a_lost_result_holds_no_population_for_good(activity, monkeypatch):
    monkeypatch.setattr(inflation, "OVERDUE", 100)
    opt, search = make(populations=2, asynchronous=True)
    explorer = search.explorers[0]
    while True:
        batch = opt.ask()
        sender = opt._ledger._block_of(batch.ids[0]).proposal.sender
        if sender in (explorer.descent, explorer.population.initialiser) and sender.activity() == activity:
            break
        opt.tell(batch, wells(batch.x))
    for _ in range(200):
        step(opt)
    assert sender not in (explorer.descent, explorer.population.initialiser)
    opt.tell(batch, [-1.0])
    assert opt.result().fun == -1


def test_the_populations_share_cbpis_part_of_the_budget():
    opt, _ = make(space=[(0, 1)] * 10, budget=4000, init="cbpi")
    while not opt.generation:
        step(opt, lambda x: np.cos(40 * x).sum(axis=1))
    assert 0.25 < opt.evaluations / 4000 < 0.35


def himmelblau(x):
    return (x[:, 0] ** 2 + x[:, 1] - 11) ** 2 + (x[:, 0] + x[:, 1] ** 2 - 7) ** 2


@pytest.mark.parametrize(("method", "sign"), [("mp-aidea", 1), ("mp-aidea-alr", -1), ("aidea", 1)])
def test_the_result_lists_the_four_minima_of_himmelblaus_function(method, sign):
    options = {"local_restarts": 0} if method == "aidea" else {}
    opt, _ = make(method, {"a": (-5, 5), "b": (-5, 5)}, budget=6000, maximize=sign < 0, **options)
    while not opt.done:
        step(opt, lambda x: sign * himmelblau(x))
    minima = opt.result().minima
    found = sorted((each.params["a"], each.params["b"]) for each in minima)
    assert_allclose(
        found, [(-3.77931, -3.28319), (-2.80512, 3.13131), (3, 2), (3.58443, -1.84813)], atol=1e-5
    )
    assert [sign * each.fun for each in minima] == sorted(sign * each.fun for each in minima)


def phases(opt):
    for explorer in opt._ledger.search.explorers:
        if explorer.descent:
            yield explorer.descent.phase
        elif explorer.population.initialiser and explorer.minimum:
            yield "local restart" if explorer.bubble else "global restart"


@pytest.mark.parametrize("asynchronous", [False, True], ids=["steps", "on_demand"])
@pytest.mark.parametrize(
    ("method", "constrained"),
    [("mp-aidea", False), ("mp-aidea", True), ("mp-aidea-alr", False), ("aidea", True)],
)
def test_loading_after_every_call_changes_no_bit_in_any_phase(method, asynchronous, constrained):
    options = {"local_restarts": 2} if method == "aidea" else {"populations": 2}
    straight, _ = make(method, budget=50_000, asynchronous=asynchronous, population_size=5, **options)
    resumed, seen, rng = loads(dumps(straight)), set(), np.random.default_rng(0)
    calls_after_a_global_restart = 0
    while not straight.done and calls_after_a_global_restart < 40:
        calls_after_a_global_restart += "global restart" in seen
        batch, twin = straight.ask(8), resumed.ask(8)
        assert (twin.ids.tolist(), twin.x.tobytes()) == (batch.ids.tolist(), batch.x.tobytes())
        resumed = repacked(resumed)
        seen.update(phases(resumed))
        pending = straight.pending
        told = pending[rng.permutation(len(pending))[: max(1, len(pending) - 2)]]
        for opt in (straight, resumed):
            opt.tell(told, wells(told.x), 0.3 - told.x[:, :1] if constrained else None)
        resumed = repacked(resumed)
    assert {"noise", "differences", "line", "local restart", "global restart"} <= seen
    assert repr(resumed.result().minima) == repr(straight.result().minima)


def test_the_edge_of_a_basin_and_the_level_of_its_bottom_are_inside_it(archive):
    for _ in range(4):
        record(archive, [0.5, 0.25], [0.5, 0.5], 1.0)
    assert archive.in_known_basin(np.array([0.5, 0.75]), score(1.0))


def test_a_minimum_that_is_only_matched_keeps_its_first_point(archive):
    record(archive, [0, 0], [0.5, 0.5], 1.0)
    record(archive, [0, 0], [0.5, 0.501], 1.0)
    assert archive.x.tolist() == [[0.5, 0.5]]


def test_the_report_adds_the_best_of_several_points_in_progress_and_none_that_only_ties(archive):
    record(archive, [0, 0], [0.5, 0.5], 1.0)
    x = np.array([[0.1, 0.1], [0.9, 0.9]])
    points, scores = archive.report(x, 1j * np.array([2, 0]))
    assert (points.tolist(), scores.imag.tolist()) == ([[0.5, 0.5], [0.9, 0.9]], [1, 0])
    assert len(archive.report(x, 1j * np.array([2, 1]))[0]) == 1
