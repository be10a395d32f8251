"""What the driver costs and survives. Run each as `python -m benchmarks.driver.<name>`."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import asktell

DIMENSION = 10
SPACE = {f"x{index}": (-5.0, 5.0) for index in range(DIMENSION)}

# It logs its id and its own clock, so that no figure rests on the study's word alone.
_SIMULATOR = """\
import os, time
started, id = time.time(), int(os.path.basename(os.getcwd()).split("-")[0])
time.sleep({seconds})
print(sum((x - 1) ** 2 + abs(x) for x in eval(open("params.json").read()).values()))
with open("../../../calls", "a") as log:
    log.write(f"{{id}} {{started}} {{time.time()}}\\n")
"""


class Bench:
    """A study file in a temporary directory. `seconds` is how long its simulator sleeps, given `id`."""

    def __init__(self, seconds="0", command=(sys.executable, "-S", "simulator.py"), **settings):
        self._temporary = tempfile.TemporaryDirectory(prefix="asktell-benchmark-")
        self.home = Path(self._temporary.name)
        self.file, self.study = self.home / "bench.toml", self.home / "bench.study"
        self.command, self.settings = command, {"seed": 1}
        (self.home / "simulator.py").write_text(_SIMULATOR.format(seconds=seconds))
        self.set(**settings)

    def set(self, **settings):
        self.settings |= settings
        lines = [f"{key} = {json.dumps(value)}" for key, value in self.settings.items()]
        lines += [
            "[parameters]",
            *(f"{x} = {{ low = {low}, high = {high} }}" for x, (low, high) in SPACE.items()),
        ]
        self.file.write_text("\n".join([*lines, "[simulator]", f"command = {json.dumps(self.command)}"]))

    def start(self, command="run"):
        arguments = [sys.executable, "-m", "asktell", command, self.file]
        return subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def run(self, command="run"):
        """The seconds that the command takes, with the start of Python."""
        started = time.perf_counter()
        if code := self.start(command).wait():
            sys.exit(f"asktell {command} exited with {code}")
        return time.perf_counter() - started

    def calls(self):
        """The id, the start and the end of every simulation that has finished."""
        with contextlib.suppress(FileNotFoundError):
            return [
                tuple(map(float, line.split())) for line in (self.home / "calls").read_text().splitlines()
            ]
        return []

    def results(self):
        rows = asktell.history(self.study)
        return {(row["id"], row["value"], *map(row.get, SPACE)) for row in rows if row["status"] == "ok"}
