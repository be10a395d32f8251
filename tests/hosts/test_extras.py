"""A host is needed by its own adapter and by nothing else."""

import importlib
import subprocess
import sys

import pytest

HOSTS = ["pymoo", "nevergrad", "gymnasium"]


@pytest.mark.parametrize("host", HOSTS)
def test_a_missing_host_says_how_to_install_it(host, monkeypatch):
    for name in [name for name in sys.modules if name.partition(".")[0] == host] + [host]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, f"asktell.adapters.{host}", raising=False)
    with pytest.raises(ModuleNotFoundError, match=rf'pip install "\.\[{host}\]"'):
        importlib.import_module(f"asktell.adapters.{host}")


def test_the_core_and_the_scipy_adapter_import_no_other_host():
    code = f"import sys, asktell.adapters.scipy; sys.exit(any(host in sys.modules for host in {HOSTS}))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
