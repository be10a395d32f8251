"""A row that is damaged on the disk is named, is never the result, and is recomputed where it can be."""

import math
import shutil
import sqlite3
import struct
import warnings
from contextlib import closing

import pytest

import asktell
from asktell.storage.study import checksums

from .support import Counted, query

SMALL = {"bounds": [(-1, 1)] * 2, "method": "jde", "seed": 0}
SCRIPT = "print('mass =', value); print('lift =', p['x'])"
QUANTITIES = """
    [objective]
    pattern = 'mass = (.*)'
    [constraints.lift]
    pattern = 'lift = (.*)'
    max = 5.0
    [outputs.twice]
    formula = "2 * lift"
"""
DAMAGE = [
    "value = -1",
    "value = 'a'",
    "violation = 1",
    "status = 'pending'",
    "parameters = replace(parameters, '0.', '0.0')",
    "parameters = '{'",
    "constraints = '7'",
    "info = '{\"a'",
    "info = CAST(x'ff' AS TEXT)",
    "residuals = x'01'",
    "point = x'01'",
    "outside = 1",
]


def damage(study, id, change):
    with closing(sqlite3.connect(study / "study.db", isolation_level=None)) as database:
        database.execute(f"UPDATE evaluations SET {change} WHERE id = {id}")


def flip_a_bit(study, cell, byte=0, bit=0x80):
    """In the file itself. The cell's first place there is its row, since the checkpoint is little-endian."""
    data = bytearray((study / "study.db").read_bytes())
    assert cell in data
    data[data.index(cell) + byte] ^= bit
    (study / "study.db").write_bytes(data)


def test_the_checksum_covers_every_other_column(tmp_path):
    asktell.minimize(Counted(), budget=1, study=tmp_path, **SMALL)
    names = [name for (name,) in query(tmp_path, "SELECT name FROM pragma_table_info('evaluations')")]
    assert names == [*checksums.COLUMNS, "checksum"]


def test_no_odd_result_passes_for_damage(tmp_path):
    def fun(x):
        value = [-0.0, 3, 1e308, 5e-324, math.nan, "raise"][asktell.current().id]
        if value == "raise":
            raise ValueError("a \0 b \N{SNOWMAN} \udcff")
        return asktell.Outcome(value, [math.inf if value == 3 else -0.0], {"é": math.nan})

    asktell.minimize(fun, budget=6, study=tmp_path, retries=1, **SMALL)
    with warnings.catch_warnings(action="error"):
        assert [row["value"] for row in asktell.history(tmp_path)[:4]] == [0, 3, 1e308, 5e-324]


def test_a_flipped_bit_is_named_and_is_recomputed_by_the_next_run(project):
    project.describe(SCRIPT, rest=QUANTITIES)
    project.must("run")
    before, status = project.rows(), project.status()
    worst = max(before, key=lambda row: float(row["value"]))
    flip_a_bit(project.study, struct.pack(">d", float(worst["value"])))
    damaged = (project.study / "study.db").read_bytes()
    assert f"damaged rows: id {worst['id']}." in project.must("status").err
    assert project.status()["best"] == status["best"] and project.rows()[int(worst["id"])]["value"] == ""
    assert (project.study / "study.db").read_bytes() == damaged
    assert "has been recomputed" in project.must("run").err
    assert (project.rows(), project.status()) == (before, status) and set(project.calls().values()) == {1}
    assert "damaged" not in "".join(project.must("status")[1:])


def test_damage_to_any_part_of_a_result_is_mended_exactly(project):
    project.describe(SCRIPT, rest=QUANTITIES, budget=2)
    project.must("run")
    before = query(project.study, "SELECT * FROM evaluations")
    for change in DAMAGE:
        damage(project.study, 1, change)
        assert "has been recomputed" in project.must("run").err, change
        assert query(project.study, "SELECT * FROM evaluations") == before, change


@pytest.mark.parametrize("change", ["started = 1e300", "directory = 'runs/000000-1'", "checksum = 0"])
def test_damage_beside_the_result_costs_only_the_circumstances(project, change):
    project.describe(SCRIPT, rest=QUANTITIES, budget=2)
    project.must("run")
    before = project.rows()[1]
    damage(project.study, 1, change)
    project.must("run")
    assert project.rows()[1] == before | dict.fromkeys(("started", "finished", "seconds", "worker"), "")


def test_a_row_that_ask_has_set_aside_is_still_recomputed(project):
    project.describe(SCRIPT, rest=QUANTITIES)
    project.must("run")
    before, best = project.rows(), project.status()["best"]
    damage(project.study, best["id"], "value = -1")
    assert "counts as failed" in project.must("ask", "-n", 0).err
    assert project.status()["best"]["id"] != best["id"]
    project.must("run")
    assert project.rows() == before and project.status()["best"] == best


