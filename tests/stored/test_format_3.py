"""Studies of format 3 open whole and go on, and older ones reach that format with every cell as it was."""

import csv
import shutil
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import pytest

import asktell
from asktell.cli import main
from tests.runner.support import query

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", ["fit", "front"])
def test_a_study_goes_on(name, tmp_path, capsys):
    shutil.copytree(HERE / "format_3" / name, tmp_path, dirs_exist_ok=True)

    def exported():
        capsys.readouterr()
        assert main(["export", str(tmp_path / "study.toml")]) == 0
        printed = capsys.readouterr()
        assert not printed.err
        return list(csv.DictReader(printed.out.splitlines()))

    then = list(csv.DictReader((tmp_path / "export.csv").read_text().splitlines()))
    assert query(tmp_path / "kept", "PRAGMA user_version") == [(3,)]
    assert exported() == then and {row["status"] for row in then} == {"ok", "failed", "pending"}
    assert main(["run", str(tmp_path / "study.toml")]) == 0
    now = exported()
    assert now[:16] == then[:16] and len(now) == 22 and all(row["status"] != "pending" for row in now)
    assert query(tmp_path / "kept", "SELECT id, value FROM damaged") == [(2, -1)]


@pytest.mark.parametrize(
    ("folder", "version"), [("study", 1), ("release_2/study-fit", 2), ("release_2/study-front", 2)]
)
def test_the_rows_of_an_older_study_get_checksums(folder, version, tmp_path):
    shutil.copytree(HERE / folder, tmp_path, dirs_exist_ok=True)
    study = tmp_path / "kept"
    assert query(study, "PRAGMA user_version") == [(version,)]
    before = query(study, "SELECT * FROM evaluations")
    assert main(["ask", str(tmp_path / "study.toml"), "-n", "0"]) == 0
    assert [row[: len(before[0])] for row in query(study, "SELECT * FROM evaluations")] == before
    with warnings.catch_warnings(action="error"):
        asktell.history(study)
    with closing(sqlite3.connect(study / "study.db", isolation_level=None)) as database:
        database.execute("UPDATE evaluations SET value = -1 WHERE id = 3")
    with pytest.warns(UserWarning, match=r"damaged rows: id 3\."):
        assert asktell.history(study)[3]["status"] == "failed"
