"""The study file: from TOML to an optimiser, the limits of its constraints and the settings of a run."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asktell.algorithms import create
from asktell.cli.toml_tables import Slips, read_toml, text
from asktell.core.checks import finite_number
from asktell.core.errors import InvalidValue, show, unknown
from asktell.core.optimizer import Optimizer
from asktell.core.variables import Choice, Integer, Real, Variable
from asktell.runner.constraints import Limits
from asktell.runner.settings import Settings
from asktell.storage.study.history import check_column_names

_FOR_THE_OPTIMISER = ("budget", "seed", "maximize", "x0")
_FOR_THE_RUN = ("workers", "asynchronous", "noisy", "max_failures", "max_time", "target")
_TABLES = ("options", "parameters", "simulator", "objective", "constraints", "outputs")
_KEYS = ("method", *_FOR_THE_OPTIMISER, *_FOR_THE_RUN, "directory", "scheduler", *_TABLES)
_SIMULATOR_KEYS = ("command", "templates", "files", "timeout", "retries", "keep")
_READER_KEYS = ("file", "pattern", "key")
_PARAMETER_KEYS = ("low", "high", "log", "type", "choices")
_TYPES: dict[str, type[Real | Integer]] = {"real": Real, "integer": Integer}


@dataclass
class StudyFile:
    """The tables that only `run` needs are known to have the right keys, and are otherwise unread."""

    path: Path
    directory: Path
    opt: Optimizer
    limits: Limits
    settings: Settings
    scheduler: str | None
    simulator: dict[str, Any]
    objective: dict[str, Any]
    constraints: dict[str, dict[str, Any]]
    outputs: dict[str, dict[str, Any]]


def locate(study: Path) -> tuple[Path, int | None]:
    """The directory and the budget of a study file, however wrong the rest is; or a directory as it is."""
    if study.is_dir():
        return study, None
    document = read_toml(study)
    budget = document.get("budget")
    return _directory(study, document), budget if type(budget) is int and budget > 0 else None


def load(path: Path) -> StudyFile:
    if path.is_dir():
        raise InvalidValue(f"{path} is a directory. Give the study file, such as {path / 'study.toml'}.")
    document, slips = read_toml(path), Slips(path)
    _note_misplaced_keys(document, slips)
    top = slips.table("", document, _KEYS)
    simulator = slips.table("simulator", top.get("simulator", {}), _SIMULATOR_KEYS)
    objective = slips.table("objective", top.get("objective", {}), _READER_KEYS)
    constraints = _named_tables("constraints", top, (*_READER_KEYS, "min", "max"), slips)
    outputs = _named_tables("outputs", top, _READER_KEYS, slips)
    space, limits = _space(top, slips), _limits(constraints, slips)

    with slips.at(""):
        check_column_names(space, constraints, outputs)
    with slips.at(""):
        given = {key: top[key] for key in _FOR_THE_RUN if key in top}
        given |= {key: simulator[key] for key in ("timeout", "retries") if key in simulator}
        settings = Settings(progress=True, **given)
    with slips.at(""):
        directory = _directory(path, top)
        scheduler = text("scheduler", top["scheduler"]) if "scheduler" in top else None
    with slips.at(""):
        opt = _optimiser(top, space, slips)
    slips.refuse_if_any()
    return StudyFile(
        path, directory, opt, limits, settings, scheduler, simulator, objective, constraints, outputs
    )


def _directory(path: Path, document: dict[str, Any]) -> Path:
    name = text("directory", document.get("directory", f"{path.stem}.study"))
    return path.parent / os.path.expanduser(name)


def _note_misplaced_keys(document: dict[str, Any], slips: Slips) -> None:
    """In TOML a key belongs to the heading above it, which is easily overlooked."""
    for key in [key for key in _SIMULATOR_KEYS if key in document]:
        slips.add(key, "This key belongs under [simulator].")
        del document[key]
    for heading in ("options", "parameters", "simulator", "objective"):
        table = document.get(heading)
        for key in [key for key in table if key in _KEYS] if isinstance(table, dict) else ():
            if heading != "parameters" or not isinstance(document[heading][key], dict):
                slips.add(f"{heading}.{key}", "This key belongs at the top, above the first [heading].")
                document.setdefault(key, document[heading].pop(key))
    if isinstance(options := document.get("options"), dict) and "space" in options:
        slips.add("options.space", "The space is what stands under [parameters].")
        del options["space"]


def _named_tables(
    heading: str, top: dict[str, Any], keys: tuple[str, ...], slips: Slips
) -> dict[str, dict[str, Any]]:
    tables = slips.table(heading, top.get(heading, {}))
    return {name: slips.table(f"{heading}.{name}", table, keys) for name, table in tables.items()}


def _space(top: dict[str, Any], slips: Slips) -> dict[str, Variable]:
    """A parameter with a slip gets a stand-in, so that the rest of the file can still be checked."""
    space: dict[str, Variable] = {}
    for name, entry in slips.table("parameters", top.get("parameters", {})).items():
        space[name] = Real(0, 1)
        with slips.at(f"parameters.{name}"):
            known = slips.table(f"parameters.{name}", entry, _PARAMETER_KEYS) if type(entry) is dict else None
            if known is None or known == entry:
                space[name] = _variable(entry)
    if not space:
        slips.add("", "There is no [parameters] table, with lines such as x = { low = 0.0, high = 1.0 }.")
    return space or {"x": Real(0, 1)}


def _variable(entry: Any) -> Variable:
    if isinstance(entry, dict) and entry.keys() == {"choices"}:
        return Choice(entry["choices"])
    if not isinstance(entry, dict) or "choices" in entry or not entry.keys() >= {"low", "high"}:
        raise InvalidValue(
            f'Write either {{ low = 0.0, high = 1.0 }} or {{ choices = ["a", "b"] }}, not {show(entry)}.'
        )
    kind = text("type", entry.get("type", "real"))
    if kind not in _TYPES:
        raise InvalidValue(unknown("type", kind, _TYPES))
    return _TYPES[kind](entry["low"], entry["high"], entry.get("log", False))


def _limits(constraints: dict[str, dict[str, Any]], slips: Slips) -> Limits:
    limits = {}
    for name, table in constraints.items():
        with slips.at(f"constraints.{name}"):
            low, high = (finite_number(key, table[key]) if key in table else None for key in ("min", "max"))
            if low is None and high is None:
                raise InvalidValue("Give it a min, a max or both, or move it to [outputs] to only store it.")
            if low is not None and high is not None and low > high:
                raise InvalidValue(f"min = {low} is above max = {high}. Swap them.")
            limits[name] = low, high
    return limits


def _optimiser(top: dict[str, Any], space: dict[str, Variable], slips: Slips) -> Optimizer:
    if "budget" not in top:
        raise InvalidValue("There is no budget. Add the number of evaluations at the top: budget = 200.")
    given = {key: top[key] for key in _FOR_THE_OPTIMISER if key in top}
    if slips.found:
        given.pop("x0", None)  # It would be checked against stand-ins.
    options = slips.table("options", top.get("options", {}))
    return create(text("method", top.get("method", "auto")), space, **given, **options)
