"""The variants under test, the problems they meet, and ways to drive and compare them."""

import dataclasses
import json
from typing import NamedTuple, get_args

import numpy as np

import asktell
from asktell.algorithms import REGISTRY
from asktell.core.access import Checkpointer
from asktell.storage.checkpoint import dumps, loads
from asktell.storage.checkpoint.migrations import FORMAT_VERSION
from asktell.storage.checkpoint.packing import Packer
from asktell.storage.checkpoint.restoring import Packed, restore

BOX = [(-5.0, 5.0), (-3.0, 7.0), (0.1, 4.3)]
OPTIMUM = np.array([1.5, -0.75, 2.25])
MATERIALS = ["ti", "steel_316L", None, True, 2.5]
MIXED = {
    "length": (-2.0, 3.0),
    "load": asktell.Real(1e-3, 1e3, log=True),
    "turns": asktell.Integer(1, 12),
    "cells": asktell.Integer(2, 500, log=True),
    "material": asktell.Choice(MATERIALS),
    "gap": (0.25, 0.25),
}
SMALL_POPULATION = 12
NEEDS_MORE = {"lsrtde": 24, "mde-pbx": 24}  # These are so greedy that 12 members converge early.
BRIEF_MODELS = {
    "asktell.algorithms.auto.policy.MODEL_ALLOWANCE": 15,
    "asktell.algorithms.auto.policy.PRESELECTION_BUDGET": 30,
    "asktell.algorithms.auto.front.allocator.MODEL_ALLOWANCE": 15,
}


class Variant(NamedTuple):
    """A method with some of its options."""

    method: str
    options: dict

    def __call__(self, space=BOX, *, small=True, **arguments):
        """An optimiser, by default with a population so small that a short run passes every phase."""
        if small and "population_size" in options_of(self.method):
            arguments.setdefault("population_size", NEEDS_MORE.get(self.method, SMALL_POPULATION))
        return asktell.create(self.method, space, **{"seed": 1, **self.options, **arguments})

    @property
    def as_printed(self):
        """Such a variant has its paper's constants in the problem's units, and may repeat a point."""
        return self.options.get("as_printed", False)

    def __str__(self):
        return "+".join(
            [self.method, *(name if value is True else value for name, value in self.options.items())]
        )


def options_of(method):
    return {option.name: option for option in dataclasses.fields(REGISTRY[method])}


def variations(method, option):
    """The method with each value of a named option but its default."""
    field = options_of(method).get(option)
    values = get_args(field.type) if field else ()
    return [Variant(method, {option: value}) for value in values if value != field.default]


METHODS = [Variant(method, {}) for method in asktell.methods()]
CROSSINGS = [v for m in asktell.methods() for option in ("init", "topology") for v in variations(m, option)]
VARIANTS = [
    *METHODS,
    *variations("jde", "init"),
    *variations("jde", "topology"),
    Variant("mp-aidea", {"init": "cbpi"}),  # Several initialisers share one budget.
    Variant("mp-aidea-alr", {"as_printed": True}),
    Variant("mtde", {"init": "cbpi", "as_printed": True}),
]


def bowl(x):
    return ((x - OPTIMUM[: x.shape[1]]) ** 2).sum(axis=1)


def ripples(x):
    return bowl(x) + 3 * (1 - np.cos(4 * (x - OPTIMUM))).sum(axis=1)


def fenced(x):
    """The bowl with its bottom cut off. The least feasible value is 1."""
    return bowl(x), np.column_stack([x[:, 0] - 0.5, x[:, 1] + x[:, 2] - 6])


def design(x):
    """On `MIXED`: a constraint, a material that fails, and infeasible points without a value."""
    values = (x[:, 0] - 1) ** 2 + np.log10(x[:, 1] / 5) ** 2 + abs(x[:, 2] - 7) + np.log(x[:, 3] / 40) ** 2
    values = np.where((x[:, 4] == 2) | (x[:, 0] > 2.5), np.nan, values + x[:, 4])
    return values, x[:, :1] - 0.8


def answer(opt, batch, objective):
    outcome = objective(batch.x)
    opt.tell(batch, *(outcome if isinstance(outcome, tuple) else (outcome,)))


def drive(opt, objective, *, until=None, size=None):
    """Run to the end, or to `until` evaluations, and return every point asked."""
    points = [opt.pending.x]
    answer(opt, opt.pending, objective)
    while (left := (until or opt.budget) - opt.evaluations) > 0:
        batch = opt.ask(min(left, size or (5 if opt.asynchronous else left)))
        assert batch.x.flags.c_contiguous, "Compiled objectives read rows as plain memory."
        assert len(batch), "Nothing is pending and budget remains, so there must be a point to ask."
        answer(opt, batch, objective)
        points.append(batch.x)
    return np.concatenate(points)


def drive_unevenly(opt, objective, *, seed=0, after_each_call=lambda opt: opt, most=9):
    """Ask in random chunks and tell random subsets in random order. Returns the optimiser and its points."""
    rng, points = np.random.default_rng(seed), []
    while not opt.done:
        points.append(opt.ask(int(rng.integers(1, most + 1))).x)
        opt = after_each_call(opt)
        pending = opt.pending
        assert len(pending), "Budget remains, so something must be pending after an ask."
        answer(opt, pending[rng.permutation(len(pending))[: rng.integers(1, most + 1)]], objective)
        opt = after_each_call(opt)
    return opt, np.concatenate(points)


def reloaded(opt):
    """What `save` and `load` give, without the wait for the disk."""
    return loads(dumps(opt))


def repacked(opt):
    """The same at half the cost: the state goes through JSON and flat arrays, but not into a zip."""
    parts, packer, twin = Checkpointer(opt), Packer(), object.__new__(type(opt))
    state = json.loads(json.dumps(packer.pack(parts.ledger)))
    restore(twin, Packed(FORMAT_VERSION, parts.method, parts.options, parts.space, state, packer.arrays()))
    return twin


def visible(opt):
    """All that a user can see of an optimiser, for `np.testing.assert_equal`."""
    result = dict(opt.result())
    result["minima"] = [dict(minimum) for minimum in result.get("minima", [])]
    return {
        "counts": (opt.budget, opt.evaluations, opt.done, opt.generation, opt.asynchronous),
        "pending": (opt.pending.ids, opt.pending.x),
        "population": tuple(opt.population),
        "result": result,
    }


def assert_inside(x, bounds):
    low, high = np.transpose(bounds)
    assert ((low <= x) & (x <= high)).all()
