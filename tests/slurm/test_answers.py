"""Answers of Slurm that one node cannot give, from scripts that stand in for its commands."""

import os

import pytest

from asktell.runner.workers.slurm import attempt, environment, refusals
from tests.runner.support import kill, wait_for

pytestmark = pytest.mark.usefixtures("hasty")

# Runs the job at once in the background. `jobs/ID` has its state.
SUBMIT = """
id=$(($(ls jobs | wc -l) + 1))
for word; do case $word in --comment=*) echo "${word#*=}" > comments/$id; esac; done
cat > script$id; echo RUNNING > jobs/$id
(SLURM_JOB_ID=$id sh script$id; echo "${ENDS_AS:-COMPLETED}" > state$id; mv state$id jobs/$id) >log 2>&1 &
echo $id
"""
LIST = 'for id in $(ls jobs); do echo "$id|$(cat jobs/$id)|N/A|None|$(cat comments/$id)"; done'


class Mock:
    def __init__(self, home):
        self.home = home
        for name in ("jobs", "comments"):
            (home / name).mkdir(parents=True)
        self.define(sbatch=SUBMIT, squeue=LIST, scancel="")

    def define(self, **scripts):
        """In a script, `$call` counts the calls from 1."""
        for name, script in scripts.items():
            counting = f"echo >> {name}.calls; call=$(wc -l < {name}.calls)"
            (self.home / name).write_text(f'#!/bin/sh\ncd "{self.home}"; {counting}\n{script}\n')
            (self.home / name).chmod(0o755)

    @property
    def submitted(self):
        return len(list((self.home / "jobs").iterdir()))


@pytest.fixture
def mock(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path / 'mock'}:{os.environ['PATH']}")
    return Mock(tmp_path / "mock")


def outcomes(project):
    return [row["reason"] or row["status"] for row in project.rows()]


def test_a_recorded_success_waits_for_slurms_verdict(mock, project, monkeypatch):
    monkeypatch.setenv("ENDS_AS", "OUT_OF_MEMORY")
    project.describe(rest="[slurm]", budget=1)
    project.call("run")
    assert outcomes(project) == ["Slurm ended the job at its memory limit (see --mem)"]


@pytest.mark.parametrize(("job", "outcome"), [(1, "memory limit"), (11, "ok")])
def test_slurms_message_on_a_step_counts_if_it_names_this_job(mock, project, job, outcome):
    message = f"slurmstepd: error: Detected 1 oom_kill event in StepId={job}.0."
    project.describe(f"print({message!r}, file=sys.stderr); print(value)", rest="[slurm]", budget=1)
    project.call("run")
    assert outcome in outcomes(project)[0]


@pytest.mark.parametrize("origin", ["", 'echo "1|REVOKED|N/A|None|$(cat comments/1)"'])
def test_a_job_that_a_sibling_cluster_runs_is_submitted_once(mock, project, origin):
    siblings_answer = "true" if not origin else "[ $call -gt 3 ]"
    mock.define(squeue=f'{origin}\ncase "$*" in *--sibling*) if {siblings_answer}; then {LIST}; fi; esac')
    project.describe("time.sleep(0.5); print(value)", rest="[slurm]", budget=1)
    project.must("run")
    assert mock.submitted == 1 and outcomes(project) == ["ok"]


def test_a_listing_that_began_before_a_submission_says_nothing_of_that_job(mock, project, monkeypatch):
    monkeypatch.setattr(attempt, "_LISTINGS_TO_VANISH", 1)
    mock.define(
        sbatch=f"[ $call = 2 ] && until [ -e listed ]; do sleep 0.02; done\n{SUBMIT}",
        squeue=f"{LIST}\ntouch listed; [ $call = 1 ] && until [ -e taken_in ]; do sleep 0.02; done; true",
    )
    note_submission = attempt.Attempt.note_submission

    def note_and_let_squeue_answer(self, id):
        note_submission(self, id)
        if id == "2":
            (mock.home / "taken_in").touch()

    monkeypatch.setattr(attempt.Attempt, "note_submission", note_and_let_squeue_answer)
    project.describe(rest="[slurm]", budget=2, workers=2)
    assert "runs again" not in project.must("run").err and mock.submitted == 2


def test_a_rate_limit_is_waited_for_whatever_a_site_prints_round_it(mock, project):
    refusal = 'echo 2026; yes Welcome | head -999 >&2; echo "sbatch: error: $WORDS" >&2; echo Bye >&2; exit 1'
    words = "WORDS='Batch job submission failed: Rate limit exceeded, please retry later'"
    mock.define(sbatch=f"if [ $call = 1 ]; then {words}; {refusal}; fi\n{SUBMIT}")
    project.describe(rest="[slurm]", budget=1)
    assert "more jobs: Rate limit exceeded, please retry later\n" in project.must("run").err
    assert mock.submitted == 1 and outcomes(project) == ["ok"]


FAILED = "sbatch: error: Batch job submission failed:"
POLICY = f"{FAILED} Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"


@pytest.mark.parametrize("banner", ["", "/scratch is temporarily away", "sbatch: Old jobs timed out"])
@pytest.mark.parametrize(
    ("errors", "will_pass"),
    [
        ("sbatch: error: Rate limit exceeded, please retry later", True),
        (f"sbatch: error: Rate limit exceeded, please retry later\n{FAILED} Unspecified error", True),
        (f"{FAILED} Unable to create job record, try again", True),
        (f"{FAILED} Socket timed out on send/recv operation", True),
        (f"sbatch: error: AssocMaxSubmitJobLimit\n{POLICY}", True),
        (f"sbatch: error: QOSMaxWallDurationPerJobLimit\n{POLICY}", False),
        (f"sbatch: error: GPUs are temporarily away\n{FAILED} Invalid partition name specified", False),
        (f"sbatch: error: Give --account and try again\n{FAILED} Unspecified error", False),
        ("sbatch: error: Invalid --time specification", False),
    ],
)
def test_sbatch_is_judged_by_its_own_error_line(errors, will_pass, banner):
    assert refusals.will_pass(f"{banner}\n{errors}\n{banner}") == will_pass


def test_without_slurm_and_its_answer_only_force_gives_up_a_job(mock, project):
    mock.define(sbatch="touch jobs/1; echo 1", squeue="echo 'Unable to contact slurm controller' >&2; exit 1")
    project.describe(rest="[slurm]", budget=1)
    driver = project.start()
    wait_for(lambda: (mock.home / "squeue.calls").exists())
    kill(driver)
    project.edit("[slurm]", "")
    reply = project.call("run")
    assert reply.code == 2 and "Unable to contact" in reply.err and not project.calls()
    project.must("run", "--force")
    assert outcomes(project) == ["ok"]


def test_settings_that_look_like_an_allocation_are_kept_outside_of_a_job():
    settings = {"SLURM_MPI_TYPE": "pmix", "SLURM_PMIX_DIRECT_CONN": "0", "SBATCH_WAIT_ALL_NODES": "1"}
    binding = {"SLURM_CPU_BIND": "cores"}
    assert environment.for_commands(settings | binding | {"SBATCH_WAIT": ""}) == settings | binding
    assert environment.for_commands(settings | binding | {"SLURM_JOB_ID": "1", "PMI_RANK": "0"}) == settings
