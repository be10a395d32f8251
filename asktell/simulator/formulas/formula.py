"""A formula as the rest of asktell sees it: parsed once, and evaluated for each simulation."""

import ast
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from asktell.core.errors import InvalidValue
from asktell.simulator.formulas.evaluation import Evaluation, refuse
from asktell.simulator.formulas.functions import ELEMENTWISE
from asktell.simulator.formulas.syntax import Parser, inputs_of, text_of
from asktell.simulator.formulas.values import (
    FormulaError,
    Unfit,
    Value,
    Vector,
    is_text,
    numeric,
    real,
    single,
)


class Comparison(NamedTuple):
    """The two curves that a residual compares, and the data along which they run, if that is evident."""

    simulated: "Formula"
    measured: "Formula"
    abscissa: "Formula | None"


class Formula:
    """An expression over `names` and the columns of `tables`. Making one reports its errors.

    A table's columns are None if they are known only once it is read. `choices` lists the values of
    the parameters that are choices, so that a misspelt one is an error too.
    """

    def __init__(
        self,
        text: str,
        names: Iterable[str] = (),
        tables: Mapping[str, Collection[str] | None] | None = None,
        choices: Mapping[str, Collection[Any]] | None = None,
    ) -> None:
        self.text = text
        try:
            self._tree = Parser(text, names, tables or {}, choices or {}).parse()
        except RecursionError:
            raise InvalidValue("The formula is nested too deeply. Make outputs of its parts.") from None
        inputs = inputs_of(self._tree)
        self.names = frozenset(each.name for each in inputs if each.column is None)
        self.columns = frozenset((each.name, each.column) for each in inputs if each.column is not None)
        self.tables = frozenset(table for table, _ in self.columns)
        constants = Evaluation({})
        try:
            for part in _constant_parts(self._tree):
                _evaluate(part, constants, lambda value: value)
        except FormulaError as error:
            raise InvalidValue(f"The formula can never be worked out. {error}.") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text, *self._inputs())

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def value(self, scope: Mapping[str, Any]) -> Value:
        """A finite number, a truth value, text or a vector. `scope` maps names to values and tables."""
        return _evaluate(self._tree, Evaluation(scope), lambda value: value)

    def number(self, scope: Mapping[str, Any]) -> float:
        return _evaluate(self._tree, Evaluation(scope), lambda value: float(real(single(value))))

    def vector(self, scope: Mapping[str, Any]) -> Vector:
        return _evaluate(self._tree, Evaluation(scope), _real_vector)

    def comparison(self, data: Collection[str]) -> Comparison | None:
        """What this residual compares: the sides of its outermost difference, or else of a quotient.

        The measured side is made of the tables `data` alone, so it is known before any simulation.
        """

        def unknowns(node: ast.AST) -> int:
            return sum(each.column is None or each.name not in data for each in inputs_of(node))

        def is_measured(node: ast.AST) -> bool:
            return bool(inputs_of(node)) and not unknowns(node)

        def part(node: ast.AST) -> Formula:
            return Formula(text_of(node), *self._inputs())

        operations = list(_operations(self._tree))
        differences = [node for node in operations if isinstance(node.op, ast.Sub)]
        quotients = [node for node in reversed(operations) if isinstance(node.op, ast.Div)]
        for node in differences + quotients:
            simulated, measured = sorted((node.left, node.right), key=is_measured)
            if is_measured(measured) and unknowns(simulated):
                along = next(filter(is_measured, _abscissae(simulated)), None)
                return Comparison(part(simulated), part(measured), part(along) if along else None)
        return None

    def _inputs(self) -> tuple[frozenset[str], dict[str, list[str]]]:
        return self.names, {
            table: [c for owner, c in self.columns if owner == table] for table in self.tables
        }


def _operations(tree: ast.expr) -> Iterator[ast.BinOp]:
    """The arithmetic on whole residuals, outermost first: not that within an index or an interpolation."""
    waiting = [tree]
    for node in waiting:
        match node:
            case ast.BinOp(left, _, right):
                yield node
                waiting += [left, right]
            case ast.UnaryOp(_, operand):
                waiting.append(operand)
            case ast.Call(ast.Name(name), arguments) if name in ELEMENTWISE:
                waiting += arguments


def _abscissae(simulated: ast.expr) -> Iterator[ast.expr]:
    for node in ast.walk(simulated):
        match node:
            case ast.Call(ast.Name("interp"), [points, *_]):
                yield points
                yield from inputs_of(points)


def _evaluate(node: ast.expr, evaluation: Evaluation, convert: Callable[[Value], Any]) -> Any:
    try:
        with np.errstate(all="ignore"):
            value = evaluation.defined(node)
        if not is_text(value) and not np.isfinite(numeric(value)).all():
            raise Unfit("the result is infinite")
        return convert(value)
    except Unfit as error:
        refuse(node, str(error))
    except RecursionError:
        refuse(node, "it is nested too deeply")


def _real_vector(value: Value) -> Vector:
    if not np.size(value):
        raise Unfit("the result has no entries")
    return np.array(real(value), ndmin=1)


def _constant_parts(tree: ast.expr) -> Iterator[ast.expr]:
    """The largest parts that need no input, so that an error in one shows before any simulation."""
    order = list(ast.walk(tree))
    varying = set[ast.AST](inputs_of(tree))
    for node in reversed(order):
        if not varying.isdisjoint(ast.iter_child_nodes(node)):
            varying.add(node)
    waiting: list[ast.AST] = [tree]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.expr) and node not in varying and hasattr(node, "text"):
            yield node
        else:
            waiting.extend(ast.iter_child_nodes(node))
