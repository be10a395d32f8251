"""The study file: from TOML to an optimiser, the quantities that it is told, and the settings of a run."""

import contextlib
import copy
import functools
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from asktell.algorithms import create
from asktell.config import quantity_tables, simulator_tables
from asktell.config.labels import labels_of
from asktell.config.placeholders import bind_placeholders
from asktell.config.samples import sample_points
from asktell.config.table_order import in_stored_order
from asktell.config.toml_tables import ValidationErrors, read_toml, text, texts
from asktell.core.errors import AskTellError, InvalidValue, show, unknown
from asktell.core.limits import Limits
from asktell.core.optimizer import Optimizer
from asktell.core.space import Space
from asktell.core.variables import Choice, Integer, Real, Variable
from asktell.runner.runs import Run
from asktell.runner.settings import Settings
from asktell.runner.workers.slurm.options import checked_options
from asktell.simulator.quantities import Quantities
from asktell.simulator.recomputing import recompute, recover
from asktell.simulator.scope import check_first
from asktell.simulator.simulation import Simulation
from asktell.study.problem import Problem
from asktell.study.stopping import check_target

_FOR_THE_OPTIMISER = ("budget", "seed", "maximize", "x0", "noisy")
_FOR_THE_RUN = ("workers", "asynchronous", "noisy", "max_failures", "max_time", "target", "patience")
_QUANTITIES = ("objective", "objectives", "constraints", "outputs", "tables", "data")
_TABLES = ("options", "parameters", "simulator", *_QUANTITIES)
_KEYS = tuple(
    dict.fromkeys(("method", *_FOR_THE_OPTIMISER, *_FOR_THE_RUN, "directory", "scheduler", "slurm", *_TABLES))
)
_PARAMETER_KEYS = ("low", "high", "log", "type", "step", "choices", "ordered", "unit")
_MAX_NAME_BYTES = 255
_TYPES: dict[str, type[Real | Integer]] = {"real": Real, "integer": Integer}


@dataclass
class StudyFile:
    """`simulator` is None unless the file was loaded to be run. `slurm` has the options for `sbatch`."""

    path: Path
    directory: Path
    opt: Optimizer
    space: Space
    settings: Settings
    scheduler: str | None
    quantities: Quantities
    labels: dict[str, Any]
    simulator: Simulation | None
    discards_runs: bool
    slurm: list[str] | None

    @property
    def limits(self) -> Limits:
        return self.quantities.limits

    @property
    def constraints(self) -> list[str]:
        return list(self.quantities.constraints)

    @property
    def outputs(self) -> list[str]:
        return list(self.quantities.outputs)

    def override(self, **settings: Any) -> None:
        """Take settings that come from the caller, such as `force`."""
        self.settings = replace(self.settings, **settings)

    def run(self) -> Run:
        problem, has_simulator = self._problem(), self.simulator is not None
        return Run(self.opt, problem, self.settings, self.directory, self.discards_runs, has_simulator)

    def _problem(self) -> Problem:
        quantities, simulator = self.quantities, self.simulator
        has_checks = not quantities.constraints.keys().isdisjoint(quantities.known_beforehand)
        return Problem(
            quantities.limits,
            simulator.describe() if simulator else quantities.describe_formulas(),
            self.settings.noisy,
            self.settings.target,
            patience=self.settings.patience,
            labels=self.labels,
            checked_first=functools.partial(check_first, quantities) if has_checks else None,
            recompute=functools.partial(recompute, quantities, simulator, self.directory),
            recover=functools.partial(recover, simulator, self.directory) if simulator else None,
        )


def locate(study: Path) -> tuple[Path, int | None]:
    """The directory and the budget of a study file, however wrong the rest is; or a directory as it is."""
    if study.is_dir():
        return study, None
    document = read_toml(study)
    budget = document.get("budget")
    return _directory(study, document), budget if type(budget) is int and budget > 0 else None


def read(path: Path) -> dict[str, Any]:
    if path.is_dir():
        raise InvalidValue(f"{path} is a directory. Give the study file, such as {path / 'study.toml'}.")
    return read_toml(path)


def load(path: Path, *, to_run: bool = False, scheduler: str | None = None) -> StudyFile:
    """The study file at `path`. `scheduler` overrides the file's."""
    return from_document(
        read(path) | ({"scheduler": scheduler} if scheduler else {}), path, str(path), to_run=to_run
    )


def from_document(document: dict[str, Any], path: Path, name: str, *, to_run: bool) -> StudyFile:
    """The study file with these keys, as if it stood at `path`. All its errors are reported at once."""
    document, errors = copy.deepcopy(document), ValidationErrors(name)
    _note_misplaced_keys(document, errors)
    with contextlib.suppress(AskTellError):  # A wrong directory is reported below, with the other errors.
        document = in_stored_order(document, _directory(path, document))
    top = errors.table("", document, _KEYS)
    table = errors.table("simulator", top.get("simulator", {}), simulator_tables.KEYS)
    if to_run and not errors.found:
        simulator_tables.refuse_if_nothing_can_run(name, table)
    variables, is_whole = _variables(top, errors)
    space = Space({"x": Real(0, 1)})
    with errors.at("parameters"):
        space = Space(variables)
    quantities, parse = quantity_tables.quantities_of(top, space, path.parent, errors, to_run=to_run)
    samples = sample_points(space) if is_whole else []
    quantity_tables.try_out(quantities, samples, errors)
    labels = labels_of(top, quantities, errors)

    directory, settings, scheduler = path.with_suffix(".study"), Settings(), None
    with errors.at(""):
        given = {key: top[key] for key in _FOR_THE_RUN if key in top}
        given |= {key: table[key] for key in ("timeout", "retries") if key in table}
        settings = Settings(progress=True, **given)
    with errors.at(""):
        directory = _directory(path, top)
        scheduler = text("scheduler", top["scheduler"]) if "scheduler" in top else None
    with errors.at(""):
        opt = _optimiser(top, quantities, variables, is_whole, errors)
        check_target(opt, settings.target)
    slurm = _slurm_options(top, scheduler, errors)
    simulator = None
    if to_run and not table.keys().isdisjoint(("command", "steps")):
        runs_here = scheduler is None and slurm is None
        inputs = simulator_tables.inputs_of(table, path, directory, errors, runs_here=runs_here)
        bind_placeholders(inputs, space, quantities, parse, samples, errors)
        simulator = Simulation(space, inputs, quantities, settings.timeout)
        simulator_tables.set_failure_rules(simulator, table, errors)
    errors.refuse_if_any()
    discards_runs = to_run and table.get("keep") == "failed"
    return StudyFile(
        path, directory, opt, space, settings, scheduler, quantities, labels, simulator, discards_runs, slurm
    )


