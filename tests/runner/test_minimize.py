"""`minimize` and `run` in the caller's own process."""

import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import asktell

BOX = [(-2, 2)] * 2
SMALL = {"bounds": BOX, "method": "jde", "seed": 0, "options": {"population_size": 10}}


def bowl(x):
    return float(((x - 0.5) ** 2).sum())


def test_the_defaults_find_a_minimum_with_1000_evaluations_a_variable():
    result = asktell.minimize(lambda x, centre: ((x - centre) ** 2).sum(), args=(0.3,), bounds=BOX, seed=0)
    assert result.success and result.nfev == 2000
    assert_allclose(result.x, 0.3, atol=1e-5)


@pytest.mark.parametrize("batched", [False, True])
def test_the_result_is_that_of_the_bare_loop(batched):
    opt = asktell.create("jde", BOX, budget=95, seed=0, population_size=10)
    while not opt.done:
        batch = opt.ask()
        opt.tell(batch, [bowl(x) for x in batch.x])
    fun = (lambda rows: [bowl(x) for x in rows]) if batched else bowl
    result = asktell.minimize(fun, budget=95, batched=batched, **SMALL)
    assert_array_equal(result.x, opt.result().x)
    assert (result.nfev, result.id) == (95, opt.result().id)


def test_a_dict_space_gives_dicts_and_x0_comes_first():
    seen = []
    space = {"n": asktell.Integer(1, 9), "kind": asktell.Choice(["a", None]), "r": (0, 1)}
    x0 = {"n": 9, "kind": None, "r": 1.0}
    result = asktell.minimize(
        lambda p: seen.append(p) or p["n"] + p["r"], x0, bounds=space, budget=30, maximize=True
    )
    assert seen[0] == x0 and type(seen[0]["n"]) is int and result.fun == 10


def test_what_an_objective_keeps_of_a_large_batch_is_never_overwritten():
    kept = []

    def fun(x):
        if asktell.current().id[0] % 200:
            kept.append((x[3:].T[5], x[3:, 5].copy()))
        return x[:, 0]

    options = {"population_size": 100}
    asktell.minimize(fun, bounds=[(0, 1)] * 300, method="jde", options=options, budget=800, batched=True)
    assert len(kept) == 4 and all(np.array_equal(view, copy) for view, copy in kept)


def test_an_objective_may_change_its_argument():
    def spoiler(x):
        value = bowl(x)
        x[:] = 99
        return value

    result = asktell.minimize(spoiler, budget=50, **SMALL)
    assert bowl(result.x) == result.fun


@pytest.mark.parametrize(
    ("fun", "constraints"),
    [
        (lambda x: (bowl(x), [1.5 - x.sum()]), ()),
        (lambda x: (bowl(x), 1.5 - x.sum()), ()),
        (lambda x: asktell.Outcome(bowl(x), [1.5 - x.sum()]), ()),
        (bowl, LinearConstraint([[1, 1]], 1.5)),
        (bowl, [NonlinearConstraint(np.sum, 1.5, 9)]),
        (bowl, Bounds(0.75, 9)),
        (bowl, {"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": (1.5,)}),
        (bowl, {"type": "eq", "fun": lambda x: x.sum() - 1.5}),
    ],
)
def test_every_form_of_constraint_holds(fun, constraints):
    result = asktell.minimize(fun, bounds=BOX, constraints=constraints, budget=400, seed=0)
    assert result.success
    assert_allclose(result.x, 0.75, atol=1e-2)


def test_callbacks_follow_scipy():
    points, results = [], []
    asktell.minimize(bowl, callback=points.append, budget=50, **SMALL)
    assert len(points) == 4 and points[0].shape == (2,)

    def stop_at_the_second(intermediate_result):
        results.append(intermediate_result)
        if len(results) == 2:
            raise StopIteration

    result = asktell.minimize(bowl, callback=stop_at_the_second, budget=500, **SMALL)
    assert result.nfev == 30 and result.fun == results[1].fun and "callback" in result.message
    assert asktell.minimize(bowl, callback=lambda x: True, budget=500, **SMALL).nfev == 20


def test_a_target_ends_the_run_at_the_first_point_that_meets_it():
    values = []
    result = asktell.minimize(
        lambda x: values.append(bowl(x)) or values[-1], budget=9999, target=0.01, **SMALL
    )
    assert values[-1] == result.fun <= 0.01 < min(values[:-1])


