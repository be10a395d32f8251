"""`scipy.optimize.minimize(method=asktell.adapters.scipy.method(...))`."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize, rosen, rosen_der

import asktell
from asktell.adapters import scipy as adapter
from asktell.adapters.scipy import method

BOX = [(-2, 2)] * 2


def bowl(x, centre=0.5):
    return ((x - centre) ** 2).sum()


def test_minimize_is_asktells():
    assert adapter.minimize is asktell.minimize


@pytest.mark.parametrize("name", asktell.methods())
def test_every_method_runs_as_it_does_alone(name):
    result = minimize(rosen, [0, 0], method=method(name, seed=1), bounds=BOX, options={"maxfev": 250})
    alone = asktell.minimize(rosen, [0, 0], method=name, bounds=BOX, budget=250, seed=1)
    assert (result.fun, result.nfev, result.success, result.status) == (alone.fun, 250, True, 0)


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        (None, [30, -40]),
        ([(None, 10), (0, None)], [10, 0]),
        (Bounds(-5, 5), [5, -5]),
        (Bounds([-np.inf, 3], [np.inf, 3]), [30, 3]),
    ],
    ids=str,
)
def test_each_form_of_bounds(bounds, expected):
    result = minimize(bowl, [1, 4], args=(np.array([30, -40]),), method=method(seed=0), bounds=bounds)
    np.testing.assert_allclose(result.x, expected, atol=1e-4)
    np.testing.assert_allclose(result.minima[0].x, expected, atol=1e-2)


@pytest.mark.parametrize("bounds", [None, BOX])
def test_x0_is_evaluated_first_and_exactly(bounds):
    result = minimize(bowl, [0.1, -1.7], method=method(budget=1), bounds=bounds)
    assert result.x.tolist() == [0.1, -1.7]


@pytest.mark.parametrize("bounds", [None, BOX])
@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": (2,)},
        [{"type": "eq", "fun": lambda x: x.sum() - 2}],
        LinearConstraint([[1, 1]], 2, np.inf),
        NonlinearConstraint(np.prod, 1, np.inf),
    ],
    ids=["ineq", "eq", "linear", "nonlinear"],
)
def test_each_form_of_constraint(constraints, bounds):
    result = minimize(bowl, [0, 0], method=method(seed=0, budget=600), bounds=bounds, constraints=constraints)
    assert result.success
    np.testing.assert_allclose(result.x, [1, 1], atol=1e-2)


def test_nothing_feasible_is_no_success():
    never = {"type": "ineq", "fun": lambda x: -1}
    result = minimize(bowl, [0, 0], method=method(budget=20), constraints=never)
    assert (result.success, result.status) == (False, 4)
    assert "No feasible point" in result.message


def test_nan_is_a_failed_point_and_no_error():
    result = minimize(lambda x: np.nan, [1, 2], method=method(budget=30))
    assert (result.success, result.nfailed, result.x.tolist()) == (False, 30, [1, 2])


def test_callbacks_follow_minimize():
    seen = []

    def stop(intermediate_result):
        assert intermediate_result.fun == bowl(intermediate_result.x)
        raise StopIteration

    de = method("de", population_size=10, budget=50)
    result = minimize(bowl, [9, 9], method=de, callback=lambda xk: seen.append(xk) or True)
    assert (len(seen), result.nfev, result.success) == (4, 50, True)
    assert bowl(seen[-1]) == result.fun
    result = minimize(bowl, [9, 9], method=de, callback=stop)
    assert (result.nit, result.status, result.success) == (1, 99, False)


def test_maxiter_and_disp(capsys):
    result = minimize(bowl, [0, 0], method=method("de"), options={"maxiter": 3, "disp": True})
    assert (result.nit, result.nfev, result.success) == (3, 400, False)
    assert "Maximum number of iterations" in capsys.readouterr().out


def test_tol_is_the_precision_of_a_restart():
    de = method("de", population_size=10, seed=0, budget=1500)
    coarse, fine = (minimize(bowl, [0, 0], method=de, bounds=BOX, tol=tol) for tol in (1e-1, 1e-12))
    assert fine.fun < coarse.fun


def test_derivatives_are_ignored_with_a_warning():
    with pytest.warns(RuntimeWarning, match="does not use derivatives"):
        result = minimize(lambda x: (rosen(x), rosen_der(x)), [0, 0], jac=True, method=method(budget=5))
    assert result.fun == rosen(result.x)


def test_an_exception_comes_through_at_once():
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: 1 / int(x.any()), [0, 0], method=method())


def test_a_study_resumes_to_the_same_bits(tmp_path):
    def stop(intermediate_result):
        raise StopIteration

    options = {"seed": 3, "budget": 80, "population_size": 10}
    kept = method("jade", study=tmp_path, **options)
    assert minimize(rosen, [0, 0], method=kept, bounds=BOX, callback=stop).nfev == 20
    resumed, straight = (
        minimize(rosen, [0, 0], method=m, bounds=BOX) for m in (kept, method("jade", **options))
    )
    assert resumed.x.tolist() == straight.x.tolist()


def test_workers_take_an_unbounded_problem():
    result = minimize(lambda x: x @ x, [3, 3], method=method("de", workers=2, budget=20))
    assert result.fun == result.x @ result.x


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"options": {"maxfevv": 5}}, "Unknown auto option 'maxfevv'"),
        ({"options": {"maxfev": 5, "budget": 6}}, "Give one"),
        ({"options": {"study": "never-made", "budget": 5}}, "needs finite bounds"),
        ({"bounds": [(0, 1)] * 3}, "each of x0's 2 values"),
        ({"bounds": [(1, 0)] * 2}, "reversed"),
    ],
    ids=str,
)
def test_bad_input_is_explained(keywords, message):
    with pytest.raises(asktell.AskTellError, match=message):
        minimize(bowl, [0, 0], method=method(), **keywords)


def test_a_bad_name_is_refused_at_once():
    with pytest.raises(ValueError, match="Did you mean 'jade'"):
        method("jadee")
