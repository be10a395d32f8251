"""From a study file's objectives, [constraints], [outputs], [tables] and [data] to checked quantities."""

import graphlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from asktell.config.measurements import columns_used, read_data
from asktell.config.toml_tables import ValidationErrors, one_or_more_texts, text, texts
from asktell.core.checks import finite_number, flag
from asktell.core.errors import InvalidValue, show
from asktell.core.space import Space
from asktell.core.variables import Choice
from asktell.simulator.formulas import Formula
from asktell.simulator.inputs import stays_inside
from asktell.simulator.logs import STDOUT
from asktell.simulator.patterns import pattern_of
from asktell.simulator.quantities import VALUE, Quantities, Source
from asktell.simulator.readers import Reader
from asktell.simulator.scope import Scope
from asktell.simulator.tables import Table
from asktell.study.columns import check_column_names

MAX_CHAIN = 30  # Formulas that use one another in a row. Each takes its share of Python's stack.
_READER_KEYS = ("file", "pattern", "key")
_OUTPUT_KEYS = (*_READER_KEYS, "formula", "unit")
_TABLE_TEXTS = ("after", "until", "skip", "delimiter", "decimal")
_TABLE_KEYS = ("file", "columns", "block", *_TABLE_TEXTS)

#: Makes a formula over all that the study file names.
Parse = Callable[[str], Formula]


def quantities_of(
    top: dict[str, Any], space: Space, base: Path, errors: ValidationErrors, *, to_run: bool
) -> tuple[Quantities, Parse]:
    """Unless they are `to_run`, quantities need no reader. `base` is the study file's directory."""
    objective = errors.table("objective", top.get("objective", {}), (*_OUTPUT_KEYS, "residuals", "name"))
    objectives = _objectives(top, errors)
    constraints = _named("constraints", top, (*_OUTPUT_KEYS, "min", "max"), errors)
    outputs = _named("outputs", top, _OUTPUT_KEYS, errors)
    tables = {
        name: _table(f"tables.{name}", table, errors, is_output=True)
        for name, table in _named("tables", top, _TABLE_KEYS, errors).items()
    }
    data = _named("data", top, _TABLE_KEYS, errors)
    sheets = {name: _table(f"data.{name}", table, errors, is_output=False) for name, table in data.items()}
    with errors.at(""):
        check_column_names(space.names, objectives, constraints, outputs)
    names = [*space.names, *objectives, *constraints, *outputs]
    for name in (name for name in (*tables, *data) if name in names or (name in tables and name in data)):
        errors.add("", f"The table {show(name)} has a name that is already taken. Choose another.")

    variables = zip(space.names, space.variables, strict=True)
    choices = {name: each.values for name, each in variables if isinstance(each, Choice)}
    columns = {name: table.columns for name, table in (tables | sheets).items()}
    parse = partial(Formula, names=names, tables=columns, choices=choices)
    source = partial(_source, parse=parse, errors=errors, to_run=to_run)
    quantities = Quantities(
        objective=None if "residuals" in objective or objectives else source("objective", objective),
        objectives={name: source(f"objectives.{name}", table) for name, table in objectives.items()},
        residuals=_residuals(objective, top, parse, errors),
        constraints={name: source(f"constraints.{name}", table) for name, table in constraints.items()},
        outputs={name: source(f"outputs.{name}", table) for name, table in outputs.items()},
        limits=_limits(constraints, errors),
        tables=tables,
    )
    _check_order(quantities, errors)
    formulas = [formula for name in quantities.sources for formula in quantities.formulas_of(name)]
    for name in tables:
        tables[name] = replace(tables[name], used=columns_used(name, formulas))
    for name, table in data.items():
        with errors.at(f"data.{name}"):
            path = base / os.path.expanduser(text("file", table.get("file")))
            sheet = replace(sheets[name], used=columns_used(name, formulas))
            quantities.data[name] = read_data(path, sheet, formulas)
    return quantities, parse


def try_out(quantities: Quantities, samples: Sequence[Mapping[str, Any]], errors: ValidationErrors) -> None:
    """A formula of parameters alone that fails at every point tried holds an error."""
    scopes = [Scope(quantities, params) for params in samples] if not errors.found else []
    for name in quantities.known_beforehand if scopes else ():
        failures = [scope.error_of(name) for scope in scopes]
        if all(failures):
            errors.add(
                place_of(quantities, name),
                f"It has no value at any point tried. {str(failures[0]).rstrip('.')}.",
            )


def place_of(quantities: Quantities, name: str) -> str:
    if name == VALUE:
        return "objective"
    if name in quantities.objectives:
        return f"objectives.{name}"
    return f"{'constraints' if name in quantities.constraints else 'outputs'}.{name}"


def directions_of(top: dict[str, Any], quantities: Quantities) -> dict[str, Any]:
    """The optimiser's keywords for several objectives. A error in them has been noted already."""
    tables = [top["objectives"][name] for name in quantities.objectives]
    maximize = [isinstance(table, dict) and table.get("maximize") is True for table in tables]
    return {"objectives": len(maximize), "maximize": maximize} if maximize else {}


