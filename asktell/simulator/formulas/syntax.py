"""Parsing a formula, and refusing all that is not on the list of what it may hold."""

import ast
import inspect
import keyword
import math
import re
import string
import unicodedata
import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NoReturn

from asktell.core.errors import InvalidValue, show, unknown
from asktell.simulator.formulas.functions import FUNCTIONS, usage
from asktell.simulator.formulas.operators import ARITHMETIC, LOGIC

MAX_CHARACTERS = 20_000
MAX_DEPTH = 200
CONSTANTS = {"pi": math.pi, "e": math.e, "true": True, "false": False}

_TOKEN = re.compile(r"""(?P<text>"[^"]*"|'[^']*')|(?P<dot>\.\s*)?(?P<word>\w+)|(?P<hash>#)""")
_OWN_KEYWORDS = {"and", "or", "not", "if", "else", "True", "False", "None"}
# Python folds full-width letters only after it has looked for keywords, so `ｉs` parses as the name `is`.
_WIDE = {ord(letter): ord(letter) + 0xFEE0 for letter in string.ascii_lowercase}
_NARROW = {wide: narrow for narrow, wide in _WIDE.items()}
_ODD_COLUMN = 'A column with such a name is written table["v(out)"].'


class Input(ast.expr):
    """A leaf of the checked tree: one of the user's names, or a column of the table `name`."""

    _fields = ()
    name: str
    column: str | None