def test_after_max_time_nothing_new_starts():
    result = asktell.minimize(lambda x: time.sleep(0.3) or 1.0, budget=100, max_time=0.25, **SMALL)
    assert result.nfev <= 1 and "time limit" in result.message


def test_an_exception_is_a_failed_evaluation_after_the_retries():
    ids = []

    def fragile(x):
        ids.append(asktell.current().id)
        if ids[-1] == 3 or (ids[-1] == 5 and ids.count(5) == 1):
            raise ValueError("no convergence")
        return bowl(x)

    result = asktell.minimize(fragile, budget=20, retries=2, **SMALL)
    assert (result.nfev, result.nfailed, ids.count(3), ids.count(5)) == (20, 1, 3, 2)
    assert "no convergence" in result.message


def test_failures_in_a_row_raise_the_original_error_and_the_optimiser_goes_on():
    opt = asktell.create("jde", BOX, budget=100)
    with pytest.raises(ZeroDivisionError):
        asktell.run(opt, lambda x: 1 / 0)
    assert opt.evaluations == 20
    assert asktell.run(opt, bowl).nfev == 100
    assert not asktell.minimize(lambda x: 1 / 0, budget=30, max_failures=None, **SMALL).success


def test_nan_is_the_objectives_own_verdict_and_stops_nothing():
    result = asktell.minimize(lambda x: np.nan if asktell.current().id < 40 else 1.0, budget=50, **SMALL)
    assert (result.nfailed, result.fun) == (40, 1.0)


def test_a_directory_without_a_study_is_temporary():
    directories = []
    asktell.minimize(lambda x: directories.append(asktell.current().directory) or 0.0, budget=2, **SMALL)
    assert len(set(directories)) == 2 and not any(each.exists() for each in directories)
    with pytest.raises(asktell.AskTellError, match="inside an objective"):
        asktell.current()


@pytest.mark.parametrize("returned", ["1.5", [1, 2, 3], {"value": 1}, 1j, asktell.Outcome(1, info=[2])])
def test_a_wrong_return_is_refused_at_once(returned):
    opt = asktell.create("jde", BOX, budget=100)
    with pytest.raises(asktell.AskTellError, match="The objective returned"):
        asktell.run(opt, lambda x: returned)
    assert opt.evaluations == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"bounds": None}, "needs bounds"),
        ({"bounds": [(1, 0)]}, "reversed"),
        ({"bounds": [(0, np.inf)]}, "finite"),
        ({"x0": [1, 2, 3]}, "shape"),
        ({"method": "jdee"}, "Did you mean 'jde'"),
        ({"options": {"population": 5}}, "population_size"),
        ({"options": {"maxiter": 5}}, "budget="),
        ({"workers": 0}, "workers must be at least 1"),
        ({"timeout": 0}, "timeout is 0"),
        ({"retries": "2"}, "retries"),
        ({"executor": 4}, "no submit"),
        ({"callback": 1}, "callback"),
        ({"constraints": [lambda x: x]}, "not a constraint"),
        ({"constraints": LinearConstraint([[1, 1, 1]], 0)}, "3 columns"),
        ({"retry_failed": True}, "needs study"),
        ({"study": 5, "budget": 5}, "path of a directory"),
    ],
)
def test_bad_arguments_are_refused_before_any_evaluation(arguments, words):
    with pytest.raises(asktell.AskTellError, match=words):
        asktell.minimize(lambda x: pytest.fail("evaluated"), **SMALL | arguments)


def test_progress_is_plain_lines_in_a_log_and_a_bar_at_a_terminal(capsys, monkeypatch):
    asktell.minimize(bowl, budget=20, **SMALL)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("asktell.runner.progress._LINE_SECONDS", 0)
    asktell.minimize(lambda x: time.sleep(0.11) or bowl(x), budget=2, progress=True, **SMALL)
    log = capsys.readouterr().err
    assert "\r" not in log and "1/2 done, best" in log and "0 failed, 1 running" in log and "s left" in log
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    asktell.minimize(bowl, budget=20, progress=True, **SMALL)
    assert "\r100%" in capsys.readouterr().err
