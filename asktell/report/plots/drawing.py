"""What all the pictures share: their subject, colours, grids of panels and legends."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

from asktell.core.types import Floats
from asktell.models.threads import serial_algebra
from asktell.report.plots.scales import Scale
from asktell.report.results import Results
from asktell.report.sensitivity import Sensitivity, sensitivity_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH = 10  # Inches, like the margins below.
MAX_VECTOR_MARKS = 1000  # Beyond this, marks are drawn as pixels, which keeps a page small.
MAX_MODELLED = 4  # Objectives. The model of each takes a second or two.
BLUE, GREY, ORANGE, RED = "#2f6db5", "#b4bac2", "#e08a00", "#c0392b"
STYLE: Any = {
    "text.parse_math": False,  # A name with $ in it is text.
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "font.size": 9,
}
_LEFT, _RIGHT, _ABOVE, _BELOW = 0.85, 0.15, 0.45, 0.55


class Subject(Results):
    """The results, with what is costly to work out and wanted by more than one picture."""

    max_panels = 24  # One for each parameter.

    @cached_property
    def sensitivity(self) -> Sensitivity | str:
        with serial_algebra():
            return sensitivity_of(self)

    @cached_property
    def modelled(self) -> list["Subject"]:
        """The results for each objective that the page has a model of."""
        return [self, *map(self.of_objective, list(self.reading.signs)[1:MAX_MODELLED])]

    @property
    def star_label(self) -> str:
        return "compromise" if len(self.front_rows) else "best"

    @cached_property
    def minima(self) -> list[tuple[float, dict[str, Any]]] | None:
        return self.reading.minima()


def panels(
    figure: "Figure",
    count: int,
    across: int = 0,
    height: float = 1.55,
    gap: float = 0.25,
    left: float = _LEFT,
) -> list["Axes"]:
    """A grid with fixed margins. Matplotlib's own layout would take longer than all the drawing."""
    across = across or (3 if count in (5, 6, 9) else min(4, count))
    total = _ABOVE + math.ceil(count / across) * (height + _BELOW + 0.1)
    figure.set_figheight(total)
    width = (WIDTH - left - _RIGHT - gap * (across - 1)) / across
    grid = []
    for row, column in (divmod(index, across) for index in range(count)):
        x, y = left + column * (width + gap), total - _ABOVE - height - row * (height + _BELOW + 0.1)
        grid.append(figure.add_axes((x / WIDTH, y / total, width / WIDTH, height / total)))
    return grid


def share_y(grid: list["Axes"], scale: Scale) -> None:
    """One scale for all panels, labelled on the left."""
    for axes in grid:
        scale.apply(axes.yaxis)
        if axes.get_position().x0 > grid[0].get_position().x0:
            axes.set(ylabel="", yticks=[])
            axes.spines["left"].set_color(GREY)


def marks(
    axes: "Axes", x: Floats, y: Floats, colour: str, label: str, marker: str = "o", **style: Any
) -> None:
    if len(x):
        is_dense = len(x) > MAX_VECTOR_MARKS
        usual: dict[str, Any] = {"markersize": 2.5 if is_dense else 3.5, "markeredgewidth": 0, "alpha": 0.7}
        axes.plot(x, y, marker, color=colour, label=label, rasterized=is_dense, **(usual | style))


def star(axes: "Axes", x: float, y: float, label: str = "best") -> None:
    axes.plot(
        x, y, "*", color=ORANGE, markersize=12, markeredgecolor="white", markeredgewidth=0.5, label=label
    )


def legend(figure: "Figure") -> None:
    handles: dict[str, Any] = {}
    for axes in figure.axes:
        handles |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(handles.values(), handles, loc="upper right", ncols=7, borderaxespad=0, columnspacing=1.2)


def say(figure: "Figure", words: str) -> None:
    figure.set_figheight(0.4)
    figure.text(0.005, 0.5, words, va="center", color="#555555", fontsize=10)
