"""`asktell add` of results that the study already has."""

import pytest

QUANTITIES = "[constraints.lift]\nmax = 1.0\n[outputs.note]"
HEADER = "x,y,value,lift,note\n"
ROWS = "0,0,1,0.5,a\n0,0,1,0.5,a\n0.5,0,2,3,\n1,0,,,\n"


def add(project, text):
    return project.must("add", project.write("more.csv", text)).err


@pytest.mark.parametrize("noisy", [False, True])
def test_a_file_that_is_added_twice_is_stored_once(project, noisy):
    project.describe(None, rest=QUANTITIES, noisy=noisy)
    assert "Skipped" not in add(project, HEADER + ROWS)
    before = project.rows()
    for text in (HEADER + ROWS, project.must("export").out):
        said = add(project, text)
        assert "Added 0 results" in said and "Skipped 4 rows that the study already has" in said
    assert project.rows() == before and len(before) == 4


def test_only_rows_that_say_nothing_new_are_skipped(project):
    project.describe(None, rest=QUANTITIES)
    add(project, HEADER + ROWS)
    new = "0,0,1.5,0.5,a\n0,0,1,0.6,a\n0,0,1,0.5,b\n0,0.1,1,0.5,a\n1,0,1,1,\n"
    said = add(project, HEADER + "0,0,1,0.5,\n" + new)
    assert "Added 5 results" in said and "Skipped 1 row " in said


@pytest.mark.parametrize("more", ["0,0,1,0.5,a\n", "0,1,1,0.5,a\n"])
def test_under_noise_a_file_with_one_new_row_is_stored_whole(project, more):
    project.describe(None, rest=QUANTITIES, noisy=True)
    add(project, HEADER + ROWS)
    assert "Added 5 results" in add(project, HEADER + ROWS + more)


def test_residuals_with_the_same_sum_are_another_result(project):
    project.describe(None)
    add(project, "x,y,residuals\n0,0,1 2\n")
    said = add(project, "x,y,residuals\n0,0,1 2\n0,0,2 1\n")
    assert "Added 1 result," in said and "Skipped 1 row " in said
