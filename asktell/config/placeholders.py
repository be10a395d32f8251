"""Finding the placeholders of a simulator's inputs, and trying each before the first simulation."""

import difflib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from asktell.config.quantity_tables import Parse
from asktell.config.toml_tables import ValidationErrors, warn
from asktell.core.errors import InvalidValue, show
from asktell.core.space import Space
from asktell.core.variables import Choice, Variable, values_of
from asktell.simulator.fixed_width import describe_shift
from asktell.simulator.formulas import Formula
from asktell.simulator.inputs import Inputs
from asktell.simulator.quantities import Quantities
from asktell.simulator.run_output import PARAMS
from asktell.simulator.scope import Scope
from asktell.simulator.templates import (
    Placeholder,
    Template,
    Unfillable,
    is_foreign,
    parse_placeholder,
    split_format,
    words_of,
)
from asktell.simulator.text import parse_number

# Rounding by less than this share of a parameter's range makes no search repeat itself in a usual budget.
_HARMLESS_ROUNDING = 1e-5
_MAX_WARNINGS = 5


def bind_placeholders(
    inputs: Inputs,
    space: Space,
    quantities: Quantities,
    parse: Parse,
    samples: Sequence[Mapping[str, Any]],
    errors: ValidationErrors,
) -> None:
    """Give each template its placeholders. They are tried on the `samples`, if the formulas are in order."""
    variables = dict(zip(space.names, space.variables, strict=True))
    names = dict.fromkeys([*variables, *quantities.objectives, *quantities.constraints, *quantities.outputs])
    can_try = not any(error.startswith(("outputs", "constraints", "data")) for error in errors.found)
    scopes = [Scope(quantities, params) for params in samples] if can_try else []
    warnings: list[str] = []
    used: set[str] = set()
    for place, template in inputs.all_templates():
        for braces in template.braces():
            try:
                if placeholder := parse_placeholder(braces, names, parse):
                    used |= _names_behind(placeholder, quantities)
                    _try(placeholder, template, quantities, variables, scopes)
                    template.placeholders[braces] = placeholder
                elif len(warnings) < _MAX_WARNINGS:
                    warnings += _near_misses(place, braces, names)
            except InvalidValue as error:
                used.update(words_of(split_format(braces, names)[0]))
                is_file = place in inputs.templates and not errors.is_full
                problem = error if isinstance(error, Unfillable) else f"Cannot fill {braces}. {error}"
                errors.add(f"{place}, line {template.line_of(braces)}" if is_file else place, problem)
    _check_unused([name for name in variables if name not in used], inputs, quantities, bool(used), errors)
    if not errors.found:
        warnings += _shifts(inputs, scopes)
        warnings += _roundings(inputs, quantities, variables, scopes)
    for message in warnings[:_MAX_WARNINGS]:
        warn(message)


def _formulas_of(placeholder: Placeholder, quantities: Quantities) -> list[Formula]:
    source = placeholder.source
    return quantities.formulas_of(source) if isinstance(source, str) else [source]


def _names_behind(placeholder: Placeholder, quantities: Quantities) -> set[str]:
    return quantities.used_by(*_formulas_of(placeholder, quantities)) | placeholder.names


def _try(
    placeholder: Placeholder,
    template: Template,
    quantities: Quantities,
    variables: Mapping[str, Variable],
    scopes: Sequence[Scope],
) -> None:
    """Refuse one that needs a simulation, has no value anywhere, or has a format that does not suit."""
    for name in sorted(_names_behind(placeholder, quantities)):
        if name not in variables and name not in quantities.data and name not in quantities.known_beforehand:
            raise InvalidValue(f"It needs {show(name)}, which is known only after the simulation.")
    if isinstance(placeholder.source, Formula) and placeholder.source.tables:
        raise InvalidValue("Make an output of a formula that uses a table, and name that here.")
    variable = variables.get(placeholder.source) if isinstance(placeholder.source, str) else None
    points: Sequence[Mapping[str, Any]] = scopes
    if scopes and isinstance(variable, Choice):
        points = [{str(placeholder.source): value} for value in variable.values]
    failures = []
    for point in points:
        try:
            placeholder.value(point)
        except Unfillable as error:
            failures.append(error)
        else:
            template.encoded(placeholder.text, placeholder.fill(point))
    if points and len(failures) == len(points):
        raise failures[0]


