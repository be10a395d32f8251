"""pymoo's `ask` and `tell`, with individuals that are dropped, rebuilt or from elsewhere."""

import copy

import numpy as np
import pytest

pytest.importorskip("pymoo")

from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.problems.static import StaticProblem

from asktell.adapters.pymoo import AskTellAlgorithm
from tests.hosts.test_pymoo import Bowl, Mixed


@pytest.mark.parametrize("by_hand", [False, True])
def test_ask_and_tell(by_hand):
    problem = Bowl()
    algorithm = AskTellAlgorithm().setup(problem, termination=("n_eval", 155), seed=1)
    while algorithm.has_next():
        pop = algorithm.ask()
        values = problem.evaluate(pop.get("X"))
        pop.set("F", values) if by_hand else Evaluator().eval(StaticProblem(problem, F=values), pop)
        algorithm.tell(infills=pop[::-1])
    assert len(problem.points) == 155
    assert problem.points == minimize(Bowl(), AskTellAlgorithm(), ("n_eval", 155), seed=1).problem.points


def test_individuals_may_be_dropped_or_come_from_elsewhere():
    problem = Bowl()
    algorithm = AskTellAlgorithm("de", pop_size=10).setup(problem, termination=("n_eval", 60))
    algorithm.tell(infills=Evaluator().eval(problem, Population.new(X=np.full((1, 3), 1.3))))
    while algorithm.has_next():
        algorithm.tell(infills=Evaluator().eval(problem, algorithm.ask()[:7]))
    assert algorithm.result().F == 0
    assert len(problem.points) == 61


def assert_best_is_true(algorithm, problem):
    best = algorithm.optimizer.result()
    assert problem.evaluate(best.x)[0] == best.fun == algorithm.opt[0].f
    assert best.x.tolist() == algorithm.opt[0].X.tolist()


def test_individuals_of_another_run_are_points_from_elsewhere():
    ours, theirs = (AskTellAlgorithm("de", pop_size=10).setup(Bowl(), seed=seed) for seed in (1, 2))
    own = Evaluator().eval(Bowl(), ours.ask())
    ours.tell(infills=Evaluator().eval(Bowl(), theirs.ask()))
    assert_best_is_true(ours, Bowl())
    assert (ours.optimizer.evaluations, len(ours.optimizer.pending), ours.n_gen) == (0, 10, 1)
    ours.tell(infills=copy.deepcopy(own))
    assert_best_is_true(ours, Bowl())
    assert (ours.optimizer.evaluations, ours.n_gen) == (10, 2)


@pytest.mark.parametrize("method", ["auto", "de", "mp-aidea"])
@pytest.mark.parametrize("is_rebuilt", [True, False], ids=["rebuilt", "in place"])
@pytest.mark.parametrize("decimals", [None, 4, 0])
def test_points_may_go_through_a_file_and_come_back_rounded(method, is_rebuilt, decimals):
    problem, generations = Bowl(), []
    algorithm = AskTellAlgorithm(method, pop_size=10, callback=lambda run: generations.append(len(run.off)))
    algorithm.setup(problem, termination=("n_gen", 6), seed=1)
    while algorithm.has_next():
        assert len(problem.points) < 60
        pop = algorithm.ask()[::-1]
        x = pop.get("X") if decimals is None else pop.get("X").round(decimals)
        outputs = {"X": x, "F": problem.evaluate(x)}
        algorithm.tell(infills=Population.new(**outputs) if is_rebuilt else pop.set(**outputs))
        assert_best_is_true(algorithm, Bowl())
    assert (generations, algorithm.evaluator.n_eval) == ([10] * 6, 60)
    if decimals is None:
        alone = minimize(Bowl(), AskTellAlgorithm(method, pop_size=10), ("n_gen", 6), seed=1)
        assert sorted(problem.points) == sorted(alone.problem.points)


def test_rebuilt_individuals_of_mixed_variables_may_be_told_one_by_one():
    algorithm = AskTellAlgorithm("de", pop_size=10).setup(Mixed(), seed=1)
    for x in algorithm.ask().get("X"):
        algorithm.tell(infills=Evaluator().eval(Mixed(), Individual(X=dict(x))))
    assert (algorithm.optimizer.evaluations, algorithm.n_gen) == (10, 2)
