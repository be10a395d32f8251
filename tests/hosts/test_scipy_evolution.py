"""`differential_evolution`: what SciPy's own tests leave out, and our three keywords."""

import contextlib
import inspect
import signal
import sqlite3
import subprocess
import sys
import textwrap

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

import asktell
from asktell.adapters.scipy import differential_evolution

BOX = [(-2.0, 2.0)] * 3
BALL = NonlinearConstraint(lambda x: (x**2).sum(axis=0), -np.inf, 2.0)


class Recorder:
    """Rosenbrock's function, which notes its points and can be made to break down."""

    def __init__(self, breaks_after=np.inf):
        self.points, self.breaks_after = [], breaks_after

    def __call__(self, x):
        if len(self.points) >= self.breaks_after:
            raise KeyboardInterrupt
        self.points.append(x.copy())
        return rosen(x)


def halfway_to_the_best(candidate, population, rng):
    first, second = rng.choice(len(population), 2, replace=False)
    return (population[candidate] + population[0]) / 2 + 0.8 * (population[first] - population[second])


def assert_same(result, other):
    assert result.keys() == other.keys()
    for name in result.keys() - {"minima"}:
        np.testing.assert_equal(result[name], other[name], err_msg=name)


def rows(study):
    with contextlib.closing(sqlite3.connect(study / "study.db")) as database:
        return database.execute("SELECT count(*) FROM evaluations WHERE status = 'ok'").fetchone()[0]


def test_it_has_every_argument_of_scipy_with_its_default():
    ours = inspect.signature(differential_evolution).parameters
    theirs = inspect.signature(scipy.optimize.differential_evolution).parameters
    assert {name: ours[name].default for name in theirs} == {k: v.default for k, v in theirs.items()}


@pytest.mark.parametrize("keywords", [{}, {"constraints": BALL}, {"polish": False}])
def test_the_result_has_every_field_of_scipy(keywords):
    call = {"func": rosen, "bounds": BOX, "maxiter": 5, "seed": 1, **keywords}
    ours, theirs = differential_evolution(**call), scipy.optimize.differential_evolution(**call)
    for name in theirs.keys() - {"jac"}:
        assert np.shape(ours[name]) == np.shape(theirs[name]), name
    assert (ours.nit, ours.message, ours.success) == (theirs.nit, theirs.message, theirs.success)
    assert ("jac" in ours) == keywords.get("polish", True)


@pytest.mark.parametrize("updating", ["immediate", "deferred"])
@pytest.mark.parametrize("mutation", ["best1", "rand1", "randtobest1", "currenttobest1", "best2", "rand2"])
@pytest.mark.parametrize("crossover", ["bin", "exp"])
def test_each_strategy_converges(mutation, crossover, updating):
    result = differential_evolution(
        lambda x: ((x - 0.7) ** 2).sum() + 1, BOX, strategy=mutation + crossover, updating=updating,
        popsize=5, tol=1e-5, polish=False, rng=0,
    )  # fmt: skip
    assert result.success
    assert result.fun < 1.0001
    assert result.nfev == 15 * (result.nit + 1)


@pytest.mark.parametrize("updating", ["immediate", "deferred"])
def test_a_strategy_of_ones_own_sees_the_best_first_and_meets_its_target(updating):
    def halve(candidate, population, rng):
        assert abs(population[0, 0]) == np.abs(population).min()
        return population[candidate] / 2

    first = np.linspace(0.5, 2, 12)[::-1, None]
    result = differential_evolution(
        np.abs, [(-2, 2)], strategy=halve, init=first, maxiter=3, tol=0, polish=False, updating=updating
    )
    np.testing.assert_allclose(np.sort(result.population, axis=0), first[::-1] / 8)


def test_mutation_and_recombination_are_heeded():
    frozen = Recorder()
    differential_evolution(frozen, BOX, mutation=0, recombination=1, maxiter=1, polish=False, rng=0)
    best = min(frozen.points[:45], key=rosen)
    np.testing.assert_allclose(frozen.points[45:], [best] * 45, atol=1e-12)

    one_axis = Recorder()
    differential_evolution(one_axis, BOX, recombination=0, maxiter=1, polish=False, rng=0)
    moved = ~np.isclose(one_axis.points[45:], one_axis.points[:45], rtol=0, atol=1e-12)
    assert (moved.sum(axis=1) == 1).all()


