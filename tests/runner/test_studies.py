"""`study=`: what is stored, and resuming it."""

import os
import random
import sqlite3
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import asktell

from .support import Counted, query

BOX = [(-2, 2)] * 3
GRID = {"n": asktell.Integer(0, 5), "kind": asktell.Choice(["a", "b", None])}


def solve(study, fun, **arguments):
    return asktell.minimize(fun, **{"bounds": BOX, "method": "jde", "seed": 3, "study": study} | arguments)


def results(study):
    return query(study, "SELECT id, status, parameters, value FROM evaluations")


@pytest.mark.parametrize("method", ["auto", "jde", "mp-aidea"])
def test_an_interrupted_study_ends_as_a_straight_one(tmp_path, method, capsys):
    straight = solve(tmp_path / "a", Counted(), budget=150, method=method)
    for count in (1, 60, 45):
        with pytest.raises(KeyboardInterrupt):
            solve(tmp_path / "b", Counted(interrupt_at=count), budget=150, method=method)
    assert "The best so far is" in capsys.readouterr().err
    resumed = solve(tmp_path / "b", rest := Counted(), method=method)
    assert len(rest.points) == 44 and resumed.fun == straight.fun
    assert results(tmp_path / "a") == results(tmp_path / "b")


def test_each_raise_of_the_budget_buys_exactly_that_many_evaluations(tmp_path):
    best = []
    for budget, bought in ((200, 200), (200, 0), (300, 100), (400, 100), (100, 0)):
        result = solve(
            tmp_path, fun := Counted(), budget=budget, bounds=BOX * 3, options={"population_size": 10}
        )
        assert len(fun.points) == bought
        best.append(result.fun)
    assert best[0] == best[1] > best[2] > best[3] == best[4]


def test_a_smaller_budget_stops_the_study_there_and_changes_nothing_later(tmp_path):
    solve(tmp_path / "a", Counted(), budget=250)
    with pytest.raises(KeyboardInterrupt):
        solve(tmp_path / "b", Counted(interrupt_at=10), budget=250)
    assert [solve(tmp_path / "b", Counted(), budget=each).nfev for each in (30, 130, 250)] == [30, 130, 250]
    assert results(tmp_path / "a") == results(tmp_path / "b")


def test_a_new_study_must_name_its_budget(tmp_path):
    with pytest.raises(asktell.AskTellError, match="needs budget"):
        solve(tmp_path / "new", Counted())
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("method", ["auto", "de", "mp-aidea", "lshade"])
def test_no_point_of_a_small_space_is_paid_for_twice(tmp_path, method, asynchronous):
    fun = Counted(lambda p: (p["n"] - 2) ** 2 + (p["kind"] is not None))
    for _ in range(2):
        result = solve(tmp_path, fun, bounds=GRID, budget=500, method=method, asynchronous=asynchronous)
        assert len(fun.points) == len(set(fun.points)) == result.nfev == 18
        assert "No new point is left" in result.message and result.params == {"n": 2, "kind": None}


def test_a_small_space_in_which_points_fail_comes_to_an_end(tmp_path):
    result = solve(tmp_path, fun := Counted(lambda p: p["n"] or None), bounds=GRID, budget=500)
    assert len(set(fun.points)) == 18 and result.nfev == 18 and result.fun == 1


def test_a_noisy_objective_is_evaluated_again(tmp_path):
    assert solve(tmp_path, Counted(lambda p: p["n"]), bounds=GRID, budget=60, noisy=True).nfev == 60


def test_retry_failed_is_outside_the_budget_and_keeps_the_ids(tmp_path):
    solve(tmp_path, lambda x: 1 / (asktell.current().id % 4), budget=12)
    result = solve(tmp_path, lambda x: -asktell.current().id, budget=12, retry_failed=True)
    assert (result.nfev, result.nfailed, result.id, result.fun) == (12, 0, 8, -8)
    assert [row["attempts"] for row in asktell.history(tmp_path)] == [2, 1, 1, 1] * 3


def test_the_history_is_a_table_with_the_users_types(tmp_path):
    choices = ["ti", "steel_316L", None, True, 2.5]
    space = {
        "n": asktell.Integer(1, 9),
        "r": asktell.Real(1e-3, 1e3, log=True),
        "kind": asktell.Choice(choices),
    }
    seen = {}

    def fun(p):
        here = asktell.current()
        seen[here.id] = p
        (here.directory / "note").write_text(str(here.id))
        if here.id == 1:
            raise OSError("no mesh")
        return asktell.Outcome(p["r"], [p["n"] - 5], {"mass": np.float32(1.5), "modes": np.arange(2), "n": 0})

    solve(tmp_path, fun, bounds=space, budget=40)
    rows = asktell.history(tmp_path)
    assert [repr({name: row[name] for name in space}) for row in rows] == [repr(p) for p in seen.values()]
    assert {repr(row["kind"]) for row in rows} == set(map(repr, choices))
    assert (rows[1]["status"], rows[1]["value"], rows[1]["reason"]) == ("failed", None, "OSError: no mesh")
    assert (rows[0]["c0"], rows[0]["mass"], rows[0]["modes"], rows[0]["info.n"]) == (
        seen[0]["n"] - 5,
        1.5,
        [0, 1],
        0,
    )
    assert all((tmp_path / row["directory"] / "note").read_text() == str(row["id"]) for row in rows)
    frame = pytest.importorskip("pandas").DataFrame(rows)
    assert frame["value"].min() == min(p["r"] for id, p in seen.items() if id != 1)
    assert (frame["finished"] >= frame["started"]).all()


