"""What the supervisor sees to: the seams between steps, and the time-out."""

import json
import sys
import time

import pytest

from tests.runner.support import finish, wait_for

PRINT = "import sys; getattr(sys, sys.argv[1]).buffer.write(bytes.fromhex(sys.argv[2]))"


def run_steps(project, steps, log="stdout.log"):
    reader = f"[objective]\nfile = '{log}'\npattern = 'mass = (\\d+)'"
    project.describe(None, budget=1, rest=f"[simulator]\nsteps = {json.dumps(steps)}\n{reader}")
    project.call("run")
    (row,) = project.rows()
    return row


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
@pytest.mark.parametrize(
    ("encoding", "first"),
    [
        ("utf-8", "mass = 12"),
        ("utf-8", "mass = 12\n"),
        ("cp1252", "20 °C, mass = 12"),
        ("utf-16-le", "mass = 12"),
        ("utf-16-be", "\ufeffmass = 12"),
        ("utf-16-le", "\ufeffmass = 12\n"),
        ("utf-32-le", "\ufeffmass = 12"),
    ],
)
def test_each_step_begins_on_a_line_of_its_own(project, stream, encoding, first):
    texts = [text.encode(encoding).hex() for text in ("", first, "3 nodes")]
    row = run_steps(
        project, [[sys.executable, "-Sc", PRINT, stream, each] for each in texts], f"{stream}.log"
    )
    log = project.study / row["directory"] / f"{stream}.log"
    assert row["value"] == "12.0" and log.read_bytes().decode(encoding) == f"{first.rstrip()}\n3 nodes"


def test_a_number_that_is_still_being_written_is_not_split(project):
    steps = [["sh", "-c", "printf 'mass = 1'; (sleep 0.1; printf 2) &"], ["echo", "3 nodes"]]
    assert run_steps(project, steps)["value"] == "12.0"


def test_the_added_line_end_is_not_taken_for_the_next_steps_output(project):
    row = run_steps(project, [["sh", "-c", "printf meshed >&2"], ["false"]])
    assert row["reason"] == "exit code 1 in step 2 (false)"


def test_time_suspended_does_not_count_towards_the_time_out(project):
    project.describe("hold(); time.sleep(0.3); print(value)", simulator="timeout = 3", budget=1)
    project.hold()
    driver = project.start()
    wait_for(project.calls)
    job = [each for each in project.processes() if each.pid != driver.pid]
    for process in job:
        process.suspend()
    time.sleep(3)
    project.release()
    for process in job:
        process.resume()
    assert finish(driver).code == 0 and [row["status"] for row in project.rows()] == ["ok"]
