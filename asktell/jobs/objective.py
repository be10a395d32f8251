"""Calling a Python objective, in whichever process it runs, and reading what it returns."""

import contextlib
import errno
import json
import math
import shutil
import tempfile
import time
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from asktell.core.errors import AskTellError, InvalidType, InvalidValue, show
from asktell.core.outputs import Outputs
from asktell.core.space import Space
from asktell.core.types import Floats
from asktell.jobs.constraints import ExplicitConstraints
from asktell.jobs.job import Failure, Job, JobReport
from asktell.jobs.refusals import REFUSED
from asktell.storage.study.claims import Claim, stop_file, this_worker


@dataclass(frozen=True)
class Outcome:
    """What an objective may return in place of a bare value.

    Args:
        value: The objective's value, or one for each of several. None, NaN or an infinity is a failure.
        constraints: Values that are feasible where they are <= 0.
        info: Further outputs by name, which a study stores.
        residuals: For a fit, a vector in place of the value, which is then its sum of squares.
    """

    value: Any = None
    constraints: Any = None
    info: Mapping[str, Any] | None = None
    residuals: Any = field(default=None, kw_only=True)


class DoubtfulOutcome(Outcome):
    """An outcome whose constraints may in truth be the gradient, as SciPy's `jac=True` has it."""


class FitOutcome(Outcome):
    """An outcome with residuals, whose `value` only shows their sum of squares to the reader."""


class _Directory:
    """An attempt's directory, which is made only if it is asked for."""

    __slots__ = ("_job", "_path")

    def __init__(self, job: Job) -> None:
        self._job = job
        self._path: Path | None = None

    def path(self) -> Path:
        if self._path is None:
            runs = self._job.runs
            self._path = (
                self._job.fresh_directory(runs) if runs else Path(tempfile.mkdtemp(prefix="asktell-"))
            )
        return self._path

    def close(self) -> str | None:
        """Remove a temporary directory. Returns the name of one that was made and is kept."""
        if self._path is None:
            return None
        if self._job.runs is None:
            shutil.rmtree(self._path, ignore_errors=True)
            return None
        return self._path.name


class Evaluation:
    """The evaluation under way, as `asktell.current` gives it."""

    __slots__ = ("_batched", "_directory", "_job")

    def __init__(self, job: Job, batched: bool, directory: _Directory) -> None:
        self._job, self._batched, self._directory = job, batched, directory

    @property
    def id(self) -> Any:
        """The point's id; with `batched=True`, an array of them."""
        return self._job.ids if self._batched else int(self._job.ids[0])

    @property
    def directory(self) -> Path:
        """An empty directory for this attempt: kept under the study's `runs`, or else removed afterwards."""
        return self._directory.path()


_current: ContextVar[Evaluation] = ContextVar("asktell.current")


def current() -> Evaluation:
    """Inside an objective: the evaluation's `id`, and a `directory` of its own."""
    if (evaluation := _current.get(None)) is None:
        raise AskTellError("asktell.current() works only inside an objective that minimize or run called.")
    return evaluation


