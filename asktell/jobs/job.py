"""What passes between the driver and its workers: a job goes out, and a report comes back."""

import pickle
import re
import traceback
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from asktell.core.limits import Limits
from asktell.core.outputs import Outputs
from asktell.core.types import Floats, Ints

REASON_LENGTH = 300
DETAIL_LENGTH = 4000
_STORED_EXPLICIT_ONLY = "stated_only"  # Its name in the claims of every release.


@dataclass(slots=True)
class Job:
    """Points to evaluate in one attempt. `claim` is the attempt's file in a study (see `claims`)."""

    ids: Ints
    x: Floats
    attempt: int = 1
    retried: int = 0
    claim: Path | None = None
    runs: Path | None = None
    #: Measure the explicit constraints, and do not call the objective.
    explicit_only: bool = False

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: slice | list[int]) -> "Job":
        return Job(self.ids[rows], self.x[rows], self.attempt, self.retried)

    def again(self) -> "Job":
        return replace(self, attempt=self.attempt + 1, retried=self.retried + 1)

    def directory_name(self, attempt: int) -> str:
        return f"{self.ids[0]:06d}-{attempt}"

    def fresh_directory(self, runs: Path) -> Path:
        """Make a directory that no earlier attempt has used, or may still be writing to."""
        runs.mkdir(parents=True, exist_ok=True)
        number = self.attempt
        while True:
            directory = runs / self.directory_name(number)
            try:
                directory.mkdir()
            except FileExistsError:
                number += 1
            else:
                return directory


@dataclass(slots=True)
class Failure:
    """Why an attempt gave no result.

    A `fatal` one is no fault of the point, and stops the run. One that was `killed` by a signal may be the
    first sign that the whole run is being stopped.
    """

    reason: str
    detail: str = ""
    error: BaseException | None = None
    fatal: bool = False
    killed: bool = False

    def __post_init__(self) -> None:
        self.reason = _storable(" ".join(self.reason.split())[:REASON_LENGTH])
        self.detail = _storable(self.detail[-DETAIL_LENGTH:])

    def __reduce__(self) -> tuple[Any, ...]:
        # Many exceptions cannot be unpickled, and one of them would break the pool that it passes through.
        import cloudpickle

        try:
            error = cloudpickle.dumps(self.error)
        except Exception:
            error = b""
        return _received_failure, (self.reason, self.detail, error, self.fatal, self.killed)

    @classmethod
    def of(cls, error: BaseException, *, fatal: bool = False) -> "Failure":
        reason = f"{type(error).__name__}: {error}".removesuffix(": ")
        return cls(reason, "".join(traceback.format_exception(error)), error, fatal)

    @classmethod
    def timed_out(cls, seconds: float, detail: str = "") -> "Failure":
        return cls(f"timed out after {seconds:g} s", detail)


def _received_failure(reason: str, detail: str, pickled: bytes, fatal: bool, killed: bool) -> Failure:
    try:
        error = pickle.loads(pickled)
    except Exception:
        error = None
    if error is not None:
        error.add_note(f"In the worker:\n{detail}")
    return Failure(reason, detail, error, fatal, killed)


def kind_of(reason: str) -> str:
    """What reasons share if they differ only in the numbers of their message."""
    kind, colon, message = reason.partition(":")
    return kind + colon + re.sub(r"[-+]?\d[\d.]*(e[-+]?\d+)?", "0", message)


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode()


@dataclass(slots=True)
class JobReport:
    """What a job has returned, and the circumstances of the attempt. `info` has a dict for each point."""

    outputs: Outputs
    info: list[dict[str, Any]] | None = None
    failure: Failure | None = None
    started: float | None = None
    finished: float | None = None
    worker: str | None = None
    directory: str | None = None
    #: The points have failed, and their constraints are the explicit ones alone, which may show why.
    explicit_only: bool = False
    #: What the objective returned beside its value may be its gradient, and not constraints.
    may_be_gradient: bool = False

    @classmethod
    def failed(cls, job: Job, failure: Failure, **circumstances: Any) -> "JobReport":
        return cls(Outputs.missing(len(job)), failure=failure, **circumstances)

    def as_data(self) -> dict[str, Any]:
        """A report without a failure, as JSON data."""
        entries = {each.name: getattr(self, each.name) for each in fields(self)}
        entries[_STORED_EXPLICIT_ONLY] = entries.pop("explicit_only")
        del entries["outputs"]
        return self.outputs.as_data() | entries

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "JobReport":
        outputs, explicit_only = Outputs.take_from(data), data.pop(_STORED_EXPLICIT_ONLY, False)
        return cls(outputs, explicit_only=explicit_only, **data)

    def limited(self, limits: Limits) -> Outputs:
        """The outputs as the optimiser is told them. The explicit constraints of a failure are left out."""
        return replace(self.outputs, constraints=None) if self.explicit_only else self.outputs.limited(limits)

    def note_broken_constraints(self, explicit: Floats | None) -> None:
        """Keep a failed point's explicit constraints if it breaks one, so that they steer the search away."""
        if explicit is not None and (explicit > 0).any():
            self.outputs.constraints, self.explicit_only = explicit, True

    @property
    def seconds(self) -> float:
        return 0.0 if self.started is None or self.finished is None else self.finished - self.started


#: Evaluates a job wherever it is called. None means that it has yet to be run, as after a stop.
Evaluator = Callable[[Job], JobReport | None]

#: A job that has left the workers, with its report, or None if it has yet to be run.
Returned = tuple[Job, JobReport | None]
