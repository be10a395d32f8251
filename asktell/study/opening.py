"""Opening a study: starting it, or checking that it is the same one and taking it up where it stood."""

import contextlib
import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from asktell.algorithms import create, loads
from asktell.core import ranking
from asktell.core.errors import InvalidValue
from asktell.core.optimizer import Optimizer
from asktell.jobs.limits import Limits, apply_limits
from asktell.storage.study.database import Database
from asktell.storage.study.folder import Folder
from asktell.study import results
from asktell.study.columns import check_column_names
from asktell.study.identity import differences, identity_of
from asktell.study.problem import Problem
from asktell.study.repeats import measured_constraints, point_key
from asktell.study.study import Study

_NO_VALUE = ("failed", None, "no value")


def stored_budget(directory: Path) -> int | None:
    """The budget that the study in `directory` was last given, if there is a study."""
    with contextlib.suppress(InvalidValue), contextlib.closing(Database(directory)) as database:
        return database.get("progress")["budget"]
    return None


@contextlib.contextmanager
def open_study(
    directory: Path, opt: Optimizer, problem: Problem, *, brief: bool = False, force: bool = False
) -> Iterator[Study]:
    """The study, with `opt` brought to its state. What is not saved by the end is dropped.

    A `brief` writer, such as `tell`, makes other writers wait where a run would turn them away.
    """
    check_column_names(opt._space.names, problem.limits)
    budget = opt.budget
    with (
        contextlib.closing(Folder(directory, brief=brief)) as folder,
        contextlib.closing(Database(directory, create=True)) as database,
    ):
        was_mended = False
        if database.is_new:
            _start(database, opt, problem)
        else:
            was_mended = _resume(database, opt, problem, force)
        study = Study(opt, folder, database, problem.limits, budget, problem.noisy)
        study.was_mended, study.target = was_mended, problem.target
        if not brief:
            study.save(now=True)
        if folder.has_old_claims and not brief:
            open_ids = {row["id"] for row in database.pages("status", "status != 'ok'")}
            folder.release_all_but(open_ids, database.get("token"))
        yield study


def _start(database: Database, opt: Optimizer, problem: Problem) -> None:
    database.put("optimizer", opt._identity())
    _put_problem(database, _described(problem))
    for candidate in opt.pending:
        results.insert_pending(database, candidate.id, candidate.params, point_key(candidate.x))
    if (
        best := opt._ledger.best
    ):  # Of the results from before the study, the optimiser has only this one whole.
        results.insert_pending(database, best.id, opt._space.params(best.x), point_key(best.x))
        value = float(ranking.value(best.score)) * (-1 if opt.maximize else 1)
        violation = float(ranking.violation(best.score))
        statement = "UPDATE evaluations SET status = 'ok', value = ?, violation = ? WHERE id = ?"
        database.write(statement, value if math.isfinite(value) else None, violation, best.id)


def _described(problem: Problem) -> dict[str, Any]:
    limits = {name: {"min": low, "max": high} for name, (low, high) in problem.limits.items()}
    return json.loads(json.dumps({"limits": limits, **(problem.simulator or {})}))


def _put_problem(database: Database, description: dict[str, Any]) -> None:
    database.put("problem", description)
    database.put("token", os.urandom(8).hex())  # No claim from before can pass for one of this problem.


def _resume(database: Database, opt: Optimizer, problem: Problem, force: bool) -> bool:
    """Bring `opt` to the stored state. True if the set-up was changed before anything had succeeded."""
    where = f"The study in {database.path.parent}"
    stored = loads(database.get("checkpoint"), f"The checkpoint in {database.path}")
    if changed := differences(identity_of(stored), identity_of(opt)):
        raise InvalidValue(f"{where} is another one: {changed}. Change that back, or use a new directory.")
    if opt.evaluations > stored.evaluations:
        raise InvalidValue(
            f"{where} has {stored.evaluations} evaluations, but the optimiser has {opt.evaluations}, which "
            "resuming would lose. Pass a new optimiser, or use a new directory."
        )
    then, now = database.get("problem"), _described(problem)
    shared = [key for key in then if key in now]  # `tell` knows of no simulator, and says nothing of it.
    changed = differences({key: then[key] for key in shared}, {key: now[key] for key in shared})
    has_results = bool(database.read("SELECT 1 FROM evaluations WHERE status = 'ok' LIMIT 1"))
    if changed:
        if has_results and not force:
            cure = " If the old results still hold, `asktell run --force` goes on." * ("command" in then)
            raise InvalidValue(
                f"{where} has results that were obtained otherwise: {changed}. "
                f"Change that back, or use a new directory.{cure}"
            )
        if differences(then["limits"], now["limits"]):
            stored = _judged_anew(database, stored, problem.limits)
    if changed or now.keys() - then.keys():
        _put_problem(database, then | now)
    stored.extend(max(0, opt.budget - stored.budget))
    stored.asynchronous = opt.asynchronous
    vars(opt).update(vars(stored))
    return bool(changed) and not has_results


def _judged_anew(database: Database, old: Optimizer, limits: Limits) -> Optimizer:
    """An optimiser that carries on from the stored results, ranked under other limits.

    The old one cannot: its population and its best point were chosen under the old limits.
    """
    stored = list(database.pages("parameters, value, constraints", "status = 'ok'"))
    for name in limits:
        if any(name not in json.loads(row["constraints"] or "{}") for row in stored):
            raise InvalidValue(f"The stored results have no measure of {name!r}. Use a new directory.")
    space = dict(zip(old._space.names, old._space.variables, strict=True))
    new = create(old._name, space, **old._options())
    if stored:
        values, constraints = np.array([row["value"] for row in stored], dtype=float), None
        if limits:
            measured = np.vstack([measured_constraints(row["constraints"], limits) for row in stored])  # type: ignore[misc]
            constraints = apply_limits(limits, measured)
        new.add([json.loads(row["parameters"]) for row in stored], values, constraints)
        for row, score in zip(stored, ranking.score(values, constraints), strict=True):
            # A point without a value has failed if it no longer breaks a limit.
            verdict = ("ok", ranking.violation(score), None) if ranking.succeeded(score) else _NO_VALUE
            statement = "UPDATE evaluations SET status = ?, violation = ?, reason = ? WHERE id = ?"
            database.write(statement, *verdict, row["id"])
    ledger = new._ledger
    if ledger.best:
        ledger.best.id = stored[ledger.best.id]["id"]
    ledger.next_id, ledger.context.spent = old._ledger.next_id, old.evaluations
    ledger.failures = database.read("SELECT count(*) FROM evaluations WHERE status = 'failed'")[0][0]
    database.write("DELETE FROM failures WHERE id IN (SELECT id FROM evaluations WHERE status = 'pending')")
    database.write("DELETE FROM evaluations WHERE status = 'pending'")
    return new
