"""The manual's job scripts, run as they are written. Small scripts stand in for Slurm's own commands."""

import csv
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs bash")

ROOT = Path(__file__).parents[2]
STUDY = 'method = "jde"\nbudget = 2\n[parameters]\nx = { low = 0.0, high = 1.0 }\n'
THREADS = "echo $((100 * OMP_NUM_THREADS + 10 * MKL_NUM_THREADS + OPENBLAS_NUM_THREADS))"


class Site:
    """A user's directory on a cluster."""

    def __init__(self, home):
        self.home = home
        inherited = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
        slurm = {"SLURM_JOB_ID": "7", "SLURM_CPUS_PER_TASK": "2", "PATH": f"{home}:{os.environ['PATH']}"}
        self.environment = inherited | slurm
        self.program("asktell", f'exec "{sys.executable}" -m asktell "$@"')
        (home / "study.toml").write_text(STUDY)

    def program(self, name, body):
        (self.home / name).write_text(f"#!/bin/sh\n{body}\n")
        (self.home / name).chmod(0o755)

    def simulator(self, body):
        self.program("simulate", body)
        (self.home / "study.toml").write_text(f'{STUDY}[simulator]\ncommand = ["{self.home}/simulate"]\n')

    def start(self, *command, **options):
        return subprocess.Popen(command, cwd=self.home, env=self.environment, text=True, **options)

    def run(self, *command):
        return self.start(*command).wait()

    def column(self, name):
        table, _ = self.start("asktell", "export", "study.toml", stdout=subprocess.PIPE).communicate()
        return [row[name] for row in csv.DictReader(io.StringIO(table))]


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def array_task(site):
    manual = (ROOT / "docs" / "clusters.md").read_text()
    return site.run("bash", "-c", re.search(r"#SBATCH --array.*?(?=```)", manual, re.DOTALL)[0])


def test_array_tasks_tell_values_and_failures_until_the_budget_is_spent(site):
    site.program("simulate", "echo 0.25")
    assert array_task(site) == 0
    site.program("simulate", "echo 0.125; exit 9")
    assert array_task(site) == 9
    assert array_task(site) == 0
    assert site.column("status") == ["ok", "failed"]


def test_an_array_task_fails_when_ask_or_tell_does(site):
    site.program("simulate", "echo '[slip' > study.toml; echo 0.25")
    assert array_task(site) == 2
    assert array_task(site) == 2


def test_the_job_script_shares_out_its_cpus(site):
    site.simulator(THREADS)
    assert site.run("bash", ROOT / "examples/slurm/resume.sbatch", "study.toml") == 0
    assert list(map(float, site.column("value"))) == [111, 111]


@pytest.mark.parametrize(("status", "code"), [("exit 2", 2), ("""echo '{"done": false}'""", 5)])
def test_the_job_script_fails_when_status_or_requeue_does(site, status, code):
    site.program("asktell", f'[ "$1" = run ] || {status}')
    site.program("scontrol", "exit 5")
    assert site.run("bash", ROOT / "examples/slurm/resume.sbatch", "study.toml") == code
