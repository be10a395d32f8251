"""Formulas, tables and measurements in a study file, with a simulator and without."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import asktell
from asktell.config.measurements import read_data
from asktell.core.errors import InvalidValue
from asktell.simulator.tables import Table
from tests.runner.support import table

SWEEP = """
    print("RESULTS\\n  t  y")
    for t in range(5): print(t, p["x"] + p["y"] * t)
    print("done\\nmass =", value, "\\nlift =", p["x"])
"""
TEMPLATED = 'templates = ["in.txt"]'


def numbers(rows, *names):
    return [[float(row[name]) for name in names] for row in rows]


def test_formulas_join_parameters_outputs_constraints_and_columns(project):
    rest = """
        [tables.sim]
        after = 'RESULTS'
        [objective]
        formula = "mass + peak / 2"
        [constraints.peak]
        formula = "max(abs(sim.y))"
        max = 3.0
        [outputs]
        mass = { pattern = 'mass = (.*)', unit = "kg" }
        z = { formula = "complex(x, y)" }
        size = { formula = "abs(z)" }
        ends = { formula = "[sim.y[0], sim.t[-1]]" }
    """
    project.describe(SWEEP, rest=rest)
    project.must("run")
    for row in asktell.history(project.study):
        x, y = row["x"], row["y"]
        assert row["peak"] == max(abs(x), abs(x + 4 * y))
        assert row["value"] == pytest.approx(x * x + y * y + row["peak"] / 2)
        assert (complex(row["z"]), row["size"], row["ends"]) == (
            complex(x, y),
            pytest.approx(abs(x + 1j * y)),
            [x, 4],
        )


def test_a_formula_without_a_value_and_a_ragged_table_are_failures_that_say_why(project):
    script = "print('RESULTS\\n1 2\\n3' + ' 4' * (id > 0) + '\\n5', 6 * (id != 1))"
    rest = "[tables.sim]\nafter = 'RESULTS'\ncolumns = ['a', 'b']\n[objective]\nformula = '12 / sim.b[-1]'"
    project.describe(script, rest=rest, budget=3)
    project.must("run")
    ragged, divided, good = project.rows()
    assert "line 3" in ragged["reason"] and "12 / sim.b[-1]" in divided["reason"] and good["value"] == "2.0"


def test_placeholders_take_formulas_and_leave_other_braces_alone(project):
    others = "{{1, 2}} {{wall, n}} {{1+2}} {{a*b}} {{ wall | upper }} {{#if wall}}"
    others += ' {{\\rm wall}} {{"wall": 1}} {{0.5}}'
    formulas = "{{wall / 2}} {{ 2 * n + 1 }} {{span:.3e}} {{max(wall, n) / 3:8.5f}} {{[1, 2, 3][0:2][n - 2]}}"
    project.write("in.txt", f"{formulas} {{{{'a:b' if n > 1 else 'c'}}}} {others}")
    space = (
        'wall = { low = 0.5, high = 3.0, step = 0.1, unit = "mm" }\nn = { choices = [2, 3], ordered = true }'
    )
    rest = "[outputs.span]\nformula = 'wall * 2 + n'\n[x0]\nwall = 0.9\nn = 3"
    project.describe(space=space, simulator=TEMPLATED, rest=rest, budget=1)
    project.must("run")
    assert (
        project.study / "runs/000000-1/in.txt"
    ).read_text() == f"0.45 7 4.800e+00  1.00000 2.0 a:b {others}"


def test_a_misspelt_name_in_what_could_be_foreign_braces_gets_a_warning(project):
    project.write("in.txt", "{{width}} {{widht / 2}}")
    project.describe(space="width = { low = 0, high = 1 }", simulator=TEMPLATED, budget=1)
    assert "Did you mean 'width'?" in project.must("run").err


def test_errors_in_formulas_are_reported_with_all_others_before_any_simulation(project):
    project.write("in.txt", "{{x}}\n{{y / z}}\n{{mass * x}}")
    project.write("lab.csv", "t,y\n1,2\n")
    rest = """
        [tables.sim]
        columns = ["t", "y"]
        [data.lab]
        file = "lab.csv"
        [objective]
        residuals = ["sim.y - lab.current"]
        [constraints]
        peak = { formula = "max(sim.yy)", max = 1.0 }
        [outputs]
        mass = { pattern = 'mass = (.*)' }
        a = { formula = "b + 1" }
        b = { formula = "a + 1" }
        c = { formula = "__import__('os')" }
        d = { formula = "x", pattern = "x" }
    """
    project.describe(simulator=f"{TEMPLATED}\nexit_codes = 0", rest=rest, workers=0)
    reply = project.call("run")
    assert reply.code == 2 and not project.study.exists() and "9 problems" in reply.err
    for words in (
        "in.txt, line 2",
        "only after the simulation",
        "no column 'current'",
        "'yy'",
        "needs itself",
    ):
        assert words in reply.err


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("[outputs.a]\nformula = 'x[3]'", "no value at any point tried"),
        ("[constraints.a]\nformula = '[x, y]'\nmax = 1", "no value at any point tried"),
        ("[objective]\nresiduals = ['x']\nformula = 'x'", "takes no reader or formula"),
        ("[objective]\nresiduals = []", "residuals must be text"),
        ("[objective]\nunit = 5", "unit must be text"),
        ("[tables.x]", "already taken"),
        ("[data.lab]\nfile = 'none.csv'", "none.csv"),
        (
            "[outputs]\n"
            + "".join(f"a{n}.formula = 'a{n + 1} + x'\n" for n in range(500))
            + "a500.formula = '1'",
            "in a row",
        ),
    ],
    ids=lambda each: each[:30],
)
def test_an_error_is_named(project, rest, words):
    project.describe(rest=rest)
    reply = project.call("run")
    assert reply.code == 2 and words in reply.err


FITS = "[constraints.fits]\nformula = 'span'\nmax = -0.5\n[outputs.span]\nformula = 'x + y'"


def test_a_constraint_of_parameters_alone_is_checked_first_and_costs_no_budget(project):
    project.describe(rest=FITS, budget=10)
    project.must("run")
    simulated = [json.loads(path.read_text()) for path in project.study.glob("runs/*/params.json")]
    assert len(simulated) == project.status()["evaluations"] == 10
    assert all(each["x"] + each["y"] <= -0.5 for each in simulated)


def test_ask_checks_it_too_and_tell_works_formulas_out(project):
    rest = f"{FITS}\n[outputs.mass]\n[objective]\nformula = '2 * mass + x'"
    project.describe(None, rest=rest, budget=10)
    asked = table(project.must("ask", "-n", 8).out)
    assert len(asked) == 8 and all(x + y <= -0.5 for x, y in numbers(asked, "x", "y"))
    project.must("tell", project.write("told.csv", f"id,mass\n{asked[0]['id']},3\n{asked[1]['id']},\n"))
    rows = {row["id"]: row for row in project.rows()}
    told, empty = rows[asked[0]["id"]], rows[asked[1]["id"]]
    assert (float(told["value"]), told["fits"], empty["status"]) == (
        6 + float(told["x"]),
        told["span"],
        "failed",
    )

    project.edit("2 * mass", "3 * mass")
    assert "--force" in project.call("ask").err
    project.must("ask", "--force")
    assert project.status()["best"]["value"] == 9 + float(told["x"])


@pytest.mark.parametrize(
    ("cells", "outcome"),
    [
        ("3,steel,1", "ok"),
        ("3,steel,nan", "failed"),
        (",steel,", "failed"),
        ("inf,steel,1", "failed"),
        ("-inf,steel,1", "failed"),
        ("0,steel,", "stress is empty"),
        ("3,steel,", "stress is empty"),
        ("about 3,steel,1", "not the text 'about 3'"),
        ("about 3,steel,9", "not the text 'about 3'"),
        ("3,stel,1", "'stel'"),
    ],
)
def test_an_error_in_the_cells_of_a_formula_is_refused_and_fails_no_point(project, cells, outcome):
    rest = """
        [objective]
        formula = '{"steel": 2}[grade] / mass'
        [constraints.stress]
        max = 5
        [outputs.mass]
        [outputs.grade]
    """
    project.describe(None, rest=rest)
    project.must("ask")
    reply = project.call("tell", project.write("told.csv", f"id,mass,grade,stress\n0,{cells}\n"))
    status = project.rows()[0]["status"]
    assert status == outcome if reply.code == 0 else status == "pending" and outcome in reply.err


FIT = """
    [tables.sim]
    after = 'RESULTS'
    [data.lab]
    file = "lab.csv"
    [objective]
    residuals = ["interp(lab.t, sim.t, sim.y) - lab.y", "y / 10"]
