import pickle
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest

import asktell

pytest.importorskip("pymoo")

from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.callback import Callback
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual, default_config
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.repair import Repair
from pymoo.core.termination import TerminateIfAll, TerminateIfAny
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.sampling.lhs import LHS
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from pymoo.problems import get_problem
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultSingleObjectiveTermination

from asktell.adapters.pymoo import AskTellAlgorithm


class Bowl(Problem):
    """Notes the points that it is given."""

    def __init__(self, **keywords):
        super().__init__(**{"n_var": 3, "xl": -5, "xu": 5, **keywords})
        self.points = []

    def _evaluate(self, x, out, *args, **kwargs):
        self.points.extend(x.tolist())
        out["F"] = ((x - 1.3) ** 2).sum(axis=1)
        out["twice"] = 2 * out["F"]


class Constrained(ElementwiseProblem):
    def __init__(self, **keywords):
        super().__init__(n_var=3, n_ieq_constr=1, n_eq_constr=1, xl=-5, xu=5, **keywords)

    def _evaluate(self, x, out, *args, **kwargs):
        out.update(F=x @ x, G=1 - x[0], H=x[1] + x[2] - 2)


class Mixed(ElementwiseProblem):
    def __init__(self):
        shapes = Choice(options=["disc", ("ring", 2), None])
        variables = {"on": Binary(), "shape": shapes, "n": Integer(bounds=(0, 9)), "r": Real(bounds=(0, 5))}
        super().__init__(vars=variables)

    def _evaluate(self, x, out, *args, **kwargs):
        assert (type(x["on"]), type(x["n"]), type(x["r"])) == (bool, int, float)
        out["F"] = (not x["on"]) + (x["shape"] != ("ring", 2)) + abs(x["n"] - 7) + (x["r"] - 2) ** 2


@pytest.mark.parametrize("method", asktell.methods())
def test_every_method_asks_what_it_asks_alone_and_resumes_to_the_same_bits(method):
    alone, expected = asktell.create(method, [(-5, 5)] * 3, budget=333, seed=1), Bowl()
    while not alone.done:
        batch = alone.ask()
        alone.tell(batch, expected.evaluate(batch.x))

    algorithm = AskTellAlgorithm(method).setup(Bowl(), termination=("n_eval", 333), seed=1)
    algorithm.next()
    algorithm.ask()  # Points are out when it is pickled, and are lost with the old process.
    result = pickle.loads(pickle.dumps(algorithm)).run()
    assert result.problem.points == expected.points
    assert (result.X.tolist(), result.F.tolist()) == (alone.result().x.tolist(), [alone.result().fun])
    np.testing.assert_array_equal(result.pop.get("X"), alone.population.x)


@pytest.mark.parametrize("method", ["auto", "de", "mp-aidea"])
@pytest.mark.parametrize(
    ("termination", "evaluations"),
    [
        (("n_eval", 1), 1),
        (("n_eval", 57), 57),
        (("n_gen", 4), 40),
        (TerminateIfAny(get_termination("n_gen", 9), get_termination("n_eval", 25)), 25),
        (TerminateIfAll(get_termination("n_gen", 3), get_termination("n_eval", 45)), 45),
        (TerminationCollection(get_termination("time", 1000), get_termination("n_eval", 33)), 33),
        (DefaultSingleObjectiveTermination(n_max_evals=75), 75),
    ],
)
def test_counted_terminations_are_exact(method, termination, evaluations):
    result = minimize(Bowl(), AskTellAlgorithm(method, pop_size=10), termination, seed=1)
    assert len(result.problem.points) == result.algorithm.evaluator.n_eval == evaluations
    assert result.algorithm.optimizer.budget == evaluations


def test_terminations_without_a_count():
    assert minimize(Bowl(), AskTellAlgorithm(), ("fmin", 1e-6), seed=1).F[0] <= 1e-6
    assert minimize(Bowl(), AskTellAlgorithm(), ("time", 0.05)).exec_time >= 0.05
    stalled = minimize(Bowl(), AskTellAlgorithm(pop_size=10), "soo", seed=1)
    assert stalled.F[0] < 1e-6
    assert 300 <= len(stalled.problem.points) < 10_000


