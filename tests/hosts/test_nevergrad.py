import importlib.util
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import asktell

ng = pytest.importorskip("nevergrad")

from nevergrad.optimization import optimizerlib, test_suggest  # noqa: E402
from nevergrad.optimization import test_optimizerlib as checks  # noqa: E402

from asktell.adapters import nevergrad as adapter  # noqa: E402
from asktell.adapters.nevergrad import AskTellOptimizer  # noqa: E402

pytestmark = pytest.mark.filterwarnings(
    "ignore:Lambda as constraint",
    "ignore:Ignoring since timer",
    "ignore:Bounds are",
    "ignore:Clipping very high",
    "ignore:num_workers",
)
every_method = pytest.mark.parametrize("name", [f"asktell-{method}" for method in asktell.methods()])
auto = AskTellOptimizer(seed=1)


@pytest.fixture(autouse=True)
def seeded():
    np.random.seed(0)


def bowl(x):
    return float(np.sum((x - 0.7) ** 2))


def box():
    return ng.p.Array(shape=(3,), lower=-5, upper=5)


def step(optimizer, count):
    points = []
    for _ in range(count):
        candidate = optimizer.ask()
        optimizer.tell(candidate, bowl(candidate.value))
        points.append(candidate.value.tolist())
    return points


# nevergrad's own checks. Its test files skip most names by a hash, so their functions are called directly.


@every_method
def test_check_optimizer(name):
    checks.check_optimizer(ng.optimizers.registry[name], budget=300, verify_value=True)


@every_method
def test_its_checks_of_suggestions_and_failures(name):
    test_suggest.test_optimizers_suggest(name)
    bits = ng.p.Array(shape=(100,)).set_bounds(0.0, 1.0).set_integer_casting()
    needle = np.arange(100) % 3 // 2
    test_suggest.suggestion_testing(name, bits, needle, 7, lambda x: float((x != needle).any()))
    found = ng.optimizers.registry[name](parametrization=2, budget=70).minimize(checks.buggy_function)
    assert checks.buggy_function(found.value) < 2


@every_method
def test_optimizers_minimal(name, monkeypatch):
    # It allows 100 evaluations, but 300 to a population method, which it knows by "DE" in the name.
    alias = name if name == "asktell-auto" else "DE"
    monkeypatch.setattr(checks, "registry", {alias: ng.optimizers.registry[name]})
    checks.test_optimizers_minimal(alias)


# Our own.


def test_configurations():
    jade = AskTellOptimizer("jade", population_size=10)
    assert jade == AskTellOptimizer(**jade.config()) != AskTellOptimizer("jade")
    assert jade(2, 10).name == "AskTellOptimizer(method='jade', population_size=10)"
    assert len(jade(2, 10).optimizer.ask()) == 10


def test_importing_twice_registers_once():
    registered = ng.optimizers.registry["asktell-de"]
    spec = importlib.util.find_spec(adapter.__name__)
    spec.loader.exec_module(importlib.util.module_from_spec(spec))
    assert ng.optimizers.registry["asktell-de"] is registered


@pytest.mark.parametrize("num_workers", [1, 3])
def test_a_candidate_that_is_never_told_holds_nothing_up_and_may_still_come(num_workers):
    optimizer = AskTellOptimizer("mp-aidea", seed=1)(box(), 1000, num_workers)
    lost = []
    for _ in range(5):
        step(optimizer, 100)
        lost.append(optimizer.ask())
    step(optimizer, 100)
    assert len(optimizer.optimizer.pending) == num_workers - 1
    optimizer.tell(lost[0], -1.0)
    assert optimizer.recommend() is lost[0]


def test_more_jobs_than_num_workers_are_not_taken_for_lost():
    optimizer = AskTellOptimizer("de")(box(), 200)
    running = [optimizer.ask() for _ in range(30)]
    for _ in range(100):
        optimizer.tell(running[0], bowl(running[0].value))
        running = [*running[1:], optimizer.ask()]
    assert (optimizer.optimizer.evaluations, len(optimizer.optimizer.pending)) == (100, 30)


@pytest.mark.parametrize(
    "failure", [-np.inf, np.inf, np.nan, [-np.inf], np.array([np.nan]), (None,)], ids=str
)
def test_a_failure_is_never_recommended(failure):
    optimizer = AskTellOptimizer("de")(box(), 9)
    optimizer.tell(optimizer.ask(), failure)
    with pytest.warns(ng.errors.BadLossWarning, match="Every evaluation has failed"):
        assert optimizer.recommend().loss is None
    optimizer.tell(good := optimizer.ask(), 3.0)
    optimizer.tell(optimizer.ask(), failure)
    assert optimizer.recommend() is optimizer.current_bests["minimum"].parameter is good