def _near_misses(place: str, braces: str, names: Mapping[str, None]) -> Iterator[str]:
    body = split_format(braces)[0]
    for word in words_of(body)[:3] if not is_foreign(body) else ():
        if len(word) > 2 and (near := difflib.get_close_matches(word, names, n=1, cutoff=0.8)):
            yield f"{place}: {braces} names no parameter, and stays as it is. Did you mean {near[0]!r}?"


def _check_unused(
    unused: list[str], inputs: Inputs, quantities: Quantities, has_any: bool, errors: ValidationErrors
) -> None:
    results = [
        formula
        for name in (*quantities.values, *quantities.constraints)
        for formula in quantities.formulas_of(name)
    ]
    in_results = quantities.used_by(*results)
    listed = ", ".join(show(name) for name in unused if name not in in_results)
    if not listed or not (has_any or inputs.templates):  # With no template at all, params.json is the input.
        return
    message = f"No template or argument uses {listed}."
    with errors.at("parameters"):
        if not inputs.may_read_params():
            raise InvalidValue(f"{message} Add a placeholder for each, if only in a comment, or remove it.")
        warn(f"{message} The simulator has to read {PARAMS}.")


def _shifts(inputs: Inputs, scopes: Sequence[Scope]) -> Iterator[str]:
    """A warning for each template with a fixed-width field that overflows at a corner of the space."""
    for place, template in inputs.templates.items():
        for scope in scopes[1:3]:
            try:
                values = {text: each.fill(scope) for text, each in template.placeholders.items()}
            except Unfillable:
                continue
            if problem := describe_shift(template.text, template.fields(values)):
                yield f"{place}: at a bound, {problem} Such a point fails without being simulated."
                break


def _roundings(
    inputs: Inputs, quantities: Quantities, variables: Mapping[str, Variable], scopes: Sequence[Scope]
) -> Iterator[str]:
    """A warning for each parameter that reaches the simulator only through formats that round it."""
    rounding: dict[str, Placeholder] = {}
    exact: set[str] = set()
    for _, template in inputs.all_templates():
        for placeholder in template.placeholders.values():
            names = _names_behind(placeholder, quantities) & variables.keys()
            names = {name for name in names if not isinstance(variables[name], Choice)}
            is_stepped = all(values_of(variables[name]) is not None for name in names)
            if (is_stepped and placeholder.source not in names) or not _rounds(
                placeholder, scopes, is_stepped
            ):
                exact |= names
            else:
                rounding |= dict.fromkeys(sorted(names), placeholder)
    for name in (name for name in rounding if name not in exact):
        yield (
            f"{rounding[name].text} rounds {name}, so the study stores other values than were simulated, and "
            f"may simulate one input twice. Give {name} a step that the format shows, or use more digits."
        )


def _rounds(placeholder: Placeholder, scopes: Sequence[Scope], is_stepped: bool) -> bool:
    pairs = []
    for scope in scopes if placeholder.spec else ():
        try:
            value, written = placeholder.value(scope), parse_number(placeholder.fill(scope))
        except Unfillable:
            continue
        if type(value) in (int, float) and written is not None:
            pairs.append((value, written))
    if not pairs or is_stepped:
        return not all(math.isclose(value, written, rel_tol=1e-12) for value, written in pairs)
    low, high = min(pairs)[0], max(pairs)[0]
    # Over several decades, as on a log scale, each value is its own measure.
    spans = [min(high - low, value * math.log(high / low)) if low > 0 else high - low for value, _ in pairs]
    return any(
        abs(value - written) > _HARMLESS_ROUNDING * span
        for (value, written), span in zip(pairs, spans, strict=True)
    )
