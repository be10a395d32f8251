"""The bundled examples, with their real simulators."""

import math
import os
import re
import runpy
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import asktell
from asktell.config.study_file import load
from asktell.simulator.readers import Reader
from tests.runner.support import finish, kill, wait_for

EXAMPLES = Path(__file__).parents[2] / "examples"


def needs(*programs):
    return pytest.mark.skipif(not all(map(shutil.which, programs)), reason=f"needs {' and '.join(programs)}")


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


@needs("ngspice")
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


def check(project):
    """What `asktell check` prints at the centre, as numbers by name, and its run directory."""
    shown = project.must("check").out
    directory = Path(re.search(r"Its files are in (.*)", shown)[1])
    values = re.findall(r"^  (\w+) = (-?\d\S*)", shown.partition("Values:")[2], re.MULTILINE)
    return {name: float(value) for name, value in values}, directory


@pytest.fixture(autouse=True)
def temporary_files_stay_at_home(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


# The values at the centre were worked out apart from asktell, from the programs' output. Each pattern's
# label stands again further down in the whole log, or above in a header or an echo.
@pytest.mark.parametrize(
    ("name", "at_the_centre", "in_the_logs"),
    [
        pytest.param(
            "yagi",
            {"value": 10.96, "vswr": 2.528, "front_to_back": 17.32, "boom": 0.8},
            {
                ("yagi.out", r"FREQUENCY : (\S+) MHz"): 299.8,
                ("yagi.out", r"INPUT POWER\s*=\s*([\d.]+)"): 9.9793e-3,
                ("yagi.out", r"RADIATED POWER=\s+(\S+)"): 9.9793e-3,
                ("yagi.out", r"POWER\s*=?\s+([\d.E+-]+)"): 9.9793e-3,
                ("yagi.out", r"WAVELENGTH:?\s+([\d.]+)"): 1,
                ("yagi.out", r"=\s+([\d.E+-]+) Watts"): 0,
                ("yagi.out", r"TOTAL SEGMENTS USED: (\d+)"): 55,
                ("yagi.out", r"^ +90\.00 +0\.00 +\S+ +\S+ +([\d.]+)"): 10.96,
                ("yagi.out", r"\(WATTS\)\n(?:\s+\S+){6}\s+(\S+)"): 26.02,
            },
            marks=needs("nec2c"),
        ),
        pytest.param(
            "transistor",
            {"value": 49.16},
            {
                ("stdout.log", r"Rows : (\d+)"): 16,
                ("stdout.log", r"TEMP = ([\d.]+)"): 27,
                ("stdout.log", r"Stack = (\d+) bytes"): 0,
                ("stdout.log", r"^\d+\t\S+\t(\S+)"): -0.127034,
            },
            marks=needs("ngspice"),
        ),
        pytest.param(
            "bracket",
            {"value": 339.4, "stress": 118.5, "inner_rim": 14.35},
            {
                ("stdout.log", r"STEP\s+(\d+)"): 1,
                ("stdout.log", r"^ +materials:\s+(\d+)"): 1,
                ("stdout.log", r"Using up to (\d+) cpu"): 1,
                ("job.dat", r"time\s+([\d.]+)"): 1,
                ("job.dat", r"^\s+([\d.E+]+)$"): 43235.8,
            },
            marks=needs("gmsh", "ccx"),
        ),
    ],
)
def test_an_example_runs_from_its_study_file_alone(project, name, at_the_centre, in_the_logs):
    copy(project, name)
    values, directory = check(project)
    assert {each: values[each] for each in at_the_centre} == pytest.approx(at_the_centre, rel=0.01)
    for (file, pattern), number in in_the_logs.items():
        assert Reader(file, pattern).number(directory) == pytest.approx(number, rel=0.01), pattern

    project.write("study.toml", re.sub(r"budget = \d+", "budget = 6", project.file.read_text()))
    assert "warning" not in project.call("run").err
    assert [row["status"] for row in project.rows()] == ["ok"] * 6


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("yagi", marks=needs("nec2c")),
        pytest.param("transistor", marks=needs("ngspice")),
        pytest.param("bracket", marks=needs("gmsh", "ccx")),
    ],
)
def test_an_example_gives_the_same_result_from_python(project, name):
    copy(project, name)
    project.write("study.toml", re.sub(r"budget = \d+", "budget = 3", project.file.read_text()))
    project.call("run", "--workers", 1)
    result = asktell.Simulator(project.file).run(workers=1, directory="python.study")
    rows = [asktell.history(each) for each in (project.study, project.home / "python.study")]
    assert [row["value"] for row in rows[0]] == [row["value"] for row in rows[1]]
    best = project.status()["best"]
    assert (result.fun, result.params, result.nfev) == (best["value"], best["params"], 3)


@needs("xfoil", "xvfb-run")
def test_xfoil_is_driven_through_standard_input(project):
    """Debian's build crashes with its graphics off, so it gets a virtual screen."""
    shape = "NACA {{camber}}4{{thickness:02d}}\n"
    project.write("keys.txt", shape + "OPER\nVISC 1e6\nITER 100\nPACC\npolar.txt\n\nALFA {{alpha}}\n\nQUIT\n")
    space = """
        camber = { low = 0, high = 4, type = "integer" }
        thickness = { low = 9, high = 15, type = "integer" }
        alpha = { low = 0.0, high = 8.0 }
    """
    rest = """
        [simulator]
        command = ["xvfb-run", "-a", "xfoil"]
        stdin = "keys.txt"
        fail_if = 'Convergence failed'
        [tables.polar]
        file = "polar.txt"
        [objective]
        formula = "polar.CL / polar.CD"
    """
    project.describe(None, space=space, rest=rest, maximize=True)
    assert check(project)[0]["value"] == pytest.approx(103, rel=0.05)  # NACA 2412 at 4 degrees.


def test_the_manuals_study_file_is_in_order(project):
    manual = (EXAMPLES.parent / "docs" / "simulators.md").read_text()
    whole, fit = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    project.write("filter.cir", "{{r1}} {{gap}} {{turns}} {{core}} {{wire}}")
    project.write("measured.csv", "volts,current\n1,2\n")
    for text in (whole, whole.partition("[objective]")[0] + fit):
        assert load(project.write("job.toml", text.replace("ngspice", "true")), to_run=True).simulator