@pytest.mark.parametrize("scale", [1e12, -1e12, 1e30])
def test_the_recommendation_is_the_best_feasible_point_at_any_scale(scale):
    optimizer = AskTellOptimizer("de", seed=1)(ng.p.Scalar(lower=0, upper=9).set_integer_casting(), 60)
    best = optimizer.minimize(lambda n: scale * (20 - n), constraint_violation=[lambda n: abs(n - 4) - 2.0])
    assert best.value == (6 if scale > 0 else 2)


def test_without_a_feasible_point_it_warns_and_recommends_the_least_violation():
    optimizer = AskTellOptimizer("de", seed=1, population_size=10)(box(), 300)
    with pytest.warns(ng.errors.FailedConstraintWarning, match="No feasible point"):
        best = optimizer.minimize(bowl, constraint_violation=[lambda x: 1 + (x[0] - 3) ** 2])
    assert best.value[0] == pytest.approx(3, abs=0.1)


def test_a_recommendation_before_the_run_leaves_the_seed_open():
    optimizer = AskTellOptimizer()(box(), 9)
    assert optimizer.recommend().value.tolist() == [0, 0, 0]
    assert "optimizer" not in vars(optimizer)


def test_a_function_that_is_not_deterministic_makes_the_run_noisy():
    parametrization = box()
    parametrization.function.deterministic = False
    optimizer = AskTellOptimizer("de")(parametrization, 9)
    lucky, steady = optimizer.ask(), optimizer.ask()
    for losses in [(0, 3), (8, 3), (9, 3)]:
        for candidate, loss in zip((lucky, steady), losses, strict=True):
            optimizer.tell(candidate, loss)
    assert optimizer.optimizer.noisy
    assert optimizer.recommend() is steady


def test_under_noise_the_recommendation_is_autos_estimate():
    optimizer, rng = AskTellOptimizer(seed=1, noisy=True)(box(), 80), np.random.default_rng(0)
    losses = []
    best = optimizer.minimize(lambda x: losses.append(bowl(x) + rng.normal()) or losses[-1])
    estimate = optimizer.optimizer.result()
    assert (best.value.tolist(), best.loss) == (estimate.x.tolist(), estimate.fun)
    assert best.loss > min(losses)


def test_nevergrads_callbacks(tmp_path, capsys):
    optimizer = AskTellOptimizer("de", seed=1)(ng.p.Dict(x=box(), kind=ng.p.Choice("ab")), 500)
    log = ng.callbacks.ParametersLogger(tmp_path / "log")
    optimizer.register_callback("tell", log)
    optimizer.register_callback("tell", ng.callbacks.OptimizationPrinter())
    optimizer.register_callback("ask", ng.callbacks.EarlyStopping.no_improvement_stopper(10))
    best = optimizer.minimize(lambda value: bowl(value["x"]))
    assert 10 < len(log.load()) == optimizer.num_tell < 500
    assert best.loss == min(row["#loss"] for row in log.load())
    assert capsys.readouterr().out.count("recommendation is") == optimizer.num_tell


def test_only_an_ordered_transition_choice_has_neighbours():
    choices = [ng.p.TransitionChoice("abc"), ng.p.TransitionChoice("abc", ordered=False), ng.p.Choice("abc")]
    unordered = asktell.Choice(range(3))
    assert auto(ng.p.Tuple(*choices), 9)._view.variables == [asktell.Integer(0, 2), unordered, unordered]


def test_one_worker_asks_what_the_method_asks_alone():
    expected = []
    asktell.minimize(
        lambda x: expected.append(x.tolist()) or bowl(x), [0, 0, 0], bounds=[(-5, 5)] * 3, budget=99, seed=1
    )
    assert step(auto(box(), 99), 99) == expected


