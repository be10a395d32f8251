"""The small searches of the portfolio, step by step."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import asktell
from asktell.algorithms.auto import axes
from asktell.algorithms.auto.axes import Axis, AxisSweep, is_separable, trial_corners
from asktell.algorithms.auto.descents import DescentSearch, SpeculativeDescent
from asktell.algorithms.auto.neighbours import NeighbourSearch, halfway_back
from asktell.algorithms.auto.population_members import StrictBestEvolution
from asktell.algorithms.auto.preselection import PreselectingCMA
from asktell.algorithms.auto.sample import Sample
from asktell.algorithms.cmaes import CovarianceAdaptation
from asktell.algorithms.de.jdelscop import BEST_BIN
from asktell.core import ranking
from asktell.core.search import Metadata
from tests.auto.support import MIXED, context_of, results_of, score, unit, user


def answer(search, proposal, function, limit=None, rows=slice(None)):
    x = user(search.context, proposal.x)
    search.accept(results_of(search.context, proposal, function(x), limit and limit(x))[rows])


def finish(search, function, limit=None):
    """Returns the points that it asked, in the user's units."""
    asked = []
    while not search.finished:
        for proposal in search.propose(None):
            asked += user(search.context, proposal.x).tolist()
            answer(search, proposal, function, limit)
    return asked


def test_a_sample_skips_a_known_point_and_keeps_the_best():
    sample = Sample(context_of(1), np.array([[0.5], [0.2], [0.9]]), score(0.5))
    assert sample.x == 0.5 and finish(sample, lambda x: x[:, 0]) == [[0.2], [0.9]]
    assert (sample.x, sample.score, sample.propose(None)) == (0.2, score(0.2), [])
    flags = "can_stop is_gaining is_averaging has_reached_noise finds_output_rough can_yield_to_model"
    assert not any(getattr(sample, name) for name in flags.split())
    assert sample.optimistic_value(1.0) == -np.inf and not sample.follow(sample.x, score(0.0))


def test_an_integer_doubles_a_step_that_helped_and_does_not_step_back():
    context = context_of({"n": asktell.Integer(0, 20)})
    asked = finish(
        search := NeighbourSearch(context, unit(context, [0])[0], score(81)), lambda x: (x[:, 0] - 9) ** 2
    )
    assert asked[:4] == [[1], [3], [7], [15]] and sorted(asked[-1:]) == [[10]] and search.score == score(0)
    assert asked.count([8]) == 1 and asked.count([0]) == 0


def test_a_choice_tries_its_other_values_and_an_integer_stays_in_bounds():
    context = context_of({"c": asktell.Choice(list("abc")), "n": asktell.Integer(2, 5), "a": (0, 1)})
    search = NeighbourSearch(context, unit(context, [1, 5, 0.5])[0], score(1.0))
    proposals = [search.propose(None) for _ in range(4)]
    assert proposals[3] == [] and not search.finished
    moves = sorted(user(context, each.x)[0, :2].tolist() for (each,) in proposals[:3])
    assert moves == [[0, 5], [1, 4], [2, 5]]
    for (proposal,) in proposals[:3]:
        answer(search, proposal, lambda x: [1.0])
    assert search.finished
    search = NeighbourSearch(context, unit(context, [0, 2, 0.5])[0], score(1.0))
    assert [2, 2, 0.5] in (asked := finish(search, lambda x: 1.0 - (x[:, 0] == 1))) and len(asked) <= 5


@pytest.mark.parametrize(("multipliers", "best"), [(None, 4), ([0.5, 0.0], 6), ([2.0, 0.0], 0)])
def test_with_multipliers_the_neighbours_are_compared_by_the_lagrangian(multipliers, best):
    context = context_of(MIXED)
    search = NeighbourSearch(
        context, unit(context, [0.5, 4])[0], score(-4.0), multipliers and np.array(multipliers)
    )
    finish(search, lambda x: -x[:, 1], lambda x: x[:, 1:] - [4, 6])
    assert user(context, search.x)[0, 1] == best


