"""The bundled examples, with their real simulators."""

import math
import os
import runpy
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.runner.support import finish, kill, wait_for

EXAMPLES = Path(__file__).parents[2] / "examples"


def copy(project, name):
    shutil.copytree(
        EXAMPLES / name, project.home, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.study")
    )
    project.file, project.study = project.home / "study.toml", project.home / f"{name}.study"


def test_the_rocket_study_runs(project):
    copy(project, "rocket")
    project.edit("budget = 200", "budget = 8", "study.toml")
    project.call("run")
    rows = project.rows()
    assert [row["status"] for row in rows] == ["ok"] * 8
    assert all(1 < float(row["height"]) < 150 and 1 < float(row["value"]) < 200 for row in rows)


def test_the_rockets_speed_is_what_its_exhaust_gives_it():
    """Without drag, and in a burn too short for gravity to tell, the rocket equation holds."""
    simulator = runpy.run_path(str(EXAMPLES / "rocket" / "simulator.py"))
    launch = simulator["configparser"].ConfigParser()
    numbers = {
        "pressure_bar": 6,
        "water_litres": 0.05,
        "nozzle_mm": 22,
        "angle_degrees": 45,
        "ballast_grams": 0,
    }
    launch["rocket"] = numbers | {"fins": 3, "nose": "none"}
    rocket = simulator["Rocket"](launch["rocket"])
    state = [0.0, 0.0, 0.0, 0.0, rocket.water, rocket.air]
    while state[4] > 0:
        state = simulator["runge_kutta"](rocket.rates, state, 1e-5)
    empty = rocket.dry_mass + rocket.air
    expected = math.sqrt(2 * 6e5 / 998) * math.log((empty + rocket.water) / empty)
    assert math.hypot(*state[2:4]) == pytest.approx(expected, rel=0.02)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_the_filter_is_tuned_by_ngspice_across_a_sigkill(project):
    copy(project, "filter")
    project.edit('keep = "failed"', 'keep = "all"', "study.toml")
    project.edit("budget = 300", "budget = 120", "study.toml")
    logged = f'["sh", "-c", "ngspice -b filter.cir && pwd >> {project.home}/finished"]'
    project.edit('["ngspice", "-b", "filter.cir"]', logged, "study.toml")
    driver = project.start()
    wait_for(lambda: project.status()["evaluations"] >= 40)
    kill(driver)
    before = [row for row in project.rows() if row["status"] == "ok"]
    assert 40 <= len(before) < 120
    assert finish(project.start()).code == 0

    rows = project.rows()
    assert all(row in rows for row in before) and [row["status"] for row in rows] == ["ok"] * 120
    finished = sorted(Path(line).name for line in (project.home / "finished").read_text().splitlines())
    assert finished == [Path(row["directory"]).name for row in rows]
    best = project.status()["best"]
    assert best["constraints"]["attenuation"] >= 40 and best["value"] < float(rows[0]["value"])


def test_the_job_script_stops_the_driver_at_slurms_warning_and_requeues_until_done(project):
    project.describe("if id >= 3: hold()\nprint(value)")
    project.hold()
    project.write("bin/scontrol", '#!/bin/sh\necho "$@" >> requests\n').chmod(0o755)
    project.write("bin/asktell", f'#!/bin/sh\nexec "{sys.executable}" -m asktell "$@"\n').chmod(0o755)
    slurm = {
        "PATH": f"{project.home}/bin:{os.environ['PATH']}",
        "SLURM_JOB_ID": "7",
        "SLURM_CPUS_PER_TASK": "2",
    }
    script = ["bash", EXAMPLES / "slurm" / "resume.sbatch", project.file]
    with subprocess.Popen(script, cwd=project.home, env=os.environ | slurm) as job:
        wait_for(lambda: len(project.calls()) == 5)
        job.send_signal(signal.SIGUSR1)
    assert job.returncode == 143 and not project.processes()
    project.release()
    subprocess.run(script, cwd=project.home, env=os.environ | slurm, check=True)
    assert project.status()["done"] and (project.home / "requests").read_text() == "requeue 7\n"
