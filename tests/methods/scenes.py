"""Populations set up by hand, so that one mechanism can be watched at a time."""

import numpy as np

import asktell


def populated(method, values, dimension=4, *, budget=10**6, x=None, **options):
    """An optimiser on the unit box whose members have these values, and its `Evolution`.

    By default the members lie so close to the centre that a trial needs no repair.
    """
    if x is None:
        x = 0.5 + 1e-2 * np.random.default_rng(1).standard_normal((len(values), dimension))
    bounds = [(0, 1)] * np.shape(x)[1]
    opt = asktell.create(method, bounds, budget=budget, seed=1, population_size=len(values), **options)
    opt.add(x, values)
    return opt, opt._ledger.search


def ask_with_plan(opt):
    """A generation's trials, and the random choices that made them."""
    return opt.ask(), opt._ledger.blocks[-1].proposal.metadata


def play(opt, gains):
    """One generation in which the trials that `gains` names win by that much, and all others lose."""
    batch, plan = ask_with_plan(opt)
    values = np.full(len(batch), 1e9)
    for row, gain in gains.items():
        values[row] = opt.population.values[plan.target[row]] - gain
    opt.tell(batch, values)
    return batch, plan


def sphere(x):
    return ((x - 0.3) ** 2).sum(axis=1)


def step_sizes(opt, objective=sphere):
    """Run to the end, and return the size of each step."""
    sizes = []
    while not opt.done:
        batch = opt.ask()
        opt.tell(batch, objective(batch.x))
        sizes.append(len(batch))
    return sizes