def test_halfway_back_halves_long_moves_and_keeps_half_of_the_single_ones():
    context = context_of(MIXED | {"m": asktell.Integer(0, 9), "c": asktell.Choice(list("abcde"))})
    start, far, near = unit(context, [0.2, 7, 3, 0], [0.9, 2, 4, 4], [0.9, 7, 3, 4])
    found = {tuple(user(context, halfway_back(context, far, start))[0]) for _ in range(12)}
    assert found == {(0.2, 5, 4, 0), (0.2, 5, 3, 4)} and halfway_back(context, near, start) is None


def test_the_test_for_separability_moves_each_half_of_the_variables_inwards():
    context, corner = context_of(5), np.array([0.1, 0.9, 0.2, 0.7, 0.4])
    none, one, other, both = (trial_corners(context, corner) - corner) * [1, -1, 1, -1, 1]
    assert not none.any() and np.count_nonzero(one) == 2 and (one + other == both).all()
    assert 0.1 <= both.min() <= both.max() <= 0.25 and len(trial_corners(context_of(1), corner[:1])) == 1
    coarse = context_of({"a": (0, 1), "n": asktell.Integer(0, 1)})
    assert user(coarse, trial_corners(coarse, np.array([0.5, 0.99])))[[0, 3], 1].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        ([5.0], True),
        ([np.nan], False),
        ([1, 3, 101, 103.0019], True),
        ([1, 3, 101, 103.0021], False),
        ([10, 110, 12, 112.0021], False),
        ([1e15, 1e15 + 3, 1e15 + 9, 1e15 + 12], False),  # A change of 3 is within the rounding.
        ([1e15, 1e15 + 4, 1e15 + 9, 1e15 + 16], True),
    ],
)
def test_moves_add_up_to_a_thousandth_of_the_smaller_or_to_rounding(values, verdict):
    assert is_separable(ranking.score(np.array(values, dtype=float))) is verdict


def axis_of(places, heights):
    axis = Axis(places[0])
    for place, height in zip(places[1:], heights[1:], strict=True):
        axis.record(place, height - heights[0], 0.0)
    return axis


def test_an_axis_counts_points_without_a_gain_and_takes_a_failure_for_its_highest():
    axis, idle = Axis(0.5), []
    for place, height in [(0.9, 3.0), (0.1, np.nan), (0.3, -1.0), (0.7, -1.05)]:
        axis.record(place, height, 0.1)
        idle.append(axis.idle)
    assert idle == [1, 2, 0, 1] and axis.heights.tolist() == [3, -1, 0, -1.05, 3] and axis.lowest == -1.05


@pytest.mark.parametrize(
    ("count", "idle", "wiggle", "is_settled"),
    [(25, 8, 0, True), (24, 8, 0, False), (25, 7, 0, False), (25, 149, 0.1, False), (25, 150, 0.1, True)],
)
def test_an_axis_is_left_soon_if_it_is_smooth_and_late_if_it_is_rugged(count, idle, wiggle, is_settled):
    x = np.linspace(0, 1, count)
    axis = axis_of(x, (x - 0.3) ** 2 + wiggle * (np.arange(count) == 15))
    axis.idle = idle
    assert (not list(axis.candidates(0.0))) == is_settled


def vertex(x, y):
    curve = np.polyfit(x, y, 2)
    return -curve[1] / (2 * curve[0])


def test_brents_step_goes_to_the_valley_whose_parabola_is_lowest():
    x, y = np.array([0, 0.1, 0.2, 0.5, 0.6, 0.9, 1.0]), np.array([0.1, 0.0, 0.12, 3.0, 0.2, 3.5, 9.0])
    assert list(axes._bottoms(x, y, 0.0)) == pytest.approx([vertex(x[3:6], y[3:6])])
    y[4] = 2.9
    assert list(axes._bottoms(x, y, 0.0)) == pytest.approx([vertex(x[:3], y[:3])])
    assert not list(axes._bottoms(x, y, 0.001))


