"""A fit at its best point: the curves that were compared, and how well the data determine each parameter."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from asktell.core.types import Floats
from asktell.report.results import Parameter, Results

STRONG_CORRELATION = 0.95


@dataclass(frozen=True)
class Curve:
    """The residuals of one formula, with what it compared if the study file made that evident."""

    name: str
    residuals: Floats
    x: Floats
    x_name: str
    measured: Floats | None = None
    simulated: Floats | None = None
    measured_name: str = ""


def curves_of(results: Results) -> list[Curve]:
    if results.best is None or (residuals := results.residuals) is None:
        return []
    entries: list[dict[str, Any]] = results.reading.labels.get("fit") or []
    sizes = [entry.get("size") or 0 for entry in entries]
    if sizes.count(0) == 1:
        sizes[sizes.index(0)] = len(residuals) - sum(sizes)
    if sum(sizes) != len(residuals) or min(sizes) <= 0:
        return [Curve("residual", residuals, np.arange(float(len(residuals))), "entry")]
    simulated, curves, start = results.reading.row(results.best["id"]).simulated, [], 0
    for entry, size in zip(entries, sizes, strict=True):
        part, start = slice(start, start + size), start + size
        x = (np.array(entry["x"]), entry["x_name"]) if entry.get("x") else (np.arange(float(size)), "entry")
        compared: tuple[Any, ...] = ()
        if entry.get("measured") and simulated is not None and np.isfinite(simulated[part]).all():
            compared = np.array(entry["measured"]), simulated[part], entry["measured_name"]
        curves.append(Curve(entry["formula"], residuals[part], *x, *compared))
    return curves


def standard_errors(results: Results) -> dict[Parameter, float]:
    """The standard errors of the free parameters. Empty if the method gives none."""
    errors = (results.best or {}).get("stderr") or {}
    free = (each for each in results.parameters if not each.is_fixed and errors.get(each.name) is not None)
    return {each: errors[each.name] for each in free if not np.isnan(errors[each.name])}


def held_parameters(results: Results) -> list[Parameter]:
    """The choices, and the stepped parameters of a certain value, which the others' errors take as given."""
    return [each for each, error in standard_errors(results).items() if each.step and error == 0]


def is_undetermined(results: Results, parameter: Parameter, error: float) -> bool:
    """Whether two standard errors to either side span the whole range that was allowed."""
    (low, high), value = parameter.ends, (results.best or {})["params"][parameter.name]
    width = value * (np.log(high) - np.log(low)) if parameter.log else high - low
    return bool(error >= width / 4)


def correlations(results: Results) -> tuple[list[str], Floats]:
    """The names of the parameters with a finite error, and the correlations of their estimates."""
    known = {each for each, error in standard_errors(results).items() if 0 < error < np.inf}
    if not known:
        return [], np.empty((0, 0))
    columns = [column for column, each in enumerate(results.parameters) if each in known]
    result = results.reading.result()
    errors = result.stderr[columns]
    with np.errstate(all="ignore"):
        matrix = result.covariance[np.ix_(columns, columns)] / errors / errors[:, None]
    return [results.parameters[column].name for column in columns], matrix.clip(-1, 1)


def strong_pairs(results: Results) -> list[tuple[str, str, float]]:
    """The strongest first."""
    names, matrix = correlations(results)
    rows, columns = np.nonzero(np.triu(np.abs(matrix) >= STRONG_CORRELATION, 1))
    pairs = [(names[a], names[b], float(matrix[a, b])) for a, b in zip(rows, columns, strict=True)]
    return sorted(pairs, key=lambda pair: -abs(pair[2]))