"""


@pytest.mark.parametrize(
    "csv",
    [
        "t,y\n0.5,1\n2,2.5\n",
        "Bench 3\n\nT;note;Y\r\n0,5;a;1\r\n2;b;2,5\r\n",
        "t,y\ns,°C\n0.5,1\n2,2.5\n",
        "t,y\n-,-\n0.5,1\n2,2.5\n",
    ],
)
def test_a_fit_makes_the_sum_of_its_squared_residuals_small(project, csv):
    project.write("lab.csv", csv)
    project.describe(SWEEP, rest=FIT, budget=3)
    project.must("run")
    for x, y, value in numbers(project.rows(), "x", "y", "value"):
        assert value == pytest.approx((x + y / 2 - 1) ** 2 + (x + 2 * y - 2.5) ** 2 + y * y / 100)

    project.write("lab.csv", "t,y\n1,0\n")
    assert "data.lab" in project.call("run").err
    project.must("run", "--force")
    for x, y, value in numbers(project.rows(), "x", "y", "value"):
        assert value == pytest.approx((x + y) ** 2 + y * y / 100)
    assert project.calls() == dict.fromkeys(range(3), 1)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: pd.DataFrame({"t": [0.5, 2], "y": [1, 2.5]}).to_csv(path),
        lambda path: np.savetxt(path, [[0.5, 1], [2, 2.5]], header="t y"),
        lambda path: np.savetxt(path, [[0.5, 1], [2, 2.5]], header="t,y", delimiter=","),
        lambda path: path.write_text('"","t","y"\n"1",0.5,1\n"2",2,2.5\n'),  # R's write.csv
        lambda path: path.write_text("t (s)\ty [K]\n0,5\t1\n2\t2,5\n"),
        lambda path: path.write_text("t y\ns K\n0.5 1\n2 2.5\n"),
    ],
)
def test_measurements_and_tables_take_the_same_files(tmp_path, write):
    write(tmp_path / "lab.csv")
    table = Table("lab.csv", used=("t", "y")).read(tmp_path)
    data = read_data(tmp_path / "lab.csv", Table(used=("t", "y")), [])
    for columns in table, data:
        assert [columns["t"].tolist(), columns["y"].tolist()] == [[0.5, 2], [1, 2.5]]


def test_totals_under_measurements_are_refused_until_a_key_decides(tmp_path):
    (path := tmp_path / "lab.csv").write_text("part,y\nwing,1\ntail,2.5\nTotal,3.5\n")
    with pytest.raises(InvalidValue, match="row 4: It may hold totals"):
        read_data(path, Table(used=("y",)), [])
    assert read_data(path, Table(block="all", used=("y",)), [])["y"].tolist() == [1, 2.5, 3.5]


PEAK = """
    [tables.sim]
    [objective]
    formula = "max(sim.v)"