@pytest.mark.parametrize("is_mirrored", [False, True])
def test_beside_a_steep_wall_the_parabola_of_the_gentle_side_goes_first(is_mirrored):
    x = np.array([0, 0.2, 0.4, 0.7, 1.0])
    y = (x - 0.45) ** 2 * np.where(x > 0.45, 100, 1) - 0.05**2
    expected = np.array([0.45, vertex(x[1:4], y[1:4])])
    x, y, expected = (1 - x[::-1], y[::-1], 1 - expected) if is_mirrored else (x, y, expected)
    assert_allclose(list(axes._bottoms(x, y, 0.0)), expected)


@pytest.mark.parametrize("seed", range(3))
def test_step_splits_first_the_interval_that_needs_the_least_curvature(seed):
    rng = np.random.default_rng(seed)
    x, y = np.sort(rng.random(30)), np.append(0, 5 * rng.random(29) ** 8)
    depth = y + 1e-4 + 1e-3 * (np.sqrt(y[1:]) @ np.diff(x)) ** 2
    curvatures = (depth[:-1] + depth[1:] + 2 * np.sqrt(depth[:-1] * depth[1:])) / np.diff(x) ** 2
    assert_allclose(axes._middles(x, y, 1e-4), ((x[:-1] + x[1:]) / 2)[curvatures.argsort()])


def terms(x):
    return 5 + (x[:, 0] - 0.1) ** 2 + 2 * (x[:, 1] - 0.8) ** 2


def sweep_of(function, space=2, start=(0.5, 0.5)):
    context = context_of(space)
    return AxisSweep(context, unit(context, start)[0], score(function(np.array([start]))[0]))


def test_a_sweep_probes_every_axis_and_moves_its_base_to_the_best_of_each():
    asked = finish(sweep := sweep_of(terms), terms)
    assert asked[:5] == [[0, 0.5], [0.5, 0], [1, 0.5], [0.5, 1], [0, 1]]
    assert_allclose(sweep.x, [0.1, 0.8], atol=1e-7)
    assert not sweep.is_refuted and 48 <= len(asked) <= 54
    assert len(sweep_of(terms).propose(1)[0].x) == 1 and sweep.rounding == pytest.approx(20 * 2.0**-52)


def test_a_sweep_tries_each_value_of_an_integer_once():
    asked = finish(sweep_of(terms, {"a": asktell.Integer(0, 4), "b": asktell.Integer(0, 2)}, (3, 2)), terms)
    assert {a for a, _ in asked} >= {0, 1, 2, 4} and {b for _, b in asked} >= {0, 1} and len(asked) <= 8


@pytest.mark.parametrize(
    ("gain", "is_refuted"),
    [(0.9899, True), (0.98981, True), (0.9903, False), (1.0102, True), (np.nan, False)],
)
def test_a_sweep_ends_if_the_gains_do_not_add_up(gain, is_refuted):
    sweep = sweep_of(lambda x: [5.0])
    sweep.first_value, sweep.is_moving, sweep.base_heights = 5.0 if gain < 1 else 6.0, True, np.full(2, 0.25)
    sweep._after_move(np.zeros(2), score(5 - gain), np.full(2, -0.25))
    assert sweep.finished == is_refuted and not sweep.is_moving and sweep.x.any() == np.isnan(gain)


def bowl(x):
    return 1 + ((x - 0.3) ** 2 * [1, 3, 9]).sum(axis=1)


def descent_at_gradient(kind=SpeculativeDescent, start=(0.5, 0.6, 0.4)):
    search = kind(context_of(3), np.array(start), score(bowl(np.array([start]))[0]))
    assert not (search.can_stop or search.can_yield_to_model or search.speculate(2) or search.persists)
    answer(search, search.propose(None)[0], bowl)
    assert search.can_stop and search.can_yield_to_model
    return search, search.propose(None)[0]


