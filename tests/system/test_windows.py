"""The promises of `asktell run` and `minimize`, where Windows keeps them by other means."""

import _thread
import json
import os
import sys
import threading
import time

import psutil
import pytest

import asktell
from asktell.storage.files import write_atomically
from tests.runner.support import kill, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows, or .ci/wine")

# The grandchild's parent ends at once, so only a job object still knows whose it is.
LEAVES_A_GRANDCHILD = """
import subprocess
sleeper = [sys.executable, "-Sc", "import time; time.sleep(999)"]
parent = f"import subprocess; print(subprocess.Popen({sleeper}, stdout=subprocess.DEVNULL).pid)"
pid = subprocess.run([sys.executable, "-Sc", parent], stdout=subprocess.PIPE, text=True).stdout.strip()
with open(home + "/pids", "a") as log:
    log.write(f"{pid} {os.getpid()} ")
"""
TEXTS = ["0.5", "a b", "a^b", "a&echo b", "a|b>c<d", "!PATH!", "(a),b;c=d", "", "größe"]


def pids(project):
    log = project.home / "pids"
    return list(map(int, log.read_text().split())) if log.exists() else []


def have_ended(project):
    return pids(project) and not any(map(psutil.pid_exists, pids(project)))


def held_driver(project, script="", **settings):
    project.describe(f"{script}\nhold(); print(value)", budget=2, workers=2, **settings)
    project.hold()
    driver = project.start()
    wait_for(lambda: len(project.calls()) == 2)
    return driver


def test_a_time_out_ends_the_whole_tree(project):
    project.describe(LEAVES_A_GRANDCHILD + "time.sleep(999)", simulator="timeout = 15", budget=1)
    project.call("run")
    assert [row["reason"] for row in project.rows()] == ["timed out after 15 s"]
    wait_for(lambda: have_ended(project))


def test_a_killed_driver_loses_nothing_and_a_second_one_is_refused(project):
    driver = held_driver(project)
    reply = project.call("run")
    assert reply.code == 3 and f":{driver.pid}" in reply.err
    assert "running" in project.must("status").out.splitlines()[0]
    kill(driver)
    threading.Timer(2, project.release).start()
    project.must("run")
    assert project.calls() == {0: 1, 1: 1} and [row["status"] for row in project.rows()] == ["ok", "ok"]
    assert not list((project.study / "active").iterdir())


def test_force_ends_the_simulations_of_the_old_inputs(project):
    kill(held_driver(project, LEAVES_A_GRANDCHILD))
    wait_for(lambda: len(pids(project)) == 4)
    project.describe("print(7)", simulator='env = { Side = "left" }', budget=2)
    project.must("run", "--force")
    assert [row["value"] for row in project.rows()] == ["7.0", "7.0"]
    wait_for(lambda: have_ended(project))


def test_ctrl_c_ends_the_simulators_and_costs_nothing(project):
    project.describe(LEAVES_A_GRANDCHILD + "time.sleep(999)", budget=1)
    threading.Thread(target=lambda: wait_for(lambda: pids(project)) and _thread.interrupt_main()).start()
    assert project.call("run").code == 130
    wait_for(lambda: have_ended(project))
    assert [row["status"] for row in project.rows()] == ["pending"]


@pytest.mark.parametrize("forwarded", ["%*", " ".join(f'"%~{number}"' for number in range(1, 10))])
def test_a_batch_file_gets_its_arguments_as_text(project, forwarded):
    project.write("R&D (2)/run it.cmd", f'@"{sys.executable}" -S "{project.home}\\sim.py" {forwarded}\r\n')
    command = json.dumps(["R&D (2)/run it", *TEXTS])
    script = "import json; json.dump(sys.argv[1:], open(home + '/got', 'w')); print(value)"
    project.describe(
        script, simulator=f"command = {command}\nenv = {{ X = '{{{{x}}}} {{{{y}}}}' }}", budget=1
    )
    project.must("run")
    assert json.loads((project.home / "got").read_text()) == TEXTS


