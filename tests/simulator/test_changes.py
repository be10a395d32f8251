"""Changes to a study file that must not change, or must not hide, what its rows say."""

import shutil

import pytest

import asktell
from tests.runner.support import SPACE, table

READS_ITS_INPUT = "print('odd' * (id == 1)); print('mass =', 10 + float(open('in.txt').read()))"
LENGTH = """
    [objective]
    formula = "mass + area"
    [outputs]
    mass = { pattern = 'mass = (.*)' }
    length = { formula = "2 * x" }
    area = { formula = "length ** 2" }
"""


def with_a_template(project, simulator=""):
    project.write("in.txt", "{{length}}")
    space = SPACE.splitlines()[0]
    simulator = f'templates = ["in.txt"]\n{simulator}'
    project.describe(READS_ITS_INPUT, space=space, simulator=simulator, rest=LENGTH, budget=3)
    project.must("run")


def force(project, old, new):
    project.edit(old, new)
    return project.must("run", "--force").err


@pytest.mark.parametrize("keep", ["all", "failed"])
def test_a_row_keeps_what_its_template_got(project, keep):
    with_a_template(project, f'keep = "{keep}"')
    project.edit("budget = 3", "budget = 5")
    for old, new, weight in [("2 * x", "4 * x", 1), ("+ area", "+ 3 * area", 3), ("3 * area", "5 * area", 5)]:
        force(project, old, new)
        for row in asktell.history(project.study):
            length = row["x"] * (2 if row["id"] < 3 else 4)
            assert (row["length"], row["mass"]) == (length, 10 + length)
            assert row["value"] == pytest.approx(10 + length + weight * length**2)
        if weight == 3:  # It stays so when no template uses the formula any more.
            project.write("in.txt", "{{4 * x}}")
            project.must("run", "--force")


def test_ask_keeps_it_too_and_works_out_the_rows_that_were_added(project):
    with_a_template(project)
    project.must("add", project.write("more.csv", "x,mass\n0.25,1\n"))
    project.edit("2 * x", "4 * x")
    project.must("ask", "-n", 0, "--force")
    assert [row["length"] / row["x"] for row in asktell.history(project.study)] == [2, 2, 2, 4]


def test_a_failed_row_is_not_revived_with_a_value_that_it_never_got(project):
    with_a_template(project, "fail_if = 'odd'")
    force(project, "2 * x", "4 * x")
    force(project, "fail_if = 'odd'", "")
    assert project.rows()[1]["status"] == "failed"


def test_a_formula_that_is_new_to_a_template_is_warned_of(project):
    with_a_template(project)
    project.write("in.txt", "{{span}}")
    assert "formula of span filled" in force(project, "[outputs]", '[outputs]\nspan = { formula = "4 * x" }')


@pytest.mark.parametrize(("keep", "count"), [("failed", "5 rows"), ("all", "1 row")])
def test_a_new_fail_if_says_how_many_rows_it_could_not_check(project, keep, count):
    project.describe(simulator=f'keep = "{keep}"')
    project.must("run")
    project.must("add", project.write("more.csv", "x,y,value\n0,0,9\n"))
    if keep == "all":
        (project.study / "runs" / "000001-1" / "stdout.log").unlink()
    said = force(project, "[simulator]", "[simulator]\nfail_if = ['a', 'b']")
    assert f"{count} could not be checked" in said
    assert "checked" not in force(project, "['a', 'b']", "['a']")


TABLES = {
    "parameters": ["x = { low = 0.0, high = 1.0 }", "y = { low = -9.0, high = 0.0 }"],
    "constraints": ["a = { formula = 'm + x', max = 0.5 }", "b = { formula = '100 * m', min = -900.0 }"],
    "objectives": ["f = { formula = 'm' }", "g = { formula = 'm * x', maximize = true }"],
    "outputs": ["m = {}", "n = { formula = '2 * m' }"],
}


def write_tables(project, headings, swapped=None):
    x0 = [-1.0, 0.5] if swapped == "parameters" else [0.5, -1.0]
    lines = [f"budget = 40\nseed = 1\nx0 = {x0}"]
    lines += ["[objective]\nformula = '-m'"] * ("objectives" not in headings)
    for heading in headings:
        lines += [f"[{heading}]", *TABLES[heading][:: -1 if heading == swapped else 1]]
    project.write("job.toml", "\n".join(lines))


def ask_and_tell(project, count):
    points = table(project.must("ask", "-n", count).out)
    told = "".join(f"{each['id']},{float(each['x']) + float(each['y']) / 9}\n" for each in points)
    project.must("tell", project.write("told.csv", f"id,m\n{told}"))
    return points


@pytest.mark.parametrize("swapped", TABLES)
def test_tables_may_swap_places_and_the_same_points_follow(project, swapped):
    headings = [each for each in TABLES if each != "objectives" or swapped == "objectives"]
    write_tables(project, headings)
    ask_and_tell(project, 8)
    shutil.copytree(project.study, project.home / "copy")
    expected = [ask_and_tell(project, 2) for _ in range(3)], project.status()
    shutil.rmtree(project.study)
    (project.home / "copy").rename(project.study)
    write_tables(project, headings, swapped)
    assert ([ask_and_tell(project, 2) for _ in range(3)], project.status()) == expected
