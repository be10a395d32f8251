"""The table `[slurm]`, on a machine that has no Slurm."""

import tomllib

import pytest

from asktell.cli import main
from asktell.runner.workers.slurm.options import checked_options


@pytest.fixture(autouse=True)
def no_programs(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))


def test_a_value_may_follow_its_option_as_a_word_of_its_own():
    words = ["-p", "short", "--time", "2:00", "--exclusive", "--wait-all-nodes=1", "--constraint=a b"]
    assert checked_options(words) == ["-pshort", "--time=2:00", *words[4:]]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('options = "--time=5"', "must be a list"),
        ('options = ["--time 5"]', "has a blank"),
        ('options = ["--time=5", "job.sh"]', "'job.sh' is no option"),
        ('options = ["--job=mine"]', "Leave out '--job=mine'"),
        ('options = ["-a1-5"]', "each simulation is one job"),
        ('partition = "short"', "slurm.partition: The only key is options"),
        ("workers = 8", "belongs at the top"),
        ("", "sbatch is not on the PATH"),
    ],
)
@pytest.mark.parametrize("command", ["check", "run"])
def test_an_error_is_refused_before_anything_is_made(project, command, lines, words):
    project.describe(rest=f"[slurm]\n{lines}")
    reply = project.call(command)
    assert reply.code == 2 and words in reply.err
    assert sorted(path.name for path in project.home.iterdir()) == ["job.toml", "sim.py"]


def test_slurm_and_dask_exclude_each_other(project):
    project.describe(rest="[slurm]")
    assert "Leave one out" in project.call("run", "--scheduler", "tcp://127.0.0.1:0").err


def test_init_offers_a_table_that_is_in_order(tmp_path):
    assert main(["init", "-o", str(tmp_path / "study.toml")]) == 0
    offered = "[slurm]" + (tmp_path / "study.toml").read_text().partition("[slurm]")[2].replace("# ", "")
    options = tomllib.loads(offered)["slurm"]["options"]
    assert options and checked_options(options) == options