def test_the_default_termination_and_budget():
    assert len(minimize(Bowl(n_var=1), AskTellAlgorithm("de")).problem.points) == 1000
    assert len(minimize(Bowl(), AskTellAlgorithm(budget=42)).problem.points) == 42
    assert len(minimize(Bowl(), AskTellAlgorithm(budget=42), ("n_gen", 5)).problem.points) == 42


def test_a_run_outlives_its_planned_budget():
    def stop(algorithm):
        if algorithm.n_gen == 11:
            algorithm.termination.terminate()

    result = minimize(Bowl(n_var=1), AskTellAlgorithm("lshade"), ("time", 1000), callback=stop)
    assert len(result.problem.points) == 1200


def test_a_finished_run_goes_on_under_a_new_termination():
    algorithm = minimize(Bowl(), AskTellAlgorithm("jde"), ("n_eval", 50), seed=1).algorithm
    algorithm.termination = get_termination("n_eval", 130)
    assert len(algorithm.run().problem.points) == algorithm.optimizer.budget == 130


@pytest.mark.parametrize("method", ["auto", "de"])
def test_history_callback_and_display_come_once_a_generation(method, capsys):
    seen = []
    result = minimize(
        Constrained(), AskTellAlgorithm(method, pop_size=20), ("n_gen", 6), seed=1, verbose=True,
        save_history=True, callback=lambda algorithm: seen.append(algorithm.n_gen),
    )  # fmt: skip
    assert seen == [entry.n_gen for entry in result.history] == [1, 2, 3, 4, 5, 6]
    assert [entry.evaluator.n_eval for entry in result.history] == [20, 40, 60, 80, 100, 120]
    assert result.pop.get("G").shape == (len(result.pop), 1)
    lines = capsys.readouterr().out.splitlines()
    assert "cv_min" in lines[1]
    assert len(lines) == 3 + 6


def test_its_size_does_not_grow_with_the_run():
    algorithm = AskTellAlgorithm("de", pop_size=10).setup(get_problem("rastrigin"), termination=("n_gen", 60))
    sizes = []
    while algorithm.has_next():
        algorithm.next()
        sizes.append(len(pickle.dumps(algorithm)))
    assert sizes[-1] < 1.3 * sizes[9]


def test_members_keep_what_the_problem_put_out():
    result = minimize(Bowl(), AskTellAlgorithm("jade", pop_size=10), ("n_gen", 9), seed=1)
    np.testing.assert_array_equal(result.pop.get("twice"), 2 * result.pop.get("f"))
    assert result.algorithm.off.get("n_gen").tolist() == [9] * 10
    assert result.opt[0].get("twice") == 2 * result.F[0]


@pytest.mark.parametrize("method", asktell.methods())
def test_a_callback_sees_every_evaluation_and_members_as_they_were_evaluated(method):
    offspring = []

    def check(algorithm):
        offspring.extend(algorithm.off.get("X").tolist())
        x, f, g = algorithm.pop.get("X", "f", "G")
        np.testing.assert_array_equal(
            np.column_stack([f, g]), np.column_stack([((x - 1.3) ** 2).sum(1), x[:, 0]])
        )
        np.testing.assert_array_equal(algorithm.pop.get("twice")[:, None], 2 * algorithm.pop.get("F"))

    class Limited(Bowl):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            out["G"] = x[:, 0]

    call = (
        Limited(n_ieq_constr=1),
        AskTellAlgorithm(method, pop_size=24),
        ("n_eval", 200 + 500 * (method != "auto")),
    )
    assert offspring == minimize(*call, seed=1, callback=check).problem.points


