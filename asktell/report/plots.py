"""Pictures of a study, drawn with Matplotlib. The report shows the same ones."""

import heapq
import json
import math
import os
import textwrap
from collections.abc import Callable
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from asktell.core.errors import InvalidValue, unknown
from asktell.core.types import Floats, Mask
from asktell.runner.extras import import_extra
from asktell.runner.progress import duration, printable
from asktell.storage.study.history import Reading

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 24
_MAX_BARS = 10
_MAX_VECTOR_MARKS = 1000  # Beyond this, marks are drawn as pixels, which keeps a page small.
_WIDTH = 10
_BLUE, _GREY, _ORANGE, _RED = "#2f6db5", "#b4bac2", "#e08a00", "#c0392b"
_STYLE = {
    "text.parse_math": False,  # A name with $ in it is text.
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "font.size": 9,
}


def plot(study: str | os.PathLike[str], kind: str = "convergence") -> "Figure":
    """A Matplotlib figure of a study, which may be running.

    Args:
        study: The study's directory.
        kind: "convergence", "parameters", "timeline", "failures" or "minima".
    """
    if kind not in list(KINDS):
        raise InvalidValue(unknown("kind of plot", kind, KINDS))
    new_figure = import_extra("matplotlib.pyplot", "plot", "A plot").figure
    with closing(Reading(Path(study).expanduser())) as reading:
        return Plots(reading).draw(kind, new_figure)


