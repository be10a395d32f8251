"""The functions that a formula may call. They are NumPy's, but refuse where NumPy would guess."""

import inspect
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from asktell.simulator.formulas.values import (
    Unfit,
    Value,
    Vector,
    check_length,
    check_lengths,
    is_truth,
    is_vector,
    numeric,
    plain,
    real,
    single,
    truth,
    undefined,
    whole,
)

Function = Callable[..., Value]
Conversion = Callable[[Value], Any]

MAX_DEGREE = 20
# A sweep's printed end may be rounded, so interp reaches this share of the last step beyond it.
_END_TOLERANCE = 1e-3


def _of_one(function: Function, convert: Conversion = numeric) -> Function:
    return lambda x: function(convert(x))


def _of_two(function: Function) -> Function:
    return lambda a, b: function(real(a), real(b))


def _as_integer(value: Value) -> Value:
    """A single whole number becomes an int, so that a template shows no point."""
    return int(value) if np.ndim(value) == 0 and np.isfinite(value) else value


def _rounding(function: Function) -> Function:
    return lambda x: x if type(x) is int else _as_integer(function(real(x)))


def _round(x: Value, decimals: Value = None) -> Value:
    if decimals is None:
        return _rounding(np.rint)(x)
    places = max(-400, min(whole(decimals), 400))
    return (
        np.round(real(x), places) if is_vector(x) else round(x if type(x) is int else float(real(x)), places)
    )


def _abs(x: Value) -> Value:
    return abs(x) if type(x) is int else np.abs(numeric(x))


def _angle(z: Value, deg: Value = False) -> Value:
    return np.angle(numeric(z), bool(truth(single(deg))))


def _pick(function: Function) -> Function:
    """`maximum` or `minimum`, which keeps whole numbers whole."""

    def pick(a: Value, b: Value) -> Value:
        found = function(real(a), real(b))
        return (a if found == a else b) if type(a) is type(b) is int else found

    return pick


_maximum, _minimum = _pick(np.maximum), _pick(np.minimum)


def _clip(x: Value, low: Value, high: Value) -> Value:
    if np.any(real(low) > real(high)):
        raise Unfit("the lower limit is above the upper one")
    return _minimum(_maximum(x, low), high)


def _where(condition: Value, a: Value, b: Value) -> Value:
    check_lengths(condition, a, b)
    if not any(map(is_vector, (condition, a, b))):
        return a if truth(condition) else b
    both_conditions = is_truth(a) and is_truth(b)
    return np.where(truth(condition), *((a, b) if both_conditions else (numeric(a), numeric(b))))


def _entries(value: Value, convert: Conversion = numeric, least: int = 1) -> Vector:
    entries = np.atleast_1d(convert(value))
    if len(entries) < least:
        raise Unfit(
            f"it needs at least {least} {'entry' if least == 1 else 'entries'}, and has {len(entries)}"
        )
    return entries


def _of_vector(function: Function, convert: Conversion = numeric, least: int = 1) -> Function:
    return lambda v: function(_entries(v, convert, least))


def _extreme(of_vector: Function, of_two: Function, other: str) -> Function:
    def extreme(v: Value, *more: Value) -> Value:
        if not more:
            return of_vector(_entries(v, real))
        if any(np.size(each) != 1 for each in (v, *more)):  # NumPy would take max(v, 0) for an axis.
            raise Unfit(f"it takes one vector or several numbers; {other}(a, b) works entry by entry")
        return reduce(of_two, map(single, (v, *more)))

    return extreme


def _argmax(v: Value) -> Value:
    if is_truth(v) and not np.any(v):
        raise Unfit("the condition holds nowhere")
    return np.argmax(_entries(v, real))


def _spread(function: Function) -> Function:
    def spread(v: Value, *, ddof: Value = 0) -> Value:
        return function(_entries(v, numeric, max(whole(ddof), 0) + 1), ddof=whole(ddof))

    return spread


def _norm(v: Value) -> Value:
    return np.hypot.reduce(np.abs(_entries(v, least=0)), initial=0.0)