@pytest.mark.parametrize("start", [(0.5, 0.6, 0.4), (0.0, 0.6, 1.0)])
def test_spare_points_stand_in_for_the_differences_that_are_late(start):
    search, differences = descent_at_gradient(start=start)
    answer(search, differences, bowl, rows=slice(1))
    (failed,), (spare,) = search.speculate(1), search.speculate(2)
    answer(search, failed, lambda x: [np.nan])
    answer(search, spare, bowl, rows=slice(1))
    assert search.phase == "differences" and not differences.is_stale
    assert_allclose(np.linalg.norm(spare.metadata.mix, axis=1), 1)
    answer(search, spare, bowl, rows=slice(1, 2))
    assert search.phase == "line" and differences.is_stale
    assert_allclose(search.gradients[0] * search.scale, (np.array(start) - 0.3) * [2, 6, 18], rtol=1e-4)


@pytest.mark.parametrize(("size", "phase"), [(0.017, "differences"), (0.018, "line")])
def test_spare_points_that_hardly_see_a_missing_direction_are_not_enough(size, phase):
    search, differences = descent_at_gradient()
    answer(search, differences, bowl, rows=slice(2))
    (spare,) = search.speculate(1)
    spare.metadata.mix = np.array([[0.6, 0.8, size]])
    answer(search, spare, bowl)
    assert search.phase == phase


def test_spare_lengths_serve_the_line_search_and_late_ones_are_dropped():
    search, differences = descent_at_gradient()
    answer(search, differences, bowl)
    (trial,), (spare,) = search.propose(None), search.speculate(200)
    assert np.log(spare.metadata.length / search.length).std() == pytest.approx(0.7, abs=0.1)
    assert_allclose(spare.x, (search.here + spare.metadata.length[:, None] * search.step).clip(0, 1))
    assert search.search.patience == 0.1
    row = spare.metadata.length.argmin()
    answer(search, spare, bowl, rows=[row])
    assert [length for length, _ in search.search.tried] == [
        0,
        spare.metadata.length[row],
    ] and not trial.is_stale
    assert np.log(search.speculate(200)[0].metadata.length / search.length).std() == pytest.approx(
        0.1, abs=0.02
    )
    answer(search, spare, bowl, rows=np.flatnonzero(np.arange(200) != row))
    assert search.phase == "differences" and trial.is_stale and len(search.search.tried) < 9


def test_a_descent_states_its_multipliers_in_the_users_units():
    context = context_of(constraint_count=1)
    search = SpeculativeDescent(context, np.full(2, 0.8), score(1600.0))
    assert search.lagrange_multipliers is None
    finish(search, lambda x: 1000 * x.sum(axis=1), lambda x: 40 * (0.25 - x.prod(axis=1)))
    assert search.lagrange_multipliers == pytest.approx([50], rel=1e-3)
    search.score = score(0.0, 1.0)
    assert search.lagrange_multipliers is None


def test_a_descent_needs_a_value_for_an_estimate_and_room_for_its_gradient():
    assert DescentSearch(context_of(), np.full(2, 0.5), ranking.FAILED).optimistic_value(1.0) == -np.inf
    limits = [DescentSearch(context_of(n), np.full(n, 0.5), score(1.0)).limit for n in (2000, 2001)]
    assert limits == [2_000_000, 0]


@pytest.mark.parametrize(("count", "is_modelled"), [(6, False), (7, True)])
def test_preselection_keeps_the_best_twelfth_of_the_offspring(count, is_modelled):
    kept, drawn = (
        kind(context_of(), np.full(2, 0.5), 0.05, 8) for kind in (PreselectingCMA, CovarianceAdaptation)
    )
    x = np.random.default_rng(1).uniform(0.4, 0.6, (count, 2))
    results_of(kept.context, x, 1e3 * x @ [1, 2], 0.48 - x[:, :1])
    offspring = drawn.propose(48)[0].x
    order = ranking.score(offspring @ [1, 2], 0.48 - offspring[:, :1]).argsort() if is_modelled else range(48)
    assert_allclose(kept.propose(1)[0].x, offspring[order][:4])


def test_preselection_models_in_the_coordinates_of_cma_es():
    search = PreselectingCMA(context_of(), np.full(2, 0.5), 0.05, 8)
    search.basis, search.axis_lengths = np.array([[0.6, -0.8], [0.8, 0.6]]), np.array([2.0, 0.5])
    search.stretch = np.array([1.0, 2.0])
    assert_allclose(search._whitened(np.array([[0.56, 0.66]])), [[1, 0]], atol=1e-12)


