"""`auto` on the small budgets and the awkward output that its models are for."""

import os
import subprocess
import sys
import zlib

import numpy as np
import pytest
from scipy.optimize import curve_fit, rosen

import asktell
from asktell.algorithms.auto.noise import Noise
from asktell.algorithms.auto.trust_region.failures import failure_boundaries
from asktell.algorithms.auto.trust_region.local_model import LocalModel
from asktell.algorithms.auto.trust_region.merit import Merit
from asktell.algorithms.auto.trust_region.observations import Observations
from asktell.algorithms.auto.trust_region.plan import Plan
from asktell.algorithms.auto.trust_region.subproblem import minimise_in_ball
from asktell.models.frame import Frame

OPTIMUM = np.array([1.0, -0.5, 2.0, 0.3])
BOX = [(-4, 5)] * 4


def solve(function, space, budget, *, in_flight=1, seed=1, lost=(), fit=False, **options):
    """Of several points in flight a random one finishes next, and those with `lost` ids never do."""
    opt = asktell.Auto(space, budget=budget, seed=seed, asynchronous=in_flight > 1 or bool(lost), **options)
    rng, running = np.random.default_rng(seed), []
    while opt.evaluations < budget - len(lost):
        running.extend(point for point in opt.ask(in_flight - len(running)) if point.id not in lost)
        if running:
            point = running.pop(rng.integers(len(running)))
            outcome = function(point.x)
            if fit:
                opt.tell(point, residuals=outcome)
            else:
                opt.tell(point, *(outcome if isinstance(outcome, tuple) else [outcome]))
    return opt.result()


def valley(x):
    return np.cumsum(x - OPTIMUM) ** 2 @ [1, 10, 3, 30]


def repeatable_noise(x):
    return np.random.default_rng(zlib.crc32(x.tobytes())).standard_normal()


def test_the_subproblem_stops_at_the_ball_and_at_a_constraint():
    gradient, hessian, none = np.array([-6.0, -8.0]), np.eye(2), np.empty((0, 2))
    step, _ = minimise_in_ball(gradient, hessian, none, np.empty(0), 0)
    np.testing.assert_allclose(step, [0.6, 0.8], atol=0.01)
    step, multipliers = minimise_in_ball(gradient / 20, hessian, np.array([[0.0, 1.0]]), np.array([0.1]), 1)
    np.testing.assert_allclose([*step, *multipliers], [0.3, 0.1, 0.3], atol=1e-6)


def test_a_constraint_beyond_the_ball_is_approached():
    step, _ = minimise_in_ball(np.array([1.0, 0.0]), np.eye(2), np.array([[-1.0, 0.0]]), np.array([-5.0]), 1)
    assert 0.4 < step[0] <= 1


def test_a_region_that_fails_gets_a_boundary_and_an_accident_none():
    rng = np.random.default_rng(0)
    z = rng.uniform(-1, 1, (80, 3))
    fails = z[:, 1] > 0.4
    (normal,), (limit,) = failure_boundaries(z[~fails], z[fails], rng)
    assert normal[1] > 0.98 and limit == pytest.approx(0.4, abs=0.08)
    assert not len(failure_boundaries(z[1:], z[:1], rng)[1])


@pytest.mark.parametrize("in_flight", [1, 8])
def test_roughness_is_averaged_out(in_flight):
    result = solve(lambda x: valley(x) + 0.1 * repeatable_noise(x), BOX, 100, in_flight=in_flight)
    assert valley(result.x) < 0.15


def test_the_region_does_not_collapse_where_a_mesh_changes():
    def remeshed(x):
        return valley(x) + 0.3 * repeatable_noise(np.floor(4 * np.cumsum(x)))

    assert np.mean([solve(remeshed, BOX, 100, seed=seed).fun for seed in (1, 2, 3)]) < -0.3


def test_limits_are_met_on_printed_output_with_eight_in_flight():
    def beam(x):
        width, height = x
        outputs = [width * height, 1e3 / (width * height**3) - 1, height / width - 4]
        mass, *limits = (float(f"{each:.3e}") for each in outputs)
        return mass, limits

    result = solve(beam, [(0.1, 30), (0.1, 30)], 60, in_flight=8)
    assert result.success and result.fun == pytest.approx(np.sqrt(4e3) / 4, rel=3e-3)


def test_a_minimum_beside_a_region_that_fails_is_found():
    def fragile(x):
        return None if (x - OPTIMUM).sum() > 0.1 or repeatable_noise(x) > 1.6 else valley(x)

    assert solve(fragile, BOX, 100).fun < 1e-6


