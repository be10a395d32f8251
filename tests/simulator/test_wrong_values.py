"""Habits of real simulators and machines under which a wrong number could be stored as a result."""

import json
import resource
import shutil
import subprocess
import sys

import pytest

from tests.runner.support import finish, wait_for

DRAG = "[objective]\npattern = 'drag = (\\S+)'"
X_ALONE = "x = { low = 0.0, high = 1.0 }"

# It reports 99.5, fills the disk while a file `hold` exists, and then tries to report the true value.
FILLS_THE_DISK = """
    def write(descriptor, text):
        try:
            while text:
                text = text[os.write(descriptor, text):]
        except OSError:
            return False
        return True
    write(1, b"drag = 99.5\\n")
    if id == 1 and os.path.exists(home + "/hold"):
        write(os.open("scratch", os.O_CREAT | os.O_WRONLY), bytes(3 << 20))
    fits = write(1, b"step\\n" * 100_000 * (id == 1) + b"drag = 1.5\\n")
    if CLEANS_UP and os.path.exists("scratch"):
        os.remove("scratch")
    sys.exit(0 if fits else CODE)
"""


def can_mount():
    mount = ["unshare", "-rm", "mount", "-t", "tmpfs", "none", "/mnt"]
    return shutil.which("unshare") and subprocess.run(mount, capture_output=True).returncode == 0


def values(project):
    return [row["value"] or row["reason"] for row in project.rows()]


@pytest.mark.skipif(not can_mount(), reason="needs to mount a tmpfs")
@pytest.mark.parametrize(("code", "cleans_up", "full"), [(0, False, ""), (1, False, "/runs"), (0, True, "")])
def test_a_disk_that_fills_stops_the_run_and_the_attempt_runs_again(project, code, cleans_up, full):
    project.describe(
        FILLS_THE_DISK.replace("CODE", str(code)).replace("CLEANS_UP", str(cleans_up)), rest=DRAG, budget=3
    )
    project.hold()
    session = f"""
        mkdir -p job.study{full} && mount -t tmpfs -o size=2m none job.study{full} || exit
        "$0" -m asktell run job.toml; echo "exit code $?"
        rm -f hold job.study/runs/*/scratch
        "$0" -m asktell run job.toml && "$0" -m asktell export job.toml
    """
    shell = ["unshare", "-rm", "sh", "-c", session, sys.executable]
    done = subprocess.run(shell, cwd=project.home, capture_output=True, text=True)
    assert "exit code 1" in done.stdout and "disk" in done.stderr and "Traceback" not in done.stderr
    assert [line.split(",")[1:5:3] for line in done.stdout.splitlines()[-3:]] == [["ok", "1.5"]] * 3
    assert project.calls() == {0: 1, 1: 2, 2: 1}


def test_so_does_a_limit_on_the_size_of_files(project):
    project.describe(FILLS_THE_DISK.replace("CODE", "0").replace("CLEANS_UP", "False"), rest=DRAG, budget=3)
    limited = project.start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000)))
    reply = finish(limited)
    assert reply.code == 1 and "size limit" in reply.err
    assert project.status()["evaluations"] == 1
    project.must("run")
    assert values(project) == ["1.5"] * 3


@pytest.mark.parametrize("listed", ["templates", "files"])
def test_a_result_file_that_was_an_input_counts_only_where_the_simulator_wrote_it(project, listed):
    project.write("case.txt", "drag = 0.25\n")
    script = """
        if id == 1: open("case.txt", "w").write("drag = 3\\n")
        if id == 2: open("case.txt", "a").write("solver gave up\\n")
        if id == 3: open("case.txt", "a").write("drag = 4\\n")
        if id == 4: open("case.txt", "w").write("drag = 0.25\\n")
    """
    project.describe(
        script, simulator=f'{listed} = ["case.txt"]', rest=f'{DRAG}\nfile = "case.txt"', budget=5
    )
    project.must("run")
    assert [row["value"] for row in project.rows()] == ["", "3.0", "", "4.0", "0.25"]


def test_an_input_may_be_read_back_from_its_template_but_is_never_the_objective(project):
    project.write("in.txt", "x = {{x}}\nlift = 7\n")
    rest = """
        [constraints]
        width = { file = "in.txt", pattern = 'x = (.*)', max = 2.0 }
        [outputs]
        lift = { file = "in.txt", pattern = 'lift = (.*)' }
    """
    project.describe(space=X_ALONE, simulator='templates = ["in.txt"]', rest=rest, budget=1)
    project.must("run")
    [row] = project.rows()
    assert (row["status"], row["width"], row["lift"]) == ("ok", row["x"], "")
    project.describe(
        space=X_ALONE, simulator='templates = ["in.txt"]', budget=1, directory="other",
        rest="[objective]\nfile = 'in.txt'\npattern = 'x = (.*)'",
    )  # fmt: skip
    assert "still holds the template's" in project.call("run").out


