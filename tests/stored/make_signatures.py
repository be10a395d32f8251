"""Records a release's public names, their parameters and the commands' arguments, given its number."""

import argparse
import dataclasses
import importlib
import inspect
import json
import sys
from pathlib import Path
from unittest import mock

HOSTS = ("scipy", "pymoo", "nevergrad", "gymnasium", "optuna", "gest")
MODULES = ["asktell", *(f"asktell.adapters.{host}" for host in HOSTS)]


def parameters(item):
    """The name, kind and default of each parameter; None for what is not called, such as a property."""
    if inspect.isclass(item) and not issubclass(item, Exception):
        item = item.__init__
    if not inspect.isfunction(item):
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(item).parameters.values()
        if each.name != "self"
    ]


def names_of(module):
    for name in module.__all__:
        item = getattr(module, name)
        yield name, parameters(item)
        fields = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
        for member, value in vars(item).items() if inspect.isclass(item) else ():
            if not member.startswith("_") and member not in [*fields, "x0"]:
                yield f"{name}.{member}", parameters(value)


def commands():
    """Each command's arguments, from the parser that `main` builds."""
    from asktell.cli import main

    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.side_effect = SystemExit
        try:
            main([])
        except SystemExit:
            parser = parse.call_args.args[0]
    (choices,) = (action.choices for action in parser._actions if isinstance(action.choices, dict))
    return {
        name: [
            {"flags": action.option_strings, "takes_value": action.nargs != 0, "required": action.required}
            for action in command._actions
        ]
        for name, command in {"": parser, **choices}.items()
    }


if __name__ == "__main__":
    groups = {name: dict(names_of(importlib.import_module(name))) for name in MODULES}
    with Path(__file__).with_name(f"signatures-{sys.argv[1]}.json").open("x") as file:
        blocks = (
            f"{json.dumps(group)}: {{\n"
            + ",\n".join(f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
            + "\n}"
            for group, entries in (groups | {"commands": commands()}).items()
        )
        file.write("{\n" + ",\n".join(blocks) + "\n}\n")
