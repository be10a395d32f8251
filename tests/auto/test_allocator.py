"""Who gets the next evaluations, and what the members make of each other's results."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from asktell.algorithms.auto.allocator import Allocator
from asktell.algorithms.auto.incumbent import Incumbent
from asktell.algorithms.auto.member import Improvement, Priority
from asktell.algorithms.auto.policy import SearchPolicy, can_model
from asktell.core import ranking
from tests.auto.support import MIXED, context_of, results_of, score

OPENING, REFINEMENT, JDELSCOP, LSRTDE, CMA, MULTISTART, HOPPING = range(7)


def bowl(x):
    return (x - 0.3).sum(axis=1) ** 2 + ((x - 0.3) ** 2).sum(axis=1)


def allocator_of(space=2, budget=1000, *, is_opened=True, **options):
    """If it `is_opened`, it has a best point of value 1, and only the members that share have work."""
    allocator = Allocator(context_of(space, budget, **options))
    if is_opened:
        allocator.incumbent.replace(np.full(allocator.context.dimension, 0.5), score(1.0))
        allocator.portfolio[OPENING].runs = allocator.refinement.runs = 1
        allocator.refinement.is_due = False
    return allocator


def tell(allocator, proposal, values=None):
    values = bowl(proposal.x) if values is None else values
    allocator.receive(results_of(allocator.context, proposal, values))


def order_of(allocator):
    return [allocator.portfolio.index(member) for member in allocator._in_order()]


@pytest.mark.parametrize(
    ("space", "known", "notes", "largest"),
    [
        (8, {}, [], 20),
        (7, {}, [], 60),
        (8, {"constraint_count": 1}, [], 60),
        (MIXED | {f"x{each}": (0, 1) for each in range(6)}, {}, [], 60),
        (8, {}, [SearchPolicy.note_overlap_or_failure], 300),
        (8, {}, [SearchPolicy.note_overlap_or_failure, SearchPolicy.note_roughness], 3000),
        (8, {}, [SearchPolicy.note_roughness, SearchPolicy.note_overlap_or_failure], 3000),
    ],
)
def test_the_evidence_sets_the_largest_budget_for_models(space, known, notes, largest):
    policy = SearchPolicy(context := context_of(space, **known))
    for note in notes:
        note(policy)
    for extra in (0, 1):
        context.budget = largest * context.dimension + extra
        assert policy.favours_models == (not extra)


@pytest.mark.parametrize(
    ("known", "is_rough", "spent", "expected"),
    [
        ({"residual_count": 3}, False, 59, (True, True)),
        ({"residual_count": 3}, False, 60, (True, False)),
        ({"residual_count": 3}, True, 299, (True, True)),
        ({"residual_count": 3}, True, 300, (False, False)),
        ({"noisy": True}, False, 9000, (True, True)),
        ({}, False, 0, (False, False)),
    ],
)
def test_models_have_an_allowance_unless_the_run_is_noisy(known, is_rough, spent, expected):
    policy = SearchPolicy(context_of(budget=10**6, **known))
    policy.note_points_on_models(spent)
    if is_rough:
        policy.note_roughness()
    assert (policy.favours_models, policy.favours_models_for_restarts) == expected


def test_models_and_preselection_have_their_limits():
    assert can_model(100) and not SearchPolicy(context_of(101, noisy=True)).favours_models
    cases = [(2, 600), (2, 601), (101, 600)]
    assert [SearchPolicy(context_of(*each)).favours_preselection for each in cases] == [True, False, False]


def test_the_axis_search_needs_plain_exact_values_and_twenty_points_a_variable():
    assert [SearchPolicy(context_of()).allows_axis_search(each) for each in (39, 40)] == [False, True]
    for known in ({"noisy": True}, {"constraint_count": 1}, {"residual_count": 2}):
        assert not SearchPolicy(context_of(**known)).allows_axis_search(1000)


def test_the_incumbent_knows_what_beats_a_value():
    incumbent = Incumbent(context_of(4))
    assert not incumbent.exists and not incumbent.beats(9.0) and not len(incumbent.all_minima()[0])
    assert incumbent.best_or_start is incumbent.start and abs(incumbent.start - 0.5).max() < 0.2
    assert incumbent.replace(np.zeros(4), score(0.0, 1.0)) == 1 and not incumbent.beats(9.0)
    assert incumbent.replace(np.array([0.1, 0.3, 0, 0]), score(1.0)) == 0.3
    assert [incumbent.beats(1.0), incumbent.beats(1.1), incumbent.beats(9.0, 2)] == [False, True, False]
    for value in (3.0, 2.0):
        incumbent.minima.record(np.zeros(4), np.full(4, value / 4), score(value))
    assert [incumbent.beats(each, 2) for each in (2.9, 3.1)] == [False, True] and incumbent.beats(1.1)
    near = [(0.519, 2.0), (0.521, 2.0), (0.519, 1.9)]
    assert [incumbent.has_minimum_near(np.full(4, x), score(value)) for x, value in near] == [
        True,
        False,
        False,
    ]


def test_the_opening_goes_first_then_refinement_and_the_rest_by_virtual_time():
    allocator = allocator_of(budget=100, is_opened=False)
    allocator.portfolio[CMA].virtual_time, allocator.portfolio[MULTISTART].virtual_time = 2.0, 1.0
    assert order_of(allocator) == [OPENING, REFINEMENT, HOPPING, MULTISTART, CMA]


def test_members_share_the_evaluations_by_their_weights():
    allocator = allocator_of(budget=10**5 // 50)
    cma, multistart, hopping = allocator.portfolio[CMA:]
    allocator.policy.note_points_on_models(10**6)
    for _ in range(60):
        for proposal in allocator.propose(1):
            tell(allocator, proposal, 2 + bowl(proposal.x))
    assert cma.virtual_time == pytest.approx(cma.spent / 12) and cma.spent > 50
    assert (
        multistart.spent == 6 and multistart.virtual_time == pytest.approx(6, rel=0.01) and hopping.spent == 1
    )


@pytest.mark.parametrize(
    ("budget", "time", "expected"), [(1000, 0.0, 5.0), (1000, 9.0, 9.0), (100, 9.0, 5.0)]
)
def test_a_pause_earns_nothing_and_only_a_descent_repays_its_lead(budget, time, expected):
    allocator = allocator_of(budget=budget)
    for member, start in zip(allocator.portfolio, [9.0, time, 0.0, 0.0, 7.0, 5.0, 6.0], strict=True):
        member.virtual_time = start
    assert order_of(allocator) == [MULTISTART, HOPPING, CMA]
    assert [member.virtual_time for member in allocator.portfolio] == [5, expected, 5, 5, 7, 5, 6]


def test_while_one_member_waits_the_next_fills_the_workers():
    allocator = allocator_of(budget=5000, is_opened=False)
    assert allocator.activity() == "starting a new search"
    (test,) = allocator.propose(1)
    assert (allocator.in_flight, allocator.policy.evidence) == (4, "none")
    assert allocator.activity() == "trying starting points"
    assert allocator.propose(1) and allocator.latest is allocator.portfolio[CMA]
    assert (allocator.in_flight, allocator.policy.evidence) == (5, "irregular")
    tell(allocator, test)
    assert (allocator.in_flight, allocator.results_seen) == (1, 4)


@pytest.mark.parametrize(
    ("wanted", "awaited", "evidence"), [(None, 0, "none"), (2, 0, "irregular"), (1, 1, "irregular")]
)
def test_several_points_at_once_count_against_descents(wanted, awaited, evidence):
    allocator = allocator_of(awaited=awaited)
    assert allocator.propose(wanted) and allocator.policy.evidence == evidence


@pytest.mark.parametrize(
    ("value", "cancelled", "evidence"),
    [(3.0, False, "none"), (np.nan, False, "irregular"), (np.nan, True, "none")],
)
def test_so_does_a_failure_but_not_a_cancelled_point(value, cancelled, evidence):
    allocator = allocator_of()
    results = results_of(allocator.context, [[0.1, 0.1], [0.2, 0.2]], [2.0, value])
    results.evaluations.cancelled = np.array([False, cancelled])
    allocator.receive(results)
    assert allocator.policy.evidence == evidence and allocator.in_flight == 0


def test_the_users_points_come_first_and_set_the_start():
    allocator = allocator_of(is_opened=False, awaited=2)
    allocator.expect(np.array([[0.1, 0.9], [0.5, 0.5]]))
    assert allocator.propose(None) == [] and allocator.incumbent.start.tolist() == [0.1, 0.9]
    assert OPENING not in order_of(allocator)


def test_a_run_is_given_up_once_every_worker_has_finished_twenty_other_points():
    allocator = allocator_of(budget=5000, is_opened=False)
    opening, allocator.results_seen = allocator.portfolio[OPENING], 7
    allocator.propose(1)
    allocator._watch_for_lost_points(opening)
    for seen, is_given_up in [(107, False), (108, True)]:
        allocator.results_seen = seen
        allocator._watch_for_lost_points(opening)
        assert (opening.search is None) == (opening.waiting_since is None) == is_given_up
    allocator.portfolio[OPENING].runs = 0
    allocator.propose(1), allocator.propose(1)
    assert opening.waiting_since == 108


def test_the_minima_are_the_population_and_generations_count_results():
    allocator, x = allocator_of(is_opened=False), np.linspace([0, 0], [1, 1], 35)
    allocator.adopt_minima(x, ranking.score(-x[:, 0]))
    assert_allclose(allocator.members()[0], x[:-21:-1])
    tell(allocator, x, 1 + x[:, 0])
    assert allocator.generation == 2 and allocator.incumbent.score == score(1.0)
    tell(allocator, x[5:6], [1.0])
    assert not allocator.incumbent.x.any()


@pytest.mark.parametrize(
    ("finder", "is_due", "is_cmas"), [(CMA, True, True), (MULTISTART, False, False), (OPENING, True, None)]
)
@pytest.mark.parametrize("was_cmas", [False, True])
def test_a_new_best_point_is_credited_to_its_finder_and_refined_unless_that_does_it(
    finder, is_due, is_cmas, was_cmas
):
    allocator = allocator_of(budget=2000)
    member, cma = allocator.portfolio[finder], allocator.portfolio[CMA]
    cma.found_best_basin, allocator.incumbent.score = was_cmas, score(9.0)
    tell(allocator, member.propose(1)[0])
    assert allocator.incumbent.score < score(9.0) and allocator.refinement.is_due == is_due
    assert cma.found_best_basin == (was_cmas if is_cmas is None else is_cmas)
    gains = [each.spent_at_gain for each in allocator.portfolio]
    assert sum(gains) == gains[finder] == (0 if finder == OPENING else member.spent)


def test_a_small_move_of_the_best_point_is_no_discovery():
    allocator = allocator_of()
    multistart, refinement = allocator.portfolio[MULTISTART], allocator.refinement
    assert [Improvement(each, multistart, False).is_new_basin for each in (1e-3, 2e-3)] == [False, True]
    assert not Improvement(1.0, refinement, False).is_new_basin
    for distance, is_due in [(1e-10, False), (2e-10, True), (0.0, True)]:
        refinement.note(Improvement(distance, None, False))
        assert refinement.is_due == is_due
    refinement.note(Improvement(1.0, refinement, False))
    assert not refinement.is_due


@pytest.mark.parametrize(
    "function", [bowl, lambda x: np.cos(9 * x).sum(axis=1)], ids=["coupled", "separable"]
)
def test_the_opening_goes_on_along_the_axes_only_if_the_moves_add_up(function):
    allocator = allocator_of(budget=40, is_opened=False)
    opening, (test,) = allocator.portfolio[OPENING], allocator.propose(None)
    allocator.context.spent = 4
    tell(allocator, test, function(test.x))
    assert opening.priority() == (Priority.NO_WORK if function is bowl else Priority.OPENING)
    if function is not bowl:
        assert allocator.activity() == "searching along each axis" and opening.test is None
        opening.search.is_refuted = True
        opening.review()
        assert opening.priority() == Priority.NO_WORK


def cma_run(member):
    member.search = None
    member.propose(1)
    return member.search


@pytest.mark.parametrize(
    ("budget", "sizes"), [(100, [6, 6]), (600, [8, 8]), (2000, [24, 28]), (50_000, [120, 239, 479, 600])]
)
def test_wide_runs_of_cma_es_double_as_far_as_the_budget_affords(budget, sizes):
    member = allocator_of(budget=budget).portfolio[CMA]
    runs = [cma_run(member) for _ in sizes]
    assert_allclose([run.size for run in runs], sizes, atol=1 if budget == 50_000 else 0)
    assert (runs[0].mean == 0.5).all() and 0 < abs(runs[1].mean - 0.5).max() < 0.2 and runs[1].sigma == 0.15
    assert (type(runs[0]).__name__ == "PreselectingCMA") == (budget <= 600)


def test_near_runs_start_at_the_best_point_and_keep_behind_the_wide_ones():
    member = allocator_of(budget=50_000).portfolio[CMA]
    member.spent = 1000
    assert cma_run(member).sigma == 0.15 and member.wide_runs == 1
    near = cma_run(member)
    narrowness = np.log(0.1 / near.sigma) / np.log(20)
    assert (near.mean == 0.5).all() and 0 < narrowness < 1
    assert near.size == int(6 * 15 ** (1 - 0.7 * narrowness))
    assert cma_run(member).sigma == 0.15 and (member.spent_near, member.wide_runs) == (1, 2)
    member.spent = 1003
    assert cma_run(member).sigma < 0.1


@pytest.mark.parametrize(
    ("state", "spread_at_gain", "goes_on"),
    [
        ({"spread": 0.11}, np.inf, True),
        ({"spread": 0.09}, np.inf, False),
        ({"spread": 0.2}, 20.0, True),
        ({"spread": 0.2}, 21.0, False),
        ({"is_stuck": True}, np.inf, False),
        ({"has_converged": True}, np.inf, False),
    ],
)
def test_a_run_of_cma_es_ends_when_it_cannot_catch_up_or_has_been_refined(state, spread_at_gain, goes_on):
    member = allocator_of().portfolio[CMA]
    run = cma_run(member)
    run.spread = spread_at_gain
    member.note(Improvement(1.0, member, False))
    vars(run).update(state, score=score(2.0))
    member.note(Improvement(1.0, None, True))
    member.review()
    assert (member.search is run) == goes_on and len(member.incumbent.minima) == ("has_converged" in state)


@pytest.mark.parametrize(
    ("known", "state", "weight"),
    [
        ({}, {"spent": 199}, 12),
        ({}, {"spent": 200}, 1),
        ({}, {"spent": 210, "spent_at_gain": 10, "found_best_basin": True}, 3),
        ({"constraint_count": 1}, {}, 0.3),
        ({"residual_count": 1}, {}, 0.3),
        ({"constraint_count": 1}, {"spent": 300, "spent_at_gain": 200}, 12),
    ],
)
def test_the_weight_of_cma_es_follows_its_gains(known, state, weight):
    member = allocator_of(**known).portfolio[CMA]
    vars(member).update(state)
    assert member.weight() == weight


@pytest.mark.parametrize(
    ("which", "dimension", "per_variable", "share"),
    [
        (JDELSCOP, 40, 1000, 0.5),
        (JDELSCOP, 40, 999, 0),
        (JDELSCOP, 400, 1000, 0.9),
        (LSRTDE, 20, 2000, 0.5),
        (LSRTDE, 20, 1999, 0),
        (LSRTDE, 21, 2000, 0),
    ],
)
def test_a_scheduled_de_has_a_share_only_of_a_large_budget(which, dimension, per_variable, share):
    assert allocator_of(dimension, dimension * per_variable).portfolio[which].final_share() == share


def test_a_scheduled_de_runs_once_and_leaves_a_reserve():
    member = allocator_of(budget=10_000, spent=4999).portfolio[LSRTDE]
    assert member.priority() == Priority.NO_WORK
    member.context.spent = 5000
    assert member.priority() == Priority.SCHEDULED
    member.propose(None)
    run = member.search
    assert (run.context.budget, run.size, member.virtual_time) == (4750, 40, 40)
    for member.spent in (4749, 4750):
        assert member.priority() == Priority.SCHEDULED
        member.review()
    assert member.priority() == Priority.NO_WORK


@pytest.mark.parametrize(
    ("generation", "tried", "spread", "ends"),
    [(19, 0, 1e-3, True), (39, 0, 0, True), (18, 0, 0, False), (19, 1, 0, False), (19, 0, 2e-3, False)],
)
def test_a_scheduled_de_looks_now_and_then_whether_it_has_collapsed(generation, tried, spread, ends):
    member = allocator_of(budget=10_000, spent=5000, tol=1e-3).portfolio[LSRTDE]
    (first,) = member.propose(None)
    member.search.receive(results_of(member.context, first, bowl(first.x)))
    vars(member.search).update(generation=generation, tried=tried, x=np.linspace([0, 0], [0, spread], 40))
    member.review()
    assert (member.search is None) == ends


def test_the_users_better_point_ends_a_descent_and_another_members_does_not():
    allocator = allocator_of(budget=2000)
    allocator.refinement.propose(1)
    tell(allocator, allocator.portfolio[CMA].propose(1)[0], [0.5])
    assert allocator.refinement.search and allocator.results_seen == 1
    tell(allocator, [[0.2, 0.2]], [0.1])
    assert allocator.refinement.search is None
    assert allocator.incumbent.replace(np.array([0.3, 0.2]), score(0.0)) == pytest.approx(0.1)


def test_a_single_variable_has_a_best_point_too_and_its_opening_waits_for_results():
    allocator = allocator_of(1, is_opened=False)
    (test,) = allocator.propose(1)
    allocator.portfolio[OPENING].review()
    tell(allocator, test)
    assert allocator.incumbent.exists and allocator.activity() == "searching along each axis"