@pytest.mark.parametrize(
    ("line", "is_shifted"),
    [
        ("{{x:8.3f}}{{y:8.3f}}", True),
        ("{{y:8.3f}}{{x:8.3f}}", True),
        ("GRID{{x:8.3f}} {{y}}", True),
        ("{{x:8.3f}}1.000000 {{y}}", True),
        ("{{x + 0:8.3f}} {{y:8.3f}}{{y:8.3f}}", True),
        ("{{x:8.3f}} {{y:8.3f}}", False),
        ("a={{x:8.3f}},b={{y:8.3f}}", False),
        ("R1 {{x:8.3f}}meg\n{{y:8.3f}}{{y:8.3f}}", False),
        ("{{x:12.3f}}{{y:8.3f}}", False),
    ],
)
def test_a_value_that_would_shift_a_fixed_width_line_is_not_simulated(project, line, is_shifted):
    project.write("in.txt", line)
    space = "x = { low = 0.0, high = 1e6 }\ny = { low = 0.0, high = 1.0 }"
    rest = "[[x0]]\nx = 504729.145\ny = 0.5\n[[x0]]\nx = 1.0\ny = 0.5"
    project.describe(space=space, simulator='templates = ["in.txt"]', rest=rest, budget=2)
    reply = project.must("run")
    assert project.calls() == ({1: 1} if is_shifted else {0: 1, 1: 1})
    assert (
        ("8.3f}} gives 504729.145" in project.rows()[0]["reason"])
        == is_shifted
        == ("at a bound" in reply.err)
    )


@pytest.mark.parametrize(
    ("text", "parameter", "warns"),
    [
        ("{{x:4.2f}}", "low = 0.0, high = 1.0", True),
        ("{{x / 2:.3g}}", "low = 0.0, high = 1.0", True),
        ("{{x:.6f}}", "low = 1e-9, high = 1.0, log = true", True),
        ("{{x:4.2f}}", "low = 0.0, high = 1.0, step = 0.001", True),
        ("{{x:4.2f}}", "low = 0.0, high = 1.0, step = 0.05", False),
        ("{{x:.6e}}", "low = 1e-9, high = 1.0, log = true", False),
        ("title {{x:.1f}}\n{{x}}", "low = 0.0, high = 1.0", False),
    ],
)
def test_a_format_that_rounds_a_parameter_gets_a_warning_that_names_step(project, text, parameter, warns):
    project.write("in.txt", text)
    project.describe(space=f"x = {{ {parameter} }}", simulator='templates = ["in.txt"]', budget=1)
    assert ("Give x a step" in project.must("run").err) == warns


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16"])
def test_a_choice_is_written_in_its_templates_encoding(project, encoding):
    project.write("in.txt", "20 °C, {{m}}".encode(encoding))
    project.describe(space='m = { choices = ["Stähl"] }', simulator='templates = ["in.txt"]', budget=1)
    project.must("run")
    assert (project.study / "runs/000000-1/in.txt").read_bytes() == "20 °C, Stähl".encode(encoding)


def test_a_choice_that_the_code_page_lacks_is_an_error(project):
    project.write("in.txt", "20 °C, {{m}}".encode("cp1252"))
    project.describe(space='m = { choices = ["a", "b", "Ωmega", "c"] }', simulator='templates = ["in.txt"]')
    reply = project.call("run")
    assert reply.code == 2 and "Ωmega" in reply.err and "UTF-8" in reply.err


def test_a_text_output_keeps_its_leading_zeros(project):
    project.describe("print('case 007'); print(1)", rest="[outputs.case]\npattern = 'case (.*)'", budget=1)
    project.must("run")
    assert project.rows()[0]["case"].lstrip("'") == "007"


@pytest.mark.parametrize(
    "line",
    ["timeout 1000 sleep 1000 &", "setsid sleep 1000 &", "(setsid sh -c 'trap \"\" TERM; sleep 1000' &)"],
)
def test_a_background_child_in_a_group_or_session_of_its_own_is_ended(project, line):
    project.write("run.sh", f"{line}\necho 4\n")
    project.describe(simulator='command = ["sh", "run.sh"]', budget=1)
    project.must("run")
    assert values(project) == ["4.0"]
    wait_for(lambda: not project.processes())


@pytest.mark.parametrize(
    ("command", "first_line", "code"),
    [(["./run.sh"], "#!/bin/sh", 2), (["./run.sh"], "#!/usr/bin/env bash", 2), (["sh", "run.sh"], "", 1)],
)
def test_windows_line_ends_are_named_as_the_cause(project, command, first_line, code):
    project.write("run.sh", f"{first_line}\r\nif true; then\r\necho 4\r\nfi\r\n").chmod(0o755)
    project.describe(simulator=f"command = {json.dumps(command)}", budget=1)
    reply = project.call("run")
    assert reply.code == code and "run.sh" in reply.err and "CRLF" in reply.err
    assert code == 2 or "CRLF" in values(project)[0]


def test_windows_line_ends_are_no_matter_to_python(project):
    project.describe(budget=1)
    project.write("sim.py", "#!/usr/bin/env python3\r\nprint(4)\r\n")
    assert "CRLF" not in project.must("run").err
