"""Every way to write a space and a point, and how variables fill their ranges."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds

import asktell
from asktell import Choice, Integer, Real
from asktell.core.box import Box

SEEDED = settings(max_examples=150, derandomize=True, database=None, deadline=None)
BEAM = {"width": (0.5, 2.0), "bolts": Integer(2, 9), "metal": Choice(["steel", "brass", None])}


def sample(space, count=20):
    return asktell.DE(space, budget=count, seed=0, population_size=count).ask()


@pytest.mark.parametrize(
    "space",
    [
        ((0.0, 1.0), (-2.0, 3.0)),
        [[0, 1], [-2, 3]],
        np.array([[0, 1], [-2, 3]]),
        np.array([[0, 1], [-2, 3]], dtype=np.float32),
        Bounds([0, -2], [1, 3]),
        [Real(0, 1), (-2, 3)],
        {"a": (0, 1), "b": Real(-2, 3)},
    ],
    ids=["tuples", "lists", "array", "float32", "scipy", "variables", "dict"],
)
def test_every_form_of_a_space_gives_the_same_points(space):
    assert_array_equal(sample(space).x, sample(zip([0, -2], [1, 3], strict=True)).x)


def test_a_scalar_bound_is_shared_by_all_variables():
    assert_array_equal(sample(Bounds(0, [1, 2])).x, sample([(0, 1), (0, 2)]).x)


def test_changing_the_callers_space_afterwards_changes_nothing():
    space = np.array([[0.0, 1.0]])
    opt = asktell.DE(space, budget=50)
    space += 10
    assert opt.ask().x.max() <= 1


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ([(0, 1), (3, 2)], r"'x1'.*\(3.0, 2.0\) are reversed"),
        ({"mass": (0, np.inf)}, "'mass'.*upper bound must be finite, not inf"),
        ([(np.nan, 1)], "lower bound must be finite, not nan"),
        ([(None, 1)], "lower bound must be a number, not None"),
        ([("0", "1")], "must be a number, not '0'"),
        ([(False, True)], "must be a number, not False"),
        ([(0, 10**400)], "must be finite"),
        ([(-1e308, 1e308)], "too far apart"),
        (Bounds(), "must be finite"),
        ((0, 1), r"'x0' is 0.*\(low, high\) pair"),
        ([[0, 0, 0], [1, 1, 1]], r"'x0' is \[0, 0, 0\]"),
        ({"metal": ["steel", "brass", "tin"]}, "'metal'.*asktell.Choice"),
        ({1: (0, 1)}, "name must be a string"),
        ({"": (0, 1)}, "not empty"),
        ([], "empty"),
        (None, "The space is None"),
        (3, "The space is 3"),
        (np.array(3.0), "The space is array"),
        ("0..1", "The space is '0..1'"),
        ({(0, 1), (0, 2)}, "The space is {"),
        (itertools.repeat((0, 1)), "more than 10,000 variables"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_bad_space_is_refused_with_the_cause(space, message):
    with pytest.raises(asktell.AskTellError, match=message):
        sample(space)


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (Real, (0, 1, True), "log scale needs a lower bound above 0"),
        (Real, (1, 2, "yes"), "log must be True or False"),
        (Integer, (0, 9, True), "log scale needs"),
        (Integer, (0.5, 9), "whole number, not 0.5"),
        (Integer, (9, 0), "reversed"),
        (Integer, (0, 2**60), "at most"),
        (Choice, ([],), "at least one"),
        (Choice, ("abc",), "list of values"),
        (Choice, ({"a", "b"},), "fixed order"),
        (Choice, (["a", "a"],), "repeat"),
        (Choice, ([math.nan],), "NaN"),
        (Choice, ([min, max],), "cannot be stored"),
        (Choice, (range(10**12),), "at most 100,000"),
    ],
)
def test_a_bad_variable_is_refused_with_the_cause(kind, arguments, message):
    with pytest.raises(asktell.AskTellError, match=message):
        kind(*arguments)


@pytest.mark.parametrize("variable", [Integer(-2, 2), Choice(list("abcde"))], ids=["integer", "choice"])
def test_the_end_values_are_as_likely_as_the_rest(variable):
    x = Box([variable]).to_user((np.arange(1000)[:, None] + 0.5) / 1000)
    assert np.unique(x, return_counts=True)[1].tolist() == [200] * 5


def test_a_log_scale_gives_each_decade_the_same_share():
    x = Box([Real(1e-2, 1e2, log=True)]).to_user(np.linspace(0, 1, 5)[:, None])
    assert_allclose(x[:, 0], [0.01, 0.1, 1, 10, 100], rtol=1e-14)


def ranges(numbers):
    return st.tuples(numbers, numbers).map(sorted)


VARIABLES = st.one_of(
    ranges(st.floats(-1e300, 1e300)).map(lambda ends: Real(*ends)),
    ranges(st.floats(1e-300, 1e300)).map(lambda ends: Real(*ends, log=True)),
    ranges(st.integers(-(2**51), 2**51)).map(lambda ends: Integer(*ends)),
    ranges(st.integers(1, 2**51)).map(lambda ends: Integer(*ends, log=True)),
)


@SEEDED
@given(st.lists(VARIABLES, min_size=1, max_size=3), st.floats(0, 1))
def test_both_ends_are_reached_exactly_and_never_passed(variables, share):
    box = Box(variables)
    low, middle, high = box.to_user(np.outer([0, share, 1], np.ones(box.dimension))).tolist()
    assert (low, high) == ([v.low for v in variables], [v.high for v in variables])
    for variable, value in zip(variables, middle, strict=True):
        assert variable.low <= value <= variable.high
        assert isinstance(variable, Real) or value == round(value)


@SEEDED
@given(st.lists(st.integers(1, 10**9), min_size=3, max_size=3).map(sorted), st.booleans())
def test_an_integer_survives_the_trip_through_the_unit_box(numbers, log):
    box = Box([Integer(numbers[0], numbers[2], log=log)])
    assert box.to_user(box.to_unit(np.array([[float(numbers[1])]]))).item() == numbers[1]


def test_choices_that_python_calls_equal_stay_apart():
    values = [1, 1.0, True, "1", None]
    x0 = [{"a": value} for value in values]
    batch = asktell.DE({"a": Choice(values)}, budget=5, x0=x0).ask()
    assert batch.x[:, 0].tolist() == [0, 1, 2, 3, 4]
    assert repr(batch.params) == repr(x0)


def test_numpy_choices_become_plain_values():
    assert repr(Choice(np.array(["a", "b"])).values + Choice(np.arange(2)).values) == "('a', 'b', 0, 1)"


@pytest.mark.parametrize(
    "x", [[1.5, 4, 1], [[1.5, 4, 1]], np.array([1.5, 4, 1]), {"metal": "brass", "width": 1.5, "bolts": 4.0}]
)
def test_every_form_of_a_point_is_the_same_point(x):
    opt = asktell.DE(BEAM, budget=10)
    opt.add(x, 3.0)
    assert opt.result().params == {"width": 1.5, "bolts": 4, "metal": "brass"}


def test_a_table_is_read_by_the_names_of_its_columns():
    pandas = pytest.importorskip("pandas")
    table = pandas.DataFrame({"b": [0.25, 0.5], "a": [0.75, 1.0]})
    for points, first in [(table, 0.75), (table.iloc[0], 0.75), (pandas.DataFrame(table.to_numpy()), 0.25)]:
        opt = asktell.DE({"a": (0, 1), "b": (0, 1)}, budget=10, x0=points)
        assert opt.ask()[0].params == {"a": first, "b": 1 - first}


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([2.5, 4, 1], "'width' is 2.5, but must be a number from 0.5 to 2.0"),
        ([[1, 4, 1], [np.nan, 4, 1]], "Point 1 of x0.*'width' is nan"),
        ([1, 4.5, 1], "'bolts' is 4.5, but must be a whole number"),
        ([1, 4, 3], "'metal' is 3.0, but must be the index of a choice"),
        ([1, 4], r"shape \(2,\), but the space has 3 variables"),
        ([[1, 4, 1], [1, 4]], "differ in length"),
        ([1, 4, "brass"], "real numbers"),
        ({"width": 1, "bolts": 4}, "no value for 'metal'"),
        ({"widht": 1, "bolts": 4, "metal": None}, "Did you mean 'width'"),
        ({"width": 1, "bolts": 4, "metal": "tin"}, "'tin'. Use one of"),
    ],
)
def test_a_bad_point_is_refused_with_the_cause(x, message):
    with pytest.raises(asktell.AskTellError, match=message):
        asktell.DE(BEAM, budget=10, x0=x)
