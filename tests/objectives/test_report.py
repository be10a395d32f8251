"""The findings, the plots and the page for several objectives."""

import io
import re

import moocore
import numpy as np
import pytest

import asktell
from asktell.cli import main
from asktell.report.plots import KINDS
from tests.objectives.support import SPACE, front_values, two

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pytest.importorskip("matplotlib.pyplot").close("all")


def study_of(directory, fun, objectives=2, **keywords):
    usual = {"bounds": SPACE, "budget": 30, "seed": 1, "options": {"population_size": 10}}
    return asktell.minimize(fun, method="jde", objectives=objectives, study=directory, **usual | keywords)


def drawn(axes, label):
    (line,) = [each for each in axes.lines if each.get_label() == label]
    return line.get_xydata()


def page_of(directory):
    assert main(["report", str(directory)]) == 0
    return (directory / "report.html").read_text()


@pytest.fixture(scope="module")
def converged(tmp_path_factory):
    """On its front, x0 runs up to a limit, x1 is in the middle and x2 on a bound."""

    def fun(x):
        off = (x[1] - 0.5) ** 2 + x[2]
        return asktell.Outcome([x[0] + off, np.sqrt(x[0]) - off], [x[0] - 0.7])

    directory = tmp_path_factory.mktemp("front")
    return directory, study_of(directory, fun, budget=1200, maximize=[False, True])


def test_the_findings_say_what_changes_along_the_front(converged, capsys):
    main(["status", str(converged[0])])
    out = capsys.readouterr().out
    assert f"The front has {len(converged[1].front)} points. Here are 10" in out
    assert "As value0 rises along it, x0 rises." in out
    assert re.search(r"Much the same all along it: .*x2\.", out)
    assert "The front has settled" in out and "c0 (max 0) at" in out and "front: x2 (lower)." in out


def test_the_plots_hold_the_results_numbers(converged):
    directory, result = converged
    front = np.array(front_values(result))
    (axes,) = asktell.plot(directory, "front").axes
    assert np.array_equal(drawn(axes, "front"), front)
    assert np.array_equal(drawn(axes, "compromise")[0], result.fun)
    along = asktell.plot(directory, "parameters").axes[1]
    assert drawn(along, "front").tolist() == [[each.fun[0], each.x[1]] for each in result.front]

    volumes = drawn(asktell.plot(directory).axes[0], "of the front so far")[:, 1]
    minimised = front * [1, -1]
    scaled = (minimised - minimised.min(axis=0)) / np.ptp(minimised, axis=0)
    assert volumes[-1] == pytest.approx(moocore.hypervolume(scaled, ref=1.1) / 1.21)
    assert (np.diff(volumes) >= 0).all()

    alone = asktell.plot(directory, objective="value1").axes[0]
    assert drawn(alone, "best so far")[-1, 1] == front[:, 1].max()
    with pytest.raises(ValueError, match="Did you mean 'value1'"):
        asktell.plot(directory, objective="valeu1")


def test_the_page_has_each_pair_each_point_and_a_model_of_each_objective(tmp_path):
    result = study_of(tmp_path, lambda x: [*two(x), x[1]], objectives=3)
    assert len(asktell.plot(tmp_path, "front").axes) == 3
    page = page_of(tmp_path)
    assert f"The front has {len(result.front)} points." in page and f"<td>{result.id} ★</td>" in page
    assert all(re.search(f"<td>{point.id}( ★)?</td>", page) for point in result.front)
    assert "The model of value2 is good." in page
    ids = re.findall(r'<div id="(\w+)"', page)
    assert len(ids) == len(set(ids)) and {"front", "parameters", "convergence"} <= set(ids)


@pytest.mark.parametrize(
    ("fun", "words"),
    [
        (lambda x: None, "No evaluation has succeeded"),
        (lambda x: asktell.Outcome([x[0], None], [1 + x[1]]), "No point is feasible"),
        (lambda x: [x[0], 5.0], "no conflict between them"),
        (lambda x: [1.7e308 * (2 * x[0] - 1), 1e-300 * (1 - x[0])], "The front has 12 points"),
    ],
)
def test_odd_studies_are_drawn(fun, words, tmp_path):
    study_of(tmp_path, fun, budget=12, bounds=[(0, 1), asktell.Integer(0, 3)], progress=True)
    assert words in page_of(tmp_path)
    for kind in KINDS:
        asktell.plot(tmp_path, kind)
    asktell.plot(tmp_path, "front").savefig(io.BytesIO(), format="svg")
