"""Working a study's rows out again after a formula, a reader or a limit has changed, with no simulation."""

import json
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from asktell.core.errors import InvalidValue
from asktell.jobs.job import Report
from asktell.simulator.quantities import VALUE, Quantities
from asktell.simulator.run_output import PARAMS
from asktell.simulator.scope import NotAtHand, Scope
from asktell.simulator.simulation import UNREAD, Simulator, mark_as_unread
from asktell.storage.study.rows import Row


def rework(
    quantities: Quantities,
    simulator: Simulator | None,
    study: Path,
    rows: Sequence[Row],
    then: dict[str, Any],
) -> list[Report | None]:
    """Each row's result, or None where it stands. `then` is the study's earlier description.

    A value that is obtained as before is taken from its row. Any other is worked out or, with a
    `simulator`, read again from the run directory.
    """
    return _Rework(quantities, simulator, study, then).reports(rows)


def recompute(simulator: Simulator, study: Path, id: int) -> tuple[Row, Report] | None:
    """A point and its result, from nothing but the directory of its last attempt. None if that is gone."""
    attempts = {path.name.partition("-")[2]: path for path in (study / "runs").glob(f"{id:06d}-*")}
    try:
        last = max(filter(str.isdecimal, attempts), key=int)
        params = json.loads((attempts[last] / PARAMS).read_bytes())
        params = {name: params[name] for name in simulator.space.names}
        report = simulator.scope(params, attempts[last]).report()
    except (OSError, ValueError, LookupError, TypeError):  # The simulator may have rewritten params.json.
        return None
    return Row(id, "pending", params, attempts=int(last), directory=f"runs/{attempts[last].name}"), report


