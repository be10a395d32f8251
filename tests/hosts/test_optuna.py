"""The sampler in real studies. Most use `auto` on a few variables, where a trial takes milliseconds."""

import math
import pickle
import threading

import pytest

import asktell

optuna = pytest.importorskip("optuna")

from optuna.testing import pytest_samplers  # noqa: E402
from optuna.trial import TrialState  # noqa: E402

from asktell.adapters.optuna import AskTellSampler, _storage  # noqa: E402

optuna.logging.set_verbosity(optuna.logging.ERROR)


class TestOptunasOwnCases(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return lambda: AskTellSampler(seed=1)


class TestOptunasOwnCaseOfOneObjective(pytest_samplers.SingleOnlySamplerTestCase):
    @pytest.fixture
    def sampler(self):
        return lambda: AskTellSampler("lshade")


def new_study(method="auto", *, directions=("minimize",), pruner=None, seed=1, **options):
    sampler = AskTellSampler(method, seed=seed, **options)
    return optuna.create_study(sampler=sampler, directions=directions, pruner=pruner)


def valley(trial, low=-2.0, high=2.0):
    x, y = trial.suggest_float("x", low, high), trial.suggest_float("y", low, high)
    return (x - 1) ** 2 + 5 * (x - y - 0.5) ** 2


def points(study):
    return [tuple(sorted(trial.params.items())) for trial in study.trials]


def has_repeats(study):
    return len(set(points(study))) < len(study.trials)


@pytest.mark.parametrize("method", asktell.methods())
def test_a_new_sampler_for_each_trial_gives_the_trials_of_one_that_never_stopped(method):
    whole, pieces = new_study(method, budget=50), new_study(method)
    whole.optimize(valley, n_trials=8)
    for _ in range(8):
        pieces.sampler = AskTellSampler(method, budget=50, seed=1)
        pieces.optimize(valley, n_trials=1)
    assert points(pieces) == points(whole)
    assert not has_repeats(whole)


def test_a_parameter_with_one_value_does_not_pass_for_an_enqueued_one():
    first, last = new_study(), new_study()
    first.optimize(lambda trial: trial.suggest_int("fixed", 3, 3) + valley(trial), n_trials=10)
    last.optimize(lambda trial: valley(trial) + trial.suggest_int("fixed", 3, 3), n_trials=10)
    assert points(first) == points(last)


def test_a_pickled_study_goes_on_alike_and_another_seed_does_not():
    study, other = new_study(), new_study(seed=2)
    study.optimize(valley, n_trials=6)
    running = study.ask()
    twin, twins_running = pickle.loads(pickle.dumps((study, running)))
    for each, trial in (study, running), (twin, twins_running):
        each.tell(trial, valley(trial))
        each.optimize(valley, n_trials=6)
    other.optimize(valley, n_trials=3)
    assert points(twin) == points(study)
    assert not set(points(other)) & set(points(study))


def test_steps_log_scales_and_choices_are_searched_and_maximised():
    def objective(trial):
        wall, rate = (
            trial.suggest_float("wall", 0.5, 3, step=0.1),
            trial.suggest_float("rate", 1e-6, 1, log=True),
        )
        count, kind = (
            trial.suggest_int("count", 5, 50, step=5),
            trial.suggest_categorical("kind", ["a", None]),
        )
        trial.suggest_int("fixed", 3, 3)
        return -((wall - 0.9) ** 2 + (math.log10(rate) + 4) ** 2 + (count / 10 - 3.5) ** 2 + (kind == "a"))

    study = new_study(directions=["maximize"], budget=50)
    study.optimize(objective, n_trials=50)
    best = {"wall": 0.9, "rate": pytest.approx(1e-4, rel=0.05), "count": 35, "kind": None, "fixed": 3}
    assert study.best_params == best


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
def test_choices_may_be_any_objects():
    study = new_study()
    study.optimize(
        lambda trial: trial.suggest_categorical("f", [math.exp, math.sin, math.cos])(0), n_trials=3
    )
    assert study.best_params == {"f": math.sin}


def test_constraints_go_by_name_and_may_come_late():
    def objective(trial):
        value = valley(trial)
        limits = {"x": trial.params["x"] - 0.5} | (
            {"y": 0.25 - trial.params["y"]} if trial.number > 3 else {}
        )
        for name in sorted(limits, reverse=trial.number % 2):
            trial.set_constraint(name, limits[name])
        return value

    study = new_study(budget=30)
    study.enqueue_trial({"x": -2, "y": 2})
    study.optimize(objective, n_trials=30)
    assert min(t.value for t in study.trials[4:] if max(t.constraints.values()) <= 0) == pytest.approx(
        0.5625, 0.01
    )


def test_several_objectives_keep_their_directions_and_constraints():
    def objective(trial):
        x, y = trial.suggest_float("x", -1, 2), trial.suggest_float("y", -1, 1)
        trial.set_constraint("x", x - 0.8)
        return x**2 + y**2, -((x - 1) ** 2 + y**2)

    study = new_study("de", directions=["minimize", "maximize"], population_size=8)
    study.optimize(objective, n_trials=120)
    late = [trial.params for trial in study.trials[-30:]]
    assert sum(-0.2 < each["x"] < 1 and abs(each["y"]) < 0.3 for each in late) > 15  # A ninth, by chance.
    assert len(study.best_trials) >= 8


def test_a_method_for_one_objective_refuses_before_any_is_paid_for():
    study = new_study("lshade", directions=["minimize"] * 2)
    with pytest.raises(asktell.AskTellError, match="auto"):
        study.optimize(lambda trial: pytest.fail(f"It got {valley(trial)}."), n_trials=1)
    assert [trial.state for trial in study.trials] == [TrialState.FAIL]


@pytest.mark.parametrize("ending", ["nan", "inf", "error", "early error", "pruned"])
def test_trials_without_a_value_are_failures(ending):
    def objective(trial):
        if ending == "early error" and trial.number % 4 == 0:
            raise RuntimeError
        value = valley(trial)
        if trial.params["x"] > 0.8 * trial.params["y"] - 0.2 or ending == "early error":
            return value
        if ending == "pruned":
            trial.report(-100.0, step=1)  # No value, however good it looks.
            raise optuna.TrialPruned
        if ending == "error":
            raise RuntimeError
        return float(ending)

    study = new_study(budget=30)
    study.enqueue_trial({"x": -1, "y": 1})
    study.optimize(objective, n_trials=30, catch=RuntimeError)
    assert study.best_value < 1e-3


def test_hyperband_hides_no_trial_from_the_sampler():
    plain, bracketed = new_study(), new_study(pruner=optuna.pruners.HyperbandPruner(1, 27))

    def objective(trial):
        trial.report(0.0, step=0)
        assert not trial.should_prune()
        return valley(trial)

    for study in plain, bracketed:
        study.optimize(objective, n_trials=10)
    assert points(bracketed) == points(plain)


@pytest.mark.filterwarnings("ignore:Fixed parameter")
@pytest.mark.parametrize("method", ["auto", "jde"])
def test_enqueued_and_added_trials_steer_the_search(method):
    def needle(trial):
        distance = math.hypot(trial.suggest_float("x", 0, 100) - 90, trial.suggest_float("y", 0, 100) - 10)
        return min(distance, 5.0) ** 2

    study = new_study(method, **({"population_size": 5} if method == "jde" else {}))
    study.optimize(needle, n_trials=2)
    space = study.trials[0].distributions
    for x, y in (88, 11), (92, 12), (91, 7), (87, 8):
        value = (x - 90) ** 2 + (y - 10) ** 2
        study.add_trial(optuna.create_trial(params={"x": x, "y": y}, distributions=space, value=value))
    for params in {"x": 92, "y": 9}, {"x": 500, "y": 10}, {"x": 3}, {"x": 3}:
        study.enqueue_trial(params)
    study.optimize(needle, n_trials=45)
    assert [trial.params["x"] for trial in study.trials[6:10]] == [92, 500, 3, 3]
    assert study.best_value < 1
    assert not has_repeats(study)


@pytest.mark.filterwarnings("ignore:.* is experimental")
def test_a_retry_keeps_its_point_and_takes_none_from_the_search():
    plain, retried = new_study("de"), new_study("de")
    plain.optimize(valley, n_trials=4)
    retried.optimize(valley, n_trials=2)
    optuna.storages.RetryHeartbeatStaleTrialCallback()(retried, retried.trials[1])
    retried.optimize(valley, n_trials=3)
    assert points(retried) == [points(plain)[number] for number in (0, 1, 1, 2, 3)]


def test_a_trial_that_another_sampler_takes_over_keeps_its_point():
    plain, study = new_study("de"), new_study("de")
    plain.optimize(valley, n_trials=2)
    study.optimize(valley, n_trials=1)
    begun = study.ask()
    begun.suggest_float("x", -2, 2)
    study.sampler = AskTellSampler("de", seed=1)
    valley(optuna.Trial(study, begun._trial_id))
    assert points(study) == points(plain)


def test_another_samplers_trials_are_a_start():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=1))
    study.optimize(valley, n_trials=20)
    study.sampler = AskTellSampler(budget=26, seed=1)
    study.optimize(valley, n_trials=6)
    assert study.best_value < 1e-4