def _percentile(v: Value, q: Value) -> Value:
    if not 0 <= real(single(q)) <= 100:
        raise Unfit("the percentage must lie between 0 and 100")
    return np.percentile(_entries(v, real), real(single(q)))


def _curve(x: Value, y: Value, convert: Conversion = numeric, least: int = 2) -> tuple[Vector, Vector]:
    x, y = _entries(x, real, least), _entries(y, convert, least)
    check_lengths(x, y)
    if not np.isfinite(x).all():
        raise Unfit("the abscissae must be finite")
    return x, y


def _dot(a: Value, b: Value) -> Value:
    a, b = _entries(a), _entries(b)
    check_lengths(a, b)
    return np.sum(a * b)


def _trapezoid(y: Value, x: Value = None) -> Value:
    x, y = _curve(np.arange(np.size(y)) if x is None else x, y)
    return np.sum(np.diff(x) * (y[1:] + y[:-1])) / 2


def _gradient(y: Value, x: Value = None) -> Value:
    x, y = _curve(np.arange(np.size(y)) if x is None else x, y)
    return np.gradient(y, x)


def _interp(x: Value, xp: Value, fp: Value, left: Value = None, right: Value = None) -> Value:
    """Linear interpolation. `left` and `right` are the values below and above the range of `xp`."""
    x, (xp, fp) = real(x), _curve(xp, fp, least=1)
    if xp[0] > xp[-1]:
        xp, fp = xp[::-1], fp[::-1]
    steps = np.diff(xp)
    if (steps < 0).any():
        raise Unfit("its second argument must only rise or only fall; select one branch, or use crossing")
    jumps = np.isin(x, xp[1:][(steps == 0) & (fp[1:] != fp[:-1])])
    if jumps.any():
        raise Unfit(f"the curve has two values at {x[jumps][0]:g}")
    found: Value = np.interp(x, xp, fp)
    margin = _END_TOLERANCE * steps if len(steps) else [0.0]
    for outside, given in (x < xp[0] - margin[0], left), (x > xp[-1] + margin[-1], right):
        if given is not None:
            found = np.where(outside, numeric(single(given)), found)
        elif outside.any():
            raise Unfit(f"{x[outside][0]:.10g} lies outside the curve's range, {xp[0]:.10g} to {xp[-1]:.10g}")
    return found


def _crossing(x: Value, y: Value, level: Value) -> Value:
    """The first `x` at which `y` reaches `level`, by linear interpolation."""
    x, y = _curve(x, y, real)
    gap = y - real(single(level))
    reached = np.flatnonzero((np.sign(gap) != np.sign(gap[0])) | (gap == 0))
    if not len(reached):
        raise Unfit(f"the curve stays between {y.min():g} and {y.max():g}, and never reaches the level")
    at = reached[0]
    return x[at] if gap[at] == 0 else x[at - 1] + (x[at] - x[at - 1]) * gap[at - 1] / (gap[at - 1] - gap[at])


def _polyfit(x: Value, y: Value, deg: Value) -> Value:
    degree = whole(deg)
    if not 0 <= degree <= MAX_DEGREE:
        raise Unfit(f"the degree must lie between 0 and {MAX_DEGREE}")
    x, y = _curve(x, y, real, degree + 1)
    check_length(len(x) * (degree + 1))
    scale = np.abs(x).max() or 1.0
    if len(np.unique(x)) > degree and np.isfinite(y).all():
        coefficients, _, rank, _, _ = np.polyfit(x / scale, y, degree, full=True)
        if rank > degree:
            return coefficients / scale ** np.arange(degree, -1, -1)
    raise Unfit("the points do not determine a polynomial of this degree")


def _polyval(p: Value, x: Value) -> Value:
    if np.size(p) > MAX_DEGREE + 1:
        raise Unfit(f"the degree must lie between 0 and {MAX_DEGREE}")
    return np.polyval(_entries(p), numeric(x))


def _linspace(start: Value, stop: Value, num: Value) -> Value:
    if whole(num) < 1:
        raise Unfit("it needs at least one point")
    check_length(whole(num))
    return np.linspace(real(single(start)), real(single(stop)), whole(num))


