"""Working a study's rows out again after a formula, a reader or a limit has changed, with no simulation."""

import contextlib
import json
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from asktell.core.errors import InvalidValue
from asktell.core.outputs import MODELLED_VECTORS, Outputs
from asktell.jobs.job import JobReport
from asktell.jobs.refusals import REFUSED
from asktell.simulator.logs import STDERR, STDOUT
from asktell.simulator.quantities import VALUE, Quantities
from asktell.simulator.run_output import PARAMS
from asktell.simulator.scope import NotAtHand, Scope
from asktell.simulator.simulation import FORMULA_OF, UNREAD, Simulation, mark_as_unread
from asktell.simulator.templates import Unfillable
from asktell.storage.study.rows import Row


def recompute(
    quantities: Quantities,
    simulator: Simulation | None,
    study: Path,
    rows: Sequence[Row],
    then: dict[str, Any],
) -> list[JobReport | None]:
    """Each row's result, or None where it stands. `then` is the study's earlier description.

    A value that is obtained as before is taken from its row. Any other is worked out or, with a
    `simulator`, read again from the run directory. A value that filled a template stays as it was.
    """
    return _Recomputation(quantities, simulator, study, then).reports(rows)


def recover(simulator: Simulation, study: Path, id: int) -> tuple[Row, JobReport] | None:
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


class _Recomputation:
    def __init__(
        self, quantities: Quantities, simulator: Simulation | None, study: Path, then: dict[str, Any]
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
        #: The formulas that filled a template, a command or the environment.
        self._inputs = _inputs_of(then)

    def reports(self, rows: Sequence[Row]) -> list[JobReport | None]:
        unfound = {name for name in self._read_otherwise() if self._is_found_nowhere(name, rows)}
        reports = [self._report(row, unfound) for row in rows]
        if self._kept:
            warnings.warn(
                f"Some rows keep their old {', '.join(sorted(self._kept))}, since their run directories "
                "are gone or the new reader finds nothing in any of them.",
                stacklevel=1,
            )
        self._warn_of_unchecked_rows(rows)
        self._warn_of_new_inputs(rows)
        return reports

    def _warn_of_unchecked_rows(self, rows: Sequence[Row]) -> None:
        if set(self._now.get("fail_if", ())) <= set(self._then.get("fail_if", ())):
            return
        simulated = (row for row in rows if row.status == "ok" and _was_simulated(row))
        if count := sum(not self._has_logs(row) for row in simulated):
            warnings.warn(
                f"{count} row{'s' * (count != 1)} could not be checked against the new fail_if, since the "
                "logs are gone. Such a row still counts, and may be the best. To rule one out, give it the "
                "status failed with `asktell tell --replace`.",
                stacklevel=1,
            )

    def _warn_of_new_inputs(self, rows: Sequence[Row]) -> None:
        new = _inputs_of(self._now) - self._inputs - self._stored_as.keys()
        if new and any(row.status == "ok" and _was_simulated(row) for row in rows):
            warnings.warn(
                f"The old rows were simulated before the present formula of {', '.join(sorted(new))} filled "
                "a template. They get that formula's value, so check that it is what was simulated.",
                stacklevel=1,
            )

    def _report(self, row: Row, unfound: set[str]) -> JobReport | None:
        directory = self._directory(row)
        if row.status != "ok" and row.directory and not (directory and self._may_be_mended(row, directory)):
            return None  # The simulation itself failed, or was another than would run now.
        stored = _stored(row)
        given = {name: stored[old] for name, old in self._stored_as.items() if old in stored}
        # A formula's number may have been a vector of one entry, which other formulas index.
        given = {name: value for name, value in given.items() if not self._can_be_worked_out(name, directory)}
        for name in self._read_otherwise() & stored.keys():
            if row.status == "ok" and (directory is None or name in unfound):
                given[name] = stored[name]
                self._kept |= {name} if row.attempts else set()  # No reader had a part in what was told.
        scope = self._scope(row, directory, given | self._inputs_as_simulated(row))
        report = scope.report()
        if report.failure and directory is None:
            if row.status != "ok":
                return None
            self._refuse_a_loss(row, scope, report.failure.reason)
        if VALUE in given and row.vectors(MODELLED_VECTORS) and not report.failure:
            report.outputs = report.outputs.with_vectors(row.vectors())
        if self._simulator and directory:
            if failure := self._simulator.forbidden(directory):
                report = JobReport(Outputs.missing(1), info=report.info, failure=failure)
            if report.failure:
                mark_as_unread(directory)
        # What the study file no longer names was paid for, too.
        named = self._quantities.sources.keys() | self._then.get("formulas", {}).keys() | {REFUSED}
        dropped = {name: value for name, value in stored.items() if name not in named}
        report.info = [(report.info[0] if report.info else {}) | dropped]
        return report

    def _may_be_mended(self, row: Row, directory: Path) -> bool:
        """Whether a failed row's simulation ended well, and it is known what that was given."""
        if self._has_other_inputs or not ((directory / UNREAD).exists() or REFUSED in row.info):
            return False
        return self._inputs <= _stored(row).keys() or self._has_todays_templates(row, directory)

    def _has_todays_templates(self, row: Row, directory: Path) -> bool:
        scope = Scope(self._quantities, row.params)
        templates = self._simulator.inputs.templates if self._simulator else {}
        try:
            return all(
                (directory / place).read_bytes().startswith(template.as_file(scope).data)
                for place, template in templates.items()
            )
        except (OSError, Unfillable):
            return False

    def _inputs_as_simulated(self, row: Row) -> dict[str, Any]:
        """The values that the row's simulation was given, where today's formulas give others.

        An unchanged formula that gives another value was such an input at an earlier change.
        """
        if not _was_simulated(row):
            return {}
        unchanged = (
            self._stored_as.keys() & self._quantities.known_beforehand if row.status == "ok" else set()
        )
        names = (self._inputs | unchanged) & self._quantities.sources.keys()
        stored, today = row.info | row.constraints | row.objectives, Scope(self._quantities, row.params)
        values = {name: _as_operand(stored[name]) for name in names if stored.get(name) is not None}
        return {
            name: value
            for name, value in values.items()
            if today.error_of(name) or not np.array_equal(np.ravel(today[name]), np.ravel(value))
        }

    def _has_logs(self, row: Row) -> bool:
        directory = self._directory(row)
        return directory is not None and all((directory / name).is_file() for name in (STDOUT, STDERR))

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


def _inputs_of(description: Mapping[str, Any]) -> set[str]:
    return {
        key.removeprefix(FORMULA_OF) for key in description.get("setup", ()) if key.startswith(FORMULA_OF)
    }


def _was_simulated(row: Row) -> bool:
    """False for a result that was told or added."""
    return row.started is not None or row.directory is not None


def _as_operand(stored: Any) -> Any:
    """A stored output as a formula takes it. Complex numbers were stored as text."""
    if isinstance(stored, list):
        return [_as_operand(each) for each in stored]
    with contextlib.suppress(ValueError):
        return complex(stored) if _is_complex(stored) else stored
    return stored


def _stored(row: Row) -> dict[str, Any]:
    """The values of a row that a formula can use again. Complex numbers were stored as text, and are not."""
    values = {**(row.info or {}), **(row.constraints or {}), **(row.objectives or {VALUE: row.value})}
    return {name: value for name, value in values.items() if value is not None and not _is_complex(value)}


def _is_complex(value: Any) -> bool:
    first = value[0] if isinstance(value, list) and value else value
    return isinstance(first, str) and first.endswith("j") and first[-2:-1].isdigit()