class _Rework:
    def __init__(
        self, quantities: Quantities, simulator: Simulator | None, study: Path, then: dict[str, Any]
    ) -> None:
        self._quantities, self._simulator, self._study = quantities, simulator, study
        self._then = then
        self._now = then | (simulator.describe() if simulator else quantities.describe_formulas())
        self._has_other_inputs = any(
            then.get(key, {}) != self._now.get(key, {}) for key in ("command", "templates", "setup")
        )
        self._old_readers, self._readers = _readers_of(then), _readers_of(self._now)
        #: The name under which the rows hold each quantity that is obtained as before.
        self._stored_as = {name: old for name in quantities.sources if (old := self._old_name(name))}
        self._kept: set[str] = set()

    def reports(self, rows: Sequence[Row]) -> list[Report | None]:
        unfound = {name for name in self._read_otherwise() if self._is_found_nowhere(name, rows)}
        reports = [self._report(row, unfound) for row in rows]
        if self._kept:
            warnings.warn(
                f"Some rows keep their old {', '.join(sorted(self._kept))}, since their run directories "
                "are gone or the new reader finds nothing in any of them.",
                stacklevel=1,
            )
        return reports

    def _report(self, row: Row, unfound: set[str]) -> Report | None:
        directory = self._directory(row)
        may_be_mended = directory and (directory / UNREAD).exists() and not self._has_other_inputs
        if row.status != "ok" and row.directory and not may_be_mended:
            return None  # The simulation itself failed, or was another than would run now.
        stored = _stored(row)
        given = {name: stored[old] for name, old in self._stored_as.items() if old in stored}
        # A formula's number may have been a vector of one entry, which other formulas index.
        given = {name: value for name, value in given.items() if not self._can_be_worked_out(name, directory)}
        for name in self._read_otherwise() & stored.keys():
            if row.status == "ok" and (directory is None or name in unfound):
                given[name] = stored[name]
                self._kept |= {name} if row.attempts else set()  # No reader had a part in what was told.
        scope = self._scope(row, directory, given)
        report = scope.report()
        if report.failure and directory is None:
            if row.status != "ok":
                return None
            self._refuse_a_loss(row, scope, report.failure.reason)
        if VALUE in given and row.residuals is not None and not report.failure:
            report.residuals = np.array([row.residuals])
            report.simulated = None if row.simulated is None else np.array([row.simulated])
        if self._simulator and directory:
            if failure := self._simulator.forbidden(directory):
                report = Report(np.array([np.nan]), info=report.info, failure=failure)
            if report.failure:
                mark_as_unread(directory)
        # What the study file no longer names was paid for, too.
        named = self._quantities.sources.keys() | self._then.get("formulas", {}).keys()
        dropped = {name: value for name, value in stored.items() if name not in named}
        report.info = [(report.info[0] if report.info else {}) | dropped]
        return report

    def _refuse_a_loss(self, row: Row, scope: Scope, reason: str) -> None:
        """A row without a run directory may fail only on its own outputs, which a failed row keeps."""
        results = (*self._quantities.values, *self._quantities.constraints)
        is_lacking = any(isinstance(scope.error_of(name), NotAtHand) for name in results)
        if is_lacking and row.value is None and not any(map(scope.error_of, self._quantities.constraints)):
            return  # It never had a value, and no longer breaks a limit.
        if is_lacking or not all(map(self._quantities.formulas_of, results)):
            raise InvalidValue(
                f"The result with id {row.id} has no run directory, and cannot be worked out again: "
                f"{reason}. Change that back, or use a new directory."
            )

    def _can_be_worked_out(self, name: str, directory: Path | None) -> bool:
        return (
            directory is not None
            and name in self._quantities.outputs
            and bool(self._quantities.formulas_of(name))
        )

    def _scope(self, row: Row, directory: Path | None, given: Mapping[str, Any]) -> Scope:
        if self._simulator and directory:
            return self._simulator.scope(row.params, directory, given)
        return Scope(self._quantities, row.params, given=given)

    def _directory(self, row: Row) -> Path | None:
        is_kept = self._simulator and row.directory and (self._study / row.directory).is_dir()
        return self._study / str(row.directory) if is_kept else None

    def _read_otherwise(self) -> set[str]:
        """The quantities that were read before and are read now, but by another reader."""
        both = self._readers.keys() & self._old_readers.keys() & self._quantities.sources.keys()
        return both - self._stored_as.keys()

    def _is_found_nowhere(self, name: str, rows: Sequence[Row]) -> bool:
        """A reader that fits none of the old output is meant for output that has changed as well."""
        kept = ((row, directory) for row in rows if (directory := self._directory(row)))
        return all(self._scope(row, directory, {}).error_of(name) for row, directory in kept)

    def _old_name(self, name: str) -> str | None:
        if formulas := self._quantities.formulas_of(name):
            return (
                name if all(map(self._is_as_before, {name, *self._quantities.used_by(*formulas)})) else None
            )
        if name not in self._readers or (name not in self._old_readers and "command" not in self._then):
            return name  # It is told, or was.
        alike = [old for old, reader in self._old_readers.items() if reader == self._readers[name]]
        return name if name in alike else next(iter(alike), None)

    def _is_as_before(self, name: str) -> bool:
        then, now = self._then, self._now
        columns = now["data"].get(name, {}).items()
        return (
            self._old_readers.get(name) == self._readers.get(name)
            and all(
                then.get(key, {}).get(name) == now.get(key, {}).get(name) for key in ("formulas", "tables")
            )
            and all(
                then.get("data", {}).get(name, {}).get(heading, digest) == digest
                for heading, digest in columns
            )
        )


def _readers_of(description: Mapping[str, Any]) -> dict[str, Any]:
    readers = (
        {VALUE: description.get("objective")}
        | description.get("objectives", {})
        | description.get("constraints", {})
        | description.get("outputs", {})
    )
    return {name: reader for name, reader in readers.items() if reader}


def _stored(row: Row) -> dict[str, Any]:
    """The values of a row that a formula can use again. Complex numbers were stored as text, and are not."""
    values = {**(row.info or {}), **(row.constraints or {}), **(row.objectives or {VALUE: row.value})}
    return {name: value for name, value in values.items() if value is not None and not _is_complex(value)}


def _is_complex(value: Any) -> bool:
    first = value[0] if isinstance(value, list) and value else value
    return isinstance(first, str) and first.endswith("j") and first[-2:-1].isdigit()
