"""A table is read whole, as its program printed it, or is a failure that names the line."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asktell.core.errors import InvalidValue
from asktell.simulator.readers import Unreadable
from asktell.simulator.tables import Table

pytestmark = pytest.mark.filterwarnings("error")

XY = {"x": [1, 2, 3], "y": [1.5, -2.5, 350]}


def read(text, after=None, columns=None):
    return {name: column.tolist() for name, column in Table("out", after, columns).parse(text).items()}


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
        "x y\n1 1.5\n2 -2.5\n3 350\nOTHER\n4 6\n",
        "x y\n1 1.5\n2 -2.5\n3 350\nstep error\n1 6\n",
        "x y\n1 1.5\n2 -2.5\n3 350\n0 errors, 0 warnings: done\n",
        "x y\n1 1.5\n2 -2.5\n3 350\n\f\nx z\n1 6\n",
        "case 1\nx y\n1 1.5\n2 -2.5\n3 350\n\ncase 2\nx y\n1 6\n",
    ],
)
def test_forms(text):
    assert read(text) == read(text, columns=["x", "y"]) == XY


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
    for slip in {"columns": ["a", "a"]}, {"columns": []}, {"columns": ["...", "a"]}, {"after": "("}:
        with pytest.raises(InvalidValue):
            Table(**slip)


def test_complex_pairs_and_repeated_names():
    assert read("f z\n1 (2.0,-3.0)\n") == read("f z\n1\t2.0,\t-3.0\n") == {"f": [1], "z": [2 - 3j]}
    assert read("f v v f\n1 2 3 1\n") == {"f": [1], "v": [2], "v_2": [3]}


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
    except Unreadable:
        return
    assert all(column.shape == (table.rows,) and np.isfinite(column).all() for column in table.values())
