"""`differential_evolution`: where it calls the user's code, in which processes, and when it stops."""

import contextlib
import subprocess
import sys
import textwrap
import threading

import numpy as np
import psutil
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize, rosen

import asktell
from asktell.adapters.scipy import differential_evolution, method

pytestmark = pytest.mark.filterwarnings("ignore:delta_grad", "ignore:Singular Jacobian")
UNIT = [(0.0, 1.0)] * 3
SHORT = {"maxiter": 8, "popsize": 5, "rng": 1}
GRID = {"bounds": [(0, 3)] * 2, "integrality": True, "rng": 1}


def noting(points, function):
    return lambda x, *args: points.append(np.array(x)) or function(x, *args)


def bowl(x):
    return ((x - 1.2) ** 2).sum(axis=0)


def run_script(tmp_path, text, **options):
    (tmp_path / "script.py").write_text(textwrap.dedent(text))
    return subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, **options
    )


@pytest.mark.parametrize("integrality", [None, [False, False, True]])
@pytest.mark.parametrize("form", ["object", "with derivatives", "dict", "Bounds"])
def test_the_polish_calls_nothing_outside_the_bounds(form, integrality):
    points, bounds = [], [(0, 1), (0.5, 0.5), (0, 3)]
    total = noting(points, np.sum)
    derivatives = {"jac": noting(points, np.ones_like), "hess": noting(points, lambda x, v: np.zeros((3, 3)))}
    constraint = {
        "object": NonlinearConstraint(total, 0, 9),
        "with derivatives": NonlinearConstraint(total, 0, 9, **derivatives),
        "dict": {"type": "ineq", "fun": total},
        "Bounds": Bounds(-1, 9),
    }[form]
    call = {"bounds": bounds, "constraints": constraint, "integrality": integrality, **SHORT}
    result = differential_evolution(noting(points, bowl), **call)
    assert np.all((np.transpose(bounds)[0] <= points) & (points <= np.transpose(bounds)[1]))
    assert not integrality or all(x[2].is_integer() for x in points)
    np.testing.assert_allclose(result.x, [1, 0.5, 1 if integrality else 1.2], atol=0.01)
    assert result.fun == bowl(result.x)


@pytest.mark.parametrize("name", ["de", "auto"])
@pytest.mark.parametrize(
    "constraint",
    [
        LinearConstraint([1, 1, 1], -np.inf, 1, keep_feasible=True),
        NonlinearConstraint(lambda x: [x[0], x.sum()], -np.inf, [0.9, 1], keep_feasible=[False, True]),
    ],
    ids=["linear", "one component"],
)
def test_keep_feasible_holds_in_the_polish_too(constraint, name):
    points = []
    call = {"bounds": UNIT, "constraints": constraint, "method": name, "budget": 300, **SHORT}
    result = differential_evolution(noting(points, bowl), **call)
    assert np.sum(points, axis=1).max() <= 1
    assert result.nfev == len(points) and result.fun == bowl(result.x) == pytest.approx(
        min(map(bowl, points))
    )
    np.testing.assert_allclose(result.x, 1 / 3, atol=0.01)


def test_if_no_point_keeps_feasible_nothing_is_evaluated():
    never = LinearConstraint([1, 1, 1], 4, np.inf, keep_feasible=True)
    result = differential_evolution(lambda x: 1 / 0, UNIT, constraints=never, **SHORT)
    assert (result.nfev, result.success) == (0, False)


@pytest.mark.parametrize("failure", [np.nan, np.inf, -np.inf])
def test_a_failure_in_the_polish_loses_nothing(failure):
    def func(x):
        return bowl(x) if x.sum() <= 1 else failure

    result = differential_evolution(func, UNIT, constraints=LinearConstraint([1, 1, 1], 0, 1), **SHORT)
    assert result.fun == func(result.x) < 2.3


@pytest.mark.parametrize("penalty", [1e10, 0.0])
@pytest.mark.parametrize("keywords", [{}, {"updating": "deferred", "mutation": 0.3}], ids=str)
def test_a_first_population_of_one_penalty_has_not_converged(penalty, keywords):
    def needle(x):
        distance = ((x - 0.7) ** 2).sum()
        return distance - 1 if distance < 0.03**2 else penalty

    values, call = [], {"bounds": UNIT[:2], "popsize": 5, "rng": 2, **keywords}
    result = differential_evolution(lambda x: values.append(needle(x)) or values[-1], **call)
    assert set(values[:20]) == {penalty}
    assert result.success and result.fun < -0.999


@pytest.mark.parametrize("name", ["de", "jade"])
def test_nothing_but_one_value_is_no_success(name):
    seen = []
    call = {"method": name, "callback": lambda x, convergence: seen.append(convergence), "budget": 100}
    result = differential_evolution(lambda x: np.nan if x[0] < 0.1 else 7.0, UNIT, **call, **SHORT)
    assert not result.success and "same value" in result.message and set(seen) == {0}


def test_a_plateau_that_was_reached_and_a_search_for_feasibility_do_converge():
    assert differential_evolution(lambda x: np.floor(4 * x[0]), UNIT, rng=1).success
    assert differential_evolution(
        lambda x: 0, UNIT, constraints=LinearConstraint([1, 1, 1], 0, 1), rng=1
    ).success


