"""`scipy.optimize.minimize(method=asktell.adapters.scipy.method(...))`."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeWarning,
    minimize,
    rosen,
    rosen_der,
)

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
    result = minimize(bowl, [0, 0], method=method(seed=0, budget=150), bounds=bounds, constraints=constraints)
    assert result.success
    np.testing.assert_allclose(result.x, [1, 1], atol=1e-2)


def test_nothing_feasible_is_no_success():
    never = {"type": "ineq", "fun": lambda x: -1}
    result = minimize(bowl, [0, 0], method=method("jde", budget=20), constraints=never)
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


@pytest.mark.parametrize("x0", [[0.0], [0.0, 0.0]])
@pytest.mark.parametrize("jac", [None, False, "2-point"])
@pytest.mark.parametrize("form", [np.array, list, tuple])
def test_a_gradient_without_jac_is_refused_and_not_read_as_constraints(x0, jac, form):
    with pytest.raises(ValueError, match=r"must return a scalar value.*jac=True"):
        minimize(lambda x: (bowl(x), form(2 * x - 1)), x0, jac=jac, method=method("jde", budget=5))


def wavy(x):
    return (x**2 - 10 * np.cos(7 * x)).sum(), 2 * x + 70 * np.sin(7 * x)


@pytest.mark.parametrize("fun", [wavy, lambda x: (rosen(x), rosen_der(x))])
@pytest.mark.parametrize("bounds", [BOX, None, [(0, 1e20)] * 2])
def test_short_differences_show_the_gradient_of_any_smooth_function(fun, bounds):
    with pytest.raises(ValueError, match="jac=True"):
        minimize(fun, [1, 1], method=method("jde", budget=90, population_size=6, seed=0), bounds=bounds)


def test_a_start_on_a_kink_does_not_pass_a_gradient_for_constraints():
    with pytest.warns(RuntimeWarning, match="jac=True"):
        kinked = method("jde", budget=30, population_size=6, seed=0)
        minimize(lambda x: (np.abs(x).sum(), np.sign(x)), [0, 0], method=kinked, bounds=BOX)


def test_a_run_too_short_to_tell_a_gradient_warns():
    with pytest.warns(RuntimeWarning, match="jac=True"):
        minimize(wavy, [1, 1], method=method("jde", budget=3, seed=0), bounds=BOX)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "fun",
    [
        lambda x: (bowl(x), [1 - x[0]]),
        lambda x: asktell.Outcome(bowl(x), 1 - x),
        lambda x: (bowl(x), 1 - x),
        lambda x: (x.sum(), 1 - x),  # At the start, these constraints equal the gradient.
    ],
)
def test_true_constraints_may_be_returned(fun):
    result = minimize(fun, [0, 0], method=method("de", seed=0, budget=400, population_size=10), bounds=BOX)
    assert result.success and result.nfev == 400 and result.x[0] == pytest.approx(1, abs=0.05)


def test_a_resumed_study_does_not_check_for_a_gradient_again(tmp_path):
    for budget in (15, 30):
        kept = method("de", seed=0, budget=budget, population_size=6, study=tmp_path)
        minimize(lambda x: (bowl(x), 1 - x), [0, 0], method=kept, bounds=BOX)
    points = [(row["x0"], row["x1"]) for row in asktell.history(tmp_path)]
    distances = np.abs(np.array(points)[:, None] - points).max(axis=2)
    assert np.count_nonzero((distances > 0) & (distances < 1e-4)) == 2  # One pair.


@pytest.mark.filterwarnings("ignore:asktell does not use derivatives")
def test_with_jac_threads_do_not_share_scipys_cache_of_the_last_call():
    cached = []

    def fun(x):
        cached.append(sys._getframe(1).f_code.co_name == "_compute_if_needed")
        return rosen(x), rosen_der(x)

    with ThreadPoolExecutor(4) as threads:
        result = minimize(fun, [0, 0], jac=True, method=method("de", budget=9, executor=threads))
    assert cached == [False] * 9 and result.fun == rosen(result.x)


@pytest.mark.parametrize(
    ("x0", "bounds", "optimum"),
    [
        (1, (0, 1e20), 3),
        (0, (-1e10, 1e10), -3),
        (1, (-1e30, 1e30), 3),
        (1, (-sys.float_info.max, sys.float_info.max), 3),
        (1e-15, (0, None), 3e-15),
        (-1e-9, (None, None), -4e-9),
        (1e-15, (0, 1), 1.5e-15),
        (1e-12, (0, 1e20), 3e-12),
        # In these the bounds are meant, or the start is only a way to write zero.
        (1e19, (0, 1e20), 3e19),
        (1, (0, 1e12), 3e11),
        (1e-15, (0, None), 2),
        (1e-12, (0, 1), 0.7),
    ],
    ids=str,
)
def test_a_variable_is_found_at_any_size_between_any_bounds(x0, bounds, optimum):
    points = []

    def fun(x):
        points.append(x)
        return (x[0] / optimum - 1) ** 2 + (x[1] - 0.5) ** 2

    de = method("de", population_size=12, seed=1, budget=700)
    result = minimize(fun, [x0, 0], method=de, bounds=[bounds, (-2, 2)])
    np.testing.assert_allclose(result.x, [optimum, 0.5], rtol=0.01)
    assert (points[0].tolist(), len(points), result.nfev) == ([x0, 0], 700, 700)
    assert np.abs(points)[:, 0].max() < 100 * abs(optimum)


def test_a_start_just_off_zero_leaves_the_search_global():
    def two_dips(x):
        return 1 + 30 * min(x[0], (x[0] - 0.8) ** 2 - 0.01)

    result = minimize(two_dips, [1e-9], method=method("de", seed=1, budget=200), bounds=[(0, 1)])
    assert result.x[0] == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize("budget", [1, 2, 5])
def test_finding_the_sizes_stays_within_the_budget(budget):
    values = []
    call = {"method": method("de", budget=budget, maximize=True), "bounds": [(0, 1e20)]}
    result = minimize(lambda x: values.append(np.sin(x[0])) or values[-1], [0.1], **call)
    assert (result.nfev, len(values), result.fun) == (budget, budget, max(values))


def test_a_study_warns_of_bounds_far_wider_than_the_start(tmp_path):
    with pytest.warns(OptimizeWarning, match="far wider") as caught:
        minimize(bowl, [1.0], method=method("de", budget=3, study=tmp_path), bounds=[(0, 1e20)])
    assert caught[0].filename == __file__


SWITCHED_FROM = """adaptive accuracy barrier_tol c1 c2 catol direc eps eta factorization_method fatol
feasibility_tol final_tr_radius finite_diff_rel_step ftol gtol hess_inv0 inexact initial_barrier_parameter
initial_simplex initial_tr_radius initial_trust_radius iprint max_trust_radius maxCGit maxcor maxls minfev
norm offset rescale rhobeg scale sparse_jacobian stepmx subproblem_maxiter verbose
xatol xrtol xtol""".split()  # noqa: SIM905


@pytest.mark.parametrize("name", asktell.methods())
def test_options_of_scipys_methods_get_scipys_warning(name):
    options = dict.fromkeys(SWITCHED_FROM, 1e-8) | {"workers": map}
    with pytest.warns(OptimizeWarning, match=f"Unknown solver options: {', '.join(options)}") as caught:
        assert minimize(bowl, [0, 0], method=method(name, budget=3), options=options).nfev == 3
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("options", "evaluations"),
    [
        ({"maxiter": np.inf, "maxfev": np.inf, "f_target": -np.inf, "workers": None}, 30),
        ({"maxiter": None, "maxfev": None}, 30),
        ({"maxfun": 1.2e1}, 12),
        ({"maxiter": 0}, 1),
        ({"f_target": 0.5}, 1),
    ],
    ids=str,
)
def test_options_of_scipys_methods_that_are_taken(options, evaluations):
    with warnings.catch_warnings(action="error"):
        result = minimize(bowl, [0, 0], method=method("de", budget=30), options=options, bounds=[])
    assert result.nfev == evaluations


def test_return_all_and_the_callback_of_trust_constr():
    call = {"method": method("de", population_size=5), "options": {"return_all": True}}
    result = minimize(bowl, [1, 2], callback=lambda x, state: state.nit == 3, **call)
    assert (result.nit, result.status, len(result.allvecs)) == (3, 99, 4)
    np.testing.assert_array_equal(result.allvecs[::3], [[1, 2], result.x])


@pytest.mark.parametrize("name", ["auto", "de"])
@pytest.mark.parametrize("bounds", [None, [(0, 1)] * 3, [(0, 1e20)] * 3], ids=str)
def test_keep_feasible_is_never_broken_and_costs_no_budget(name, bounds):
    points, simplex = [], LinearConstraint([1, 1, 1], -np.inf, 1, keep_feasible=True)
    call = {"method": method(name, budget=60, seed=1), "bounds": bounds, "constraints": simplex}
    result = minimize(lambda x: points.append(x) or bowl(x), [0.1, 0.1, 0.1], **call)
    assert (len(points), result.nfev, result.success) == (60, 60, True)
    assert np.sum(points, axis=1).max() <= 1


def test_a_stated_constraint_steers_where_the_objective_fails():
    disc = NonlinearConstraint(lambda x: bowl(x, 1.5), 0, 1e-4)
    call = {
        "method": method("de", budget=600, population_size=12, seed=1),
        "bounds": BOX,
        "constraints": disc,
    }
    assert minimize(lambda x: bowl(x) if bowl(x, 1.5) <= 1e-4 else np.nan, [0, 0], **call).success


@pytest.mark.parametrize("bounds", [None, BOX])
def test_patience(bounds):
    result = minimize(bowl, [0.5, 0.5], method=method("de", patience=7), bounds=bounds)
    assert result.success and result.nfev == 8


@pytest.mark.parametrize(("noisy", "evaluations"), [(False, 1), (True, 9)])
def test_a_point_is_evaluated_again_only_if_noisy(noisy, evaluations):
    assert minimize(bowl, [1], method=method(budget=9, noisy=noisy), bounds=[(1, 1)]).nfev == evaluations


def test_force_widens_the_bounds_of_a_study(tmp_path):
    kept = method("de", study=tmp_path, seed=1, population_size=8)
    minimize(bowl, [0], method=kept, bounds=[(-1, 0)], options={"maxfev": 20})
    result = minimize(bowl, [0], method=kept, bounds=[(-1, 2)], options={"maxfev": 80, "force": True})
    assert result.x[0] > 0 and len(asktell.history(tmp_path)) == 80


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
