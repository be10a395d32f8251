"""Live progress on standard error: a bar at a terminal or in a notebook, and plain lines in a log."""

import contextlib
import math
import shutil
import sys
import time
from typing import Any, Self

import numpy as np

from asktell.core.hypervolume import REFERENCE, hypervolume
from asktell.core.types import Floats
from asktell.jobs.job import Failure, Job, JobReport, kind_of
from asktell.study.recorder import Recorder

_BAR_SECONDS = 0.1
_QUIET_SECONDS = 2.0  # A bar that nobody asked for appears only once a run has taken this long.
_LINE_SECONDS = 2.0  # The least time between lines of a log, while the best result improves.
_PLAIN_LINE_SECONDS = 30.0  # The least time between them while it does not.
_MAX_TIME_SHARE = 0.05  # The hypervolume of a large front takes a while, and is then shown less often.
_MAX_ANNOUNCED = 10


class Progress:
    """Shows the best value or the front, the points done, failed and running, and the time left."""

    def __init__(self, recorder: Recorder, wanted: bool | None) -> None:
        self._recorder = recorder
        self._live = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
        self._start, self._done_at_start = time.monotonic(), recorder.opt.evaluations
        delay = 0.0 if wanted else _QUIET_SECONDS if wanted is None and self._live else math.inf
        self._due = self._start + delay
        self._bar: Any = None
        self._logged = -math.inf, -1, ""  # When the last line was, with its count and its best.
        self._best_at = -1, ""
        self._announced: set[str] = set()

    def announce(self, job: Job, report: JobReport, failure: Failure) -> None:
        """Show the first failure of each kind at once, so that an error in the set-up need not cost hours."""
        kind = kind_of(failure.reason)
        if self._due < math.inf and kind not in self._announced and len(self._announced) < _MAX_ANNOUNCED:
            self._announced.add(kind)
            where = f" (see runs/{report.directory})" if report.directory else ""
            self._say(printable(f"id {job.ids[0]} failed{where}: {failure.reason}"))

    def update(self, running: int) -> None:
        if (now := time.monotonic()) >= self._due:
            self._draw(running) if self._live else self._log(running, now)
            self._due = now + max(
                _BAR_SECONDS, min(_LINE_SECONDS, (time.monotonic() - now) / _MAX_TIME_SHARE)
            )

    def _draw(self, running: int) -> None:
        if self._bar is None:
            from tqdm import tqdm

            layout = "{percentage:3.0f}%|{bar:12}| {desc}"
            columns, lines = shutil.get_terminal_size()  # tqdm shows nothing where a terminal states no size.
            self._bar = tqdm(total=self._recorder.budget, bar_format=layout, ncols=columns - 1, nrows=lines)
        self._bar.n = min(self._recorder.opt.evaluations, self._recorder.budget)
        self._bar.set_description_str(self._line(running))

    def _log(self, running: int, now: float) -> None:
        done, (then, done_then, best_then) = self._recorder.opt.evaluations, self._logged
        if done == done_then or now - then < _LINE_SECONDS:
            return
        if (best := self._best()) == best_then and now - then < _PLAIN_LINE_SECONDS:
            return
        self._logged = now, done, best
        self._say(self._line(running))

    def _say(self, line: str) -> None:
        with contextlib.suppress(OSError):  # A full or closed log must not stop the run.
            if self._bar is None:
                print(time.strftime("%H:%M:%S"), line, file=sys.stderr, flush=True)
            else:
                self._bar.write(line, file=sys.stderr)

    def _best(self) -> str:
        """Worked out once for each count of results, since an estimate under noise costs milliseconds."""
        if self._best_at[0] != self._recorder.opt.evaluations:
            self._best_at = self._recorder.opt.evaluations, self._describe_best()
        return self._best_at[1]

    def _describe_front(self, front: Floats) -> str:
        """The reference point only moves outwards, also when a study resumes, so the figure never falls."""
        notes, worst = self._recorder.notes, front.max(axis=0)
        with np.errstate(over="ignore", invalid="ignore"):
            reference = worst + (REFERENCE - 1) * (worst - front.min(axis=0))
            notes["reference"] = np.maximum(reference, notes.get("reference", reference)).tolist()
            volume = hypervolume(front, np.array(notes["reference"]))
        return f"front of {len(front)}" + f", hypervolume {volume:.6g}" * (volume > 0)

    def _describe_best(self) -> str:
        if self._recorder.opt.objectives > 1 and len(front := self._recorder.teller.front().objectives):
            return self._describe_front(front)
        if (best := self._recorder.teller.recommendation()) is None:
            return "no result yet"
        if not best.feasible:
            return "none feasible yet"
        return (
            f"best {best.value:.6g}"
            if math.isnan(best.error)
            else f"best {with_error(best.value, best.error)}"
        )

    def _line(self, running: int) -> str:
        done, budget = self._recorder.opt.evaluations, self._recorder.budget
        parts = [
            f"{done}/{budget} done",
            self._best(),
            f"{self._recorder.teller.failures} failed",
            f"{running} running",
        ]
        if running and done > self._done_at_start:
            each = (time.monotonic() - self._start) / (done - self._done_at_start)
            parts.append(f"{duration(each * (budget - done))} left")
        return ", ".join(parts)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._draw(0)
            self._bar.close()


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    return "".join(each if each.isprintable() or each in "\n\t" else ascii(each)[1:-1] for each in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def with_error(value: float, error: float) -> str:
    """An estimate with its standard error."""
    return f"{value:.6g} +- {error:.2g}"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"
