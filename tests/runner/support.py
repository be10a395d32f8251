"""A study file with a small simulator beside it, and ways to run, watch and kill its driver."""

import contextlib
import csv
import io
import json
import sqlite3
import subprocess
import sys
import textwrap
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import psutil

from asktell.cli import main

PATIENCE = 120
SPACE = "x = { low = -1.0, high = 1.0 }\ny = { low = -1.0, high = 1.0 }"

# Every simulator logs its start, and has `id`, `attempt`, `p`, `value` and `hold()` to work with.
_PRELUDE = """\
import os, sys, time
home = {home!r}
id, attempt = map(int, os.path.basename(os.getcwd()).split("-"))
with open(home + "/calls", "a") as log:
    log.write(f"{{id}}\\n")
p = eval(open("params.json").read(), {{"true": True, "false": False}})
value = sum(each**2 for each in p.values() if type(each) in (int, float))
def hold():
    while os.path.exists(home + "/hold"):
        time.sleep(0.05)
"""


class Reply(NamedTuple):
    code: int
    out: str
    err: str


class Counted:
    """An objective that notes its points, and can be interrupted as by Ctrl-C."""

    def __init__(self, fun=lambda x: float(((x - 0.5) ** 2).sum()), interrupt_at=None):
        self.fun, self.points, self.interrupt_at = fun, [], interrupt_at

    def __call__(self, x):
        if len(self.points) == self.interrupt_at:
            raise KeyboardInterrupt
        self.points.append(tuple(x.values() if isinstance(x, dict) else x))
        return self.fun(x)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return result


def query(study, statement):
    with contextlib.closing(sqlite3.connect(study / "study.db", timeout=PATIENCE)) as database:
        return database.execute(statement).fetchall()


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


class Project:
    """A user's directory."""

    def __init__(self, home):
        self.home, self.file, self.study = home, home / "job.toml", home / "job.study"
        self.drivers = []

    def describe(self, script="print(value)", *, space=SPACE, simulator="", rest="", **top):
        """Write the simulator and the study file. Without a script, the study is one for ask and tell."""
        top = {"method": "jde", "budget": 6, "seed": 1} | top
        lines = [*(f"{key} = {json.dumps(value)}" for key, value in top.items()), "[parameters]", space]
        if script is not None:
            self.write("sim.py", _PRELUDE.format(home=str(self.home)) + textwrap.dedent(script))
            command = (
                "" if "command" in simulator else f'command = [{json.dumps(sys.executable)}, "-S", "sim.py"]'
            )
            lines += ["[simulator]", command, simulator]
        self.write(self.file.name, "\n".join([*lines, textwrap.dedent(rest), ""]))

    def write(self, name, content):
        path = self.home / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def edit(self, old, new, name="job.toml"):
        text = (self.home / name).read_text()
        assert old in text
        self.write(name, text.replace(old, new))

    def call(self, command, *arguments):
        """Run a command in this process, which spares the time to start Python."""
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            code = main([command, str(self.file), *map(str, arguments)])
        return Reply(code, out.getvalue(), err.getvalue())

    def must(self, command, *arguments):
        reply = self.call(command, *arguments)
        assert reply.code == 0, reply
        return reply

    def start(self, command="run", *arguments, **options):
        return self.python("-m", "asktell", command, self.file, *arguments, **options)

    def python(self, *arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, *map(str, arguments)]
        self.drivers.append(
            subprocess.Popen(command, cwd=self.home, start_new_session=True, **pipes | options)
        )
        return self.drivers[-1]

    def status(self):
        return json.loads(self.must("status", "--json").out)

    def rows(self):
        return table(self.must("export").out)

    def calls(self):
        """How often the simulator was started for each id."""
        log = self.home / "calls"
        return Counter(map(int, log.read_text().split())) if log.exists() else Counter()

    def hold(self):
        self.write("hold", "")

    def release(self):
        (self.home / "hold").unlink()

    def processes(self):
        """Those that work in this directory or below it: drivers, workers, supervisors and simulators."""
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(OSError, psutil.Error):
                is_here = Path(process.cwd()).is_relative_to(self.home) and process != psutil.Process()
                if is_here and process.status() != psutil.STATUS_ZOMBIE:
                    found.append(process)
        return found

    def close(self):
        for process in self.processes():
            with contextlib.suppress(OSError, psutil.Error):
                process.kill()
        for driver in self.drivers:
            with driver:
                driver.kill()


def finish(process):
    out, err = process.communicate(timeout=PATIENCE)
    return Reply(process.returncode, out, err)


def kill(process):
    process.kill()
    process.wait()
