"""From a study file's [simulator] to checked inputs, and the rules by which a simulation has failed."""

from pathlib import Path
from typing import Any

from asktell import system
from asktell.config.toml_tables import ValidationErrors, one_or_more_texts, text, texts, warn
from asktell.core.errors import InvalidValue, show, unknown
from asktell.simulator.inputs import Inputs
from asktell.simulator.patterns import pattern_of
from asktell.simulator.programs import CRLF_CURE
from asktell.simulator.simulation import Simulation
from asktell.simulator.templates import Template

KEYS = (
    *("command", "steps", "stdin", "env", "templates", "files"),
    *("exit_codes", "fail_if", "timeout", "retries", "keep"),
)
_KEEP = ("all", "failed")
_SHELL_WORDS = ("|", ">", ">>", "<", "&&", "2>&1")


def refuse_if_nothing_can_run(name: str, table: dict[str, Any]) -> None:
    if "command" not in table and "steps" not in table:
        raise InvalidValue(
            f'{name} has no simulator to run. Add [simulator] with command = ["program", "argument"], '
            "or use ask and tell."
        )


def inputs_of(
    table: dict[str, Any], path: Path, study: Path, errors: ValidationErrors, *, runs_here: bool
) -> Inputs:
    inputs = Inputs(path.absolute().parent)
    with errors.at("simulator"):
        for name in texts("files", table.get("files", [])):
            with errors.at("simulator.files"):
                inputs.add_file(name, study)
    with errors.at("simulator"):
        for name in texts("templates", table.get("templates", [])):
            with errors.at("simulator.templates"):
                inputs.add_template(name)
    for name, value in errors.table("simulator.env", table.get("env", {})).items():
        with errors.at("simulator.env"):
            inputs.env[name] = Template(_variable(name, value))
    for place, step in _steps(table, errors).items():
        with errors.at(place):
            command = texts("command", step.get("command"))
            text("The first word of command", command[0] if command else "")
            inputs.add_step(
                command, text("stdin", step["stdin"]) if "stdin" in step else None, runs_here=runs_here
            )
            for word in (word for word in command if word in _SHELL_WORDS):
                warn(
                    f"No shell runs the command, so {word} is only an argument. Use steps, stdin or a script."
                )
    for word in inputs.left_behind():
        warn(f"The command names {word}, which is not copied to the run directories. Is it missing in files?")
    return inputs


def set_failure_rules(simulator: Simulation, table: dict[str, Any], errors: ValidationErrors) -> None:
    if (keep := table.get("keep", "all")) not in _KEEP:
        errors.add("simulator.keep", unknown("value", keep, _KEEP))
    codes, most = table.get("exit_codes", [0]), system.MAX_EXIT_CODE
    if isinstance(codes, list) and codes and all(type(code) is int and 0 <= code <= most for code in codes):
        simulator.exit_codes = sorted(set(codes))
    else:
        errors.add(
            "simulator.exit_codes", f"List numbers from 0 to {most}, such as [0, 1], not {show(codes)}."
        )
    with errors.at("simulator.fail_if"):
        simulator.fail_if = one_or_more_texts("fail_if", table["fail_if"]) if "fail_if" in table else []
        for pattern in simulator.fail_if:
            if pattern_of(pattern).expression.fullmatch(""):
                raise InvalidValue(f"{show(pattern)} matches even an empty log, so every attempt would fail.")
    with errors.at("simulator"):
        simulator.scripts_with_crlf = simulator.inputs.scripts_with_crlf()
    for script in simulator.scripts_with_crlf if not errors.found else ():
        warn(f"The script {script} {CRLF_CURE}")


def _steps(table: dict[str, Any], errors: ValidationErrors) -> dict[str, dict[str, Any]]:
    """Each step's table, by its place in the study file."""
    if "steps" not in table:
        return {"simulator": table}
    if "command" in table:
        errors.add("simulator", "Give command for one program or steps for several, but not both.")
    if "stdin" in table:
        errors.add(
            "simulator.stdin", 'With steps, it belongs to one: { command = ["solver"], stdin = "keys.txt" }.'
        )
    steps = table["steps"]
    if not isinstance(steps, list) or not steps or not all(isinstance(each, list | dict) for each in steps):
        errors.add(
            "simulator.steps", f'List commands, such as [["mesher", "part"], ["solver"]], not {show(steps)}.'
        )
        return {}
    tables = {}
    for number, step in enumerate(steps, 1):
        place = f"simulator.steps, step {number}"
        tables[place] = (
            errors.table(place, step, ("command", "stdin")) if isinstance(step, dict) else {"command": step}
        )
    return tables


def _variable(name: str, value: Any) -> str:
    if not name or "=" in name or "\0" in name:
        raise InvalidValue(f"{show(name)} cannot be the name of an environment variable.")
    return str(value) if type(value) is int or value == "" else text(name, value)
