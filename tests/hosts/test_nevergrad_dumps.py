"""A run that nevergrad has pickled goes on where it was."""

import numpy as np
import pytest

ng = pytest.importorskip("nevergrad")

from asktell.adapters.nevergrad import AskTellOptimizer  # noqa: E402
from tests.hosts.test_nevergrad import bowl, box, every_method, step  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:Bounds are", "ignore:num_workers")


@pytest.fixture(autouse=True)
def seeded():
    np.random.seed(0)


@every_method
@pytest.mark.parametrize("num_workers", [1, 3])
def test_dump_and_load_resume_to_the_same_bits(name, num_workers, tmp_path):
    before = 30 if name == "asktell-auto" else 90  # The others must get past a first population of 100.
    optimizer = ng.optimizers.registry[name](box(), 200, num_workers)
    step(optimizer, before)
    pending = [optimizer.ask() for _ in range(num_workers)]
    optimizer.dump(tmp_path / "run.pkl")
    futures = []
    for each in (optimizer, ng.optimizers.registry[name].load(tmp_path / "run.pkl")):
        for candidate in pending:
            each.tell(candidate, bowl(candidate.value))
        futures.append(step(each, 40))
    assert futures[0] == futures[1]
    assert each.optimizer.evaluations == before + 40 + num_workers


class Killed(Exception):
    pass


def bowl_until_killed(x):
    bowl_until_killed.calls_left -= 1
    if bowl_until_killed.calls_left == -1:
        raise Killed
    return bowl(x)


@pytest.mark.parametrize("method", ["auto", "mp-aidea"])
@pytest.mark.parametrize("when", ["ask", "tell"])
def test_a_dump_from_a_callback_resumes_to_the_same_bits(method, when, tmp_path):
    straight, optimizer = (AskTellOptimizer(method, seed=1)(box(), 60) for _ in range(2))
    expected = step(straight, 60)
    step(optimizer, 28)
    optimizer.register_callback(when, ng.callbacks.OptimizerDump(tmp_path / "run.pkl"))
    step(optimizer, 2)
    optimizer.ask()
    loaded = optimizer.load(tmp_path / "run.pkl")
    loaded.remove_all_callbacks()
    assert loaded.recommend().loss == min(map(bowl, np.array(expected[:30])))
    assert step(loaded, 30) == expected[30:]


def test_minimize_goes_on_from_a_dump_and_uses_no_result_twice(tmp_path):
    straight, optimizer = (AskTellOptimizer("jde", seed=1, population_size=8)(box(), 60) for _ in range(2))
    optimizer.register_callback("tell", ng.callbacks.OptimizerDump(tmp_path / "run.pkl"))
    bowl_until_killed.calls_left = 20
    with pytest.raises(Killed):
        optimizer.minimize(bowl_until_killed)
    loaded = optimizer.load(tmp_path / "run.pkl")
    assert loaded.minimize(bowl).value.tolist() == straight.minimize(bowl).value.tolist()
    assert loaded.optimizer.result().id == straight.optimizer.result().id
