"""Names and choices stay text: in a command, the database, a spreadsheet and a terminal."""

import json
import re
import sys

import asktell
from tests.runner.support import table

NAME = "=a\"; DROP TABLE evaluations; -- '"
CHOICES = ["$(touch hacked)", "; touch hacked", "a \"b\" 'c',\nd", "=1+1", "@SUM(A1)", "-2+3", "'x", "{{n}}"]
CHOICES += [" ", "", "1", 1, True, "True", -2.5, "\x1b[2J", "../../up"]


def run_every_choice(project):
    command = json.dumps([sys.executable, "-S", "sim.py", "{{" + NAME + "}}"])
    space = f"{json.dumps(NAME)} = {{ choices = {json.dumps(CHOICES)} }}"
    script = "open('got', 'w').write(sys.argv[1]); print('=cmd|x'); print(-(sys.argv[1] == '\\x1b[2J'))"
    rest = "[outputs.said]\npattern = '^=.*'"
    project.describe(script, space=space, simulator=f"command = {command}", rest=rest, budget=99, workers=2)
    return project.must("run")


def test_a_choice_reaches_the_simulator_and_the_database_as_it_is(project):
    reply = run_every_choice(project)
    rows = asktell.history(project.study)
    assert sorted(repr(row[NAME]) for row in rows) == sorted(map(repr, CHOICES))
    for row in rows:
        expected = "true" if row[NAME] is True else str(row[NAME])
        assert (project.study / row["directory"] / "got").read_text() == expected
    assert not list(project.home.rglob("hacked"))
    assert "\x1b" not in reply.out and "\\x1b[2J" in reply.out


def test_an_export_holds_no_formula_and_reads_back_exactly(project):
    run_every_choice(project)
    exported = project.must("export").out
    rows = table(exported)
    for cell in {cell for row in rows for cell in (*row, *row.values())}:
        assert not re.match(r"\s*[-=+@]", cell) or re.fullmatch(r"-[\d.]+", cell)
    project.edit("seed = 1", 'directory = "copy"')
    project.must("add", project.write("all.csv", exported))
    original, copy = (asktell.history(project.home / name) for name in ("job.study", "copy"))
    assert repr([(row[NAME], row["said"]) for row in copy]) == repr(
        [(row[NAME], "=cmd|x") for row in original]
    )


def test_a_python_studys_choices_keep_their_spelling_in_an_export(project):
    space = {"kind": asktell.Choice(["ti", "steel_316L", None, True, 2.5]), "n": asktell.Integer(3, 3)}
    asktell.minimize(lambda p: 0.1 + 0.2, bounds=space, budget=9, study=project.study)
    project.file = project.study
    rows = project.rows()
    assert {row["kind"] for row in rows} == {"ti", "steel_316L", "None", "True", "2.5"}
    assert {(row["n"], float(row["value"])) for row in rows} == {("3", 0.1 + 0.2)}
