"""A table is read whole, as its program printed it, or is a failure that names the line."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asktell.core.errors import InvalidValue
from asktell.simulator.formulas import Formula, FormulaError
from asktell.simulator.readers import Unreadable
from asktell.simulator.tables import Table
from tests.simulator.printed_tables import outcome, printed_table

pytestmark = pytest.mark.filterwarnings("error")

XY = {"x": [1, 2, 3], "y": [1.5, -2.5, 350]}


def read(text, after=None, columns=None, **keys):
    table = Table("out", after, columns, **keys).parse(text)
    return {name: table[name].tolist() for name in keys.get("used", table)}


def lines(text):
    return text.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize(
    "text",
    [
        "x y\n1 1.5\n2 -2.5\n3 350",
        "# x  y\n1 .15D+01\n2 -0.25d1\n3 0.35E 03\n",
        "x y\n1 0.15+001\n2.0-0.25+001\n3 0.35+003\n",
        "x,y\n1,1.5\n2,-2.5\n3,350\n",
        '"x", "y"\n"1", "1.5"\n"2", "-2.5"\n"3", "350"\n',
        "x;y\n1;1,5\n2;-2,5\n3;350\n",
        "x\ty\n1\t1,5\n2\t-2,5\n3\t350\n",
        "+---+---+\n| x | y |\n+---+---+\n| 1 | 1.5 |\n| 2 | -2.5 |\n+---+---+\n| 3 | 350 |\n",
        "2026-01-02\n2 wings found\n\nx y\n[m] [N]\n--- ---\n1 1.5\n2 -2.5\n3 350\n3 rows written\n",
        "x (s)   y [V]\n1 1.5\n\n2 -2.5\n\n3 350\n\n42\n",
        "x y\ns V\n1 1.5 ok\n2 -2.5\n3 350 near stall\n0.5 seconds elapsed\n",
        "x y\n************\n1 1.5\n2 -2.5\n3 350\n************\n*** END ***\n",
        "x y\n1.000E+001.500E+00\n2.000E+00-2.50E+00\n3.000E+003.500E+02\n",
        "x y\n  1.000  1.500\n  2.000 -2.500\n  3.000350.000\n",
        "x y\n  1 1.5\n  2-2.5\n  3350.\n",
        "TITLE page 1\nx y\n1 1.5\n\fTITLE page 2\nx y\n2 -2.5\n1 TITLE PAGE 3\nx y\n3 350\n",
        "x y\n1 1.5\n2 -2.5\n\nMon 12:00:01\nx y\n3 350\n",
        "x y\n1 1.5\nWarning: step halved\n2 -2.5\n# refined\n3 350\n",
        "x y\n1 1.5\n2 -2.5\n3 350\n\nstep error\n1 6\n",
        "x y\n1 1.5\n2 -2.5\n3 350\nstep    error\n2 6\n",
        "x y\n1 1.5\n2 -2.5\n3 350\nTotal 349\n",
        "x,y\n1,1.5\n2,-2.5\n3,350\nTotal,349\n",
        "x,y,\n1,1.5,\n2,-2.5,\n3,350,\n",
        "x\t\ty\n1\t\t1.5\n2\t\t-2.5\n3\t350\n",
        "x,y\ns,°C\n1,1.5\n2,-2.5\n3,350\n",
        'VARIABLES = "x" "y"\nZONE I=3\n1 1.5\n2 -2.5\n3 350\n',
        "x y\n\n   1.0e+02 *\n\n0.01 0.015\n0.02 -0.025\n0.03 3.5\n",
        "x y\n1 1.5\n2 -2.5\n3 350\n0 errors, 0 warnings: done\n",
        "x y\n1 1.5\n2 -2.5\n3 350\n\f\nx z\n1 6\n",
        "#! FIELDS x y\n#! SET periodic no\n1 1.5\n2 -2.5\n3 350\n",
        "┏━━━┳━━━┓\n┃ x ┃ y ┃\n┡━━━╇━━━┩\n│ 1 │ 1.5 │\n│ 2 │ -2.5 │\n│ 3 │ 350 │\n└───┴───┘\n",
        "Model,A7\nGain,2.5\nRate,100\n\nx,y\n1,1.5\n2,-2.5\n3,350\n",
        "Parameters\nwidth 2.5\nheight 1.5\n\nx y\n1 1.5\n2 -2.5\n3 350\n",
        "x y\n1 1.5\n2 -2.5\n3 350\n! Noise\n1 0.5 7 8\n2 0.5 7 8\n",
    ],
)
def test_forms(text):
    assert read(text, used=("x", "y")) == read(text, columns=["x", "y"]) == XY


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("1 1.5\n2\n3 350\n", 3),
        ("1 1.5\n2 -2.5 7\n", 3),
        ("1 1.5\n2 -2.5\n3", 4),
        ("1 1.5\n\n2\n\n3 350\n", 4),
        ("1 1.5\n2 *****\n3 350\n", 3),
        ("1 *****\n2 1.5\n", 2),
        ("1 1.5\n*** 2.5\n", 3),
        ("  1.0  1.5\n  2.0*****\n", 3),
        ("  1.0  1.5\n**********\n", 3),
        ("**********\n  1.0  1.5\n", 2),
        ("1 1.5\n2 NaN\n", 3),
        ("1 1.5\n-nan -nan\n", 3),
        ("1 1.5\n-nan -nan\n\n-nan -nan\n", 3),
        ("about 1.0,1.5\n2,2.5\n", 2),
        ("N/A 1.5\n2 2.5\n", 2),
        ("1,1.5\n#DIV/0!,2.5\n", 3),
        ("1,1.5\n2,(2.5)\n", 3),
        ("1 1.5\n2 1.#INF\n", 3),
        ("1 1.5\n2 N/A\n3 350\n", 3),
        ("1 failed\n2 -2.5\n3 350\n", 2),
        ("1 1.5\n2 2.5\n3 did not converge\n", 4),
        ("1 1.5\n2 2.5\nsolver restarted at this point\n3 350\n", 4),
        ("1,1.5\n2,,\n", 3),
        ("1 1.50e+00\n2 2.50e+", 3),
        ("1 1.50e+00\n2 2.50e+0", 3),
        ("1 1.50e+00\n2 2.5", 3),
        ("1 1.5\n2 2.5\n\f\nx y\n---\n", 5),
        ("1 1.5\n2 2.5\n\f\nx y\n3\n", 6),
        ("1 1,500\n2 2,500\n", 2),
        ("1 1.5\n2 2_5\n", 3),
        ("1 1.5e+01\n2 2.5e+0", 3),
        ("* 1 1.5\n2 2.5\n", 2),
        ("1 1.5\n*2 2.5\n3 3.5\n", 3),
        ("1 1.5\nH 2 2.5\n", 3),
        ("1 1.5\nWarning: slow 2 2.5\n3 3.5\n", 3),
        ("1 1.5\n2Warning: slow\n 2.5\n3 3.5\n", 3),
        ("7 1.5\n2 2.5\nError: singular\n4 3.5\n", 4),
        ("7 1.5\n2 --- ---\n4 3.5\n", 3),
        ("1 1.5\n\0\0\0\0\n3 3.5\n", 3),
        ("1 1.5\n2 2.5\n...\n8 3.5\n9 4.5\n", 4),
        ("5.25 1.50\n\n2.50\n", 4),
        ("1.0000 nan\n2.0000 -6", 3),
        ("7 1.5\n2 2.5\n\nThe step was halved\nfor the rest of the run\n5\n4 3.5\n", 5),
    ],
)
@pytest.mark.parametrize("columns", [None, ["x", "y"]])
def test_a_damaged_table_names_the_line(text, line, columns):
    with pytest.raises(Unreadable, match=f"out, line {line},"):
        read("x y\n" + text, columns=columns)


def test_the_rows_follow_the_last_match():
    text = "RESULTS 1\nx y\n1 9\n2 9\nRESULTS 2\nx y\n1 1.5\n2 -2.5\n3 350\n"
    assert read(text, "RESULTS") == read(text, r"x y\s+") == XY
    table = Table(after="RESULTS").parse(text)
    assert (table.rows, table.first_line, table.last_line) == (3, 7, 9)
    with pytest.raises(Unreadable, match="no rows of numbers after line 10"):
        read(text + "RESULTS 3\n", "RESULTS")
    with pytest.raises(Unreadable, match="no match of the pattern SUMMARY"):
        read(text, "SUMMARY")


def test_columns_must_account_for_every_number():
    assert read("1 2 nan 4\n", columns=["_", "b", "..."]) == {"b": [2]}
    with pytest.raises(Unreadable, match="has 3 numbers, but `columns` names 2"):
        read("0 1 2\n", columns=["x", "y"])
    with pytest.raises(Unreadable, match="give `columns`"):
        read("0 1 2\n")
    for keys in (
        {"columns": ["a", "a"]},
        {"columns": []},
        {"columns": ["...", "a"]},
        {"after": "("},
        {"until": "("},
        {"block": 0},
        {"block": True},
        {"delimiter": ":"},
        {"decimal": ";"},
    ):
        with pytest.raises(InvalidValue):
            Table(**keys)


def test_complex_pairs_and_repeated_names():
    assert read("f z\n1 (2.0,-3.0)\n") == read("f z\n1\t2.0,\t-3.0\n") == {"f": [1], "z": [2 - 3j]}
    assert read("f v v f\n1 2 3 1\n") == {"f": [1], "v": [2], "v_2": [3], "f_2": [1]}


POLAR = """ Calculated polar for: NACA 2412

 1 1 Reynolds number fixed          Mach number fixed

   alpha    CL        CD
  ------ -------- ---------