def _objectives(top: dict[str, Any], errors: ValidationErrors) -> dict[str, dict[str, Any]]:
    if not isinstance(top.get("objectives", {}), dict):
        errors.add("objectives", "Give each objective a table of its own, such as [objectives.mass].")
        return {}
    objectives = _named("objectives", top, (*_OUTPUT_KEYS, "maximize"), errors)
    if "objectives" in top and len(objectives) < 2:
        errors.add("objectives", "These tables are for two objectives or more. For one, write [objective].")
    if objectives and "objective" in top:
        errors.add("objective", "It does not go with [objectives]. Give it a name there, like the others.")
    if objectives and "maximize" in top:
        errors.add("maximize", "With several objectives, it belongs in the table of each that is maximised.")
    for name, table in objectives.items():
        with errors.at(f"objectives.{name}"):
            flag("maximize", table.get("maximize", False))
    return objectives


def _named(
    heading: str, top: dict[str, Any], keys: Sequence[str], errors: ValidationErrors
) -> dict[str, dict[str, Any]]:
    tables = errors.table(heading, top.get(heading, {}))
    return {name: errors.table(f"{heading}.{name}", table, keys) for name, table in tables.items()}


def _source(
    place: str, table: dict[str, Any], parse: Parse, errors: ValidationErrors, to_run: bool
) -> Source:
    with errors.at(place):
        if "formula" in table:
            if not table.keys().isdisjoint(_READER_KEYS):
                raise InvalidValue(
                    "Give a formula, or pattern, key or file, but not both. Read it as an output."
                )
            return parse(text("formula", table["formula"]))
        return _reader(place, table) if to_run else None
    return None


def _reader(place: str, table: dict[str, Any]) -> Reader:
    given = {key: text(key, table[key]) for key in _READER_KEYS if key in table}
    if not given and place != "objective":
        raise InvalidValue("Say where it is read from, with pattern, key or file, or give a formula.")
    if "pattern" in given and "key" in given:
        raise InvalidValue("Give pattern for text or key for JSON, but not both.")
    if "pattern" in given:
        pattern_of(given["pattern"])
    return Reader(**given | {"file": _result_file(table)})


def _result_file(table: dict[str, Any]) -> str:
    file = os.path.normpath(text("file", table.get("file", STDOUT)))
    if not stays_inside(PurePath(file)):
        raise InvalidValue(
            f"file = {show(table['file'])} is outside the run directory, where an older result could be "
            "taken for a new one. Have the simulator write to its working directory."
        )
    return file


def _table(place: str, table: dict[str, Any], errors: ValidationErrors, *, is_output: bool) -> Table:
    with errors.at(place):
        given: dict[str, Any] = {key: text(key, table[key]) for key in _TABLE_TEXTS if key in table}
        columns = tuple(texts("columns", table["columns"])) if "columns" in table else None
        given |= {"file": _result_file(table)} if is_output else {}
        return Table(columns=columns, block=table.get("block"), **given)
    return Table()


def _residuals(
    objective: dict[str, Any], top: dict[str, Any], parse: Parse, errors: ValidationErrors
) -> list[Formula]:
    formulas: list[Formula] = []
    if "residuals" not in objective:
        return formulas
    if not objective.keys().isdisjoint((*_READER_KEYS, "formula")):
        errors.add(
            "objective", "With residuals the value is their sum of squares, so it takes no reader or formula."
        )
    if top.get("maximize") is True:
        errors.add("objective", "A fit makes its residuals small, so it does not go with maximize = true.")
    with errors.at("objective"):
        for formula in one_or_more_texts("residuals", objective["residuals"]):
            with errors.at("objective.residuals"):
                formulas.append(parse(formula))
    return formulas


def _limits(
    constraints: dict[str, dict[str, Any]], errors: ValidationErrors
) -> dict[str, tuple[float | None, float | None]]:
    limits = {}
    for name, table in constraints.items():
        with errors.at(f"constraints.{name}"):
            low, high = (finite_number(key, table[key]) if key in table else None for key in ("min", "max"))
            if low is None and high is None:
                raise InvalidValue("Give it a min, a max or both, or move it to [outputs] to only store it.")
            if low is not None and high is not None and low > high:
                raise InvalidValue(f"min = {low} is above max = {high}. Swap them.")
            limits[name] = low, high
    return limits


def _check_order(quantities: Quantities, errors: ValidationErrors) -> None:
    """Formulas must not use each other in a circle."""
    uses = {
        name: {used for f in quantities.formulas_of(name) for used in f.names} for name in quantities.sources
    }
    depth: dict[str, int] = {}
    try:
        for name in graphlib.TopologicalSorter(uses).static_order():
            depth[name] = max((depth[used] + 1 for used in uses.get(name, ())), default=0)
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        errors.add(
            place_of(quantities, circle[0]), f"Its formula needs itself: {' uses '.join(circle[:12])}."
        )
    if max(depth.values(), default=0) > MAX_CHAIN:
        errors.add("outputs", f"More than {MAX_CHAIN} formulas use one another in a row. Join some of them.")
