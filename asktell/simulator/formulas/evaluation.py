"""Working a checked formula out, within a limit on the cost."""

import ast
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any, NoReturn, Protocol, runtime_checkable

import numpy as np

from asktell.core.errors import show, unknown
from asktell.simulator.formulas import operators
from asktell.simulator.formulas.functions import ELEMENTWISE, FUNCTIONS, MAY_BE_INFINITE, SELECTING
from asktell.simulator.formulas.syntax import Input, spelling, text_of
from asktell.simulator.formulas.values import (
    FormulaError,
    Unfit,
    Value,
    check_lengths,
    is_text,
    is_vector,
    numeric,
    plain,
    single,
    truth,
    undefined,
)

# Entries of all the vectors on the way: a hundred operations on a table of a million rows.
MAX_COST = 100_000_000


@runtime_checkable
class HasGaps(Protocol):
    """A table that knows why an entry of a column has no value."""

    def with_gaps(self, name: str) -> tuple[Any, str | None]: ...


class Evaluation:
    """One formula's evaluation for one set of inputs."""

    def __init__(self, scope: Mapping[str, Any]) -> None:
        self._scope = scope
        self._cost = 0
        self._why_undefined: dict[ast.AST, str] = {}

    def defined(self, node: ast.expr) -> Value:
        """The node's value, which must have one in every entry."""
        value = self.value(node)
        if node in self._why_undefined:
            raise FormulaError(self._why_undefined[node])
        return value

    def value(self, node: ast.expr) -> Value:
        try:
            value = plain(self._compute(node))
        except Unfit as error:
            refuse(node, str(error))
        except OverflowError:
            refuse(node, "a number is too large")
        self._cost += np.size(value)
        if self._cost > MAX_COST:
            refuse(node, f"the formula works on more than {MAX_COST:,} numbers in all")
        if (gaps := undefined(value)).any() and node not in self._why_undefined:
            parts = (self._why_undefined.get(part) for part in ast.walk(node))
            own = f"{_short(node)} has no value{_place(gaps)}"
            self._why_undefined[node] = next(filter(None, parts), own)
        return value

    def _compute(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case Input():
                return self._input(node)
            case ast.BinOp(left, op, right) if type(op) in operators.LOGIC:
                return operators.logic(type(op), self.defined(left), self.defined(right))
            case ast.BinOp(left, op, right):
                operation = partial(operators.arithmetic, type(op))
                return self._elementwise(node, operation, [self.value(left), self.value(right)])
            case ast.UnaryOp(ast.USub() | ast.UAdd() as op, operand):
                return operators.signed(type(op), self.value(operand))
            case ast.UnaryOp(op, operand):
                value = self.defined(operand)
                return (
                    not value if isinstance(op, ast.Not) and not is_vector(value) else ~np.array(truth(value))
                )
            case ast.BoolOp(op, operands):
                return self._connect(op, operands)
            case ast.IfExp(test, body, orelse):
                if np.size(condition := self.defined(test)) != 1:
                    raise Unfit("`if` needs one condition; where(condition, a, b) works entry by entry")
                return self.value(body if single(condition) else orelse)
            case ast.Compare():
                return self._compare(node)
            case ast.List(items):
                values = map(self.value, items)
                return [single(each) if np.size(each) == 1 else each for each in values]
            case ast.Subscript(ast.Dict(keys, values), key):
                wanted = single(self.defined(key))
                for listed, entry in zip(keys, values, strict=True):
                    if listed and single(self.defined(listed)) == wanted:
                        return self.value(entry)
                raise Unfit(f"it lists no {show(wanted)}")
            case ast.Subscript(vector, ast.Slice(lower, upper, step)):
                ends = (end and self.defined(end) for end in (lower, upper, step))
                return operators.cut(self.value(vector), *ends)
            case ast.Subscript(vector, index):
                return operators.select(self.value(vector), self.defined(index))
            case ast.Call(ast.Name(name)):
                return self._call(node, name)
        raise AssertionError(node)

    def _input(self, node: Input) -> Any:
        try:
            found = self._scope[node.name]
        except KeyError:
            return None
        if node.column is None or found is None:
            return found
        if (column := spelling(node.column, found)) is None:
            raise Unfit(unknown("column", node.column, found).removesuffix("."))
        if not isinstance(found, HasGaps):
            return found[column]
        vector, why_undefined = found.with_gaps(column)
        if why_undefined:
            self._why_undefined[node] = why_undefined
        return vector

    def _call(self, node: ast.Call, name: str) -> Value:
        evaluate = self.value if name in ELEMENTWISE or name in SELECTING else self.defined
        arguments = list(map(evaluate, node.args))
        keywords = {str(each.arg): evaluate(each.value) for each in node.keywords}
        if name in SELECTING:
            return FUNCTIONS[name](*arguments, **keywords)
        if name in ELEMENTWISE:
            return self._elementwise(node, FUNCTIONS[name], arguments, keywords, name in MAY_BE_INFINITE)
        value = FUNCTIONS[name](*arguments, **keywords)
        if np.isinf(numeric(plain(value))).any() and not _any_infinite([*arguments, *keywords.values()]):
            raise OverflowError
        return value

    def _elementwise(
        self,
        node: ast.expr,
        operation: Callable[..., Value],
        arguments: list[Value],
        keywords: Mapping[str, Value] = {},
        may_be_infinite: bool = False,
    ) -> Value:
        """Apply an operation. An overflow or a division by zero leaves no value, and nan ** 0 makes none."""
        operands = [*arguments, *keywords.values()]
        check_lengths(*operands)
        value = plain(operation(*arguments, **keywords))
        numbers = [numeric(each) for each in operands]
        inherited = reduce(np.logical_or, map(np.isnan, numbers))
        lost = np.isnan(numeric(value))
        if not may_be_infinite:
            lost = lost | (np.isinf(numeric(value)) & reduce(np.logical_and, map(np.isfinite, numbers)))
        if lost.any() and not inherited.any():
            at = np.argmax(lost)
            given = " and ".join(f"{(each[at] if each.ndim else each).item():.6g}" for each in numbers)
            self._why_undefined[node] = f"{_short(node)} has no finite value for {given}{_place(lost)}"
        return np.where(lost | inherited, np.nan, value) if (lost | inherited).any() else value

    def _connect(self, op: ast.boolop, operands: list[ast.expr]) -> Value:
        """`and` or `or`: as in Python on single values, and entry by entry on vectors."""
        value = self.defined(operands[0])
        for operand in operands[1:]:
            if is_vector(value):
                value = operators.logic(type(op), value, self.defined(operand))
                self._cost += len(value)
            elif bool(value) == isinstance(op, ast.Or):
                break
            else:
                value = self.defined(operand)
        return value

    def _compare(self, node: ast.Compare) -> Value:
        left = self.defined(node.left)
        if isinstance(node.ops[0], ast.In | ast.NotIn) and isinstance(items := node.comparators[0], ast.List):
            found: Value = np.zeros(np.shape(left), bool)
            for item in items.elts:
                found = found | operators.compare(ast.Eq, left, single(self.defined(item)))
                self._cost += np.size(left)
            return found ^ isinstance(node.ops[0], ast.NotIn)
        holds: Value = True
        for op, comparator in zip(node.ops, node.comparators, strict=True):
            right = self.defined(comparator)
            holds = plain(operators.logic(ast.And, holds, plain(operators.compare(type(op), left, right))))
            if holds is False:
                break
            left = right
        return holds


def refuse(node: ast.AST, reason: str) -> NoReturn:
    raise FormulaError(f"{_short(node)}: {reason}") from None


def _short(node: ast.AST) -> str:
    text = text_of(node)
    return text if len(text) <= 100 else f"{text[:60]} ... {text[-35:]}"


def _place(marks: Any) -> str:
    return f" in entry {np.argmax(marks)}" if np.size(marks) > 1 else ""


def _any_infinite(values: list[Value]) -> bool:
    return any(not is_text(each) and np.isinf(numeric(each)).any() for each in values)
