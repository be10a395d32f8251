"""The generator, by itself and under real libEnsemble."""

import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import asktell

pytest.importorskip("gest_api")

from gest_api.vocs import VOCS, ContinuousVariable

from asktell.adapters.gest import AskTellGenerator

PLANE = {"x": [-2, 2], "y": [-2, 2]}


def valley(point):
    return {"f": (point["x"] - 1) ** 2 + 5 * (point["x"] - point["y"] - 0.5) ** 2}


def new_generator(method="auto", **options):
    return AskTellGenerator(VOCS(variables=PLANE, objectives={"f": "MINIMIZE"}), method, seed=1, **options)


def drive(generator, simulate, rounds, size=None):
    results = []
    for _ in range(rounds):
        batch = [point | simulate(point) for point in generator.suggest(size)]
        generator.ingest(batch[::-1])
        results += batch
    return results


@pytest.mark.parametrize("method", asktell.methods())
def test_it_gives_exactly_what_is_asked_and_resumes_from_a_pickle(method):
    generator = new_generator(method, budget=10)
    assert [len(drive(generator, valley, 1, size)) for size in (1, 0, 7, 4)] == [1, 0, 7, 4]
    out = [point | valley(point) for point in generator.suggest(2)]
    twin = pickle.loads(pickle.dumps(generator))
    for each in generator, twin:
        each.ingest(out)
    assert drive(twin, valley, 2, 2) == drive(generator, valley, 2, 2)
    assert generator.optimizer.evaluations == 18


def test_without_a_number_it_gives_the_methods_steps_and_never_nothing():
    generator = new_generator("de", population_size=7)
    assert len(drive(generator, valley, 3)) == 21
    assert [len(generator.suggest()) for _ in range(2)] == [7, 1]


def test_every_kind_of_variable_and_constraint():
    vocs = VOCS(
        variables={
            "x": [0, 4],
            "y": ContinuousVariable(domain=[0, 4], dtype="float32"),
            "n": ContinuousVariable(domain=[0.5, 6], dtype=int),
            "pipe": {100, 0.1, 80},
            "kind": {"a", "b"},
        },
        objectives={"f": "MAXIMIZE"},
        constraints={"x2": ["LESS_THAN", 4], "n2": ["GREATER_THAN", 4], "y": ["BOUNDS", 1, 3]},
        constants={"offset": 10},
        observables={"note"},
    )

    def simulate(point):
        x, y, n = point["x"], np.float32(point["y"]), point["n"]
        f = point["offset"] + x - float(y) - n + point["pipe"] / 100 + (point["kind"] == "b")
        return {"f": f, "x2": x**2, "n2": 2 * n, "y": y, "pipe": np.float32(point["pipe"]), "note": "text"}

    generator = AskTellGenerator(vocs, "de", seed=1, population_size=20)
    results = drive(generator, simulate, 40)
    best = generator.optimizer.result()
    near = {"x": pytest.approx(2, abs=0.1), "y": pytest.approx(1, abs=0.1)}
    assert best.params == near | {"n": 3, "pipe": 100, "kind": "b"}
    assert any(each["f"] == best.fun and each["y"] == best.params["y"] for each in results)


def test_several_objectives():
    vocs = VOCS(variables={"x": [-1, 2]}, objectives={"near": "MINIMIZE", "far": "MAXIMIZE"})
    generator = AskTellGenerator(vocs, "de", seed=1, population_size=10)
    drive(generator, lambda point: {"near": point["x"] ** 2, "far": -((point["x"] - 1) ** 2)}, 10)
    front = generator.optimizer.result().front
    assert len(front) >= 10
    assert all(-0.1 < each.x[0] < 1.1 and each.fun[1] == -((each.x[0] - 1) ** 2) for each in front)


def test_failures_and_results_that_never_come():
    generator = new_generator()
    generator.suggest(2)
    drive(
        generator,
        lambda point: valley(point) if point["y"] < 0.8 else {"f": [None, -math.inf][point["_id"] % 2]},
        15,
        3,
    )
    result = generator.optimizer.result()
    assert 0 <= result.fun < 1e-3


@pytest.mark.parametrize("objectives", [["f"], ["f", "g"]])
@pytest.mark.parametrize("left_over", [{}, {"f": -5.0}, {"f": math.nan, "g": math.nan, "c": math.nan}])
def test_a_row_that_xopt_marks_as_an_error_has_failed(objectives, left_over):
    aims, limits = dict.fromkeys(objectives, "MINIMIZE"), {"c": ["LESS_THAN", 1]}
    generator = AskTellGenerator(VOCS(variables=PLANE, objectives=aims, constraints=limits), seed=1)
    failed, good, padded = generator.suggest(3)
    generator.ingest([failed | left_over | {"xopt_error": np.True_, "xopt_error_str": "Traceback"}])
    generator.ingest([good | {"f": 1, "g": 1, "c": 0, "xopt_error": False}])
    generator.ingest([padded | {"f": 0, "g": 0, "c": 0, "xopt_error": math.nan}])
    result = generator.optimizer.result()
    assert (result.nfev, result.nfailed, result.id) == (3, 1, padded["_id"])


