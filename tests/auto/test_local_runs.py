"""The runs of the local members: where they start, their stages, when they lead and when they end."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import asktell
from asktell.algorithms.auto.incumbent import Incumbent
from asktell.algorithms.auto.local_members import BasinHopping, Multistart, Refinement
from asktell.algorithms.auto.member import Improvement, Priority
from asktell.algorithms.auto.policy import SearchPolicy
from asktell.core import ranking
from tests.auto.support import MIXED, context_of, grid, results_of, score, unit, user

MODELS, DESCENTS = 100, 10_000  # Budgets for two variables.
MIDDLE = np.full(2, 0.5)


def member_of(kind=Multistart, budget=DESCENTS, space=2, best=1.0, **options):
    context = context_of(space, budget, **options)
    member = kind(context, Incumbent(context), SearchPolicy(context))
    if best is not None:
        member.incumbent.replace(context.box.snap(np.full((1, context.dimension), 0.5))[0], score(best))
    return member


def advance(member, function, limit=None):
    for proposal in member.propose(None):
        x = user(member.context, proposal.x)
        proposal.sender.accept(results_of(member.context, proposal, function(x), limit and limit(x)))
    member.review()


def bowl(x):
    return ((x - 0.3) ** 2).sum(axis=1)


def running(kind=Multistart, budget=DESCENTS, value=2.08, **options):
    """A member whose search can be stopped, and has this value at the middle of the box."""
    member = member_of(kind, budget, **options)
    member.search, member.runs = member.begin(MIDDLE, score(value)), 1
    if not member.search.fits_models:
        (line,) = member.search.propose(None)
        member.search.accept(results_of(member.context, line, bowl(line.x) - 0.08 + value))
    member.search.score, member.is_due = score(value), False
    return member


@pytest.mark.parametrize(
    ("space", "known", "count"), [(2, {}, 6), (50, {}, 100), (2, {"constraint_count": 1}, 1)]
)
def test_multistart_samples_random_points_for_a_descent(space, known, count):
    member = member_of(space=space, **known)
    assert len(member.propose(None)[0].x) == count == member.spent and member.runs == 1
    assert member.priority() == Priority.SHARED and not member.policy.spent_on_models


def test_multistart_puts_a_model_far_from_the_points_so_far():
    member = member_of(budget=MODELS)
    results_of(member.context, x := np.array([[0.1, 0.1], [0.5, 0.5], [0.1, 0.9], [0.9, 0.1]]), bowl(x))
    member.propose(None)
    assert member.search.fits_models and not member.search.follows_best_point
    assert 0.7 < member.origin.min() <= member.origin.max() < 0.9
    assert member.policy.spent_on_models == member.spent > 0


def test_half_of_the_hops_move_a_few_variables_far_and_half_move_all_a_little():
    member = member_of(BasinHopping, space=20)
    for x, value in [(0.9, 2.0), (0.5, 1.0)]:
        member.incumbent.minima.record(np.zeros(20), np.full(20, x), score(value))
    moves = np.array([member.start().points[0] - 0.5 for _ in range(200)])
    counts = np.count_nonzero(moves, axis=1)
    assert 80 < (counts == 20).sum() < 120 and counts[counts < 20].mean() == pytest.approx(1.9, abs=0.3)
    lengths = moves[counts == 20].std(axis=1)
    assert (
        lengths.min() < 0.012 and np.median(lengths) == pytest.approx(0.055, abs=0.02) and lengths.max() > 0.2
    )


def test_weights_fade_without_gains_and_that_of_hopping_grows_with_the_run():
    multistart, hopping = member_of(), member_of(BasinHopping)
    assert (multistart.weight(), hopping.weight()) == (1, 0.1)
    multistart.spent = hopping.spent = 1000
    for hopping.context.spent, weight in [(2000, 0.3), (10**6, 1.0)]:
        assert (multistart.weight(), hopping.weight()) == (0.5, weight)


@pytest.mark.parametrize(
    ("kind", "budget", "known", "stage"),
    [
        (Multistart, DESCENTS, {}, "neighbours"),
        (Multistart, DESCENTS, {"constraint_count": 1}, "minimise"),
        (Multistart, MODELS, {}, "minimise"),
        (BasinHopping, DESCENTS, {}, "minimise"),
    ],
)
def test_a_plain_descent_begins_with_the_discrete_variables(kind, budget, known, stage):
    member = member_of(kind, budget, MIXED, **known)
    member.begin(MIDDLE, score(2.0))
    assert member.stage == stage


def stages_of(member, function, limit=None):
    stages = []
    while member.search or not stages:
        advance(member, function, limit)
        stages += [member.stage] * (stages[-1:] != [member.stage])
    return stages


def test_a_run_takes_turns_between_descents_and_neighbours_and_records_its_minimum():
    member = member_of(space=MIXED, best=None)
    member.search = member.sample(start := unit(member.context, [0.0, 0]))
    stages = stages_of(member, lambda x: (10 * x[:, 0] - x[:, 1]) ** 2 / 4 + (10 * x[:, 0] - 4.2) ** 2)
    assert stages[:3] == ["neighbours", "minimise", "neighbours"] and stages[-1] == "neighbours"
    assert member.best_minimum is None
    assert_allclose(user(member.context, member.incumbent.minima.x), [[0.416, 4]], atol=1e-6)
    assert_allclose(member.incumbent.minima.radii, np.linalg.norm(member.incumbent.minima.x - start))


def test_a_descent_that_gains_nothing_on_the_neighbours_ends_the_run():
    member = member_of(space=MIXED, best=None)
    member.search = member.sample(unit(member.context, [0.5, 0]))
    assert stages_of(member, lambda x: (x[:, 1] - 4.0) ** 2) == ["neighbours", "minimise"]


@pytest.mark.parametrize(("count", "value", "next_count"), [(8, 3.0, 5), (8, 2.0, 5), (3, 3.0, None)])
@pytest.mark.parametrize("is_given_up", [False, True])
def test_discrete_changes_that_did_not_pay_are_halved(count, value, next_count, is_given_up):
    member = member_of(budget=599, space=MIXED)
    best, later = (
        member._minimise(unit(member.context, [0.5, n])[0], score(v)) for n, v in [(2, 2.0), (count, value)]
    )
    member.best_minimum, member.search, later.phase = (
        best,
        later,
        "differences" if is_given_up else "finished",
    )
    later.recent_gains, later.level = [0.0, 0.0], np.array([value])
    member.review()
    if next_count:
        assert user(member.context, member.search.points).tolist() == [[0.5, next_count]]
        advance(member, lambda x: [2.5])
        assert member.stage == "minimise" and member.best_minimum is best
    else:
        assert member.search is None and (member.incumbent.minima.x == best.x).all()


@pytest.mark.parametrize(
    ("gains", "minima", "budget", "goes_on"),
    [
        (0.11, [], 599, True),
        (0.10, [], 599, False),
        (0.10, [1.0] * 4, 600, True),  # With an ample budget it may yet be the fifth best minimum.
        (0.10, [1.0] * 5, 600, False),
    ],
)
def test_a_descent_ends_if_ten_times_its_last_gains_would_not_catch_up(gains, minima, budget, goes_on):
    member = running(budget=budget)
    member.search.recent_gains = [gains / 2 / member.search.scale[0]] * 2
    for place, value in enumerate(minima):
        member.incumbent.minima.record(MIDDLE, np.array([place / 5, 0.0]), score(value))
    member.review()
    assert (member.search is not None) == goes_on and len(member.incumbent.minima) == len(minima)


@pytest.mark.parametrize(
    ("value", "is_asking", "goes_on"), [(2.0, False, False), (2.0, True, True), (1.0, False, True)]
)
def test_a_search_ends_beside_a_known_minimum_unless_it_leads_or_awaits_points(value, is_asking, goes_on):
    member = running(value=value)
    member.incumbent.minima.record(MIDDLE, MIDDLE + 0.01, score(1.0))
    if is_asking:
        member.propose(None)
    member.review()
    assert (member.search is not None) == goes_on


def test_an_infeasible_search_must_halve_its_violation_between_checks():
    member, alive = running(best=None), []
    search = member.search
    for search.spent, violation in [(5, 8.0), (64, 8.0), (65, 4.0), (124, 4.0), (125, 2.1)]:
        search.score = score(0.0, violation)
        member.review()
        alive.append(member.search is search)
    assert alive == [True] * 4 + [False]


@pytest.mark.parametrize("kind", [Multistart, Refinement])
def test_only_refinement_goes_on_averaging(kind):
    member = running(kind, MODELS, value=1.0)
    assert member.refines_its_points
    vars(member.search.noise).update(averaged=7, averaging_for=1)
    assert not member.refines_its_points and member.weight() == (2 if kind is Refinement else 1)
    member.review()
    assert (member.search is not None) == (member.policy.evidence == "rough") == (kind is Refinement)


def test_a_model_hands_over_to_a_descent_when_the_allowance_is_spent():
    member = running(budget=MODELS)
    assert not member.repays_priority
    member.policy.note_points_on_models(300)
    member.review()
    assert member.search.phase == "noise" and member.search.limit == 2000 and member.repays_priority
    assert not member.search.persists


@pytest.mark.parametrize(("value", "spent", "leads"), [(1.0, 299, True), (1.0, 300, False), (2.0, 0, False)])
def test_the_search_that_holds_the_best_point_leads_for_a_while(value, spent, leads):
    member = running(value=value)
    member.search.spent = spent
    assert member.priority() == (Priority.LEADING if leads else Priority.SHARED)


@pytest.mark.parametrize(
    ("budget", "best", "priority"),
    [(DESCENTS, None, Priority.NO_WORK), (DESCENTS, 1.0, Priority.LEADING), (MODELS, None, Priority.LEADING)],
)
def test_refinement_starts_at_once_unless_a_descent_has_no_point_yet(budget, best, priority):
    member = member_of(Refinement, budget, best=best)
    assert member.priority() == priority and not member.repays_priority and member.weight() == 0.1
    if priority:
        member.propose(None)
        assert not member.is_due and member.is_in_first_run
        assert member.search.follows_best_point if budget == MODELS else member.search.persists
        member.abandon()
        assert member.is_due and not member.is_in_first_run and member.priority() == Priority.SHARED
        member.propose(None)
        assert not member.is_in_first_run and member.repays_priority == (budget == DESCENTS)


@pytest.mark.parametrize(("budget", "ending"), [(MODELS, 15), (2000, 100), (DESCENTS, 400)])
def test_refinement_leads_at_the_end_of_the_budget(budget, ending):
    member = member_of(Refinement, budget)
    member.runs = 3
    for left, priority in [(ending + 1, Priority.SHARED), (ending, Priority.LEADING)]:
        member.context.spent = budget - left
        assert member.priority() == priority


def test_the_first_run_leads_even_when_behind_until_it_has_had_its_turn():
    descent, model = running(Refinement), running(Refinement, MODELS)
    descent.spent, model.spent = 299, 300
    assert descent.priority() == model.priority() == Priority.LEADING
    descent.spent, model.search.precision = 300, 1e-7
    assert descent.priority() == model.priority() == Priority.SHARED
    model.runs, model.search.precision = 2, 1.0
    assert model.priority() == Priority.SHARED


@pytest.mark.parametrize(
    ("left", "runs", "wanted", "count"), [(799, 1, 3, 3), (800, 1, 3, 0), (799, 2, 3, 0), (799, 1, None, 0)]
)
def test_a_leading_descent_speculates_when_little_budget_is_left(left, runs, wanted, count):
    member = running(Refinement, spent=DESCENTS - left)
    member.runs = runs
    assert len(member.points(wanted)[0].x) == 2
    assert sum(len(each.x) for each in member.points(wanted)) == count


@pytest.mark.parametrize(
    ("roughness", "runs", "switches"), [(4e-6, 1, True), (3e-6, 1, False), (4e-6, 2, False)]
)
def test_a_first_descent_that_measures_roughness_yields_to_a_model(roughness, runs, switches):
    member = running(Refinement, 2000, value=1.0)
    member.search.roughness, member.runs = roughness, runs
    member.review()
    assert member.search.fits_models == switches == (member.policy.evidence == "rough")


def test_refinement_keeps_the_frames_of_its_last_three_models():
    member = member_of(Refinement, MODELS)
    searches = [member.start() for _ in range(4)]
    assert member.frames == [search.frame for search in searches[1:]]


@pytest.mark.parametrize("is_users", [False, True])
def test_a_descent_gives_way_to_the_users_better_point_only(is_users):
    member = running(Refinement)
    member.note(Improvement(0.5, None, is_users))
    assert member.is_due and (member.search is None) == is_users


@pytest.mark.parametrize("is_far", [False, True])
def test_a_model_takes_in_a_better_point_or_gives_way_to_it(is_far):
    member = running(Refinement, MODELS)
    member.search.units, member.search.frame.radius = np.ones(1), 0.01
    member.incumbent.replace(MIDDLE + (0.1 if is_far else 0.01), score(0.0))
    member.note(Improvement(0.5, None, True))
    assert member.is_due == (member.search is None) == is_far


def test_a_search_that_ends_as_it_is_asked_hands_over_at_once():
    member = member_of(space={"n": asktell.Integer(0, 9), "a": (0, 1)}, best=None)
    member.search = member.begin(MIDDLE, score(2.0))
    member.search.moves = []
    assert len(member.propose(None)[0].x) == 5 and member.stage == "minimise"
    assert member.checked_score == score(2.0) != ranking.FAILED


def test_refinement_ends_at_a_minimum_which_is_recorded():
    member = member_of(Refinement, best=0.08)
    stages_of(member, bowl)
    assert_allclose(member.incumbent.minima.x, [[0.3, 0.3]], atol=1e-6)
    assert member.priority() == Priority.NO_WORK


def test_a_model_that_takes_in_a_point_leaves_nothing_due():
    member = running(Refinement, MODELS)
    member.is_due = True
    member.note(Improvement(0.0, None, False))
    assert not member.is_due


def test_a_model_starts_in_the_largest_gap_between_the_points_so_far():
    member, x = member_of(budget=MODELS), grid(reach=0.5, count=11)
    results_of(member.context, x := x[np.linalg.norm(x - [0.4, 0.6], axis=1) > 0.35], bowl(x))
    starts = np.array([member.start().x for _ in range(9)])
    assert np.median(np.linalg.norm(starts - [0.4, 0.6], axis=1)) < 0.15


@pytest.mark.parametrize(("budget", "is_outdone"), [(1349, True), (1350, False)])
def test_an_ample_budget_grows_with_the_square_of_the_dimension(budget, is_outdone):
    member = member_of(budget=budget, space=3)
    search = member.begin(np.full(3, 0.5), score(2.0))
    search.recent_gains = [0.0, 0.0]
    assert member._is_outdone(search) == is_outdone
