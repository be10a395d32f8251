"""A database that is old, lost, cut off, held by a reader, or on a full disk."""

import errno
import os
import resource
import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

import asktell
from asktell.cli import main
from asktell.storage.study.migrations import FORMAT_VERSION

from .support import Counted, finish, query, wait_for

OF_RELEASE_1 = Path(__file__).parents[1] / "stored" / "study"
SMALL = {"bounds": [(-1, 1)] * 2, "method": "jde", "seed": 0}

# Its fourth evaluation goes on once the file `hold` is gone.
DRIVER = """
import os, time, asktell

def objective(x):
    with open("calls", "a") as log:
        log.write(f"{asktell.current().id}\\n")
    while asktell.current().id == 3 and os.path.exists("hold"):
        time.sleep(0.02)
    return asktell.Outcome(float(x @ x), info={"note": "x" * 3000})

asktell.minimize(objective, bounds=[(-1, 1)] * 2, method="jde", budget=12, study="job.study")
"""


def files_of(directory):
    return {path: path.read_bytes() for path in directory.rglob("*") if path.is_file()}


def test_reading_leaves_a_study_of_release_1_as_it_is(tmp_path):
    study = shutil.copytree(OF_RELEASE_1, tmp_path / "old") / "kept"
    before = files_of(study)
    for command in (["status"], ["status", "--json"], ["export"], ["report", "-o", str(tmp_path / "r.html")]):
        assert main([*command, str(study)]) == 0
    assert len(asktell.history(study)) == 23
    with pytest.raises(ValueError, match="another one"):
        asktell.minimize(Counted(), study=study, **SMALL)
    assert {path: data for path, data in files_of(study).items() if path.suffix != ".lock"} == before


def test_a_migrated_study_has_the_tables_of_a_new_one(tmp_path):
    old = shutil.copytree(OF_RELEASE_1, tmp_path / "old")
    assert main(["ask", str(old / "study.toml"), "-n", "0"]) == 0
    asktell.minimize(Counted(), budget=1, study=tmp_path / "new", **SMALL)
    for statement in ("SELECT name, sql FROM sqlite_master ORDER BY name", "PRAGMA user_version"):
        assert query(old / "kept", statement) == query(tmp_path / "new", statement)


def test_a_kill_at_any_moment_of_a_migration_leaves_the_old_format_or_the_new(project):
    # A child is killed before its nth statement. One that gets to commit has a limit on its file's size
    # instead, whose signal kills it between the writes of the commit. A fork spares many starts of Python.
    script = """
import os, resource, signal, sqlite3, sys, asktell.cli
connect = sqlite3.connect
for line in sys.stdin:
    directory, statements, size = line.split()
    if (child := os.fork()) == 0:
        left = iter(range(int(statements)))
        def connect_and_count(*arguments, **options):
            connection = connect(*arguments, **options)
            connection.set_trace_callback(lambda _: next(left, None) is None and os.kill(os.getpid(), 9))
            return connection
        sqlite3.connect, sys.stdout = connect_and_count, None
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(size), int(size)))
        asktell.cli.manual.ask(asktell.cli.manual.Path(directory, "study.toml"), 0)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""
    parent, endings = project.python("-c", script, stdin=subprocess.PIPE), set()
    size = (OF_RELEASE_1 / "kept" / "study.db").stat().st_size
    rows = asktell.history(OF_RELEASE_1 / "kept")
    moments = [(count, 10**9) for count in range(4, 60, 4)] + [
        (999, each) for each in (9000, size, size + 4096, 10**9)
    ]
    for number, moment in enumerate(moments):
        study = shutil.copytree(OF_RELEASE_1, project.home / str(number)) / "kept"
        print(number, *moment, file=parent.stdin, flush=True)
        code = int(parent.stdout.readline())
        assert asktell.history(study) == rows and query(study, "PRAGMA integrity_check") == [("ok",)]
        assert query(study, "PRAGMA user_version") == [(1 if code else FORMAT_VERSION,)]
        assert bool(query(study, "SELECT 1 FROM sqlite_master WHERE name = 'replaced'")) == (code == 0)
        endings.add(code)
    assert endings == {0, -signal.SIGKILL, -signal.SIGXFSZ}


@pytest.mark.parametrize("size", [None, 0, 1, 100, 4096, -4096, -10])
def test_a_lost_or_cut_database_is_refused_with_what_can_be_saved(project, size):
    project.describe(budget=2)
    project.must("run")
    path = project.study / "study.db"
    path.unlink() if size is None else path.write_bytes(path.read_bytes()[:size])
    before = files_of(project.study)
    for command in ("run", "ask", "status", "export"):
        reply = project.call(command)
        assert reply.code and "2 attempts are still in" in reply.err and "asktell add" in reply.err
    with pytest.raises(asktell.AskTellError, match="2 attempts"):
        asktell.minimize(Counted(), study=project.study, **SMALL)
    assert files_of(project.study) == before


def test_an_empty_database_with_nothing_beside_it_starts_afresh_with_a_warning(tmp_path):
    (tmp_path / "study.db").touch()
    with pytest.warns(UserWarning, match="is empty"):
        assert asktell.minimize(Counted(), budget=2, study=tmp_path, **SMALL).nfev == 2


@pytest.mark.parametrize("number", [None, signal.SIGINT, signal.SIGTERM])
def test_a_driver_says_that_it_waits_for_a_reader_obeys_signals_and_loses_nothing(project, number):
    project.hold()
    driver = project.python(project.write("driver.py", DRIVER))
    wait_for(lambda: 3 in project.calls())
    with closing(sqlite3.connect(project.study / "study.db")) as notebook:
        cursor = notebook.execute("SELECT * FROM evaluations")
        cursor.fetchone()
        project.release()
        assert "Waiting for another program" in driver.stderr.readline()
        project.file = project.study
        assert '"evaluations": 3' in finish(project.start("status", "--json")).out
        if number:
            driver.send_signal(number)
            assert finish(driver).code in (-number, 128 + number)
        cursor.close()
    assert finish(project.python("driver.py") if number else driver).code == 0
    assert project.calls() == dict.fromkeys(range(12), 1)
    assert all(
        row["value"] == pytest.approx(row["x0"] ** 2 + row["x1"] ** 2)
        for row in asktell.history(project.study)
    )


def test_a_result_that_a_full_disk_refuses_is_collected_on_resuming(project):
    project.hold()
    driver = project.python(project.write("driver.py", DRIVER))
    wait_for(lambda: 3 in project.calls())
    resource.prlimit(driver.pid, resource.RLIMIT_FSIZE, (4000, 4000))
    project.release()
    assert "check the disk's space" in finish(driver).err
    assert finish(project.python("driver.py")).code == 0
    assert project.calls() == dict.fromkeys(range(12), 1)


def test_an_objective_that_finds_the_disk_full_stops_the_study_and_fails_no_point(tmp_path):
    def fun(x):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with pytest.raises(OSError, match="No space"):
        asktell.minimize(fun, budget=3, study=tmp_path, **SMALL)
    assert asktell.minimize(Counted(), study=tmp_path, **SMALL).nfailed == 0
