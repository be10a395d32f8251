"""`asktell run` with `[slurm]`, on a real Slurm."""

import json
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from asktell.runner.workers.slurm import attempt, commands, environment, queue
from tests.runner.support import Project, finish, kill, query, wait_for

pytestmark = pytest.mark.usefixtures("hasty")

# Many a solver answers SIGTERM with what it has so far, and exit code 0.
GIVES_HALF_A_RESULT = """
import signal
signal.signal(signal.SIGTERM, lambda *_: (print(-1, flush=True), os._exit(0)))
open("begun", "w").close()
"""
HASTY_DRIVER = """
import sys
from asktell.cli import main
from asktell.runner.workers.slurm import queue
queue._MIN_PAUSE = queue._MAX_PAUSE = float(sys.argv[1])
main(["run", "job.toml"])
"""


def table(*options):
    return f"[slurm]\noptions = {json.dumps(options)}"


def through(line):
    """The simulator's command as a line for the shell, in which `{}` stands for the solver."""
    return f"command = {json.dumps(['sh', '-c', line.format(f'{sys.executable} -S ../../../sim.py')])}"


def in_background(project):
    return ThreadPoolExecutor(1).submit(project.call, "run")


def wait_until_begun(project, directory):
    wait_for((project.study / "runs" / directory / "begun").exists)


def are_true(project):
    rows = project.rows()
    return rows and all(float(row["value"]) == float(row["x"]) ** 2 + float(row["y"]) ** 2 for row in rows)


@pytest.fixture(scope="module", autouse=True)
def over_its_limits(configuration, tmp_path_factory):
    """Slurm looks at time limits only twice a minute, so this study runs alongside the other tests."""
    project = Project(tmp_path_factory.mktemp("limits").resolve())
    script = """
if id == 0:
    os.system("scontrol update JobId=$SLURM_JOB_ID EndTime=now+2")
ballast = b"." * (id * 150_000_000)
time.sleep(1000)
"""
    project.describe(GIVES_HALF_A_RESULT + script, rest=table("--time=10", "--mem=120M"), budget=2, workers=2)
    project.python("-c", HASTY_DRIVER, 1)
    yield project
    project.close()


def test_preemption_a_nodes_failure_and_a_cancellation_cost_nothing(slurm, project):
    project.describe(GIVES_HALF_A_RESULT + "hold(); print(value)", rest=table(), budget=1)
    project.hold()
    run = in_background(project)
    wait_until_begun(project, "000000-1")
    slurm("sbatch", "--partition=urgent", "--exclusive", "--output=/dev/null", "--wrap=true")
    wait_until_begun(project, "000000-2")
    slurm("scontrol", "update", "NodeName=node", "State=DOWN", "Reason=test")
    slurm("scontrol", "update", "NodeName=node", "State=RESUME")
    wait_until_begun(project, "000000-3")
    slurm("scancel", slurm.jobs()[-1])
    wait_until_begun(project, "000000-4")
    project.release()
    assert all(words in run.result().err for words in ("was preempted", "lost its node", "as CANCELLED"))
    assert are_true(project) and not query(project.study, "SELECT * FROM failures")


def test_each_simulation_is_a_job_with_the_options_which_may_change(slurm, project, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "urgent")  # A user's habit, which would hide the jobs.
    script = "print('cpus', os.environ['SLURM_CPUS_PER_TASK'], os.environ['SIDE']); print(value)"
    settings = {"simulator": 'env = { SIDE = "$(left)" }', "workers": 3}
    output = "\n[outputs.cpus]\npattern = 'cpus (.*)'"
    project.describe(script, rest=table("-c", "2") + output, budget=3, **settings)
    project.must("run")
    project.describe(script, rest=table("--cpus-per-task=3") + output, budget=4, **settings)
    project.must("run")
    monkeypatch.delenv("SQUEUE_PARTITION")
    assert [row["cpus"] for row in project.rows()] == ["2 $(left)"] * 3 + ["3 $(left)"] and are_true(project)
    assert [row["worker"].partition(":job ")[2] for row in project.rows()] == slurm.jobs()


def test_a_driver_killed_at_any_point_of_a_submission_submits_nothing_twice(slurm, project):
    slurm.wrap(
        "sbatch",
        """case $call in
            1) real "$@"; kill -9 $PPID ;;                  # The id is never stored.
            2) kill -9 $PPID; sleep 1; real "$@" ;;         # The job arrives when the next driver is up.
            3) kill -9 $PPID ;;                             # There is no job.
            *) real "$@" ;;
        esac""",
    )
    project.describe("hold(); print(value)", rest=table(), budget=3, workers=3)
    project.hold()
    for _ in range(3):
        assert finish(project.python("-c", HASTY_DRIVER, 0.1)).code == -signal.SIGKILL
    project.release()
    project.must("run")
    assert project.calls() == dict.fromkeys(range(3), 1) and are_true(project)
    assert len(slurm.jobs()) == len(list((project.study / "runs").iterdir())) == 3


