"""`force`: a study that goes on from its rows after a change."""

import json

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import asktell
from asktell.cli import main

from .support import Counted, query, table


def bowl(p):
    return (p["x"] - 3) ** 2 + (p["y"] - 0.5) ** 2


def solve(study, fun=bowl, *, x=(0, 1), y=(0, 1), **arguments):
    same = {"bounds": {"x": x, "y": y}, "method": "jde", "seed": 1, "study": study}
    return asktell.minimize(fun, **same | arguments)


@pytest.fixture
def printed(capsys):
    def run(*arguments):
        capsys.readouterr()
        assert main([str(each) for each in arguments]) == 0
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("method", asktell.methods())
def test_a_finished_study_goes_on_within_a_widened_bound(tmp_path, method):
    first = solve(tmp_path, budget=20, method=method)
    before = asktell.history(tmp_path)
    with pytest.raises(ValueError, match=r"space\.x\.high was 1\.0 and is now 4\.0.*force=True"):
        solve(tmp_path, x=(0, 4), budget=50, method=method)
    result = solve(tmp_path, fun := Counted(bowl), x=(0, 4), budget=50, method=method, force=True)
    rows = asktell.history(tmp_path)
    assert rows[:20] == before and len(rows) == result.nfev == 50 and len(fun.points) == 30
    assert result.fun < first.fun and result.id == min(rows, key=lambda row: row["value"])["id"]
    assert solve(tmp_path, x=(0, 4), budget=51, method=method).nfev == 51


@pytest.mark.parametrize(
    "change",
    [{"method": "auto"}, {"seed": 2}, {"options": {"population_size": 7}}, {"tol": 1e-3}, {"x": (0, 9)}],
)
def test_the_old_best_stays_the_best_and_no_point_is_evaluated_again(tmp_path, change):
    first = solve(tmp_path, old := Counted(bowl), budget=20)
    result = solve(tmp_path, new := Counted(lambda p: 99.0), budget=30, force=True, **change)
    assert (result.id, result.fun, result.params, result.nfev) == (first.id, first.fun, first.params, 30)
    assert not set(old.points) & set(new.points)


def test_force_without_a_change_changes_nothing(tmp_path):
    for name, force in (("a", False), ("b", True)):
        for budget in (20, 40):
            solve(tmp_path / name, budget=budget, force=force, options={"population_size": 8})
    statement = "SELECT id, parameters FROM evaluations"
    assert query(tmp_path / "a", statement) == query(tmp_path / "b", statement)


def test_rows_outside_a_narrowed_space_stay_and_count_again_once_it_is_widened(tmp_path, printed):
    wide = solve(tmp_path, x=(0, 4), budget=30)
    narrow = solve(tmp_path, fun := Counted(bowl), x=(0, 1), budget=35, force=True)
    rows = table(printed("export", tmp_path))
    inside = [float(row["value"]) for row in rows if float(row["x"]) <= 1]
    assert len(rows) == 35 and max(x for x, _ in fun.points) <= 1 and narrow.fun == min(inside) > wide.fun
    assert json.loads(printed("status", tmp_path, "--json"))["best"]["id"] == narrow.id
    assert f"{35 - len(inside)} of the rows lie outside" in printed("status", tmp_path)
    assert solve(tmp_path, x=(0, 4), budget=35, force=True).id == wide.id
    assert json.loads(printed("status", tmp_path, "--json"))["best"]["id"] == wide.id


def test_pending_points_go_on_inside_the_new_space_and_are_cancelled_outside(tmp_path, printed):
    with pytest.raises(KeyboardInterrupt):
        solve(tmp_path, Counted(bowl, interrupt_at=5), x=(0, 2), budget=20)
    before = asktell.history(tmp_path)
    assert solve(tmp_path, fun := Counted(bowl), budget=20, force=True).nfev == 20
    rows = asktell.history(tmp_path)
    assert [(row["id"], row["x"]) for row in rows[:20]] == [(row["id"], row["x"]) for row in before]
    assert [row["status"] for row in rows[5:20]] == [
        "ok" if row["x"] <= 1 else "cancelled" for row in before[5:]
    ]
    status = json.loads(printed("status", tmp_path, "--json"))
    assert max(x for x, _ in fun.points) <= 1 and (status["pending"], status["done"]) == (0, True)


def test_choices_and_steps_may_change_and_a_fixed_parameter_be_freed(tmp_path, printed):
    def cost(p):
        return p["x"] + {"a": 3, "b": 2, None: 1, "c": 4}[p["y"]]

    fun = Counted(cost)
    assert solve(tmp_path, fun, x=(1, 1), y=asktell.Choice(["a", "b", None]), budget=99).nfev == 3
    others = asktell.Choice(["c", "b", "a"])
    assert solve(tmp_path, fun, x=asktell.Integer(1, 2), y=others, force=True).fun == 3
    assert solve(tmp_path, fun, x=asktell.Real(1, 2, step=0.5), y=others, force=True).nfev == 10
    assert len(fun.points) == len(set(fun.points)) == 10
    assert {row["y"] for row in table(printed("export", tmp_path))} == {"a", "b", "c", "None"}


def test_the_rows_steer_the_new_search(tmp_path):
    solve(tmp_path, x=(0, 4), budget=300, options={"population_size": 10})
    options = {"population_size": 8}
    solve(tmp_path, fun := Counted(bowl), x=(0, 400), budget=320, options=options, force=True)
    assert np.median([abs(x - 3) for x, _ in fun.points]) < 0.1


def test_other_limits_of_an_explicit_constraint_judge_the_rows_anew(tmp_path):
    def fun(p):
        return bowl(p), [p["y"] - 0.9]

    solve(tmp_path, fun, budget=30, constraints=LinearConstraint([1, 0], ub=0.9))
    tighter = [LinearConstraint([1, 0], 0.1, 0.5), LinearConstraint([0, 1], ub=0.7)]
    result = solve(tmp_path, fun, budget=32, constraints=tighter, force=True)
    rows = asktell.history(tmp_path)
    for row in rows:
        x, y = row["x"], row["y"]
        assert [row[f"c{i}"] for i in range(4)] == [y - 0.9, 0.1 - x, x - 0.5, y - 0.7]
    assert result.fun == min(row["value"] for row in rows if row["violation"] == 0)
    with pytest.raises(ValueError, match="constraint that is gone"):
        solve(tmp_path, fun, force=True)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"maximize": True}, "maximize"), ({"bounds": {"x": (0, 1), "z": (0, 1)}}, "space.y is gone")],
)
def test_not_even_force_accepts_another_problem(tmp_path, change, words):
    solve(tmp_path, budget=3)
    before = (tmp_path / "study.db").read_bytes()
    with pytest.raises(ValueError, match=words):
        solve(tmp_path, force=True, **change)
    assert (tmp_path / "study.db").read_bytes() == before


def test_run_force_takes_new_bounds_from_the_study_file(project):
    project.describe("print(-p['x'])")
    project.must("run")
    project.edit("x = { low = -1.0, high = 1.0 }", "x = { low = 2.0, high = 3.0 }")
    project.edit("budget = 6", "budget = 9")
    assert project.call("run").code == 2
    project.must("run", "--force")
    assert len(project.rows()) == sum(project.calls().values()) == 9
    assert project.status()["best"]["value"] <= -2
