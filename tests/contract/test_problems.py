"""Awkward spaces and objectives, and indifference to units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import asktell

from .support import BOX, MATERIALS, MIXED, assert_inside, bowl, design, drive, fenced, ripples


def test_an_optimum_in_a_corner_is_approached_from_inside(make):
    bounds = [(0.1, 0.3), (-0.7, 1e-3), (1e5 / 3, 1e5)]
    low, high = np.transpose(bounds)
    opt = make(bounds, budget=900)
    assert_inside(drive(opt, lambda x: (x - low) / (high - low) @ [1, -1, -1], size=12), bounds)
    assert opt.result().fun < -1.9


def test_one_variable(make):
    opt = make(BOX[:1], budget=500)
    assert_inside(drive(opt, bowl, size=12), BOX[:1])
    assert opt.result().fun < 1e-3


@pytest.mark.parametrize("dimension", [1, 2, 40])
def test_the_defaults_work_in_any_dimension(create, dimension):
    opt = create([(-1, 2)] * dimension, budget=700, small=False)
    assert_inside(drive(opt, lambda x: (x**2).sum(axis=1)), [(-1, 2)])
    assert opt.done


def test_a_fixed_variable_changes_nothing_else(create):
    x = drive(create([BOX[0], (0.3, 0.3), *BOX[1:]], budget=400), lambda x: ripples(x[:, [0, 2, 3]]))
    assert (x[:, 1] == 0.3).all()
    assert_array_equal(x[:, [0, 2, 3]], drive(create(budget=400), ripples))


@pytest.mark.parametrize(
    "space", [[(2, 2), (3, 3)], {"on": asktell.Choice([False, True])}], ids=["one_point", "two_points"]
)
def test_a_space_far_smaller_than_the_budget(make, space):
    opt = make(space, budget=300)
    x = drive(opt, lambda x: x.sum(axis=1), size=20)
    assert opt.result().fun == x.sum(axis=1).min() in (0, 5)


def test_mixed_variables_keep_their_values_and_types(make):
    opt = make(MIXED, budget=900)
    for candidate in opt.ask(10):
        params = candidate.params
        assert [type(params[name]) for name in MIXED if name != "material"] == [float, float, int, int, float]
        assert params["material"] is MATERIALS[int(candidate.x[4])]
    x = drive(opt, design, size=12)
    assert_inside(x, [(-2, 3), (1e-3, 1e3), (1, 12), (2, 500), (0, 4), (0.25, 0.25)])
    assert_array_equal(x[:, 2:5], x[:, 2:5].round())
    assert opt.result().success
    assert opt.result().fun < 2.5


AWKWARD = {
    "constant": lambda x: np.zeros(len(x)),
    "terraces": lambda x: np.floor(bowl(x) / 10),
    "huge_penalty": lambda x: np.where(x[:, 0] > 1.5, 1e308, bowl(x)),
    "huge_both_ways": lambda x: 1.7e308 * np.sin(x.sum(axis=1)),
    "subnormal": lambda x: 1e-320 * bowl(x),
    "huge_violation": lambda x: (bowl(x), 1.7e308 * np.sin(x)),
    "infinite_violation": lambda x: (bowl(x), np.where(x[:, :2] > 1, np.inf, -np.inf)),
    "erratic": lambda x: (bowl(x) * 1e9) % 1,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_values_do_no_harm(create, name):
    opt = create(budget=700)
    assert_inside(drive(opt, AWKWARD[name]), BOX)
    assert opt.result().nfailed == 0
    assert np.isfinite(opt.result().fun)


def test_the_units_of_a_variable_do_not_matter(create_scale_free):
    scale, shift = np.array([1e-9, 3.0, 7e11]), np.array([0.0, 100.0, -1e12])
    plain = create_scale_free(budget=600)
    other = create_scale_free(np.array(BOX) * scale[:, None] + shift[:, None], budget=600)
    while not plain.done:
        step, other_step = plain.ask(), other.ask()
        assert_allclose((other_step.x - shift) / scale, step.x, atol=1e-12, rtol=0)
        plain.tell(step, ripples(step.x))
        other.tell(other_step, ripples(step.x))


@pytest.mark.parametrize("scale", [2.0**-100, 2.0**100], ids=["tiny", "vast"])
def test_the_scale_of_the_objective_does_not_matter(create_scale_free, scale):
    plain, scaled = create_scale_free(budget=800), create_scale_free(budget=800)
    x, scaled_x = drive(plain, fenced), drive(scaled, lambda x: (scale * bowl(x), fenced(x)[1]))
    assert_array_equal(scaled_x, x)


def test_the_offset_of_the_objective_does_not_matter(create):
    def exact(x):  # So coarse that adding the offset loses nothing.
        return np.round(bowl(x) * 2**30) / 2**30

    plain, raised = create(budget=800), create(budget=800)
    x, raised_x = drive(plain, exact), drive(raised, lambda x: exact(x) - 4096)
    if "minima" in plain.result():  # A local search sizes its differences by the values' rounding error.
        assert raised.result().fun + 4096 == pytest.approx(plain.result().fun, abs=1e-6)
    else:
        assert_array_equal(raised_x, x)
