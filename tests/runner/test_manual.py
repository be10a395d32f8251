"""`ask`, `tell` and `add`, and the CSV files that people hand them."""

import codecs
import io
import random

import pytest

import asktell
from asktell.config.sheets import Sheet
from asktell.core.errors import InvalidValue

from .support import finish, table

SPACE = """
t = { low = 0.0, high = 5000.0 }
n = { low = 1, high = 9, type = "integer" }
alloy = { choices = ["Ti", "stål", true, 2.5] }
"""
GAIN = "[constraints.gain]\nmin = 2.0\n[outputs.note]"
CLEAN = "t,n,alloy,value,gain\n1234.5,3,stål,-0.25,7\n0.5,9,2.5,1500.75,1.5\n20,1,True,,\n"
MEANT = [
    (1234.5, 3, "stål", "ok", -0.25, 7.0),
    (0.5, 9, 2.5, "ok", 1500.75, 1.5),
    (20.0, 1, True, "failed", None, None),
]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def lab(project):
    project.describe(None, space=SPACE, rest=GAIN)
    return project


def stored(project):
    names = ("t", "n", "alloy", "status", "value", "gain")
    return [tuple(row[name] for name in names) for row in asktell.history(project.study)]


def test_ask_and_tell_in_any_order_until_the_budget_is_spent(lab):
    asked = table(lab.must("ask", "-n", 4).out)
    assert list(asked[0]) == ["id", "t", "n", "alloy"] and [row["id"] for row in asked] == list("0123")
    lab.must("tell", lab.write("a.csv", "id,value,gain,note,by\n3,1.0,1,cracked,me\n0,5.0,2,,\n2,nan,,,\n"))
    status = lab.status()
    assert (status["evaluations"], status["failed"], status["pending"], status["done"]) == (3, 1, 1, False)
    assert status["best"]["id"] == 0 and status["best"]["params"]["t"] == float(asked[0]["t"])
    assert (lab.rows()[3]["gain"], lab.rows()[3]["note"]) == ("1.0", "cracked")
    reply = lab.must("ask", "-n", 5)
    assert len(table(reply.out)) == 2 and "Only 2 of 5" in reply.err
    lab.must("tell", lab.write("b.csv", "id,value,gain\n1,1,3\n4,1,3\n5,1,3\n"))
    assert lab.status()["done"] and table(lab.must("ask").out) == []
    lab.edit("budget = 6", "budget = 7")
    assert not lab.status()["done"] and len(table(lab.must("ask", "-n", 5).out)) == 1


def test_many_processes_ask_and_tell_at_once(project):
    project.describe(None, budget=1000, method="auto")
    script = """
import contextlib, io, sys
from asktell.cli import main
for _ in range(8):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main(["ask", "job.toml"]) == 0
    id, x, y = out.getvalue().split()[1].split(",")
    sys.stdin = io.TextIOWrapper(io.BytesIO(f"id,value\\n{id},{x}".encode()))
    assert main(["tell", "job.toml", "-"]) == 0
"""
    replies = [finish(each) for each in [project.python("-c", script) for _ in range(6)]]
    assert [reply.code for reply in replies] == [0] * 6, replies
    rows = project.rows()
    assert len(rows) == project.status()["evaluations"] == 48 and all(
        row["value"] == row["x"] for row in rows
    )


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("0,1,1", "Id 0 was already told"),
        ("1,2,2", "Id 1 is in row 2 too"),
        ("77,1,1", "Id 77 was never asked"),
        ("2.5,1,1", "not an id"),
        (",1,1", "id is ''"),
        ("2,12 mm,1", "value is '12 mm', which is not a number"),
        ("2,#DIV/0!,1", "not a number"),
        ("2,1,5,1", "Put quotes round"),
        ('2,"1,234",1', "could mean 1.234 or 1234"),
        ("2,1", "cut off"),
        ("2,1,", "gain is empty"),
        ('2,"1,1', "quotation mark"),
    ],
)
def test_one_bad_row_changes_nothing_and_is_named(lab, row, words):
    lab.must("ask", "-n", 3)
    lab.must("tell", lab.write("a.csv", "id,value,gain\n0,1,1"))
    before = (lab.study / "study.db").read_bytes()
    reply = lab.call("tell", lab.write("b.csv", f"id,value,gain\n1,1,1\n\n{row}\n"))
    assert reply.code == 2 and "b.csv, row 4: " in reply.err and words in reply.err
    assert (lab.study / "study.db").read_bytes() == before


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN,
        codecs.BOM_UTF8 + CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r").encode("cp1252"),
        GERMAN,
        "sep=;\n" + GERMAN.replace("1234,5", "1.234,5").replace("1500,75", "1\xa0500,75"),
        CLEAN.replace("1234.5", '"1,234.5"').replace("1500.75", "1.50075E+03"),
        CLEAN.replace(",", " , ").upper(),
        'Tests of May, "final",,,\n,,,,\n' + CLEAN.replace("\n", ",\n,,,,\n\n"),
        CLEAN.replace("20,1", "t,n,alloy,value,gain\n20,1.0"),
        "".join(f"remark,{line}\n" for line in CLEAN.splitlines()),
    ],
)
def test_csv_as_spreadsheets_save_it_gives_the_clean_result(lab, saved):
    lab.must("add", lab.write("a.csv", saved))
    assert repr(stored(lab)) == repr(MEANT)