def test_results_from_elsewhere_are_free_and_a_dropped_id_is_found_again():
    generator = new_generator("de")
    generator.ingest([{"x": 1, "y": 0.5, "f": 0}, {"x": 0, "y": 0, "f": 2.25, "_id": math.nan}])
    with pytest.warns(UserWarning, match="outside"):
        generator.ingest([{"x": 9, "y": 0, "f": -1}])
    (point,) = generator.suggest(1)
    generator.ingest([{"x": point["x"], "y": point["y"], **valley(point)}] * 2)
    opt = generator.optimizer
    assert (opt.result().params, opt.evaluations, len(opt.pending)) == ({"x": 1, "y": 0.5}, 1, 0)


def test_integers_that_are_one_float_keep_their_own_results():
    vocs = VOCS(variables={"key": {2**60, 2**60 + 1, 2**60 + 2}}, objectives={"f": "MINIMIZE"})
    (generator := AskTellGenerator(vocs)).ingest([{"key": 2**60 + 1, "f": 0}, {"key": 2**60, "f": 1}])
    assert generator.optimizer.result().params == {"key": 2**60 + 1}


def test_a_table_of_float32_may_hold_the_ids():
    (point,) = (generator := new_generator()).suggest(1)
    results = [point | valley(point), {"x": 0, "y": 0, "f": 9, "_id": math.nan}]
    generator.ingest([{name: np.float32(value) for name, value in each.items()} for each in results])
    assert (generator.optimizer.evaluations, len(generator.optimizer.pending)) == (1, 0)


def test_a_rerun_with_the_same_seed_pays_for_no_point_again():
    earlier = [{name: each[name] for name in "xyf"} for each in drive(new_generator("de"), valley, 1, 5)]
    (generator := new_generator("de")).ingest(earlier)
    assert not {each["x"] for each in earlier} & {each["x"] for each in generator.suggest(5)}


def test_a_finite_space_is_not_repeated_until_it_is_used_up():
    vocs = VOCS(variables={"x": {0, 1, 2}, "y": {0, 1, 2}}, objectives={"f": "MINIMIZE"})
    results = drive(AskTellGenerator(vocs, "de", seed=1), valley, 11, 1)
    assert len({(each["x"], each["y"]) for each in results[:8]}) == 8


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda good, bad: [good, bad | {"_id": 99}], "_id 99 was not suggested"),
        (lambda good, bad: [good, good], "has come already"),
        (lambda good, bad: [good, {name: bad[name] for name in ("x", "y", "_id")}], "has no 'f'"),
        (lambda good, bad: [good, bad | {"f": "diverged"}], "diverged"),
        (lambda good, bad: [good, bad | {"f": [1, 2]}], "one number"),
        (lambda good, bad: good, "a list with a dict"),
    ],
)
def test_a_refused_ingest_changes_nothing(spoil, message):
    generator = new_generator("de")
    results = [point | valley(point) for point in generator.suggest(2)]
    with pytest.raises(asktell.AskTellError, match=message):
        generator.ingest(spoil(*results))
    generator.ingest(results)
    assert generator.optimizer.evaluations == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variables": {"x": "CONTEXTUAL"}}, "'x' is contextual"),
        ({"variables": {"x": [0, math.inf]}}, "Variable 'x'"),
        ({"variables": {"x": ContinuousVariable(domain=[0, 1], dtype=(float, (3,)))}}, "'x' is an array"),
        ({"variables": {"_id": [0, 1]}}, "keeps the name"),
        ({"objectives": {"f": "EXPLORE"}}, "cannot explore 'f'"),
        ({"objectives": {}}, "no objective"),
    ],
)
def test_a_vocs_that_it_cannot_serve_is_a_value_error(change, message):
    with pytest.raises(ValueError, match=message):
        AskTellGenerator(VOCS(**{"variables": PLANE, "objectives": {"f": "MINIMIZE"}} | change))


def test_under_libensemble_and_again_from_its_history(tmp_path):
    pytest.importorskip("libensemble")
    example = Path(__file__).parents[2] / "examples" / "hosts" / "with_libensemble.py"
    for evaluations in 40, 80:
        run = subprocess.run(
            [sys.executable, example], cwd=tmp_path, capture_output=True, text=True, timeout=300
        )
        assert run.returncode == 0, run.stderr
        history = np.load(tmp_path / "can.npy")
        assert len(history) == evaluations
    area = history["area"][history["volume"] > 330].min()
    assert area < 1.001 * 3 * (2 * math.pi * 330**2) ** (1 / 3)
    assert f"{area:.2f}" in run.stdout