"""


def test_check_shows_how_a_table_was_read(project):
    project.describe('print("Title\\nt v\\n1 1.5\\nWarning: slow\\n2 2.5\\n3 0.5\\ndone")', rest=PEAK)
    shown = project.must("check").out
    assert re.findall(r"^  line .*", shown, re.MULTILINE) == [
        "  line 2, header: t v",
        "  line 3, first row: 1 1.5",
        "  line 4, passed over: Warning: slow",
        "  line 6, last row: 3 0.5",
        "  line 7, below the table: done",
    ]


@pytest.mark.parametrize("columns", ["", 'columns = ["t", "v"]'])
def test_a_later_simulation_with_other_columns_fails(project, columns):
    script = 'print("v t" if "000002" in os.getcwd() else "t v"); print(1, 1.5)'
    project.describe(
        f"import os; {script}", rest=PEAK.replace("[objective]", f"{columns}\n[objective]"), budget=4
    )
    project.must("run")
    assert [row["status"] for row in project.rows()] == ["ok", "ok", "failed", "ok"]
    assert "['v', 't'], but the first simulation had the columns ['t', 'v']" in project.rows()[2]["reason"]


def test_a_key_that_decides_recovers_the_simulations_that_were_refused(project):
    project.describe('print("t v\\n1 1.5\\nSaving checkpoint\\n2 9.5")', rest=PEAK, budget=2)
    project.call("run")
    assert all("`skip`" in row["reason"] for row in project.rows())
    project.edit("[tables.sim]", "[tables.sim]\nskip = '^Saving'")
    project.must("run", "--force")
    assert numbers(project.rows(), "value") == [[9.5], [9.5]]
    assert project.calls() == dict.fromkeys(range(2), 1)


def test_a_gap_in_the_measurements_is_an_error_unless_a_formula_drops_it(project):
    project.write("lab.csv", "t,y\n0.5,1\n2,\n")
    project.describe(SWEEP, rest=FIT, budget=1)
    reply = project.call("run")
    assert reply.code == 2 and "row 3: y is ''" in reply.err
    project.edit(
        '"interp(lab.t, sim.t, sim.y) - lab.y"', '"(interp(lab.t, sim.t, sim.y) - lab.y)[isfinite(lab.y)]"'
    )
    project.must("run")


MASS = """
    [objective]
    formula = "mass"
    [outputs.mass]
    pattern = 'mass = (.*)'
