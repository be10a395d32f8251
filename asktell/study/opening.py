"""Opening a study: starting it, or checking that it is the same one and taking it up where it stood."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from asktell.core.errors import InvalidType, InvalidValue, show
from asktell.core.evaluations import Evaluations
from asktell.core.internals import Internals
from asktell.core.optimizer import Optimizer
from asktell.jobs.job import Job, JobReport
from asktell.storage.checkpoint import loads
from asktell.storage.study import damaged, rows
from asktell.storage.study.database import Database, NoStudy
from asktell.storage.study.folder import Folder
from asktell.study import damage, rebuilding
from asktell.study.added import ExplicitConstraints, judge_known_points, with_explicit_constraints
from asktell.study.columns import check_column_names, objective_names
from asktell.study.identity import comparable, differences, essence_of, identity_of
from asktell.study.problem import Problem, limits_of
from asktell.study.study import Study

#: The parts of a problem's description that say how output is read and judged, and not how it is made.
_READING = {"limits", "objective", "constraints", "outputs", "tables", "data", "formulas", "fail_if"}
_READING |= {"objectives", "objective_names"}
#: Those of them that change which point is the best, as a further output does not.
_AIM = {"limits", "objective", "objectives", "constraints", "data", "fail_if"}


def study_directory(study: Any) -> Path:
    if not isinstance(study, str | os.PathLike) or study == "":
        raise InvalidType(f"study must be the path of a directory, not {show(study)}.")
    return Path(study).expanduser()


def stored_entry(directory: Path, key: str) -> Any:
    """An entry of the study in `directory`, such as its `progress`. None if there is no study."""
    with contextlib.suppress(NoStudy), contextlib.closing(Database(directory)) as database:
        return database.get(key)
    return None


def stored_order(directory: Path) -> dict[str, list[str]]:
    """The names of the study's parameters, objectives, constraints and outputs. Empty if there is none."""
    with contextlib.suppress(NoStudy), contextlib.closing(Database(directory)) as database:
        problem, variables = database.get("problem"), database.get("optimizer")["space"]["variables"]
        return {
            "parameters": [each["name"] for each in variables],
            "objectives": problem.get("objective_names", []),
            "constraints": list(problem["limits"]),
            "outputs": list(problem.get("outputs", ())),
        }
    return {}


@contextlib.contextmanager
def open_study(
    directory: Path, opt: Optimizer, problem: Problem, *, brief: bool = False, force: bool = False
) -> Iterator[Study]:
    """The study, with `opt` brought to its state. What is not saved by the end is dropped.

    A `brief` writer, such as `tell`, makes other writers wait where a run would turn them away.
    """
    inner = Internals(opt)
    check_column_names(inner.space.names, objective_names(problem.describe(), opt.objectives), problem.limits)
    budget, noisy, added = opt.budget, opt.noisy or problem.noisy, inner.added
    with (
        contextlib.closing(Folder(directory, brief=brief)) as folder,
        contextlib.closing(Database(directory, to_write=True)) as database,
    ):
        if database.is_new:
            study = _start(opt, problem, folder, database, noisy)
        else:
            study = _resume(opt, problem, folder, database, noisy, force)
            _add_new_points(study, added, problem.explicit)
        inner.forget_added()
        study.budget = budget
        database.put("optimizer", inner.identity())
        if problem.labels:
            database.put("labels", problem.labels)
        if not brief:
            study.save(now=True)
        if folder.has_old_claims and not brief:
            closed = "id = ? AND status IN ('ok', 'cancelled')"
            folder.release_all_but(lambda id: not database.count(closed, id), database.get("token"))
        try:
            yield study
        except BaseException:
            study.rescue()
            raise


def _start(opt: Optimizer, problem: Problem, folder: Folder, database: Database, noisy: bool) -> Study:
    inner = Internals(opt)
    inner.noisy = noisy
    judge_known_points(inner, problem.explicit)
    database.put("problem", problem.describe())
    _renew_token(database)
    study = Study(opt, problem, folder, database)
    study.note_pending(Job(opt.pending.ids, opt.pending.x))
    told = inner.kept_results()  # It may have no others.
    for known in inner.added, told[~np.isin(told.ids, inner.added.ids)]:
        for row in range(len(known)):
            one = known[row : row + 1]
            study.store_unseen(Job(one.ids, one.points, attempt=0), _report_of(one, inner))
    return study


