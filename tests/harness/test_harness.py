"""Running, resuming, judging and reporting."""

import shlex

import numpy as np
import pytest

from benchmarks import compare, tables
from benchmarks.pool import run_jobs
from benchmarks.published import TABLES, Row, Table, published_rows
from benchmarks.readings import READINGS
from benchmarks.report import friedman, head_to_head, signed_rank
from benchmarks.runs import Experiment, parse_method, solve


def test_a_stopped_benchmark_runs_only_what_is_missing(tmp_path):
    path, ran = tmp_path / "runs.jsonl", []

    def work(job):
        ran.append(job["n"])
        return job["n"] ** 2

    run_jobs(work, [{"n": 1}, {"n": 2}], path, workers=1)
    path.write_text(path.read_text()[:-5])  # As a kill would leave it.
    assert run_jobs(work, [{"n": 3}, {"n": 2}, {"n": 1}], path, workers=1) == [9, 4, 1]
    assert run_jobs(work, [{"n": 3}, {"n": 2}], path, workers=1) == [9, 4]
    run_jobs(work, [{"n": 1}], path, workers=1, fresh=True)
    assert ran == [1, 2, 3, 2, 1]


def test_two_workers_give_the_results_of_one(tmp_path):
    jobs = [
        {"method": "jde", "suite": "soco", "dim": 5, "budget": 500, "function": 1, "run": n} for n in (1, 2)
    ]
    curves = [result["curve"] for result in run_jobs(solve, jobs, tmp_path / "runs.jsonl", workers=2)]
    assert curves == [solve(job)["curve"] for job in jobs]
    assert curves[0] != curves[1]
    assert curves[0] == sorted(curves[0], reverse=True)


def test_options_are_read_from_the_methods_text():
    assert parse_method("de strategy=rand/1/exp mutation=0.7") == (
        "de",
        {"strategy": "rand/1/exp", "mutation": 0.7},
    )


@pytest.mark.parametrize("name", TABLES)
def test_every_column_has_published_figures(name):
    table = TABLES[name]
    for column in table.columns:
        rows = published_rows(table, column)
        assert rows and np.isfinite([getattr(row, table.judged_by) for row in rows.values()]).all()


def test_a_row_is_met_up_to_the_mean_a_hundredth_of_it_and_a_deviation():
    rows = dict.fromkeys([1, 2], Row(mean=-200, std=3, best=np.nan, worst=np.nan))
    curves = {1: np.array([[-195.0], [-195.0], [0.0]]), 2: np.array([[-194.9], [-194.9], [-900.0]])}
    lines = tables.against_means(rows, curves).splitlines()
    assert lines[2].endswith("| yes |") and lines[3].endswith("| **no** |")
    assert lines[-1].startswith("1 of 2 rows met")


def test_the_statistics():
    # The differences 1, -2, 3, 4 and 5: of the 32 ways to sign them, 6 are as lopsided.
    assert signed_rank(np.zeros(6), np.array([1, -2, 3, 4, 5, 0])).endswith("R+ = 13, R- = 2, p = 0.19")
    low, middle, high = ({f: np.arange(7.0)[:, None] + shift for f in range(3)} for shift in (0, 0.5, 10))
    assert "lower median on 3 of 3 and a higher on 0" in head_to_head(low, middle)
    assert "better on 0 and worse on 0" in head_to_head(low, middle)
    assert "better on 0 and worse on 3" in head_to_head(high, low)
    assert "low 1.00, middle 2.00, high 3.00" in friedman({"high": high, "low": low, "middle": middle})


def test_a_whole_table_writes_its_report_and_a_part_does_not(tmp_path, monkeypatch, capsys):
    short = Table(
        "brest2011", Experiment("soco", 50, 300), {"jDElscop": "jdelscop"}, functions=(1, 2), runs=2
    )
    monkeypatch.setitem(TABLES, "short", short)
    command = ["short", "--workers", "1", "--results", str(tmp_path)]
    tables.main([*command, "--runs", "1"])
    assert not (tmp_path / "short.md").exists()
    tables.main(command)
    assert "0 of 2 rows met" in (tmp_path / "short.md").read_text()
    assert "| 0.0315 | 0.0209 |" in capsys.readouterr().out


def test_a_table_as_printed_has_its_own_runs_and_report(tmp_path, monkeypatch):
    short = Table("brest2011", Experiment("soco", 50, 300), {"jDElscop": "jdelscop"}, functions=(1,), runs=1)
    monkeypatch.setitem(TABLES, "short", short)
    tables.main(["short", "--as-printed", "--workers", "1", "--results", str(tmp_path)])
    text = (tmp_path / "short-as-printed.md").read_text()
    assert "tables short --as-printed`" in text and "`jdelscop as_printed=True`" in text


@pytest.mark.parametrize("reading", READINGS)
def test_each_other_reading_changes_the_run_of_its_method(reading):
    methods = ("mp-aidea", "jade", "jdelscop", "mtde strategy=best/1/bin")
    method = next(name for name in methods if name[:4] == reading[:4])
    job = {"suite": "soco", "dim": 5, "budget": 600, "function": 6, "run": 1}
    assert solve(job | {"method": reading})["curve"] != solve(job | {"method": method})["curve"]


def test_compare_prints_a_table_and_draws_it(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    options = shlex.split("--suite soco --dim 4 --budget 400 --functions 1 4 --runs 2 --workers 1")
    compare.main(
        ["jade", "de mutation=0.9", *options, "--results", str(tmp_path), "--plot", f"{tmp_path}/a.png"]
    )
    assert "jade against de mutation=0.9: a lower median on" in capsys.readouterr().out
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
