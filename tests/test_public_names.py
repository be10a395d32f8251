"""What is public is supported for good. `public_names.txt` may gain lines, but none may change or go."""

import dataclasses
import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

LISTED = Path(__file__).with_name("public_names.txt")
HOSTS = ["scipy", "pymoo", "nevergrad", "gymnasium", "optuna", "gest"]
MODULES = ["asktell", *(f"asktell.adapters.{host}" for host in HOSTS)]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return str(inspect.Signature(bare))


def lines_of(module_name):
    module = importlib.import_module(module_name)
    for name in module.__all__:
        item, path = getattr(module, name), f"{module_name}:{name}"
        is_error = inspect.isclass(item) and issubclass(item, Exception)
        yield path + (signature(item.__init__ if inspect.isclass(item) else item) if not is_error else "")
        fields = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
        for member, value in vars(item).items() if inspect.isclass(item) else ():
            if not member.startswith("_") and member not in fields:
                yield f"{path}.{member}" + (signature(value) if inspect.isfunction(value) else "")


@pytest.mark.parametrize("module", MODULES)
def test_public_names_and_signatures_are_as_listed(module):
    pytest.importorskip(module)
    listed = [line for line in LISTED.read_text().splitlines() if line.startswith(f"{module}:")]
    assert sorted(lines_of(module)) == sorted(listed)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, asktell; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"scipy", "sqlite3", "loky", "tqdm", "matplotlib"} & set(loaded.split())
