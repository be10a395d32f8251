"""What `tell` and `add` make of statuses, codes and residuals; `tell --replace`; and `ask` after a change."""

import json

import pytest

import asktell
from asktell.cli import main

from .support import query, table


@pytest.fixture
def lab(project):
    """Four points are asked."""
    project.describe(None, rest="[outputs.code]", budget=20)
    project.must("ask", "-n", 4)
    return project


def results_here_and_in_a_copy(lab):
    """The rows that are ok, and the same after `export` and `add` have taken them to a new study."""
    exported, copy = lab.write("export.csv", lab.must("export").out), lab.home / "copy.toml"
    copy.write_text(lab.file.read_text())
    assert main(["add", str(copy), str(exported)]) == 0
    rows = asktell.history(lab.study) + asktell.history(copy.with_suffix(".study"))
    return [row for row in rows if row["status"] == "ok"]


def tell(lab, text, *flags):
    return lab.must("tell", lab.write("told.csv", text), *flags)


def outcomes(lab):
    return [(row["status"], row["value"]) for row in asktell.history(lab.study)]


@pytest.mark.parametrize(
    "status",
    ["failed", " FAILED ", "Error", "crashed", "TIMEOUT", "OUT_OF_MEMORY", "not converged", "Not OK"],
)
def test_a_failed_status_outweighs_the_value_in_tell_and_add(lab, status):
    tell(lab, f"id,Status,value\n0,{status},0\n1,OK,5\n2,{status},-\n")
    lab.must("add", lab.write("added.csv", f"x,y,status,value\n0,0,{status},0\n"))
    assert [each for each in outcomes(lab) if each[0] != "pending"] == [
        ("failed", None),
        ("ok", 5.0),
        ("failed", None),
        ("failed", None),
    ]
    assert status.strip() in lab.rows()[0]["reason"]


@pytest.mark.parametrize(
    "status", ["pending", "Pending", " PENDING", "running", "In progress", "not started"]
)
def test_an_unfinished_row_without_a_value_stays_pending(lab, status):
    assert (
        "Skipped 2 unfinished rows" in tell(lab, f"id,status,value\n0,{status},\n1,{status}, NA\n2,,1\n").err
    )
    lab.must("add", lab.write("added.csv", f"x,y,status,value\n0,0,{status},\n"))
    assert [status for status, _ in outcomes(lab)] == ["pending", "pending", "ok", "pending"]


def test_a_value_filled_into_an_export_counts_but_one_of_a_running_job_is_refused(lab):
    tell(lab, "id,status,value\n0,pending,1.5\n")
    reply = lab.call("tell", lab.write("told.csv", "id,status,value\n1,running,0\n"))
    assert reply.code == 2 and "row 2: It has a result, but its status is 'running'" in reply.err
    assert outcomes(lab)[:2] == [("ok", 1.5), ("pending", None)]


@pytest.mark.parametrize("status", ["n/a", "Unknown", "?", "partial"])
def test_a_value_whose_status_is_in_doubt_is_refused(lab, status):
    reply = lab.call("tell", lab.write("told.csv", f"id,status,value\n0,{status},0\n"))
    assert reply.code == 2 and f"its status is '{status}'" in reply.err
    assert outcomes(lab)[0] == ("pending", None)


def test_words_of_failure_count_unless_they_are_denied(lab):
    tell(lab, "id,status,value\n0,done with no errors,1\n1,error-free,2\n2,exit code 137,0\n3,PREEMPTED,0\n")
    assert outcomes(lab) == [("ok", 1), ("ok", 2), ("failed", None), ("failed", None)]


def test_an_unknown_status_gets_a_warning(lab):
    assert "the status 'batch B', which is not known" in tell(lab, "id,status,value\n0,batch B,1\n").err
    assert outcomes(lab)[0] == ("ok", 1.0)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("id,value\n0,1.500\n1,12.250.000\n", None),
        ("id;value;code\n0;1.500;2,25\n", None),
        ("id;value\n0;1,500\n1;12,250,000\n", 1500),
        ("id;value\n0;1.500\n1;12.25\n", 1.5),
    ],
)
def test_thousands_in_one_row_speak_for_the_others(lab, text, value):
    reply = lab.call("tell", lab.write("told.csv", text))
    assert outcomes(lab)[0][1] == value and (value or "could mean 1.5 or 1500" in reply.err)


@pytest.mark.parametrize(
    ("cell", "stored"),
    [
        ("007", "007"),
        ("12345678901234567890", "12345678901234567890"),
        ("1_000", "1_000"),
        ("0.50", 0.5),
        ("7", 7.0),
    ],
)
def test_a_code_stays_text_through_tell_export_and_add(lab, cell, stored):
    tell(lab, f"id,value,code\n0,1,{cell}\n")
    rows = results_here_and_in_a_copy(lab)
    assert [repr(row["code"]) for row in rows] == [repr(stored)] * 2 and lab.rows()[0]["code"] == str(stored)


