"""A host is needed by its own adapter and by nothing else."""

import importlib
import subprocess
import sys

import pytest

MODULES = {host: host for host in ("pymoo", "nevergrad", "gymnasium", "optuna")} | {"gest": "gest_api"}


@pytest.mark.parametrize(("host", "module"), MODULES.items())
def test_a_missing_host_says_how_to_install_it(host, module, monkeypatch):
    for name in [name for name in sys.modules if name.partition(".")[0] == module] + [module]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, f"asktell.adapters.{host}", raising=False)
    with pytest.raises(ModuleNotFoundError, match=rf'pip install "\.\[{host}\]"'):
        importlib.import_module(f"asktell.adapters.{host}")


def test_the_core_and_the_scipy_adapter_import_no_other_host():
    code = f"import sys, asktell.adapters.scipy; sys.exit(bool(sys.modules.keys() & {set(MODULES.values())}))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
