"""Formulas give the value that NumPy would, or a refusal that names the part at fault."""

import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asktell.core.errors import InvalidValue
from asktell.simulator.formulas import Formula, FormulaError
from asktell.simulator.formulas.functions import FUNCTIONS

pytestmark = pytest.mark.filterwarnings("error")

VALUES = {
    "x": 2.5,
    "n": 3,
    "zero": 0,
    "core": "air",
    "z": 3 + 4j,
    "is": 2.0,
    "lambda": 4,
    "µ": 7,
    "gone": None,
}
TABLES = {
    "sim": {"t": [0.0, 1, 2, 3], "v": [1.0, -3, 2, 0], "v(out)": [4.0, 3, 2, 1], "is": [1.0, 1, 2, 2]},
    "lab": {"t": [0.5, 2.5], "v": [-1.0, 2], "gap": [1.0, math.nan], "kind": ["a", "b"]},
    "one": {"r": [30.0], "x": [40.0]},
}
SCOPE = VALUES | TABLES


def formula(text):
    return Formula(text, VALUES, TABLES, {"core": ["air", "ferrite"]})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x * 2 + n", 8.0),
        ("n + 1", 4),
        ("n // 2", 1),
        ("2 ** -n", 0.125),
        ("n ** 50", float(3**50)),
        ("max(n, 2, 1)", 3),
        ("ceil(x)", 3),
        ("round(x * 1.111, 2)", 2.78),
        ("(x > 1) + (x > 2)", 2),
        ("1 < x < 2", False),
        ("is * lambda + µ + sim.is[-1]", 17.0),
        ("x +\n  n", 5.5),
        ("2 if core == 'air' else 1 / zero", 2),
        ("core not in ('ferrite',)", True),
        ("{'air': 1, 'ferrite': 2000}[core]", 1),
        ("'thin' if x < 3 and not zero else 'thick'", "thin"),
        ("abs((z - 3) / 2j)", 2.0),
        ("sqrt(-complex(4, 0))", 2j),
        ("angle(1j, deg=True)", 90.0),
        ("abs(complex(one.r, one.x))", [50.0]),
        ("max(abs(sim.v))", 3.0),
        ("sim.t[argmax(sim.v)]", 2.0),
        ("sim['v(out)'][1:3]", [3.0, 2.0]),
        ("sim.v[(sim.t > 0) & ~(sim.t > 2)]", [-3.0, 2.0]),
        ("sim.v[0 < sim.t < 3]", [-3.0, 2.0]),
        ("lab.v[lab.kind == 'b']", [2.0]),
        ("lab.gap[isfinite(lab.gap)]", [1.0]),
        ("where(sim.v > 0, log2(sim.v), -1)", [0.0, -1, 1, -1]),
        ("max(20 * log10(sim.t * 10 / 3))", 20.0),
        ("1 / (1 + exp(1000 * x))", 0.0),
        ("interp(lab.t, sim.t, sim.v)", [-1.0, 1.0]),
        ("interp(3.5, sim['v(out)'], sim.t)", 0.5),
        ("interp(3.0000001, sim.t, sim.v)", 0.0),
        ("interp([-1, 9], sim.t, sim.v, left=7, right=8)", [7.0, 8.0]),
        ("crossing(sim.t, sim.v, -1)", 0.5),
        ("trapezoid(sim.v, x=sim.t)", -0.5),
        ("polyfit(sim.t, sim['v(out)'], 1)", [-1.0, 4.0]),
        ("norm([3e200, 4e200 + zero])", 5e200),
        ("std(sim.is, ddof=1)", math.sqrt(1 / 3)),
        ("sum(sim.v > 0)", 2),
        ("concatenate((lab.t, x))", [0.5, 2.5, 2.5]),
        ("[n, 2] * 2 ** 62", [3.0 * 2**62, 2.0**63]),
    ],
)
def test_values(text, expected):
    found = pickle.loads(pickle.dumps(formula(text))).value(SCOPE)
    assert type(found) is (np.ndarray if isinstance(expected, list) else type(expected))
    assert found == (expected if isinstance(expected, str | bool) else pytest.approx(expected))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cor + 1", "Did you mean 'core'"),
        ("sim.vv", "Did you mean 'v'"),
        ("simm.v", "Did you mean 'sim'"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("max(sim)", "is a table"),
        ("log(x, 10)", "called as log(x)"),
        ("interp(x, sim.t)", "interp(x, xp, fp[, left][, right])"),
        ("max(sim.v, axis=0)", "called as max(v, ...)"),
        ("x ^ 2", "a ** b"),
        ("np.sqrt(x)", "Write sqrt(x)"),
        ("z.real", "Write real(x)"),
        ("sim.v(out)", 'table["v(out)"]'),
        ("sim.v#branch", 'table["v(out)"]'),
        ("2,5 * x", "Decimals follow a point"),
        ("x(n + 1)", "needs its *"),
        ("x +", "cannot be read"),
        ("", "must be text"),
        ("core == 'ferite'", "Did you mean 'ferrite'"),
        ("{'air': 1}[core]", "lacks the choice 'ferrite'"),
        ("x + 1 / 0", "1 / 0 has no finite value"),
        ("x + 9 ** 9 ** 9", "no finite value"),
        ("x * 1" + "0" * 400, "too large"),
        ("'a' * 10 ** 9", "not the text"),
        ("linspace(0, 1, 10 ** 12)", "at most"),
        ("-" * 5000 + "x", "nest"),
        ("+".join("x" * 300), "sum([a, b, c])"),
        ("x" * 30_000, "at most"),
        *[
            (code, "")
            for code in [
                "__import__('os').getcwd()",
                "open('f')",
                "x.__class__",
                "sim.t.tofile('f')",
                "().__class__",
                "(lambda: 1)()",
                "[a for a in sim.t]",
                "f'{x}'",
                "(x := 1)",
                "max(*sim.t)",
                "std(sim.t, **sim)",
                "1 << n",
                "sim.t[:, None]",
                "x is n",
                "b'a'",
                "x\0",
                "'\ud800'",
            ]
        ],
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_errors_are_found_without_a_simulation(text, message):
    with pytest.raises(InvalidValue, match=re.escape(message) or None):
        formula(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 + sqrt(-x)", "sqrt(-x) has no finite value for -2.5"),
        ("(-x) ** 0.5", "no finite value"),
        ("min(1 / zero, 5)", "1 / zero has no finite value"),
        ("n % zero", "no finite value"),
        ("log(zero)", "infinite"),
        ("min(x * 1e308, 1)", "no finite value"),
        ("max(log(sim.v))", "log(sim.v) has no finite value for -3 in entry 1"),
        ("sum(lab.gap > 0)", "lab.gap has no value in entry 1"),
        ("sum(lab.gap ** 0)", "lab.gap has no value"),
        ("argmax(lab.gap)", "lab.gap has no value"),
        ("1 if sqrt(-x) else 2", "no finite value"),
        ("gone + 1", "gone: it is missing"),
        ("interp(3.1, sim.t, sim.v)", "3.1 lies outside the curve's range, 0 to 3"),
        ("interp(0, sim.v, sim.t)", "only rise or only fall"),
        ("interp(2, sim.is, sim.t)", "two values at 2"),
        ("crossing(sim.t, sim.v, 5)", "never reaches"),
        ("sum(sim.v - lab.v)", "different lengths, 4 and 2"),
        ("sum(sim.v - one.r)", "different lengths, 4 and 1"),
        ("trapezoid(sim.v, lab.t)", "different lengths"),
        ("max(sim.v, 0)", "maximum(a, b)"),
        ("max(sim.v[sim.t > 9])", "at least 1 entry"),
        ("argmax(sim.t > 9)", "holds nowhere"),
        ("sim.v[4]", "no entry 4 among 4"),
        ("sim.v[x]", "no entry 2.5"),
        ("sum(sim.v[:9])", "beyond the 4 entries"),
        ("sum(sim.t > 1 & sim.t < 3)", "brackets"),
        ("sim.v", "one value, not 4"),
        ("z", "not complex"),
        ("z > 1", "not complex"),
        ("max(sim.v * z)", "not complex"),
        ("core * n", "not the text 'air'"),
        ("n ** n ** n ** n", "no finite value"),
        ("sum([" + "sum(linspace(0, x, 10 ** 7)), " * 20 + "])", "more than 100,000,000 numbers"),
    ],
    ids=lambda value: value[:30],
)
def test_no_wrong_value_is_given_in_silence(text, message):
    with pytest.raises(FormulaError, match=re.escape(message)):
        formula(text).number(SCOPE)


