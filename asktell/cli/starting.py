"""`asktell init`."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

from asktell.core.errors import InvalidValue
from asktell.simulator.inputs import MAX_TEMPLATE_BYTES
from asktell.simulator.templates import Template, is_foreign, split_format
from asktell.simulator.text import read_at_most

_WORDS_OF_FORMULAS = {"pi", "if", "else", "and", "or", "not", "in", "True", "False"}
_NAMES = re.compile(r""""[^"]*"|'[^']*'|(?<![\w.])([^\W\d]\w*+)(?!\s*\()""")
_STUDY = """\
# Try one simulation with `asktell check {name}`, and start or resume with `asktell run {name}`.

budget = {budget}  # Simulations in all. Raise it later to go on.
workers = 1  # Simulations at once.
# maximize = true
# seed = 1

# Set each parameter's bounds. Other forms:
#     {{ low = 1.0, high = 1e4, log = true }}    {{ low = 0.5, high = 3.0, step = 0.1, unit = "mm" }}
#     {{ low = 1, high = 9, type = "integer" }}  {{ choices = [80, 100, 150], ordered = true }}
[parameters]
{parameters}

[simulator]
command = {command}  # The program and its arguments; no shell reads them.
# steps = [["mesher", "part.geo"], {{ command = ["solver"], stdin = "keys.txt" }}]  # In place of command.
templates = {templates}  # Copied to each run directory, with their placeholders filled in.
# files = ["models"]  # Copied as they are.
# timeout = 3600  # Seconds.
# fail_if = 'did not converge'

# The number to make small: the group of the pattern's last match in standard output.
[objective]
pattern = 'result\\s*=\\s*(\\S+)'
# file = "results.txt"
# unit = "kg"

# For a trade-off, give each objective a table in place of [objective]:
# [objectives.mass]
# pattern = 'mass\\s*=\\s*(\\S+)'
# [objectives.stiffness]
# pattern = 'stiffness\\s*=\\s*(\\S+)'
# maximize = true

# [constraints.stress]
# pattern = 'stress\\s*=\\s*(\\S+)'
# max = 160.0

# Columns of numbers in the output, for formulas to use:
# [tables.sweep]
# after = 'RESULTS'
# columns = ["volts", "current"]

# [outputs.peak]
# formula = "max(abs(sweep.current))"

# On a cluster, each simulation as a Slurm job, with these options of sbatch:
# [slurm]
# options = ["--cpus-per-task=8", "--time=2:00:00"]
"""
_EVALUATIONS_PER_PARAMETER = 25


def init(templates: list[Path], output: Path | None) -> None:
    """Write a study file to start from, with a parameter for each placeholder in the templates."""
    if output is None and templates and templates[0].suffix == ".toml" and not _is_template(templates[0]):
        output, *templates = templates
    output = output or Path("study.toml")
    specs: dict[str, str] = {}
    for path in templates:
        found = list(_parameters_in(path))
        if not found:
            raise InvalidValue(
                f"{path} has no placeholder. Write {{{{name}}}} where each parameter's value goes."
            )
        for name, spec in found:
            specs[name] = specs.get(name) or spec
    places = list(dict.fromkeys(os.path.relpath(path, output.parent) for path in templates))
    in_the_run = [Path(place).name if place.startswith("..") else place for place in places]
    text = _STUDY.format(
        name=_toml(output.name)[1:-1],
        budget=_EVALUATIONS_PER_PARAMETER * max(len(specs), 4),
        parameters="\n".join(_parameter(*each) for each in (specs or {"x": ""}).items()),
        command=_toml(["your-simulator", *(in_the_run[:1] or ["{{x}}"])]),
        templates=_toml(places),
    )
    try:
        with output.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except FileExistsError:
        raise InvalidValue(f"{output} exists already, and is left as it is. Name another with -o.") from None
    print(f"Wrote {output}. Set the bounds, the command and the objective, then try: asktell check {output}")


def _is_template(path: Path) -> bool:
    return (
        path.is_file()
        and b"[simulator]" not in read_at_most(path, MAX_TEMPLATE_BYTES)
        and any(_parameters_in(path))
    )


def _parameters_in(path: Path) -> Iterator[tuple[str, str]]:
    """The names in a template's placeholders, each with its format if it stands alone."""
    for braces in Template.from_bytes(read_at_most(path, MAX_TEMPLATE_BYTES)).braces():
        body, spec = split_format(braces)
        if re.fullmatch(r"[^\W\d][\w.]*", body):
            yield body, spec
        elif not is_foreign(body):
            names = filter(None, _NAMES.findall(body))
            yield from ((name, "") for name in names if name not in _WORDS_OF_FORMULAS)


def _parameter(name: str, spec: str) -> str:
    key = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _toml(name)
    if spec.endswith("d"):
        return f'{key} = {{ low = 1, high = 10, type = "integer" }}'
    if spec.endswith("s"):
        return f'{key} = {{ choices = ["a", "b"] }}'
    decimals = re.search(r"\.([0-4])f$", spec)  # What the format would round to anyway.
    step = f", step = {10 ** -int(decimals[1])}" if decimals else ""
    return f"{key} = {{ low = 0.0, high = 1.0{step} }}"


def _toml(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)