def test_a_run_directory_revives_no_failure_and_undoes_no_correction(project):
    project.describe(f"{SCRIPT}; sys.exit(id == 0)", rest=QUANTITIES, budget=4)
    project.must("run")
    project.must("tell", project.write("again.csv", "id,value,lift\n1,7,0\n"), "--replace")
    shutil.rmtree(project.study / "runs" / "000002-1")
    for id in range(3):
        damage(project.study, id, "value = -1")
    assert "id 0, 1, 2. Each counts as failed" in project.must("run").err
    assert [row["status"] for row in project.rows()] == ["failed"] * 3 + ["ok"]
    project.must("run", "--retry-failed")
    assert [row["status"] for row in project.rows()] == ["failed"] + ["ok"] * 3


@pytest.mark.parametrize("change", DAMAGE)
def test_a_damaged_best_of_a_python_study_is_never_the_result(tmp_path, change):
    first = asktell.minimize(Counted(), budget=5, study=tmp_path, **SMALL)
    damage(tmp_path, first.id, change)
    with pytest.warns(UserWarning, match=f"damaged rows: id {first.id}"):
        rows = asktell.history(tmp_path)
    assert rows[first.id]["value"] is None and "damaged" in rows[first.id]["reason"]
    with pytest.warns(UserWarning, match=f"damaged rows: id {first.id}"):
        result = asktell.minimize(Counted(), study=tmp_path, **SMALL)
    assert result.fun == min(row["value"] for row in rows if row["status"] == "ok") > first.fun
    again = asktell.minimize(Counted(), study=tmp_path, retry_failed=True, **SMALL)
    assert again.fun == (result.fun if change.startswith(("parameters", "point")) else first.fun)


def test_a_damaged_row_is_not_on_the_front(project):
    same = SMALL | {"objectives": 2, "study": project.study}
    front = [each.id for each in asktell.minimize(lambda x: [x[0], -x[0]], budget=5, **same).front]
    damage(project.study, front[0], "parameters = '{'")
    project.file = project.study
    assert {each["id"] for each in project.status()["front"]} == set(front[1:])
    pytest.importorskip("matplotlib")
    project.must("report")


def test_a_key_that_disagrees_with_its_index_is_mended(project):
    project.describe(budget=2)
    project.must("run")
    before = project.rows()
    [(point,)] = query(project.study, "SELECT point FROM evaluations WHERE id = 1")
    flip_a_bit(project.study, b"runs/000001-1" + point, byte=-1 + len(b"runs/000001-1" + point))
    assert "has been recomputed" in project.must("run").err and project.rows() == before
    assert query(project.study, "PRAGMA integrity_check") == [("ok",)]


def test_an_id_that_is_out_of_order_is_refused(tmp_path):
    asktell.minimize(Counted(), budget=8, study=tmp_path, **SMALL)
    data = bytearray((tmp_path / "study.db").read_bytes())
    [(page,)] = query(tmp_path, "SELECT rootpage FROM sqlite_master WHERE name = 'evaluations'")
    [(size,)] = query(tmp_path, "PRAGMA page_size")
    # After its header of 8 bytes a page lists its rows. Each has its length in 1 or 2 bytes, and then its id.
    start = (page - 1) * size
    place = start + struct.unpack_from(">8H", data, start + 8)[5]
    place += 2 if data[place] & 0x80 else 1
    assert data[place] == 5
    data[place] ^= 64
    (tmp_path / "study.db").write_bytes(data)
    with pytest.raises(asktell.AskTellError, match="out of order"):
        asktell.history(tmp_path)


def test_a_pending_row_gets_its_point_back(project):
    project.describe(None)
    project.must("ask", "-n", 2)
    before = project.rows()
    damage(project.study, 1, "parameters = '{\"x\": 0.5, \"y\": 0.5}', status = 'ok', value = -1")
    assert project.rows() == before and "still is" in project.must("ask", "-n", 0).err
    assert project.rows() == before


def test_damage_during_a_run_is_not_sealed_in_and_loses_no_result(tmp_path):
    def spoil(x):
        if asktell.current().id == 1:
            damage(tmp_path, 1, 'parameters = \'{"x0": 0.5, "x1": 0.5}\'')
        return float(x[0])

    with pytest.raises(asktell.AskTellError, match=r"Id 1 .* has been damaged"):
        asktell.minimize(spoil, budget=2, study=tmp_path, **SMALL)
    with pytest.warns(UserWarning, match="id 1"):
        asktell.minimize(fun := Counted(), study=tmp_path, **SMALL)
    assert not fun.points and all(row["value"] == row["x0"] for row in asktell.history(tmp_path)[:2])
