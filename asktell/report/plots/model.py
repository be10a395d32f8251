"""Pictures of the model: how much each parameter matters, and slices through the best point."""

from typing import TYPE_CHECKING

import numpy as np

from asktell.report.plots import scales
from asktell.report.plots.drawing import BLUE, GREY, RED, Subject, legend, marks, panels, say, share_y, star
from asktell.report.sensitivity import Sensitivity
from asktell.report.wording import shortened, titled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_SLICES = 12
_MAX_BARS = 20
_PINK = "#eba49c"


def ranking(subject: Subject, figure: "Figure") -> None:
    if isinstance(found := subject.sensitivity, str):
        return say(figure, found)
    responses = [found.objective, *(each for each in found.limits if each.is_usable)]
    shown = found.objective.ranking[:_MAX_BARS]
    grid = panels(figure, len(responses), height=0.2 + 0.2 * len(shown), left=1.5)
    for axes, response in zip(grid, responses, strict=True):
        effects = np.nan_to_num([response.slices[each].effect for each in shown])
        colour = BLUE if response.is_usable else GREY
        bars = axes.barh(range(len(shown)), effects / (effects.max() or 1), height=0.7, color=colour)
        axes.bar_label(bars, [f"{effect:.3g}" for effect in effects], padding=3, fontsize=8)
        names = [shortened(each.name, 20) for each in shown] if axes is grid[0] else []
        axes.set_yticks(range(len(names)), names)
        axes.set(xlim=(0, 1.3), ylim=(len(shown) - 0.4, -0.6), xticks=[])
        axes.set_xlabel(f"change in {titled(response.name, response.unit, 22)}")
        axes.spines["bottom"].set_visible(False)
    return _warn(found, figure)


def slices(subject: Subject, figure: "Figure") -> None:
    if isinstance(found := subject.sensitivity, str):
        return say(figure, found)
    response, shown = found.objective, found.objective.ranking[:MAX_SLICES]
    best = subject.best or {}
    means = np.concatenate([[best["value"]], *(response.slices[each].mean for each in shown)])
    span = scales.spanning(means)
    reach = 0.25 * span.high - 0.25 * span.low
    ends = np.nan_to_num([span.low - reach, span.high + reach])
    bands = np.concatenate([[*response.slices[each].low, *response.slices[each].high] for each in shown])
    scale = scales.spanning([*means, *bands.clip(*ends)], titled(response.name, response.unit, 22), False)
    grid = panels(figure, len(shown))
    for axes, parameter in zip(grid, shown, strict=True):
        line, along = response.slices[parameter], scales.of_parameter(parameter)
        x, mean, low, high = along(line.places), scale(line.mean), scale(line.low), scale(line.high)
        broken, suspect = found.beyond_a_limit(subject, parameter)
        if parameter.choices:
            axes.vlines(x, low, high, color=BLUE, alpha=0.25, linewidth=7, label="± 2 deviations")
            marks(axes, x, mean, BLUE, "model", markersize=5, alpha=1)
            marks(axes, x[suspect], mean[suspect], _PINK, "may break one", markersize=5, alpha=1)
            marks(axes, x[broken], mean[broken], RED, "breaks a limit", markersize=5, alpha=1)
        else:
            axes.fill_between(x, low, high, color=BLUE, alpha=0.18, linewidth=0, label="± 2 deviations")
            axes.plot(x, mean, color=BLUE, label="model")
            for where, colour, label in (broken, RED, "breaks a limit"), (suspect, _PINK, "may break one"):
                if where.any():
                    axes.plot(x, np.where(where, mean, np.nan), color=colour, linewidth=2, label=label)
        star(
            axes,
            along(parameter.place(best["params"][parameter.name])),
            scale(best["value"]),
            subject.star_label,
        )
        along.apply(axes.xaxis, 4)
    share_y(grid, scale)
    legend(figure)
    return _warn(found, figure)


def _warn(found: Sensitivity, figure: "Figure") -> None:
    if not found.objective.is_usable:
        figure.text(0.005, 0.99, "The model is too poor to trust.", va="top", color=RED, fontsize=10)
