"""A result that the optimiser cannot take fails its point, is kept, and is not paid for twice."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import asktell

from .support import Counted

SMALL = {"bounds": [(-1, 1)] * 2, "seed": 0}
SWEEP = "print('t y'); [print(t, value + t) for t in range(4 if id == {odd} else 3)]"
FIT = "[tables.sim]\n[objective]\nresiduals = 'sim.y'"


def one_has_four(x):
    return asktell.Outcome(residuals=[*x, 1.0, 2.0][: 4 if asktell.current().id == 2 else 3])


@pytest.mark.parametrize("method", ["auto", "jde"])
def test_a_point_with_more_residuals_fails_and_the_run_goes_on(method):
    result = asktell.minimize(fun := Counted(one_has_four), budget=9, method=method, retries=1, **SMALL)
    assert (result.nfev, result.nfailed, len(fun.points)) == (9, 1, 9)
    assert "it has 4 residuals, but the other points have 3" in result.message


def test_its_row_keeps_the_residuals(tmp_path):
    asktell.minimize(one_has_four, budget=5, study=tmp_path, **SMALL)
    row = asktell.history(tmp_path)[2]
    assert (row["status"], row["value"], row["residuals"]) == ("failed", None, None)
    assert row["refused_result"]["residuals"] == [row["x0"], row["x1"], 1, 2]


def test_such_failures_in_a_row_stop_the_run():
    def fun(x):
        return asktell.Outcome(residuals=np.ones(asktell.current().id + 1))

    with pytest.raises(asktell.AskTellError, match="earlier ones had 1"):
        asktell.minimize(fun, budget=9, method="jde", max_failures=3, **SMALL)


@pytest.mark.parametrize("odd", [0, 2])
def test_a_simulation_with_more_residuals_is_read_again_after_a_change(project, odd):
    project.describe(SWEEP.format(odd=odd), rest=FIT, budget=4)
    project.must("run")
    assert project.status()["failed"] == (1 if odd else 3)
    project.edit("'sim.y'", "'2 * sim.y'")
    project.must("run", "--force")
    assert [row["status"] == "failed" for row in project.rows()] == [id == odd for id in range(4)]
    project.edit("sim.y'", "sim.y[:3]'")
    project.must("run", "--force")
    assert project.status()["failed"] == 0 and "refused_result" not in project.rows()[0]
    assert project.calls() == dict.fromkeys(range(4), 1)


def test_one_more_constraint_keeps_the_result_and_names_a_way_on(tmp_path):
    same = SMALL | {"method": "jde", "study": tmp_path}
    asktell.minimize(lambda x: (x[0], [x[1]]), budget=3, **same)
    with pytest.raises(asktell.AskTellError, match=r"kept in the row with id 3.*constraints= and force"):
        asktell.minimize(wider := Counted(lambda x: (x[0], [x[1], -x[0]])), budget=6, force=True, **same)
    ((x, y),) = wider.points
    assert asktell.history(tmp_path)[3]["refused_result"] == {"value": x, "constraints": [y, -x]}

    explicit = LinearConstraint([1, 0], lb=0)
    fun = Counted(lambda x: (x[0], [x[1]]))
    result = asktell.minimize(fun, budget=6, force=True, constraints=explicit, **same)
    assert (result.nfev, result.nfailed, len(fun.points)) == (6, 1, 2) and (x, y) not in fun.points


def test_a_malformed_result_of_one_point_stops_one_run_only(tmp_path):
    fun = Counted(lambda x: "diverged" if asktell.current().id == 2 else 1.0)
    with pytest.raises(asktell.AskTellError, match="returned 'diverged'"):
        asktell.minimize(fun, budget=5, study=tmp_path, **SMALL)
    assert asktell.minimize(fun, study=tmp_path, **SMALL).nfev == len(fun.points) == 5
    assert asktell.history(tmp_path)[2]["refused_result"] == "diverged"
