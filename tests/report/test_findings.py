"""The findings name what was built into a study, and nothing that was not."""

import itertools
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

import asktell
from asktell.report.findings import findings
from asktell.report.results import Parameter, Results
from asktell.report.sensitivity import Response, Sensitivity, Slice, sensitivity_of
from asktell.study.reading import Reading

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BOX = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}


@pytest.fixture
def examine(tmp_path):
    """Run a study, and give what `look` sees in its results."""
    names = itertools.count()

    def examine(fun, bounds=BOX, look=findings, **settings):
        study = tmp_path / str(next(names))
        asktell.minimize(fun, bounds=bounds, study=study, **({"seed": 0, "budget": 150} | settings))
        with closing(Reading(study)) as reading:
            seen = look(Results(reading, reading.summary()))
        return {topic: " ".join(said) for topic, said in seen.items()} if look is findings else seen

    return examine


def scattered(examine, fun, bounds=BOX, **settings):
    """The points are DE's first population, so they do not depend on the results."""
    return examine(
        fun, bounds, method="de", options={"population_size": settings.get("budget", 150)}, **settings
    )


def bowl(p):
    return (p["a"] - 0.3) ** 2 + (p["b"] - 0.6) ** 2 + (p["c"] - 0.5) ** 2


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_active_limits_and_bounds_in_any_unit(examine, scale):
    found = examine(lambda p: (p["a"] + p["b"] + (p["c"] - 0.5) ** 2, [scale * (0.4 - p["a"]), p["c"] - 0.9]))
    assert "1 limit is active: c0" in found["Limits"] and "c1" not in found["Limits"]
    assert "1 parameter rests on a bound: b (lower, 0)" in found["Bounds"]


def test_an_inner_optimum_has_no_active_limit_and_has_levelled_off(examine):
    found = examine(lambda p: (bowl(p), [p["a"] - 0.5]))
    assert "No limit is active" in found["Limits"] and "levelled off" in found["Progress"]
    assert found.keys() == {"Progress", "Limits"}


def test_a_limit_is_active_if_the_next_step_breaks_it(examine):
    space = {"wall": asktell.Real(1, 3, step=0.5), "b": (0, 1)}
    x0 = [{"wall": 1.5, "b": 0.5}, {"wall": 2.0, "b": 0.5}]
    found = examine(lambda p: (p["wall"], [1.6 - p["wall"]]), space, x0=x0, budget=30, method="de")
    assert "active: c0 = -0.4" in found["Limits"]


def test_limits_that_cannot_be_met(examine):
    assert "still breaks c0" in examine(lambda p: (bowl(p), [1 + p["a"]]), budget=40)["Limits"]


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(
    ("value", "verdict"),
    [
        (lambda id: 1e6 - id, "still gaining"),
        (lambda id: 1e30 if id == 0 else 100 - id, "still gaining"),
        (lambda id: 0.9**id, "still gaining"),
        (lambda id: 0.1**id, "levelled off"),
        (lambda id: -min(id, 30), "levelled off"),
        (lambda id: 5 - min(id, 30) - 1e-5 * id, "levelled off"),
    ],
)
def test_progress(examine, value, verdict, maximize):
    sign = -1 if maximize else 1
    found = scattered(examine, lambda p: sign * value(asktell.current().id), budget=60, maximize=maximize)
    assert verdict in found["Progress"]


def test_lucky_draws_are_no_progress(examine):
    rng = np.random.default_rng(0)

    def fun(p):
        return rng.normal() - 5 * (asktell.current().id == 140)

    found = scattered(examine, fun, noisy=True)
    assert "stands out from the noise" in found["Progress"] and "luck" in found["Noise"]
    assert (
        "gaining" in scattered(examine, lambda p: fun(p) - asktell.current().id / 10, noisy=True)["Progress"]
    )


def test_failures_in_a_corner_and_for_a_choice(examine):
    def fun(p):
        if p["metal"] == "tin":
            raise KeyError("no such material")
        if p["a"] > 0.6 and p["b"] < 0.5:
            raise ValueError(f"buckled at {p['c']}")
        return bowl(p)

    space = BOX | {"metal": asktell.Choice(["steel", "tin", "brass", "zinc"])}
    _, choice, corner = scattered(examine, fun, space, budget=400, max_failures=400)["Failures"].split(
        "gather"
    )
    assert "metal = tin" in choice and "no such material" in choice
    assert "a > 0.6" in corner and "b < 0.5" in corner and "buckled" in corner and "Elsewhere, 0 of" in corner


def test_failures_at_random_or_in_a_row_have_no_region(examine):
    found = scattered(examine, lambda p: bowl(p) if asktell.current().id % 5 else np.nan)
    assert "30 of 150 evaluations failed, in no clear region" in found["Failures"]
    found = scattered(examine, lambda p: np.nan if 50 <= asktell.current().id < 58 else bowl(p))
    assert "8 of the 8 failures came in a row, from id 50" in found["Failures"]


def test_slices_follow_the_function_and_rank_the_parameters(examine):
    def fun(p):
        return 10 * (p["b"] - 0.5) ** 2 + 0.1 * np.log10(p["k"]) + (p["metal"] == "tin")

    space = {
        "a": (0, 1),
        "k": asktell.Real(1, 1e3, log=True),
        "metal": asktell.Choice(["tin", 1]),
        "b": (0, 1),
    }
    response = scattered(examine, fun, space, look=sensitivity_of, budget=80).objective
    assert response.explained > 0.95
    assert [each.name for each in response.ranking] == ["b", "metal", "k", "a"]
    line = response.slices[response.ranking[0]]
    assert line.mean - line.mean.min() == pytest.approx(10 * (line.places - 0.5) ** 2, abs=0.05)