def test_a_given_population_is_clipped_and_x0_takes_its_first_row():
    first, func = np.random.default_rng(0).uniform(-3, 3, (7, 3)), Recorder()
    result = differential_evolution(func, BOX, init=first, x0=[0.1, 0.2, 0.3], maxiter=0, polish=False)
    np.testing.assert_array_equal(func.points, [[0.1, 0.2, 0.3], *first[1:].clip(-2, 2)])
    assert (result.nit, result.population.shape) == (0, (7, 3))


@pytest.mark.parametrize("method", ["de", "jade", "auto"])
@pytest.mark.parametrize(("init", "size"), [("sobol", 64), ("halton", 45), ("random", 45)])
def test_each_design(init, size, method):
    result = differential_evolution(rosen, BOX, init=init, maxiter=1, polish=False, method=method, rng=0)
    assert result.nfev == 2 * size


def test_equal_and_reversed_bounds_are_taken_as_scipy_takes_them():
    result = differential_evolution(rosen, [(1, 1), (2, -2), (-2, 2)], rng=0)
    assert result.population.shape == (30, 3)
    np.testing.assert_allclose(result.x, 1, atol=1e-6)


def test_the_function_is_not_called_at_infeasible_points():
    func = Recorder()
    result = differential_evolution(func, BOX, constraints=BALL, polish=False, maxiter=20, rng=0)
    assert max(x @ x for x in func.points) <= 2
    assert result.nfev == len(func.points) < 21 * 45


def test_an_equality_holds_within_its_tolerance():
    plane = LinearConstraint([1, 1], 1, 1)
    result = differential_evolution(lambda x: x @ x, BOX[:2], constraints=plane, polish=False, rng=0)
    assert result.success
    assert abs(result.x.sum() - 1) <= 1e-4


def test_nan_is_never_the_result():
    result = differential_evolution(lambda x: np.nan if x[0] < 0 else rosen(x), BOX, maxiter=20, rng=0)
    assert result.fun == rosen(result.x) < 0.1
    hopeless = differential_evolution(lambda x: np.nan, BOX, maxiter=1)
    assert not hopeless.success
    assert "All 90 evaluations failed" in hopeless.message


def test_workers_change_nothing(tmp_path):
    call = {"func": rosen, "bounds": BOX, "updating": "deferred", "maxiter": 3, "rng": 1}
    alone = differential_evolution(**call)
    assert_same(alone, differential_evolution(**call, workers=map))
    assert_same(alone, differential_evolution(**call, workers=2, study=tmp_path))


def test_the_global_seed_governs_an_unseeded_run():
    results = []
    for seed in (3, 3, 4):
        np.random.seed(seed)
        results.append(differential_evolution(rosen, BOX, maxiter=1, polish=False).fun)
    assert results[0] == results[1] != results[2]


def test_disp(capsys):
    differential_evolution(rosen, BOX, maxiter=2, disp=True, rng=0)
    assert [line.partition(":")[0] for line in capsys.readouterr().out.splitlines()] == [
        "differential_evolution step 1",
        "differential_evolution step 2",
        "Polishing solution with 'L-BFGS-B'",
    ]


@pytest.mark.parametrize("budget", [1, 44, 100, 145])
@pytest.mark.parametrize("updating", ["immediate", "deferred"])
def test_the_budget_is_exact_and_includes_the_polish(budget, updating):
    func = Recorder()
    result = differential_evolution(func, BOX, maxiter=2, budget=budget, updating=updating, rng=0)
    assert result.nfev == len(func.points) == budget
    assert result.fun == min(map(rosen, func.points)) == result.population_energies[0]


@pytest.mark.parametrize("method", asktell.methods())
def test_every_method_spends_its_budget_and_resumes_to_the_same_bits(method, tmp_path):
    call = {"bounds": BOX, "method": method, "budget": 150, "constraints": BALL, "polish": False, "rng": 2}
    straight, first, second = Recorder(), Recorder(breaks_after=8), Recorder()
    expected = differential_evolution(straight, **call)
    assert expected.nfev == len(straight.points) == 150
    assert expected.fun == min(map(rosen, straight.points))
    with pytest.raises(KeyboardInterrupt):
        differential_evolution(first, **call, study=tmp_path)
    assert_same(differential_evolution(second, **call, study=tmp_path), expected)
    np.testing.assert_array_equal(first.points + second.points, straight.points)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"updating": "deferred", "integrality": [True, False, False]},
        {"updating": "deferred", "vectorized": True},
        {"strategy": halfway_to_the_best},
        {"strategy": halfway_to_the_best, "updating": "deferred"},
    ],
    ids=lambda keywords: "-".join(keywords),
)
def test_a_study_interrupted_at_every_seventh_call_resumes_to_the_same_bits(keywords, tmp_path):
    call = {"bounds": BOX, "maxiter": 3, "popsize": 3, "rng": 5, "budget": 60, **keywords}
    straight, points, result = Recorder(), [], None
    expected = differential_evolution(straight, **call)
    while result is None:
        func = Recorder(breaks_after=7)
        with contextlib.suppress(KeyboardInterrupt):
            result = differential_evolution(func, **call, study=tmp_path)
        points += func.points
    assert_same(result, expected)
    assert len(points) <= len(straight.points)  # The polish may ask for one point twice.
    assert {x.tobytes() for x in points} == {x.tobytes() for x in straight.points}
    assert_same(differential_evolution(Recorder(breaks_after=0), **call, study=tmp_path), expected)


