"""The parts of `auto` for several objectives, on fronts that are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import asktell
from asktell.algorithms.auto.front import estimates
from asktell.algorithms.auto.front.allocator import FrontAllocator
from asktell.algorithms.auto.front.evolution import FrontEvolution
from asktell.algorithms.auto.front.gain import box_sides, gains
from asktell.algorithms.auto.front.model_search import FrontModelSearch, leading_rows
from asktell.algorithms.auto.front.output_models import OutputModels, column_groups
from asktell.algorithms.auto.front.step import GapFiller, Prediction, Target
from asktell.core.search import Metadata, Proposal
from asktell.models.frame import Frame
from tests.auto.support import MIXED, context_of, grid, results_of, unit, user

ENDS, X = np.array([[0.0, 1.0], [1.0, 0.0]]), grid(reach=0.45, count=4)


def line(x):
    """Its front is f1 + f2 = 1, where the second variable is 0.6."""
    return np.column_stack([x[:, 0], 1 - x[:, 0]]) + (x[:, 1:2] - 0.6) ** 2


def tell(context, proposal, values, constraints=None):
    context.front.add((results := results_of(context, proposal, values, constraints)).evaluations)
    return results


def test_a_box_ends_at_the_fronts_points_or_else_at_the_reference():
    values = np.array([[0.25, 0.5], [-0.25, 1.5], [-3.0, 1.9], [1.25, 0.5]])
    assert_allclose(box_sides(values, ENDS), [[0.75, 0.5], [0.25, 0.5], [3, 3], [-0.25, 0.5]])
    assert_allclose(gains(values[[0, 3]], ENDS), [np.sqrt(0.5 * np.sqrt(0.375)), -0.25])


def models_of(outputs, x=X, noisy=False):
    return OutputModels([Frame(np.zeros(2), 0.3) for _ in range(3)], np.full(2, 0.5), x, outputs, 2, noisy)


def test_objectives_share_the_frames_and_constraints_have_the_last():
    assert [each.tolist() for each in column_groups(3, 5, 3)] == [[0, 1], [2], [3, 4]]
    assert [each.tolist() for each in column_groups(2, 2, 3)] == [[0], [1]]


@pytest.mark.parametrize(("noisy", "size"), [(False, 21), (True, 40)])
def test_each_output_is_modelled_from_the_nearest_rows_that_have_it(noisy, size):
    x = np.random.default_rng(0).random((41, 2))
    outputs = np.column_stack([line(x), x]) + 0.01 * np.random.default_rng(1).standard_normal((41, 4))
    outputs[nearest := np.linalg.norm(x - 0.5, axis=1).argmin(), [0, 1, 3]] = np.nan
    models = models_of(outputs, x, noisy)
    expected = np.sort(np.linalg.norm(np.delete(x, nearest, 0) - 0.5, axis=1))[:size]
    for _, process in models.parts:
        assert_allclose(np.linalg.norm(process.points, axis=1) * process.scale, expected)
    assert np.array_equal(models.believed, outputs, equal_nan=True) != noisy


def test_the_models_slopes_are_those_of_their_means_also_after_learning():
    outputs, point = np.column_stack([line(X), np.log(X)]), np.array([0.3, 0.7])
    (models := models_of(outputs)).learn()
    frames, by_hand = [frame for frame, _ in models.parts], models_of(outputs).parts[2]
    by_hand[0].learn(by_hand[1], np.full(2, 0.5))
    assert_allclose(frames[2].basis, by_hand[0].basis)
    for frame in frames:
        frame.shape, frame.inverse_shape = (
            np.array([[1.0, 1.0], [0.0, 1.0]]),
            np.array([[1.0, -1.0], [0.0, 1.0]]),
        )
    models = OutputModels(frames, point, X, outputs, 2, False)
    values, slopes = models.linearised(point)
    above, below = (models.mean(point + step * np.eye(2)) for step in (1e-4, -1e-4))
    assert_allclose(
        np.column_stack([values, slopes]),
        np.column_stack([models.mean(point[None]).T, (above - below).T / 2e-4]),
        atol=1e-5,
    )


def filler_of(limit=None, tried=X, failure_count=0, front=ENDS, space=2):
    outputs = 3 + 10 * line(X)
    models = models_of(outputs if limit is None else np.column_stack([outputs, limit(X)]))
    target = Target(front, np.full(2, 3.0), np.full(2, 10.0))
    return GapFiller(models, target, context_of(space).box, tried, failure_count)


def best_of(filler, centre=(0.4, 0.5), radius=0.3, seed=0):
    return filler.best(np.array(centre), radius, np.random.default_rng(seed))


@pytest.mark.parametrize("seed", range(3))
def test_a_gap_is_filled_in_its_middle_and_exactly_on_the_front(seed):
    step = best_of(filler_of(), seed=seed)
    assert abs(step.x - [0.5, 0.6]).tolist() <= [0.02, 0] and step.x[1] == pytest.approx(0.6, abs=0.005)
    assert step.gain == pytest.approx(0.5, abs=0.01)
    assert_allclose(step.outputs, 3 + 10 * line(step.x[None])[0], atol=0.01)


def test_a_step_stays_in_its_region():
    assert_allclose(best_of(filler_of(), (0.2, 0.3), 0.1).x, [0.3, 0.4], atol=1e-5)
    assert_allclose(best_of(filler_of(), (0.8, 0.9), 0.1).x, [0.7, 0.8], atol=1e-5)


def test_a_step_moves_an_integer_even_in_a_small_region():
    box = context_of(MIXED).box
    step = best_of(filler_of(space=MIXED), box.snap(np.array([[0.5, 0.35]]))[0], 0.01)
    assert box.to_user(step.x[None])[0, 1] == 4


@pytest.mark.parametrize("roughness", [0.0, 0.01, 0.3])
def test_a_step_keeps_a_margin_inside_a_constraint(roughness):
    scatter = roughness * np.random.default_rng(0).standard_normal(16)
    filler = filler_of(lambda x: x[:, 1] - 0.4 + scatter)
    models, point = filler.models, np.array([0.5, 0.4])
    filler._keep_clear_of_constraints(point)
    margin = 0.3 * models.noise[2] + min(0.3 * models.std(point[None])[0, 2], 0.03 * models.typical[2])
    assert_allclose(filler.margins, [margin])
    step = best_of(filler := filler_of(lambda x: x[:, 1] - 0.4 + scatter), radius=0.5)
    assert -1e-3 < step.outputs[2] + filler.margins[0] <= 0 and filler.margins[0] > 0.3 * models.noise[2]


def test_a_broken_constraint_costs_ten_for_each_typical_deviation():
    filler = filler_of(lambda x: x[:, 1] - 0.5)
    expected = 0.5 - 10 * 0.1 / filler.models.typical[2] * 1.5
    assert filler._best_of(np.array([[0.5, 0.6]])).gain == pytest.approx(expected, abs=0.01)


def test_points_that_were_tried_or_lie_nearest_to_a_failure_are_avoided():
    x, tried = np.array([[0.5, 0.6], [0.2, 0.6]]), np.array([[0.55, 0.6], [0.2, 0.7]])
    assert [filler_of(tried=tried, failure_count=count)._best_of(x).x[0] for count in (0, 1)] == [0.5, 0.2]
    assert filler_of(tried=x[:1])._best_of(x).x[0] == 0.2
    assert best_of(filler_of(tried=tried, failure_count=1)).x[0] < 0.42
    assert best_of(filler_of(tried=tried, failure_count=2)).gain == -np.inf


@pytest.mark.parametrize("start", [(0.2, 0.4), (0.7, 0.9), (0.9, 0.05)])
def test_a_box_grows_from_its_far_corner_until_it_touches_the_true_front(start):
    filler, x = filler_of(), np.array(start)
    sides = box_sides(line(x[None]), ENDS)[0]
    corner, direction = line(x[None])[0] + sides, np.sqrt(sides) if sides.min() > 0 else np.ones(2)
    touching = corner - direction * (corner.sum() - 1) / direction.sum()
    step = Prediction(x, filler.models.mean(x[None])[0], 0.0)
    assert_allclose(
        filler._refined(step, np.array([0.1, 0.0]), np.array([0.95, 0.9])), [touching[0], 0.6], atol=0.01
    )


def test_the_leading_rows_are_the_feasible_front_or_the_three_least_infeasible():
    outputs = np.array([[1, 2, 0, -1], [2, 1, -1, -1], [2, 2, -1, -1], [0, 0, 0.1, -1], [np.nan, 0, -1, -1]])
    assert leading_rows(outputs, 2).tolist() == [0, 1]
    outputs[:, 2:] = [[5, -9], [1, 1], [3, -1], [0.5, -1], [9, 0]]
    assert leading_rows(outputs, 2).tolist() == [3, 1, 2]


def model_search(known=X, function=line, **options):
    search = FrontModelSearch(context := context_of(objectives=2, **options))
    if len(known):
        tell(context, known, function(known))
    return search


def test_the_target_spans_the_front_and_a_little_of_the_other_points():
    outputs = np.array([[1, 30, -1], [3, 10, 0], [21, 210, -1], [41, 410, 2], [61, 610, 2], [np.nan, 0, 1]])
    target = model_search()._target(outputs, np.arange(2), np.array([[4.0, 40.0]]))
    assert_allclose(
        [target.low, target.span, *target.front], [[1, 10], [3, 30], [0, 2 / 3], [2 / 3, 0], [1, 1]]
    )
    target = model_search()._target(outputs, np.array([3, 4]), None)
    assert_allclose([target.low, target.span, *target.front], [[1, 10], [61, 610], [60 / 61] * 2])


def test_a_centre_is_drawn_by_the_root_of_its_contribution():
    front, roots = np.array([[0, 1], [0.2, 0.5], [1, 0]]), np.sqrt([0.2 * 0.3, 0.8 * 0.5, 0.3 * 0.5])
    assert_allclose(model_search()._chances(front, 3), roots / roots.sum())
    assert model_search()._chances(front[:1], 3) is None


@pytest.mark.parametrize(
    ("known", "options", "count"), [(0, {}, 6), (2, {"awaited": 1}, 3), (0, {"budget": 9}, 4), (6, {}, 1)]
)
def test_the_first_design_has_two_points_a_variable_and_two_more(known, options, count):
    search = model_search(X[::3][:known], **options)
    assert len(search.frames) == 3 and len(search.propose(None)[0].x) == count == len(search.pending)
    assert len(search.propose(3)[0].x) == (1 if known else 3)


def test_a_pending_step_counts_as_part_of_the_front_until_its_result_comes():
    search = model_search(seed=3)
    proposals = [search.propose(1)[0] for _ in range(12)]
    steps = np.vstack([each.x for each in proposals if each.metadata.expected_serial is not None])
    assert len(steps) >= 7 and np.median(abs(steps[:, 1] - 0.6)) < 0.01
    assert_allclose(search.expected.x, line(steps), atol=0.02)
    assert np.diff(np.sort(steps[:, 0])).max() < 0.3
    width = search.frames[0].kernel.width
    assert width != 2 and abs(np.log(width / 2)) < 0.301  # It has learnt once.
    for proposal in proposals:
        search.accept(tell(search.context, proposal, line(proposal.x)))
    assert not len(search.pending) and not len(search.expected)


def test_with_too_few_points_for_a_model_it_mutates_one_of_them_or_starts_anywhere():
    search = model_search(function=lambda x: line(x) * np.where(np.arange(16) < 2, 1, np.nan)[:, None])
    x = np.vstack([search.propose(1)[0].x for _ in range(80)])
    assert not len(search.expected) and 22 < (x == X[1]).any(axis=1).sum() < 45


def test_a_mutant_mostly_has_one_new_variable_and_is_never_a_known_point():
    search, centre = FrontModelSearch(context_of(10, objectives=2)), np.full(10, 0.5)
    counts = [np.count_nonzero(search._mutant(centre, centre[None]) != centre) for _ in range(200)]
    assert min(counts) == 1 and counts.count(1) == pytest.approx(145, abs=20)
    search = FrontModelSearch(context := context_of([asktell.Integer(0, 1)] * 2, objectives=2))
    tried = unit(context, [0, 0], [0, 1], [1, 0])
    assert np.mean([(user(context, search._mutant(tried[0], tried)) == 1).all() for _ in range(40)]) > 0.7


def evolution_of(x, values=None):
    search = FrontEvolution(context := context_of(x.shape[1], objectives=2))
    tell(context, x, np.column_stack([x[:, 0], 1 - x[:, 0]]) if values is None else values)
    return search


def offspring_by(operator, search, batches=6):
    proposals = [search.propose(320)[0] for _ in range(batches)]
    return np.vstack([each.x[each.metadata.operator == operator] for each in proposals])


def test_offspring_come_in_batches():
    search = evolution_of(np.full((1, 4), 0.5))
    assert [len(search.propose(wanted)[0].x) for wanted in (None, 40, 999)] == [32, 40, 320]


def test_steps_move_all_variables_but_those_on_a_bound_or_just_one():
    search = evolution_of(base := np.array([[0.5, 0.5, 0.0, 1.0]]))
    gaussian, single, redrawn = (offspring_by(operator, search) - base for operator in (1, 2, 0))
    assert gaussian[:, :2].all() and not gaussian[:, 2:].any()
    assert (np.count_nonzero(single, axis=1) == 1).all() and (np.count_nonzero(redrawn, axis=1) == 1).all()
    typical = np.exp(-0.635) * np.sqrt(1e-3 * 0.3)  # The geometric mean of a normal deviate times a length.
    sizes = [np.exp(np.log(abs(each[each != 0])).mean()) for each in (gaussian, single[:, :2])]
    assert_allclose(sizes, [typical / 2, 3 * typical], rtol=0.3)


def test_differences_follow_the_front_and_crossover_takes_a_few_variables_of_another_point():
    search = evolution_of(np.array([[0.4] * 10, [0.6] * 10]))
    along, crossed = offspring_by(0, search), offspring_by(3, search)
    assert np.ptp(along, axis=1).max() < 1e-12 and along.std() == pytest.approx(0.08, abs=0.008)
    assert 0.34 <= along.min() < 0.35 and 0.65 < along.max() <= 0.66
    crossed = crossed[(np.isclose(crossed, 0.4) | np.isclose(crossed, 0.6)).all(axis=1)]
    counts = (crossed > 0.5).sum(axis=1)
    assert np.minimum(counts, 10 - counts).mean() == pytest.approx(2.75, abs=0.25)


def test_parents_come_from_gaps_and_ends_and_their_neighbours_are_mostly_near():
    search, first = evolution_of(ENDS), np.array([0, 0.1, 0.2, 0.6, 1.0])
    parents = search._parents(np.column_stack([first, 1 - first]), 6000)
    assert_allclose(np.bincount(parents) / 6000, np.array([16, 2, 5, 8, 16]) / 47, atol=0.02)
    near, also_near = search._neighbours(np.linspace([1, 0], [0, 1], 50), np.zeros(3000, dtype=int))
    assert (near.min(), near.max(), np.median(near)) == (1, 29, 5) and (near != also_near).mean() > 0.8


def test_operators_share_the_offspring_by_their_recent_gains():
    search = evolution_of(ENDS)
    assert_allclose(search._shares(), 0.25)
    search.propose(None)
    proposal = Proposal(search, np.zeros((4, 2)), Metadata(operator=np.array([0, 0, 1, 2])))
    values = [[0.5, 0.5], [2, 2], [-9, -9], [0.5, 0.5]]
    search.gained[3] = 0.5
    search.accept(results_of(search.context, proposal, values, [-1, -1, -1, 1]))
    memory = (1 - 1 / 500) ** 4
    assert_allclose([search.gained, search.tried], [[0.5, 1, 0, memory / 2], memory + np.array([2, 1, 1, 0])])
    rates = search.gained / search.tried
    assert_allclose(search._shares(), 0.07 + 0.72 * rates / rates.sum())


@pytest.mark.parametrize(
    ("budget", "sent", "by_population", "names"),
    [
        (600, 299, 0, ["models"]),
        (600, 300, 0, ["evolution"]),
        (601, 59, 0, ["models"]),
        (1000, 60, 23, ["population", "evolution"]),
        (1000, 60, 24, ["evolution"]),
        (1000, 599, 0, ["population", "evolution"]),
        (1000, 600, 0, ["evolution"]),
    ],
)
def test_models_go_first_and_gde3_has_a_share_of_a_large_budget(budget, sent, by_population, names):
    allocator = FrontAllocator(context := context_of(budget=budget, objectives=2))
    allocator.sent, allocator.sent_by_population = sent, by_population
    assert allocator._in_order() == [allocator.models if "models" in names else allocator.population]
    tell(context, ENDS, ENDS)
    assert allocator._in_order() == [getattr(allocator, name) for name in names]


def test_the_front_allocator_keeps_count():
    allocator = FrontAllocator(context := context_of(objectives=2, awaited=1))
    assert allocator.propose(None) == [] and len(allocator.propose(1)[0].x) == 5
    assert (allocator.sent, allocator.sent_by_population) == (5, 0) and "models" in allocator.activity()
    allocator.sent, context.awaited = 60, 0
    (proposal,) = allocator.propose(None)
    assert (allocator.sent, allocator.sent_by_population) == (
        100,
        40,
    ) and "population" in allocator.activity()
    allocator.receive(tell(context, proposal, line(proposal.x)))
    assert allocator.generation == 3 and len(allocator.population.x) == 40


@pytest.mark.parametrize("count", [6, 7, 40])
def test_the_estimated_front_has_the_points_whose_modelled_constraints_hold(count):
    rng, context = np.random.default_rng(0), context_of(objectives=2, noisy=True)
    x = rng.random((count + 1, 2))
    values = 100 * line(x) + rng.standard_normal((count + 1, 2))
    values[0] = np.nan
    tell(context, x, values, x[:, :1] - 0.7)
    estimate = estimates.estimate_front(context.archive)
    assert (estimate is None) == (count == 6)
    if count == 40:
        assert estimate.ids.tolist() == np.flatnonzero(x[:, 0] < 0.7)[1:].tolist()
        assert (
            np.std(estimate.objectives - 100 * line(x[estimate.ids])) < 0.6
            and 0.2 < estimate.errors.mean() < 0.6
        )


def test_residuals_that_neighbours_share_are_put_down_to_the_model():
    x = (np.arange(10).repeat(2) + np.tile([0, 0.1], 10))[:, None]
    residuals = 1e200 * np.tile([[3.0, 1.0], [1.0, -1.0], [-1.0, 2.0], [-3.0, 2.0]], (5, 1))
    residuals[:, 1] *= np.tile([2, 2, 1, 1], 5)
    means, errors = estimates._with_local_bias(
        x, 5e200 + residuals, np.full((20, 2), 5e200), np.full((20, 2), 1e200)
    )
    # In the first column the correlation is 3/5, and the variance 5.
    assert_allclose(means[:4] / 1e200, [[6.5, 5], [6.5, 5], [3.5, 5], [3.5, 5]])
    assert_allclose(errors[0] / 1e200, [np.sqrt(1 + 3 / 8 * 2 / 5 * 5), 1])


def test_earlier_rows_count_if_they_are_feasible_and_ahead_by_more_than_luck():
    context = context_of(objectives=2)
    tell(context, X[:4], [[0.5, 9], [0.7, 0.7], [0.1, 0.1], [9, 0.1]], [-1, -1, 1, -1])
    ahead = estimates._rows_ahead(
        context.archive, np.arange(4), np.array([[1.0, 1.0], [9, 9]]), np.full(2, 0.1)
    )
    assert ahead.tolist() == [0, 3]


def test_a_noisy_front_states_its_noise_in_the_users_units():
    rng, context = np.random.default_rng(0), context_of(objectives=2)
    x = rng.random((40, 2))
    tell(context, x, values := 1e3 * x + [30, 60] * rng.standard_normal((40, 2)))
    assert_allclose(estimates._modelled(context.archive, values, np.arange(40))[1], [30, 60], rtol=0.5)


def test_the_candidates_of_a_step_close_in_on_the_best_so_far(monkeypatch):
    rounds, filler = [], filler_of()
    centre, best_of_these = np.full(2, 0.5), filler._best_of

    def record(x):
        rounds.append(x - centre)
        return best_of_these(x)._replace(gain=-np.inf)  # So they all start from the centre.

    monkeypatch.setattr(filler, "_best_of", record)
    for seed in range(25):
        best_of(filler, centre, 0.1, seed)
    moves = np.reshape(rounds, (25, 4, 2, 20, 2)).transpose(2, 1, 0, 3, 4).reshape(2, 4, -1, 2)
    (sparse, full), spreads = moves, 0.06 / 2 ** np.arange(4)
    assert_allclose(np.sqrt((full**2).sum(axis=2).mean(axis=1)), spreads, rtol=0.08)
    assert_allclose([np.median(abs(each[abs(each) > 1e-12])) for each in sparse], 0.674 * spreads, rtol=0.15)
    assert_allclose(np.bincount((abs(sparse) > 1e-12).sum(axis=2).ravel()) / 2000, 1 / 3, atol=0.04)


def test_only_a_point_within_a_millionth_counts_as_tried():
    x = np.array([[0.5, 0.6]])
    gains_beside = [filler_of(tried=np.vstack([X, x + gap]))._best_of(x).gain for gap in (5e-7, 1e-6)]
    assert gains_beside == [-np.inf, pytest.approx(0.5, abs=0.01)]


def test_a_box_grows_alike_whatever_the_objectives_units():
    x, span = np.array([0.2, 0.4]), np.array([1e-2, 1e3])
    filler = GapFiller(models_of(line(X) * span), Target(ENDS, np.zeros(2), span), context_of().box, X, 0)
    found = [
        each._refined(Prediction(x, each.models.mean(x[None])[0], 0.0), np.zeros(2), np.ones(2))
        for each in (filler, filler_of())
    ]
    assert_allclose(*found, atol=2e-3)


@pytest.mark.parametrize(
    ("first", "low"), [([1, 3, 0], [1, 3]), ([1, 3, 0.5], [0, 1]), ([1, np.nan, -1], [0, 1])]
)
def test_a_leading_row_is_a_front_only_if_it_is_whole_and_feasible(first, low):
    target = model_search()._target(
        np.array([first, [0, 1, 2], [0, 5, 3]], dtype=float), np.zeros(1, int), None
    )
    assert target.low.tolist() == low and (target.span > 0).all()


@pytest.mark.parametrize(("count", "is_modelled"), [(2, False), (3, True)])
def test_models_need_one_point_more_than_there_are_variables(count, is_modelled):
    x = X[[0, 6, 13, 3, 9, 15]]
    search = model_search(x, lambda x: np.where(np.arange(6)[:, None] < count, line(x), np.nan))
    for _ in range(6):
        search.propose(1)
    assert (search.learnt_at == 6) == is_modelled


def test_a_step_without_a_gain_gives_way_to_a_mutant_half_of_the_time(monkeypatch):
    search, step = model_search(), Prediction(np.array([0.123, 0.456]), np.zeros(2), -0.1)
    for found, share in [(step, 0.45), (step._replace(gain=0.1), 0.9), (None, 0)]:
        monkeypatch.setattr(search, "_step", lambda *_, found=found: found)
        x = np.vstack([search.propose(1)[0].x for _ in range(100)])
        assert (x == step.x).all(axis=1).mean() == pytest.approx(share, abs=0.09)
