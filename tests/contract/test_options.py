"""The names and options that are promised, and that each initialisation and topology keeps the rules."""

import pytest
from numpy.testing import assert_array_equal, assert_equal

import asktell

from .support import (
    BOX,
    CROSSINGS,
    MIXED,
    Variant,
    assert_inside,
    bowl,
    design,
    drive,
    drive_unevenly,
    fenced,
    options_of,
    repacked,
    variations,
    visible,
)

HOSTS = {"de", "jde", "jade", "shade", "sade", "epsde", "mde-pbx", "code", "ode"}
OTHERS = {"auto", "mp-aidea", "mp-aidea-alr", "aidea", "jdelscop", "mtde", "lshade", "lsrtde"}


def test_every_promised_method_is_there():
    assert set(asktell.methods()) >= HOSTS | OTHERS


def test_each_method_has_a_public_class(create_plain):
    kind = type(create_plain(budget=10))
    assert getattr(asktell, kind.__name__) is kind
    assert kind.__name__ in asktell.__all__
    assert kind.__doc__


def test_each_method_has_the_promised_options(create_plain):
    method = create_plain.method
    defaults = {name: option.default for name, option in options_of(method).items()}
    assert {
        "seed": None,
        "maximize": False,
        "asynchronous": False,
        "min_batch": 1,
    }.items() <= defaults.items()
    assert ("population_size" in defaults) == ("init" in defaults) == (method != "auto")

    def values(option):
        return {defaults[option], *(variant.options[option] for variant in variations(method, option))}

    if method != "auto":
        assert values("init") == {"uniform", "lhs", "sobol", "opposition", "cbpi"}
    if method in HOSTS:
        assert values("topology") == {"panmictic", "ring", "cellular", "small-world", "multi"}


def test_a_misspelt_or_senseless_option_is_refused_by_name(create_plain):
    for option in options_of(create_plain.method):
        with pytest.raises(asktell.AskTellError, match=f"Did you mean '{option}'"):
            create_plain(**{"budget": 10, f"{option}x": 1})
        with pytest.raises(asktell.AskTellError, match=option):
            create_plain(**{"budget": 10, option: "plenty"})


@pytest.mark.parametrize("method", sorted((HOSTS | OTHERS) - {"auto"}))
def test_the_population_has_the_size_that_was_asked_for(method):
    opt = asktell.create(method, BOX, budget=10_000, population_size=28, seed=1)
    size = 28 * getattr(opt, "populations", 1)
    while len(opt.population.x) < size:
        step = opt.ask()
        opt.tell(step, bowl(step.x))
    assert len(opt.population.x) == size


def reload_now_and_then(opt):
    return repacked(opt) if (opt.evaluations + len(opt.pending)) % 5 == 0 else opt


@pytest.mark.parametrize("variant", CROSSINGS, ids=str)
def test_steps_of_every_crossing_hang_on_the_option_but_not_on_order_or_saving(variant):
    straight, uneven = variant(MIXED, budget=250), variant(MIXED, budget=250)
    x = drive(straight, design)
    uneven, uneven_x = drive_unevenly(uneven, design, most=30, after_each_call=reload_now_and_then)
    assert_array_equal(uneven_x, x)
    assert_equal(visible(uneven), visible(straight))
    assert (drive(Variant(variant.method, {})(MIXED, budget=250), design) != x).any()


@pytest.mark.parametrize("variant", CROSSINGS, ids=str)
def test_every_crossing_gives_points_on_demand(variant):
    opt = variant(budget=300, asynchronous=True)
    opt, x = drive_unevenly(opt, fenced, most=30, after_each_call=reload_now_and_then)
    assert len(x) == 300
    assert_inside(x, BOX)
    assert opt.result().success
