"""Live progress on standard error: a bar at a terminal or in a notebook, and plain lines in a log."""

import math
import sys
import time
from typing import Any, Self

from asktell.runner.books import Books

_BAR_SECONDS = 0.1
_QUIET_SECONDS = 2.0  # A bar that nobody asked for appears only once a run has taken this long.
_LINE_SECONDS = 2.0  # A log gets a line when the best has improved, but no more often than this,
_PLAIN_LINE_SECONDS = 30.0  # and this often while results come without improving it.


class Progress:
    """Shows the best value, the points done, failed and running, and the time left."""

    def __init__(self, books: Books, wanted: bool | None) -> None:
        self._books = books
        self._live = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
        self._start, self._done_at_start = time.monotonic(), books.opt.evaluations
        delay = 0.0 if wanted else _QUIET_SECONDS if wanted is None and self._live else math.inf
        self._due = self._start + delay
        self._bar: Any = None
        self._logged: tuple[float, int, str] | None = None

    def update(self, running: int) -> None:
        if (now := time.monotonic()) >= self._due:
            self._due = now + _BAR_SECONDS
            self._draw(running) if self._live else self._log(running, now)

    def _draw(self, running: int) -> None:
        if self._bar is None:
            from tqdm import tqdm

            layout = "{percentage:3.0f}%|{bar:12}| {desc}"
            self._bar = tqdm(total=self._books.budget, bar_format=layout, dynamic_ncols=True)
        self._bar.n = min(self._books.opt.evaluations, self._books.budget)
        self._bar.set_description_str(self._line(running))

    def _log(self, running: int, now: float) -> None:
        done, best = self._books.opt.evaluations, self._best()
        if self._logged is not None:
            then, done_then, best_then = self._logged
            if done == done_then or now - then < (
                _PLAIN_LINE_SECONDS if best == best_then else _LINE_SECONDS
            ):
                return
        self._logged = now, done, best
        print(f"{time.strftime('%H:%M:%S')} {self._line(running)}", file=sys.stderr, flush=True)

    def _best(self) -> str:
        best = self._books.best
        return (
            "no result yet"
            if best is None
            else f"best {best.value:.6g}"
            if best.feasible
            else "none feasible"
        )

    def _line(self, running: int) -> str:
        done, budget = self._books.opt.evaluations, self._books.budget
        parts = [f"{done}/{budget} done", self._best(), f"{self._books.failed} failed", f"{running} running"]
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


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"