def _concatenate(v: Value, *more: Value) -> Value:
    check_length(sum(map(np.size, (v, *more))))
    return np.concatenate([_entries(each, least=0) for each in (v, *more)])


def _sum(v: Value) -> Value:
    return int(np.sum(v)) if is_truth(v) else np.sum(numeric(v))


_COMPLEX = "sqrt square exp expm1 log log10 log2 log1p sin cos tan sinh cosh tanh real imag conj"
_INVERSE = ["sin", "cos", "tan", "sinh", "cosh", "tanh"]

# Entry by entry: where an operand has no value, the result has none.
ELEMENTWISE: dict[str, Function] = {
    **{name: _of_one(getattr(np, name)) for name in _COMPLEX.split()},
    **{prefix + name: _of_one(getattr(np, f"arc{name}")) for prefix in ("arc", "a") for name in _INVERSE},
    **{
        name: _of_one(getattr(np, name), real)
        for name in ("cbrt", "degrees", "radians", "rad2deg", "deg2rad")
    },
    **{name: _rounding(getattr(np, name)) for name in ("floor", "ceil")},
    "int": _rounding(np.trunc),
    "float": _of_one(np.asarray, real),
    "sign": _of_one(np.sign, real),
    "round": _round,
    "abs": _abs,
    "angle": _angle,
    "complex": _of_two(lambda a, b: a + 1j * b),
    "arctan2": _of_two(np.arctan2),
    "atan2": _of_two(np.arctan2),
    "hypot": _of_two(np.hypot),
    "maximum": _maximum,
    "minimum": _minimum,
    "clip": _clip,
}
# Infinity is their true limit, as in 20 * log10(0) or 1 / (1 + exp(1000)); elsewhere it is an overflow.
MAY_BE_INFINITE = {"log", "log10", "log2", "log1p", "exp"}

# These move or test entries, so they may be given some that have no value.
SELECTING: dict[str, Function] = {
    "where": _where,
    "isfinite": _of_one(np.isfinite),
    "isnan": _of_one(undefined, plain),
    "len": lambda v: len(v) if is_vector(v) else numeric(v).size,
    "concatenate": _concatenate,
}

REDUCING: dict[str, Function] = {
    "max": _extreme(np.max, _maximum, "maximum"),
    "min": _extreme(np.min, _minimum, "minimum"),
    "argmax": _argmax,
    "argmin": _of_vector(np.argmin, real),
    "sum": _sum,
    "prod": _of_vector(np.prod),
    "mean": _of_vector(np.mean),
    "median": _of_vector(np.median, real),
    "std": _spread(np.std),
    "var": _spread(np.var),
    "ptp": _of_vector(np.ptp, real),
    "percentile": _percentile,
    "norm": _norm,
    "rms": _of_vector(lambda v: _norm(v) / np.sqrt(len(v))),
    "any": _of_one(np.any, truth),
    "all": _of_vector(np.all, truth),
    "dot": _dot,
    "diff": _of_vector(np.diff, least=2),
    "cumsum": _of_vector(np.cumsum),
    "sort": _of_vector(np.sort, real),
    "argsort": _of_vector(lambda v: np.argsort(v, kind="stable"), real),
    "unwrap": _of_vector(np.unwrap, real),
    "gradient": _gradient,
    "trapezoid": _trapezoid,
    "trapz": _trapezoid,
    "interp": _interp,
    "crossing": _crossing,
    "polyfit": _polyfit,
    "polyval": _polyval,
    "linspace": _linspace,
}

FUNCTIONS = ELEMENTWISE | SELECTING | REDUCING


def usage(name: str) -> str:
    """How a function is called, such as `round(x[, decimals])`."""
    parts = []
    for each in inspect.signature(FUNCTIONS[name]).parameters.values():
        if each.kind is each.VAR_POSITIONAL:
            parts.append(", ...")
        elif each.default is each.empty:
            parts.append(f", {each.name}")
        else:
            parts.append(f"[, {each.name}{'=' * (each.kind is each.KEYWORD_ONLY)}]")
    return f"{name}({''.join(parts).removeprefix(', ')})"
