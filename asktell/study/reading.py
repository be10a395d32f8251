"""Reading a study, also while it runs: its table of evaluations and its summary."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from asktell.algorithms import loads
from asktell.jobs.job import kind_of
from asktell.storage.study.database import Database
from asktell.study.columns import OWN_COLUMNS, TRAILING_COLUMNS

COUNTS = "{evaluations} of {budget} evaluations, {failed} failed, {pending} pending"  # Of a summary.


def history(study: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """A study's evaluations, a dict each, with the columns of `asktell export`.

    `pandas.DataFrame(asktell.history("my.study"))` makes a table of them.
    """
    with closing(Reading(Path(study).expanduser())) as reading:
        return list(reading.table())


@dataclass
class FailureKind:
    """Failed attempts whose reasons differ in their numbers at most, and the latest of them."""

    count: int
    reason: str
    id: int
    directory: str | None
    detail: str


class Reading:
    """A study opened to be read. It takes no lock, so a driver may be running."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.database = Database(directory)
        self.optimizer = self.database.get("optimizer")
        self.variables = {entry["name"]: entry for entry in self.optimizer["space"]["variables"]}

    def summary(self, budget: int | None = None) -> dict[str, Any]:
        """What `status --json` prints, against `budget` or else the budget of the last run."""
        self.database.read("BEGIN")  # All from one moment.
        progress = self.database.get("progress")
        failed, pending = self.database.read(
            "SELECT total(status = 'failed'), total(status = 'pending') FROM evaluations"
        )[0]
        sign = -1 if self.optimizer["maximize"] else 1
        best = self.database.read(
            "SELECT id, value, parameters, constraints, violation FROM evaluations WHERE status = 'ok' "
            "ORDER BY violation, value IS NULL, value * ?, id LIMIT 1",
            sign,
        )
        self.database.commit()
        budget, target = budget or progress["budget"], progress["target"]
        is_exhausted = progress["dead_end"] is not None and not pending
        is_good_enough = target is not None and any(
            row["violation"] == 0 and sign * row["value"] <= sign * target for row in best
        )
        return {
            "evaluations": progress["evaluations"],
            "failed": int(failed),
            "pending": int(pending),
            "budget": budget,
            "done": progress["evaluations"] >= budget or is_exhausted or is_good_enough,
            "best": _best(best[0]) if best else None,
        }

    def minima(self) -> list[tuple[float, dict[str, Any]]] | None:
        """The distinct local minima, best first, as values with parameters. None if the method keeps none."""
        opt = loads(self.database.get("checkpoint"), f"The checkpoint in {self.database.path}")
        found = opt.result().get("minima")
        return None if found is None else [(each.fun, each.params) for each in found]

    def limits_in_words(self, names: Iterable[str]) -> dict[str, str]:
        """What each constraint must be. Those of a Python objective must be at most 0."""
        limits = self.database.get("problem")["limits"]
        stated = {name: limits.get(name, {"max": 0}).items() for name in names}
        return {
            name: ", ".join(f"{side} {limit:g}" for side, limit in sides if limit is not None)
            for name, sides in stated.items()
        }

    def failure_kinds(self) -> list[FailureKind]:
        """The commonest first."""
        query = (
            "SELECT count(*), reason, id, directory, detail, max(rowid) AS latest "
            "FROM failures GROUP BY reason ORDER BY latest"
        )
        kinds: dict[str, FailureKind] = {}
        for count, reason, id, directory, detail, _ in self.database.read(query):
            earlier = kinds.get(kind_of(reason))
            total = count + (earlier.count if earlier else 0)
            kinds[kind_of(reason)] = FailureKind(total, reason, id, directory, detail)
        return sorted(kinds.values(), key=lambda kind: -kind.count)

    def columns(self) -> dict[str, tuple[str, str]]:
        """Each heading, with the field and the name in it that the column shows."""
        problem = self.database.get("problem")
        columns = {name: ("own", name) for name in ("id", "status")}
        columns |= {name: ("parameters", name) for name in self.variables} | {"value": ("own", "value")}
        for field, declared in (("constraints", problem["limits"]), ("info", problem.get("outputs", ()))):
            names = dict.fromkeys(declared)
            for row in self.database.pages(field, f"{field} IS NOT NULL"):
                names |= json.loads(row[field])
            for name in names:
                heading = name
                # An objective's info is known too late to refuse a name.
                while heading in columns or heading in OWN_COLUMNS:
                    heading = f"{field}.{heading}"
                columns[heading] = field, name
        return columns | {name: ("own", name) for name in TRAILING_COLUMNS}

    def table(self, columns: dict[str, tuple[str, str]] | None = None) -> Iterator[dict[str, Any]]:
        columns = columns or self.columns()
        for row in self.database.pages("*"):
            fields = {
                field: json.loads(row[field] or "{}") for field in ("parameters", "constraints", "info")
            }
            started, finished = row["started"], row["finished"]
            fields["own"] = dict(row) | {"started": _moment(started), "finished": _moment(finished)}
            fields["own"]["seconds"] = None if started is None else round(finished - started, 6)
            yield {heading: fields[field].get(name) for heading, (field, name) in columns.items()}

    def close(self) -> None:
        self.database.close()


def _best(row: Any) -> dict[str, Any]:
    best = {"id": row["id"], "value": row["value"], "params": json.loads(row["parameters"])}
    if row["constraints"] is not None:
        best |= {"constraints": json.loads(row["constraints"]), "feasible": row["violation"] == 0}
    return best


def _moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)
