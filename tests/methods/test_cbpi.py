"""The three stages of Poikolainen, Neri and Caraffini (2015)."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import asktell
from asktell.algorithms.cbpi import pivots
from asktell.algorithms.cbpi.pivots import around, pivot_rows
from asktell.core.access import Observer
from asktell.core.ledger import Ledger
from asktell.core.outputs import Outputs
from asktell.core.ranking import FAILED
from asktell.core.search import Context, Results
from asktell.core.space import Space
from asktell.local.axis import AxisSearch, PrintedAxisSearch
from asktell.local.rosenbrock import PrintedRosenbrockSearch, RosenbrockSearch, rotate
from asktell.operators.kmeans import clusterings, fuzzy_centres, printed_silhouette, silhouette

from .scenes import sphere


def probes(kind, starts, objective, allowance, bounds=None):
    """Run searches to their end. Returns the probes of each step."""
    starts = np.array(starts, dtype=float)
    context = Context(Space(bounds or [(0, 1)] * starts.shape[1]).box, np.random.default_rng(0), 10**6)
    search = kind(context, starts, 1j * objective(starts), allowance)
    ledger, steps = Ledger(search, asynchronous=False, min_batch=1), []
    while not search.finished:
        ids, x = ledger.ask(None)
        ledger.tell(ids.tolist(), Outputs(objective(context.box.to_unit(x))[:, None]))
        steps.append(x)
    return steps


def test_the_axis_search_step_by_step():
    steps = probes(AxisSearch, [[0.5, 0.5]], lambda x: np.abs(x - [0.15, 0.72]).sum(axis=1), 11)
    expected = [
        *[(0.1, 0.5), (0.1, 0.1), (0.1, 0.7)],  # Back by ξ wins; then back loses, and forward by ξ/2 wins.
        *[(0.7, 0.7), (0.3, 0.7), (0.1, 0.3), (0.1, 0.9)],  # All lose, and the first wraps round.
        *[(0.9, 0.7), (0.2, 0.7)],  # So ξ is halved.
    ]
    assert len(steps) == 11
    assert_allclose(np.concatenate(steps)[:9], expected)


def test_rosenbrocks_method_step_by_step():
    h = 5e-4
    steps = probes(RosenbrockSearch, [[0.5, 0.5]], lambda x: sphere(x - 0.2 - h * np.array([3, -0.5])), 8)
    along, across = np.array([[3, -0.5], [-0.5, -3]]) / np.hypot(3, 0.5)
    expected = [
        *[(1, 0), (1, 1)],  # A win doubles the step, and a loss halves and reverses it.
        *[(3, 0), (3, -0.5)],
        *[(7, -0.5), (3, -1.5)],  # A failed sweep turns the first direction along the whole move.
        *np.add((3, -0.5), [along, across]),
    ]
    assert_allclose((np.concatenate(steps) - 0.5) / h, expected, atol=1e-9)


def test_rosenbrocks_method_stops_when_its_steps_are_below_epsilon():
    # From 5e-4 to 5e-7 is ten halvings, in each of two directions.
    assert len(probes(RosenbrockSearch, [[0.3, 0.3]], sphere, 1000)) == 20


def test_the_rotation_is_gram_schmidt_on_the_partial_moves():
    rng = np.random.default_rng(0)
    basis, travelled = np.linalg.qr(rng.normal(size=(5, 5)))[0], rng.normal(size=5)
    moves = np.array([travelled[k:] @ basis[k:] for k in range(5)])
    (turned,) = rotate(basis[None], travelled[None])
    assert_allclose(np.abs(turned @ np.linalg.qr(moves.T)[0]), np.eye(5), atol=1e-12)
    assert_allclose(turned[0], moves[0] / np.linalg.norm(moves[0]))


@pytest.mark.parametrize("travelled", [t for t in itertools.product([0.0, 2.0], repeat=3) if any(t)])
def test_the_rotation_survives_directions_without_progress(travelled):
    (turned,) = rotate(np.eye(3)[None], np.array([travelled]))
    assert_allclose(turned @ turned.T, np.eye(3), atol=1e-12)


@pytest.mark.parametrize("kind", [AxisSearch, RosenbrockSearch])
def test_searches_side_by_side_go_as_they_would_alone(kind):
    starts = np.random.default_rng(0).random((4, 3))
    together = np.array(probes(kind, starts, sphere, 60))
    for row, start in enumerate(starts):
        assert_allclose(together[:, row], np.concatenate(probes(kind, [start], sphere, 60)))


def test_the_silhouette_of_points_on_a_line():
    points, labels = np.array([[0.0], [2], [10], [14], [30]]), np.array([0, 0, 1, 1, 2])
    each = [(12 - 2) / 12, (10 - 2) / 10, (9 - 4) / 9, (13 - 4) / 13, 0]
    assert silhouette(points, labels) == pytest.approx(np.mean(each))


def test_clusterings_have_no_empty_cluster_even_where_points_coincide():
    rng = np.random.default_rng(0)
    found = clusterings(rng, np.repeat(np.eye(3), 10, axis=0), 10)
    assert [set(labels) for labels in found] == [{0, 1}, {0, 1, 2}]
    assert clusterings(rng, np.ones((30, 3)), 10) == []


def test_sampling_round_the_pivots_follows_their_ranks():
    x = around(
        np.random.default_rng(0), np.repeat([[0.5, 0.5, 0.5], [0, 0.5, 0.5], [0.5, 0, 0.5]], 4, 1), 6000
    )
    moved = np.abs(x - 0.5).reshape(-1, 3, 4).mean(axis=2) > 0.25
    assert_allclose(moved.mean(axis=0), [6 / 21, 5 / 21, 0], atol=0.02)  # Of the scores 10, 6 and 5.
    assert x[:, -1].std() == pytest.approx(0.1, abs=0.005)
    assert ((x >= 0) & (x <= 1)).all()


def test_the_stages_in_order_end_with_a_pivot_in_each_basin():
    centres, depths = np.array([[0.2, 0.2], [0.8, 0.3], [0.4, 0.8]]), np.array([2e-4, 0, 1e-4])

    def basins(x):
        return (((x[:, None] - centres) ** 2).sum(axis=2) + depths).min(axis=1)

    opt = asktell.create("jade", [(0, 1)] * 2, budget=10_000, seed=1, population_size=60, init="cbpi")
    steps = []
    while opt._ledger.search.initialiser is None or not opt._ledger.search.initialiser.finished:
        batch = opt.ask()
        steps.append((Observer(opt).activity, len(batch)))
        opt.tell(batch, basins(batch.x))
    # Each search has 15% of the budget, which makes 50 probes for each of 30 starts.
    assert steps[:51] == [("sampling a population", 30)] + [("searching along the axes", 30)] * 50
    assert {activity for activity, _ in steps[51:-1]} == {"searching by Rosenbrock's method"}
    assert len(steps[51:-1]) <= 50
    assert steps[-1] == ("sampling a population", 57)
    assert_allclose(opt.population.x[:3], centres[[1, 2, 0]], atol=1e-4)


def flat(x):
    return np.zeros(len(x))


def test_the_axis_search_stays_on_a_tie_and_stops_on_a_tiny_radius():
    steps = np.concatenate(probes(AxisSearch, [[0.5]], flat, 200))
    assert_allclose(steps[:4, 0], [0.1, 0.7, 0.3, 0.6])
    assert len(steps) == 2 * 49  # 0.4 / 2^49 is the first radius below 1e-15.


def test_as_printed_the_axis_search_moves_on_a_tie_and_stops_on_its_budget_alone():
    assert_allclose(np.concatenate(probes(PrintedAxisSearch, [[0.5]], flat, 4))[:, 0], [0.1, 0.7, 0.3, 0.9])
    assert len(probes(PrintedAxisSearch, [[0.5]], lambda x: np.abs(x[:, 0] - 0.5), 120)) == 120


def test_as_printed_one_failure_does_not_tie_with_another():
    context = Context(Space([(0, 1)]).box, np.random.default_rng(0), 100)
    search = PrintedAxisSearch(context, np.array([[0.5]]), np.array([FAILED]), 10)
    search.accept(Results.of(search.propose(None)[0], [np.nan]))
    assert search.x.tolist() == [[0.5]]


def test_as_printed_rosenbrocks_steps_are_in_the_variables_units_and_grow_on_a_tie():
    steps = probes(PrintedRosenbrockSearch, [[0.5, 0.5]], flat, 4, bounds=[(-100, 100), (-1, 1)])
    assert_allclose(np.concatenate(steps), [(0.1, 0), (0.1, 0.1), (0.3, 0.1), (0.3, 0.3)], atol=1e-12)


def test_as_printed_rosenbrocks_epsilon_is_in_those_units_too():
    # From 0.1 to 1e-4 is ten halvings.
    assert len(probes(PrintedRosenbrockSearch, [[0.3, 0.3]], sphere, 1000, bounds=[(0, 7), (0, 50)])) == 20


def test_a_plateau_never_makes_a_step_overflow():
    assert np.isfinite(probes(PrintedRosenbrockSearch, [[0.5]], flat, 1100)).all()


@pytest.mark.parametrize(
    ("lengths", "travelled", "goes_on"),
    [((1, 1), (0, 0), True), ((1, 1e-7), (0, 0), False), ((0, 0), (1, -1), True), ((0, 0), (1, 1e-7), False)],
)
def test_eq_4_asks_for_the_least_step_or_the_least_move(lengths, travelled, goes_on):
    context = Context(Space([(0, 1)] * 2).box, np.random.default_rng(0), 100)
    search = RosenbrockSearch(context, np.zeros((1, 2)), np.zeros(1, dtype=complex), 10)
    search.lengths[0], search.travelled[0] = lengths, travelled
    search.after_failed_sweep(np.array([0]))
    assert search.finished != goes_on


def test_the_printed_silhouette_of_points_on_a_line():
    points, labels = np.array([[0.0], [2], [10], [14], [30]]), np.array([0, 0, 1, 1, 2])
    each = [(1 - 12) / 12, (1 - 10) / 10, (2 - 9) / 9, (2 - 13) / 13, -1]
    assert printed_silhouette(points, labels) == pytest.approx(np.mean(each))


def test_eq_9_prefers_the_clustering_that_is_worst_separated(monkeypatch):
    x, scores = np.array([[0.0], [0.1], [0.9], [1.0]]), 1j * np.arange(4)
    monkeypatch.setattr(pivots, "clusterings", lambda *_: [np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])])
    assert pivot_rows(None, x, scores, 4).tolist() == [0, 2]
    assert pivot_rows(None, x, scores, 4, corner=np.ones(1)).tolist() == [0, 1]


def test_centroids_drawn_anywhere_in_the_box_leave_close_points_together():
    rng = np.random.default_rng(0)
    close, spread = 0.5 + 1e-6 * rng.random((30, 2)), rng.random((30, 2)) * [1e-3, 1e-3]
    assert [labels.max() + 1 for labels in clusterings(rng, close, 10)] == list(range(2, 11))
    assert clusterings(rng, close, 10, corner=np.ones(2)) == []
    assert len(clusterings(rng, spread, 10, corner=np.full(2, 1e-3))) == 9


def test_fuzzy_centres_are_the_means_weighted_by_squared_membership():
    points = np.array([0.0, 1, 2, 17, 20, 40, 41])
    centres = fuzzy_centres(points[:, None], np.array([[0.0], [20.0], [40.0]]))[:, 0]
    for own in centres:
        membership = 1 / sum(((points - own) / (points - other)) ** 2 for other in centres)
        assert own == pytest.approx(np.average(points, weights=membership**2), abs=1e-6)
    assert_allclose(centres, [1, 18.5, 40.5], atol=0.1)


def test_ten_clusters_are_chosen_by_the_formula_1_scores():
    x = around(np.random.default_rng(0), 0.5 * np.repeat(np.eye(10), 4, axis=1) + 0.25, 34_000)
    chosen = x.reshape(-1, 10, 4).mean(axis=2).argmax(axis=1)
    assert_allclose(np.bincount(chosen) / 1000, [10, 6, 5, 4, 3, 2, 1, 1, 1, 1], atol=0.2)


def test_as_printed_the_host_takes_each_printed_part():
    opt = asktell.JADE(
        [(0, 1), (0, 4)], budget=2000, seed=1, population_size=40, init="cbpi", as_printed=True
    )
    initialiser, kinds = opt._ledger.search.initialiser, []
    while not initialiser.finished:
        batch = opt.ask()
        opt.tell(batch, sphere(batch.x))
        kinds.append(type(initialiser.searches))
    assert kinds[1:-1] == [PrintedAxisSearch] * 10 + [PrintedRosenbrockSearch] * 10


@pytest.mark.parametrize("method", sorted(set(asktell.methods()) - {"auto"}))
def test_every_host_hands_the_option_on(method):
    search = asktell.create(method, [(0, 1)] * 2, budget=100, init="cbpi", as_printed=True)._ledger.search
    host = search.explorers[0].population if "aidea" in method else search
    assert host.initialiser.as_printed


def context_of(dimension):
    return Context(Space([(0, 1)] * dimension).box, np.random.default_rng(0), 100)


def test_the_axes_are_taken_in_order():
    steps = np.concatenate(probes(AxisSearch, [[0.5] * 3], flat, 6))
    assert (steps != 0.5).argmax(axis=1).tolist() == [0, 0, 1, 1, 2, 2]


@pytest.mark.parametrize(
    ("kind", "epsilon"), [(RosenbrockSearch, 1e-4 / 200), (PrintedRosenbrockSearch, 1e-4)]
)
def test_rosenbrocks_method_goes_on_only_above_epsilon(kind, epsilon):
    search = kind(context_of(1), np.zeros((2, 1)), np.zeros(2, dtype=complex), 10)
    search.lengths[:, 0] = epsilon, 1.01 * epsilon
    search.after_failed_sweep(np.arange(2))
    assert search.probes_left.tolist() == [0, 10]


def test_progress_along_one_direction_is_enough_for_a_rotation():
    search = RosenbrockSearch(context_of(2), np.zeros((1, 2)), np.zeros(1, dtype=complex), 10)
    search.travelled[0] = 0, 0.25
    search.after_failed_sweep(np.array([0]))
    assert_allclose(search.bases[0, 0], [0, 1])


def test_each_search_has_one_probe_out_and_those_furthest_behind_go_first():
    search = AxisSearch(context_of(1), np.full((3, 1), 0.5), np.zeros(3, dtype=complex), 0)
    search.probes_left[:] = 1, 0, 2
    assert not search.finished
    (first,), (second,) = search.propose(1), search.propose(5)
    assert (first.metadata.search.tolist(), second.metadata.search.tolist()) == ([2], [0])
    assert search.propose(None) == []
    search.accept(Results.of(first, [1.0]))
    search.accept(Results.of(search.propose(None)[0], [1.0]))
    assert not search.finished
    search.accept(Results.of(second, [1.0]))
    assert search.finished


def test_the_silhouette_averages_over_the_other_members_of_a_larger_cluster():
    points, labels = np.array([[0.0], [1], [5], [20]]), np.array([0, 0, 0, 1])
    assert silhouette(points, labels) == pytest.approx(np.mean([1 - 3 / 20, 1 - 2.5 / 19, 1 - 4.5 / 15, 0]))
    assert silhouette(np.zeros((4, 1)), labels) == 0


def test_as_printed_the_clusters_are_those_in_the_problems_proportions():
    x = np.array([[0.1, 0.1], [0.1, 0.9], [0.9, 0.1], [0.9, 0.9]])
    rows = pivot_rows(np.random.default_rng(0), x, 1j * np.arange(4), 4, corner=np.array([1, 1e-6]))
    assert rows.tolist() == [0, 2]


def test_points_that_all_coincide_give_one_pivot():
    assert pivot_rows(np.random.default_rng(0), np.ones((3, 2)), 1j * np.array([2, 1, 3]), 3).tolist() == [1]


def test_after_a_restart_the_searches_share_what_is_left_of_the_budget():
    evolution = asktell.JADE([(0, 1)], budget=10_000, init="cbpi")._ledger.search
    evolution.context.spent = 4000
    evolution.restart()
    assert evolution.initialiser.allowance == 0.15 * 6000 / 30
