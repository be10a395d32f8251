"""Working out the quantities of one point, from its parameters and what was measured or simulated."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from asktell.core.errors import InvalidValue, show
from asktell.core.outputs import Outputs
from asktell.core.types import Floats
from asktell.jobs.job import Failure, JobReport
from asktell.simulator.formulas import Formula, FormulaError
from asktell.simulator.quantities import VALUE, Quantities
from asktell.simulator.readers import Reader, Unreadable
from asktell.simulator.run_output import RunOutput
from asktell.simulator.tables import Table

MAX_STORED_ENTRIES = 1000  # A longer vector serves other formulas, but is no output that a row should hold.


class NotAtHand(Unreadable):
    """A quantity needs a simulator's output, and there is none."""


class Scope(Mapping[str, Any]):
    """Every value that a formula may name at one point. Each is read or worked out when it is first needed.

    Looking one up raises `Unreadable` if that fails. Those that are `given` are taken as they are.
    """

    def __init__(
        self,
        quantities: Quantities,
        params: Mapping[str, Any],
        output: RunOutput | None = None,
        given: Mapping[str, Any] | None = None,
    ) -> None:
        self.quantities, self._output = quantities, output
        self._known = {**quantities.data, **(given or {}), **params}
        self._errors: dict[str, Unreadable] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._known and name not in self._errors:
            try:
                self._known[name] = self._obtain(name)
            except FormulaError as error:
                self._errors[name] = Unreadable(f"{'the objective' if name == VALUE else name}: {error}")
            except Unreadable as error:
                self._errors[name] = error
        if name in self._errors:
            raise self._errors[name]
        source = self.quantities.outputs.get(name)
        return source.for_formulas(self._known[name]) if isinstance(source, Reader) else self._known[name]

    def __contains__(self, name: object) -> bool:
        return name in self._known or name in self.quantities.sources or name in self.quantities.tables

    def __iter__(self) -> Iterator[str]:
        return iter({**self._known, **self.quantities.sources, **self.quantities.tables})

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def error_of(self, name: str) -> Unreadable | None:
        with contextlib.suppress(Unreadable):
            self[name]
        return self._errors.get(name)

    def number(self, name: str) -> float:
        """An objective or a constraint, or NaN."""
        if self.error_of(name):
            return math.nan
        return float(self[name]) if isinstance(self[name], int | float) else math.nan

    def values_as_reported(self) -> Floats:
        values = [self.number(name) for name in self.quantities.values]
        return np.array([values] if self.quantities.objectives else values)

    @cached_property
    def residuals(self) -> Floats:
        return np.concatenate([formula.vector(self) for formula in self.quantities.residuals])

    def report(self) -> JobReport:
        """The point's result. A failure keeps the outputs, for a mended formula to use."""
        quantities = self.quantities
        errors = [error for name in quantities.constraints if (error := self.error_of(name))]
        measured = [self.number(name) for name in quantities.constraints]
        constraints = np.array([measured]) if measured and not errors else None
        errors += filter(None, map(self.error_of, quantities.values))
        outputs = Outputs(self.values_as_reported(), constraints)
        report, excess = JobReport(outputs, [self._outputs()]), outputs.limited(quantities.limits).constraints
        if errors and (excess is None or not (excess > 0).any()):  # Breaking a limit needs no value.
            report.failure = Failure(str(errors[0]))
            if np.isfinite(outputs.values).all():  # Without its constraints it would pass for feasible.
                outputs.values[0] = math.nan
        elif "residuals" in vars(self):
            outputs.residuals, outputs.simulated = self.residuals[None], self._simulated()[None]
        return report

    def _obtain(self, name: str) -> Any:
        quantities = self.quantities
        if name == VALUE and quantities.residuals:
            with np.errstate(over="ignore"):
                return float(self.residuals @ self.residuals)
        source = quantities.tables[name] if name in quantities.tables else quantities.sources[name]
        if isinstance(source, Formula):
            return source.value(self) if name in quantities.outputs else source.number(self)
        if source is None or self._output is None:
            raise NotAtHand(f"there is no measure of {show(name)}")
        if isinstance(source, Table):
            return self._output.table(source)
        return self._output.read(source, is_number=name not in quantities.outputs)

    def _outputs(self) -> dict[str, Any]:
        outputs = dict.fromkeys(self.quantities.outputs)
        for name in outputs:
            if not self.error_of(name):
                outputs[name] = _storable(self._known[name])
        return outputs

    def _simulated(self) -> Floats:
        """The simulated side of each residual, or NaN where its formula compares no two curves."""
        parts = []
        for formula, comparison in zip(self.quantities.residuals, self.quantities.comparisons, strict=True):
            parts.append(np.full_like(formula.vector(self), np.nan))
            with contextlib.suppress(ValueError):  # It has no value, or another length.
                parts[-1][:] = comparison.simulated.vector(self) if comparison else np.nan
        return np.concatenate(parts)


def _storable(value: Any) -> Any:
    """A formula's result as JSON data."""
    if isinstance(value, np.ndarray) and value.size != 1:
        return [_storable(each) for each in value.tolist()] if value.size <= MAX_STORED_ENTRIES else None
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    return str(value).strip("()") if isinstance(value, complex) else value


def check_first(quantities: Quantities, params: Mapping[str, Any]) -> dict[str, float]:
    """The constraints that need no simulation. One that cannot be worked out is NaN."""
    scope = Scope(quantities, params)
    return {
        name: scope.number(name) for name in quantities.known_beforehand if name in quantities.constraints
    }


def from_sheet(quantities: Quantities, params: Mapping[str, Any], cells: Mapping[str, Any]) -> JobReport:
    """The result of a row of a sheet. An empty cell is NaN, None or left out."""
    given = {name: cell for name, cell in cells.items() if cell is not None and cell == cell}
    scope = Scope(quantities, params, given=given)
    report = scope.report()
    errors = {name: scope.error_of(name) for name in (*quantities.values, *quantities.constraints)}
    mistakes = {name: error for name, error in errors.items() if error and not isinstance(error, NotAtHand)}
    for name, mistake in mistakes.items():
        # A failure would throw the value away, or a measure that was only mistyped.
        has_text = any(isinstance(given.get(each), str) for each in quantities.required_for(name))
        if has_text or not given.keys().isdisjoint(quantities.values):
            raise InvalidValue(f"Cannot work out {mistake}.")
    if not mistakes:
        report.failure, report.outputs.values = None, scope.values_as_reported()
        measured = [scope.number(name) for name in quantities.constraints]
        report.outputs.constraints = np.array([measured]) if measured else None
    report.info = [{name: value for name, value in (report.info or [{}])[0].items() if value is not None}]
    return report