def test_a_study_goes_on_to_a_larger_maxiter_under_the_seed_it_drew(tmp_path):
    call = {"func": rosen, "bounds": BOX, "popsize": 2, "polish": False}
    np.random.seed(7)
    expected = differential_evolution(**call, maxiter=6)
    np.random.seed(7)
    differential_evolution(**call, maxiter=3, study=tmp_path)
    assert_same(differential_evolution(**call, maxiter=6, study=tmp_path), expected)
    assert rows(tmp_path) == expected.nfev


@pytest.mark.parametrize("change", [{"mutation": 0.6}, {"rng": 2}, {"popsize": 3}, {"strategy": "rand1bin"}])
def test_another_study_is_refused(change, tmp_path):
    call = {"func": rosen, "bounds": BOX, "maxiter": 0, "popsize": 2, "polish": False, "rng": 1}
    differential_evolution(**call, study=tmp_path)
    with pytest.raises(ValueError, match=r"was .* and is now"):
        differential_evolution(**call | change, study=tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_script_repeats_no_finished_evaluation(tmp_path):
    script = """
        import os, signal, sys
        from scipy.optimize import rosen
        from asktell.adapters.scipy import differential_evolution

        calls = iter(range(int(sys.argv[1]), -1, -1))
        def func(x):
            if next(calls) == 0:
                os.kill(os.getpid(), signal.SIGKILL)
            return rosen(x)
        differential_evolution(func, [(-2, 2)] * 3, maxiter=3, popsize=4, rng=1, study="study")
    """
    call = {"bounds": BOX, "maxiter": 3, "popsize": 4, "rng": 1}
    for calls, stored in ((27, 27), (30, 57)):  # The second kill comes in the polish.
        killed = subprocess.run([sys.executable, "-c", textwrap.dedent(script), str(calls)], cwd=tmp_path)
        assert killed.returncode == -signal.SIGKILL
        assert rows(tmp_path / "study") == stored
    func = Recorder()
    result = differential_evolution(func, **call, study=tmp_path / "study")
    assert_same(result, differential_evolution(rosen, **call))
    assert len(func.points) == result.nfev - 57


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"strategy": "best1bn"}, "Did you mean 'best1bin'"),
        ({"method": "jadee"}, "Did you mean 'jade'"),
        ({"method": "auto", "mutation": 0.7}, "cannot heed mutation"),
        ({"mutation": (0.5, 2)}, r"U\[0, 2\)"),
        ({"init": "sobel"}, "Did you mean 'sobol'"),
        ({"init": np.zeros((4, 3))}, "S > 4"),
        ({"updating": "defered"}, "Did you mean 'deferred'"),
        ({"integrality": [True, False]}, "2 entries for 3 variables"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, "possible integer values"),
        ({"bounds": [(0, np.inf)]}, "finite"),
        ({"x0": [0, 0]}, "x0 has shape"),
        ({"rng": 1, "seed": 1}, "both rng and seed"),
        ({"workers": 0, "updating": "deferred"}, "workers is 0"),
        ({"budget": 0}, "budget must be at least 1"),
        ({"tol": "small"}, "tol must be a number"),
        ({"constraints": NonlinearConstraint(lambda x: x, 0, [1, 1])}, "wrong shape"),
        ({"strategy": lambda candidate, population, rng: population}, "strategy must have signature"),
    ],
)
def test_bad_input_is_explained(keywords, message):
    with pytest.raises(asktell.AskTellError, match=message):
        differential_evolution(**{"func": rosen, "bounds": BOX, **keywords})
