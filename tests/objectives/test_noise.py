"""Under noise, `auto` gives the front of its estimates, and every view of the run agrees."""

import json

import numpy as np
import pytest

import asktell
from asktell.algorithms.auto.front import estimates
from asktell.cli import main
from tests.objectives.support import SPACE, limit, two

NOISE = 0.1


def noisy(x):
    rng = np.random.default_rng(asktell.current().id)
    values = (two(x) + NOISE * rng.standard_normal(2)) * [1, -1e6]
    return asktell.Outcome(values, limit(x) + 0.01 * rng.standard_normal())


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    study = tmp_path_factory.mktemp("noisy")
    settings = {"objectives": 2, "maximize": [False, True], "budget": 80, "seed": 1, "noisy": True}
    return study, asktell.minimize(noisy, bounds=SPACE, study=study, **settings)


def test_the_estimates_are_nearer_the_truth_than_single_draws(run):
    x, values, errors = (np.array([each[key] for each in run[1].front]) for key in ("x", "fun", "fun_error"))
    misses = values / [1, -1e6] - two(x)
    assert len(x) >= 5 and x[:, 0].max() < 0.72
    assert np.sqrt(np.mean(misses**2)) < 0.6 * NOISE
    assert 0.3 < np.sqrt(np.mean((misses / errors * [1, 1e6]) ** 2)) < 3


def front_after_adding(x, truth):
    """The front's estimates, their errors and the true values, under noise of 0.01."""
    opt = asktell.create("auto", [(0, 1)] * 2, budget=10, objectives=2, noisy=True)
    opt.add(x, truth + 0.01 * np.random.default_rng(0).standard_normal(truth.shape))
    ids, values, errors = (
        np.array([p[key] for p in opt.result().front]) for key in ("id", "fun", "fun_error")
    )
    return values, errors, truth[ids]


def test_later_poor_points_do_not_push_a_far_better_front_out(monkeypatch):
    monkeypatch.setattr(estimates, "MAX_ROWS", 30)
    x = np.random.default_rng(1).random((40, 2))
    x[:10, 1], x[10:, 1] = 0, 0.5 + x[10:, 1] / 2
    values, _, _ = front_after_adding(x, np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1]]))
    assert np.count_nonzero(np.abs(values.sum(axis=1) - 1) < 0.05) >= 8


def test_ripples_are_not_taken_for_noise():
    x = np.random.default_rng(1).random((120, 2))
    x[20:, 1] = 0
    ripples = 0.2 * np.sin(60 * x[:, 0])
    values, errors, truth = front_after_adding(x, np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1] + ripples]))
    assert np.sqrt(np.mean((values - truth)[:, 1] ** 2)) < 0.07
    assert np.sqrt(np.mean(((values - truth) / errors) ** 2)) < 2


def test_status_and_the_report_give_the_same_estimates(run, capsys):
    study, result = run
    main(["status", "--json", str(study)])
    status = json.loads(capsys.readouterr().out)
    assert [[*each["objectives"].values()] for each in status["front"]] == [
        p.fun.tolist() for p in result.front
    ]
    assert [*status["best"]["fun_error"].values()] == result.fun_error.tolist()
    main(["status", str(study)])
    assert "The front's values are estimates" in capsys.readouterr().out
    pytest.importorskip("matplotlib")
    main(["report", str(study)])
    assert f"{result.fun[0]:.5g} ± {result.fun_error[0]:.2g}" in (study / "report.html").read_text()


def test_pymoo_gets_the_estimates():
    pytest.importorskip("pymoo")
    from pymoo.optimize import minimize
    from pymoo.problems.functional import FunctionalProblem

    from asktell.adapters.pymoo import AskTellAlgorithm

    rng = np.random.default_rng(0)
    objectives = [lambda x, k=k: two(x)[k] + NOISE * rng.standard_normal() for k in (0, 1)]
    problem = FunctionalProblem(3, objectives, xl=0, xu=1)
    result = minimize(problem, AskTellAlgorithm(noisy=True, pop_size=20), ("n_eval", 40), seed=1)
    front = result.algorithm.optimizer.result().front
    assert np.array_equal(result.F, [each.fun for each in front]) and "fun_error" in front[0]
    assert np.array_equal(result.X, [each.x for each in front])
