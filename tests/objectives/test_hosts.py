"""Several objectives in pymoo and nevergrad."""

import pickle

import numpy as np
import pytest

from tests.objectives.support import limit, true_front, two

pytest.importorskip("pymoo")
ng = pytest.importorskip("nevergrad")

from pymoo.core.problem import Problem  # noqa: E402
from pymoo.indicators.igd import IGD  # noqa: E402
from pymoo.optimize import minimize  # noqa: E402
from pymoo.problems import get_problem  # noqa: E402
from pymoo.termination.default import DefaultMultiObjectiveTermination  # noqa: E402

from asktell.adapters.nevergrad import AskTellOptimizer  # noqa: E402
from asktell.adapters.pymoo import AskTellAlgorithm  # noqa: E402


class Logged(Problem):
    """It fails in a part of the space, and keeps the values of its feasible points."""

    def __init__(self, margin=0.0, **bounds):
        super().__init__(n_var=3, n_obj=2, n_ieq_constr=1, **bounds or {"xl": 0.0, "xu": 1.0})
        self.margin, self.feasible = margin, []

    def _evaluate(self, x, out, **_):
        out["F"], out["G"] = two(x), limit(x) + self.margin
        out["F"][x[:, 1] > 0.8, 0] = np.nan
        self.feasible += out["F"][out["G"][:, 0] <= 0].tolist()


def losses_of(candidates):
    return sorted(tuple(each.losses) for each in candidates)


def optimizer(method="jde", budget=60, num_workers=1, parametrization=None):
    sizes = {} if method == "auto" else {"population_size": 10}
    box = ng.p.Array(shape=(3,), lower=0, upper=1) if parametrization is None else parametrization
    return AskTellOptimizer(method, seed=1, **sizes)(box, budget, num_workers)


@pytest.mark.parametrize("method", ["auto", "de", "jde"])
def test_pymoo_gets_the_front_of_all_that_was_evaluated(method, capsys):
    problem = Logged()
    result = minimize(problem, AskTellAlgorithm(method, pop_size=10), ("n_eval", 65), seed=1, verbose=True)
    assert sorted(map(tuple, result.F)) == true_front(problem.feasible)
    assert np.array_equal(two(result.X), result.F) and np.array_equal(limit(result.X), result.G)
    assert result.algorithm.evaluator.n_eval == 65 and len(result.pop)
    assert "n_nds" in capsys.readouterr().out


def test_pymoo_solves_one_of_its_own_problems_with_a_bounded_memory():
    problem = get_problem("zdt1", n_var=5)
    result = minimize(problem, AskTellAlgorithm("jde"), ("n_gen", 60), seed=1)
    assert IGD(problem.pareto_front())(result.F) < 0.005
    assert len(result.algorithm._front._by_id) <= 2200
    assert all(each.data["n_gen"] for each in result.opt)  # They are the individuals that were evaluated.


def test_pymoo_without_a_feasible_point():
    result = minimize(Logged(margin=2.0), AskTellAlgorithm("de", pop_size=10), ("n_gen", 3), verbose=True)
    assert result.F is None and len(result.algorithm.opt) == 1


def test_pymoos_own_termination_and_a_pickled_run():
    algorithm = AskTellAlgorithm("jde", pop_size=10, seed=1)
    algorithm.setup(Logged(), termination=DefaultMultiObjectiveTermination(n_max_gen=8))
    for _ in range(3):
        algorithm.next()
    again = pickle.loads(pickle.dumps(algorithm))
    assert np.array_equal(algorithm.run().F, again.run().F)


@pytest.mark.parametrize("num_workers", [1, 4])
@pytest.mark.parametrize("method", ["auto", "de", "jde"])
def test_nevergrad_learns_the_count_from_its_first_loss(method, num_workers):
    run, told = optimizer(method, 41, num_workers), []
    run.tell(run.ask(), float("inf"))
    for _ in range(40 // num_workers):
        for candidate in [run.ask() for _ in range(num_workers)]:
            x = candidate.value
            run.tell(candidate, float("nan") if told and x[1] > 0.8 else two(x).tolist(), limit(x).tolist())
            told += [candidate] * bool(x[0] <= 0.7)
    assert losses_of(run.pareto_front()) == true_front([each.losses for each in told])
    assert {each.uid for each in run.pareto_front()} <= {each.uid for each in told}
    assert run.optimizer.evaluations == run.num_tell == 41


def test_nevergrads_minimize_reference_cheap_constraints_and_subsets():
    box = ng.p.Array(shape=(3,), lower=0, upper=1)
    box.register_cheap_constraint(lambda x: 0.7 - x[0])
    run, seen = optimizer(budget=150, parametrization=box), []
    run.tell(ng.p.MultiobjectiveReference(), [0.3, 0.3])
    run.minimize(lambda x: seen.append(x) or two(x))
    assert losses_of(run.pareto_front()) == true_front([two(x) for x in seen if x[0] <= 0.7])
    for subset in ("random", "loss-covering", "domain-covering", "hypervolume"):
        assert len(run.pareto_front(3, subset)) == 3
    with pytest.raises(RuntimeError, match="pareto_front"):
        run.recommend()


def test_nevergrad_refuses_another_count_and_resumes_from_a_dump(tmp_path):
    run = optimizer()
    for _ in range(15):
        run.tell(candidate := run.ask(), two(candidate.value))
    candidate = run.ask()
    for loss in 1.0, [1.0, 2.0, 3.0]:
        with pytest.raises(ValueError, match="there are 2 objectives"):
            run.tell(candidate, loss)
    run.tell(candidate, two(candidate.value))
    run.dump(tmp_path / "dump")
    again = type(run).load(tmp_path / "dump")
    for each in run, again:
        each.minimize(two)
    assert losses_of(run.pareto_front()) == losses_of(again.pareto_front())


def test_nevergrad_refuses_several_losses_after_a_single_one():
    run = optimizer()
    run.tell(run.ask(), 1.0)
    with pytest.raises(ValueError, match="earlier there were 1"):
        run.tell(run.ask(), [1.0, 2.0])


def test_an_unbounded_box_grows_until_it_holds_the_front():
    run = optimizer(budget=500, parametrization=ng.p.Array(shape=(1,)))
    run.minimize(lambda x: [x[0] ** 2, (x[0] - 20) ** 2])
    places = [each.value[0] for each in run.pareto_front()]
    assert min(places) < 1 and max(places) > 19