"""
FLUENT = (
    '"drag-rfile" / "Time Step" "drag etc.." / ("Time Step" "drag" "lift" "flow-time") / 3 2.125 0.875 0.03'
)
LTSPICE = lines(
    "time\tV(out) / Step Information: R=1K  (Run: 1/2) / 0\t1.5 / 1e-3\t2.5"
    " / Step Information: R=2K  (Run: 2/2) / 0\t3.5 / 2e-3\t4.5"
)


@pytest.mark.parametrize(
    ("text", "keys", "name", "expected"),
    [
        ('t,v / "0,5","1,5" / "1,5","2,5"', {}, "v", [1.5, 2.5]),
        ("t;v / 1;1.950,5 / 2;1.200,5", {}, "v", [1950.5, 1200.5]),
        ("t,v,w / 0,1,NA / 1,2,oops", {}, "v", [1, 2]),
        ("t v / 0.1 1.5 / # restarted here / 0.2 9.5", {}, "v", [1.5, 9.5]),
        ("step v / 1 9.5 / 2 2.5 / 3 2.5 / step v / 4 7.5", {"after": "^step v"}, "v", [9.5, 2.5, 2.5, 7.5]),
        ("step v / 1 9.5 / 2 2.5 / step v / 1 7.5 / 2 8.5", {"after": "^step v"}, "v", [7.5, 8.5]),
        ("t,state / 1,on / 0,not on / 5,on", {}, "t", [1, 0, 5]),
        ("t,state / 1,on / 0,not on / 5,on", {}, "state", ["on", "not on", "on"]),
        (FLUENT, {}, "drag", [2.125]),
        (FLUENT, {}, "flow_time", [0.03]),
        (POLAR + "   0.000   0.2371   0.00564", {"columns": ["alpha", "CL", "..."]}, "CL", [0.2371]),
        ("time,T[1],T[2],T[3] / 0,1.5,1.5,9.5 / 1,2.5,2.5,9.5", {}, "T_2", [1.5, 2.5]),
        ("Step c_msd[3] c_msd[4] / 0 0.1 0.4", {}, "c_msd[4]", [0.4]),
        (",t,v / 0,0.1,1.5 / 1,0.2,2.5", {}, "t", [0.1, 0.2]),  # pandas
        (",0,1 / 0,1,2 / 1,3,4", {"columns": ["_", "a", "b"]}, "b", [2, 4]),
        ('"","t","v" / "1",0.1,1.5 / "2",0.2,2.5', {}, "t", [0.1, 0.2]),  # R's write.csv
        ('"t" "v" / "1" 0.1 1.5 / "2" 0.2 2.5', {}, "t", [0.1, 0.2]),  # R's write.table
        ("# t v / 1.000000000000000056e-01 1.500000000000000000e+00", {}, "t", [0.1]),  # NumPy
        ("# Time solver r / 1 GAMG 0.5 / 2 GAMG 0.25", {}, "r", [0.5, 0.25]),
        ("1 GAMG 0.5 3 / 2 GAMG 0.25 4", {"columns": ["t", "_", "r", "..."]}, "r", [0.5, 0.25]),
        ("# Time forces / 0.1\t(1 2 3) / 0.2\t(4 5 6)", {"columns": ["t", "fx", "..."]}, "fx", [1, 4]),
        (
            "Date/Time,T [C](Hourly) /  01/01  01:00:00,-5.2 /  01/01  02:00:00,-5.5",
            {},
            "T [C](Hourly)",
            [-5.2, -5.5],
        ),
        ("stamp v / 2026-01-02 12:00:00 1.5 / 2026-01-02 13:00:00 2.5", {}, "v", [1.5, 2.5]),
        ("part mass / wing 1,5 / tail 2,5", {}, "mass", [1.5, 2.5]),
        ("part,mass / wing 1,5 / wing 2,7", {}, "mass", [5, 7]),
        ("step 1 energy 2.5 / step 2 energy 2.25", {"columns": ["_", "_", "_", "e"]}, "e", [2.5, 2.25]),
        ("CL CD / 1.5 0.1 /  / CM CP / 2.5 0.3", {"after": "CL CD"}, "CL", [1.5]),
        ("case 1 / x y / 1 1.5 /  / case 2 / x y / 1 6", {"after": "case 1"}, "y", [1.5]),
        ("1 1.5 / 2 2.5 /  / 1 3.5 / 2 4.5", {"columns": ["x", "y"], "block": 2}, "y", [3.5, 4.5]),
        ("     t    v / 0  0.1  1.5 / 1  0.2  2.5", {}, "t", [0.1, 0.2]),  # A data frame that is printed
        ("   lift  wall time / 0   1.5       20.5 / 1   2.5       21.5", {}, "lift", [1.5, 2.5]),
        ("ITEM: ATOMS id x / 1 0.5 / 2 0.75", {}, "x", [0.5, 0.75]),
        ("% t (s)      T (K), Point: 3 / 0    300.5", {}, "T (K), Point: 3", [300.5]),
        ("Element Label   Int   Mises /     Pt  @Loc 1 / 1  1  12.5 / 1  2  9.5", {}, "Mises", [12.5, 9.5]),
        ("t v / Step 7 converged / ***** 5", {}, "v", [5]),
        ("wing 1.5 3 / # refined / tail 2.5 4 / fin 3.5 5", {"columns": "_vw"}, "v", [1.5, 2.5, 3.5]),
        ("NA,0.5 / 1,1.5 / 2,2.5", {"columns": "tv"}, "v", [0.5, 1.5, 2.5]),
        ("level v / debug 1.5 / info 2.5 / note 3.5", {}, "v", [1.5, 2.5, 3.5]),
        (",,Energy / ,Total Site,22.5 / ,Net Site,20.5", {}, "Energy", [22.5, 20.5]),
        ("t = 0.1  E = 0.5 / t = 0.2  E = 0.25", {"columns": ["t", "E"]}, "E", [0.5, 0.25]),
        ("epoch: 1, loss: 0.5 / epoch: 2, loss: 0.25", {"columns": ["n", "e"]}, "e", [0.5, 0.25]),
        ("100 2 40 / 1 0.5 / 200 2 40 / 1 1.5", {"after": "^200", "columns": ["_", "v"]}, "v", [1.5]),
        ("END / Runs,2 / END / t,v / 0,1.5 / 1,2.5", {"after": "END"}, "v", [1.5, 2.5]),
        (
            "# name: A / 1 2.5 / 3 4.5 /  / # name: B / 5 6.5",
            {"after": "A", "columns": "tv"},
            "v",
            [2.5, 4.5],
        ),
        ("Wing 1 / CL = 0.1 / j v / 1 0.5 /  / Wing 2 / CL = 0.2 / j v / 2 7", {"after": "g 1"}, "v", [0.5]),
        ("1.0e+03 * / Columns 1 and 2 / 1 2 / Column 3 / 2.5", {"after": "n 3", "columns": "v"}, "v", [2500]),
    ],
)
def test_what_programs_write(text, keys, name, expected):
    assert read(lines(text), used=(name,), **keys) == {name: expected}


@pytest.mark.parametrize(
    ("text", "given", "key", "value", "expected"),
    [
        ("t v / 1 1.5 / 2 2.5 / Saving checkpoint / 3 9.5", {}, "skip", "^Saving", [1.5, 2.5, 9.5]),
        ("t v / 1 1.5 / 2 2.5 / OTHER / 3 9.5", {}, "until", "^OTHER", [1.5, 2.5]),
        ("t v / 1 1.5 / Saving checkpoint / 3 9.5 / END", {}, "until", "^END", [1.5, 9.5]),
        ("v w / 1.5 1.0 / 2.5 1.0 / --- --- / 4.0 2.0", {}, "until", "^---", [1.5, 2.5]),
        ("v w / 1.5 1.0 / 2.5 1.0 /  / 4.0 2.0", {}, "block", "all", [1.5, 2.5, 4]),
        ("part v / wing 1.5 / tail 2.5 / Total 4.0", {}, "until", "^Total", [1.5, 2.5]),
        ("t,v / 1,1.5 / 2,2.5 / ,4.0", {}, "until", "^,", [1.5, 2.5]),
        ("case 1 / t v / 1 1.5 /  / case 2 / t v / 1 6", {}, "after", "case 2", [6]),
        ("t v / 7 1.5 / 2 2.5 / 5 3 / t v / 4 7.5 / 1 8", {"after": "^t v"}, "block", -1, [7.5, 8]),
        ('t,v / 1,"1,200" / 2,"1,300"', {}, "decimal", ",", [1.2, 1.3]),
        ('t,v / 1,"1,200" / 2,"1,300"', {}, "decimal", ".", [1200, 1300]),
        ("t;u;v / 0;0,5;1.200", {}, "decimal", ",", [1200]),
        ("v / 1,5 / 2,5", {}, "decimal", ",", [1.5, 2.5]),
        ("case 1,5 / case 2,7", {"columns": ["_", "v"]}, "delimiter", ",", [5, 7]),
        ("case 1,5 / case 2,7", {"columns": ["_", "v"]}, "delimiter", " ", [1.5, 2.7]),
        ("1 2 GAMG 0.5 0.7", {"columns": ["_", "_", "_", "v", "..."]}, "delimiter", " ", [0.5]),
        ("n try v / 1 1 0.5 / 2 1U 1.5 / 3 2 2.5", {}, "delimiter", " ", [0.5, 1.5, 2.5]),
        ("id v w / J1 0.5 7 / J2 1.5 8 / 18 2.5 9", {}, "delimiter", " ", [0.5, 1.5, 2.5]),
        ("0  0.5 / 1  1.5  7 / 2  2.5  8", {"columns": ["_", "v", "..."]}, "delimiter", " ", [0.5, 1.5, 2.5]),
        ("0,0.5 / 1,1.5 / 2,2.5,110", {"columns": ["_", "v", "..."]}, "delimiter", ",", [0.5, 1.5, 2.5]),
        ("t,v / 1,1.5 / 2,2.5 /  / Elapsed,3.5 / Status,0", {}, "until", "^$", [1.5, 2.5]),
        ("# wing / 0.1 1.5 / 0.5 2.5 /  / # tail / 0.2 7", {"columns": "tv"}, "until", "tail", [1.5, 2.5]),
    ],
)
def test_a_refusal_names_the_key_that_decides(text, given, key, value, expected):
    with pytest.raises(Unreadable, match=f"line \\d.*\\b{key}\\b"):
        read(lines(text), used=("v",), **given)
    assert read(lines(text), used=("v",), **given, **{key: value}) == {"v": expected}


@pytest.mark.parametrize(
    ("text", "keys", "line"),
    [
        ("case,v / a,1.5 / b,2.5 / c,failed", {}, 4),
        ("case,v / a,failed / b,2.5 / c,3.5", {"columns": ["_", "v"]}, 2),
        ('"case", "u", "v" / "a", "1.5", "2.5" / "b", "1.5", "3', {}, 3),
        ("id u v / 1 0.50 1.50 / 2 0.50 2.50 / Lake 0.50 3.50 Reservoir", {}, 4),
        ("id u v / a 0.5 1.5 / b 0.5 2.5 /  / The step was halved / c 0.5", {}, 6),
        ("t = 1  v = 0.5 / t = 2  v = 1.5 / CPU = 3  MEM = 12", {"columns": ["t", "v"]}, 3),
        ("1.0  2.0  3.0 / 2.0       3.5", {"columns": ["_", "v", "..."], "delimiter": " "}, 2),
        ("wing 1.5 3 / RESTART / tail 2.5 4 / fin 3.5 5", {"columns": "_vw"}, 2),
        ("Solver 2.1 /  / tail 2.5 / fin 3.5", {"columns": "_v"}, 1),
        ("t v / -2,45e+00 ", {"columns": ["t", "v"]}, 2),
    ],
)
def test_a_row_of_another_kind_is_neither_dropped_nor_misread(text, keys, line):
    with pytest.raises(Unreadable, match=f"line {line},"):
        read(lines(text), used=("v",), **keys)


@pytest.mark.parametrize("title", ['@ s0 legend "drag"', "Now computing the drag", "# 1 time 2 drag"])
def test_a_title_with_as_many_words_as_columns_is_no_header(title):
    with pytest.raises(Unreadable, match="give `columns`"):
        read(f"{title}\n0.1 1.5 2.5 3.5\n", used=("drag",))


def test_rows_that_may_vary_are_still_told_from_messages_and_cuts():
    text = "t v w\nStep 7 converged\n1 1.5 4\n2 2.5 4\n*** END ***\n"
    assert read(text, delimiter=" ", used=("v",)) == {"v": [1.5, 2.5]}
    for delimiter in " ", ";":
        pages = lines("v w / 7 1 / 2 1 / 5 1 / v w / 4 1 / 1 1".replace(" ", delimiter).replace(";/;", "\n"))
        with pytest.raises(Unreadable, match="line 5, begins a new page or another block"):
            read(pages.replace("v", "# v"), "^# v", ["v", "..."], delimiter=delimiter)
    with pytest.raises(Unreadable, match="line 2, stops within a number"):
        read("1,0.25,4\n2,0.7", columns=["t", "v", "..."], delimiter=",")


def test_brackets_round_rows_are_no_labels():
    with pytest.raises(Unreadable):
        read("[[ 0.1  1.5 ]\n [ 0.2  2.55]\n [-0.3  3.5 ]]\n", columns=["t", "v"])


def test_blocks_are_chosen_and_never_taken_for_the_whole():
    with pytest.raises(Unreadable, match=r"line 5, begins another block.*`after` or with `block`"):
        read(LTSPICE)
    with pytest.raises(Unreadable, match="line 5, begins another block"):
        read(LTSPICE, columns=["t", "v"])
    chosen = {"after": "R=1K"}, {"after": "R=2K"}, {"block": 1}, {"block": -1}, {"block": "all"}
    found = [read(LTSPICE, used=("V_out",), **keys)["V_out"] for keys in chosen]
    assert found == [[1.5, 2.5], [3.5, 4.5], [1.5, 2.5], [3.5, 4.5], [1.5, 2.5, 3.5, 4.5]]
    with pytest.raises(Unreadable, match="no block 3 of the table, but only 2"):
        read(LTSPICE, block=3)


def test_other_tables_of_the_same_shape_are_not_among_the_blocks():
    step = "\n {} (x,y) for set A and time {}\n\n 1 {} 0.5\n 2 0.5 0.5\n"
    text = "".join(step.format(kind, t, t + k) for t in (1, 2) for kind, k in (("moves", 0), ("forces", 7)))
    keys = {"after": "moves", "columns": ["_", "x", "_"]}
    assert read(text, **keys) == read(text, **keys, block=2) == {"x": [2, 0.5]}
    assert read(text, **keys, block="all") == {"x": [1, 0.5, 2, 0.5]}


def test_a_page_break_continues_a_table_only_under_its_own_header():
    page = "x y\n7 1.5\n2 2.5\n5 3.5\n\f\n{}\n4 6\n"
    assert read(page.format("x y"))["y"] == [1.5, 2.5, 3.5, 6]
    assert read(page.format("u w"))["y"] == [1.5, 2.5, 3.5]
    with pytest.raises(Unreadable, match="line 6, interrupts the table"):
        read(page.format("The second study"))


@pytest.mark.parametrize("delimiter", [",", "\t", ";"])
@pytest.mark.parametrize("gap", ["NA", ""])
def test_a_cell_keeps_its_place_and_need_be_a_number_only_where_it_is_used(delimiter, gap):
    text = lines("t,v,w,z / 0,1,NA,3 / 1,2,50,NA / 2,3,NA,4").replace("NA", gap).replace(",", delimiter)
    scope = {"sim": Table("out").parse(text)}
    number = lambda formula: Formula(formula, names=[], tables={"sim": None}).number(scope)  # noqa: E731
    assert [number("max(sim.v)"), number("sim.z[-1]"), number("sim.w[1]")] == [3, 4, 50]
    with pytest.raises(FormulaError, match="out, line 3, has no finite number for z"):
        number("max(sim.z)")


def test_a_title_is_no_row_and_an_alias_of_several_columns_is_refused():
    with pytest.raises(Unreadable, match="no rows of numbers"):
        read(POLAR, columns=["alpha", "CL", "..."])
    with pytest.raises(Unreadable, match="several columns of out could be meant by T"):
        read("T[1],T[2]\n1,2\n", used=("T",))


@pytest.mark.parametrize("text", ["id,v / A1,1.5 / #2,2.5 / B3,3.5", "t,v / 1,1.5 / last,failed"])
def test_a_row_that_looks_like_a_comment_or_a_message_is_not_dropped(text):
    with pytest.raises(Unreadable, match="line 3, "):
        read(lines(text), used=("v",))


def test_until_shows_that_a_table_stopped_after_a_whole_row():
    with pytest.raises(Unreadable, match="no match of until"):
        read("x y\n1 1.5\n2 2.5\n", until="^END")


def test_known_tables_give_their_true_numbers_or_a_refusal():
    once_wrong = [4358, 7300, 9833, 70737, 71498, 72498, 75638, 78900, 81707, 88121, 88167, 91967, 99740]
    once_wrong += [110638, 114398, 124654, 128023, 142442, 153413, 164847, 167016, 172722, 198783]
    once_wrong += [220291, 223506, 241009, 277076, 295549]
    seeds = [*range(1500), *once_wrong]
    tables = list(map(printed_table, seeds))
    outcomes = list(map(outcome, tables))
    assert [seed for seed, each in zip(seeds, outcomes, strict=True) if each == "wrong"] == []
    plain = [each for each, table in zip(outcomes, tables, strict=True) if table.is_plain]
    assert plain.count("right") > 0.98 * len(plain)


def test_xfoil_and_calculix():
    polar = (
        " 1 1 Reynolds number fixed          Mach number fixed\n\n Mach =   0.000     Re =     1.000 e 6\n\n"
        "   alpha    CL        CD\n  ------ -------- ---------\n  -2.000   0.0220   0.00659\n"
    )
    assert read(polar) == {"alpha": [-2], "CL": [0.022], "CD": [0.00659]}
    dat = (
        "\n stresses (elem, integ.pnt.,sxx) for set A and time  0.1000000E+01\n\n"
        "        10   1 -2.562365E+01\n        10   2  3.438572E+01\n\n"
        " total volume for set A and time  0.1000000E+01\n\n        4.323580E+04\n"
    )
    assert read(dat, "stresses", ["_", "_", "sxx"]) == {"sxx": [-25.62365, 34.38572]}
    assert read(dat, "total volume", ["volume"]) == {"volume": [43235.8]}


def run(directory, *command):
    if shutil.which(command[0]) is None:
        pytest.skip(f"{command[0]} is not installed")
    with open(directory / "stdout.log", "w") as log:
        subprocess.run(command, cwd=directory, stdout=log, stderr=subprocess.DEVNULL, check=True)


@pytest.mark.parametrize(("points", "after"), [(55, None), (56, "Data Rows"), (200, None)])
def test_ngspice_over_pages_and_in_parts(tmp_path, points, after):
    circuit = (
        f"RC\nv1 a 0 ac 1\nr1 a b 1k\nc1 b 0 1n\n.ac lin {points} 1k 1meg\n.print ac v(b) vdb(b)\n.end\n"
    )
    (tmp_path / "rc.cir").write_text(circuit)
    run(tmp_path, "ngspice", "-b", "rc.cir")
    table = Table(after=after).read(tmp_path)
    exact = 1 / (1 + 2j * np.pi * np.linspace(1e3, 1e6, points) * 1e-6)
    assert table["v(b)"] == pytest.approx(exact, rel=1e-5)
    assert table["vdb(b)"] == pytest.approx(20 * np.log10(abs(exact)), rel=1e-5)
    assert Table(after="Index").read(tmp_path).rows == points


def test_nec2c(tmp_path):
    cards = "CE\nGW 1 11 0 0 -.24 0 0 .24 .001\nGE 0\nEX 0 1 6 0 1 0\n"
    cards += "FR 0 1 0 0 299.8 0\nRP 0 3 1 1000 0 0 45 0\nEN\n"
    (tmp_path / "in").write_text(cards)
    run(tmp_path, "nec2c", "-i", "in", "-o", "out")
    pattern = Table("out", "RADIATION PATTERNS", ("theta", "_", "_", "_", "gain", "...")).read(tmp_path)
    assert pattern["theta"].tolist() == [0, 45, 90]
    assert pattern["gain"][-1] == pytest.approx(2.15, abs=0.05)  # A half-wave dipole.
    feed = Table("out", "ANTENNA INPUT", (*"______", "ohms", "...")).read(tmp_path)
    assert feed["ohms"] == pytest.approx([73], abs=4)


@st.composite
def printed_tables(draw):
    """A table's lines, the indices of its rows among them, and the numbers that they spell."""
    width, count = draw(st.integers(2, 5)), draw(st.integers(3, 12))
    form, separator = draw(
        st.sampled_from(
            [("13.6E", ""), ("8.3f", ""), ("9.3f", " "), (".6e", "\t"), (".4f", ","), (".4f", "; ")]
        )
    )
    numbers = st.lists(
        st.floats(-999, 999).map(lambda x: round(x, 9)), min_size=width - 1, max_size=width - 1
    )
    cells = [[format(number, form) for number in (row + 1.0, *draw(numbers))] for row in range(count)]
    header = [(separator or " ").join("abcde"[:width]), *draw(st.sampled_from([[], ["-" * 20], [""]]))]
    page, letter = draw(st.integers(2, 12)), draw(st.sampled_from("ED"))
    lines, rows = ["RESULTS", *header], []
    for index, row in enumerate(cells):
        if index and index % page == 0:
            lines += ["\f", *header]
        rows.append(len(lines))
        lines.append(separator.join(row).replace("E", letter))
    return lines, rows, np.array(cells, float)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    printed_tables(),
    st.sampled_from(["", "\n", "\n\ndone in 3 s\n"]),
    st.sampled_from([None, "RESULTS", "^a"]),
)
def test_what_was_printed_is_read_back(printed, ending, after):
    lines, _, numbers = printed
    assert list(read("\n".join(lines) + ending, after).values()) == numbers.T.tolist()


@settings(derandomize=True, deadline=None, max_examples=150)
@given(printed_tables(), st.data())
def test_a_row_that_is_cut_or_starred_is_never_passed_over(printed, data):
    lines, rows, _ = printed
    at = data.draw(st.sampled_from(rows[1:]))
    row = lines[at]
    cut = row[: data.draw(st.integers(len(row) - len(row.lstrip()) + 1, len(row) - 1))]
    for damaged in (
        [*lines[:at], cut],
        [*lines[:at], re.sub(r"\d\.\d+", "*****", row, count=1), *lines[at + 1 :]],
    ):
        with pytest.raises(Unreadable, match=f"line {at + 1},"):
            read("\n".join(damaged))


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.text("0123456789.-+eD*,;() \t\n\n\fxy#", max_size=60), st.sampled_from([None, ["x"], ["x", "y"]]))
def test_any_text_gives_finite_columns_of_one_length_or_a_failure(text, columns):
    try:
        table = Table(columns=columns).parse(text)
        found = list(table.values())
    except Unreadable:
        return
    assert all(column.shape == (table.rows,) for column in found)
    assert all(column.dtype.kind == "U" or np.isfinite(column).all() for column in found)