def test_a_strict_best_trial_must_beat_the_best_member():
    search = StrictBestEvolution(context_of(), 8, "uniform")
    search.scores = ranking.score(np.array([3.0, 1.0, 2.0]))
    notes = Metadata(strategy=np.array([BEST_BIN, BEST_BIN + 1]), target=np.array([0, 2]))
    assert ranking.value(search.target_scores(notes)).tolist() == [1, 2]


def test_an_axis_tries_no_end_twice_and_refines_only_every_other_time():
    def first(places):
        return next(axis_of(np.array(places), (np.array(places) - 0.3) ** 2).candidates(0.0))

    assert first([0.0, 0.5, 1.0]) == pytest.approx(0.3) and first([0.0, 0.4, 0.8, 1.0]) == 0.2
    assert first([0.0, 1.0]) == 0.5 and not Axis(0.5).heights.any() and Axis(0.5).lowest == 0


def test_the_base_moves_once_a_round_and_one_move_at_a_time():
    sweep = sweep_of(terms)
    for _ in range(2):
        answer(sweep, sweep.propose(None)[0], terms)
    move, probes = sweep.propose(None)
    answer(sweep, probes, terms)
    assert move.metadata.axis is None and len(sweep.propose(1)) == 1
    answer(sweep, move, terms)
    sweep.since_moved = 1
    assert len(sweep.propose(1)) == 1 and sweep.since_moved == 2


def test_the_tolerance_of_a_move_grows_with_what_it_promised_and_with_all_gains_so_far():
    for gain, is_refuted in [(10.19, False), (10.21, True)]:
        sweep = sweep_of(lambda x: [5.0])
        sweep.first_value = 1005.0
        sweep._after_move(np.zeros(2), score(5 - gain), np.full(2, -5.0))
        assert sweep.is_refuted == is_refuted and sweep.rounding / 2.0**-52 == pytest.approx(4 * (gain - 5))


def test_a_difference_with_a_missing_constraint_is_missing_whole():
    def limit(x):
        return x[:, :1] - 0.9

    search = SpeculativeDescent(context_of(3, constraint_count=1), np.full(3, 0.5), score(1.52))
    for _ in range(2):
        answer(search, search.propose(None)[0], bowl, limit)
    answer(search, search.propose(None)[0], bowl, lambda x: limit(x) * [[1], [np.nan], [1]], rows=slice(2))
    answer(search, search.speculate(2)[0], bowl, lambda x: limit(x) * [[np.nan], [1]])
    (parallel,) = search.speculate(1)
    parallel.metadata.mix = search.mixes[0][1:]
    parallel.x = search.here + parallel.metadata.mix @ search.stencil.moves
    answer(search, parallel, bowl, limit)
    assert search.phase == "differences"
    answer(search, search.speculate(1)[0], bowl, limit)
    assert_allclose(search.gradients * search.scale[:, None], [[0.4, 1.2, 3.6], [1, 0, 0]], atol=1e-4)
    assert search.speculate(1) == []


def test_preselection_fits_the_nearest_points_and_weighs_residuals_in_their_own_units():
    kept, drawn = (
        kind(context_of(), np.full(2, 0.5), 0.02, 8) for kind in (PreselectingCMA, CovarianceAdaptation)
    )
    rng = np.random.default_rng(1)
    x = np.vstack([rng.uniform(0, 0.1, (30, 2)), rng.uniform(0.4, 0.6, (120, 2))])
    results_of(
        kept.context, x, residuals=np.where(x > 0.2, (x - 0.51) * [1, 8], rng.normal(0, 1e4, (150, 2)))
    )
    offspring = drawn.propose(48)[0].x
    assert_allclose(
        kept.propose(4)[0].x, offspring[np.linalg.norm((offspring - 0.51) * [1, 8], axis=1).argsort()[:4]]
    )