def test_replace_corrects_results_and_the_study_remembers_the_old_ones(lab):
    tell(lab, "id,value,code\n0,-50,A\n1,2,B\n2,nan,C\n")
    reply = lab.call("tell", lab.write("told.csv", "id,value\n0,5\n"))
    assert reply.code == 2 and "tell --replace" in reply.err
    reply = tell(lab, "id,value\n0,5\n1,2\n2,1\n", "--replace")
    assert "2 replaced" in reply.err and outcomes(lab) == [("ok", 5), ("ok", 2), ("ok", 1), ("pending", None)]
    status = lab.status()
    assert (status["evaluations"], status["failed"], status["pending"], status["best"]["id"]) == (3, 0, 1, 2)
    assert [row["code"] for row in lab.rows()] == ["A", "B", "C", ""]
    assert query(lab.study, "SELECT id, status, value FROM replaced") == [(0, "ok", -50), (2, "failed", None)]

    tell(lab, "id,value\n2,failed\n3,4\n", "--replace")
    [(checkpoint,)] = query(lab.study, "SELECT value FROM study WHERE key = 'checkpoint'")
    result = asktell.load(lab.write("copy.ckpt", checkpoint)).result()
    assert (result.id, result.fun, result.nfev, result.nfailed) == (1, 2, 4, 1)
    assert not {row["x"] for row in table(lab.must("ask", "-n", 9).out)} & {
        row["x"] for row in lab.rows()[:4]
    }


def test_a_result_for_a_point_that_a_change_cancelled_is_still_taken(lab):
    lab.edit("x = { low = -1.0, high = 1.0 }", "x = { low = 5.0, high = 6.0 }")
    assert "--force" in lab.call("ask").err
    (asked,) = table(lab.must("ask", "--force").out)
    tell(lab, f"id,value\n0,1\n{asked['id']},2\n")
    assert [status for status, _ in outcomes(lab)] == ["ok", "cancelled", "cancelled", "cancelled", "ok"]
    assert (lab.status()["evaluations"], lab.status()["best"]["value"]) == (2, 2)


def test_ask_obeys_patience(lab):
    lab.edit("seed = 1", "seed = 1\npatience = 2")
    for id in range(3):
        assert not lab.status()["done"]
        tell(lab, f"id,value\n{id},1\n")
    reply = lab.must("ask")
    assert lab.status()["done"] and table(reply.out) == [] and "patience" in reply.err


@pytest.mark.parametrize("cell", ["3 -0.5", '"[3, -0.5]"', "[3. -.5]", '"3; -0,5"', '"[3,-0.5]"'])
def test_residuals_in_one_cell_stand_in_for_the_value(lab, cell):
    tell(lab, f"id,residuals\n0,{cell}\n1,\n")
    rows = results_here_and_in_a_copy(lab)
    assert [(row["value"], row["residuals"]) for row in rows] == [(9.25, [3, -0.5])] * 2
    reply = lab.call("tell", lab.write("told.csv", "id,residuals\n2,1 2 3\n"))
    assert reply.code == 2 and "row 2: These points have 3 residuals each" in reply.err


def test_a_value_between_two_steps_is_refused(project):
    project.describe(None, space="x = { low = 0.0, high = 1.0, step = 0.1 }")
    reply = project.call("add", project.write("added.csv", "x,value\n0.3,1\n0.35,1\n"))
    assert reply.code == 2 and "row 3" in reply.err and "0.35" in reply.err


@pytest.mark.parametrize("method", ["auto", "jde", "lshade"])
def test_extreme_numbers_end_no_command_in_a_traceback_and_status_is_strict_json(project, method):
    limits = "[constraints.g]\nmin = -1e308\n[constraints.h]\nmax = -1e308"
    project.describe(None, rest=limits, method=method, budget=40, target=-1.7e308)
    numbers = ["1.7e308", "-1e308", "5e-324", "0", "-1e300"]
    for turn in range(4):
        ids = [int(row["id"]) for row in table(project.must("ask", "-n", 10).out)]
        lines = [f"{id},{numbers[id % 5]},1.7e308,{'-inf' if turn else '1.7e308'}\n" for id in ids]
        assert "warning" not in tell(project, "id,value,g,h\n" + "".join(lines)).err
        status = json.loads(project.must("status", "--json").out, parse_constant=pytest.fail)
        assert "Traceback" not in project.must("status").err
    assert status["best"]["value"] == -1e308 and status["best"]["constraints"] == {"g": 1.7e308, "h": None}
    assert len(project.rows()) == 40
