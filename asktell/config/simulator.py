"""`Simulator`: a study file in Python."""

import math
import os
import shutil
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from asktell.config import study_file
from asktell.config.study_file import StudyFile
from asktell.config.toml_tables import as_document
from asktell.config.workers import simulate_once, workers_of
from asktell.core.errors import InvalidType, InvalidValue, show
from asktell.core.outputs import MODELLED_VECTORS
from asktell.core.variables import Variable
from asktell.jobs.job import JobReport
from asktell.jobs.objective import FitOutcome, Outcome

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_ANY_BUDGET = 1000


class Simulator:
    """A study file, given by its path or as a dict with the same keys. It can be pickled.

    A dict stands for a file `study.toml` in the present working directory, so its templates are looked for
    there, and its study is kept in `study.study` unless it names a `directory`.
    """

    def __init__(self, study: str | os.PathLike[str] | Mapping[str, Any]) -> None:
        if isinstance(study, Mapping):
            self._path, self._name = Path("study.toml").absolute(), "The simulator's dict"
            self._document = as_document(self._name, study)
        elif isinstance(study, str | os.PathLike):
            self._path, self._name = Path(study).expanduser().absolute(), os.fspath(study)
            self._document = study_file.read(self._path)
        else:
            raise InvalidType(f"Simulator takes a study file's path or a dict, not {show(study)}.")
        self._space = self._file.space  # Errors show now, and not in a worker.

    @property
    def space(self) -> dict[str, Variable]:
        """The parameters, as `bounds` of `minimize` and the `space` of every method take them."""
        return dict(zip(self._space.names, self._space.variables, strict=True))

    def evaluate(self, params: Mapping[str, Any], case: Any = None, fidelity: Any = None) -> Outcome:
        """Run one simulation outside the study.

        The outcome's `constraints` are the amounts by which the limits are broken, and its `info` has the
        outputs and the constraints as measured. After a failure its value is NaN, `info["failure"]` says
        why, and the simulation's files are kept in `info["files"]`.
        """
        for key, given in ("case", case), ("fidelity", fidelity):
            if given is not None:
                raise InvalidValue(f"{key} is {show(given)}, but {self._name} has none. Leave it out.")
        file = self._file if self._file.simulator else self._load({}, to_run=True)
        report, folder = simulate_once(file, params, announce=lambda _: None)
        if report is None:
            return Outcome(math.nan, info={"failure": "the simulation was killed", "files": str(folder)})
        if report.failure is None:
            shutil.rmtree(folder, ignore_errors=True)
        return _outcome_of(report, file, folder / "runs" / (report.directory or ""))

    def run(
        self, *, force: bool = False, retry_failed: bool = False, progress: bool | None = None, **keys: Any
    ) -> "OptimizeResult":
        """Do what `asktell run` does, and return the result. The same call again resumes.

        Args:
            force: Go on from the study's rows after a change, as `--force` does.
            retry_failed: Run the failed points again, outside the budget.
            progress: Show progress on standard error; by default, at a terminal or in a notebook.
            keys: Top-level keys of the study file, such as `budget` or `workers`, in place of its own.
        """
        file = self._load(as_document("The keys of run", keys), to_run=True)
        file.override(force=force, retry_failed=retry_failed, progress=progress)
        run = file.run()
        with workers_of(file) as workers, run.loop(workers) as loop:
            return run.finish(loop)

    def __getstate__(self) -> dict[str, Any]:
        return {"path": self._path, "name": self._name, "document": self._document, "space": self._space}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._path, self._name, self._document = state["path"], state["name"], state["document"]
        self._space = state["space"]

    @cached_property
    def _file(self) -> StudyFile:
        """A budget is needed only to run, which may bring its own."""
        return self._load(
            {"budget": self._document.get("budget", _ANY_BUDGET)}, "simulator" in self._document
        )

    def _load(self, keys: Mapping[str, Any], to_run: bool) -> StudyFile:
        return study_file.from_document(self._document | dict(keys), self._path, self._name, to_run=to_run)


def _outcome_of(report: JobReport, file: StudyFile, directory: Path) -> Outcome:
    info = dict(report.info[0]) if report.info else {}
    if (measured := report.outputs.constraints) is not None:
        info |= zip(file.constraints, measured[0].tolist(), strict=True)
    if report.failure:
        info |= {"failure": report.failure.reason, "files": str(directory)}
    outputs = report.outputs.limited(file.limits)
    value, constraints = (
        outputs.values[0].tolist(),
        None if outputs.constraints is None else outputs.constraints[0],
    )
    vectors = {name: array[0] for name, array in outputs.arrays.items() if name in MODELLED_VECTORS}
    return (FitOutcome if vectors else Outcome)(value, constraints, info, **vectors)