def test_jobs_that_ended_meanwhile_are_collected_though_slurm_has_forgotten_them(slurm, project):
    script = "if attempt == 1: print(-1, flush=True); hold()\nprint(value); sys.exit(id == 1)"
    project.describe(script, rest=table(), budget=3, workers=3)
    project.hold()
    driver = project.start()
    wait_for(lambda: len(project.calls()) == 3)
    kill(driver)
    slurm("scancel", "--signal=KILL", slurm.jobs()[2])
    wait_for(lambda: len(slurm.jobs("running,completing")) == 2)
    project.release()
    wait_for(lambda: not slurm.jobs("running"))
    slurm.wrap("squeue", f'real "$@" | grep -Ev "^({"|".join(slurm.jobs())})[|]"; true')
    assert "vanished with no result, so id 2 runs again" in project.must("run").err
    rows = project.rows()
    assert [(row["status"], row["attempts"]) for row in rows] == [("ok", "1"), ("failed", "1"), ("ok", "1")]
    assert project.calls() == {0: 1, 1: 1, 2: 2} and float(rows[2]["value"]) >= 0


def test_a_squeue_that_fails_or_hangs_fails_no_job(slurm, project, monkeypatch):
    monkeypatch.setattr(commands, "_SQUEUE_SECONDS", 0.3)
    monkeypatch.setattr(attempt, "_VERDICT_SECONDS", 0.3)
    slurm.wrap("squeue", '[ $call = 2 ] && sleep 1000; echo "squeue: error: Socket timed out" >&2; exit 1')
    project.describe("hold(); print(value); sys.exit(id == 2)", rest=table(), budget=3, workers=3)
    project.hold()
    run = in_background(project)
    wait_for(lambda: slurm.calls("squeue") >= 4)
    project.release()
    assert "squeue gave no answer" in run.result().err and "(Socket timed out)" in run.result().err
    assert [row["status"] for row in project.rows()] == ["ok", "ok", "failed"] and len(slurm.jobs()) == 3


def test_the_time_out_counts_from_the_jobs_start(slurm, project):
    project.describe("time.sleep(1000)", simulator="timeout = 0.5", rest=table("--hold"), budget=1)
    run = in_background(project)
    (job,) = wait_for(slurm.jobs)
    time.sleep(1)
    released = time.time()
    slurm("scontrol", "release", job)
    assert "for this reason: JobHeld" in run.result().err
    assert query(project.study, f"SELECT reason, started > {released} FROM failures") == [
        ("timed out after 0.5 s", 1)
    ]


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--partition=nowhere", "Invalid partition name"),
        ("--export=ALL,PYTHONHOME=/nowhere", "before its simulation began"),
    ],
)
def test_a_job_that_is_refused_or_cannot_start_stops_the_run_and_costs_nothing(
    slurm, project, monkeypatch, option, words
):
    monkeypatch.setattr(queue, "MAX_SUPERVISORS_LOST", 1)
    project.describe(rest=table(option), workers=2)
    reply = project.call("run")
    assert reply.code == 1 and words in reply.err
    assert project.status()["evaluations"] == 0 and not query(project.study, "SELECT * FROM failures")


def test_a_full_queue_is_waited_for_and_a_lost_answer_makes_no_second_job(slurm, project):
    slurm.wrap(
        "sbatch",
        """case $call in
            1|2) echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; exit 1 ;;
            3) real "$@" >/dev/null; echo "sbatch: error: Socket timed out on send/recv" >&2; exit 1 ;;
            *) real "$@" ;;
        esac""",
    )
    project.describe(rest=table(), budget=2, workers=2)
    assert project.must("run").err.count("takes more jobs: QOSMaxSubmitJobPerUserLimit") == 1
    assert len(slurm.jobs()) == 2 and are_true(project)


def test_ctrl_c_cancels_our_jobs_and_no_others_and_slurm_is_asked_seldom(slurm, project):
    other = slurm("sbatch", "--parsable", "--hold", "--job-name=asktell-0123456789", "--wrap=true")
    slurm.wrap("squeue", 'real "$@"')
    script = GIVES_HALF_A_RESULT + "hold(); print(value)"
    project.describe(script, rest=table("--cpus-per-task=7"), budget=4, workers=4)
    project.hold()
    started, driver = time.monotonic(), project.start()
    wait_for(lambda: len(project.calls()) == 2 and len(slurm.jobs("pending")) == 3)
    os.killpg(driver.pid, signal.SIGINT)
    assert finish(driver).code == 130
    assert slurm.calls("squeue") <= 1 + (time.monotonic() - started) / 2
    wait_for(lambda: slurm.jobs("pending,running,completing") == [other])
    project.release()
    project.edit("task=7", "task=1")
    project.must("run")
    assert are_true(project) and not query(project.study, "SELECT * FROM failures")


