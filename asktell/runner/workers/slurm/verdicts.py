"""Slurm's own verdict on a job, which overrules the simulator's exit code.

A simulator can exit with 0 though Slurm has cut it short: a signal may reach only the tasks of `srun`, and
`solver | tee log` hides that the solver was killed. Slurm may then call the job COMPLETED. So the verdict
rests on the job's state, on its time of preemption, and on what Slurm has written to the logs.
"""

import contextlib
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from asktell.runner.workers.slurm.commands import Entry, log_of
from asktell.simulator import supervisor
from asktell.simulator.logs import STDERR, STDOUT, tail, windows

LIMITS = {"TIMEOUT": "time limit (see --time)", "OUT_OF_MEMORY": "memory limit (see --mem)"}
NO_FAULT = {"PREEMPTED": "was preempted", "NODE_FAIL": "lost its node", "BOOT_FAIL": "lost its node"}
UNKNOWN = ""  # Slurm has forgotten the job, or does not answer.

# Every other state, such as one of a later Slurm, means that the job may still run.
_ENDED = {"COMPLETED", "FAILED", "CANCELLED", "DEADLINE", *LIMITS, *NO_FAULT}
_ELSEWHERE = "REVOKED"  # A cluster's copy of a job that another cluster of its federation has taken.
# A job's state, and the words in its logs that say the same.
_SIGNS = {
    "TIMEOUT": "DUE TO TIME LIMIT",
    "OUT_OF_MEMORY": "oom.kill|[Ee]xceeded (job |step )?(virtual )?memory limit",
    "PREEMPTED": "DUE TO PREEMPTION",
    "NODE_FAIL": "DUE TO NODE FAILURE",
}


def may_still_run(entries: Sequence[Entry]) -> bool:
    """Whether a listing's entries for one attempt show a job that has not ended, on any cluster."""
    states = {each.state for each in entries}
    return states == {_ELSEWHERE} or bool(states - _ENDED - {_ELSEWHERE})


def listed_state(entries: Sequence[Entry], id: str | None) -> str:
    """How the job has ended according to a listing. A preemption shows as soon as its grace time begins."""
    own = [each for each in entries if each.id == id]
    state = next((each.state for each in own if each.state in {*_ENDED, "COMPLETING"}), UNKNOWN)
    return "PREEMPTED" if state not in LIMITS and any(each.was_preempted for each in own) else state


def final_state(directory: Path, id: str, listed: str) -> str:
    """The `listed` state, unless only the logs show that Slurm has ended the job or one of its steps."""
    if listed in LIMITS | NO_FAULT:
        return listed
    messages = f"{end_of_log(directory, id)}\n{_messages_on_steps(directory, id)}"
    return next((state for state, words in _SIGNS.items() if re.search(words, messages)), listed)


def ending_stands(directory: Path, record: dict[str, Any], state: str, exit_codes: Collection[int]) -> bool:
    """Whether the supervisor has recorded an ending that the job's final `state` does not contradict."""
    if record.get("ending") is None or state in LIMITS | NO_FAULT:
        return False
    if record["ending"] != supervisor.EXITED or record["code"] not in exit_codes:
        return True
    if state == UNKNOWN:  # This is all the trace that a grace time leaves. A script may cancel a step too.
        return "CANCELLED AT" not in _messages_on_steps(directory, record["slurm_job"])
    return state not in ("CANCELLED", "DEADLINE")


def end_of_log(directory: Path, id: str) -> str:
    """The last lines of Slurm's own log of the job."""
    with contextlib.suppress(OSError):
        return tail(log_of(directory, id))
    return ""


def _messages_on_steps(directory: Path, id: str) -> str:
    """What Slurm has said through `srun`, near the end of the simulator's logs."""
    names_a_step = re.compile(rf"(STEP |Step |step |StepId=){re.escape(str(id))}\.")
    lines: list[str] = []
    for name in (STDERR, STDOUT):
        with contextlib.suppress(OSError):
            lines += filter(names_a_step.search, next(windows(directory / name)).text.splitlines())
    return "\n".join(lines)
