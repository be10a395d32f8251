"""One attempt at a simulation: a fresh directory, the programs under a supervisor, and what they wrote."""

import contextlib
import json
import math
import os
import socket
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asktell import system
from asktell.core.errors import InvalidValue
from asktell.core.space import Space
from asktell.jobs.job import Failure, Job, JobReport
from asktell.simulator import endings, supervisor
from asktell.simulator.inputs import Inputs
from asktell.simulator.logs import STDERR, STDOUT
from asktell.simulator.programs import CRLF_CURE
from asktell.simulator.quantities import Quantities
from asktell.simulator.readers import Reader
from asktell.simulator.run_output import PARAMS, RunOutput
from asktell.simulator.scope import Scope
from asktell.simulator.tables import FirstHeadings
from asktell.simulator.templates import Unfillable
from asktell.storage.study.claims import Claim, notes_in, stop_file, this_worker

UNREAD = ".unread.json"  # Marks a simulation that ended well, but whose output gave no result.
FORMULA_OF = "formula of "  # In a description, it marks the formulas that fill the inputs.
MAX_SUPERVISORS_LOST = 3
_SUPERVISORS = system.Launcher(supervisor.COMMAND)


@dataclass
class Simulation:
    """External programs as an evaluator of jobs, on any machine that sees the study's directory."""

    space: Space
    inputs: Inputs
    quantities: Quantities
    timeout: float | None = None
    exit_codes: Sequence[int] = (0,)
    fail_if: Sequence[str] = ()
    scripts_with_crlf: Sequence[str] = ()

    def describe(self) -> dict[str, Any]:
        """What must stay the same when a study is resumed."""
        inputs, quantities = self.inputs.describe(), self.quantities
        if list(self.exit_codes) != [0]:
            inputs["setup"]["exit_codes"] = list(self.exit_codes)
        filled_in = [each for _, text in self.inputs.all_templates() for each in text.placeholders.values()]
        formulas = [f for each in filled_in for name in each.names for f in quantities.formulas_of(name)]
        for name in quantities.used_by(*formulas).union(*(each.names for each in filled_in)):
            inputs["setup"] |= {f"{FORMULA_OF}{name}": each.text for each in quantities.formulas_of(name)}
        reading = quantities.describe_readers() | quantities.describe_formulas()
        return inputs | reading | {"fail_if": list(self.fail_if)}

    def __call__(self, job: Job) -> JobReport | None:
        """Run the job's simulation, or collect the one that an earlier driver or worker started."""
        if job.claim is None or job.runs is None or not job.claim.parent.is_dir():
            raise InvalidValue(
                f"The worker on {socket.gethostname()} cannot see the study's directory. "
                "Keep the study on a file system that all workers share, under the same path."
            )
        try:
            with Claim(job.claim) as claim:
                notes = self._run_or_collect(job, job.runs, claim)
        except (OSError, ValueError) as error:
            return not_set_up(job, error)
        return None if notes is None else self.report(job, job.runs / notes["directory"], notes)

    def prepare(self, job: Job, runs: Path, claim: Claim) -> Path:
        """Make a fresh run directory with all the inputs, and note it in the claim."""
        params = self.space.params(job.x[0])
        scope = Scope(self.quantities, params)
        filled = {place: template.as_file(scope) for place, template in self.inputs.templates.items()}
        # Whatever else cannot be filled in should also show before a directory is made.
        self.inputs.commands(scope)
        directory = job.fresh_directory(runs)
        claim.note(ending=None, directory=directory.name, started=time.time(), worker=this_worker())
        self.inputs.write(directory, params, filled)
        self.inputs.backdate(directory, self.result_files() & filled.keys())
        for place in (self.result_files() | {STDOUT, STDERR}) - {PARAMS, *filled}:
            (directory / place).unlink(missing_ok=True)  # An old result may be among the copies.
        return directory

    def order(self, job: Job, directory: Path, claim: Path) -> supervisor.Order:
        """What a supervisor needs to know. Its `environment` has only the variables to add."""
        scope = Scope(self.quantities, self.space.params(job.x[0]))
        return supervisor.Order(
            steps=self.inputs.commands(scope),
            exit_codes=list(self.exit_codes),
            environment={"PWD": str(directory)} | self.inputs.environment(scope),
            directory=str(directory),
            stdout=STDOUT,
            stderr=STDERR,
            timeout=self.timeout or math.inf,
            claim=str(claim),
            stop_file=str(stop_file(claim)),
        )

    def report(self, job: Job, directory: Path, notes: dict[str, Any]) -> JobReport:
        """The result of a simulation that has ended as its supervisor's `notes` say."""
        try:
            if failure := endings.failure_of(
                notes, directory, self.exit_codes, self.fail_if, len(self.inputs.steps), self.result_files()
            ):
                report = JobReport.failed(job, failure)
            else:
                report = self._read(job, directory)
        except OSError as error:
            report = JobReport.failed(job, Failure(str(error)))
        if report.failure and self.scripts_with_crlf:
            report.failure.reason += f" ({self.scripts_with_crlf[0]} {CRLF_CURE})"
        return with_circumstances(report, directory, notes)

    def note_lack_of_room(self, directory: Path, notes: dict[str, Any], note: Callable[..., None]) -> None:
        """Correct the ending, in `notes` and through `note`, if there are signs of a write that failed."""
        with contextlib.suppress(OSError):
            if notes["ending"] == supervisor.EXITED and endings.ran_out_of_room(
                notes["code"], directory, self.result_files()
            ):
                notes["ending"] = supervisor.DISK_FULL
                note(ending=supervisor.DISK_FULL)

    def result_files(self) -> set[str]:
        readers = [each for each in self.quantities.sources.values() if isinstance(each, Reader)]
        return {each.file for each in readers} | {each.file for each in self.quantities.tables.values()}

    def scope(
        self, params: Mapping[str, Any], directory: Path, given: Mapping[str, Any] | None = None
    ) -> Scope:
        """The values of a simulation that has run in `directory`."""
        filled, before = {}, Scope(self.quantities, params)
        for place in self.result_files() & self.inputs.templates.keys():
            with contextlib.suppress(Unfillable):  # The template may have been edited since.
                filled[place] = self.inputs.templates[place].as_file(before)
        objectives = list(self.quantities.values.values())
        output = RunOutput(directory, filled, objectives, self._first_headings(directory))
        return Scope(self.quantities, params, output, given)

    def _first_headings(self, directory: Path) -> FirstHeadings:
        return FirstHeadings(directory.parent.with_name("tables"), self.inputs.describe())

    def forbidden(self, directory: Path) -> Failure | None:
        line = endings.forbidden_line(directory, self.fail_if)
        return None if line is None else Failure(f"fail_if matches: {line}")

    def _run_or_collect(self, job: Job, runs: Path, claim: Claim) -> dict[str, Any] | None:
        """Run the simulation, or find a finished one, and return its notes. None: it must be sent again."""
        if not endings.is_collectable(claim.notes()):
            end_strays(claim.notes(), runs)
            if stop_file(claim.path).exists():
                return None
            order = self.order(job, self.prepare(job, runs, claim), claim.path)
            order = order._replace(environment=os.environ | order.environment)
            _SUPERVISORS.run(json.dumps(order).encode(), claim.file)
        notes = claim.notes()
        if notes["ending"] is None:  # The run was stopped, or the supervisor was killed.
            end_strays(notes, runs)
            claim.note(lost=notes.get("lost", 0) + (not stop_file(claim.path).exists()))
            return notes if claim.notes().get("lost", 0) >= MAX_SUPERVISORS_LOST else None
        self.note_lack_of_room(runs / notes["directory"], notes, claim.note)
        return notes

    def _read(self, job: Job, directory: Path) -> JobReport:
        if failure := self.forbidden(directory):
            report = JobReport.failed(job, failure)
        else:
            scope = self.scope(self.space.params(job.x[0]), directory)
            report = scope.report()
            for name, table in self.quantities.tables.items():
                if not report.failure and not scope.error_of(name):
                    self._first_headings(directory).keep(table, scope[name])
        if report.failure:
            report.failure = Failure(report.failure.reason, endings.logs_of(directory))
            mark_as_unread(directory)
        return report


def not_set_up(job: Job, error: Exception) -> JobReport:
    """The report on a job whose inputs could not be made."""
    if isinstance(error, Unfillable):
        return JobReport.failed(job, Failure(f"not simulated: {error}"))
    return JobReport.failed(job, Failure(f"could not set up the simulation: {error}", fatal=True))


def with_circumstances(report: JobReport, directory: Path, notes: dict[str, Any]) -> JobReport:
    report.started, report.finished = notes["started"], notes.get("finished", time.time())
    report.worker, report.directory = notes["worker"], directory.name
    return report


def record_in(directory: Path) -> dict[str, Any]:
    """What the supervisor of a Slurm job has noted so far."""
    try:
        os.listdir(directory)  # Makes NFS forget that a file was missing when we last looked.
        return notes_in((directory / supervisor.RECORD).read_bytes())
    except OSError:
        return {}


def mark_as_unread(directory: Path) -> None:
    with contextlib.suppress(OSError):
        (directory / UNREAD).write_text("{}")


def end_strays(notes: dict[str, Any], runs: Path) -> None:
    """End a simulator that has lost its supervisor, since nobody could learn whether it succeeded."""
    if notes.get("ending") is None and "session" in notes:
        system.end_strays(notes["session"], runs / notes["directory"])
