"""The engineering scoreboard: its problems, its kinds of output, its score, and the real simulators."""

import importlib.util
import shutil

import numpy as np
import pytest

from benchmarks.engineering import own_time, real, scores
from benchmarks.engineering.__main__ import main
from benchmarks.engineering.make_references import FIT_UNIT, work_out
from benchmarks.engineering.output import shown
from benchmarks.engineering.peers import PEERS
from benchmarks.engineering.problems import Problem, load
from benchmarks.engineering.reference import references, true_error
from benchmarks.engineering.sets import SETS
from benchmarks.engineering.simulators import SIMULATORS
from benchmarks.engineering.solvers import solve
from benchmarks.engineering.tasks import Finished, Task

LIBRARIES = "enoppy", "optimagic", "minionpy", "ioh", "pymoo", "nlopt", "dfols", "cma", "optuna"
pytestmark = pytest.mark.skipif(
    not all(map(importlib.util.find_spec, LIBRARIES)), reason="needs the bench extra"
)

BEAM = "enoppy:pdo_2022.WeldedBeamProblem"
NAMES = [name for families in SETS.values() for family in families.values() for name in family]


def task_on(name, **settings):
    job = {"problem": name, "output": "exact", "per_dim": 8, "seed": 1, "in_flight": 1, "residuals": False}
    return scores.task_of(job | settings)


def test_each_problem_is_in_one_set_and_has_a_reference():
    assert sorted(NAMES) == sorted(references())


@pytest.mark.parametrize("name", [name for name in NAMES if not name.startswith("cec2011")])
def test_the_best_point_known_has_the_best_value(name):
    """CEC 2011's best values are published without points. The standard set's points have six digits."""
    point = references()[name].x
    assert abs(true_error(name, point)) < 1e-4
    assert all(abs(load(name).unit_values(axis) - point[axis]).min() < 1e-9 for axis in load(name).grids)


@pytest.mark.parametrize("name", [BEAM, "mw:bard_good_start", "bbob:15/5"])
def test_references_worked_out_again_are_those_of_the_standard_set(name):
    (again, _), known = work_out(name), references()[name]
    assert again.best == pytest.approx(known.best, abs=1e-6 * known.spread)
    assert again.spreads[1:] == pytest.approx(known.spreads[1:], rel=0.3)
    # Both spreads are quantiles of a sample, so they are compared by the share of a third that they cover.
    problem, unit = load(name), FIT_UNIT if load(name).is_fit else 1
    points = np.random.default_rng(0).random((1000, problem.dim))
    distances = np.array([abs(problem.split(problem.outputs(point))[0] - known.best) for point in points])
    for spread in (again.spread, known.spread):
        assert np.mean(distances <= spread / unit) == pytest.approx(0.1, abs=0.04)


def test_a_violation_is_an_error_however_low_the_value():
    thinnest = np.zeros(4)
    assert load(BEAM).outputs(thinnest)[0] < references()[BEAM].best
    assert true_error(BEAM, thinnest) > 1


def test_roughness_repeats_and_noise_does_not():
    point, rng = np.full(4, 0.3), np.random.default_rng(0)
    exact, printed, rough, same, noisy, other = (
        shown(BEAM, kind, rng, point) for kind in ("exact", "printed", "rough", "rough", "noisy", "noisy")
    )
    assert printed == pytest.approx(exact, rel=5e-4) and (printed != exact).any()
    assert (rough == same).all() and (rough != exact).all()
    assert (noisy != other).all()


def test_a_task_counts_a_partial_result_as_a_failure_and_stops_at_its_budget():
    problem = Problem(lambda x: [x[0], np.nan if x[0] < 0.2 else 0.5 - x[0]], np.zeros(1), np.ones(1))
    task = Task(problem, problem.outputs, budget=4, seed=1, constraints=1)
    assert [task([x]).failed for x in (0.1, 0.4, 0.9, 0.6)] == [True, False, False, False]
    assert task.best_seen().value == 0.6
    with pytest.raises(Finished):
        task([0.5])


@pytest.mark.parametrize("solver", ["de", *PEERS])
def test_a_solver_spends_its_budget_despite_failures(solver):
    fit = solver == "dfo-ls"
    task = task_on("mw:bard_good_start" if fit else BEAM, output="failing", residuals=fit)
    assert solve(solver, task).point.shape == (task.dim,)
    assert task.left == 0


@pytest.mark.parametrize("solver", ["de", "optuna-tpe"])
def test_discrete_variables_stay_on_their_grids(solver):
    task = task_on("mixed:pymoo:g7", in_flight=8, per_dim=3)
    solve(solver, task)
    assert {grid.kind for grid in task.problem.grids.values()} == {"integer", "step", "catalogue"}
    for axis in task.problem.grids:
        taken = {seen.point[axis] for seen in task.history}
        assert len(taken) > 5 and taken <= set(task.problem.unit_values(axis))


def test_the_command_gives_the_recorded_score_of_a_peer_and_keeps_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(scores, "TABLE", shutil.copy(scores.TABLE, tmp_path / "table.csv"))
    options = ["--families", "design", "--per-dim", "10", "--workers", "1", "--results", str(tmp_path)]
    main(["nlopt-powell", *options, "--by-problem", "--keep"])
    assert capsys.readouterr().out.count("-D  ") == 10
    entry, table = scores.Entry("standard", "design", "exact", 10, 1, "nlopt-powell"), scores.read_table()
    recorded = table[entry._replace(families="design fit box")]
    assert float(table[entry]["score"]) == pytest.approx(float(recorded["design"]), abs=0.03)


@pytest.mark.parametrize("command", ["simplex", "scipy-cobyqa --in-flight 8", "dfo-ls", "pycma --set mixed"])
def test_what_a_solver_cannot_do_is_refused(command, capsys):
    with pytest.raises(SystemExit):
        main(command.split())
    assert command.split()[0] in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize(
    ("name", "outputs"),
    [("yagi", [-10.96, 1.028]), ("bracket", [339.4, -41.48]), ("transistor", [-1.071, -2.039])],
)
def test_a_simulator_gives_the_known_outputs_at_the_centre(name, outputs):
    if not all(map(shutil.which, SIMULATORS[name].programs)):
        pytest.skip(f"needs {SIMULATORS[name].programs}")
    problem = SIMULATORS[name].problem()
    assert problem.outputs(np.full(problem.dim, 0.5))[:2] == pytest.approx(outputs, rel=0.05)


def test_a_hole_that_cuts_the_brackets_edge_is_a_failure():
    assert np.isnan(SIMULATORS["bracket"].problem().outputs(np.array([0, 0, 0, 1, 0, 1]))).all()


@pytest.mark.skipif(not shutil.which("nec2c"), reason="needs nec2c")
def test_a_run_without_a_feasible_point_has_no_value(tmp_path, capsys):
    options = ["--per-dim", "1", "--seeds", "1", "--workers", "1", "--results", str(tmp_path)]
    real.main(["de", "--problems", "yagi", *options])
    assert "median inf, 0 of 1 feasible" in capsys.readouterr().out


def test_own_time_covers_every_shape_and_output(capsys):
    own_time.main(["de", "--dims", "3", "--per-dim", "5"])
    assert capsys.readouterr().out.count("ms an evaluation") == 6