class Parser:
    """Turns text into a tree of the nodes that the evaluator knows."""

    def __init__(
        self,
        text: str,
        names: Iterable[str],
        tables: Mapping[str, Collection[str] | None],
        choices: Mapping[str, Collection[Any]],
    ) -> None:
        if not isinstance(text, str) or not text.strip():
            raise InvalidValue(f'A formula must be text such as "2 * width", not {show(text)}.')
        if len(text) > MAX_CHARACTERS:
            raise InvalidValue(
                f"A formula may have at most {MAX_CHARACTERS:,} characters, not {len(text):,}."
            )
        self._text, self._names, self._tables, self._choices = text, set(names), tables, choices
        self._source = _TOKEN.sub(
            self._escape, re.sub(r"\s", " ", text.strip()).replace("\N{MINUS SIGN}", "-")
        )

    def parse(self) -> ast.expr:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = ast.parse(self._source, mode="eval").body
        except SyntaxError as error:
            place = f" at character {error.offset}" if error.offset else ""
            reason = error.msg.partition(". Perhaps")[0]
            raise InvalidValue(f"The formula {show(self._text)} cannot be read{place}: {reason}.") from None
        except ValueError as error:
            raise InvalidValue(f"The formula {show(self._text)} cannot be read: {error}.") from None
        except (RecursionError, MemoryError):
            self._refuse_depth()
        return self._check(tree, 0)

    def _escape(self, token: re.Match[str]) -> str:
        if token["hash"]:
            raise InvalidValue(
                f"The formula {show(self._text)} has a #, but may hold no comment. {_ODD_COLUMN}"
            )
        word = token["word"] or ""
        is_name = token["dot"] or word in self._names or word in self._tables
        if keyword.iskeyword(word) and word not in _OWN_KEYWORDS and is_name:
            return token[0].translate(_WIDE)
        return token[0]

    def _refuse_depth(self) -> NoReturn:
        raise InvalidValue(
            f"The formula {show(self._text)} nests more than {MAX_DEPTH} operations. "
            "Write a long sum as sum([a, b, c]), or make outputs of its parts."
        ) from None

    def _refuse(self, node: ast.expr, reason: str) -> NoReturn:
        raise InvalidValue(f"A formula cannot hold {show(quote(self._source, node))}. {reason}")

    def _check(self, node: ast.expr, depth: int) -> ast.expr:
        if depth > MAX_DEPTH:
            self._refuse_depth()
        checked = self._node(node, depth + 1)
        checked.text = quote(self._source, node)  # type: ignore[attr-defined]
        return checked

    def _node(self, node: ast.expr, depth: int) -> ast.expr:
        def check(part: ast.expr) -> ast.expr:
            return self._check(part, depth)

        match node:
            case ast.Constant(value) if type(value) in (int, float, complex, bool, str):
                return node
            case ast.Name(name):
                return self._name(name)
            case ast.Attribute(ast.Name(table), column) if spelling(table, self._tables):
                return self._column(table, column)
            case ast.Subscript(ast.Name(table), ast.Constant(str(column))) if spelling(table, self._tables):
                return self._column(table, column)
            case ast.Attribute():
                self._refuse_attribute(node)
            case ast.BinOp(op=ast.BitXor()):
                self._refuse(node, "A power is written a ** b.")
            case ast.BinOp(left, op, right) if type(op) in ARITHMETIC | LOGIC:
                return ast.BinOp(check(left), op, check(right))
            case ast.UnaryOp(op, operand):
                return ast.UnaryOp(op, check(operand))
            case ast.BoolOp(op, values):
                return ast.BoolOp(op, list(map(check, values)))
            case ast.IfExp(test, body, orelse):
                return ast.IfExp(check(test), check(body), check(orelse))
            case ast.Compare(left, [ast.In() | ast.NotIn() as op], [ast.List(items) | ast.Tuple(items)]):
                return self._comparison(check(left), [op], [ast.List(list(map(check, items)), ast.Load())])
            case ast.Compare(left, ops, others):
                if any(isinstance(op, ast.In | ast.NotIn | ast.Is | ast.IsNot) for op in ops):
                    self._refuse(node, 'Compare with ==, or write a in ["b", "c"].')
                return self._comparison(check(left), ops, list(map(check, others)))
            case ast.List(items):
                return ast.List(list(map(check, items)), ast.Load())
            case ast.Tuple():
                self._refuse(node, "Decimals follow a point, and a vector is written [a, b].")
            case ast.Subscript(ast.Dict(keys, values), key) if all(keys):
                return self._lookup(
                    [check(each) for each in keys if each], list(map(check, values)), check(key)
                )
            case ast.Subscript(vector, ast.Slice(lower, upper, step)):
                ends = (end and check(end) for end in (lower, upper, step))
                return ast.Subscript(check(vector), ast.Slice(*ends), ast.Load())
            case ast.Subscript(vector, index):
                return ast.Subscript(check(vector), check(index), ast.Load())
            case ast.Call(ast.Name(name) as function, _, keywords):
                arguments = list(map(check, self._arguments(node, name)))
                return ast.Call(function, arguments, [ast.keyword(k.arg, check(k.value)) for k in keywords])
            case ast.Call(ast.Attribute() as attribute):
                self._refuse_attribute(attribute)
        return self._refuse(
            node, "It may have arithmetic, comparisons, indexing and calls of the listed functions."
        )

    def _name(self, name: str) -> ast.expr:
        if spelt := spelling(name, self._names):
            return _input(spelt, None)
        if spelling(name, self._tables):
            raise InvalidValue(
                f"{name} is a table. A formula needs one of its columns, written {name}.column."
            )
        if name in CONSTANTS:
            return ast.Constant(CONSTANTS[name])
        columns = [f"{table}.{column}" for table, known in self._tables.items() for column in known or ()]
        raise InvalidValue(unknown("name", name, [*sorted(self._names), *columns, "pi"]))

    def _column(self, table: str, column: str) -> Input:
        table = spelling(table, self._tables) or table
        known = self._tables[table]
        if known is not None and spelling(column, known) is None:
            raise InvalidValue(unknown(f"column of {table}", column, known))
        return _input(table, spelling(column, known or ()) or column)

    def _refuse_attribute(self, node: ast.Attribute) -> NoReturn:
        owner = node.value.id if isinstance(node.value, ast.Name) else None
        if owner in self._tables:
            self._refuse(node, f"It is a column, not a function. {_ODD_COLUMN}")
        if node.attr in FUNCTIONS:
            self._refuse(node, f"Write {usage(node.attr)}, with nothing before it.")
        if owner and owner not in self._names and self._tables:
            raise InvalidValue(unknown("table", owner, self._tables))
        self._refuse(node, "A dot may stand only between a table and its column.")

    def _arguments(self, call: ast.Call, name: str) -> list[ast.expr]:
        if name not in FUNCTIONS:
            if name in self._names:
                self._refuse(call, f"{name} is no function. A product needs its *.")
            raise InvalidValue(unknown("function", name, FUNCTIONS))
        arguments = call.args
        match name, arguments:
            case "concatenate", [ast.List(vectors) | ast.Tuple(vectors)]:  # As NumPy takes them.
                arguments = vectors
        keywords = {str(each.arg): None for each in call.keywords}
        try:
            inspect.signature(FUNCTIONS[name]).bind(*arguments, **keywords)
        except TypeError:
            self._refuse(call, f"The function is called as {usage(name)}.")
        if len(keywords) < len(call.keywords):
            self._refuse(call, "It names an argument twice.")
        return arguments

    def _comparison(self, left: ast.expr, ops: list[ast.cmpop], others: list[ast.expr]) -> ast.expr:
        """Text that is none of a parameter's choices would be unequal for ever."""
        for a, b in (left, others[0]), (others[0], left):
            known = self._choices_of(a)
            for each in b.elts if isinstance(b, ast.List) else [b]:
                text = each.value if isinstance(each, ast.Constant) else None
                if known and isinstance(text, str) and text not in known:
                    raise InvalidValue(unknown(f"choice of {text_of(a)}", text, map(str, known)))
        return ast.Compare(left, ops, others)

    def _lookup(self, keys: list[ast.expr], values: list[ast.expr], key: ast.expr) -> ast.expr:
        listed = [each.value for each in keys if isinstance(each, ast.Constant)]
        if len(set(listed)) < len(listed):
            raise InvalidValue(f"The look-up by {text_of(key)} lists a key twice.")
        missing = [choice for choice in self._choices_of(key) if choice not in listed]
        if missing and len(listed) == len(keys):
            raise InvalidValue(f"The look-up by {text_of(key)} lacks the choice {show(missing[0])}.")
        return ast.Subscript(ast.Dict(list(keys), values), key, ast.Load())

    def _choices_of(self, node: ast.expr) -> Collection[Any]:
        return self._choices.get(node.name, ()) if isinstance(node, Input) and node.column is None else ()


def quote(source: str, node: ast.expr) -> str:
    return source.encode()[node.col_offset : node.end_col_offset].decode().translate(_NARROW)


def text_of(node: ast.AST) -> str:
    """A part of the checked tree as the user wrote it."""
    return node.text  # type: ignore[attr-defined]


def inputs_of(node: ast.AST) -> list[Input]:
    return [each for each in ast.walk(node) if isinstance(each, Input)]


def _input(name: str, column: str | None) -> Input:
    leaf = Input()
    leaf.name, leaf.column = name, column
    return leaf


def spelling(name: str, known: Collection[str]) -> str | None:
    """The known name that Python reads as `name`: it folds the micro sign into the Greek mu, for one."""
    if name in known:
        return name
    return next((each for each in known if unicodedata.normalize("NFKC", each) == name), None)
