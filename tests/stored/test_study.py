"""A study that an earlier release wrote opens whole, and goes on."""

import csv
import json
import shutil
from pathlib import Path

from asktell.cli import main


def test_the_stored_study_opens_and_continues(tmp_path, capsys):
    shutil.copytree(Path(__file__).with_name("study"), tmp_path, dirs_exist_ok=True)
    file = tmp_path / "study.toml"
    file.write_text(file.read_text().replace("budget = 20", "budget = 40"))

    def output(command, *options):
        assert main([command, str(file), *options]) == 0
        return capsys.readouterr().out

    then = list(csv.DictReader((tmp_path / "export.csv").read_text().splitlines()))
    assert list(csv.DictReader(output("export").splitlines())) == then
    status = json.loads(output("status", "--json"))
    best = min(float(row["value"]) for row in then if row["violation"] == "0.0")
    assert (status["evaluations"], status["pending"], status["best"]["value"]) == (20, 3, best)
    assert status["failed"] > 0 and "exit code 1: no mesh" in output("status")

    output("run")
    now = list(csv.DictReader(output("export").splitlines()))
    assert now[:20] == then[:20] and len(now) == 40 and all(row["status"] != "pending" for row in now)
    assert [(row["id"], row["r"]) for row in now[20:23]] == [(row["id"], row["r"]) for row in then[20:]]
    assert len(list((tmp_path / "kept" / "runs").iterdir())) == 20
