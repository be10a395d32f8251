"""Any iterable of pairs gives the points that a list gives, wherever bounds are taken."""

import collections
import itertools

import numpy as np
import pytest
import scipy.optimize

import asktell
from asktell.adapters.scipy import differential_evolution, method

LOW, HIGH = [0.0, -2.0], [1.0, 3.0]
PAIRS = list(zip(LOW, HIGH, strict=True))
FORMS = {
    "zip": lambda: zip(LOW, HIGH, strict=True),
    "generator": lambda: (np.array(pair) for pair in PAIRS),
    "values of a dict": lambda: dict(enumerate(PAIRS)).values(),
    "items of a dict": lambda: dict(PAIRS).items(),
    "deques": lambda: collections.deque(map(collections.deque, PAIRS)),
    "pairs that are iterators": lambda: [map(float, line.split()) for line in ("0 1", "-2 3")],
}


def with_create(fun, bounds):
    asktell.run(asktell.create("de", bounds, budget=5, seed=1), fun)


def with_minimize(fun, bounds):
    asktell.minimize(fun, bounds=bounds, budget=5, seed=1)


def with_scipys_minimize(fun, bounds):
    scipy.optimize.minimize(fun, [0.5, 0.5], method=method("de", budget=5, seed=1), bounds=bounds)


def with_differential_evolution(fun, bounds):
    differential_evolution(fun, bounds, maxiter=0, polish=False, rng=1)


def with_control_env(fun, bounds):
    pytest.importorskip("gymnasium")
    from asktell.adapters.gymnasium import ControlEnv

    env = ControlEnv(fun, bounds)
    for seed in range(2):
        env.reset(seed=seed)


CALLERS = [with_create, with_minimize, with_scipys_minimize, with_differential_evolution, with_control_env]


def points_of(caller, bounds):
    points = []
    caller(lambda x: points.append(x.tolist()) or float(x @ x), bounds)
    return points


@pytest.mark.parametrize("caller", CALLERS)
@pytest.mark.parametrize("form", FORMS)
def test_any_iterable_of_pairs_gives_the_points_of_a_list(caller, form):
    points = points_of(caller, FORMS[form]())
    assert len(points) >= 5 and points == points_of(caller, PAIRS)


@pytest.mark.parametrize("caller", CALLERS)
def test_an_iterator_that_is_used_up_does_not_pass_for_no_bounds(caller):
    points_of(caller, bounds := FORMS["zip"]())
    with pytest.raises(asktell.AskTellError, match="read only once"):
        points_of(caller, bounds)


@pytest.mark.parametrize("caller", CALLERS)
@pytest.mark.parametrize(
    "make",
    [
        lambda: itertools.repeat((0, 1)),
        lambda: [itertools.count(), itertools.count()],
        lambda: set(PAIRS),
        lambda: [{0, 1}, {2, 3}],
        lambda: ["01", "23"],
    ],
    ids=["endless", "endless pairs", "set", "sets", "text"],
)
def test_what_has_no_end_or_no_order_is_refused(caller, make):
    with pytest.raises(asktell.AskTellError):
        points_of(caller, make())