def test_steps_share_their_logs_and_a_crash_is_named_as_windows_names_it(project):
    project.write("deck/keys.txt", "{{x}}\r\n")
    project.write("tools/mesh.bat", "@echo meshed\r\n")
    script = "print(input(), flush=True)\nif id == 1: os._exit(0xC0000005 - 2**32)"
    steps = '[["tools/mesh.bat"], { command = ["python3", "-S", "sim.py"], stdin = "deck/keys.txt" }]'
    space = "x = { low = 0.0, high = 1.0 }"
    project.describe(script, space=space, simulator=f'steps = {steps}\nfiles = ["tools"]', budget=2)
    project.must("run")
    good, bad = project.rows()
    assert (project.study / good["directory"] / "stdout.log").read_text().split() == ["meshed", good["x"]]
    assert bad["reason"].startswith("exit code 0xC0000005 in step 2")


def test_a_program_gets_any_text(project):
    texts = [*TEXTS, "%PATH%", 'a "b" c', "d e\\"]
    command = json.dumps([sys.executable, "-S", "sim.py", *texts])
    script = "import json; json.dump(sys.argv[1:], open(home + '/got', 'w')); print(value)"
    project.describe(script, simulator=f"command = {command}", budget=1)
    project.must("run")
    assert json.loads((project.home / "got").read_text()) == texts


def test_a_quote_for_a_batch_file_is_refused_and_its_exit_code_counts(project):
    project.write("run.bat", "@echo off\r\necho %1\r\nexit /b 3\r\n")
    space = """size = { choices = ['5"', "6"] }"""
    project.describe(space=space, simulator="""command = ["run.bat", '{{size}}', '5"']""", budget=2)
    reply = project.call("run")
    assert reply.code == 2 and "cannot hand a double quote" in reply.err
    project.describe(space=space, simulator='command = ["run.bat", "{{size}}"]', budget=2)
    project.call("run")
    reasons = {row["size"]: row["reason"] for row in project.rows()}
    assert reasons["6"] == "exit code 3: 6" and reasons['5"'].startswith("not simulated: cmd.exe cannot")


def test_a_script_needs_its_interpreter_and_check_shows_a_windows_command(project):
    project.describe(simulator='command = ["sim.py"]')
    assert "Put its interpreter first" in project.call("check").err
    project.describe(simulator='command = ["python3", "-S", "sim.py"]\nenv = { SIDE = "left" }')
    assert 'set "SIDE=left"' in project.must("check").out


def test_a_file_is_replaced_once_its_reader_has_closed_it(tmp_path):
    write_atomically(path := tmp_path / "state", b"old")
    with path.open("rb") as reader:
        writer = threading.Thread(target=write_atomically, args=(path, b"new"))
        writer.start()
        time.sleep(0.5)
        assert reader.read() == b"old"
    writer.join()
    assert path.read_bytes() == b"new" and os.listdir(tmp_path) == ["state"]


def test_a_python_objectives_time_out_ends_what_it_started(project):
    def hangs(x, code=LEAVES_A_GRANDCHILD, home=str(project.home)):
        exec(code, {"os": os, "sys": sys, "home": home})
        time.sleep(999)

    assert asktell.minimize(hangs, bounds=[(0, 1)], method="jde", budget=1, timeout=15).nfailed == 1
    wait_for(lambda: have_ended(project))


def test_workers_finish_their_points_and_leave_when_their_driver_is_killed(project):
    project.write(
        "driver.py",
        """
import os, time, asktell

def slow(x):
    with open("pids", "a") as log:
        log.write(f"{os.getpid()} ")
    while os.path.exists("hold"):
        time.sleep(0.05)
    return x[0]

asktell.minimize(slow, bounds=[(0, 1)], method="jde", budget=1, workers=2, study="job.study")
""",
    )
    project.hold()
    driver = project.python("driver.py")
    wait_for(lambda: pids(project))
    kill(driver)
    project.release()
    wait_for(lambda: have_ended(project))
    result = asktell.minimize(lambda x: -1.0, bounds=[(0, 1)], method="jde", workers=2, study=project.study)
    assert result.fun == result.x[0]
