"""Inflationary methods set up by hand, and a problem for them."""

import numpy as np
from numpy.testing import assert_array_equal

import asktell
from asktell.local.descent import Descent

SQUARE = [(0, 1)] * 2
WELLS = np.array([[0.2, 0.3], [0.8, 0.25], [0.55, 0.8]])


def score(value, violation=0.0):
    return np.complex128(complex(violation, value))


def wells(x):
    """Three bowls, with bottoms of 0, 0.01 and 0.02."""
    return (((x[:, None] - WELLS) ** 2).sum(axis=2) + np.array([0, 0.01, 0.02])).min(axis=1)


def make(method="mp-aidea", space=SQUARE, **options):
    opt = asktell.create(method, space, **{"budget": 10**6, "seed": 1, **options})
    return opt, opt._ledger.search


def step(opt, objective=wells):
    batch = opt.ask()
    opt.tell(batch, objective(batch.x))
    return batch


def arrive(search, which, x, value, start=None):
    """Act as if a descent of this population had ended at `x`. Returns the points of its restart."""
    explorer, x = search.explorers[which], np.array(x)
    explorer.population.x, explorer.population.scores = x[None], np.array([score(value + 1)])
    explorer.start = x if start is None else np.array(start)
    search._finish_descent(explorer, Descent(search.context, x, score(value), limit=0))
    return explorer.population.initialiser.unasked


def contract_at(search, x, value):
    explorer = search.explorers[0]
    explorer.population.x, explorer.population.scores = np.array([x]), np.array([score(value)])
    explorer.population.contracted = True
    search._advance(explorer)
    return explorer


def assert_latin_hypercube(x, low, high):
    cells = np.floor((x - low) / np.subtract(high, low) * len(x))
    assert_array_equal(np.sort(cells, axis=0).T, [np.arange(len(x))] * x.shape[1])
