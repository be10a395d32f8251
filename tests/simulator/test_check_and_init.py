"""Setting a study up: `asktell init` and `asktell check`."""

import signal
import tempfile
import tomllib

import pytest

from asktell.cli import main
from tests.runner.support import finish, wait_for

LOG = "print('iteration 1\\nTotal drag : 9\\nlift = 2\\nTotal drag :', p['x'] * 4, '\\nfinished')"
SPACE = """
    x = { low = 0.0, high = 1.0, unit = "m" }
    r = { low = 1.0, high = 100.0, log = true }
    n = { low = 0, high = 20, type = "integer", step = 5 }
"""


@pytest.fixture(autouse=True)
def at_home(project, monkeypatch):
    monkeypatch.chdir(project.home)
    monkeypatch.setattr(tempfile, "tempdir", str(project.home))
    monkeypatch.setenv("TMPDIR", str(project.home))


def describe(project, pattern="Total drag : (.*)", rest=""):
    project.write("in.txt", "size {{x / 2}} {{r}} {{n}}\n")
    rest = f"[objective]\npattern = '{pattern}'\nunit = 'N'\n{rest}"
    project.describe(LOG, space=SPACE, simulator='templates = ["in.txt"]', rest=rest)


def test_check_shows_the_input_and_each_value_with_its_line_and_starts_no_study(project):
    describe(project, rest="[constraints.lift]\npattern = 'lift = (.*)'\nmin = 3.0")
    shown = project.must("check").out
    for words in (
        "x = 0.5 m",
        "| size 0.25 10.0 10",
        "sim.py",
        "value = 2.0 N",
        "line 4: Total drag : 2.0",
        "not met",
    ):
        assert words in shown
    assert sum(project.calls().values()) == 1 and not project.study.exists()


def test_check_takes_the_first_x0_and_leaves_a_study_as_it_is(project):
    describe(project, rest="[[x0]]\nx = 0.25\nr = 2\nn = 5\n[[x0]]\nx = 1\nr = 2\nn = 5")
    project.must("run")
    before = project.rows()
    assert "value = 1.0 N" in project.must("check").out and project.rows() == before


def test_check_shows_the_lines_nearest_to_a_pattern_that_finds_nothing(project):
    describe(project, r"total darg\s*=\s*(\S+)")
    reply = project.call("check")
    nearest = [line for line in reply.out.splitlines() if "nearest:" in line]
    assert reply.code == 1 and nearest[0].endswith("stdout.log, line 4: Total drag : 2.0")


def test_check_shows_the_logs_of_a_simulator_that_fails(project):
    project.describe("print('meshing'); sys.exit('no licence')")
    reply = project.call("check")
    assert reply.code == 1 and "exit code 1: no licence" in reply.out and "meshing" in reply.out


def test_check_simulates_no_point_that_breaks_a_constraint_of_parameters(project):
    describe(project, rest="[constraints.narrow]\nformula = 'x'\nmax = 0.3")
    assert "away from the centre, which breaks narrow" in project.must("check").out
    project.edit("max = 0.3", "max = 0.3\n[x0]\nx = 0.9\nr = 1\nn = 0")
    assert project.call("check").code == 1 and sum(project.calls().values()) == 1


def test_check_of_a_lab_study_names_the_columns_to_tell(project):
    project.describe(None, rest="[objective]\nformula = '2 * mass'\n[outputs.mass]")
    assert "columns id, mass" in project.must("check").out


def test_stopping_check_ends_its_simulator(project):
    project.describe("hold()")
    project.hold()
    checker = project.start("check")
    wait_for(project.calls)
    checker.send_signal(signal.SIGTERM)
    assert finish(checker).code == 143
    wait_for(lambda: not project.processes())


def test_init_gives_each_placeholder_a_parameter_and_its_file_can_be_checked(project):
    project.write(
        "deck/a.txt", "{{n:3d}} {{größe}} {{max(wall, 2) / pi:.6e}} {{gap:4.2f}} {{1, 2}}\nresult = {{is}}\n"
    )
    assert main(["init", "deck/a.txt"]) == 0
    project.file = project.home / "study.toml"
    written = tomllib.loads(project.file.read_text())["parameters"]
    assert list(written) == ["n", "größe", "wall", "gap", "is"]
    assert (written["n"]["type"], written["gap"]["step"]) == ("integer", 0.01)
    project.edit("your-simulator", "cat", "study.toml")
    assert "value = 0.5" in project.must("check").out


def test_init_overwrites_nothing(project):
    project.write("a.txt", "{{x}}")
    assert (
        main(["init"])
        == main(["init", "other.toml", "a.txt"])
        == main(["init", "a.txt", "-o", "b.toml"])
        == 0
    )
    before = (project.home / "study.toml").read_text()
    assert (
        main(["init", "a.txt"])
        == main(["init", "study.toml"])
        == main(["init", "missing.txt", "-o", "c.toml"])
        == 2
    )
    assert (project.home / "study.toml").read_text() == before
