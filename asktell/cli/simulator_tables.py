"""From a study file's [simulator], [objective], [constraints] and [outputs] to a checked simulator."""

import os
import re
import sys
import warnings
from pathlib import PurePath
from typing import Any

from asktell.cli.study_file import StudyFile
from asktell.cli.toml_tables import Slips, text, texts
from asktell.core.errors import InvalidValue, show, unknown
from asktell.core.variables import Choice
from asktell.simulator.inputs import PARAMS, Inputs, stays_inside
from asktell.simulator.readers import STDOUT, Reader
from asktell.simulator.simulation import Simulator

_KEEP = ("all", "failed")
_SHELL_WORDS = ("|", ">", ">>", "<", "&&", "2>&1")


def simulator_of(file: StudyFile) -> Simulator:
    """Refuses whatever can be seen to be wrong before the first simulation."""
    if sys.platform == "win32":
        raise InvalidValue("run needs Linux or macOS. On Windows use WSL, or ask and tell.")
    if "command" not in file.simulator:
        raise InvalidValue(
            f'{file.path} has no simulator to run. Add [simulator] with command = ["program", "argument"], '
            "or use ask and tell."
        )
    slips = Slips(file.path)
    inputs = _inputs(file, slips)
    _check_placeholders(file, inputs, slips)
    if (keep := file.simulator.get("keep", "all")) not in _KEEP:
        slips.add("simulator.keep", unknown("value", keep, _KEEP))
    objective = _reader("objective", file.objective, slips)
    constraints, outputs = (
        {name: _reader(f"{heading}.{name}", table, slips) for name, table in tables.items()}
        for heading, tables in (("constraints", file.constraints), ("outputs", file.outputs))
    )
    slips.refuse_if_any()
    for word in inputs.left_behind():
        _warn(
            f"The command names {word}, which is not copied to the run directories. Is it missing in files?"
        )
    return Simulator(
        file.opt._space, inputs, objective, constraints, outputs, file.limits, file.settings.timeout
    )


def _inputs(file: StudyFile, slips: Slips) -> Inputs:
    inputs, table = Inputs(file.path.absolute().parent), file.simulator
    with slips.at("simulator"):
        for name in texts("files", table.get("files", [])):
            with slips.at("simulator.files"):
                inputs.add_file(name, file.directory)
    with slips.at("simulator"):
        for name in texts("templates", table.get("templates", [])):
            with slips.at("simulator.templates"):
                inputs.add_template(name)
    with slips.at("simulator"):
        command = texts("command", table["command"])
        text("The first word of command", command[0] if command else "")
        inputs.set_command(command, runs_here=file.scheduler is None)
        for word in (word for word in command if word in _SHELL_WORDS):
            _warn(f"No shell runs the command, so {word} is only an argument. Put such lines in a script.")
    return inputs


def _check_placeholders(file: StudyFile, inputs: Inputs, slips: Slips) -> None:
    space = file.opt._space
    samples = {
        name: each.values if isinstance(each, Choice) else (each.low, each.high)
        for name, each in zip(space.names, space.variables, strict=True)
    }
    used: set[str] = set()
    for place, template in [*inputs.templates.items(), *(("command", word) for word in inputs.command)]:
        names, problems = template.check(samples)
        used |= names
        for line, problem in problems:
            slips.add(place if place == "command" else f"{place}, line {line}", problem)
    unused = ", ".join(show(name) for name in space.names if name not in used)
    if not unused or not (used or inputs.templates):  # With no template at all, params.json is the input.
        return
    message = f"No template or argument uses {unused}."
    if inputs.may_read_params():
        _warn(f"{message} The simulator has to read {PARAMS}.")
    else:
        slips.add("parameters", f"{message} Add a placeholder for each, if only in a comment, or remove it.")


def _reader(place: str, table: dict[str, Any], slips: Slips) -> Reader:
    with slips.at(place):
        given = {key: text(key, table[key]) for key in ("file", "pattern", "key") if key in table}
        if not given and place != "objective":
            raise InvalidValue("Say where it is read from, with pattern, key or file.")
        if "pattern" in given and "key" in given:
            raise InvalidValue("Give pattern for text or key for JSON, but not both.")
        given["file"] = os.path.normpath(given.get("file", STDOUT))
        if not stays_inside(PurePath(given["file"])):
            raise InvalidValue(
                f"file = {show(table['file'])} is outside the run directory, where an older result could be "
                "taken for a new one. Have the simulator write to its working directory."
            )
        _check_pattern(given.get("pattern", ""))
        return Reader(**given)
    return Reader()


def _check_pattern(pattern: str) -> None:
    try:
        re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        raise InvalidValue(f"pattern = {show(pattern)} is not a regular expression: {error}.") from None


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)