def test_the_parametrization_gives_the_seed():
    runs = []
    for seed in (3, 3, 4):
        optimizer = AskTellOptimizer("de")(box(), 9)
        optimizer.parametrization.random_state.seed(seed)
        runs.append(step(optimizer, 9))
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize(
    ("make", "target"),
    [
        (lambda: ng.p.Array(shape=(2,)), [40, -0.3]),
        (lambda: ng.p.Array(init=[1e6, 1e6]).set_mutation(sigma=1e5), [1.2e6, 7e5]),
        (lambda: ng.p.Array(init=[2.0, 2.0], lower=1), [1, 25]),
        (lambda: ng.p.Array(init=[[4.0, 4.0]], lower=[[-5, 3]], upper=[[5, 9]]), [[-5, 8.5]]),
        (lambda: ng.p.Array(shape=(2,)).set_bounds(-1, 2, method="arctan"), [1.5, -1]),
        (lambda: ng.p.Array(shape=(2,)).set_bounds(-1, 2, method="tanh"), [1.5, -1]),
        (lambda: ng.p.Array(shape=(2,)).set_bounds(-1, 2, method="constraint"), [2, 0.5]),
        (lambda: ng.p.Array(init=[1.0]).set_mutation(exponent=3).set_bounds(1e-3, 1e3), [0.02]),
        (lambda: -2 * ng.p.Scalar(lower=0, upper=10) + 3, -11.5),
        (lambda: ng.p.Scalar(upper=0.0), -7),
        (lambda: ng.p.Scalar(init=1.0).set_bounds(0, 1e20), 2.5),
        (lambda: ng.p.Scalar(init=1.0).set_bounds(0, 1e18).set_integer_casting(), 3),
        (lambda: ng.p.Log(lower=1e-8, upper=1), 3e-7),
        (lambda: ng.p.Log(init=0.1), 300),
        (lambda: ng.p.Log(lower=1, upper=1000).set_integer_casting(), 1000),
        (lambda: ng.p.Scalar(lower=-0.5, upper=12.7).set_integer_casting(), 12),
        (lambda: ng.p.Array(shape=(2,)).set_integer_casting(), [4, -2]),
        (lambda: ng.p.Choice([5, 9, 2, 7], repetitions=2), [9, 7]),
        (lambda: ng.p.Choice([ng.p.Scalar(lower=0, upper=1), ng.p.Scalar(lower=5, upper=6)]), 5.25),
        (lambda: ng.p.TransitionChoice(range(1, 20)), 19),
        (lambda: ng.p.TransitionChoice([3, 1, 2], ordered=False, repetitions=2), [3, 2]),
    ],
)
def test_each_parametrization(make, target):
    def loss(value):
        return float(np.sum((np.arcsinh(np.divide(value, target)) - np.arcsinh(1)) ** 2))

    optimizer = auto(make(), 1000)
    optimizer.register_callback(
        "ask", ng.callbacks.EarlyStopping(lambda run: run.num_tell and run.recommend().loss < 1e-7)
    )
    np.testing.assert_allclose(optimizer.minimize(loss).value, target, rtol=1e-2)

    # A candidate from elsewhere is read as the point that would make it.
    other, view = auto(make(), 9), optimizer._view
    other.tell(other.parametrization.spawn_child(new_value=optimizer.recommend().value), 0.0)
    np.testing.assert_allclose(view.candidate(other.optimizer.result().x).value, target, rtol=1e-2)


def test_the_initial_value_is_asked_first():
    parametrization = ng.p.Dict(kind=ng.p.Choice("abcdef"), sole=ng.p.Choice([1]), rate=ng.p.Log(init=4.0))
    parametrization["kind"].value = "e"
    for _ in range(5):
        assert auto(parametrization, 9).ask().value == {"kind": "e", "sole": 1, "rate": 4.0}


def test_instrumentation():
    def train(weights, rate, depth, kind, fixed):
        assert (type(depth), fixed) == (int, "as given")
        return bowl(weights) + np.log10(rate / 1e-3) ** 2 + abs(depth - 4) + (kind != "gelu")

    parametrization = ng.p.Instrumentation(
        ng.p.Array(shape=(2,)),
        rate=ng.p.Log(lower=1e-5, upper=1),
        depth=ng.p.Scalar(lower=1, upper=12).set_integer_casting(),
        kind=ng.p.Choice(["relu", "gelu", "tanh"]),
        fixed="as given",
    )
    best = auto(parametrization, 300).minimize(train)
    assert train(*best.args, **best.kwargs) == best.loss < 0.01


@pytest.mark.parametrize("batch_mode", [False, True])
def test_workers(batch_mode):
    optimizer = auto(box(), 120, num_workers=4)
    with ThreadPoolExecutor(4) as executor:
        assert optimizer.minimize(bowl, executor=executor, batch_mode=batch_mode).loss < 1e-2
    assert optimizer.optimizer.evaluations == optimizer.optimizer.budget == 120


