"""`asktell ask`, `tell` and `add`, for lab work and job arrays. Each waits its turn, and is atomic."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

from asktell.cli import cells
from asktell.cli.result_sheets import ResultSheet
from asktell.config import study_file
from asktell.config.sheets import Row
from asktell.config.study_file import StudyFile
from asktell.core.checks import whole_number
from asktell.core.errors import InvalidValue
from asktell.core.variables import Choice
from asktell.jobs.job import Job
from asktell.storage.study import queries, rows
from asktell.storage.study.rows import Which
from asktell.study.duplicates import already_stored
from asktell.study.study import Study

MAX_ASKED = 100_000


def ask(study: Path, n: int, force: bool = False) -> None:
    """Print new points to evaluate, as CSV."""
    file, n = study_file.load(study), whole_number("-n", n, 0, MAX_ASKED)
    with _open(file, force) as opened:
        conclusion = opened.stopping.review()
        job = opened.ask(0 if conclusion else n)
        opened.save(now=True)
        if len(job) < n:
            spent = f"The budget of {opened.budget} is told or pending. Raise it in {study} for more."
            print(
                f"Only {len(job)} of {n} points. {conclusion or opened.exhausted or spent}", file=sys.stderr
            )
    space = opened.teller.space
    variables = zip(space.names, space.variables, strict=True)
    choices = {name: each.values for name, each in variables if isinstance(each, Choice)}
    points = ({"id": id} | space.params(x) for id, x in zip(job.ids.tolist(), job.x, strict=True))
    cells.print_table(["id", *space.names], points, choices)


def tell(study: Path, file: str, replace: bool = False) -> None:
    """Give the results of points that were asked."""
    described = study_file.load(study)
    results = ResultSheet(described, file, by_id=True)
    ids = results.ids()
    with _open(described) as opened:
        pending = opened.opt.pending
        place_of = {id: place for place, id in enumerate(pending.ids.tolist())}
        corrections = {}
        for id, row in ids.items():
            if id in place_of:
                job = Job(pending.ids, pending.x)[[place_of[id]]]
                report = results.report(row, described.space.params(job.x[0]))
                with _naming_the_row(results, row):
                    opened.tell(job, report)
            elif (stored := rows.by_id(opened.database, id)) is None:
                raise results.sheet.refusal(
                    row, f"Id {id} was never asked. Remove the row, or give its result with add."
                )
            elif not stored.params:
                raise results.sheet.refusal(
                    row,
                    f"Id {id} has lost its point to damage. Remove the row, and give its result with add.",
                )
            elif replace or stored.status == "cancelled":
                corrections[id] = results.report(row, stored.params)
            else:
                raise results.sheet.refusal(
                    row,
                    f"Id {id} was already told. Remove the row, or correct its result with tell --replace.",
                )
        replaced = opened.replace(corrections)
        _save(opened, "Told", list(ids), results, f" {replaced} replaced an earlier one." * replace)


def add(study: Path, file: str) -> None:
    """Give points that were evaluated elsewhere. They cost no budget."""
    described = study_file.load(study)
    results = ResultSheet(described, file, by_id=False)
    points = [(row, results.point(row)) for row in results.rows]
    given = [(row, x, results.report(row, described.space.params(x[0]))) for row, x in points]
    with _open(described) as opened:
        ids = []
        are_known = already_stored(opened, [(x[0], report) for _, x, report in given])
        for (row, x, report), is_known in zip(given, are_known, strict=True):
            if not is_known:
                with _naming_the_row(results, row):
                    ids += opened.add(x, report).ids.tolist()
        known = sum(are_known)
        skipped = f" Skipped {known} row{'s' * (known != 1)} that the study already has." * bool(known)
        _save(opened, "Added", ids, results, skipped)


def _open(file: StudyFile, force: bool = False) -> contextlib.AbstractContextManager[Study]:
    file.opt.asynchronous = True
    file.override(force=force)
    return file.run().study(brief=True)


@contextlib.contextmanager
def _naming_the_row(results: ResultSheet, row: Row) -> Iterator[None]:
    """For what only the optimiser can refuse, such as another number of outputs than before."""
    try:
        yield
    except InvalidValue as error:
        raise results.sheet.refusal(row, error) from None


def _save(opened: Study, verb: str, ids: list[int], results: ResultSheet, more: str = "") -> None:
    failed = sum(queries.includes(opened.database, Which.FAILED, id) for id in ids)
    opened.stopping.review()
    opened.save(now=True)
    if skipped := results.unfinished:
        more += f" Skipped {skipped} unfinished row{'s' * (skipped != 1)}."
    print(
        f"{verb} {len(ids)} result{'s' * (len(ids) != 1)}, {failed} of them failed.{more} "
        f"{opened.opt.evaluations} of {opened.budget} evaluations are done.",
        file=sys.stderr,
    )