def test_jobs_that_wait_with_old_inputs_are_cancelled(slurm, project):
    project.describe(rest=table("--hold"), budget=1)
    driver = project.start()
    (old,) = wait_for(slurm.jobs)
    kill(driver)
    project.describe(simulator='env = { SIDE = "left" }', rest=table(), budget=1)
    project.must("run")
    assert wait_for(lambda: slurm.jobs("cancelled")) == [old] and are_true(project)


def test_slurm_may_leave_the_study_file_once_the_jobs_have_ended(slurm, project):
    project.describe("hold(); print(value); sys.exit(id == 1)", rest=table(), budget=2, workers=2)
    project.hold()
    driver = project.start()
    wait_for(lambda: len(project.calls()) == 2)
    kill(driver)
    project.edit(table(), "")
    reply = project.call("run")
    assert reply.code == 2 and "Slurm still has jobs" in reply.err
    project.release()
    wait_for(lambda: len(slurm.jobs("completed")) == 2)
    project.must("run")
    assert project.calls() == {0: 1, 1: 1} and [row["status"] for row in project.rows()] == ["ok", "failed"]


@pytest.mark.parametrize("resumed", ["at once", "without [slurm]", "when Slurm has forgotten"])
def test_a_result_given_in_the_grace_time_of_a_preemption_does_not_count(slurm, project, resumed):
    script = GIVES_HALF_A_RESULT + "if attempt == 1: time.sleep(1000)\nprint(value)"
    project.describe(script, simulator=through("srun {}"), rest=table("--partition=graceful"), budget=1)
    driver = project.python("-c", HASTY_DRIVER, 0.2)
    wait_until_begun(project, "000000-1")
    if resumed != "at once":
        kill(driver)
    slurm("sbatch", "--partition=urgent", "--exclusive", "--output=/dev/null", "--wrap=true")
    if resumed == "at once":
        assert "was preempted" in finish(driver).err
    else:
        first = slurm.jobs()[0]
        wait_for(lambda: first in slurm.jobs("completed"))
        if resumed == "without [slurm]":
            project.edit(table("--partition=graceful"), "")
            project.write("../bin/srun", '#!/bin/sh\nexec "$@"').chmod(0o755)
        else:
            slurm.wrap("squeue", f'real "$@" | grep -v "^{first}|"; true')
        project.must("run")
    assert project.calls() == {0: 2} and are_true(project)
    assert not query(project.study, "SELECT * FROM failures")


def test_a_solver_killed_for_its_memory_has_failed_though_its_pipeline_succeeds(slurm, project):
    script = "print(-1, flush=True); ballast = b'.' * 200_000_000; time.sleep(1000)"
    project.describe(script, simulator=through("srun {} | tee log"), rest=table("--mem=120M"), budget=1)
    project.call("run")
    assert [row["reason"] for row in project.rows()] == [
        "Slurm ended the job at its memory limit (see --mem)"
    ]


def test_a_driver_within_a_job_passes_on_its_settings_and_not_its_allocation(slurm, tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_MPI_TYPE", "pmi2")
    options = ["-n2", "-c2", "--mem=200M", "--hint=nomultithread", "-mblock", "--array=1"]
    slurm("sbatch", *options, "--output=/dev/null", "--wrap=(env -0; srun -n1 env -0) > part && mv part env")
    wait_for((tmp_path / "env").exists)
    drivers = dict(each.split("=", 1) for each in (tmp_path / "env").read_text().split("\0") if each)
    added = environment.for_commands(drivers).keys() - os.environ.keys()
    assert not [name for name in added if name.startswith(("SLURM", "SRUN", "SBATCH"))]
    assert environment.for_commands(drivers)["SLURM_MPI_TYPE"] == "pmi2"


def test_check_runs_one_job_beside_the_study(slurm, project):
    project.describe("print(os.environ['SLURM_JOB_ID'])", rest=table())
    out = project.must("check").out
    assert f"value = {slurm.jobs()[0]}.0" in out and f"{project.home}/asktell-check-" in out
    assert not project.study.exists()


def test_a_job_over_its_time_or_its_memory_is_a_failure_with_that_reason(over_its_limits):
    finish(over_its_limits.drivers[0])
    assert [row["reason"] for row in over_its_limits.rows()] == [
        "Slurm ended the job at its time limit (see --time)",
        "Slurm ended the job at its memory limit (see --mem)",
    ]
