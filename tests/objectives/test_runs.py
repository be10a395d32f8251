"""Several objectives through `minimize`, with and without a study."""

import re

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import NonlinearConstraint

import asktell
from asktell import Outcome
from asktell.adapters.scipy import method
from tests.objectives.support import SPACE, front_values, limit, true_front, two
from tests.runner.support import Counted, query


def minimize(fun=two, **keywords):
    usual = {"bounds": SPACE, "objectives": 2, "budget": 40, "seed": 1, "options": {"population_size": 8}}
    return asktell.minimize(fun, method="jde", **usual | keywords)


def values_of(rows):
    return [[row["value0"], row["value1"]] for row in rows]


@pytest.mark.parametrize("form", [tuple, list, np.array, Outcome])
def test_the_forms_of_several_values(form):
    fun = Counted(lambda x: form(two(x).tolist()))
    result = minimize(fun)
    assert front_values(result) == true_front(two(fun.points))
    assert f"The front has {len(result.front)} points." in result.message


@pytest.mark.parametrize(
    "keywords",
    [
        {"fun": lambda x: Outcome(two(x), limit(x))},
        {"fun": lambda x: (two(x), limit(x))},
        {"fun": lambda x: (tuple(two(x)), float(limit(x)[0]))},
        {"fun": lambda x: (two(x), limit(x)), "batched": True},
        {"constraints": NonlinearConstraint(lambda x: x[0], -np.inf, 0.7)},
        {"fun": lambda x: Outcome(two(x), limit(x)), "workers": 2, "asynchronous": False},
    ],
)
def test_every_way_to_state_a_constraint_gives_the_same_front(keywords):
    fun = Counted(lambda x: Outcome(two(x), limit(x)))
    minimize(fun)
    x = np.array(fun.points)
    assert (x[:, 0] > 0.7).any()
    assert front_values(minimize(**keywords)) == true_front(two(x[x[:, 0] <= 0.7]))


@pytest.mark.parametrize(
    "keywords",
    [
        {"fun": lambda x: 1.0},
        {"fun": lambda x: (1.0, 2.0, 3.0)},
        {"fun": lambda x: (1.0, [2.0])},
        {"fun": lambda x: Outcome(residuals=[1.0, 2.0])},
        {"fun": lambda x: tuple(two(x).T), "batched": True, "budget": 2},  # It would be read transposed.
    ],
)
def test_another_number_of_values_stops_the_run(keywords):
    with pytest.raises(ValueError, match="must return its 2 values"):
        minimize(**keywords)


def test_a_target_is_refused_before_a_study_begins(tmp_path):
    with pytest.raises(ValueError, match="target is a value of one objective"):
        minimize(target=0, study=tmp_path / "s")
    assert not (tmp_path / "s").exists()


def test_failures_are_counted_and_what_was_measured_is_kept(tmp_path):
    def fun(x):
        if x[1] > 0.85:
            raise RuntimeError("diverged")
        return None if x[1] < 0.35 else (two(x)[0], None) if x[2] > 0.7 else two(x)

    result, rows = minimize(fun, study=tmp_path), asktell.history(tmp_path)
    failed = {row["reason"]: row for row in rows if row["status"] == "failed"}
    assert failed.keys() == {"RuntimeError: diverged", "no value", "no value of value1"}
    assert failed["no value of value1"]["value0"] > 0 and "value" not in rows[0]
    assert result.nfailed == sum(row["status"] == "failed" for row in rows)
    assert front_values(result) == true_front(values_of(rows)) == front_values(minimize(fun))
    mended = minimize(study=tmp_path, retry_failed=True)
    assert mended.nfailed == 0 and front_values(mended) == true_front(values_of(asktell.history(tmp_path)))


def test_an_interrupted_study_resumes_to_the_same_bits(tmp_path, capsys):
    whole, cut = Counted(two), Counted(two, interrupt_at=19)
    expected = minimize(whole, maximize=[True, False])
    with pytest.raises(KeyboardInterrupt):
        minimize(cut, study=tmp_path, maximize=[True, False])
    assert re.search(r"The front has \d+ points? so far", capsys.readouterr().err)
    cut.interrupt_at = None
    assert front_values(minimize(cut, study=tmp_path, maximize=(True, False))) == front_values(expected)
    assert cut.points == whole.points
    assert values_of(asktell.history(tmp_path)) == two(whole.points).tolist()