@pytest.mark.parametrize("count", [3, 40])
def test_the_slices_of_a_fit_come_from_its_residuals(examine, count):
    times = np.linspace(0, 1, count)

    def residuals(a, b, c):
        return np.exp(a * times) + b * times + c - np.exp(times / 2) - times / 2 - 0.5

    def fun(p):
        return asktell.Outcome(residuals=residuals(**p), constraints=[0.5 - p["c"]])

    x0 = dict.fromkeys(BOX, 0.5)
    found = scattered(examine, fun, look=sensitivity_of, budget=18, x0=x0)
    assert found.objective.explained > 0.95 and found.limits[0].explained > 0.95
    for parameter, line in found.objective.slices.items():
        true = np.array([(residuals(**x0 | {parameter.name: each}) ** 2).sum() for each in line.places])
        assert line.mean == pytest.approx(true, abs=0.03 * true.max())


def test_a_wild_guess_is_no_effect_and_no_promise_that_a_limit_holds():
    places, mean, reach = np.arange(4.0), np.array([-1.0, 1, 3, 900]), np.array([0.1, 2, 4, 2000])
    line, wall = (
        Slice.of(places, mean, reach, results=np.array([-2, 5])),
        Parameter("wall", "", asktell.Real(0, 3)),
    )
    assert line.effect == 4
    response = Response("c0", "", rows=20, explained=0.9, typical_error=0.0, slices={wall: line})
    results = SimpleNamespace(limits=lambda name: (None, 0.0))
    broken, suspect = Sensitivity(response, [response]).beyond_a_limit(results, wall)
    assert not broken.any() and suspect.tolist() == [False, True, True, True]


@pytest.mark.parametrize("roughness", [0, 0.1])
def test_no_slice_has_the_best_point_break_a_limit_that_it_meets(examine, roughness):
    def fun(p):
        wall = 0.5 - p["a"] + roughness * (1 + np.sin(1e4 * (p["b"] + p["c"])))
        return (-1, [0]) if p == x0 else (p["a"], [wall + 0.01])

    def look(results):
        found = sensitivity_of(results)
        assert found.limits[0].is_usable
        for parameter, line in found.objective.slices.items():
            assert not np.any(found.beyond_a_limit(results, parameter), axis=0)[line.places == 0.5].item()

    x0 = dict.fromkeys(BOX, 0.5)
    scattered(examine, fun, look=look, budget=60, x0=x0)


def test_one_penalty_value_does_not_bend_the_slices(examine):
    def fun(p):
        return 1e300 if asktell.current().id == 3 else bowl(p)

    response = scattered(examine, fun, look=sensitivity_of, budget=40).objective
    assert [each.effect for each in response.slices.values()] == pytest.approx([0.49, 0.36, 0.25], abs=0.08)


@pytest.mark.parametrize(("dimension", "budget"), [(3, 60), (10, 40), (20, 100)])
def test_a_model_of_noise_is_not_trusted(examine, dimension, budget):
    rng = np.random.default_rng(1)
    found = scattered(
        examine, lambda x: rng.normal(), [(0, 1)] * dimension, look=sensitivity_of, budget=budget
    )
    assert not found.objective.is_usable


SIZES = asktell.Choice([1, 2, 3], ordered=True)
SIZED = {"a": (0, 1), "b": (0, 1), "p": SIZES, "q": SIZES, "r": SIZES}


@pytest.mark.parametrize("objectives", [1, 2])
@pytest.mark.parametrize(("weight", "is_advised"), [(1e-4, False), (0.1, True)])
def test_only_a_choice_that_matters_is_said_to_rest_on_a_bound(examine, objectives, weight, is_advised):
    def fun(p):
        value = (p["a"] - 0.9) ** 2 + (p["b"] - 0.6) ** 2 + weight * (p["p"] - p["q"] + p["r"])
        return value if objectives == 1 else np.array([value, p["a"]])

    found = examine(fun, SIZED, budget=60, objectives=objectives).get("Bounds", "")
    assert [name in found for name in ("p (lower", "q (upper", "r (lower")] == [is_advised] * 3


def test_the_errors_of_a_fit_name_the_choice_that_they_take_as_given(examine):
    times = np.linspace(0, 2, 12)

    def fun(p):
        shape = {"line": times, "square": times**2}[p["shape"]]
        return asktell.Outcome(
            residuals=p["a"] * shape + p["b"] - 0.4 * times - 0.5 + 1e-6 * np.cos(9 * times)
        )

    found = examine(fun, {"a": (0, 1), "b": (0, 1), "shape": asktell.Choice(["square", "line"])}, budget=30)
    assert "take shape = line as given" in found["Fit"] and "do not determine" not in found["Fit"]


def test_progress_counts_from_a_change_of_the_limits(project):
    def progress_after(*arguments):
        project.must("run", *arguments)
        return project.must("status").out

    outputs = """
        [objective]
        pattern = 'f=(\\S+)'
        [outputs.g]
        pattern = 'g=(\\S+)'
    """
    project.describe("print('f=1 g=0')", rest=outputs, budget=21)
    assert "levelled off" in progress_after()
    project.edit("[outputs.g]", "[outputs.twice]\nformula = '2 * g'\n[outputs.g]")
    assert "levelled off" in progress_after("--force")
    project.edit("[outputs.g]", "[constraints.g]\nmax = 1")
    said = progress_after("--force")
    assert "No evaluation ran after the study was changed" in said and "Raise the budget" in said
    assert "levelled off" not in said
    project.edit("budget = 21", "budget = 24")
    assert "Only 3 evaluations ran after" in progress_after()
    project.edit("budget = 24", "budget = 41")
    assert "levelled off: the last 10 evaluations" in progress_after()
