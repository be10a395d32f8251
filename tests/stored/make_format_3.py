"""Writes `format_3/`: a fit and a front as studies of format 3, each with a row that was set aside.

Run it again while that format is unreleased, as after a change of the checkpoint inside. After a release,
no file is ever made again. It needs awk, and takes its study files from those of release 2.
"""

import contextlib
import shutil
import socket
import sqlite3
import tempfile
from pathlib import Path
from unittest import mock

from asktell.cli import main

HERE = Path(__file__).absolute().parent
STORED = HERE / "format_3"
STUDIES = ("fit", "front")
DAMAGED_ID = 2


def make(name):
    """In the working directory: results, one of them replaced and one damaged, and three points pending."""
    ignored = shutil.ignore_patterns("kept", "export.csv")
    shutil.copytree(HERE / "release_2" / f"study-{name}", ".", ignore=ignored, dirs_exist_ok=True)
    file = Path("study.toml")
    file.write_text(file.read_text().replace("release 2", "format 3"))
    assert main(["run", "study.toml"]) == 0
    shutil.rmtree("kept/runs")
    file.write_text(file.read_text().replace("budget = 16", "budget = 22"))
    Path("again.csv").write_text("id,status,value,mass,stiffness,slenderness\n1,failed,,,,\n")
    assert main(["tell", "study.toml", "again.csv", "--replace"]) == 0
    Path("again.csv").unlink()
    with contextlib.closing(sqlite3.connect("kept/study.db", isolation_level=None)) as database:
        database.execute("UPDATE evaluations SET value = -1 WHERE id = ?", (DAMAGED_ID,))
    assert main(["ask", "study.toml", "-n", "3"]) == 0
    with open("export.csv", "w") as export, contextlib.redirect_stdout(export):
        assert main(["export", "study.toml"]) == 0


if __name__ == "__main__":
    shutil.rmtree(STORED, ignore_errors=True)
    for name in STUDIES:
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            with mock.patch.object(socket, "gethostname", return_value="node01"):  # Rows name their host.
                make(name)
            shutil.copytree(
                scratch, STORED / name, ignore=shutil.ignore_patterns("*.lock", "active", "runs", "tables")
            )
