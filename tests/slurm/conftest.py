import os
import shutil
import subprocess
from pathlib import Path

import pytest

from asktell.runner.workers.slurm import queue
from asktell.storage.study.locks import FileLock
from tests.runner.support import Project


class Cluster:
    """The Slurm that `.ci/slurm` has started. Calls of its commands can be logged or spoilt by scripts."""

    def __init__(self, scripts):
        self._scripts, self._path = scripts, os.environ["PATH"]
        self._earlier = set()
        self._earlier = set(self.jobs())

    def __call__(self, program, *arguments):
        command = [shutil.which(program, path=self._path), *map(str, arguments)]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()

    def jobs(self, states="all"):
        """The ids of this test's jobs."""
        ids = self("squeue", "--noheader", f"--states={states}", "--format=%i").split()
        return sorted(set(ids) - self._earlier, key=int)

    def wrap(self, program, script):
        """In the script, `real` is the true command, and `$call` counts the calls from 1."""
        log, wrapper = self._scripts / f"{program}.calls", self._scripts / program
        wrapper.write_text(
            f'#!/bin/sh\nreal() {{ "{shutil.which(program, path=self._path)}" "$@"; }}\n'
            f'echo >> "{log}"; call=$(wc -l < "{log}")\n{script}\n'
        )
        wrapper.chmod(0o755)
        log.touch()

    def calls(self, program):
        return len((self._scripts / f"{program}.calls").read_text())


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path.resolve() / "a study's 100%j")  # Both a shell and sbatch would mind this name.
    yield project
    project.close()


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """Never a cluster that the machine belongs to. Tests take turns, since some take the node down."""
    if "ASKTELL_TEST_SLURM" not in os.environ:
        pytest.skip("needs the Slurm of .ci/slurm")
    configuration = Path(os.environ["ASKTELL_TEST_SLURM"])
    assert "ClusterName=asktell-test\n" in configuration.read_text()
    for name in [name for name in os.environ if name.startswith(("SLURM_", "SBATCH_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("SLURM_CONF", str(configuration))
    with FileLock(configuration.with_name("tests.lock")):
        cluster = Cluster(scripts := tmp_path / "bin")
        scripts.mkdir()
        monkeypatch.setenv("PATH", f"{scripts}:{os.environ['PATH']}")
        yield cluster
        cluster("scancel", "--me")


@pytest.fixture
def hasty(monkeypatch):
    """A driver in this process asks Slurm several times a second."""
    monkeypatch.setattr(queue, "_MIN_PAUSE", 0.2)
    monkeypatch.setattr(queue, "_MAX_PAUSE", 0.5)
