"""Several objectives in the study file and the commands."""

import shutil

import pytest

from tests.objectives.support import true_front
from tests.runner.support import kill, query, table, wait_for
from tests.simulator.test_examples import EXAMPLES, needs

SCRIPT = """
    print("mass =", (p["x"] + 1) ** 2 + p["y"] ** 2)
    print("stress =", p["y"])
    if p["y"] < 0.6:
        print("stiffness =", p["x"] - p["y"] ** 2)
"""
OBJECTIVES = """
    [objectives.mass]
    pattern = 'mass = (\\S+)'
    unit = "kg"
    [objectives.stiffness]
    pattern = 'stiffness = (\\S+)'
    maximize = true
"""
LIMIT = """
    [constraints.stress]
    pattern = 'stress = (\\S+)'
    min = -0.5
"""
TOLD = "[objectives.mass]\n[objectives.stiffness]\nmaximize = true\n"


def front_of(rows, names=("mass", "stiffness")):
    """The ids on the front, as the exported rows give it."""
    feasible = [row for row in rows if row["status"] == "ok" and float(row["violation"]) == 0]
    ids = {(float(row[names[0]]), -float(row[names[1]])): int(row["id"]) for row in reversed(feasible)}
    return [ids[values] for values in true_front(list(ids))]


def ids_on_front(project):
    return [point["id"] for point in project.status()["front"]]


def test_a_simulator_gives_a_front(project):
    project.describe(SCRIPT, rest=OBJECTIVES + LIMIT, budget=16, simulator='keep = "failed"')
    assert project.status()["front"] == [] and "y,mass,stiffness,stress," in project.must("export").out
    checked = project.must("check").out
    assert "mass = 1.0 kg" in checked and "stiffness = 0.0" in checked
    out, rows, status = project.must("run").out, project.rows(), project.status()
    assert "value" not in rows[0] and ids_on_front(project) == front_of(rows)
    assert f"The front has {len(status['front'])} points" in out and "A compromise: mass = " in out
    assert status["best"] in status["front"]
    by_id = {int(row["id"]): row for row in rows}
    assert table(project.must("export", "--front").out) == [by_id[id] for id in front_of(rows)]
    for point in status["front"]:
        assert point["objectives"] == {
            name: float(by_id[point["id"]][name]) for name in ("mass", "stiffness")
        }
    kept = [id for id, row in by_id.items() if row["status"] == "ok" and row["directory"]]
    assert sorted(kept) == sorted(front_of(rows))
    failed = [row for row in rows if row["status"] == "failed"]
    assert failed and all(row["mass"] and not row["stiffness"] for row in failed)


def test_a_killed_run_collects_its_simulations_and_repeats_none(project):
    project.describe(SCRIPT + "    id > 3 and hold()\n", rest=OBJECTIVES, budget=8, workers=2)
    project.hold()
    driver = project.start()
    wait_for(lambda: len(project.calls()) == 6)
    kill(driver)
    project.release()
    project.must("run")
    assert set(project.calls().values()) == {1} and len(project.calls()) == 8
    assert ids_on_front(project) == front_of(project.rows())


def test_force_reads_the_objectives_again_without_a_simulation(project):
    project.describe(SCRIPT, rest=OBJECTIVES + LIMIT, budget=10)
    project.must("run")
    before, calls = project.rows(), project.calls()
    project.edit("objectives.mass", "objectives.weight")
    project.edit("pattern = 'stiffness = (\\S+)'", 'formula = "x - weight / 10"')
    project.edit("min = -0.5", "min = -2")
    assert "--force" in project.call("run").err
    project.must("run", "--force")
    rows = project.rows()
    assert project.calls() == calls and [row["weight"] for row in rows] == [row["mass"] for row in before]
    assert [float(row["stiffness"]) for row in rows] == [
        float(r["x"]) - float(r["weight"]) / 10 for r in rows
    ]
    assert ids_on_front(project) == front_of(rows, ("weight", "stiffness"))


def test_objectives_that_change_places_keep_their_values(project):
    project.describe(None, rest="[objectives.a]\n[objectives.b]")
    project.must("add", project.write("old.csv", "x,y,b,a\n0,0,1,5\n1,1,7,2\n"))
    project.describe(None, rest="[objectives.b]\n[objectives.a]")
    project.must("ask")
    front = [list(point["objectives"].items()) for point in project.status()["front"]]
    assert front == [[("a", 2), ("b", 7)], [("a", 5), ("b", 1)]]