def test_a_formula_lists_what_it_uses():
    used = formula("pi * x + max(sim.v) + sim['v(out)'][n]")
    assert (used.names, used.columns) == ({"x", "n"}, {("sim", "v"), ("sim", "v(out)")})
    assert Formula("e * pi", ["e"]).number({"e": 2}) == 2 * math.pi


def test_a_column_of_a_header_is_checked_when_the_table_is_read():
    with pytest.raises(FormulaError, match="Did you mean 'v'"):
        Formula("max(sim.vv)", tables={"sim": None}).number(SCOPE)


@pytest.mark.parametrize(
    ("text", "sides"),
    [
        ("log(interp(lab.t, sim.t, sim.v) / lab.v)", ["interp(lab.t, sim.t, sim.v)", "lab.v", "lab.t"]),
        (
            "(lab.v - interp(lab.t - x, sim.t, sim.v)) / lab.gap",
            ["interp(lab.t - x, sim.t, sim.v)", "lab.v", "lab.t"],
        ),
        ("sim.v / (2 * lab.v) - 1", ["sim.v", "2 * lab.v", None]),
        ("sim.v - 1", None),
    ],
)
def test_a_residual_tells_measured_from_simulated(text, sides):
    found = formula(text).comparison({"lab"})
    assert (found and [side and side.text for side in found]) == sides