def _slurm_options(top: dict[str, Any], scheduler: str | None, errors: ValidationErrors) -> list[str] | None:
    if "slurm" not in top:
        return None
    if scheduler is not None:
        errors.add("slurm", "Simulations run either as Slurm jobs or on a Dask scheduler. Leave one out.")
    table = errors.table("slurm", top["slurm"])
    for key in (key for key in table if key != "options"):
        errors.add(f"slurm.{key}", 'The only key is options, as in options = ["--time=2:00:00", "--mem=8G"].')
    with errors.at("slurm.options"):
        return checked_options(texts("options", table.get("options", [])))
    return []


def _directory(path: Path, document: dict[str, Any]) -> Path:
    name = text("directory", document.get("directory", f"{path.stem}.study"))
    directory = path.parent / os.path.expanduser(name)
    if not _can_be_a_path(directory):
        raise InvalidValue(
            f"directory = {show(name)} cannot be the name of a directory. Choose a shorter one."
        )
    return directory


def _can_be_a_path(path: Path) -> bool:
    return all(len(os.fsencode(part)) <= _MAX_NAME_BYTES for part in path.parts)


def _note_misplaced_keys(document: dict[str, Any], errors: ValidationErrors) -> None:
    """In TOML a key belongs to the heading above it, which is easily overlooked."""
    for key in [key for key in simulator_tables.KEYS if key in document]:
        errors.add(key, "This key belongs under [simulator].")
        del document[key]
    for heading in ("options", "parameters", "simulator", "objective", "slurm"):
        table = document.get(heading)
        for key in [key for key in table if key in _KEYS] if isinstance(table, dict) else ():
            if (heading, key) == ("slurm", "options"):
                continue
            if heading != "parameters" or not isinstance(document[heading][key], dict):
                errors.add(f"{heading}.{key}", "This key belongs at the top, above the first [heading].")
                document.setdefault(key, document[heading].pop(key))
    if isinstance(options := document.get("options"), dict) and "space" in options:
        errors.add("options.space", "The space is what stands under [parameters].")
        del options["space"]


def _variables(top: dict[str, Any], errors: ValidationErrors) -> tuple[dict[str, Variable], bool]:
    """The parameters, and whether all are right. A wrong one gets a stand-in, so that checks can go on."""
    variables: dict[str, Variable] = {}
    earlier = len(errors.found)
    for name, entry in errors.table("parameters", top.get("parameters", {})).items():
        variables[name] = Real(0, 1)
        with errors.at(f"parameters.{name}"):
            known = (
                errors.table(f"parameters.{name}", entry, _PARAMETER_KEYS) if type(entry) is dict else None
            )
            if known is None or known.keys() == entry.keys():
                variables[name] = _variable(entry)
    if not variables:
        errors.add("", "There is no [parameters] table, with lines such as x = { low = 0.0, high = 1.0 }.")
    return variables or {"x": Real(0, 1)}, len(errors.found) == earlier


def _variable(entry: Any) -> Variable:
    if isinstance(entry, Real | Integer | Choice):  # From a dict in Python.
        return entry
    keys = entry.keys() - {"unit"} if isinstance(entry, dict) else set()
    if "choices" in keys and keys <= {"choices", "ordered"}:
        return Choice(entry["choices"], ordered=entry.get("ordered", False))
    if not keys.isdisjoint(("choices", "ordered")) or not keys >= {"low", "high"}:
        raise InvalidValue(
            "Write either { low = 0.0, high = 1.0 }, perhaps with step, log or type, or "
            '{ choices = ["a", "b"] }, '
            f"perhaps with ordered, not {show(entry)}."
        )
    kind = text("type", entry.get("type", "real"))
    if kind not in _TYPES:
        raise InvalidValue(unknown("type", kind, _TYPES))
    return _TYPES[kind](**{key: entry[key] for key in keys - {"type"}})


def _optimiser(
    top: dict[str, Any],
    quantities: Quantities,
    variables: dict[str, Variable],
    is_whole: bool,
    errors: ValidationErrors,
) -> Optimizer:
    if "budget" not in top:
        raise InvalidValue("There is no budget. Add the number of evaluations at the top: budget = 200.")
    given = {key: top[key] for key in _FOR_THE_OPTIMISER if key in top}
    given |= quantity_tables.directions_of(top, quantities)
    if not is_whole:
        given.pop("x0", None)  # It would be checked against stand-ins.
    options = errors.table("options", top.get("options", {}))
    return create(text("method", top.get("method", "auto")), variables, **given, **options)