@pytest.mark.parametrize("method", ["de", "mp-aidea"])
def test_a_run_that_its_callback_saved_resumes_to_the_same_bits(method):
    saved = []

    def save(algorithm):
        callback, algorithm.callback = algorithm.callback, Callback()
        saved.append(pickle.dumps(algorithm))
        algorithm.callback = callback

    straight = minimize(Bowl(), AskTellAlgorithm(method, pop_size=10), ("n_gen", 8), seed=1, callback=save)
    assert pickle.loads(saved[3]).run().problem.points == straight.problem.points


@pytest.mark.parametrize("method", ["auto", "de"])
@pytest.mark.parametrize("termination", [("n_gen", 10), ("n_eval", 200)])
def test_pymoos_constraint_wrappers(method, termination):
    plain = AskTellAlgorithm(method, pop_size=20)
    call = {"termination": termination, "seed": 1, "return_least_infeasible": True}
    with pytest.raises(asktell.AskTellError, match="AdaptiveEpsilonConstraintHandling would have no effect"):
        minimize(Constrained(), AdaptiveEpsilonConstraintHandling(plain), **call)
    unconstrained = minimize(Bowl(), AdaptiveEpsilonConstraintHandling(plain), **call)
    assert unconstrained.X.tolist() == minimize(Bowl(), plain, **call).X.tolist()
    penalised = minimize(ConstraintsAsPenalty(Constrained(), penalty=100.0), plain, **call)
    assert penalised.algorithm.off.get("F").max() > penalised.F and penalised.CV == 0


def test_pymoos_tolerances_decide_what_is_feasible(monkeypatch):
    config = default_config()
    config["cv_eq"]["eps"], config["cv_ieq"]["eps"] = 1.0, 0.5
    monkeypatch.setattr(Individual, "default_config", lambda: config)
    result = minimize(Constrained(), AskTellAlgorithm("de", pop_size=20), ("n_gen", 80), seed=1)
    np.testing.assert_allclose(result.X, [0.5, 0.5, 0.5], atol=0.05)


def test_a_first_generation_of_failures_does_not_upset_pymoos_terminations():
    class Failing(Bowl):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            out["F"] = out["F"] * (np.nan if len(self.points) <= 20 else 1)

    termination = DefaultSingleObjectiveTermination(n_max_gen=5)
    assert np.isfinite(minimize(Failing(), AskTellAlgorithm("de", pop_size=10), termination, seed=1).F)


def test_an_unevaluated_individual_is_refused_and_can_be_told_later():
    algorithm = AskTellAlgorithm("de").setup(Bowl())
    pop = algorithm.ask()
    with pytest.raises(ValueError, match="Evaluate them first"):
        algorithm.tell(infills=pop)
    algorithm.tell(infills=Evaluator().eval(Bowl(), pop))
    assert algorithm.optimizer.evaluations == 100


def test_constraints():
    result = minimize(Constrained(), AskTellAlgorithm(), ("n_eval", 1000), seed=1)
    np.testing.assert_allclose(result.X, [1, 1, 1], atol=0.01)
    assert (result.CV[0], result.G[0] <= 0, abs(result.H[0]) <= 1e-4) == (0, True, True)


def test_under_noise_the_result_is_autos_estimate():
    class Noisy(Bowl):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            out["F"] = out["F"] + np.random.default_rng(len(self.points)).normal(size=len(x))

    result = minimize(Noisy(), AskTellAlgorithm(noisy=True, pop_size=10), ("n_eval", 75), seed=1)
    estimate = result.algorithm.optimizer.result()
    assert (result.X.tolist(), result.F[0]) == (estimate.x.tolist(), estimate.fun) and estimate.fun_error > 0


def test_nothing_feasible():
    call = Constrained(), AskTellAlgorithm("de"), ("n_eval", 5)
    assert minimize(*call, seed=1).X is None
    assert minimize(*call, seed=1, return_least_infeasible=True).CV[0] > 0


@pytest.mark.parametrize("edge", [0, 9])
def test_nan_is_never_the_result(edge):
    class Holed(Bowl):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = np.where(x[:, 0] < edge, np.nan, x[:, 0])

    result = minimize(Holed(), AskTellAlgorithm("jde"), ("n_eval", 200), seed=1, verbose=True)
    assert result.F is None if edge == 9 else 0 <= result.F[0] < 1