@dataclass
class Objective:
    """The user's function with its `args` and SciPy constraints, as an evaluator of jobs."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    explicit: ExplicitConstraints
    space: Space
    batched: bool
    objective_count: int = 1

    def __call__(self, job: Job) -> JobReport | None:
        """Evaluate the job under its claim, unless an earlier driver's worker has done so."""
        if job.explicit_only:
            return JobReport(Outputs.missing(len(job), self._measure_explicit(job.x)))
        if job.claim is None or not job.claim.parent.is_dir():  # A remote worker may not see the study.
            return self.evaluate(job)
        with Claim(job.claim) as claim:
            if kept := claim.notes().get("report"):
                return JobReport.from_data(kept)
            if claim.has_waited or stop_file(job.claim).exists():  # Waiting must not count as its time.
                return None
            report = self.evaluate(job)
            if report.failure is None:
                with contextlib.suppress(OSError):  # The driver may still be able to store it.
                    claim.note(report=report.as_data())
            return report

    def evaluate(self, job: Job) -> JobReport:
        directory, started = _Directory(job), time.time()
        token = _current.set(Evaluation(job, self.batched, directory))
        try:
            returned = self.fun(self._argument(job.x), *self.args)
            explicit = self.explicit(job.x) if self.explicit else None
        except Exception as error:
            is_disk_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
            report = JobReport.failed(job, Failure.of(error, fatal=is_disk_full and job.runs is not None))
            report.note_broken_constraints(self._measure_explicit(job.x))
        else:
            report = self._read(job, returned, explicit)
        finally:
            _current.reset(token)
            kept = directory.close()
        report.started, report.finished, report.directory = started, time.time(), kept
        report.worker = None if job.runs is None else this_worker()
        return report

    def _measure_explicit(self, x: Floats) -> Floats | None:
        with contextlib.suppress(Exception):  # A constraint may be what failed.
            return self.explicit(x) if self.explicit else None
        return None

    def _argument(self, x: Floats) -> Any:
        if self.batched:
            return x.copy()
        return self.space.params(x[0]) if self.space.named else x[0].copy()

    def _read(self, job: Job, returned: Any, explicit: Floats | None) -> JobReport:
        count = self.objective_count
        if isinstance(returned, float) and count == 1 and not self.batched and math.isfinite(returned):
            return JobReport(Outputs(np.array([returned]), explicit))
        try:
            outputs = self._outputs_of(returned).checked(len(job), count, {})
            info = returned.info if isinstance(returned, Outcome) else None
            rows = None if info is None else _info_rows(info, len(job), self.batched)
        except AskTellError as error:
            forms = "a value, (value, constraint_values)" if count == 1 else f"its {count} values"
            refusal = (InvalidType if isinstance(error, TypeError) else InvalidValue)(
                f"The objective returned {show(returned)}. "
                f"It must return {forms} or an asktell.Outcome. {error}"
            )
            kept = [{REFUSED: _plain(vars(returned) if isinstance(returned, Outcome) else returned)}]
            return JobReport.failed(job, Failure.of(refusal, fatal=True), info=kept + [{}] * (len(job) - 1))
        report = JobReport(outputs, rows, may_be_gradient=isinstance(returned, DoubtfulOutcome))
        own = outputs.constraints
        if own is None and not np.isfinite(outputs.values).reshape(len(job), -1).all(axis=1).any():
            report.note_broken_constraints(explicit)
        elif explicit is not None:
            outputs.constraints = explicit if own is None else np.hstack([own, explicit])
        return report

    def _outputs_of(self, returned: Any) -> Outputs:
        """What the objective returned, as a record that has yet to be checked."""
        if not isinstance(returned, Outcome):
            return Outputs(*returned) if self._is_value_and_constraints(returned) else Outputs(returned)
        value: Any = None if isinstance(returned, FitOutcome) else returned.value
        make = Outputs.given if self.objective_count == 1 else Outputs  # Several objectives refuse any fit.
        return make(value, returned.constraints, returned.residuals)

    def _is_value_and_constraints(self, returned: Any) -> bool:
        """A pair may instead be the values of two points, or one point's two objectives."""
        if not (isinstance(returned, tuple) and len(returned) == 2):
            return False
        if self.batched:
            return _is_sequence(returned[0])
        return self.objective_count == 1 or any(map(_is_sequence, returned))


def _is_sequence(item: Any) -> bool:
    return isinstance(item, list | tuple) or np.ndim(item) > 0


def _info_rows(info: Any, count: int, batched: bool) -> list[dict[str, Any]]:
    """Further outputs as JSON data, a dict a point. A batch's sequences have an entry a point."""
    if not isinstance(info, Mapping):
        raise InvalidType(f"info must be a dict, not {show(info)}.")
    plain = {str(name): _plain(entry) for name, entry in info.items()}
    by_point = {
        name for name, entry in plain.items() if batched and isinstance(entry, list) and len(entry) == count
    }
    return [
        {name: entry[row] if name in by_point else entry for name, entry in plain.items()}
        for row in range(count)
    ]


def _plain(entry: Any) -> Any:
    try:
        return json.loads(
            json.dumps(entry, default=lambda item: item.tolist() if hasattr(item, "tolist") else str(item))
        )
    except (TypeError, ValueError, RecursionError):
        return str(entry)  # An odd output must not cost the evaluation.