"""


@pytest.mark.parametrize(
    ("keep", "old", "new", "expected"),
    [
        ("failed", '"mass"', '"y - mass"', lambda x, y: y - x * x - y * y),
        ("all", "'mass =", "'lift =", lambda x, y: x),
        ("all", '"mass"', '"sim.y[1]"\n[tables.sim]\nafter = "RESULTS"', lambda x, y: x + y),
    ],
)
def test_force_works_the_rows_out_again_and_simulates_nothing_twice(project, keep, old, new, expected):
    project.describe(SWEEP, simulator=f'keep = "{keep}"', rest=MASS)
    project.must("run")
    project.edit(old, new)
    project.edit("budget = 6", "budget = 8")
    assert project.call("run").code == 2
    project.must("run", "--force")
    rows = numbers(project.rows(), "x", "y", "value")
    assert [value for _, _, value in rows] == pytest.approx([expected(x, y) for x, y, _ in rows])
    assert list(project.calls().values()) == [1] * 8
    assert project.status()["best"]["value"] == min(value for _, _, value in rows)


def test_the_objective_may_become_an_output_and_a_new_constraint_is_read_from_the_logs(project):
    project.describe(SWEEP, rest="[objective]\npattern = 'mass = (.*)'")
    project.must("run")
    project.describe(SWEEP, rest=f"{MASS}\n[constraints.lift]\npattern = 'lift = (.*)'\nmin = 0.0")
    project.must("run", "--force")
    rows = numbers(project.rows(), "x", "lift", "mass", "value")
    assert all(x == lift and mass == value for x, lift, mass, value in rows)
    assert project.status()["best"]["value"] == min(value for x, _, _, value in rows if x >= 0)
    assert project.calls() == dict.fromkeys(range(6), 1)


def test_rows_fail_and_recover_with_a_formula_or_fail_if(project):
    project.describe(f"{SWEEP}\n    print('odd' * (id % 2)); sys.exit(id == 0)", rest=MASS)
    project.must("run")
    before = project.rows()
    for old, new in (('"mass"', '"log(x)"'), ("[objective]", "fail_if = 'odd'\n[objective]")):
        project.edit(old, new)
        project.must("run", "--force")
        is_bad = [float(row["x"]) < 0 if "log" in new else id % 2 == 1 for id, row in enumerate(before)]
        assert [row["status"] == "failed" for row in project.rows()] == [True, *is_bad[1:]]
        project.edit(new, old)
        project.must("run", "--force")
        assert project.rows() == before
    assert project.calls() == dict.fromkeys(range(6), 1)


def test_without_run_directories_a_new_table_is_refused_and_a_new_reader_keeps_the_old_values(project):
    project.describe(SWEEP, simulator='keep = "failed"', rest=MASS)
    project.must("run")
    before = project.rows()
    project.edit('"mass"', '"sim.y[1]"\n[tables.sim]')
    reply = project.call("run", "--force")
    assert reply.code == 2 and "no run directory" in reply.err and project.rows() == before
    project.edit('"sim.y[1]"\n[tables.sim]', '"mass"')
    project.edit("mass = (", "mass += (")
    assert "keep their old mass" in project.must("run", "--force").err and project.rows() == before


def test_units_may_change_freely_and_patience_ends_a_run(project):
    project.describe("print(1)", rest="[objective]\nunit = 'kg'", budget=50, patience=3)
    project.must("run")
    project.edit("kg", "g")
    project.must("run")
    assert project.status()["evaluations"] == 4
