"""Opening a study: starting it, or checking that it is the same one and taking it up where it stood."""

import contextlib
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from asktell.core.access import Setup, Teller
from asktell.core.errors import InvalidType, show
from asktell.core.evaluations import Evaluations
from asktell.core.optimizer import Optimizer
from asktell.jobs.constraints import ExplicitConstraints
from asktell.jobs.job import Job, JobReport
from asktell.storage.checkpoint import loads
from asktell.storage.study import damaged, queries, rows
from asktell.storage.study.database import Database, NoStudy
from asktell.storage.study.folder import Folder
from asktell.storage.study.rows import Which
from asktell.study import damage, rebuilding
from asktell.study.changes import Effect, effect_of_optimiser, effect_of_problem
from asktell.study.columns import check_column_names, objective_names
from asktell.study.explicit import judge_known_points, with_explicit_constraints
from asktell.study.problem import Problem, limits_of
from asktell.study.study import Study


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
    teller = Teller(opt)
    check_column_names(
        teller.space.names, objective_names(problem.describe(), opt.objectives), problem.limits
    )
    budget, noisy, added = opt.budget, opt.noisy or problem.noisy, teller.added.rows
    with (
        contextlib.closing(Folder(directory, brief=brief)) as folder,
        contextlib.closing(Database(directory, to_write=True)) as database,
    ):
        if database.is_new:
            study = _start(opt, problem, folder, database, noisy)
        else:
            study = _resume(opt, problem, folder, database, noisy, force)
            _add_new_points(study, added, problem.explicit)
        teller.added.clear()
        study.budget = budget
        database.put("optimizer", Setup(opt).identity())
        if problem.labels:
            database.put("labels", problem.labels)
        if not brief:
            study.save(now=True)
        if folder.has_old_claims and not brief:
            is_closed = partial(queries.includes, database, Which.OK_OR_CANCELLED)
            folder.release_all_but(lambda id: not is_closed(id), database.get("token"))
        try:
            yield study
        except BaseException:
            study.keep_uncommitted()
            raise


def _start(opt: Optimizer, problem: Problem, folder: Folder, database: Database, noisy: bool) -> Study:
    teller = Teller(opt)
    Setup(opt).set_noisy(noisy)
    judge_known_points(teller, problem.explicit)
    database.put("problem", problem.describe())
    _renew_token(database)
    study = Study(opt, problem, folder, database)
    study.note_pending(Job(opt.pending.ids, opt.pending.x))
    added, best = teller.added.rows, teller.best_results()  # It may have no other results.
    for known in added, best[~np.isin(best.ids, added.ids)]:
        for row in range(len(known)):
            one = known[row : row + 1]
            study.store_unseen(Job(one.ids, one.points, attempt=0), _report_of(one, opt))
    return study


def _resume(
    opt: Optimizer, problem: Problem, folder: Folder, database: Database, noisy: bool, force: bool
) -> Study:
    """Bring `opt` to the stored state; or, after a change, have it go on from the rows."""
    before, progress = database.get("problem"), database.get("progress")
    stored = loads(
        database.get("checkpoint"),
        f"The checkpoint in {database.path}",
        history=lambda old: rebuilding.history_of(database, old, limits_of(before)),
    )
    has_results, now = queries.exists(database, Which.OK), problem.describe()
    effect = effect_of_optimiser(stored, opt, database.path.parent, force)
    effect |= effect_of_problem(before, now, database.path.parent, force or not has_results)
    database.put("problem", before | now)
    is_rebuilt = _update_rows(database, effect, stored, opt, problem, before)
    if is_rebuilt:
        Setup(opt).set_noisy(noisy)
        rebuilding.rebuild(database, opt, problem.limits, stored.evaluations)
        database.put("progress", progress | {"notes": _notes_after(progress, Effect.NEW_AIM in effect)})
    else:
        stored.extend(max(0, opt.budget - stored.budget))
        stored.asynchronous = opt.asynchronous
        Setup(stored).set_noisy(noisy)
        Setup(opt).become(stored)
    study = Study(opt, problem, folder, database)
    if is_rebuilt:
        study.stopping.count_from(opt.evaluations)
    study.was_rebuilt = is_rebuilt
    cannot_be_read_again = Effect.NEW_READING in effect and not problem.recompute
    study.was_mended = not has_results and (Effect.NEW_OUTPUT in effect or cannot_be_read_again)
    return study


def _update_rows(
    database: Database,
    effect: Effect,
    stored: Optimizer,
    opt: Optimizer,
    problem: Problem,
    before: dict[str, Any],
) -> bool:
    """Carry a change out on the rows, and mend damaged ones. True if the search must start anew from them."""
    if Effect.NEW_OUTPUT in effect:
        _renew_token(database)
    has_other_results = damage.mend(database, damaged.find(database), stored, problem)
    if Effect.NEW_READING in effect:
        rebuilding.recompute_all(database, problem, before, opt.objectives)
        has_other_results |= problem.recompute is not None
    if Effect.NEW_SEARCH in effect:
        rebuilding.place_all(database, Setup(opt).space)
    return has_other_results or bool(effect & (Effect.NEW_SEARCH | Effect.NEW_LIMITS))


def _notes_after(progress: dict[str, Any], has_new_aim: bool) -> dict[str, Any]:
    """The notes that a rebuilt search starts with. The report judges its progress from `changed_at` on."""
    changed_at = progress["evaluations"] if has_new_aim else progress["notes"].get("changed_at")
    return {"changed_at": changed_at} if changed_at else {}


def _renew_token(database: Database) -> None:
    database.put("token", os.urandom(8).hex())  # No claim from before can pass for one of this problem.


def _add_new_points(study: Study, added: Evaluations, explicit: ExplicitConstraints | None) -> None:
    """Keep what was added to the caller's optimiser. The same script run again adds nothing twice."""
    new = added[np.array([rows.at_point(study.database, x) is None for x in added.points], dtype=bool)]
    knew_all = study.teller.knows_all_constraints
    judged = with_explicit_constraints(new, explicit, study.teller)
    for row in range(len(judged)):
        study.add(judged.points[[row]], _report_of(judged[row : row + 1], study.opt))
    if judged is not new:  # The objective may yet return constraints of its own.
        study.teller.knows_all_constraints = knew_all


def _report_of(known: Evaluations, opt: Optimizer) -> JobReport:
    return JobReport(known.as_told(opt.maximize), explicit_only=bool(np.any(known.rejected)))
