"""The rounds of a trust-region search: which point comes next, and what its result changes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from asktell.algorithms.auto.trust_region.observations import Observations
from asktell.algorithms.auto.trust_region.search import TrustRegionSearch
from asktell.core import ranking
from tests.auto.support import MIXED, context_of, grid, results_of, score, unit, user


def bowl(x):
    return ((x - [0.62, 0.5]) ** 2).sum(axis=1)


def slope(x):
    return 1000 * x[:, 0]


def rough(x):
    return bowl(x) + 0.01 * np.sin(1e6 * x @ [1.0, 1.7])


def started(function=bowl, limit=None, radius=0.1, follows=True, count=3, **options):
    """A search that knows a grid of points round the middle of the box."""
    context, x = context_of(**options), grid(reach=0.05, count=count) @ [[1, 0], [0.01, 1]]
    best = (results := results_of(context, x, function(x), limit and limit(x))).scores.argmin()
    search = TrustRegionSearch(context, x[best], results.scores[best], follows)
    search.frame.radius = radius
    return search


def answer(search, proposal, function=bowl, limit=None):
    search.accept(results_of(search.context, proposal, function(proposal.x), limit and limit(proposal.x)))


def run(search, rounds, function=bowl, limit=None):
    """Returns the purpose of each proposal."""
    purposes = []
    for _ in range(rounds):
        for proposal in search.propose(1):
            purposes.append(proposal.metadata.purpose)
            answer(search, proposal, function, limit)
    return purposes


def fresh(**options):
    return TrustRegionSearch(context_of(**options), np.full(2, 0.5), ranking.FAILED, False)


def test_it_begins_with_a_simplex_and_steps_from_the_best_of_that():
    (design,) = (search := fresh()).propose(None)
    assert_allclose(np.linalg.norm(design.x - 0.5, axis=1), [0.075, 0.25, 0.25])
    assert not (search.finished or search.lagrange_multipliers) and search.can_stop and search.is_gaining
    answer(search, design)
    assert (search.spent, len(search.pending), search.own_ids.tolist()) == (3, 0, [0, 1, 2])
    assert (search.x == design.x[bowl(design.x).argmin()]).all()
    assert search.propose(None)[0].metadata.purpose == "step"
    assert_allclose(search.frame.centre, search.x)


def test_among_failures_it_looks_ever_further_and_then_gives_up():
    search, distances = fresh(), []
    search.frame.radius = 0.01
    while not search.finished:
        (proposal,) = search.propose(1)
        distances.append(np.linalg.norm(proposal.x - 0.5))
        answer(search, proposal, lambda x: [np.nan])
    assert_allclose(distances, 0.003 * np.sqrt(np.arange(1, 21)))
    assert search.propose(1) == []


@pytest.mark.parametrize(
    ("ratio", "factor", "poor"), [(1.0, 1.5, 0), (0.3, 1.0, 0), (0.05, 0.8, 1), (np.nan, 0.8, 0)]
)
def test_the_region_grows_after_a_good_step_and_shrinks_after_a_poor_one(ratio, factor, poor):
    (step,) = (search := started(slope)).propose(1)
    before, best = step.metadata.radius, ranking.value(search.score)
    search.frame.radius = before
    answer(search, step, lambda x: best + ratio * (slope(x) - best))
    assert (search.frame.radius, search.poor_steps) == (pytest.approx(factor * before), poor)
    assert np.any(search.noise.roughness.discontinuities) == bool(poor)


def test_a_step_that_breaks_a_constraint_is_poor():
    (step,) = (search := started(slope, lambda x: x[:, 1] - 0.9)).propose(1)
    answer(search, step, slope, lambda x: [0.1])
    assert search.poor_steps == 1


def test_a_cancelled_step_says_nothing():
    (step,) = (search := started(slope)).propose(1)
    before, results = search.frame.radius, results_of(search.context, step, [np.nan])
    results.evaluations.cancelled = np.ones(1, dtype=bool)
    search.accept(results)
    assert search.frame.radius == before and not len(search.pending)


def test_the_region_has_a_largest_size():
    (search := started(slope, radius=0.9)).propose(1)
    assert search.frame.radius == 0.6


@pytest.mark.parametrize(("poor", "spent", "purpose"), [(1, 0, "step"), (2, 0, "design"), (2, 997, "step")])
def test_after_two_poor_steps_the_model_is_improved_unless_the_budget_ends(poor, spent, purpose):
    search = started(spent=spent)
    search.poor_steps = poor
    assert [each.metadata.purpose for each in search.propose(1)] == [purpose]
    assert search.poor_steps == (poor if purpose == "step" else 0)


def test_further_workers_get_design_points_and_nothing_is_learnt_twice():
    search = started()
    assert [(each.metadata.purpose, len(each.x)) for each in search.propose(4)] == [
        ("step", 1),
        ("design", 3),
    ]
    learnt, radius = dict(vars(search.frame.kernel)), search.frame.radius
    assert [each.metadata.purpose for each in search.propose(1)] == ["design"]
    assert vars(search.frame.kernel) == learnt and learnt["width"] != 2 and search.frame.radius == radius


def test_it_converges_on_a_bowl_and_stops_leading_once_it_is_near():
    search = started(lambda x: 1 + bowl(x))
    assert len(run(search, 40, lambda x: 1 + bowl(x))) < 30 and search.finished and not search.is_gaining
    assert_allclose(search.x, [0.62, 0.5], atol=1e-7)


def test_it_ends_after_three_rounds_whose_steps_are_within_the_tolerance():
    search, still = started(radius=0.4, tol=0.01), []
    while not search.finished:
        run(search, 1)
        still.append(search.still_rounds)
    assert still[-4:] == [0, 1, 2, 3]


def convergence(z, gain=1.0, radius=0.1, has_points=True, has_jumped=False, pending=0, noise=0.0, **options):
    """A search after it has judged a step of `z` radii with this gain, from a merit of 1000."""
    search = started(lambda x: bowl(x) + 1e-9 * rough(x), radius=radius, tol=1e-3, **options)
    plan = search._plan(Observations(search.context.archive))
    plan.step, plan.gain, plan.origin_outputs = plan.step._replace(z=plan.origin + z), gain, np.array([1e3])
    plan.sensitivity = noise / plan.model.process.noise
    search.pending.add(np.zeros((pending, 2)))
    search._test_convergence(plan, has_points, has_jumped)
    return search


@pytest.mark.parametrize(
    ("z", "options", "is_still"),
    [
        ([0.009, 0], {}, True),
        ([0.011, 0], {}, False),
        ([0.009, 0], {"has_jumped": True}, False),
        ([0.4, 0], {"gain": -1e-12}, True),
        ([0.4, 0], {"gain": 1e-11}, False),
        ([0.6, 0], {"gain": 0.0}, False),
        ([0, 0], {"noise": 1e-9}, True),
        ([0, 0], {"noise": 1e-9, "noisy": True}, False),
        ([0, 0], {"noise": 1e-10, "noisy": True}, True),
    ],
)
def test_a_round_stands_still_if_its_step_is_short_or_gains_only_rounding(z, options, is_still):
    assert convergence(np.array(z), **options).still_rounds == is_still


@pytest.mark.parametrize(
    ("options", "has_ended"),
    [
        ({}, False),
        ({"radius": 5e-4}, True),
        ({"radius": 5e-4, "pending": 1}, True),
        ({"has_points": False}, True),
        ({"has_points": False, "pending": 1}, False),
    ],
)
def test_it_ends_in_a_tiny_region_or_with_nothing_to_propose_or_await(options, has_ended):
    assert convergence(np.array([0.9, 0]), **options).finished == has_ended


def test_its_precision_falls_by_a_third_at_most():
    search = convergence(np.zeros(2))
    assert search.precision == pytest.approx(0.1)
    plan = search._plan(Observations(search.context.archive))
    for length, precision in [(0.0, 0.1 / 3), (0.2, 0.02)]:
        plan.step = plan.step._replace(z=plan.origin + np.array([length, 0]))
        search._test_convergence(plan, True, False)
        assert search.precision == pytest.approx(precision)


def test_roughness_is_probed_once_and_then_averaged():
    search = started(rough, count=5)
    assert search.activity() == "trust-region search on a model"
    assert not (search.is_averaging or search.finds_output_rough or search.has_reached_noise)
    purposes = run(search, 14, rough)
    assert purposes.count("probe") == 1 and search.activity() == "averaging out noise"
    assert search.is_averaging and search.finds_output_rough and search.has_reached_noise
    assert 0.002 < search.noise.level < 0.02 and search.context.archive.focus is None
    search.noise.averaged = 30
    assert not search.is_gaining


@pytest.mark.parametrize("follows", [False, True])
def test_declared_noise_needs_no_probe_and_the_leading_search_keeps_its_rows(follows):
    search = started(rough, count=5, noisy=True, follows=follows)
    assert "probe" not in run(search, 4, rough) and search.noise.averaged
    archive = search.context.archive
    assert (archive.focus == search.frame.centre).all() == follows == (archive.max_rows == 2400)


@pytest.mark.parametrize("follows", [False, True])
def test_only_a_search_that_follows_the_best_point_starts_from_those_of_others(follows):
    search = started(follows=follows)
    results_of(search.context, [[0.6, 0.5]], bowl(np.array([[0.6, 0.5]])))
    search.propose(1)
    assert_allclose(search.frame.centre, [0.6, 0.5] if follows else search.x)


def test_a_point_with_a_value_is_preferred_as_the_centre():
    search = started(lambda x: np.where(x[:, 0] > 0.53, np.nan, -x[:, 0]), lambda x: 0.7 - x[:, 0])
    search.propose(1)
    assert search.frame.centre[0] < 0.53


@pytest.mark.parametrize(
    ("distance", "value", "options", "goes_on", "moves"),
    [
        (2.9, -9.0, {}, True, True),
        (3.1, -1e-9, {}, False, False),
        (3.1, -2.9, {"noisy": True}, True, False),
        (3.1, -3.1, {"noisy": True}, False, False),
    ],
)
def test_a_better_point_draws_it_away_only_if_it_is_far_and_no_luck(distance, value, options, goes_on, moves):
    (search := started(**options)).propose(1)
    search.score, search.noise.level, x = score(0.0), 1.0, search.frame.to_unit(np.array([-distance, 0]))
    assert search.follow(x, score(value)) == goes_on and (search.x == x).all() == moves
    search.score = score(0.0, 1.0)
    assert search.follow(x, score(value)) == moves and fresh().follow(np.zeros(2), score(0.0))


def test_its_optimistic_value_extends_the_gain_of_the_last_nine_results():
    search, found = fresh(), []
    for value in range(20, 10, -1):
        answer(search, search.propose(1)[0], lambda x, value=value: [value**2])
        found.append(search.optimistic_value(10.0))
    assert found == [-np.inf] * 8 + [144 - 10 * (400 - 144), 121 - 10 * (361 - 121)]


def test_its_multipliers_are_in_the_users_units():
    def limit(x):
        return 40 * (0.47 - x[:, 0])

    (search := started(slope, limit)).propose(1)
    assert search.lagrange_multipliers == pytest.approx([25], rel=1e-3)
    search.score = score(0.0, 1.0)
    assert search.lagrange_multipliers is None


def test_a_new_constraint_starts_the_merit_afresh_and_earlier_steps_are_not_judged():
    (step,) = (search := started(slope)).propose(1)
    results_of(search.context, [[0.5, 0.6]], [500.0], [-1.0])
    search.propose(1)
    before = search.frame.radius
    answer(search, step, slope, lambda x: [-1.0])
    assert len(search.merit.penalties) == 1 and search.frame.radius == before


def test_the_region_of_a_fit_stretches_where_the_residuals_change_least():
    context, x = context_of(), np.array([[0.5, 0.5], [0.6, 0.5], [0.5, 0.6]])
    results = results_of(context, x, residuals=(x - 0.4) * [100, 10])
    (search := TrustRegionSearch(context, x[0], results.scores[0], True)).propose(1)
    stretch = search.frame.shape[1, 1] / search.frame.shape[0, 0]
    assert stretch == pytest.approx((1.001 / 0.011) ** (0.05 / np.sqrt(2)), rel=1e-5)
    assert search._unit == search.units[0] ** 2


def test_it_jumps_to_the_best_integer():
    def function(x):
        a, n = user(context, x).T
        return 10 * (a - 0.05 * n) ** 2 + (n - 7) ** 2

    context = context_of(MIXED)
    search = TrustRegionSearch(context, unit(context, [0.5, 3])[0], ranking.FAILED, False)
    run(search, 14, function)
    assert_allclose(user(context, search.x), [[0.35, 7]], atol=1e-3)


def test_a_new_search_has_no_history_and_uses_the_points_that_are_there():
    search = started()
    assert (search.poor_steps, search.still_rounds, search._unit) == (0, 0, 1)
    x = np.linspace([0.4, 0.5], [0.6, 0.5], 4)  # These leave one direction to be spanned.
    results = results_of(context := context_of(), x, bowl(x))
    (design,) = (search := TrustRegionSearch(context, x[3], results.scores[3], True)).propose(None)
    assert_allclose(abs(design.x - [0.6, 0.5]), [[0, 0.25]], atol=1e-9)
    answer(search, design, lambda x: bowl(results.x[3:]))
    assert (search.x == x[3]).all()  # A tie is no gain.


def test_a_round_keeps_its_step_inside_the_constraint_and_leaves_the_radius_to_the_result():
    def limit(x):
        return 0.42 - x[:, 0] + 0.003 * np.sin(1e6 * x @ [1.0, 1.7])

    steps = [started(slope, limit, count=5, spent=spent).propose(1)[0] for spent in (0, 999)]
    early, last = (step.metadata.prediction[0, 0, 1] for step in steps)
    assert last < 2 * early < 0
    (search := started(slope)).propose(1)
    assert search.frame.radius == pytest.approx(0.1, rel=0.05)


def test_a_step_that_lacks_one_output_counts_as_a_failure():
    (step,) = (search := started(slope, lambda x: x[:, 1] - 0.9)).propose(1)
    before = search.frame.radius
    answer(search, step, slope, lambda x: [np.nan])
    assert (search.frame.radius, search.poor_steps) == (pytest.approx(0.8 * before), 0)


def test_a_step_that_gains_as_predicted_within_its_constraint_is_good():
    (step,) = (search := started(slope, lambda x: x[:, 1] - 0.9)).propose(1)
    answer(search, step, slope, lambda x: x[:, 1] - 0.9)
    assert search.frame.radius == pytest.approx(1.5 * step.metadata.radius)


def test_a_jump_must_promise_more_than_the_step():
    context = context_of(MIXED)
    x = unit(context, *([a, n] for a in (0.4, 0.5, 0.6) for n in (3, 4, 5)))
    results = results_of(context, x, -x[:, 0] + 30 * (x[:, 1] - x[1, 1]) ** 2 / 8)
    search = TrustRegionSearch(context, x[7], results.scores[7], True)
    search.frame.radius = 0.1
    assert user(context, search.propose(1)[0].x)[0, 1] == 4


def test_a_plan_that_is_not_finite_ends_the_search():
    search = started(slope, lambda x: x[:, 1] - 0.9)
    search.propose(1)
    search.merit.raised[:] = np.inf
    assert search.propose(1) == [] and search.finished
