"""Reading a study, also while it runs: its rows, its summary and its table. Nothing here changes it."""

import functools
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from asktell.core import goals
from asktell.core.limits import Limits
from asktell.core.optimizer import Optimizer
from asktell.core.space import Space
from asktell.jobs.job import kind_of
from asktell.storage.checkpoint import loads
from asktell.storage.study import damaged, queries, rows
from asktell.storage.study.database import Database
from asktell.storage.study.queries import FailureKind
from asktell.storage.study.rows import Row, Which
from asktell.study import damage, rebuilding
from asktell.study.columns import OWN_COLUMNS, TRAILING_COLUMNS, objective_names
from asktell.study.problem import limits_of

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

COUNTS = "{evaluations} of {budget} evaluations, {failed} failed, {pending} pending"  # Of a summary.


def history(study: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """A study's evaluations, a dict each, with the columns of `asktell export`.

    `pandas.DataFrame(asktell.history("my.study"))` makes a table of them.
    """
    with closing(Reading(Path(study).expanduser())) as reading:
        return list(reading.table())


class Reading:
    """A study opened to be read. It takes no lock, so a driver may be running."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.database = Database(directory)
        self._result: OptimizeResult | None = None
        try:
            self.optimizer, self._problem = self.database.get("optimizer"), self.database.get("problem")
            self.progress: dict[str, Any] = self.database.get("progress")
            self.labels: dict[str, Any] = self.database.get("labels")
            if damaged.find(self.database):
                self._leave_out_damaged_rows()
        except BaseException:
            self.close()
            raise
        self.variables = {entry["name"]: entry for entry in self.optimizer["space"]["variables"]}
        self.method: str = self.optimizer["method"]
        #: The objectives' columns, of which a single one is "value", with -1 for each that is maximised.
        self.signs = _signs(self._problem, self.optimizer["maximize"])
        self.noisy: bool = self.progress["noisy"]
        #: Those of the named constraints. A Python objective's have none, and must be at most 0.
        self.limits: Limits = limits_of(self._problem)

    @functools.cached_property
    def space(self) -> Space:
        return Space.from_description(self.optimizer["space"])

    @property
    def has_front(self) -> bool:
        """Whether there are several objectives."""
        return len(self.signs) > 1

    def front(self) -> list[tuple[Row, "OptimizeResult"]]:
        """Each point of the optimiser's front, with its row."""
        found = ((self._row_of(point), point) for point in self.result().front)
        return [(row, point) for row, point in found if row is not None]

    def rows(self, vectors: bool = False) -> Iterator[Row]:
        """Every row by id, with its vectors only if they are asked for."""
        return rows.select(self.database, vectors=vectors)

    def row(self, id: int) -> Row:
        return rows.get(self.database, id)

    def result(self) -> "OptimizeResult":
        """The optimiser's own result, with its estimates and its minima."""
        if self._result is None:
            self._result = self._stored_optimizer().result()
        return self._result

    def summary(self, budget: int | None = None) -> dict[str, Any]:
        """What `status --json` prints, against `budget` or else the budget of the last run."""
        progress, failed, pending, best_id = queries.standing(self.database, self.signs.get("value", 1))
        self.progress = progress
        budget = budget or progress["budget"]
        has_ended = progress["conclusion"] is not None or (progress["exhausted"] is not None and not pending)
        return {
            "evaluations": progress["evaluations"],
            "failed": failed,
            "pending": pending,
            "budget": budget,
            "done": progress["evaluations"] >= budget or has_ended,
        } | (
            self._trade_off()
            if self.has_front
            else {"best": None if best_id is None else self._recommendation(self.row(best_id))}
        )

    def minima(self) -> list[tuple[float, dict[str, Any]]] | None:
        """The distinct local minima, best first, as values with parameters. None if the method keeps none."""
        found = self.result().get("minima")
        return None if found is None else [(each.fun, each.params) for each in found]

    def limits_in_words(self, names: Iterable[str]) -> dict[str, str]:
        """What each constraint must be."""
        sides = {name: zip(("min", "max"), self.limits.get(name, (None, 0)), strict=True) for name in names}
        return {
            name: ", ".join(f"{side} {limit:g}" for side, limit in pair if limit is not None)
            for name, pair in sides.items()
        }

    def failed_attempts(self) -> list[tuple[float, float]]:
        """When each failed attempt began and ended."""
        return queries.failed_attempts(self.database)

    def failure_kinds(self) -> list[FailureKind]:
        """Failed attempts whose reasons differ in their numbers at most, the commonest kind first."""
        kinds: dict[str, FailureKind] = {}
        for latest in queries.failures_by_reason(self.database):
            earlier = kinds.get(kind := kind_of(latest.reason))
            kinds[kind] = latest._replace(attempts=latest.attempts + (earlier.attempts if earlier else 0))
        return sorted(kinds.values(), key=lambda kind: -kind.attempts)

    def columns(self) -> dict[str, tuple[str, str]]:
        """Each heading, with the field and the name in it that the column shows."""
        columns = {name: ("own", name) for name in ("id", "status")}
        columns |= {name: ("params", name) for name in self.variables}
        columns |= {name: ("objectives" if self.has_front else "own", name) for name in self.signs}
        declared = {
            "constraints": self.limits,
            "info": self._problem.get("outputs", self.labels.get("outputs", ())),
        }
        groups = {field: dict.fromkeys(names) for field, names in declared.items()}
        for field, names in groups.items():
            names |= dict.fromkeys(queries.names_in(self.database, field))
        if queries.exists(self.database, Which.WITH_RESIDUALS):
            groups["own"] = {"residuals": None}
        for field, names in groups.items():
            for name in names:
                heading = name
                # An objective's info is known too late to refuse a name.
                while heading in columns or heading in OWN_COLUMNS:
                    heading = f"{'fit' if field == 'own' else field}.{heading}"
                columns[heading] = field, name
        return columns | {name: ("own", name) for name in TRAILING_COLUMNS}

    def table(
        self, columns: dict[str, tuple[str, str]] | None = None, only_front: bool = False
    ) -> Iterator[dict[str, Any]]:
        columns = columns or self.columns()
        for row in (row for row, _ in self.front()) if only_front else self.rows(vectors=True):
            fields = {
                "own": _own_cells(row),
                "params": row.params,
                "objectives": row.objectives,
                "constraints": row.constraints,
                "info": row.info,
            }
            yield {heading: fields[field].get(name) for heading, (field, name) in columns.items()}

    def close(self) -> None:
        self.database.close()

    def _stored_optimizer(self) -> Optimizer:
        return loads(self.database.get("checkpoint"), f"The checkpoint in {self.database.path}")

    def _leave_out_damaged_rows(self) -> None:
        """Go on with a copy in which they have failed, and with the result that the other rows give."""
        self.database.move_to_memory()
        opt = self._stored_optimizer()
        if damage.mend(self.database, damaged.find(self.database), opt):
            rebuilding.rebuild(self.database, opt, limits_of(self._problem), opt.evaluations)
        self.database.commit()
        self._result = opt.result()

    def _row_of(self, point: "OptimizeResult") -> Row | None:
        """The optimiser may know its point under an id that has no row, as that of a repeat."""
        if point.x is None:
            return None
        return rows.by_id(self.database, point.id) or rows.at_point(self.database, point.x)

    def _trade_off(self) -> dict[str, Any]:
        """The `front` of a summary, and as its `best` the optimiser's compromise."""
        result = self.result()
        row = self._row_of(result)
        front = [self._front_point(*each, is_feasible=True) for each in self.front()]
        return {"best": row and self._front_point(row, result, result.success), "front": front}

    def _front_point(self, row: Row, point: "OptimizeResult", is_feasible: bool) -> dict[str, Any]:
        values = (None if math.isnan(each) else each for each in point.fun.tolist())
        described = {"id": row.id, "objectives": dict(zip(self.signs, values, strict=True))}
        described["params"] = {name: row.params[name] for name in self.variables}
        if row.constraints:
            described |= {"constraints": row.constraints, "feasible": is_feasible}
        if "fun_error" in point and not math.isnan(point.fun_error[0]):
            described["fun_error"] = dict(zip(self.signs, point.fun_error.tolist(), strict=True))
        return described

    def _recommendation(self, best: Row) -> dict[str, Any]:
        """The best row; or, under noise, the optimiser's choice with its estimate."""
        is_feasible, estimates = best.violation == 0, {}
        result = self.result() if self.noisy or best.residuals is not None else None
        chosen = self._row_of(result) if result else None
        if result and chosen and not math.isnan(result.get("fun_error", math.nan)):
            best, is_feasible = chosen, result.success
            estimates = {"value": result.fun, "fun_error": result.fun_error}
        # A running study may have got on since `best` was read.
        if result and chosen and chosen.id == best.id and result.get("stderr") is not None:
            estimates["stderr"] = dict(zip(self.variables, result.stderr.tolist(), strict=True))
        params = {name: best.params[name] for name in self.variables}
        described = {"id": best.id, "value": best.value, "params": params}
        if best.constraints:
            described |= {"constraints": best.constraints, "feasible": is_feasible}
        return described | estimates


def _signs(problem: dict[str, Any], maximize: goals.Maximize) -> dict[str, int]:
    names = objective_names(problem, goals.count_of(maximize)) or ["value"]
    return dict(zip(names, map(int, goals.signs(maximize)), strict=True))


def _own_cells(row: Row) -> dict[str, Any]:
    plain = ("id", "status", "value", "violation", "attempts", "worker", "directory", "reason")
    return {name: getattr(row, name) for name in plain} | {
        "started": _moment(row.started),
        "finished": _moment(row.finished),
        "seconds": None
        if row.started is None or row.finished is None
        else round(row.finished - row.started, 6),
        "residuals": None if row.residuals is None else row.residuals.tolist(),
    }


def _moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)