@pytest.mark.parametrize(
    ("saved", "words"),
    [
        (GERMAN.replace("1234,5", "1.234"), "row 2: t is 1.234, which could mean 1.234 or 1234"),
        (CLEAN.replace("gain", "gian"), "no column 'gain'. Row 1 has"),
        (CLEAN.replace("gain", "gain,Value"), "two columns for 'value'"),
        (CLEAN.replace("0.5,9", "0.5,10"), "row 3: n is '10', but must be a whole number from 1 to 9"),
        (CLEAN.replace("0.5,9", "0.5,2.5"), "row 3: n is '2.5'"),
        (CLEAN.replace("0.5,9", "nan,9"), "row 3: t is 'nan'"),
        (CLEAN.encode("mac-roman"), "save the file as CSV UTF-8"),
        (b"PK\x03\x04...", "workbook"),
        ("", "header row"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(lab, saved, words):
    reply = lab.call("add", lab.write("a.csv", saved))
    assert reply.code == 2 and words in reply.err and not lab.study.exists()


@pytest.mark.parametrize("count", [1, 100])
def test_added_points_cost_nothing_are_not_run_again_and_can_be_the_best(project, count):
    space = 'x = { low = 0, high = 109, type = "integer" }'
    project.describe(space=space, budget=10, workers=2)
    project.must("add", project.write("a.csv", "x,value\n" + "".join(f"{x},{x - 1}\n" for x in range(count))))
    assert project.status()["evaluations"] == 0
    project.must("run")
    assert len({row["x"] for row in project.rows()}) == count + 10 and sum(project.calls().values()) == 10
    assert project.status()["best"] == {"id": 0, "value": -1, "params": {"x": 0}}


def test_an_export_can_be_added_to_another_study(lab):
    lab.must("add", lab.write("a.csv", CLEAN))
    lab.must("ask")
    exported = lab.write("b.csv", lab.must("export").out)
    lab.study = lab.study.with_name("other")
    lab.edit("seed = 1", 'directory = "other"')
    lab.must("add", exported)
    assert repr(stored(lab)) == repr(MEANT)


def test_run_takes_up_points_that_were_asked_and_never_told(project):
    project.describe()
    asked = table(project.must("ask", "-n", 2).out)
    project.must("run")
    assert [row["x"] for row in project.rows()[:2]] == [row["x"] for row in asked]
    assert project.calls() == dict.fromkeys(range(6), 1)


def read_numbers(monkeypatch, data):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    sheet = Sheet("-", ["id", "value"])
    sheet.learn_decimal_mark(["value"])
    return [sheet.result(row, "value") for row in sheet.rows]


@pytest.mark.parametrize("header", [b"id;x;value", b"id;;value"])
def test_a_decimal_comma_in_a_column_that_is_not_used_casts_doubt_on_a_point(monkeypatch, header):
    with pytest.raises(InvalidValue, match=r"value is 1\.200, which could mean 1\.2 or 1200"):
        read_numbers(monkeypatch, header + b"\n0;0,5;1.200\n")
    assert read_numbers(monkeypatch, header + b"\n0;0.5;1.200\n") == [1.2]


def test_numbers_in_any_locale_are_read_rightly_or_called_ambiguous(monkeypatch):
    rng, refused = random.Random(0), 0
    for _ in range(1500):
        point, thousands = rng.choice([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")])
        separator = rng.choice(";\t" if point == "," else ",;\t|")
        numbers = [round(rng.uniform(-1, 1) * 10 ** rng.randint(0, 7), rng.randint(1, 4)) for _ in range(3)]
        marks = str.maketrans({".": point, ",": thousands})
        spelt = [format(each, ",").translate(marks) for each in numbers]
        lines = [f'{id}{separator}"{each}"' for id, each in enumerate(spelt)]
        text = rng.choice(["\n", "\r\n", "\r"]).join([f"ID{separator}Value", *lines])
        try:
            assert read_numbers(monkeypatch, text.encode(rng.choice(["utf-8-sig", "utf-16"]))) == numbers
        except asktell.AskTellError as error:
            assert "could mean" in str(error)
            refused += 1
    assert refused < 15


def test_mangled_csv_is_read_or_refused_and_never_crashes(monkeypatch):
    rng, outcomes = random.Random(0), set()
    for _ in range(3000):
        data = bytearray(b'id;value\n1;1,5\n2;"1.234,5"\n3;1.250\n4;-2e3\n')
        for _ in range(rng.randint(1, 4)):
            place = rng.randrange(len(data))
            data[place : place + rng.randint(0, 2)] = rng.choice(b"\0\xff\n\r\";,.- \t'e19").to_bytes()
        try:
            outcomes.add(bool(read_numbers(monkeypatch, bytes(data))))
        except asktell.AskTellError:
            outcomes.add("refused")
    assert outcomes >= {True, "refused"}
