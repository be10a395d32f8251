"""The CSV files of `tell` and `add`: from their rows to ids, points and results."""

import math
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from asktell.cli.statuses import Status, status_of
from asktell.config.sheets import Row, Sheet
from asktell.config.study_file import StudyFile
from asktell.core.errors import AskTellError, InvalidValue, show
from asktell.core.outputs import Outputs
from asktell.core.types import Floats
from asktell.core.variables import Choice, Integer, Variable
from asktell.jobs.job import Failure, JobReport
from asktell.simulator.quantities import VALUE
from asktell.simulator.scope import from_sheet

_MAX_WORDS_SHOWN = 5


class ResultSheet:
    """The rows that have a result, each known by its id or by its point. `unfinished` counts the others."""

    def __init__(self, file: StudyFile, name: str, *, by_id: bool) -> None:
        self._file, self._space = file, file.space
        self._variables = dict(zip(self._space.names, self._space.variables, strict=True))
        keys = ["id"] if by_id else list(self._variables)
        is_taken = "residuals" in (*self._variables, *file.constraints, *file.outputs)
        self._residuals = "fit.residuals" if is_taken else "residuals"  # As `export` heads it.
        required = file.quantities.required
        self._for_values = file.quantities.required_for(*file.quantities.values)
        self._results = [VALUE, self._residuals] if VALUE in required else required
        self.sheet = sheet = Sheet(
            name,
            [*keys, *required],
            [*file.quantities.optional, "status", "reason"],
            in_place_of={VALUE: self._residuals} if VALUE in required else None,
        )
        self.rows = [row for row in sheet.rows if self._is_finished(row)]
        self.unfinished = len(sheet.rows) - len(self.rows)
        numeric = [key for key in keys if not isinstance(self._variables.get(key), Choice)]
        sheet.learn_decimal_mark([*numeric, *required], choices=set(keys) - set(numeric))
        self._warn_of_doubtful_statuses()

    def ids(self) -> dict[int, Row]:
        ids: dict[int, Row] = {}
        for row in self.rows:
            number = self.sheet.number(row, "id")
            if not (0 <= number < 2**53 and number == int(number)):
                raise self.sheet.refusal(
                    row, f"id is {show(row.cells['id'])}, which is not an id that ask printed."
                )
            if (first := ids.setdefault(int(number), row)) is not row:
                raise self.sheet.refusal(
                    row, f"Id {int(number)} is in row {first.number} too. Keep one of the two."
                )
        return ids

    def point(self, row: Row) -> Floats:
        """As an array of one row."""
        coordinates = [self._coordinate(row, name, variable) for name, variable in self._variables.items()]
        try:
            return self._space.rows([coordinates])
        except AskTellError as error:  # Such as a value between two steps.
            raise self.sheet.refusal(row, str(error).partition("outside the space: ")[2] or error) from None

    def report(self, row: Row, params: Mapping[str, Any]) -> JobReport:
        """The row's result, with the study file's formulas worked out at the point `params`."""
        sheet, quantities = self.sheet, self._file.quantities
        outputs = [name for name in quantities.outputs if row.cells.get(name, "").strip()]
        if _status(row) is Status.FAILED:
            reason = (
                row.cells.get("reason", "").strip() or f"its status was {show(row.cells['status'].strip())}"
            )
            info = {name: sheet.output(row, name) for name in outputs}
            return JobReport(Outputs.missing(1), [info], Failure(reason))
        residuals = None if quantities.objectives else sheet.vector(row, self._residuals)
        told = {name: sheet.output(row, name) for name in outputs if name not in quantities.required}
        has_value = VALUE in row.cells and residuals is None
        needed = [name for name in quantities.required if name != VALUE or has_value]
        told |= {name: self._measure(row, name) for name in needed}
        values = [told[name] for name in self._for_values if name in told]
        are_there = all(isinstance(each, str) or math.isfinite(each) for each in values)
        if residuals is not None or (values and are_there):
            for name in (name for name in needed if not row.cells[name].strip()):
                raise sheet.refusal(  # A failure would throw the value away.
                    row, f"{name} is empty. Fill it in, or write nan if it could not be measured."
                )
        try:
            report = from_sheet(quantities, params, told)
        except InvalidValue as error:
            raise sheet.refusal(row, error) from None
        if residuals is not None:
            report.outputs.residuals = np.array([residuals])
        return report

    def _measure(self, row: Row, name: str) -> float | str:
        """A cell that the result depends on. An output may be text, but not a doubtful number."""
        if name not in self._file.outputs:
            return self.sheet.result(row, name)
        if re.match(r"\s*'.*[^\W\d]", row.cells[name]):  # Marked as text, such as '3D1.
            return self.sheet.output(row, name)
        try:
            number = self.sheet.result(row, name)
        except InvalidValue:
            if re.match(r"\s*[^\W\d]", row.cells[name]):
                return self.sheet.output(row, name)
            raise
        return number if math.isfinite(number) else math.nan

    def _is_finished(self, row: Row) -> bool:
        """A row that is still under way has no value, and that does not mean that it failed."""
        status, has_result = _status(row), self._has_result(row)
        if status in (Status.UNFINISHED, Status.IN_DOUBT) and has_result:
            raise self.sheet.refusal(
                row,
                f"It has a result, but its status is {show(row.cells['status'])}. "
                "Make the status ok or failed, or clear the result.",
            )
        return has_result or status not in (Status.PENDING, Status.UNFINISHED)

    def _has_result(self, row: Row) -> bool:
        return not all(self.sheet.is_blank(row, name) for name in self._results)

    def _warn_of_doubtful_statuses(self) -> None:
        words = dict.fromkeys(
            row.cells["status"].strip() for row in self.rows if _status(row) is Status.UNKNOWN
        )
        if words:
            shown = ", ".join(map(show, list(words)[:_MAX_WORDS_SHOWN]))
            warnings.warn(
                f"{self.sheet.name} has the status {shown}, which is not known, so those rows go by their "
                "values. Write ok, failed or pending; tell --replace corrects a result.",
                stacklevel=1,
            )

    def _coordinate(self, row: Row, name: str, variable: Variable) -> Any:
        if isinstance(variable, Choice):
            return float(self.sheet.choice(row, name, variable.values))
        number, is_whole = self.sheet.number(row, name), isinstance(variable, Integer)
        if not variable.low <= number <= variable.high or (is_whole and number != int(number)):
            kind = f"a {'whole ' * is_whole}number from {variable.low} to {variable.high}"
            raise self.sheet.refusal(row, f"{name} is {show(row.cells[name])}, but must be {kind}.")
        return number


def _status(row: Row) -> Status:
    return status_of(row.cells.get("status", ""))
