"""A program written against a release keeps working: its names and arguments may only be added to."""

import functools
import importlib
import json
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
MAKER = runpy.run_path(str(HERE / "make_signatures.py"))
RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(HERE.glob("signatures-*.json"))}
EITHER, KEYWORD = "POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY"


def breaks(then, now):
    """The parameters by which a call that was right would now fail, or mean something else."""
    found, added = [], {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(then):
        new_place, new_kind, new_default = added.pop(name, (None, None, None))
        keeps_kind = new_kind == kind or (kind, new_kind) == (KEYWORD, EITHER)
        keeps_place = kind != EITHER or new_place == place
        if not (keeps_kind and keeps_place and default in (None, new_default)):
            found.append(name)
    return found + [name for name, (_, kind, default) in added.items() if not default and "VAR" not in kind]


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (lambda a, b=1, d=0, *, c=2, e=0: None, []),
        (lambda a, d=0, b=1, *, c=2: None, ["b"]),
        (lambda a, *, b=1, c=2: None, ["b"]),
        (lambda a, b=1, *, c=3: None, ["c"]),
        (lambda a, b=1: None, ["c"]),
        (lambda a, b=1, *, c=2, d: None, ["d"]),
    ],
)
def test_only_compatible_growth_passes(now, broken):
    assert breaks(MAKER["parameters"](lambda a, b=1, *, c=2: None), MAKER["parameters"](now)) == broken


@pytest.mark.parametrize(
    ("release", "module_name"),
    [(release, name) for release, groups in RELEASES.items() for name in groups if name != "commands"],
)
def test_every_released_call_still_fits(release, module_name):
    pytest.importorskip(module_name.split(".")[-1].replace("gest", "gest_api"))
    module = importlib.import_module(module_name)
    for path, then in RELEASES[release][module_name].items():
        assert path.partition(".")[0] in module.__all__
        now = MAKER["parameters"](functools.reduce(getattr, path.split("."), module))
        assert now is None if then is None else not breaks(then, now), path


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_command_and_flag_is_still_there(release):
    def flags(arguments):
        return {(flag, each["takes_value"]) for each in arguments for flag in each["flags"]}

    def count(arguments, fact):
        return sum(map(fact, arguments))

    commands = MAKER["commands"]()
    for name, then in RELEASES[release]["commands"].items():
        now = commands[name]
        assert flags(now) >= flags(then), name
        assert count(now, lambda each: each["required"]) <= count(then, lambda each: each["required"]), name
        assert count(now, lambda each: not each["flags"]) >= count(then, lambda each: not each["flags"]), name


@pytest.mark.parametrize("line", (HERE / "manual" / "imports.txt").read_text().splitlines())
def test_an_import_from_the_manual_works(line):
    for host in ("pymoo", "nevergrad", "gymnasium"):
        if host in line:
            pytest.importorskip(host)
    exec(line, {})


def test_the_manuals_example_of_adding_a_method_runs():
    # In a process of its own, so that its classes stay unknown to the other tests.
    subprocess.run([sys.executable, HERE / "manual" / "adding_a_method.py"], check=True)
