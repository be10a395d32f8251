"""Arithmetic, comparisons and indexing, on single values and on vectors."""

import ast
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from asktell.simulator.formulas.values import (
    Unfit,
    Value,
    Vector,
    check_lengths,
    is_text,
    is_truth,
    is_vector,
    numeric,
    real,
    truth,
    whole,
)

_Operator = Callable[[Any, Any], Any]

ARITHMETIC: dict[type, _Operator] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
}
LOGIC: dict[type, _Operator] = {
    ast.BitAnd: np.logical_and,
    ast.And: np.logical_and,
    ast.BitOr: np.logical_or,
    ast.Or: np.logical_or,
}
_EQUALITIES: dict[type, _Operator] = {ast.Eq: operator.eq, ast.NotEq: operator.ne}
_ORDERS: dict[type, _Operator] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_MAX_EXACT_POWER = 64  # A higher power of any whole number but 0 and ±1 is beyond the exact range.


def arithmetic(kind: type, a: Value, b: Value) -> Value:
    divides = kind in (ast.FloorDiv, ast.Mod)
    if isinstance(a, int) and isinstance(b, int):
        exact = (
            0 <= b <= _MAX_EXACT_POWER
            if kind is ast.Pow
            else kind is not ast.Div and not (divides and b == 0)
        )
        if exact and abs(found := ARITHMETIC[kind](a, b)).bit_length() < 1000:
            return found
    convert = real if divides else numeric
    return ARITHMETIC[kind](convert(a), convert(b))


def signed(kind: type, value: Value) -> Value:
    number = value if isinstance(value, int) else numeric(value)
    return 0 - number if kind is ast.USub else +number  # -z would give -1 - 0j, across sqrt's branch cut.


def logic(kind: type, a: Value, b: Value) -> Value:
    check_lengths(a, b)
    return LOGIC[kind](truth(a), truth(b))


def compare(kind: type, a: Value, b: Value) -> Value:
    check_lengths(a, b)
    if isinstance(a, int) and isinstance(b, int):
        return (_EQUALITIES | _ORDERS)[kind](a, b)
    if kind in _ORDERS:
        return _ORDERS[kind](real(a), real(b))
    if is_text(a) != is_text(b) and (is_vector(a) or is_vector(b)):
        raise Unfit("it compares text with numbers")
    return _EQUALITIES[kind](a, b)


def select(vector: Value, index: Value) -> Value:
    """One entry, the entries at several positions, or those for which a condition holds."""
    _check_indexable(vector)
    if is_truth(index):
        if not is_vector(index):
            raise Unfit("the condition must have an entry for each row")
        check_lengths(vector, index)
        return vector[index]
    positions = real(index)
    wrong = (positions != np.floor(positions)) | (positions < -len(vector)) | (positions >= len(vector))
    if wrong.any():
        raise Unfit(f"there is no entry {positions[wrong][0]:g} among {len(vector)}, which count from 0")
    return vector[positions.astype(int)]


def cut(vector: Value, *ends: Value | None) -> Vector:
    """A slice. Unlike Python's, it may not reach beyond the vector."""
    _check_indexable(vector)
    start, stop, step = (None if end is None else whole(end) for end in ends)
    if step == 0:
        raise Unfit("the step of a slice cannot be 0")
    if max(abs(start or 0), abs(stop or 0)) > len(vector):
        raise Unfit(f"the slice reaches beyond the {len(vector)} entries")
    return vector[start:stop:step]


def _check_indexable(value: Value) -> None:
    if not is_vector(value):
        raise Unfit("a single value has no entries")