def test_parameters_that_only_some_trials_have():
    def objective(trial):
        if trial.suggest_categorical("shape", ["rod", "tube", "none"]) == "rod":
            return 1 + (trial.suggest_float("radius", 0, 1) - 0.3) ** 2
        if trial.params["shape"] == "tube":
            return (trial.suggest_float("outer", 0, 1) - 0.7) ** 2 + (
                trial.suggest_float("wall", 0, 1) - 0.2
            ) ** 2
        return 2.0

    study = new_study(budget=50)
    study.optimize(objective, n_trials=50)
    assert study.best_value < 1e-3
    assert sum(trial.params["shape"] == "none" for trial in study.trials) <= 2


def test_a_finite_space_is_not_repeated_unless_it_is_used_up_or_noisy():
    def objective(trial):
        return (trial.suggest_int("n", 1, 4) - 2) ** 2 + trial.suggest_int("m", 1, 3)

    exact, noisy = new_study(), new_study(noisy=True)
    exact.optimize(objective, n_trials=13)
    noisy.optimize(objective, n_trials=12)
    assert len(set(points(exact)[:10])) == 10
    assert exact.trials[-1].state == TrialState.COMPLETE
    assert has_repeats(noisy)


@pytest.mark.parametrize("ending", [RuntimeError, optuna.TrialPruned])
def test_a_point_without_a_value_is_tried_twice_at_most_while_others_are_left(ending):
    def objective(trial):
        if (n := trial.suggest_int("n", 0, 5)) < 4:
            raise ending
        return n

    study = new_study()
    study.optimize(objective, n_trials=8, catch=RuntimeError)
    assert max(map(points(study).count, points(study))) <= 2


