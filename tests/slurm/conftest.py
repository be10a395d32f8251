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

    def __init__(self, home):
        self._home, self._scripts, self._path = home, home / "bin", os.environ["PATH"]
        self._scripts.mkdir()

    def __call__(self, program, *arguments):
        command = [shutil.which(program, path=self._path), *map(str, arguments)]
        return subprocess.check_output(command, cwd=self._home, text=True).strip()

    def jobs(self, states="all"):
        """The ids of this test's jobs, which work in its directory."""
        lines = self("squeue", "--noheader", f"--states={states}", "--format=%i %Z/").splitlines()
        return sorted((line.split()[0] for line in lines if f" {self._home}/" in line), key=int)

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


@pytest.fixture(scope="module")
def configuration():
    """Points Slurm's commands at the test Slurm, and never at a cluster that the machine belongs to."""
    if "ASKTELL_TEST_SLURM" not in os.environ:
        pytest.skip("needs the Slurm of .ci/slurm")
    path = Path(os.environ["ASKTELL_TEST_SLURM"])
    assert "ClusterName=asktell-test\n" in path.read_text()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("SLURM_", "SBATCH_"))]:
            patch.delenv(name)
        patch.setenv("SLURM_CONF", str(path))
        yield path


@pytest.fixture
def slurm(configuration, tmp_path, monkeypatch):
    """Tests take turns, since one of them takes the node down."""
    with FileLock(configuration.with_name("tests.lock")):
        cluster = Cluster(tmp_path.resolve())
        monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
        yield cluster
        if left := cluster.jobs("pending,running"):
            cluster("scancel", *left)


@pytest.fixture
def hasty(monkeypatch):
    """A driver in this process asks Slurm several times a second."""
    monkeypatch.setattr(queue, "_MIN_PAUSE", 0.2)
    monkeypatch.setattr(queue, "_MAX_PAUSE", 0.5)
