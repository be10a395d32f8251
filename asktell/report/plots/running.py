"""Pictures of how the evaluations went: the workers' timeline, and the failures."""

import heapq
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from asktell.core.types import Floats
from asktell.report.failures import failure_regions
from asktell.report.plots import scales
from asktell.report.plots.drawing import (
    BLUE,
    MAX_VECTOR_MARKS,
    RED,
    Subject,
    legend,
    marks,
    panels,
    say,
    star,
)
from asktell.report.plots.scales import Scale
from asktell.report.wording import shortened
from asktell.runner.progress import duration

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_BARS = 8
_TIME_UNITS = ("hours", 3600), ("minutes", 60), ("seconds", 1)


def timeline(subject: Subject, figure: "Figure") -> None:
    from matplotlib.collections import PolyCollection

    timed = ~subject.failed & ~np.isnan(subject.started + subject.finished)
    succeeded = zip(subject.started[timed], subject.finished[timed], strict=True)
    spans = np.array([*succeeded, *subject.reading.failed_attempts()])
    if not len(spans):
        return say(figure, "No result has times: those that are told by hand have none.")
    spans -= spans.min()
    unit, seconds = next(each for each in _TIME_UNITS if each[1] <= spans.max() / 3 + 1)
    rows, has_failed = _workers(spans), np.arange(len(spans)) >= timed.sum()
    corners = np.stack([spans[:, [0, 0, 1, 1]] / seconds, rows[:, None] + [-0.4, 0.4, 0.4, -0.4]], axis=2)
    (axes,), is_dense = (
        panels(figure, 1, height=min(5, 0.4 + 0.2 * rows.max())),
        len(spans) > MAX_VECTOR_MARKS,
    )
    are_thin = np.median(spans[:, 1] - spans[:, 0]) < spans.max() / 300
    for group, colour, label in (~has_failed, BLUE, "succeeded"), (has_failed, RED, "failed"):
        if group.any():
            style: dict[str, Any] = {"facecolor": colour, "edgecolor": colour if are_thin else "white"}
            bars = PolyCollection(corners[group], label=label, rasterized=is_dense, linewidth=0.3, **style)
            axes.add_collection(bars)
    axes.autoscale()
    axes.locator_params(axis="y", integer=True, min_n_ticks=1)
    typical = duration(float(np.median(spans[:, 1] - spans[:, 0])))
    axes.set(xlabel=f"{unit} since the start (the median attempt takes {typical})", ylabel="worker")
    return legend(figure)


def _workers(spans: Floats) -> Floats:
    """For each span of time the first worker that is free at its start, counted from 1."""
    workers = np.zeros(len(spans))
    busy: list[tuple[float, int]] = []
    free: list[int] = []
    for row in spans[:, 0].argsort():
        while busy and busy[0][0] <= spans[row, 0]:
            heapq.heappush(free, heapq.heappop(busy)[1])
        workers[row] = worker = heapq.heappop(free) if free else len(busy) + 1
        heapq.heappush(busy, (spans[row, 1], worker))
    return workers


def failures(subject: Subject, figure: "Figure") -> None:
    """The attempts that failed by reason, and a map of the evaluations that failed."""
    if not (kinds := subject.reading.failure_kinds()[:_MAX_BARS]):
        return say(figure, "No attempt has failed.")
    bars, *beside = panels(figure, 1 + bool(subject.failed.any()), height=2.8, gap=1.0, left=0.15)
    counts = [kind.attempts for kind in kinds]
    bars.bar_label(bars.barh(range(len(kinds)), counts, height=0.3, color=RED), padding=3)
    for row, kind in enumerate(kinds):
        reason = textwrap.fill(shortened(kind.reason, 130 if len(kinds) < 5 else 70), 70)
        bars.text(0, row - 0.2, reason, va="bottom", fontsize=8)
    bars.set(xlim=(0, 1.12 * max(counts)), ylim=(max(len(kinds), 4) - 0.6, -0.9))
    bars.set_axis_off()
    bars.set_title("failed attempts by reason", loc="left", fontsize=9, color="#59626c")
    for axes in beside:
        _failure_map(subject, axes)
        legend(figure)
    return None


def _failure_map(subject: Subject, axes: "Axes") -> None:
    """The points over the two parameters that best part the failures from the rest."""
    conditions = [each for region in failure_regions(subject)[0] for each in region.conditions]
    shares = np.nan_to_num(subject.shares, nan=0.5, posinf=0.5, neginf=0.5)
    apart = np.abs(shares[subject.failed].mean(axis=0) - shares.mean(axis=0))
    ranked = [*(each.column for each in conditions), *np.argsort(-apart, kind="stable").tolist()]
    columns = list(dict.fromkeys(ranked))[:2]
    along = [scales.of_parameter(subject.parameters[at], subject.places[:, at]) for at in columns]
    points = [scale(subject.places[:, at]) for scale, at in zip(along, columns, strict=True)]
    if len(columns) == 1:
        along.append(Scale(0, len(subject), label="evaluations finished", whole=True))
        points.append(np.arange(1.0, len(subject) + 1))
    (x, y), failed = points, subject.failed
    marks(axes, x[~failed], y[~failed], BLUE, "gave a result", alpha=0.45)
    marks(axes, x[failed], y[failed], RED, "failed", "x", markersize=4.5, markeredgewidth=1.2)
    if subject.best_row is not None:
        star(axes, x[subject.best_row], y[subject.best_row], subject.star_label)
    for each in conditions:
        if each.column in columns and each.relation != "=":
            side = columns.index(each.column)
            (axes.axhline if side else axes.axvline)(along[side](each.place), color=RED, ls="--", lw=0.8)
    along[0].apply(axes.xaxis)
    along[1].apply(axes.yaxis)