@pytest.mark.parametrize(("failure", "origin"), [(0.1, 0.8), (0.79, 0.5)])
def test_an_averaging_centre_is_left_if_its_nearest_point_has_failed(failure, origin):
    opt = asktell.Auto([(0, 1)], budget=20, seed=1)
    x = np.array([0.2, 0.3, 0.4, 0.5, failure])
    opt.add(x[:, None], [*-x[:-1], None])
    archive, frame = opt._ledger.search.archive, Frame(np.array([0.8]), 0.25)
    seen, noise = Observations(archive), Noise(opt._ledger.context)
    noise.averaging_for = 1
    model = LocalModel(seen, frame, archive.box, None, noise)
    failures, rng = frame.to_local(seen.failures), np.random.default_rng(0)
    plan = Plan(model, Merit(0, 0), np.ones(4, dtype=bool), failures, rng)
    assert frame.to_unit(plan.origin) == pytest.approx([origin])


def test_steps_and_catalogues_take_part_in_the_model():
    sizes = [0.1, 0.2, 0.3, 0.5, 0.8, 1.2, 2.0]
    space = {
        "a": asktell.Integer(-20, 20),
        "b": asktell.Real(-4, 5, step=0.1),
        "c": (-4, 5),
        "d": asktell.Choice(sizes, ordered=True),
    }
    result = solve(lambda x: valley(np.array([*x[:3], sizes[int(x[3])]])), space, 100, in_flight=4)
    assert result.params == {"a": 1, "b": -0.5, "c": pytest.approx(2, abs=0.02), "d": 0.3}


@pytest.mark.parametrize(("budget", "lost"), [(150, 7), (150, 1), (1500, 7), (1500, 1)])
def test_a_point_that_is_never_told_stalls_nothing(budget, lost):
    assert solve(rosen, [(-2, 3)] * 3, budget, lost=[lost]).fun < 1e-6


def test_other_workers_start_near_the_users_design():
    opt = asktell.Auto([(0, 100)] * 5, budget=100, seed=1, x0=[10, 90, 10, 90, 10], asynchronous=True)
    x = opt.ask(6).x
    assert np.linalg.norm(x - x[0], axis=1).max() < 30


def test_under_noise_the_answer_is_an_estimate_and_not_the_luckiest_draw():
    scores = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        result = solve(
            lambda x, rng=rng: x @ x + rng.normal(0, 0.5), [(-2, 3)] * 2, 60, seed=seed, noisy=True
        )
        assert result.x @ result.x < 0.25 and 0.03 < result.fun_error < 0.35
        scores.append((result.fun - result.x @ result.x) / result.fun_error)
    assert np.sqrt(np.mean(np.square(scores))) < 2


def test_the_estimate_does_not_follow_the_model_below_a_flat_floor():
    scores = []
    for seed in range(4):
        rng = np.random.default_rng(seed)

        def walls(x):
            return 20 * np.maximum(np.abs(x) - 0.5, 0).sum() ** 2

        result = solve(
            lambda x, rng=rng: walls(x) + rng.normal(0, 0.5), [(-2, 3)] * 4, 100, seed=seed, noisy=True
        )
        scores.append((result.fun - walls(result.x)) / result.fun_error)
    assert np.sqrt(np.mean(np.square(scores))) < 1.5, scores


TIMES = np.linspace(0, 4, 25)
MEASURED = 3 * np.exp(-0.7 * TIMES) + 0.5 + np.random.default_rng(0).normal(0, 0.03, 25)


def decay(times, size, rate, level):
    return size * np.exp(-rate * times) + level


def test_a_fit_has_the_errors_that_scipy_gives():
    space = {"size": (0, 10), "rate": asktell.Real(0.01, 10, log=True), "level": (-2, 2)}
    result = solve(lambda x: decay(TIMES, *x) - MEASURED, space, 40, fit=True)
    best, covariance = curve_fit(decay, TIMES, MEASURED, [3, 0.7, 0.5])
    np.testing.assert_allclose(result.x, best, rtol=1e-4)
    np.testing.assert_allclose(result.covariance, covariance, rtol=0.05)


def test_parameters_that_the_data_do_not_determine_have_infinite_errors():
    def residuals(x):  # Only the sum of the first two matters, and the last does not.
        return decay(TIMES, x[0] + x[1], x[2], x[3]) - MEASURED

    result = solve(residuals, [(0, 5), (0, 5), (0, 3), (-2, 2), (0, 1)], 80, fit=True)
    assert np.isinf(result.stderr).tolist() == [True, True, False, False, True]


def test_the_number_of_blas_threads_changes_no_bit():
    script = """if True:
        import numpy as np, asktell, zlib
        opt = asktell.Auto([(-2, 3)] * 60, budget=1000, seed=1, asynchronous=True)
        x = np.random.default_rng(0).uniform(0, 1, (200, 60))
        opt.add(x, (np.diff(x) ** 4).sum(axis=1), x[:, :5] - 0.6)
        print(zlib.crc32(opt.ask(8).x.tobytes()))
    """
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"OPENBLAS_NUM_THREADS": count}
        )
        for count in "12"
    }
    assert len(printed) == 1