def test_more_asks_than_workers_or_budget():
    optimizer = auto(box(), 20)
    candidates = [optimizer.ask() for _ in range(50)]
    for candidate in reversed(candidates):
        optimizer.tell(candidate, bowl(candidate.value))
    assert optimizer.recommend().loss == optimizer.optimizer.result().fun
    assert optimizer.optimizer.evaluations == 50


def test_no_budget():
    optimizer = AskTellOptimizer("lshade")(1)
    step(optimizer, 1100)
    assert optimizer.recommend().loss < 1e-10


@pytest.mark.parametrize("how", ["suggested", "never asked"])
def test_a_point_from_elsewhere_steers_the_search(how):
    optimizer = AskTellOptimizer("de", population_size=5)(box(), 100)
    step(optimizer, 5)
    if how == "suggested":
        optimizer.suggest([0.7] * 3)
        step(optimizer, 1)
    else:
        optimizer.tell(optimizer.parametrization.spawn_child(new_value=[0.7] * 3), 0.0)
    assert optimizer.optimizer.population.values.min() == 0
    assert optimizer.optimizer.evaluations == 5


@pytest.mark.parametrize("method", ["auto", "de", "mp-aidea"])
@pytest.mark.parametrize("check", [lambda x: bool(x[0] >= 2), lambda x: x[0] - 2], ids=["bool", "float"])
def test_cheap_constraints_cost_no_budget(method, check):
    budget = 150 if method == "auto" else 400
    optimizer = AskTellOptimizer(method, **({"population_size": 15} if method == "de" else {}))(box(), budget)
    optimizer.parametrization.register_cheap_constraint(check)
    assert min(x[0] for x in step(optimizer, budget)) >= 2
    assert optimizer.recommend().loss < 1.3**2 + 0.5
    assert (optimizer.optimizer.budget, len(optimizer.optimizer.pending)) == (budget, 0)


def test_a_constraint_that_nothing_meets_does_not_stall():
    optimizer = auto(box(), 2)
    optimizer.parametrization.register_cheap_constraint(lambda x: False)
    optimizer._constraints_manager.max_trials = 20
    with pytest.warns(ng.errors.FailedConstraintWarning):
        assert len(step(optimizer, 2)) == 2


def test_told_constraints_reach_the_method_as_constraints():
    optimizer = auto(box(), 120)
    best = optimizer.minimize(lambda x: bowl(x) - 100, constraint_violation=[lambda x: 2 - x[0]])
    np.testing.assert_allclose(best.value, [2, 0.7, 0.7], atol=0.01)


@pytest.mark.parametrize(
    "composed",
    [
        lambda: optimizerlib.ConfPortfolio(optimizers=[auto, "asktell-jade", "TwoPointsDE"]),
        lambda: optimizerlib.Chaining([optimizerlib.LHSSearch, auto], [30]),
        lambda: optimizerlib.Chaining([auto, optimizerlib.OnePlusOne], ["half"]),
    ],
    ids=["portfolio", "second", "first"],
)
@pytest.mark.parametrize("num_workers", [1, 3])
def test_inside_portfolios_and_chains(composed, num_workers):
    assert composed()(box(), 180, num_workers).minimize(bowl).loss < 1e-2


def test_too_many_variables_are_refused_at_set_up():
    with pytest.raises(ValueError, match="more than 10,000 variables"):
        auto(10_001, 9)


def test_a_method_for_one_objective_refuses_several_and_nothing_is_lost():
    optimizer = AskTellOptimizer("shade")(box(), 9)
    candidate = optimizer.ask()
    with pytest.raises(ValueError, match="2 objectives"):
        optimizer.tell(candidate, [1.0, 2.0])
    with pytest.raises(ValueError, match="3 objectives"):
        AskTellOptimizer("shade")(box(), 9).num_objectives = 3
    optimizer.tell(candidate, 1.0)
    assert optimizer.optimizer.result().fun == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "jadee"}, "Did you mean 'jade'"),
        ({"method": "de", "mutaton": 1}, "Did you mean 'mutation'"),
        ({"budget": 5}, "with the parametrization"),
    ],
)
def test_bad_options_are_refused_at_once(options, message):
    with pytest.raises(asktell.AskTellError, match=message):
        AskTellOptimizer(**options)
