"""The recipes for Slurm, run as they are written. Small scripts stand in for Slurm's own commands."""

import contextlib
import csv
import io
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs bash")

ROOT = Path(__file__).parents[2]
STUDY = 'method = "jde"\nbudget = 2\n[parameters]\nx = { low = 0.0, high = 1.0 }\n'
THREADS = "echo $((100 * OMP_NUM_THREADS + 10 * MKL_NUM_THREADS + OPENBLAS_NUM_THREADS))"
LOOPBACK = {
    "DASK_JOBQUEUE__SLURM__SCHEDULER_OPTIONS": repr(
        {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    ),
    "DASK_JOBQUEUE__SLURM__WORKER_EXTRA_ARGS": repr(
        ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    ),
}


class Site:
    """A user's directory on a cluster."""

    def __init__(self, home):
        self.home = home
        inherited = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
        slurm = {"SLURM_JOB_ID": "7", "SLURM_CPUS_PER_TASK": "2", "PATH": f"{home}:{os.environ['PATH']}"}
        self.environment = inherited | slurm | LOOPBACK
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


@pytest.fixture
def with_dask(site):
    """Starts the example on a Slurm that has room for one job."""
    pytest.importorskip("dask_jobqueue")
    start = 'mkdir job 2>&- && cp "$1" job/script && { bash job/script >job/log 2>&1 & echo $! >job/pid; }'
    site.program("sbatch", f"{start}\necho Submitted batch job $$")
    site.program("scancel", 'echo "$@" >> cancelled')
    yield lambda: site.start(sys.executable, ROOT / "examples/slurm/with_dask.py", "study.toml")
    with contextlib.suppress(psutil.Error):
        job = psutil.Process(int((site.home / "job/pid").read_text()))
        for process in [job, *job.children(recursive=True)]:
            process.kill()


def test_under_dask_a_simulator_has_the_booked_cpus_and_ends_at_sigterm(site, with_dask):
    site.simulator(
        f"mkdir ../first && {THREADS} && exit\necho $$ >../pid; mv ../pid {site.home}; exec sleep 600"
    )
    script = with_dask()
    while not (site.home / "pid").exists():
        assert script.poll() is None
        time.sleep(0.05)
    simulator = psutil.Process(int((site.home / "pid").read_text()))
    script.send_signal(signal.SIGTERM)
    assert script.wait() == 143
    assert not simulator.is_running() or simulator.status() == psutil.STATUS_ZOMBIE
    assert "--cpus-per-task=4" in (site.home / "job/script").read_text()
    assert float(site.column("value")[0]) == 444
    assert (site.home / "cancelled").exists()