class Plots:
    """The finished evaluations, in the order in which they finished."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._names = list(reading.variables)[:MAX_PANELS]
        self._sign = -1 if reading.optimizer["maximize"] else 1
        columns = "parameters, value, violation, started, finished"
        rows = [
            (
                row["value"],
                row["violation"],
                row["started"],
                row["finished"],
                *self._place(json.loads(row[1])),
            )
            for row in reading.database.pages(columns, "status != 'pending'")
        ]
        table = np.array(rows, dtype=float).reshape(len(rows), 4 + len(self._names))
        if not np.isnan(table[:, 3]).any():  # Results that were told by hand have no times.
            table = table[table[:, 3].argsort(kind="stable")]
        self._values, self._violations, self._started, self._finished = table.T[:4]
        self._points = table[:, 4:]
        self._feasible, self._failed = self._violations == 0, np.isnan(self._violations)
        self._marks: dict[str, Any] = {"s": 12, "linewidths": 0, "rasterized": len(rows) > _MAX_VECTOR_MARKS}

    @cached_property
    def minima(self) -> list[tuple[float, dict[str, Any]]] | None:
        return self._reading.minima()

    def draw(self, kind: str, new_figure: Callable[..., "Figure"]) -> "Figure":
        import matplotlib

        with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
            figure = new_figure(figsize=(_WIDTH, 3.2), layout="constrained")
            KINDS[kind](self, figure)
            for axes in figure.axes:
                _plain_log_labels(axes)
        return figure

    def _convergence(self, figure: "Figure") -> None:
        if self._failed.all():
            return _say(figure, "No evaluation has succeeded.")
        axes, count = figure.subplots(), np.arange(1.0, len(self._values) + 1)
        self._scatter(axes, count)
        best = self._sign * np.fmin.accumulate(np.where(self._feasible, self._sign * self._values, np.nan))
        axes.step(count, best, where="post", color=_ORANGE, linewidth=2, label="best so far")
        axes.set(xlabel="evaluations finished", ylabel="value", yscale=self._value_scale())
        return _legend(figure, axes)

    def _parameters(self, figure: "Figure") -> None:
        if self._failed.all():
            return _say(figure, "No evaluation has succeeded.")
        across = min(4, len(self._names)) if len(self._names) not in (5, 6, 9) else 3
        down = math.ceil(len(self._names) / across)
        figure.set_figheight(0.6 + 2.2 * down)
        panels = figure.subplots(down, across, sharey=True, squeeze=False)
        best = np.lexsort((self._sign * self._values, self._violations))[0]
        for axes, name, column in zip(panels.flat, self._names, self._points.T, strict=False):
            self._scatter(axes, column)
            axes.scatter(column[best], self._values[best], s=90, c=_ORANGE, marker="*", label="best")
            self._label_parameter(axes, name)
        for axes in panels.flat[len(self._names) :]:
            axes.remove()
        for axes in panels[:, 0]:
            axes.set(ylabel="value", yscale=self._value_scale())
        return _legend(figure, panels[0, 0])

    def _timeline(self, figure: "Figure") -> None:
        from matplotlib.collections import PolyCollection

        failures = self._reading.database.read("SELECT started, finished FROM failures WHERE started")
        timed = ~self._failed & ~np.isnan(self._started)
        spans = np.array(
            [*zip(self._started[timed], self._finished[timed], strict=True), *map(tuple, failures)]
        )
        if not len(spans):
            return _say(figure, "The results were told by hand, so they have no times.")
        spans -= spans.min()
        unit, seconds = next(
            each
            for each in (("hours", 3600), ("minutes", 60), ("seconds", 1))
            if each[1] <= spans.max() / 3 + 1
        )
        lanes, has_failed = _lanes(spans), np.arange(len(spans)) >= timed.sum()
        corners = np.stack(
            [spans[:, [0, 0, 1, 1]] / seconds, lanes[:, None] + [-0.4, 0.4, 0.4, -0.4]], axis=2
        )
        figure.set_figheight(min(6, 1.3 + 0.2 * lanes.max()))
        axes, is_dense = figure.subplots(), len(spans) > _MAX_VECTOR_MARKS
        for rows, colour, label in ((~has_failed, _BLUE, "succeeded"), (has_failed, _RED, "failed")):
            if rows.any():
                style: dict[str, Any] = {
                    "facecolor": colour,
                    "edgecolor": colour if is_dense else "white",
                    "linewidth": 0.3,
                }
                bars = PolyCollection(list(corners[rows]), label=label, rasterized=is_dense, **style)
                axes.add_collection(bars)
        axes.autoscale()
        axes.locator_params(axis="y", integer=True, min_n_ticks=1)
        typical = duration(float(np.median(spans[:, 1] - spans[:, 0])))
        axes.set(xlabel=f"{unit} since the start (the median attempt takes {typical})", ylabel="worker")
        return _legend(figure, axes)

    def _failures(self, figure: "Figure") -> None:
        if not (kinds := self._reading.failure_kinds()[:_MAX_BARS]):
            return _say(figure, "No attempt has failed.")
        figure.set_figheight(0.8 + 0.35 * len(kinds))
        axes = figure.subplots()
        axes.bar_label(axes.barh(range(len(kinds)), [kind.count for kind in kinds], color=_RED), padding=3)
        axes.set_yticks(range(len(kinds)), [textwrap.fill(_short(kind.reason, 110), 60) for kind in kinds])
        axes.invert_yaxis()
        axes.locator_params(axis="x", integer=True)
        axes.set_xlabel("failed attempts")
        return None

    def _minima(self, figure: "Figure") -> None:
        if self.minima is None:
            return _say(figure, "This method keeps no list of minima; auto and mp-aidea do.")
        if not self.minima:
            return _say(figure, "No local search has finished yet.")
        axes = figure.subplots()
        for rank, (value, params) in enumerate(self.minima[:_MAX_BARS]):
            shares = [
                self._share(name, each) for name, each in zip(self._names, self._place(params), strict=True)
            ]
            axes.plot(shares, marker="o", linewidth=1 if rank else 2.5, label=f"{rank + 1}: {value:.6g}")
        slant: dict[str, Any] = {"rotation": 45, "ha": "right"} if len(self._names) > 6 else {}
        axes.set_xticks(range(len(self._names)), [_short(name, 20) for name in self._names], **slant)
        axes.set_yticks([0, 1], ["low", "high"])
        axes.set(ylim=(-0.05, 1.05), ylabel="place in the range")
        figure.legend(loc="outside right upper", title="value")
        return None

    def _scatter(self, axes: "Axes", x: Floats) -> None:
        groups: list[tuple[Mask, str, str]] = [
            (self._violations > 0, _GREY, "infeasible"),
            (self._feasible, _BLUE, "feasible" if (self._violations > 0).any() else "evaluation"),
        ]
        for rows, colour, label in groups:
            if rows.any():
                axes.scatter(x[rows], self._values[rows], color=colour, alpha=0.7, label=label, **self._marks)
        if self._failed.any():  # They have no value, so they stand on the axis.
            floor = np.full(self._failed.sum(), 0.02)
            style = self._marks.copy()
            style.update(s=40, linewidths=1, transform=axes.get_xaxis_transform())
            axes.scatter(x[self._failed], floor, color=_RED, marker="|", label="failed", **style)

    def _value_scale(self) -> str:
        values = self._values[~np.isnan(self._values)]
        return "log" if len(values) and 0 < 100 * values.min() < values.max() and self._sign > 0 else "linear"

    def _label_parameter(self, axes: "Axes", name: str) -> None:
        variable = self._reading.variables[name]
        axes.set(xlabel=_short(name, 30), xscale="log" if variable.get("log") else "linear")
        if (choices := variable.get("values")) and len(choices) <= _MAX_BARS:
            axes.set_xticks(
                range(len(choices)), [_short(str(choice), 36 // len(choices) + 2) for choice in choices]
            )
            axes.set_xlim(-0.5, len(choices) - 0.5)
        elif variable["kind"] != "real" and not variable.get("log"):
            axes.locator_params(axis="x", integer=True)

    def _place(self, params: dict[str, Any]) -> list[float]:
        """The parameters that are drawn, with a choice as its index."""
        return [
            [(type(each), each) for each in choices].index((type(params[name]), params[name]))
            if (choices := self._reading.variables[name].get("values"))
            else params[name]
            for name in self._names
        ]

    def _share(self, name: str, place: float) -> float:
        variable = self._reading.variables[name]
        ends = (
            (0, len(variable["values"]) - 1) if "values" in variable else (variable["low"], variable["high"])
        )
        place, low, high = np.log([place, *ends]) if variable.get("log") else (place, *ends)
        return (place - low) / (high - low) if high > low else 0.5


KINDS: dict[str, Callable[[Plots, "Figure"], None]] = {
    "convergence": Plots._convergence,
    "parameters": Plots._parameters,
    "timeline": Plots._timeline,
    "failures": Plots._failures,
    "minima": Plots._minima,
}


def _lanes(spans: Floats) -> Floats:
    """For each span of time the first lane that is free at its start, counted from 1."""
    lanes = np.zeros(len(spans))
    busy: list[tuple[float, int]] = []
    free: list[int] = []
    for row in spans[:, 0].argsort():
        while busy and busy[0][0] <= spans[row, 0]:
            heapq.heappush(free, heapq.heappop(busy)[1])
        lanes[row] = lane = heapq.heappop(free) if free else len(busy) + 1
        heapq.heappush(busy, (spans[row, 1], lane))
    return lanes


def _plain_log_labels(axes: "Axes") -> None:
    """Matplotlib's own labels for a log scale are formulas, and those are switched off."""
    from matplotlib import ticker

    for axis, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        if axis.get_scale() == "log":
            if high < 100 * low:
                few = ticker.MaxNLocator(4) if high < 4 * low else ticker.LogLocator(subs=(1, 2, 5))
                axis.set_major_locator(few)
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(ticker.NullFormatter())


def _say(figure: "Figure", words: str) -> None:
    figure.set_figheight(0.4)
    figure.text(0.005, 0.5, words, va="center", color="#555555", fontsize=10)


def _legend(figure: "Figure", axes: "Axes") -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=5)


def _short(text: str, length: int) -> str:
    text = printable(" ".join(text.split()))
    return text if len(text) <= length else text[: length - 1] + "…"
