"""`Outcome(residuals=...)` and `noisy=True`, through the runner, a study and `status`."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import asktell
from asktell.cli import main

from .support import Counted, query, table

BOX = [(-2, 2)] * 2
TIMES = np.linspace(0, 1, 30)
MEASURED = 0.5 + 1.2 * TIMES + 0.05 * np.random.default_rng(0).standard_normal(len(TIMES))


def residuals(x):
    return x[..., :1] + x[..., 1:2] * TIMES - MEASURED


def fit(x):
    return asktell.Outcome(residuals=residuals(x), constraints=x[..., :1] - 1)


def noisy_bowl(x):
    return x @ x + 0.3 * np.random.default_rng(asktell.current().id).standard_normal()


def printed(capsys, *arguments):
    capsys.readouterr()
    assert main([str(each) for each in arguments]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("way", ["plain", "batched", "workers", "executor"])
def test_residuals_reach_the_result_by_every_way(way):
    def fit(x):  # A worker cannot import this file.
        return asktell.Outcome(
            residuals=x[..., :1] + x[..., 1:2] * TIMES - MEASURED, constraints=x[..., :1] - 1
        )

    same = {"bounds": BOX, "method": "jde", "budget": 30, "seed": 0, "asynchronous": False}
    expected = asktell.minimize(lambda x: ((residuals(x) ** 2).sum(), x[:1] - 1), **same)
    with ThreadPoolExecutor(2) as threads:
        ways = {"batched": {"batched": True}, "workers": {"workers": 2}, "executor": {"executor": threads}}
        result = asktell.minimize(fit, **same, **ways.get(way, {}))
    assert (result.id, result.fun) == (expected.id, expected.fun)
    assert_array_equal(result.residuals, residuals(result.x))


def test_a_fit_resumes_to_the_same_points_and_its_rows_have_the_residuals(tmp_path, capsys):
    space = [asktell.Real(-2, 2, step=0.25)] * 2  # So that points repeat.
    same = {"bounds": space, "budget": 30, "seed": 0}
    asktell.minimize(fit, study=tmp_path / "a", **same)
    with pytest.raises(KeyboardInterrupt):
        asktell.minimize(Counted(fit, interrupt_at=12), study=tmp_path / "b", **same)
    asktell.minimize(fit, study=tmp_path / "b", **same)
    statement = "SELECT id, parameters, value, residuals FROM evaluations"
    assert query(tmp_path / "a", statement) == query(tmp_path / "b", statement)
    exported = table(printed(capsys, "export", tmp_path / "b"))
    for row, line in zip(asktell.history(tmp_path / "b"), exported, strict=True):
        expected = residuals(np.array([row["x0"], row["x1"]]))
        assert row["residuals"] == json.loads(line["residuals"]) == expected.tolist()
        assert row["value"] == (expected**2).sum()
    forced = asktell.minimize(fit, study=tmp_path / "b", force=True, **same | {"method": "jde"})
    assert_array_equal(forced.residuals, residuals(forced.x))


def test_a_missing_residual_is_a_failure():
    def fun(x):
        return asktell.Outcome(residuals=[[1, np.nan], None, [np.inf, 0], [1, 2]][asktell.current().id])

    result = asktell.minimize(fun, bounds=BOX, method="jde", budget=4)
    assert (result.nfailed, result.fun) == (3, 5)


@pytest.mark.parametrize(
    ("fun", "arguments", "words"),
    [
        (lambda x: asktell.Outcome(1.0, residuals=[1.0]), {}, "Both values"),
        (lambda x: asktell.Outcome(residuals=[1.0]), {"maximize": True}, "Drop maximize"),
    ],
)
def test_an_error_with_residuals_stops_the_run(fun, arguments, words):
    with pytest.raises(asktell.AskTellError, match=words):
        asktell.minimize(fun, bounds=BOX, method="jde", budget=9, **arguments)


def test_status_gives_the_standard_errors_of_a_fit(tmp_path, capsys):
    result = asktell.minimize(fit, bounds=[*BOX, (0, 1)], budget=40, seed=0, study=tmp_path)
    stderr = json.loads(printed(capsys, "status", tmp_path, "--json"))["best"]["stderr"]
    assert_allclose([stderr["x0"], stderr["x1"]], result.stderr[:2])
    text = printed(capsys, "status", tmp_path)
    assert stderr["x2"] is None and f"+- {stderr['x0']:.2g}" in text and "not determined by the data" in text


def test_under_noise_status_gives_the_estimate_and_not_the_luckiest_row(tmp_path, capsys):
    result = asktell.minimize(noisy_bowl, bounds=BOX, budget=100, seed=0, noisy=True, study=tmp_path)
    best = json.loads(printed(capsys, "status", tmp_path, "--json"))["best"]
    assert (best["id"], best["value"], best["fun_error"]) == (result.id, result.fun, result.fun_error)
    assert result.fun > min(row["value"] for row in asktell.history(tmp_path)) + 0.2
    estimate = f"{result.fun:.6g} +- {result.fun_error:.2g}"
    assert estimate in printed(capsys, "status", tmp_path) and estimate in result.message


def test_a_lucky_draw_does_not_reach_the_target(tmp_path, capsys):
    same = {"bounds": BOX, "budget": 60, "seed": 0, "noisy": True}
    assert asktell.minimize(noisy_bowl, target=-0.3, study=tmp_path, **same).nfev == 60
    assert min(row["value"] for row in asktell.history(tmp_path)) < -0.3
    result = asktell.minimize(noisy_bowl, target=0.4, **same)
    assert "target" in result.message and result.fun + result.fun_error <= 0.4


def test_patience_runs_out_under_noise_once_the_estimate_has_settled():
    result = asktell.minimize(noisy_bowl, bounds=BOX, budget=1000, seed=0, noisy=True, patience=30)
    assert "patience" in result.message and result.x @ result.x < 0.3


def test_noisy_may_be_switched_on_when_a_study_is_resumed(tmp_path):
    asktell.minimize(noisy_bowl, bounds=BOX, budget=30, seed=0, study=tmp_path)
    assert (
        asktell.minimize(noisy_bowl, bounds=BOX, budget=60, seed=0, study=tmp_path, noisy=True).fun_error > 0
    )
