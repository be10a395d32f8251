"""The scoreboard of several objectives: what counts towards a front, and its score."""

import numpy as np
import pytest

pytest.importorskip("pymoo")
pytest.importorskip("moocore")

from benchmarks.tradeoffs.problems import SETS
from benchmarks.tradeoffs.scores import run
from benchmarks.tradeoffs.tasks import Task, references


def on_the_front_of_zdt1(count):
    x = np.zeros((count, 10))
    x[:, 0] = np.linspace(0, 1, count) ** 2
    return x


def test_each_problem_is_in_one_set_and_has_a_reference():
    assert sorted(name for names in SETS.values() for name in names) == sorted(references())


def test_the_true_front_has_the_whole_volume_and_its_ends_alone_a_known_part():
    whole, ends = Task("zdt1:10", 2000, seed=1), Task("zdt1:10", 2, seed=1)
    whole(on_the_front_of_zdt1(2000))
    ends(on_the_front_of_zdt1(2))
    assert whole.share_found() == pytest.approx(1, abs=2e-3)
    assert ends.share_found() == pytest.approx(0.21 / (0.21 + 2 / 3), abs=2e-3)


def test_points_beyond_the_budget_and_infeasible_ones_do_not_count():
    task = Task("zdt1:10", 3, seed=1)
    task(on_the_front_of_zdt1(5))
    assert len(task.front()) == 3

    task = Task("osy", 1, seed=1)
    assert (task(np.zeros(6))[1] > 0).any() and task.share_found() == 0


def test_rough_output_repeats_and_the_front_keeps_the_true_values():
    task, x = Task("zdt1:10", 2, seed=1, rough=True), on_the_front_of_zdt1(3)[1]
    first, second = task(x)[0], task(x)[0]
    assert np.array_equal(first, second) and 0 < abs(first - [0.25, 0.5]).max() < 0.01
    assert task.front().tolist() == [[0.25, 0.5]]


def test_models_score_above_a_population_on_a_small_budget():
    job = {"problem": "zdt1:10", "output": "exact", "per_dim": 8, "in_flight": 4, "seed": 1}
    assert run(job | {"solver": "auto"})["score"] > run(job | {"solver": "jde"})["score"] + 0.1
