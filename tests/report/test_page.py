"""The HTML report, in a real browser, and the same plots from Python."""

import html
import io
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

import asktell
from asktell.report.page import page
from asktell.study.reading import Reading
from tests.runner.support import PATIENCE, wait_for

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")

KINDS = [
    "convergence",
    "parameters",
    "timeline",
    "failures",
    "minima",
    "ranking",
    "slices",
    "fit",
    "correlations",
]
SCRIPT = "</svg><script>document.title='hacked'</script>"
FORMULA = r"$\frac{$"
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")

# Run from a page of the test's own, since the report allows no script.
PROBE = """<iframe src="report.html" width="1100" height="900" onload="
  const page = this.contentDocument;
  document.body.textContent = JSON.stringify({
    title: page.title,
    foreign: page.querySelectorAll('script, img, a, link').length,
    drawn: [...page.querySelectorAll('div > svg')].filter(each => each.getBBox().width > 300).length,
    overflows: page.documentElement.scrollWidth > 1100,
    text: page.body.textContent,
  })"></iframe>"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    def fun(p):
        if asktell.current().id % 25 == 7:
            raise ValueError(f"{SCRIPT} {FORMULA} \x1b at step {asktell.current().id}")
        x = p[SCRIPT]
        return (x**2 - 1) ** 2 + 0.1 * x + 1 + (p[FORMULA] != SCRIPT), [x - 1.9]

    directory = tmp_path_factory.mktemp("report") / "<i>"
    space = {SCRIPT: (-2, 2), FORMULA: asktell.Choice([SCRIPT, FORMULA, None, "温度"])}
    asktell.minimize(fun, bounds=space, budget=300, seed=0, study=directory)
    return directory


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_the_report_opens_offline_in_a_browser_and_runs_no_ones_text(study, project):

    project.file = study
    project.must("report", "-o", project.home / "report.html")
    links = re.findall(r'(?:href|src)="([^"]*)"', (project.home / "report.html").read_text())
    assert all(link.startswith(("#", "data:")) for link in links)

    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync "
    flags += "disable-component-update allow-file-access-from-files dump-dom" + " no-sandbox" * (
        os.geteuid() == 0
    )
    command = [BROWSER, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={project.home}/profile"]
    probe = project.write("probe.html", PROBE).as_uri()
    shown = subprocess.run(
        [*command, probe], capture_output=True, text=True, timeout=PATIENCE, check=True
    ).stdout
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", shown, re.DOTALL)[1]))
    text = seen.pop("text")
    drawn = 6 + ("Distinct minima" in text)
    assert seen == {"title": "<i>", "foreign": 0, "drawn": drawn, "overflows": False}
    assert SCRIPT in text and "best so far" in text and f"{project.status()['best']['value']:.6g}" in text


@pytest.mark.filterwarnings("ignore:Glyph")
def test_python_gets_the_same_plots_with_the_right_numbers(study):
    figures = {kind: asktell.plot(study, kind) for kind in KINDS}
    for figure in figures.values():
        figure.savefig(io.BytesIO())
    rows = asktell.history(study)
    best = min(row["value"] for row in rows if row["violation"] == 0)
    curve = figures["convergence"].axes[0].lines[0].get_ydata()
    assert len(curve) == 300 and curve[-1] == best and not (np.diff(curve) > 0).any()
    assert len(figures["parameters"].axes) == 2
    assert sum(len(bars.get_paths()) for bars in figures["timeline"].axes[0].collections) == 300
    failed = sum(row["status"] == "failed" for row in rows)
    assert [bar.get_width() for bar in figures["failures"].axes[0].patches] == [failed]
    assert figures["minima"].axes[0].lines
    matplotlib.pyplot.close("all")
    with pytest.raises(ValueError, match="Did you mean 'timeline'"):
        asktell.plot(study, "time line")


def test_a_report_of_a_running_study_with_no_result_yet(project):
    project.describe("hold()")
    project.hold()
    project.start()
    wait_for(project.calls)
    project.must("report")
    assert "No evaluation has succeeded" in (project.study / "report.html").read_text()


def test_a_report_of_results_that_were_told_by_hand(project):
    project.describe(None, maximize=True, rest="[constraints.g]\nmax = 0")
    project.must("add", project.write("a.csv", "x,y,value,g\n0,0,,1\n1,1,,\n"))
    project.must("report")
    assert "No point is feasible" in (project.study / "report.html").read_text()


def report_of(directory):
    with closing(Reading(directory)) as reading:
        return page(reading, reading.summary())


@pytest.mark.parametrize(("outlier", "every"), [(1e9, 99), (1.7e308, 99), (1e6, 2)])
@pytest.mark.parametrize("maximize", [False, True])
def test_one_outlier_does_not_flatten_the_plot(tmp_path, outlier, every, maximize):
    def fun(x):
        return (-1) ** maximize * (outlier if asktell.current().id % every == 0 else x[0] ** 2 - 7)

    asktell.minimize(fun, bounds=[(-1, 1)], budget=40, seed=0, method="de", maximize=maximize, study=tmp_path)
    low, high = asktell.plot(tmp_path).axes[0].get_ylim()
    matplotlib.pyplot.close("all")
    assert 0.3 < high - low < 1.2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("fun", "bounds"),
    [
        (lambda x: 1.7e308 * x[0], [(-1, 1)]),
        (lambda x: 10 ** (300 * x[0]), [(-1, 1)]),
        (lambda x: 1e-320 * x[0], [(0, 1)]),
        (lambda x: (0.0, [0.0]), [(0, 1), (2, 2)]),
        (lambda x: np.nan, [(0, 1)]),
        (lambda x: (x[1], [1e300]), [asktell.Real(1e-300, 1e300, log=True), (-1e307, 1e307)]),
    ],
    ids=["huge", "600 decades", "tiny", "constant", "all failed", "huge bounds"],
)
def test_extreme_studies_get_a_page_without_a_warning(tmp_path, fun, bounds):
    asktell.minimize(fun, bounds=bounds, budget=30, seed=0, method="de", max_failures=99, study=tmp_path)
    text = re.sub("<[^>]*>", " ", report_of(tmp_path))
    assert "Timeline" in text and not re.search(r"(?<!returned )\bnan\b", text)


def test_without_matplotlib_the_message_names_the_extra(study, project, monkeypatch):
    project.file = study
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    reply = project.call("report")
    assert reply.code == 1 and 'pip install ".[plot]"' in reply.err


def test_a_fit_shows_measured_against_simulated_and_what_the_data_leave_open(project):
    t = np.arange(1.0, 9)
    measured = 2 * t + 0.5 + 0.01 * (-1) ** t
    project.write("lab.csv", "t,v\n" + "".join(f"{a},{b}\n" for a, b in zip(t, measured, strict=True)))
    project.write(
        "line.awk", 'BEGIN { print "t v"; for (t = 0; t < 10; t++) printf "%d %.12g\\n", t, a * t + b }'
    )
    project.write(
        "job.toml",
        """budget = 30
        seed = 0
        [parameters]
        slope = { low = 0.0, high = 5.0, unit = "V/s" }
        offset = { low = -2.0, high = 2.0 }
        idle = { low = 0.0, high = 1.0 }
        [simulator]
        command = ["awk", "-v", "a={{slope}}", "-v", "b={{offset}}", "-v", "c={{idle}}", "-f", "line.awk"]
        files = ["line.awk"]
        [tables.sim]
        [data.lab]
        file = "lab.csv"
        [objective]
        residuals = ["interp(lab.t, sim.t, sim.v) - lab.v"]""",
    )
    project.must("run")
    line, covariance = np.polyfit(t, measured, 1, cov=True)
    simulated, shown = asktell.plot(project.study, "fit").axes[0].lines
    assert shown.get_ydata() == pytest.approx(measured)
    assert simulated.get_ydata() == pytest.approx(np.polyval(line, t), abs=1e-3)
    (correlation,) = asktell.plot(project.study, "correlations").axes[0].texts
    assert correlation.get_text() == f"{covariance[0, 1] / np.sqrt(covariance.diagonal().prod()):.2f}"
    matplotlib.pyplot.close("all")
    text = report_of(project.study)
    assert "The data do not determine idle." in text and "V/s" in text


def test_under_noise_the_headline_is_the_optimisers_estimate(tmp_path):
    rng = np.random.default_rng(0)
    settings = {"bounds": [(-1, 1)] * 2, "budget": 50, "seed": 0, "noisy": True, "study": tmp_path}
    result = asktell.minimize(lambda x: x @ x + rng.normal(3, 0.1), **settings)
    assert f"Estimated value: {result.fun:.6g} ± {result.fun_error:.2g}" in report_of(tmp_path)


def test_long_labels_keep_apart_and_one_minimum_gets_no_picture(tmp_path):
    space = {name: asktell.Real(1e-16, 1e-12, log=True) for name in "abcd"}

    def fun(p):
        return sum((np.log10(each) + 14) ** 2 for each in p.values())

    assert len(asktell.minimize(fun, bounds=space, budget=30, seed=0, study=tmp_path).minima) == 1
    figure = asktell.plot(tmp_path, "parameters")
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for axes in figure.axes for label in axes.get_xticklabels()]
    assert len(boxes) >= 8 and all(one.x1 + 3 < other.x0 for one, other in itertools.pairwise(boxes))
    matplotlib.pyplot.close(figure)
    assert "Distinct minima" not in report_of(tmp_path)
