"""Under noise, `auto` gives the front of its estimates, and every view of the run agrees."""

import json

import numpy as np
import pytest

import asktell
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