def test_grids_of_too_many_values_are_searched_as_real_numbers():
    def objective(trial):
        n, x = trial.suggest_int("n", 0, 2**63 - 1), trial.suggest_float("x", 0, 1e6, step=1e-12)
        assert type(n) is int and 0 <= n < 2**63
        return -n / 2**63 + x / 1e6

    study = new_study()
    study.optimize(objective, n_trials=10)
    assert study.best_value < -0.9


def test_a_range_that_cannot_be_searched_is_refused_unpaid_and_can_be_mended():
    study = new_study()
    with pytest.raises(ValueError, match="too far apart"):
        study.optimize(lambda trial: pytest.fail(f"It got {valley(trial, -1e308, 1e308)}."), n_trials=1)
    study.optimize(valley, n_trials=2)


@pytest.mark.parametrize(("low", "high", "best"), [(0.4, 1.1, 0), (-9, 9, 0), (3, 4, 125 / 24)])
def test_an_edited_range_is_followed(low, high, best):
    study = new_study()
    study.optimize(lambda trial: valley(trial, -1, 0), n_trials=8)
    study.optimize(lambda trial: valley(trial, low, high), n_trials=25)
    assert all(low <= value <= high for trial in study.trials[8:] for value in trial.params.values())
    assert min(trial.value for trial in study.trials[8:]) < best + 1e-3


def test_a_range_may_depend_on_another_parameter():
    def objective(trial):
        outer = trial.suggest_float("outer", 1, 2)
        return (outer - 1.5) ** 2 + (trial.suggest_float("inner", 0, outer) - 1.2) ** 2

    study = new_study()
    study.optimize(objective, n_trials=40)
    assert study.best_value < 1e-4


def test_a_study_outlasts_its_budget():
    study = new_study(budget=5)
    study.optimize(valley, n_trials=30)
    assert study.best_value < 1e-4


def test_trials_in_flight_may_end_in_any_order_or_never():
    study = new_study(budget=50)
    for _ in range(10):
        trials = [study.ask() for _ in range(5)]
        values = [valley(trial) for trial in reversed(trials)]
        for trial, value in zip(reversed(trials), values, strict=True):
            if trial.number != 7:
                study.tell(trial, value)
    assert study.best_value < 1e-3
    assert not has_repeats(study)


def test_threads_that_start_trials_together_get_different_points(monkeypatch):
    monkeypatch.setattr(_storage, "_EXPIRY", 100)
    study, together = new_study("de"), threading.Barrier(4)

    def objective(trial):
        value = valley(trial)
        together.wait(timeout=100)
        return value

    study.optimize(objective, n_trials=40, n_jobs=4)
    assert not has_repeats(study)


@pytest.mark.parametrize("change", ["torn", "method", "budget"])
def test_an_optimiser_that_cannot_be_used_is_rebuilt_from_the_trials(change, monkeypatch):
    monkeypatch.setattr(_storage, "_PART_LENGTH", 1000)
    study = new_study(*(["de"] if change == "method" else []))
    study.optimize(valley, n_trials=12)
    if change == "torn":
        study._storage.set_study_system_attr(study._study_id, "asktell:part:0", "A" * 1000)
    else:
        study.sampler = AskTellSampler(budget=25, seed=1)
    study.optimize(valley, n_trials=13)
    assert study.best_value < 1e-4
    assert not has_repeats(study)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "atuo"}, "Did you mean 'auto'"),
        ({"budget": 0}, "budget"),
        ({"seed": -1}, "seed"),
        ({"nosy": True}, "Did you mean 'noisy'"),
        ({"x0": [0]}, "enqueue_trial"),
        ({"maximize": True}, "direction"),
    ],
)
def test_bad_settings_are_refused_at_once(arguments, message):
    with pytest.raises(asktell.AskTellError, match=message):
        AskTellSampler(**arguments)
