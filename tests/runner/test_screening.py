"""Points that cost no evaluation: added ones, repeats, and those that break a constraint checked first."""

import os

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import asktell

from .support import Counted, query

CUBE = [(0, 1)] * 3
GRID = [asktell.Integer(0, 3)] * 2
SIMPLEX = LinearConstraint([1, 1, 1], -np.inf, 1, keep_feasible=True)


@pytest.fixture(params=["no study", "study"])
def study(request, tmp_path):
    return tmp_path / "s" if request.param == "study" else None


def never(x):
    pytest.fail("it was evaluated")


@pytest.mark.parametrize("method", ["auto", "jde"])
def test_points_added_before_a_study_are_kept_whole_and_not_evaluated_again(tmp_path, method):
    known = asktell.create("jde", CUBE, budget=10, seed=1).ask().x

    def script(budget, x):
        opt = asktell.create(method, CUBE, budget=budget, seed=1, x0=x[0])
        opt.add(x, [None, *x[1:, 0]], -x[:, 1:])
        asktell.run(opt, fun := Counted(lambda x: (x[0], -x[1:])), study=tmp_path)
        return fun.points

    assert not set(script(5, known)) & set(map(tuple, known))
    rows = asktell.history(tmp_path)
    assert len(rows) == 15 and rows[0]["status"] == "failed"
    assert [(row["value"], row["c1"], row["attempts"]) for row in rows[1:10]] == [
        (x[0], -x[2], 0) for x in known[1:]
    ]
    assert len(script(6, np.vstack([known, [0.1, 0.2, 0.3]]))) == 1
    assert len(asktell.history(tmp_path)) == 17


def test_an_added_point_is_not_evaluated_again_without_a_study():
    opt = asktell.create("jde", CUBE, budget=3, x0=[0.5, 0.5, 0.5])
    opt.add([0.5, 0.5, 0.5], 0.0)
    asktell.run(opt, fun := Counted())
    assert len(fun.points) == 3 and (0.5, 0.5, 0.5) not in fun.points


@pytest.mark.parametrize("method", asktell.methods())
def test_no_point_of_a_finite_space_is_evaluated_twice(method):
    fun = Counted(lambda x: (x[0] and x.sum()) or None)
    result = asktell.minimize(fun, bounds=GRID, budget=100, method=method, seed=0)
    assert len(fun.points) == len(set(fun.points)) == result.nfev == 16
    assert result.fun == 1 and "No new point is left" in result.message


def test_equal_bounds_cost_one_evaluation(study):
    assert asktell.minimize(Counted(), bounds=[(2, 2)] * 2, budget=100, study=study).nfev == 1


def test_steps_make_a_space_finite_for_a_batched_objective_and_a_second_run():
    opt, seen = asktell.create("jde", [asktell.Real(0, 1, step=0.1)] * 2, budget=60, seed=0), []
    for _ in range(3):
        asktell.run(opt, lambda x: seen.extend(map(tuple, x)) or x.sum(axis=1), batched=True)
        opt.extend(60)
    assert len(seen) == len(set(seen)) == 121


def test_a_noisy_objective_or_optimiser_repeats_points(study):
    opt = asktell.create("jde", GRID, budget=40, noisy=True)
    assert asktell.run(opt, Counted(), study=study).nfev == 40
    assert asktell.minimize(Counted(), bounds=GRID, method="jde", budget=40, noisy=True).nfev == 40


@pytest.mark.parametrize("method", asktell.methods())
def test_no_point_that_breaks_a_keep_feasible_constraint_is_evaluated(method):
    fun = Counted()
    result = asktell.minimize(
        fun, [1, 1, 1], bounds=CUBE, constraints=SIMPLEX, budget=60, method=method, seed=0
    )
    assert len(fun.points) == result.nfev == 60 and result.success and result.nfailed == 0
    assert max(map(sum, fun.points)) <= 1