def test_mixed_variables():
    first = Population.new(X=[{"on": False, "shape": None, "n": 1, "r": 0.5}])
    result = minimize(Mixed(), AskTellAlgorithm(sampling=first), ("n_eval", 200), seed=1)
    assert {"on": True, "shape": ("ring", 2), "n": 7, "r": pytest.approx(2, abs=0.01)} == result.X


@pytest.mark.parametrize("vtype", [int, bool])
def test_arrays_of_integers_and_booleans(vtype):
    result = minimize(Bowl(vtype=vtype), AskTellAlgorithm(), ("n_eval", 100), seed=1)
    assert (result.X.tolist(), result.X.dtype) == ([1, 1, 1], vtype)


def test_missing_bounds():
    result = minimize(Bowl(xl=None, xu=np.array([np.inf, 0, -20])), AskTellAlgorithm(budget=900), seed=1)
    np.testing.assert_allclose(result.X, [1.3, 0, -20], atol=1e-3)


@pytest.mark.parametrize("method", ["auto", "de"])
def test_a_given_first_population(method):
    first = np.random.default_rng(0).uniform(-5, 5, (12, 3))
    result = minimize(Bowl(), AskTellAlgorithm(method, pop_size=10, sampling=first), ("n_eval", 30))
    assert result.problem.points[:12] == first.tolist()

    first[3] = 1.3
    evaluated = Evaluator().eval(Bowl(), Population.new(X=first))
    result = minimize(Bowl(), AskTellAlgorithm(method, pop_size=10, sampling=evaluated), ("n_eval", 30))
    assert (result.F[0], len(result.problem.points)) == (0, 30)
    assert first[0].tolist() not in result.problem.points

    result = minimize(Bowl(), AskTellAlgorithm(method, pop_size=10, sampling=LHS()), ("n_eval", 10))
    assert sorted(np.floor(result.problem.points)[:, 0]) == list(range(-5, 5))


def test_a_repair_is_applied():
    class Halves(Repair):
        def _do(self, problem, x, **kwargs):
            return np.round(2 * x) / 2

    result = minimize(Bowl(), AskTellAlgorithm("de", pop_size=20, repair=Halves()), ("n_gen", 30), seed=1)
    assert result.X.tolist() == result.algorithm.optimizer.result().x.tolist() == [1.5] * 3


def test_a_parallel_elementwise_problem():
    with ThreadPool(2) as pool:
        problem = Constrained(elementwise_runner=StarmapParallelization(pool.starmap))
        results = [
            minimize(
                each, AskTellAlgorithm(min_batch=4), ("n_eval", 150), seed=1, return_least_infeasible=True
            )
            for each in (problem, Constrained())
        ]
    assert results[0].X.tolist() == results[1].X.tolist()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: minimize(get_problem("zdt1"), AskTellAlgorithm("shade")), "2 objectives.*auto, de or jde"),
        (lambda: minimize(Bowl(vtype=object), AskTellAlgorithm()), "float, int or bool"),
        (lambda: minimize(Bowl(xl=6), AskTellAlgorithm()), "Variable 0.*reversed"),
        (lambda: minimize(Bowl(), AskTellAlgorithm(sampling=np.zeros((4, 2)))), "has 3 variables"),
        (lambda: minimize(Bowl(), AskTellAlgorithm(sampling=np.full((4, 3), 9))), "outside the space"),
        (lambda: AskTellAlgorithm("jadee"), "Did you mean 'jade'"),
        (lambda: AskTellAlgorithm("de", mutaton=0.5), "Did you mean 'mutation'"),
        (lambda: AskTellAlgorithm(sampling=PermutationRandomSampling()), "no permutations"),
        (lambda: AskTellAlgorithm("de", CR=0.3), "calls it recombination"),
        (lambda: AskTellAlgorithm(maximize=True), "negate F"),
    ],
)
def test_bad_input_is_explained_at_set_up(attempt, message):
    with pytest.raises(asktell.AskTellError, match=message):
        attempt()
