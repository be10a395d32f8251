"""How release 1 made `killed/kept` and `python_studies/`, each ended by SIGKILL. None is ever made again.

Rows name their host, so it ran as `unshare --uts sh -c 'hostname node01; python make_killed_studies.py'`.
"""

import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import asktell

HERE = Path(__file__).absolute().parent
SPACE = {"a": (-3.0, 4.0), "b": asktell.Real(0.1, 10.0, log=True), "n": asktell.Integer(1, 9)}
# Release 1 gave a row only to the best of the added points.
ADDED = [{"a": 3.0, "b": 5.0, "n": 2}, {"a": -2.0, "b": 0.5, "n": 7}]
FIRST_HELD = 20


def design(p):
    if p["n"] == 3 or p["a"] > 3.5:
        return None
    value = (p["a"] - p["n"] / 3) ** 2 + np.log(p["b"]) ** 2 + (p["n"] - 4) ** 2
    return asktell.Outcome(value, [p["a"] - p["b"] + 0.2], {"mass": p["b"] * p["n"]})


def run_auto(study, before_call):
    opt = asktell.create("auto", SPACE, budget=80, seed=1)
    for outcome, point in zip(map(design, ADDED), ADDED, strict=True):
        opt.add(point, outcome.value, outcome.constraints)
    return asktell.run(opt, lambda p: before_call() or design(p), study=study, progress=False)


def run_scipy(study, before_call):
    from scipy.optimize import rosen

    from asktell.adapters.scipy import differential_evolution

    return differential_evolution(
        lambda x: before_call() or rosen(x), [(-2, 2)] * 2, popsize=4, maxiter=9, rng=1, study=study
    )


def run_until_killed(kind):
    calls = itertools.count()

    def before_call():
        time.sleep(0.15)  # Or else results would count as cheap, and be stored only once a second.
        if next(calls) == 25:
            os.kill(os.getpid(), signal.SIGKILL)

    {"auto": run_auto, "scipy": run_scipy}[kind](kind, before_call)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def notes(claim):
    return {k: v for line in claim.read_text().splitlines() if line for k, v in json.loads(line).items()}


def kill_simulator_study(scratch):
    """Of four simulations under way, two outlive the driver, one is killed, and one with its supervisor."""
    import psutil

    hold, active = scratch / "hold", scratch / "kept" / "active"
    hold.mkdir()
    for id in range(FIRST_HELD, 200):
        (hold / f"{id:06d}-1").touch()

    def held():
        calls = scratch / "calls.txt"
        return [run for run in calls.read_text().split() if (hold / run).exists()] if calls.exists() else []

    driver = subprocess.Popen([sys.executable, "-m", "asktell", "run", "study.toml"], cwd=scratch)
    wait_for(lambda: len(held()) == 4)
    time.sleep(2)  # For the last commit.
    driver.kill()
    driver.wait()
    runs = sorted(held())
    claims = [next(active.glob(f"{run}-*")) for run in runs]
    for run in runs[:2]:
        (hold / run).unlink()
    supervisors = [psutil.Process(notes(claim)["session"]) for claim in claims[2:]]
    for process in [*supervisors[0].children(), supervisors[1], *supervisors[1].children()]:
        process.kill()
    wait_for(lambda: all(notes(claim)["ending"] for claim in claims[:3]))


def export(study):
    command = [sys.executable, "-m", "asktell", "export", str(study)]
    return subprocess.run(command, capture_output=True, check=True).stdout


if __name__ == "__main__":
    if sys.argv[1:]:
        run_until_killed(sys.argv[1])
    if not (HERE / "killed" / "kept").exists():
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copytree(HERE / "killed", scratch, dirs_exist_ok=True)
            kill_simulator_study(Path(scratch))
            shutil.copytree(Path(scratch, "kept"), HERE / "killed" / "kept")
            (HERE / "killed" / "export.csv").write_bytes(export(Path(scratch, "kept")))
    folder = HERE / "python_studies"
    folder.mkdir(exist_ok=True)
    for kind in ("auto", "scipy"):
        if not (folder / kind).exists():
            assert subprocess.run([sys.executable, __file__, kind], cwd=folder).returncode == -signal.SIGKILL
            (folder / f"{kind}.csv").write_bytes(export(folder / kind))