@pytest.mark.parametrize("method", ["auto", "jde"])
def test_rejected_points_steer_to_a_small_region_and_get_no_rows(tmp_path, method):
    ball = NonlinearConstraint(lambda x: ((x - 0.3) ** 2).sum(), 0, 0.01, keep_feasible=True)
    # The returned constraint is broken at the ball's edge, where a rejected point might seem the better one.
    fun = Counted(lambda x: (x.sum(), [((x - 0.3) ** 2).sum() - 0.008]))
    options = {"population_size": 20} if method == "jde" else {}
    result = asktell.minimize(
        fun,
        bounds=[(0, 1)] * 6,
        constraints=ball,
        budget=80,
        method=method,
        options=options,
        seed=0,
        study=tmp_path,
    )
    rows = asktell.history(tmp_path)
    assert result.success and len(rows) == 80 and all(row["c2"] <= 0 for row in rows)


def test_only_the_components_with_keep_feasible_are_checked_first():
    def costly(x):
        assert x[0] <= 0.5
        return [x[2], x[2]]

    constraints = [
        Bounds(0, [0.5, 0.5, 9], keep_feasible=[True, False, False]),
        NonlinearConstraint(costly, 0, 0.5),
    ]
    result = asktell.minimize(
        fun := Counted(), bounds=CUBE, constraints=constraints, budget=60, method="jde", seed=0
    )
    assert np.max(fun.points, axis=0)[0] <= 0.5 < np.max(fun.points, axis=0)[1] and result.nfailed == 0


def test_keep_feasible_has_no_effect_on_an_equality():
    plane = LinearConstraint([1, 1, 1], 1, 1, keep_feasible=True)
    assert asktell.minimize(Counted(), bounds=CUBE, constraints=plane, budget=5, method="jde").nfev == 5


@pytest.mark.parametrize(
    ("method", "quantity", "words"),
    [
        ("auto", np.sum, "No point passes"),
        ("lshade", np.sum, "No point passes"),
        ("jde", lambda x: np.nan, "No point passes"),
        ("jde", lambda x: {}["gap"], "raised KeyError: 'gap'"),
    ],
)
def test_a_run_in_which_no_point_passes_ends_and_says_so(method, quantity, words):
    impossible = NonlinearConstraint(quantity, 9, 10, keep_feasible=True)
    result = asktell.minimize(never, bounds=CUBE, constraints=impossible, budget=50, method=method, seed=0)
    assert (result.nfev, result.success, result.x) == (0, False, None) and words in result.message


def test_a_finite_space_ends_once_the_points_that_pass_are_tried(study):
    corner = LinearConstraint([1, 1], ub=2, keep_feasible=True)
    result = asktell.minimize(
        Counted(), bounds=GRID, constraints=corner, budget=50, method="jde", study=study
    )
    assert result.nfev == 6 and "No new point is left" in result.message


@pytest.mark.parametrize("method", ["auto", "jde"])
def test_a_study_with_a_check_resumes_to_the_same_points(tmp_path, method):
    same = {"bounds": CUBE, "constraints": SIMPLEX, "budget": 40, "method": method, "seed": 2}
    asktell.minimize(Counted(), study=tmp_path / "a", **same)
    for count in (0, 17):
        with pytest.raises(KeyboardInterrupt):
            asktell.minimize(Counted(interrupt_at=count), study=tmp_path / "b", **same)
    asktell.minimize(Counted(), study=tmp_path / "b", **same)
    statement = "SELECT id, parameters, value FROM evaluations"
    assert query(tmp_path / "a", statement) == query(tmp_path / "b", statement)


def test_points_that_were_asked_without_the_check_are_checked_too(study):
    opt = asktell.create("jde", CUBE, budget=10, seed=0, x0=[1, 1, 1])
    opt.ask(3)
    assert asktell.run(opt, fun := Counted(), constraints=SIMPLEX, study=study).nfev == 10
    assert max(map(sum, fun.points)) <= 1
    assert study is None or asktell.history(study)[0]["status"] == "cancelled"


