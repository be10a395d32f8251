"""`asktell.Simulator`: a study file, or a dict with its keys, in Python."""

import math
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

import asktell

SCRIPT = "import sys; x = {{x}}; x < 4 or sys.exit('too long'); print('a =', (x - 2) ** 2, '\\nb =', 3 * x)"


@pytest.fixture
def keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    return {
        "parameters": {"x": {"low": np.float64(0), "high": 5.0}},
        "simulator": {"command": (Path(sys.executable), "-S", "-c", SCRIPT)},
        "objective": {"pattern": r"a = (\S+)"},
        "constraints": {"b": {"pattern": r"b = (\S+)", "max": 4.5}},
        "outputs": {"twice": {"formula": "2 * b"}},
    }


def test_evaluate_runs_one_simulation_and_leaves_nothing_behind(keys, tmp_path):
    simulator = pickle.loads(pickle.dumps(asktell.Simulator(keys)))
    assert simulator.space == {"x": asktell.Real(0, 5)}
    outcome = simulator.evaluate({"x": 3.0})
    assert (outcome.value, outcome.constraints.tolist(), outcome.info) == (1, [4.5], {"twice": 18, "b": 9})
    assert not list(tmp_path.iterdir())


def test_a_failure_says_why_and_keeps_its_files(keys):
    outcome = asktell.Simulator(keys).evaluate({"x": 4.5})
    assert math.isnan(outcome.value) and "too long" in outcome.info["failure"]
    assert Path(outcome.info["files"], "stderr.log").read_text() == "too long\n"


def test_evaluate_is_an_objective_also_for_a_fit(keys):
    keys |= {"objective": {"residuals": ["b - 3", "x - 1"]}, "parameters": {"x": asktell.Real(0, 3)}}
    simulator = asktell.Simulator(keys)
    outcome = simulator.evaluate({"x": 2.0})
    assert (outcome.value, outcome.residuals.tolist()) == (10, [3, 1])
    result = asktell.minimize(simulator.evaluate, bounds=simulator.space, budget=8, seed=1, study="fit")
    assert result.params["x"] == pytest.approx(1, abs=0.01)


def test_run_and_the_command_go_on_with_each_others_study(project):
    project.describe(budget=3)
    project.must("run")
    assert asktell.Simulator(project.file).run(budget=5).nfev == 5
    assert project.calls() == dict.fromkeys(range(5), 1)
    with pytest.raises(asktell.AskTellError, match=r"seed was 1 and is now 2.*force=True"):
        asktell.Simulator(project.file).run(budget=6, seed=2)
    assert asktell.Simulator(project.file).run(budget=6, seed=2, force=True).nfev == 6


def test_a_dict_keeps_the_directory_in_which_it_was_made(keys, tmp_path, monkeypatch):
    simulator = asktell.Simulator(keys)
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert simulator.run(budget=2, seed=1).nfev == len(asktell.history(tmp_path / "study.study")) == 2


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda keys: asktell.Simulator(3), "path or a dict, not 3"),
        (lambda keys: asktell.Simulator("none.toml"), "none.toml"),
        (lambda keys: asktell.Simulator(keys | {"budgett": 3}), "budgett.*budget"),
        (lambda keys: asktell.Simulator(keys | {"outputs": {1: {}}}), "every key must be text"),
        (lambda keys: asktell.Simulator(keys).run(), "no budget"),
        (lambda keys: asktell.Simulator(keys).run(budget=2, wokers=2), "wokers.*workers"),
        (lambda keys: asktell.Simulator(keys).evaluate({"x": 1.0}, case="hot"), "case is 'hot'"),
        (lambda keys: asktell.Simulator(keys).evaluate({"x": 9.0}), "outside"),
        (lambda keys: asktell.Simulator(keys | {"simulator": None}).evaluate({"x": 1.0}), "no simulator"),
    ],
)
def test_an_error_is_named_before_anything_is_made(keys, tmp_path, call, words):
    with pytest.raises(asktell.AskTellError, match=words):
        call(keys)
    assert not list(tmp_path.iterdir())
