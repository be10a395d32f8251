"""`auto` with several objectives, on fronts whose hypervolume is known."""

import moocore
import numpy as np
import pytest

import asktell
from asktell.algorithms.auto.front import allocator
from asktell.algorithms.auto.front.gain import box_sides, gains

BOX = [(0, 1)] * 3
GRID = np.column_stack([np.linspace(0, 1, 2001), np.full((2001, 2), 0.6)])  # Every front here lies on it.


def off(x):
    return ((x[..., 1:] - 0.6) ** 2).sum(axis=-1)


def concave(x):
    return np.stack([x[..., 0] + off(x), 1 - x[..., 0] ** 2 + off(x)], axis=-1)


def disconnected(x):
    return np.stack([x[..., 0] + off(x), 1 - x[..., 0] + 0.15 * np.sin(12 * x[..., 0]) + off(x)], axis=-1)


def run(function, budget, limit=None, in_flight=1, space=BOX, lost=(), **options):
    opt = asktell.create("auto", space, budget=budget, seed=1, objectives=2, asynchronous=True, **options)
    running, order = [], np.random.default_rng(0)
    while opt.evaluations < budget - len(lost):
        running += [each for each in opt.ask(in_flight - len(running)) if each.id not in lost]
        if running:
            point = running.pop(order.integers(len(running)))
            opt.tell(point, function(point.x), constraints=limit and limit(point.x))
    return np.array([point.x for point in opt.result().front])


def share_found(function, x, best=GRID):
    reference = function(best).max(axis=0) + 0.1
    return moocore.hypervolume(function(x), ref=reference) / moocore.hypervolume(
        function(best), ref=reference
    )


def test_a_point_in_a_gap_gets_the_gaps_corner_and_a_dominated_one_a_loss():
    front, values = np.array([[0.0, 1.0], [1.0, 0.0]]), np.array([[0.25, 0.5], [1.25, 0.5], [-0.25, 1.5]])
    assert box_sides(values, front)[0].tolist() == [0.75, 0.5]
    inside, dominated, beyond = gains(values, front)
    assert 0.5 < inside < np.sqrt(0.75 * 0.5)
    assert dominated == -0.25
    assert beyond >= 0.25


@pytest.mark.parametrize(("function", "in_flight"), [(concave, 1), (disconnected, 8)])
def test_a_front_is_found_in_thirty_evaluations_a_variable(function, in_flight):
    assert share_found(function, run(function, 90, in_flight=in_flight)) > 0.97


def test_a_thin_feasible_tube_is_found_and_followed():
    x = run(concave, 70, limit=lambda x: [(x[1] - 0.3) ** 2 + (x[2] - 0.6) ** 2 - 0.05**2])
    assert share_found(concave, x, GRID * [1, 0.35 / 0.6, 1]) > 0.95


def test_failures_and_lost_points_do_not_stop_it():
    def failing(x):
        return None if x[0] > 0.8 or x[2] > 0.7 else concave(x)

    assert share_found(concave, run(failing, 80, in_flight=4, lost={2, 20}), GRID[:1600]) > 0.93


def test_steps_and_choices_take_part():
    def mixed(x):
        return concave(x * [1, 0.1, 0.2])

    space = [asktell.Real(0, 1, step=0.1), asktell.Integer(0, 10), asktell.Choice([0, 1, 2, 3, 4])]
    x = run(mixed, 60, space=dict(zip("abc", space, strict=True)))
    assert np.count_nonzero((x[:, 1:] == [6, 3]).all(axis=1)) >= 10  # Of the 11 points of the true front.


def test_five_objectives_lead_to_the_simplex_between_their_minima():
    minima = 0.2 + 0.6 * np.vstack([np.eye(4), np.zeros(4)])
    result = asktell.minimize(
        lambda x: ((x - minima) ** 2).sum(axis=1), bounds=[(0, 1)] * 4, objectives=5, budget=60, seed=1
    )
    weights = (np.array([point.x for point in result.front]) - 0.2) / 0.6
    outside = np.maximum(-weights.min(axis=1), weights.sum(axis=1) - 1)
    assert len(outside) > 30
    assert np.median(outside) < 0.1  # For random points it is about 0.8.


@pytest.mark.parametrize(
    "function",
    [
        lambda x: [1.0, 2.0],
        lambda x: [x[0], x[0]],
        lambda x: 1e300 * concave(x),
        lambda x: 1e-300 * concave(x),
        lambda x: [x[0], 1e200 if x[1] > 0.5 else 1 - x[0]],
    ],
)
def test_odd_objectives_pass_through_every_search(function, monkeypatch):
    monkeypatch.setattr(allocator, "COSTLY_BUDGET", 10)
    monkeypatch.setattr(allocator, "MODEL_OPENING", 6)
    assert len(run(function, 200)) > 0


def test_a_large_budget_passes_through_every_search_and_resumes_to_the_same_bits(tmp_path, monkeypatch):
    monkeypatch.setattr(allocator, "MODEL_OPENING", 6)
    opt, copies = asktell.create("auto", BOX, budget=1500, seed=1, objectives=2), {}
    while not opt.done:
        batch = opt.ask()
        if (search := type(opt._ledger.search.latest)) not in copies:
            opt.save(tmp_path / "run")
            copies[search] = asktell.load(tmp_path / "run")
        for each in (opt, *copies.values()):
            assert np.array_equal(each.pending.x, batch.x) or np.array_equal(each.ask().x, batch.x)
            each.tell(batch.ids, disconnected(batch.x))
    assert len(copies) == 3
    assert share_found(disconnected, np.array([point.x for point in opt.result().front])) > 0.99
