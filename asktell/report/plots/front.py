"""Pictures of several objectives: the front, the parameters along it, and the growth of its hypervolume."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from asktell.report.plots import scales
from asktell.report.plots.drawing import BLUE, GREY, ORANGE, Subject, legend, marks, panels, say, star
from asktell.report.plots.scales import Scale
from asktell.report.trade_off import hypervolumes
from asktell.report.trend import recent_window
from asktell.report.wording import titled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PAIRED = 6  # Objectives, which make 15 panels.
_MAX_MARKS = 20_000  # In one figure, beside those of the front.
_BEHIND = 0.5  # How far an axis goes beyond the front's worst value, as a share of its extent.
_CURVE_POINTS, _COSTLY_CURVE_POINTS = 200, 20  # Each costs more beyond three objectives.
_LOG_MEDIAN_SHARE, _LOG_LOW_SHARE = 0.1, 1e-4
_PALE_BLUE = "#7fa8d9"
_NO_FRONT = "No feasible point has a value yet, so there is no front."


def front(subject: Subject, figure: "Figure") -> None:
    """Each pair of objectives, with the other evaluations that come near the front."""
    if not subject.reading.has_front:
        return say(figure, "This study has one objective, and so no front.")
    if not len(subject.front_rows):
        return say(figure, _NO_FRONT)
    axis_scales = [_scale(subject, column, _BEHIND) for column in range(len(subject.reading.signs))]
    pairs = list(itertools.combinations(range(min(len(axis_scales), MAX_PAIRED)), 2))
    grid = panels(figure, len(pairs), min(3, len(pairs)), 4.2 if len(pairs) == 1 else 2.2, gap=0.85)
    is_drawn = np.arange(len(subject)) % (1 + len(subject) * len(pairs) // _MAX_MARKS) == 0
    is_drawn[subject.front_rows] = False
    for axes, (i, j) in zip(grid, pairs, strict=True):
        across, up = axis_scales[i], axis_scales[j]
        x, y = subject.objectives[:, i], subject.objectives[:, j]
        shown = is_drawn & ~across.is_beyond(x) & ~up.is_beyond(y)
        broken = shown & subject.inside & (subject.violations > 0)
        marks(axes, across(x[broken]), up(y[broken]), GREY, "infeasible", "x", markeredgewidth=0.8)
        marks(
            axes,
            across(x[shown & subject.feasible]),
            up(y[shown & subject.feasible]),
            _PALE_BLUE,
            "dominated",
        )
        x, y = across(subject.front_values[:, i]), up(subject.front_values[:, j])
        if len(pairs) == 1:  # The edge of what has been reached, since nothing is known between the points.
            axes.step(x, y, where="post", color=BLUE, linewidth=0.8)
        _front_marks(subject, axes, x, y)
        across.apply(axes.xaxis, 8 if len(pairs) == 1 else 4)
        up.apply(axes.yaxis)
    return legend(figure)


def parameters_along(subject: Subject, figure: "Figure") -> None:
    """Each parameter of the front's points against the first objective."""
    if not len(subject.front_rows):
        return say(figure, _NO_FRONT)
    shown, across = subject.parameters[: subject.max_panels], _scale(subject, 0, 0.0)
    grid = panels(figure, len(shown), min(3, len(shown)), gap=0.85)
    for axes, parameter, places in zip(grid, shown, subject.places[subject.front_rows].T, strict=False):
        up = scales.of_parameter(parameter)
        _front_marks(subject, axes, across(subject.front_values[:, 0]), up(places))
        across.apply(axes.xaxis, 4)
        up.apply(axes.yaxis, 4)
    return legend(figure)


def growth(subject: Subject, figure: "Figure") -> None:
    """The hypervolume so far, on the scale of today's front."""
    points = _CURVE_POINTS if len(subject.reading.signs) <= 3 else _COSTLY_CURVE_POINTS
    counts = np.unique(np.linspace(1, len(subject), points).round().astype(np.int64))
    volumes, (axes,) = hypervolumes(subject, counts), panels(figure, 1, height=2.2)
    axes.step(counts, volumes, where="post", color=ORANGE, linewidth=2, label="of the front so far")
    if window := recent_window(subject):
        axes.axvspan(len(subject) - window, len(subject), color=BLUE, alpha=0.08, label=f"last {window}")
    Scale(0, len(subject), label="evaluations finished", whole=True).apply(axes.xaxis)
    Scale(0, max(1.0, volumes.max()), label="hypervolume, share of the box").apply(axes.yaxis)
    legend(figure)


def _front_marks(subject: Subject, axes: "Axes", x: Any, y: Any) -> None:
    marks(axes, x, y, BLUE, "front", markersize=5 if len(x) < 100 else 3, alpha=1)
    for place in np.flatnonzero(subject.front_rows == subject.best_row):
        star(axes, x[place], y[place], "compromise")


def _scale(subject: Subject, column: int, behind: float) -> Scale:
    """The front's extent in one objective, and some of what lies `behind` it."""
    name, sign = list(subject.reading.signs.items())[column]
    on_front, everywhere = sign * subject.front_values[:, column], sign * subject.objectives[:, column]
    worst = on_front.max() + (behind * np.ptp(on_front) if np.ptp(on_front) else np.inf)
    near = everywhere[(on_front.min() <= everywhere) & (everywhere <= worst)] if behind else []
    # One value near zero would stretch a logarithmic axis, so most of the front must be small for it.
    low, middle, high = np.quantile(sign * on_front, [0, 0.5, 1], method="lower")
    may_be_log = bool(middle < _LOG_MEDIAN_SHARE * high and low > _LOG_LOW_SHARE * middle)
    return scales.spanning(sign * np.append(on_front, near), titled(name, subject.unit(name), 30), may_be_log)