def test_the_manual_lists_every_function():
    manual = (Path(__file__).parents[2] / "docs" / "formulas.md").read_text()
    assert set(FUNCTIONS) <= set(re.findall(r"`(\w+)[`(]", manual))


def expressions(leaves, shapes):
    def grow(parts):
        return st.builds(str.format, st.sampled_from(shapes), parts, parts, parts)

    return st.recursive(st.sampled_from(leaves), grow, max_leaves=9)


ARITHMETIC = expressions(
    ["x", "n", "0.1", "-7", "t", "v"],
    [
        *(f"({{}} {sign} {{}})" for sign in ["+", "-", "*", "/", "%", "//"]),
        *(f"{name}({{}})" for name in ["sin", "abs", "sqrt", "max", "mean", "sum", "floor", "arctan"]),
        *["(-{})", "({}) ** 2", "maximum({}, {})", "hypot({}, {})", "where({} < 1, {}, {})"],
    ],
)
ANYTHING = expressions(
    [
        *VALUES,
        "sim.t",
        "sim.v",
        "lab.gap",
        "lab.kind",
        "one.r",
        "sim.t[:0]",
        "1e308",
        "-1",
        "0",
        "true",
        "'a'",
    ],
    [
        *(f"({{}} {sign} {{}})" for sign in ["+", "*", "/", "%", "**", "<", "==", "&", "and", "or"]),
        *(f"{name}({', '.join(['{}'] * count)})" for name in FUNCTIONS for count in (1, 2, 3)),
        *[
            "(not {})",
            "(~{})",
            "({})[{}]",
            "({})[{}:{}]",
            "[{}, {}]",
            "({} if {} else {})",
            "({} in [{}, {}])",
        ],
    ],
)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(ARITHMETIC)
def test_arithmetic_agrees_with_numpy(text):
    scope = {"x": np.float64(2.5), "n": np.float64(3), "t": np.arange(4.0), "v": np.array([1.0, -3, 2, 0.5])}
    try:
        with np.errstate(all="raise"):
            expected = eval(text, vars(np) | scope)
    except ArithmeticError:
        return
    assert Formula(text, scope).value(scope) == pytest.approx(expected)


def check_value_or_refusal(text):
    try:
        value = formula(text).value(SCOPE)
    except InvalidValue:
        return
    assert np.ndim(value) <= 1
    assert np.asarray(value).dtype.kind == "U" or np.isfinite(np.asarray(value, complex)).all()


@settings(derandomize=True, deadline=None, max_examples=500)
@given(ANYTHING | st.text("xn simt.v()[]{},:'\"*-+1e#\\", max_size=20))
def test_any_text_gives_a_finite_value_or_a_refusal(text):
    check_value_or_refusal(text)
