"""Released studies that were killed half-way open whole and go on, and nothing paid for is run again."""

import csv
import json
import runpy
import shutil
from pathlib import Path

import pytest

from asktell.cli import main

HERE = Path(__file__).parent
MAKER = runpy.run_path(str(HERE / "make_killed_studies.py"))


def rows_of(text):
    return list(csv.DictReader(text.splitlines()))


def finished(rows):
    return [row for row in rows if row["status"] != "pending"]


def best(rows):
    return min(float(row["value"]) for row in rows if row["status"] == "ok" and not float(row["violation"]))


@pytest.fixture
def output(capsys):
    def run(*arguments):
        capsys.readouterr()
        assert main([str(each) for each in arguments]) == 0
        return capsys.readouterr().out

    return run


def assert_rows_are_kept(now, then, parameters):
    """Finished rows are unchanged, and pending ones are now finished at the same point."""
    by_id = {row["id"]: row for row in now}
    for row in then:
        columns = parameters if row["status"] == "pending" else row
        assert [by_id[row["id"]][name] for name in columns] == [row[name] for name in columns]
    assert finished(now) == now


def assert_reading_shows_all_and_changes_nothing(study, then, output):
    database = (study / "study.db").read_bytes()
    now = rows_of(output("export", study))
    assert [{name: row[name] for name in then[0]} for row in now] == then
    status = json.loads(output("status", study, "--json"))
    assert (status["pending"], status["best"]["value"]) == (len(then) - len(finished(then)), best(then))
    assert (study / "study.db").read_bytes() == database


@pytest.mark.parametrize("folder", ["killed", "release_2_runs/killed"])
def test_a_killed_simulator_study_collects_what_finished_and_reruns_what_was_killed(folder, tmp_path, output):
    shutil.copytree(HERE / folder, tmp_path, dirs_exist_ok=True)
    then = rows_of((tmp_path / "export.csv").read_text())
    assert_reading_shows_all_and_changes_nothing(tmp_path / "kept", then, output)

    output("run", tmp_path / "study.toml")
    now = rows_of(output("export", tmp_path / "study.toml"))
    assert_rows_are_kept(now, then, ["r", "t", "n"])
    assert len(now) == 40 and best(now) <= best(then)
    simulated = [int(run.partition("-")[0]) for run in (tmp_path / "calls.txt").read_text().split()]
    pending = [int(row["id"]) for row in then if row["status"] == "pending"]
    assert [simulated.count(id) for id in pending] == [0, 0, 1, 1]
    assert len(simulated) == 40 - len(finished(then)) - 2


@pytest.mark.parametrize(("kind", "parameters"), [("auto", ["a", "b", "n"]), ("scipy", ["x0", "x1"])])
@pytest.mark.parametrize(("release", "folder"), [(1, "python_studies"), (2, "release_2_runs")])
def test_a_killed_python_study_goes_on(release, folder, kind, parameters, tmp_path, output):
    study = shutil.copytree(HERE / folder / kind, tmp_path / kind)
    then = rows_of((HERE / folder / f"{kind}.csv").read_text())
    assert_reading_shows_all_and_changes_nothing(study, then, output)

    calls = []
    result = MAKER[f"run_{kind}"](study, lambda: calls.append(None))
    now = rows_of(output("export", study))
    assert_rows_are_kept(now, then, parameters)
    # Release 1 stored only the better of the two points that were added. The script now supplies the other.
    assert len(calls) == len(now) - len(finished(then)) - (release == 1 and kind == "auto")
    # A difference step of SciPy's polish may lie a little below its result.
    assert result.fun == pytest.approx(best(now), abs=1e-9) and result.fun < best(then)
    if kind == "auto":
        assert result.nfev == sum(row["attempts"] != "0" for row in now) == 80