def test_a_batched_objective_gets_a_row_for_each_point(tmp_path):
    def fun(x):
        return asktell.Outcome(x.sum(axis=1), x[:, :2], {"own": asktell.current().id})

    solve(tmp_path, fun, budget=25, batched=True)
    rows = asktell.history(tmp_path)
    assert [(row["own"], row["c1"]) for row in rows] == [(id, rows[id]["x1"]) for id in range(25)]


def test_run_brings_the_callers_optimiser_up_to_date_and_keeps_a_warm_start(tmp_path):
    first, second = (asktell.create("jde", BOX, budget=budget, seed=1) for budget in (10, 15))
    first.add([0.5, 0.5, 0.5], 0.0)
    asktell.run(first, Counted(), study=tmp_path)
    asktell.run(second, fun := Counted(), study=tmp_path)
    assert (len(fun.points), second.evaluations, second.result().fun) == (5, 15, 0)
    assert asktell.history(tmp_path)[0]["value"] == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bounds": [(-2, 3)] * 3}, "space.x0.high was 2.0 and is now 3.0"),
        ({"bounds": BOX[:2]}, "space.x2 is gone"),
        ({"maximize": True}, "maximize"),
        ({"method": "de"}, "method"),
        ({"seed": None}, "seed was 3"),
        ({"options": {"init": "lhs"}}, "options.init"),
        ({"constraints": NonlinearConstraint(sum, -9, 8)}, "constraints.0.ub was 9.0 and is now 8.0"),
        ({"constraints": ()}, "constraints.0 is gone"),
    ],
)
def test_another_study_is_refused_naming_the_difference(tmp_path, change, words):
    same = {"budget": 3, "constraints": NonlinearConstraint(sum, -9, 9)}
    solve(tmp_path, Counted(), **same)
    before = (tmp_path / "study.db").read_bytes()
    with pytest.raises(ValueError, match=words):
        solve(tmp_path, Counted(), **same | change)
    assert (tmp_path / "study.db").read_bytes() == before


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("PRAGMA user_version = 99", "newer asktell"),
        ("PRAGMA application_id = 7", "another program's"),
        ("UPDATE study SET value = substr(value, 1, 500) WHERE key = 'checkpoint'", "damaged or cut off"),
        ("DELETE FROM study WHERE key = 'problem'", "damaged"),
        ("UPDATE study SET value = '{' WHERE key = 'problem'", "damaged"),
        (None, "damaged"),
    ],
)
def test_a_damaged_foreign_or_newer_database_is_refused_and_left_alone(tmp_path, statement, words):
    solve(tmp_path, Counted(), budget=3)
    path = tmp_path / "study.db"
    if statement is None:
        path.write_bytes(path.read_bytes()[:9000])
    else:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.execute(statement)
    before = path.read_bytes()
    with pytest.raises(asktell.AskTellError, match=words):
        solve(tmp_path, Counted(), budget=5)
    assert path.read_bytes() == before


def test_a_result_is_committed_before_the_next_evaluation_starts(tmp_path):
    committed = []

    def fun(x):
        committed.append(query(tmp_path, "SELECT count(*) FROM evaluations WHERE status = 'ok'")[0][0])
        return 1.0

    solve(tmp_path, fun, budget=30)
    assert committed == list(range(30))
    assert query(tmp_path, "PRAGMA journal_mode") == [("delete",)]


def test_kills_while_saving_leave_rows_and_checkpoint_in_step(project):
    # The objective is so quick that the driver spends its time saving. A fork spares 50 starts of Python.
    script = """
import os, sys, asktell, asktell.study.opening, scipy.optimize
for _ in sys.stdin:
    if (child := os.fork()) == 0:
        def fun(x):
            calls.append(x)
            if len(calls) == 2:
                print(os.getpid(), flush=True)
            return float(x @ x)
        calls = []
        asktell.minimize(fun, bounds=[(-2, 2)] * 3, method="jde", seed=3, study="s", budget=10**6)
    os.waitpid(child, 0)
    print("dead", flush=True)
"""

    parent, moments, study = (
        project.python("-c", script, stdin=subprocess.PIPE),
        random.Random(1),
        project.home / "s",
    )
    for _ in range(50):
        print(file=parent.stdin, flush=True)
        driver = int(parent.stdout.readline())
        time.sleep(moments.uniform(0, 0.02))
        os.kill(driver, 9)
        assert parent.stdout.readline() == "dead\n"
        [(checkpoint,)] = query(study, "SELECT value FROM study WHERE key = 'checkpoint'")
        opt = asktell.load(project.write("copy.ckpt", checkpoint))
        assert opt.evaluations == sum(row[1] == "ok" for row in results(study))
        assert opt.pending.ids.tolist() == [row[0] for row in results(study) if row[1] == "pending"]
    solve(project.home / "straight", lambda x: float(x @ x), budget=opt.evaluations)
    assert results(project.home / "straight") == [row for row in results(study) if row[1] == "ok"]
