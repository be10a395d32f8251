"""Steps and ordered choices: their values, their cells, and what is taken for them."""

from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import asktell
from asktell import Choice, Integer, Real
from asktell.core.space import Space


def values(variable):
    box = Space([variable]).box
    return np.unique(box.to_user(np.linspace(0, 1, 20_001)[:, None])).tolist()


@pytest.mark.parametrize(
    ("variable", "expected"),
    [
        (Real(0.6, 1.0, step=0.1), [0.6, 0.7, 0.8, 0.9, 1.0]),
        (Real(-0.3, 0.3, step=0.1), [-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3]),
        (Real(0, 1, step=0.3), [0.0, 0.3, 0.6, 0.9]),
        (Real(0, 0.9, step=0.1 * 3), [0.0, 0.3, 0.6, 0.9]),
        (Real(0, 1, step=1 / 3), [0.0, 1 / 3, 2 / 3, 1.0]),
        (Real(0, np.pi, step=np.pi / 2), [0.0, np.pi / 2, np.pi]),
        (Real(1e-30, 4e-30, step=1e-30), [1e-30, 2e-30, 3e-30, 4e-30]),
        (Real(1e30, 3e30, step=1e30), [1e30, 2e30, 3e30]),
        (Real(1e9 + 0.1, 1e9 + 0.3, step=0.1), [1000000000.1, 1000000000.2, 1000000000.3]),
        (Real(12345678901.123, 12345678903.5, step=1), [12345678901.123, 12345678902.123, 12345678903.123]),
        (Real(0.1, 4, log=True, step=1), [0.1, 1.1, 2.1, 3.1]),
        (Real(2, 2.5, step=1), [2.0]),
        (Real(2, 2, step=1), [2.0]),
        (Integer(-7, 12, step=5), [-7, -2, 3, 8]),
        (Integer(1, 31, log=True, step=10), [1, 11, 21, 31]),
        (Integer(2**51 - 4, 2**51, step=2), [2**51 - 4, 2**51 - 2, 2**51]),
    ],
    ids=repr,
)
def test_the_values_are_as_a_person_would_write_them(variable, expected):
    space = Space([variable])
    assert values(variable) == expected
    assert space.size == len(expected)
    points = space.rows(np.array(expected)[:, None])
    assert_array_equal(space.box.to_user(space.box.to_unit(points)), points)
    assert Space.from_description(space.describe()).variables == [variable]


def test_random_decimal_steps_give_their_decimals():
    rng = np.random.default_rng(0)
    for _ in range(200):
        low, step = (Decimal(int(n)).scaleb(int(rng.integers(-4, 3))) for n in rng.integers([-999, 1], 999))
        expected = [float(low + k * step) for k in range(rng.integers(1, 40))]
        assert values(Real(expected[0], expected[-1], step=float(step))) == expected


def test_each_value_has_an_equal_share_and_on_a_log_scale_each_decade():
    unit = (np.arange(100_000)[:, None] + 0.5) / 100_000
    _, counts = np.unique(Space([Real(0, 1.05, step=0.25)]).box.to_user(unit), return_counts=True)
    assert counts.tolist() == [20_000] * 5
    x = Space([Real(1, 10_000, log=True, step=0.5)]).box.to_user(unit)
    assert np.histogram(x, [10, 100, 1000, 10_001])[0] / len(x) == pytest.approx([0.243] * 3, abs=0.005)


def test_the_box_tells_the_cells_of_each_axis():
    variables = [Real(0, 1, step=0.25), (0, 1), Integer(0, 20, step=10), Choice(["a", "b"])]
    box = Space([*variables, Choice([1, 2, 4], ordered=True)]).box
    assert box.cells.tolist() == [5, 0, 3, 2, 3]
    assert box.discrete.tolist() == [True, False, True, True, True]
    assert box.unordered.tolist() == [False, False, False, True, False]
    unit = np.array([[0.45, 0.123, 0.9, 0.1, 0.4]])
    assert box.cell_of(unit).tolist() == [[2, 0, 2, 0, 1]]
    assert box.to_user(box.snap(unit, 1)).tolist() == [[0.75, 0.123, 20, 1, 2]]


def test_a_number_that_misses_its_step_by_rounding_is_put_on_it():
    space, given = {"wall": Real(0, 1, step=0.1)}, np.array([[0.1 + 0.2], [np.float32(0.7)], [1 + 1e-15]])
    opt = asktell.JDE(space, budget=10, x0=given)
    assert opt.ask(3).x.tolist() == [[0.3], [0.7], [1.0]]
    assert given[0, 0] != 0.3
    opt.add({"wall": 0.3 * 3}, 1.0)
    assert opt.result().params == {"wall": 0.9}


@pytest.mark.parametrize(
    ("variable", "number"),
    [
        *((Real(0, 1.05, step=0.1), each) for each in (0.35, 0.3001, 1.05, 1.1, -0.1, np.nan, np.inf, 1e308)),
        *((Integer(0, 12, step=5), each) for each in (3, 12, 15, 5.5)),
        (Integer(0, 10**12, step=10**9), 10**9 + 1),
    ],
)
def test_a_number_off_the_steps_is_refused(variable, number):
    with pytest.raises(asktell.AskTellError, match=f"'v' is .* in steps of {variable.step}"):
        asktell.JDE({"v": variable}, budget=10).add([number], 1.0)


@pytest.mark.parametrize("step", [0, -1, np.nan, np.inf, "1", True, 1e-20, 1e308])
@pytest.mark.parametrize("kind", [Real, Integer])
def test_a_bad_step_is_refused(kind, step):
    with pytest.raises(asktell.AskTellError, match="step"):
        kind(1, 10, step=step)


def test_a_space_without_them_is_described_as_in_release_1():
    assert Space([(0, 1), Integer(0, 3, step=1), Choice([1])]).describe()["variables"] == [
        {"name": "x0", "kind": "real", "low": 0.0, "high": 1.0, "log": False},
        {"name": "x1", "kind": "integer", "low": 0, "high": 3, "log": False},
        {"name": "x2", "kind": "choice", "values": [1]},
    ]