@pytest.mark.parametrize("name", ["de", "lshade", "auto"])
@pytest.mark.parametrize("constraints", [(), LinearConstraint([1, 1], 0, 4)], ids=["free", "constrained"])
def test_no_point_of_a_finite_space_is_evaluated_twice(name, constraints):
    points = []
    result = differential_evolution(noting(points, bowl), **GRID, method=name, constraints=constraints)
    assert result.nfev == len(points) == len(np.unique(points, axis=0))
    assert result.success and result.x.tolist() == [1, 1]
    fixed = differential_evolution(bowl, [(1, 1)] * 2, method=name)
    assert (fixed.nfev, fixed.success) == (1, True)


def test_a_study_of_a_finite_space_resumes_to_the_same_bits(tmp_path):
    call, points, result = GRID | {"bounds": [(0, 9)] * 2, "popsize": 5}, [], None

    def interrupted(x):
        if next(calls) == 0:
            raise KeyboardInterrupt
        return noting(points, bowl)(x)

    while result is None:
        calls = iter(range(3, -1, -1))
        with contextlib.suppress(KeyboardInterrupt):
            result = differential_evolution(interrupted, **call, study=tmp_path)
    np.testing.assert_equal(dict(result), dict(differential_evolution(bowl, **call)))
    assert len(points) == result.nfev == len(asktell.history(tmp_path))


def test_noisy_evaluates_repeats_and_does_not_polish():
    assert differential_evolution(bowl, **GRID, maxiter=0, noisy=True).nfev == 30
    assert differential_evolution(bowl, UNIT, maxiter=0, noisy=True).nfev == 45


def test_patience_ends_the_search_and_is_not_renewed_by_resuming(tmp_path):
    call = {
        "func": rosen,
        "bounds": [(0, 2)] * 2,
        "x0": [1, 1],
        "popsize": 5,
        "patience": 25,
        "polish": False,
    }
    for _ in range(2):
        result = differential_evolution(**call, study=tmp_path)
        assert (result.nfev, result.success) == (35, True) and "patience" in result.message


@pytest.mark.parametrize("keywords", [{}, {"updating": "deferred"}, {"method": "jade", "tol": 0.02}], ids=str)
def test_force_takes_a_converged_study_into_wider_bounds(keywords, tmp_path):
    call = {
        "func": lambda x: 1 + bowl(x),
        "popsize": 6,
        "rng": 1,
        "polish": False,
        "study": tmp_path,
        **keywords,
    }
    first = differential_evolution(bounds=[(-1, 0)] * 2, **call)
    with pytest.raises(ValueError, match="force=True"):
        differential_evolution(bounds=[(-1, 3)] * 2, **call)
    second = differential_evolution(bounds=[(-1, 3)] * 2, force=True, **call)
    assert first.success and second.success and second.fun < 1.05
    assert len(asktell.history(tmp_path)) == second.nfev > first.nfev
    assert differential_evolution(bounds=[(-1, 3)] * 2, force=True, **call).nfev == second.nfev


def test_workers_take_a_lambda_and_pass_on_its_errors():
    call = {"bounds": UNIT, "updating": "deferred", "args": (2,), **SHORT}
    alone, shared = (differential_evolution(lambda x, k: k * x @ x, **call, workers=n) for n in (1, 2))
    np.testing.assert_equal(dict(alone), dict(shared))
    with pytest.raises(ZeroDivisionError):
        differential_evolution(lambda x, k: k / 0, **call, workers=2)
    lock = threading.Lock()
    with pytest.raises(asktell.AskTellError, match=r"cannot be sent to a worker.*threads"):
        differential_evolution(lambda x, k: lock.locked(), **call, workers=2)


def test_workers_do_not_inherit_a_lock_that_is_held(tmp_path):
    script = """
        import threading
        from asktell.adapters.scipy import differential_evolution

        lock = threading.Lock()
        def func(x):
            assert not lock.locked()
            return x @ x
        if __name__ == "__main__":
            with lock:
                print(differential_evolution(func, [(0, 1)], maxiter=1, polish=False, workers=2).nfev)
    """
    assert run_script(tmp_path, script).stdout == "30\n"
    unguarded = run_script(tmp_path, script.replace('__name__ == "__main__"', "True"), timeout=120)
    assert unguarded.returncode == 1 and "put its run under if __name__" in unguarded.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_script_needs_no_guard_and_its_workers_end_with_it(tmp_path):
    script = """
        import os, signal
        from asktell.adapters.scipy import differential_evolution

        def die(intermediate_result):
            print(int(intermediate_result.fun), flush=True)
            os.kill(os.getpid(), signal.SIGKILL)
        differential_evolution(lambda x: os.getpid(), [(0, 1)], workers=2, callback=die)
    """
    worker = int(
        run_script(tmp_path, script, timeout=120).stdout
    )  # Its pipes close once the workers are gone.
    with contextlib.suppress(psutil.NoSuchProcess):
        assert psutil.Process(worker).cmdline() == []


def test_a_gradient_beside_the_value_is_explained():
    with pytest.raises(RuntimeError, match="must return a scalar value"):
        differential_evolution(lambda x: (bowl(x), 2 * x), UNIT)


@pytest.mark.skipif(sys.version_info < (3, 14), reason="Annotations are evaluated late from Python 3.14 on.")
def test_a_callback_whose_annotation_is_only_for_type_checking():
    def stop(intermediate_result: OptimizeResult):  # noqa: F821
        seen.append(intermediate_result.nit)
        raise StopIteration

    seen = []
    differential_evolution(bowl, UNIT, callback=stop)
    minimize(bowl, [0, 0], method=method("de"), callback=stop)
    assert seen == [1, 1]
