"""Release 1's `auto` opens whole in each of its phases and goes on, though it may ask other points."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import asktell
from asktell.core.evaluations import Evaluations
from asktell.core.outputs import Outputs
from asktell.storage.checkpoint import loads

MAKER = runpy.run_path(str(Path(__file__).with_name("make_auto_phases.py")))
NAMES = [f"{phase}-{schedule}" for phase in MAKER["CASES"] for schedule in ("synchronous", "asynchronous")]
LATE = ("restarts", "hops", "cma-es", "jdelscop")  # By then the best point may be the global minimum.
MAX_EVALUATIONS = 1000  # jDElscop has 40,000 left, which would take too long.


def opened(name):
    path = MAKER["STORED"] / f"1-{name}.zip"
    return asktell.load(path), json.loads(path.with_suffix(".json").read_text())


@pytest.mark.parametrize("name", [*NAMES, "stand-ins-asynchronous"])
def test_a_phase_opens_whole_and_goes_on(name, tmp_path, assert_same):
    opt, then = opened(name)
    assert_same(MAKER["shown"](opt), then["shown"])
    opt.save(tmp_path / "again.zip")
    opt = asktell.load(tmp_path / "again.zip")
    assert_same(MAKER["shown"](opt), then["shown"])

    before, ids = opt.result(), opt.pending.ids.tolist()
    MAKER["answer"](opt, opt.pending, then["problem"])
    assert opt.evaluations == before.nfev + len(ids) > before.nfev
    end = min(opt.budget, opt.evaluations + MAX_EVALUATIONS)
    while opt.evaluations < end:
        batch = opt.ask(min(4, end - opt.evaluations))
        assert len(batch) and batch.ids.min() > max(ids)
        MAKER["answer"](opt, batch, then["problem"])

    after = opt.result()
    assert after.success and after.nfev == end and opt.done == (end == opt.budget)
    gain = after.fun - before.fun if opt.maximize else before.fun - after.fun
    assert not before.success or (gain >= 0 if name.startswith(LATE) else gain > 0)


@pytest.mark.parametrize("schedule", ["synchronous", "asynchronous"])
def test_queued_starting_points_are_still_asked_first(schedule):
    opt, _ = opened(f"x0-queued-{schedule}")
    waiting = MAKER["STARTS"][opt.evaluations :]
    asked = [*opt.pending.x.tolist(), *opt.ask(len(waiting) - len(opt.pending)).x.tolist()]
    assert asked == waiting


def test_the_rows_of_a_study_reach_the_rebuilt_search():
    path, id = MAKER["STORED"] / "1-descent-asynchronous.zip", 1
    alone = asktell.load(path)
    x, value, told = alone.pending.x[0], alone.result().fun - 1, alone.evaluations
    rows = Evaluations(np.array([id]), np.array([x]), Outputs(np.array([[value]])))
    opt = loads(path.read_bytes(), history=lambda opt: rows)
    assert (opt.result().id, opt.evaluations, opt.generation) == (id, told, alone.generation)
    assert opt.population.values.min() == value
