"""The objective, constraints and outputs of a study file: where each comes from, and what it needs."""

import hashlib
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from asktell.core.limits import Limits
from asktell.simulator.formulas import Comparison, Formula
from asktell.simulator.readers import Reader
from asktell.simulator.tables import Table

VALUE = "value"  # The objective's name among the quantities, as among a study's columns.

#: How a quantity is obtained. None means that a person or a script tells it.
Source = Reader | Formula | None


@dataclass
class Quantities:
    """`data` has the measured columns that formulas use. With `residuals` there is no `objective`.

    Nor is there one with several `objectives`, which go by their own names in place of "value".
    """

    objective: Source = None
    objectives: dict[str, Source] = field(default_factory=dict)
    residuals: list[Formula] = field(default_factory=list)
    constraints: dict[str, Source] = field(default_factory=dict)
    outputs: dict[str, Source] = field(default_factory=dict)
    limits: Limits = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    data: dict[str, dict[str, Any]] = field(default_factory=dict)

    @cached_property
    def values(self) -> dict[str, Source]:
        """The one objective, or the several."""
        return self.objectives or {VALUE: self.objective}

    @cached_property
    def sources(self) -> dict[str, Source]:
        return {**self.values, **self.constraints, **self.outputs}

    def formulas_of(self, name: str) -> list[Formula]:
        source = self.sources.get(name)
        return [source] if isinstance(source, Formula) else self.residuals if name == VALUE else []

    def used_by(self, *formulas: Formula) -> set[str]:
        """The parameters, quantities and tables that the formulas use, directly or through others."""
        used: set[str] = set()
        waiting = list(formulas)
        while waiting:
            formula = waiting.pop()
            for name in (formula.names | formula.tables) - used:
                used.add(name)
                waiting += self.formulas_of(name)
        return used

    def measured_for(self, *formulas: Formula) -> set[str]:
        """The tables and quantities that a simulation must give before the formulas can be worked out."""
        used = self.used_by(*formulas)
        return {n for n in used if n in self.tables or (n in self.sources and not self.formulas_of(n))}

    @cached_property
    def known_beforehand(self) -> list[str]:
        """The named quantities that are formulas of parameters and data alone."""
        named = (self.objectives | self.constraints | self.outputs).items()
        return [name for name, each in named if isinstance(each, Formula) and not self.measured_for(each)]

    @cached_property
    def comparisons(self) -> list[Comparison | None]:
        return [formula.comparison(self.data) for formula in self.residuals]

    @cached_property
    def required(self) -> list[str]:
        """The columns that a sheet of results must have, for the objective and each constraint to follow."""
        return self.required_for(*self.values, *self.constraints)

    def required_for(self, *names: str) -> list[str]:
        """The columns of a sheet from which these quantities follow."""
        needed: set[str] = set()
        for name in names:
            needed |= {name} if self._is_told(name) else self.measured_for(*self.formulas_of(name))
        return [name for name in self.sources if name in needed]

    @cached_property
    def optional(self) -> list[str]:
        return [name for name in self.outputs if self._is_told(name) and name not in self.required]

    def _is_told(self, name: str) -> bool:
        formulas = self.formulas_of(name)
        return not formulas or not self.used_by(*formulas).isdisjoint(self.tables)

    def describe_formulas(self) -> dict[str, Any]:
        """What must stay the same when a study is resumed, with or without a simulator."""
        formulas: dict[str, Any] = {
            name: source.text for name, source in self.sources.items() if isinstance(source, Formula)
        }
        if self.residuals:
            formulas[VALUE] = [formula.text for formula in self.residuals]
        digests = {
            name: {heading: _digest(column) for heading, column in columns.items()}
            for name, columns in self.data.items()
        }
        names = {"objective_names": list(self.objectives)} if self.objectives else {}
        return {"formulas": formulas, "data": digests} | names

    def describe_readers(self) -> dict[str, Any]:
        def described(source: Source) -> dict[str, Any] | None:
            return asdict(source) if isinstance(source, Reader) else None

        several = {name: described(source) for name, source in self.objectives.items()}
        return {
            **({"objectives": several} if several else {}),
            "objective": described(self.objective),
            "constraints": {name: described(source) for name, source in self.constraints.items()},
            "outputs": {name: described(source) for name, source in self.outputs.items()},
            "tables": {name: table.describe() for name, table in self.tables.items()},
        }


def _digest(column: Any) -> str:
    return hashlib.sha256(repr(column.tolist()).encode()).hexdigest()[:16]
