"""Pictures of the search: its progress, its points, and its minima."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from asktell.core.types import Floats, Mask
from asktell.report.plots import scales
from asktell.report.plots.drawing import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    Subject,
    legend,
    marks,
    panels,
    say,
    share_y,
    star,
)
from asktell.report.plots.scales import Scale
from asktell.report.trend import trend_of
from asktell.report.wording import shortened, titled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_MARKS = 20_000  # In one figure. More would only cover each other.
_LEADING_MARKS = 50
_MAX_MINIMA = 10
_NO_VALUE = "No evaluation has succeeded."


def convergence(subject: Subject, figure: "Figure") -> None:
    """Every value, and beside it what was still to be gained, on which late progress shows."""
    if subject.failed.all():
        return say(figure, _NO_VALUE)
    count = np.arange(1.0, len(subject) + 1)
    remaining, label = _remaining(subject)
    grid = panels(figure, 2 if (remaining > 0).any() else 1, height=2.5, gap=0.95)
    scale = scales.of_objective(subject)
    style: dict[str, Any] = {"where": "post", "color": ORANGE, "linewidth": 2, "zorder": 3}
    name = "luckiest so far" if subject.reading.noisy else "best so far"
    curve = subject.best_so_far / 10.0**scale.decade
    grid[0].step(count, curve, label=name if subject.feasible.any() else "_none", **style)
    _values(subject, grid[0], count, scale, _sample(subject, _MAX_MARKS))
    scale.apply(grid[0].yaxis)
    if subject.best and "fun_error" in subject.best and not subject.reading.has_front:
        estimate, error = subject.best["value"], subject.best["fun_error"]
        grid[0].axhspan(*scale(estimate + np.array([-2, 2]) * error), color="black", alpha=0.15, linewidth=0)
        grid[0].axhline(scale(estimate), color="black", linewidth=1, label="estimate ± 2 errors")
    for axes in grid[1:]:
        gaps = scales.spanning(remaining[remaining > 0])
        high = min(gaps.high, 1e3 * float(np.unique(remaining[remaining > 0])[-2:][0]))  # One outlier.
        low = max(gaps.low, 1e-12 * high)  # Smaller gains are rounding.
        gaps = Scale(low / 3, high, True, label)
        # A gap of zero leaves the picture at the bottom.
        axes.step(count, np.where(remaining < low, gaps(gaps.low) / 1e9, gaps(remaining)), **style)
        gaps.apply(axes.yaxis)
        if trend := trend_of(subject):
            axes.axvspan(
                count[-trend.window], count[-1], color=BLUE, alpha=0.08, label=f"last {trend.window}"
            )
    for axes in grid:
        Scale(0, len(subject), label="evaluations finished", whole=True).apply(axes.xaxis)
    return legend(figure)


def _remaining(subject: Subject) -> tuple[Floats, str]:
    if not subject.feasible.any():
        return np.fmin.accumulate(np.where(subject.inside, subject.violations, np.nan)), "least violation"
    gaps = np.abs(subject.best_so_far - subject.best_so_far[-1]).clip(max=np.finfo(float).max)
    # Under noise, the way down to the luckiest draw says nothing.
    return gaps * (not subject.reading.noisy), titled("gap to today's best", subject.unit("value"))


def parameters(subject: Subject, figure: "Figure") -> None:
    if subject.failed.all():
        return say(figure, _NO_VALUE)
    shown, scale = subject.parameters[: subject.max_panels], scales.of_objective(subject)
    grid, drawn = panels(figure, len(shown)), _sample(subject, _MAX_MARKS // len(shown))
    for axes, parameter, places in zip(grid, shown, subject.places.T, strict=False):
        along = scales.of_parameter(parameter, places[~subject.inside])
        _values(subject, axes, along(places), scale, drawn)
        if subject.best and subject.best_row is not None and subject.best["value"] is not None:
            star(axes, along(places[subject.best_row]), scale(subject.best["value"]), subject.star_label)
        along.apply(axes.xaxis, 4)
    share_y(grid, scale)
    if not drawn.all():
        figure.text(0.005, 0.995, f"{drawn.sum():,} of {len(drawn):,} evaluations", va="top", color="#59626c")
    return legend(figure)


def _sample(subject: Subject, count: int) -> Mask:
    """About `count` rows, evenly through the run, and the leading ones."""
    drawn = np.arange(len(subject)) % math.ceil(len(subject) / count) == 0
    drawn[np.where(subject.feasible, subject.sign * subject.values, np.inf).argsort()[:_LEADING_MARKS]] = True
    return drawn


def _values(subject: Subject, axes: "Axes", x: Floats, scale: Scale, drawn: Mask) -> None:
    def mark(rows: Mask, y: Floats, *arguments: Any, **style: Any) -> None:
        marks(axes, x[rows & drawn], y[rows & drawn], *arguments, **style)

    y, broken = scale(subject.values), subject.violations > 0
    groups = [
        (broken & subject.inside, GREY, "infeasible"),
        (~subject.inside, "#c9b8dd", "outside today's space"),
        (subject.feasible, BLUE, "feasible" if broken.any() else "evaluation"),
    ]
    for rows, colour, label in groups:
        within = rows & ~np.isnan(y) & ~scale.is_beyond(subject.values)
        mark(within, y, colour, label)
    for marker, rows in ("^", subject.values > scale.high), ("v", subject.values < scale.low):
        mark(rows, y, "#59626c", "off the scale", marker, markersize=4.5)
    on_axis: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "markersize": 6, "markeredgewidth": 1}
    for rows, colour, label in (broken & np.isnan(y), GREY, "no value"), (subject.failed, RED, "failed"):
        mark(rows, np.full(len(x), 0.02), colour, label, "|", **on_axis)


def minima(subject: Subject, figure: "Figure") -> None:
    if subject.reading.has_front:
        return say(figure, "With several objectives, no method keeps a list of minima.")
    if subject.minima is None:
        return say(figure, "This method keeps no list of minima; auto and mp-aidea do.")
    if not subject.minima:
        return say(figure, "No local search has finished yet.")
    figure.set_layout_engine("constrained")
    axes, shown = figure.subplots(), subject.parameters[: subject.max_panels]
    for rank, (value, params) in enumerate(subject.minima[:_MAX_MINIMA]):
        shares = [each.share(each.place(params[each.name])) for each in shown]
        axes.plot(shares, marker="o", linewidth=1 if rank else 2.5, label=f"{rank + 1}: {value:.6g}")
    slant: dict[str, Any] = {"rotation": 45, "ha": "right"} if len(shown) > 6 else {}
    axes.set_xticks(range(len(shown)), [shortened(each.name, 20) for each in shown], **slant)
    axes.set_yticks([0, 1], ["low", "high"])
    axes.set(ylim=(-0.05, 1.05), ylabel="place in the range")
    figure.legend(loc="outside right upper", title=titled(subject.objective, subject.unit("value"), 24))
    return None
