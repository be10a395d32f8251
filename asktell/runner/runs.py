"""A run: an optimiser, its problem and perhaps a study, put together here for every kind of caller."""

import contextlib
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from asktell.core.optimizer import Optimizer
from asktell.runner.loop import Loop
from asktell.runner.progress import counted, with_error
from asktell.runner.settings import Settings
from asktell.runner.workers.base import Workers
from asktell.study.opening import open_study
from asktell.study.problem import Problem
from asktell.study.recorder import MemoryRecorder, Recorder
from asktell.study.study import Study

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


@dataclass
class Run:
    """`minimize` and `asktell run` take its `loop`. Callers that evaluate by themselves take its `study`.

    Args:
        directory: Where the study is kept. Without one, the results stay in memory.
        discards_runs: Remove the run directory of each success but the best.
        has_simulator: The results come from an external program, and each is committed at once.
    """

    opt: Optimizer
    problem: Problem
    settings: Settings = field(default_factory=Settings)
    directory: Path | None = None
    discards_runs: bool = False
    has_simulator: bool = False

    @contextlib.contextmanager
    def study(self, *, brief: bool = False) -> Iterator[Study]:
        """The study, started or resumed. A `brief` writer makes other writers wait, and turns none away."""
        assert self.directory is not None
        with open_study(
            self.directory, self.opt, self.problem, brief=brief, force=self.settings.force
        ) as study:
            study.discards_runs, study.has_simulator = self.discards_runs, self.has_simulator
            yield study

    @contextlib.contextmanager
    def loop(self, workers: Workers) -> Iterator[Loop]:
        """The loop that has `workers` evaluate the points, ready to run."""
        if self.settings.asynchronous is None:
            self.opt.asynchronous |= workers.parallel and not self.settings.batched
        else:
            self.opt.asynchronous = self.settings.asynchronous
        with self._recorder() as recorder:
            yield Loop(recorder, workers, self.settings)

    def finish(self, loop: Loop) -> "OptimizeResult":
        """Run the loop to its end, for a caller in Python."""
        try:
            loop.run()
        except (KeyboardInterrupt, SystemExit):
            print(self._parting_words(loop), file=sys.stderr)
            raise
        return self._result(loop)

    def _result(self, loop: Loop) -> "OptimizeResult":
        """The optimiser's result, with a message that also says why the loop ended."""
        result, recorder = self.opt.result(), loop.recorder
        parts = [loop.ending or recorder.exhausted]
        if result.nfev or result.x is not None or not parts[0]:
            parts.append(result.message.replace(f" of {self.opt.budget} ", f" of {recorder.budget} "))
        if result.get("front"):
            parts.append(f"The front has {counted(len(result.front), 'point')}.")
        if "front" not in result and not math.isnan(error := result.get("fun_error", math.nan)):
            parts.append(f"The best value is estimated as {with_error(result.fun, error)}.")
        if loop.last_failure:
            parts.append(f"{result.nfailed} failed, the last with: {loop.last_failure.reason}")
        result.message = " ".join(part for part in parts if part)
        return result

    def _parting_words(self, loop: Loop) -> str:
        """What a user who has interrupted the loop is told."""
        recorder = loop.recorder
        words = f"Stopped after {self.opt.evaluations} of {recorder.budget} evaluations."
        if self.opt.objectives > 1:
            words += f" The front has {counted(len(recorder.teller.front().objectives), 'point')} so far."
        elif best := recorder.teller.recommendation():
            space = recorder.teller.space
            value = repr(best.value) if math.isnan(best.error) else with_error(best.value, best.error)
            point = space.params(best.x) if space.named else best.x.tolist()
            words += f" The best so far is {value}{'' if best.feasible else ' (infeasible)'} at {point}."
        return words + ("" if self.directory is None else " The same call again resumes.")

    def _recorder(self) -> contextlib.AbstractContextManager[Recorder]:
        if self.directory is None:
            return contextlib.nullcontext(MemoryRecorder(self.opt, self.problem))
        return self.study()