def test_ask_tell_replace_and_add(project):
    project.describe(None, rest=TOLD + "[constraints.stress]\nmax = 1")
    assert "id, mass, stiffness, stress" in project.must("check").out
    project.must("ask", "-n", 5)
    assert "stiffness" in project.call("tell", project.write("r.csv", "id,mass,stress\n0,1,0\n")).err
    assert (
        "stress is empty"
        in project.call("tell", project.write("r.csv", "id,mass,stiffness,stress\n0,1,1,\n")).err
    )
    sheet = "id;Stiffness;mass;stress\n0;1;1;0\n1;3;2,5;0\n2;2;3;0\n3;9;1;2\n4;;0,5;0\n"
    assert "1 of them failed" in project.must("tell", project.write("r.csv", sheet)).err
    assert ids_on_front(project) == [0, 1]
    project.must(
        "tell", "--replace", project.write("r.csv", "id,mass,stiffness,stress\n1,2.5,0.3,0\n4,0.5,0.1,0\n")
    )
    assert ids_on_front(project) == [4, 0, 2]
    assert query(project.study, "SELECT objectives FROM replaced WHERE id = 1") == [
        ('{"mass": 2.5, "stiffness": 3.0}',)
    ]
    exported, front = project.must("export").out, project.status()["front"]
    shutil.rmtree(project.study)
    project.must("add", project.write("old.csv", exported))
    assert project.status()["front"] == front


def test_the_export_of_one_objective_starts_a_study_of_two(project):
    one = "[objective]\npattern = 'mass = (\\S+)'\n[outputs.stress]\npattern = 'stress = (\\S+)'"
    project.describe(SCRIPT, rest=one)
    project.must("run")
    assert "has one" in project.call("export", "--front").err
    exported = project.must("export").out.replace(",value,", ",mass,")
    two = "[objectives.mass]\n[objectives.stress]\nmaximize = true"
    project.describe(None, rest=two)
    assert "number of objectives was 1 and is now 2" in project.call("ask", "--force").err
    project.describe(None, rest=two, directory="new.study")
    project.must("add", project.write("old.csv", exported))
    assert ids_on_front(project) == front_of(table(exported), ("mass", "stress"))


def test_with_no_feasible_point_the_nearest_is_shown(project):
    project.describe(None, rest=TOLD + "[constraints.stress]\nmax = 1")
    project.must("add", project.write("old.csv", "x,y,mass,stiffness,stress\n0,0,1,5,4\n1,1,7,,3\n"))
    status = project.status()
    assert status["front"] == [] and status["best"]["objectives"] == {"mass": 7, "stiffness": None}
    assert "No point is feasible" in project.must("status").out
    assert table(project.must("export", "--front").out) == []


@pytest.mark.parametrize(
    ("rest", "top", "words"),
    [
        ("[objectives.mass]", {}, "two objectives or more"),
        ("", {"objectives": 2}, r"such as [objectives.mass]"),
        (TOLD + "[objective]", {}, "does not go with [objectives]"),
        (TOLD, {"maximize": True}, "belongs in the table of each"),
        (TOLD, {"target": 1}, "target is a value of one objective"),
        (TOLD, {"method": "shade"}, "auto, de or jde"),
        (TOLD + "[objectives.x]", {}, "'x' would collide"),
        (TOLD + "[objectives.cost]\nmaximise = true", {}, "Did you mean 'maximize'"),
        (TOLD + "[objectives.cost]\nmaximize = 'yes'", {}, "objectives.cost: maximize must be"),
        (TOLD + "[objectives.cost]\nformula = 'cost + 1'", {}, "objectives.cost: Its formula needs itself"),
        (TOLD + "[objectives]\ncost = 3", {}, "objectives.cost: This must be a table"),
    ],
)
def test_errors_in_the_study_file(project, rest, top, words):
    project.describe(None, rest=rest, **top)
    reply = project.call("check")
    assert reply.code == 2 and words in reply.err


@needs("nec2c")
def test_the_yagi_gains_with_its_length(project):
    shutil.copytree(
        EXAMPLES / "yagi", project.home, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.study")
    )
    project.file = project.home / "gain_or_length.toml"
    project.edit("budget = 400", "budget = 60\nasynchronous = false", project.file.name)
    project.must("run")
    front = table(project.must("export", "--front").out)
    assert [int(row["id"]) for row in front] == front_of(project.rows(), ("boom", "gain"))
    assert len(front) > 1 and all(float(row["vswr"]) <= 2 and 2 < float(row["gain"]) < 13 for row in front)
    for row in front:
        assert float(row["boom"]) == pytest.approx(sum(float(row[f"gap{n}"]) for n in (1, 2, 3, 4)))