@pytest.mark.parametrize("outside", [lambda: np.nan, lambda: 1 / 0], ids=["NaN", "raises"])
@pytest.mark.parametrize(("method", "budget"), [("auto", 150), ("jde", 600)])
def test_an_explicit_constraint_steers_where_the_objective_fails(method, budget, outside):
    def distance(x):
        return ((x - 0.7) ** 2).sum()

    result = asktell.minimize(
        lambda x: x.sum() if distance(x) <= 0.01 else outside(),
        bounds=[(0, 1)] * 5,
        constraints=NonlinearConstraint(distance, -np.inf, 0.01),
        method=method,
        options={"population_size": 12} if method == "jde" else {},
        budget=budget,
        seed=0,
    )
    assert result.success and result.nfev == budget and result.nfailed > 0


def test_a_failed_row_has_its_explicit_constraint_under_the_right_name(tmp_path):
    def fun(x):
        return (x[0], [-1.0]) if x[0] < 0.5 else 1 / 0

    half = NonlinearConstraint(lambda x: x[0], -np.inf, 0.5)
    x0 = [[0.75, 0, 0], [0.25, 0, 0], [1, 0, 0]]
    asktell.minimize(fun, x0, bounds=CUBE, constraints=half, budget=3, method="jde", study=tmp_path)
    assert [(row["status"], row["c0"], row["c1"]) for row in asktell.history(tmp_path)] == [
        ("failed", None, 0.25),
        ("ok", -1.0, -0.25),
        ("failed", None, 0.5),
    ]


def test_an_objective_that_fails_inside_its_constraint_too_still_stops_the_run():
    half = LinearConstraint([1, 0, 0], ub=0.5)
    with pytest.raises(ZeroDivisionError):
        asktell.minimize(lambda x: 1 / 0, bounds=CUBE, constraints=half, budget=500, method="jde", seed=0)


HALF = LinearConstraint([1, 0, 0], ub=0.5)


def with_added_points(budget):
    opt = asktell.create("jde", CUBE, budget=budget, seed=0, population_size=5)
    opt.add([[0.75, 0, 0], [0.25, 0, 0]], [-9, -1])
    return opt


@pytest.mark.filterwarnings("error")
def test_explicit_constraints_are_measured_at_added_points(study):
    result = asktell.run(with_added_points(8), fun := Counted(), constraints=HALF, study=study)
    assert (result.fun, result.success, len(fun.points)) == (-1, True, 8)
    if study:
        assert [(row["value"], row["c0"]) for row in asktell.history(study)[:2]] == [(-9, 0.25), (-1, -0.25)]


def test_explicit_constraints_are_measured_at_points_added_to_a_resumed_study(tmp_path):
    opt = asktell.create("jde", CUBE, budget=3, seed=0, population_size=5)
    asktell.run(opt, Counted(), constraints=HALF, study=tmp_path)
    assert asktell.run(with_added_points(4), Counted(), constraints=HALF, study=tmp_path).fun == -1


def test_added_points_may_lack_the_constraints_that_the_objective_returns(study):
    fun = Counted(lambda x: (x.sum(), [-1.0]))
    with pytest.warns(UserWarning, match="the added points had none"):
        assert asktell.run(with_added_points(8), fun, constraints=HALF, study=study).fun == -1
    if study:
        assert [(row["c0"], row["c1"]) for row in asktell.history(study)[:2]] == [(None, 0.25), (None, -0.25)]
        other = asktell.create("de", CUBE, budget=9)
        assert asktell.run(other, fun, constraints=HALF, study=study, force=True).fun == -1


def test_an_explicit_constraint_is_measured_where_the_objective_crashes(tmp_path):
    def fun(x):
        return x[0] if x[0] < 0.5 else os._exit(1)

    x0 = [[0.75, 0, 0], [0.25, 0, 0]]
    run = {"method": "jde", "budget": 2, "timeout": 1000, "max_failures": 1, "study": tmp_path}
    asktell.minimize(fun, x0, bounds=CUBE, constraints=HALF, **run)
    crashed, healthy = asktell.history(tmp_path)
    assert (crashed["status"], crashed["c0"], healthy["status"]) == ("failed", 0.25, "ok")
    assert "died" in crashed["reason"]
