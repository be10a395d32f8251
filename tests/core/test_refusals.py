"""A refused call says why, is both an AskTellError and a built-in error, and changes nothing."""

import numpy as np
import pytest

import asktell
from asktell.storage.checkpoint import dumps

SPACE = [(0, 1), (0, 1)]


def refused(kind, message, call, *arguments, **options):
    with pytest.raises(kind, match=message) as caught:
        call(*arguments, **options)
    assert isinstance(caught.value, asktell.AskTellError)
    assert len(str(caught.value)) < 600


@pytest.mark.parametrize(
    ("method", "options", "kind", "message"),
    [
        ("mp_aidea", {}, ValueError, "Did you mean 'mp-aidea'"),
        ("JADE", {}, ValueError, "Did you mean 'jade'"),
        ("x" * 10**6, {}, ValueError, "Choose from: auto"),
        (None, {}, TypeError, "method's name"),
        ("de", {"popsize": 9}, TypeError, "Unknown de option 'popsize'.*population_size"),
        ("de", {"sead": 1}, TypeError, "Did you mean 'seed'"),
        ("de", {"strategy": "rand1bin"}, ValueError, "Did you mean 'rand/1/bin'"),
        ("de", {"init": "Sobol"}, ValueError, "Did you mean 'sobol'"),
        ("de", {"init": np.zeros((5, 2))}, TypeError, "init must be one of the names"),
        ("de", {"recombination": 1.5}, ValueError, "recombination must be at most 1, not 1.5"),
        ("de", {"mutation": np.nan}, ValueError, "mutation must be finite"),
        ("de", {"population_size": 3}, ValueError, "population_size must be at least 4"),
        ("de", {"population_size": 10**9}, ValueError, "at most 1,000,000"),
        ("de", {"budget": 0}, ValueError, "budget must be at least 1"),
        ("de", {"budget": 2.5}, ValueError, "budget must be a whole number"),
        ("de", {"budget": np.inf}, ValueError, "budget must be a whole number"),
        ("de", {"budget": 10**400}, ValueError, "budget must be at most"),
        ("de", {"budget": "100"}, TypeError, "not '100'"),
        ("de", {"budget": None}, TypeError, "budget must be a whole number, not None"),
        ("de", {"seed": -1}, ValueError, "seed must be at least 0"),
        ("de", {"seed": True}, TypeError, "seed must be a whole number"),
        ("de", {"maximize": "no"}, TypeError, "maximize must be True or False"),
        ("de", {"min_batch": 0}, ValueError, "min_batch must be at least 1"),
        ("de", {"min_batch": 10**12}, ValueError, "holds at most 1,000,000 points"),
        ("mp-aidea", {"populations": 1000, "population_size": 10**6}, ValueError, "too large to hold"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_settings(method, options, kind, message):
    refused(kind, message, asktell.create, method, SPACE, **{"budget": 100, **options})


def test_a_missing_or_positional_budget():
    refused(TypeError, "budget is required", asktell.create, "de", SPACE)
    refused(TypeError, "then keywords", asktell.DE, SPACE, 100)


def test_the_base_class_is_no_method():
    refused(TypeError, "asktell.create", asktell.Optimizer, SPACE, budget=10)


def test_numbers_of_other_types_are_not_refused():
    opt = asktell.create("de", SPACE, budget=1e3, seed=np.uint64(2**63), maximize=np.True_)
    assert repr((opt.budget, opt.seed, opt.maximize)) == repr((1000, 2**63, True))


@pytest.mark.parametrize(
    ("call", "arguments", "kind", "message"),
    [
        ("tell", ([2, 0], [1, 1]), ValueError, "Id 0 was already told or cancelled"),
        ("tell", ([1, 2], [1, 1]), ValueError, "Id 1 was already told or cancelled"),
        ("tell", ([4, 5], [1, 1]), ValueError, "Id 5 was never asked"),
        ("tell", ([2, 10**30], [1, 1]), ValueError, "never asked"),
        ("tell", (-1, 1), ValueError, "Id -1 was never asked"),
        ("tell", ([2, 3, 2], [1, 1, 1]), ValueError, "Id 2 is given twice"),
        ("tell", (2.0, 1), TypeError, "2.0 is not an id"),
        ("tell", ("2", 1), TypeError, "'2' is not an id"),
        ("tell", ([True], [1]), TypeError, "True is not an id"),
        ("tell", (np.zeros((2, 2)), [1, 1]), TypeError, "use `add`"),
        ("tell", ([2, 3], [1]), ValueError, r"2 points, but values has shape \(1,\)"),
        ("tell", ([2, 3], 1), ValueError, r"values has shape \(\)"),
        ("tell", ([2, 3], np.ones((2, 2))), ValueError, r"values has shape \(2, 2\)"),
        ("tell", ([2, 3], [1, [1, 2]]), ValueError, "differ in length"),
        ("tell", ([2, 3], [1, "1.5"]), TypeError, "real numbers"),
        ("tell", ([2, 3], [None, "1.5"]), TypeError, "real numbers"),
        ("tell", ([2, 3], [1, 1j]), TypeError, "real numbers"),
        ("tell", ([2, 3], [None, np.complex128(1j)]), TypeError, "real numbers"),
        ("tell", ([2, 3], {2: 1, 3: 1}), TypeError, "real numbers"),
        ("tell", ([2, 3], [1, 1], [[0, 0]]), ValueError, r"constraints has shape \(1, 2\)"),
        ("tell", ([2, 3], [1, 1], [[0, 0], [0]]), ValueError, "differ in length"),
        ("tell", ([2, 3], [1, 1], np.zeros((2, 3))), ValueError, "3 constraint values each, but earlier"),
        ("tell", (2, 1, ["ok", "ok"]), TypeError, "real numbers"),
        ("cancel", ([2, 0],), ValueError, "Id 0 was already told"),
        ("cancel", (None,), TypeError, "None is not an id"),
        ("add", ([[0.5, 0.5], [0.5, 1.5]], [1, 1]), ValueError, "Point 1 of x is outside the space"),
        ("add", ([0.5, 0.5], [1, 1]), ValueError, "values has shape"),
        ("add", ([0.5, 0.5], 1, [0]), ValueError, "earlier ones had 2"),
        ("ask", (-1,), ValueError, "n must be at least 0"),
        ("ask", (1.5,), ValueError, "n must be a whole number"),
        ("ask", ("all",), TypeError, "n must be a whole number"),
        ("extend", (-1,), ValueError, "extra must be at least 0"),
        ("extend", (2**62,), ValueError, "extra must be at most"),
        ("extend", (None,), TypeError, "extra must be a whole number"),
        ("save", (None,), TypeError, "path"),
        ("__setattr__", ("budget", 500), TypeError, r"Use extend\(extra\)"),
        ("__setattr__", ("mutation", 0.9), TypeError, "Make a new optimiser"),
        ("__setattr__", ("asynchronous", 1), TypeError, "True or False"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
@pytest.mark.parametrize("asynchronous", [False, True], ids=["steps", "on_demand"])
def test_a_bad_call_changes_nothing(asynchronous, call, arguments, kind, message):
    opt = asktell.DE(SPACE, budget=100, population_size=8, asynchronous=asynchronous)
    opt.ask(5)
    opt.tell(0, 1.0, [0, 0])
    opt.cancel(1)
    before = dumps(opt)
    refused(kind, message, getattr(opt, call), *arguments)
    assert dumps(opt) == before


def test_a_batch_beyond_memory_is_refused_at_once():
    opt = asktell.DE(SPACE, budget=10**12, asynchronous=True)
    refused(ValueError, "holds at most 1,000,000 points", opt.ask, 10**10)