def _resume(
    opt: Optimizer, problem: Problem, folder: Folder, database: Database, noisy: bool, force: bool
) -> Study:
    """Bring `opt` to the stored state; or, after a change, have it go on from the rows."""
    inner, before, progress = Internals(opt), database.get("problem"), database.get("progress")
    stored = loads(
        database.get("checkpoint"),
        f"The checkpoint in {database.path}",
        history=lambda old: rebuilding.history_of(database, old, limits_of(before)),
    )
    has_results = database.count("status = 'ok'") > 0
    has_new_search = _check_optimiser(database, stored, opt, force)
    changed = _check_problem(database, before, problem.describe(), force or not has_results)
    # A claim holds a simulator's output unread, but a Python objective's results as they were worked out.
    is_made_otherwise = bool(changed - _READING) or ("constraints" in changed and "command" not in before)
    if is_made_otherwise:
        _renew_token(database)
    has_other_results = damage.mend(database, damaged.find(database), stored, problem)
    if changed & _READING:
        rebuilding.recompute_all(database, problem, before, opt.objectives)
    if has_new_search:
        rebuilding.place_all(database, inner.space)
    is_judged_otherwise = bool(changed & _READING and (problem.recompute or "limits" in changed))
    is_rebuilt = has_new_search or has_other_results or is_judged_otherwise
    if is_rebuilt:
        inner.noisy, has_new_aim = noisy, has_new_search or bool(changed & _AIM)
        rebuilding.rebuild(database, opt, problem.limits, stored.evaluations)
        database.put("progress", progress | {"notes": _notes_after(progress, has_new_aim)})
    else:
        stored.extend(max(0, opt.budget - stored.budget))
        stored.asynchronous, Internals(stored).noisy = opt.asynchronous, noisy
        inner.become(stored)
    study = Study(opt, problem, folder, database)
    if is_rebuilt:
        study.stopping.count_from(opt.evaluations)
    study.was_rebuilt = is_rebuilt
    study.was_mended = not has_results and (is_made_otherwise or bool(changed and not problem.recompute))
    return study


def _notes_after(progress: dict[str, Any], has_new_aim: bool) -> dict[str, Any]:
    """The notes that a rebuilt search starts with. The report judges its progress from `changed_at` on."""
    changed_at = progress["evaluations"] if has_new_aim else progress["notes"].get("changed_at")
    return {"changed_at": changed_at} if changed_at else {}


def _check_optimiser(database: Database, stored: Optimizer, opt: Optimizer, force: bool) -> bool:
    """Refuse an optimiser that is not the study's, unless forced. True if it differs."""
    where = f"The study in {database.path.parent}"
    if changed := differences(essence_of(stored), essence_of(opt)):
        raise InvalidValue(f"{where} is another one: {changed}. Change that back, or use a new directory.")
    if (changed := differences(identity_of(stored), identity_of(opt))) and not force:
        raise InvalidValue(
            f"{where} is another one: {changed}. Change that back, or use a new directory. "
            "To go on from its rows all the same, pass force=True, or --force to `asktell run` or `ask`."
        )
    if opt.evaluations > stored.evaluations:
        raise InvalidValue(
            f"{where} has {stored.evaluations} evaluations, but the optimiser has {opt.evaluations}, which "
            "resuming would lose. Pass a new optimiser, or use a new directory."
        )
    return bool(changed)


def _check_problem(
    database: Database, before: dict[str, Any], now: dict[str, Any], may_change: bool
) -> set[str]:
    """Store the problem's present description, or refuse it. Returns the parts that have changed."""
    old, new = comparable(before, now)
    if (words := differences(old, new)) and not may_change:
        raise InvalidValue(
            f"The study in {database.path.parent} has results that were obtained otherwise: {words}. "
            "Change that back, or use a new directory. If the old results still hold, pass force=True, "
            "or --force to `asktell run` or `ask`."
        )
    database.put("problem", before | now)
    changed = {
        key for key in old.keys() | new.keys() if differences({key: old.get(key)}, {key: new.get(key)})
    }
    # The search knows constraints by their places, so it cannot go on with them in another order.
    return changed | ({"limits"} if list(before["limits"]) != list(now["limits"]) else set())


def _renew_token(database: Database) -> None:
    database.put("token", os.urandom(8).hex())  # No claim from before can pass for one of this problem.


def _add_new_points(study: Study, added: Evaluations, explicit: ExplicitConstraints | None) -> None:
    """Keep what was added to the caller's optimiser. The same script run again adds nothing twice."""
    new = added[np.array([rows.at_point(study.database, x) is None for x in added.points], dtype=bool)]
    judged, knew_all = (
        with_explicit_constraints(new, explicit, study.inner),
        study.inner.ledger.knows_all_constraints,
    )
    for row in range(len(judged)):
        study.add(judged.points[[row]], _report_of(judged[row : row + 1], study.inner))
    if judged is not new:  # The objective may yet return constraints of its own.
        study.inner.ledger.knows_all_constraints = knew_all


def _report_of(known: Evaluations, inner: Internals) -> JobReport:
    values, constraints, residuals = inner.outputs(known)
    return JobReport(values, constraints, residuals=residuals, explicit_only=bool(np.any(known.rejected)))