def test_force_keeps_the_front_inside_a_new_space_but_not_other_objectives(tmp_path):
    minimize(study=tmp_path)
    result = minimize(study=tmp_path, bounds=[(0.4, 1), (0, 1), (0, 1)], force=True, budget=50)
    rows = asktell.history(tmp_path)
    assert len(rows) == 50
    assert front_values(result) == true_front(values_of(row for row in rows if row["x0"] >= 0.4))
    for change in {"objectives": 1}, {"maximize": [False, True]}:
        with pytest.raises(ValueError, match=f"{next(iter(change))} was"):
            minimize(study=tmp_path, force=True, **change)


def test_force_judges_the_rows_under_a_new_limit(tmp_path):
    minimize(study=tmp_path, constraints=NonlinearConstraint(lambda x: x[0], -np.inf, 0.3))
    result = minimize(
        study=tmp_path, constraints=NonlinearConstraint(lambda x: x[0], -np.inf, 0.6), force=True
    )
    assert front_values(result) == true_front(
        values_of(r for r in asktell.history(tmp_path) if r["x0"] <= 0.6)
    )


def test_a_study_that_begins_late_keeps_the_front_and_what_was_added(tmp_path):
    opt = asktell.create("de", SPACE, budget=30, seed=1, objectives=2, population_size=10, maximize=True)
    opt.add([[0.5, 0.5, 0.5], [0.1, 0.1, 0.1]], [[0.25, 0.25], [0.1, None]])
    opt.tell(batch := opt.ask(), two(batch.x))
    known = {point.id for point in opt.result().front} | {0, 1}
    result = asktell.run(opt, two, study=tmp_path)
    rows = {row["id"]: row for row in asktell.history(tmp_path)}
    assert known <= rows.keys() and values_of([rows[0], rows[1]]) == [[0.25, 0.25], [0.1, None]]
    assert values_of(rows[point.id] for point in result.front) == [
        point.fun.tolist() for point in result.front
    ]


@pytest.mark.parametrize("in_study", [False, True])
def test_a_finite_space_is_tried_once_and_gives_its_whole_front(in_study, tmp_path):
    space = {"n": asktell.Integer(1, 6), "steel": asktell.Choice([False, True])}
    fun = Counted(lambda p: (p["n"] * (1 + 2 * p["steel"]), 12 / p["n"] - 3 * p["steel"]))
    result = minimize(fun, bounds=space, study=tmp_path if in_study else None)
    assert len(fun.points) == len(set(fun.points)) == 12
    assert front_values(result) == true_front([fun.fun({"n": n, "steel": s}) for n, s in fun.points])


def test_patience_counts_from_the_last_point_to_join_the_front(tmp_path):
    fun = Counted(lambda x: np.round(two(x) * 3))
    result = minimize(fun, patience=25, budget=500, study=tmp_path)
    assert "added no point to the front" in result.message
    assert result.nfev == max(point.id for point in result.front) + 1 + 25
    assert minimize(fun, patience=25, budget=500, study=tmp_path).nfev == len(fun.points) == result.nfev


def test_a_callback_gets_the_front_or_the_compromise():
    seen, points = [], []
    minimize(callback=lambda intermediate_result: seen.append(intermediate_result))
    minimize(callback=points.append)
    assert len(seen) == 4 and all(each.front for each in seen)
    assert np.array_equal(points, [each.x for each in seen])


def test_noisy_runs_may_repeat_a_point(tmp_path):
    rng = np.random.default_rng(0)
    result = minimize(lambda x: rng.random(2), bounds=[asktell.Integer(0, 2)], noisy=True, study=tmp_path)
    assert query(tmp_path, "SELECT count(*) FROM evaluations") == [(40,)]
    assert result.fun_error.shape == (2,)


def test_progress_shows_a_hypervolume_that_never_falls(tmp_path, capsys):
    for budget in (10, 20, 40):
        minimize(progress=True, study=tmp_path, budget=budget)
    volumes = [
        float(each) for each in re.findall(r"front of \d+, hypervolume ([^,]+)", capsys.readouterr().err)
    ]
    assert len(volumes) >= 2 and volumes == sorted(volumes)


def test_added_points_stay_on_the_front_when_the_objective_brings_more_constraints():
    opt = asktell.create("jde", SPACE, budget=20, seed=1, objectives=2, population_size=8)
    opt.add([0.5, 0.5, 0.5], [0.25, 0.25])
    explicit = NonlinearConstraint(lambda x: x[1], 0.2, np.inf)
    with pytest.warns(UserWarning, match="the added points had none"):
        result = asktell.run(opt, lambda x: Outcome(two(x), limit(x)), constraints=explicit)
    assert result.nfev == 20 and 0 in [point.id for point in result.front]


def test_scipys_minimize_points_to_ours():
    with pytest.raises(TypeError, match=r"use asktell\.minimize"):
        scipy.optimize.minimize(two, [0.5] * 3, bounds=SPACE, method=method(), options={"objectives": 2})
