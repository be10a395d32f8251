"""Pictures of a fit: measured against simulated with the residuals, and the parameters' correlations."""

from typing import TYPE_CHECKING

import numpy as np

from asktell.report import fit as fitting
from asktell.report.plots import scales
from asktell.report.plots.drawing import BLUE, GREY, ORANGE, Subject, legend, marks, panels, say
from asktell.report.wording import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_CURVES = 6
_MAX_CORRELATED = 20


def fit(subject: Subject, figure: "Figure") -> None:
    if not (curves := fitting.curves_of(subject)[:MAX_CURVES]):
        return say(figure, "The best point has no residuals.")
    count = sum(1 + (curve.measured is not None) for curve in curves)
    grid = iter(panels(figure, count, min(count, 2), height=2.1, gap=0.95))
    for curve in sorted(curves, key=lambda curve: curve.measured is None):
        along = scales.spanning(curve.x, shortened(curve.x_name, 50), _is_geometric(curve.x))
        if curve.measured is not None and curve.simulated is not None:
            _compare(next(grid), curve, along, np.array([curve.measured, curve.simulated]))
        axes, reach = next(grid), float(np.abs(curve.residuals).max())
        scale = scales.Scale(-reach, reach, label="residual")
        axes.axhline(0, color=GREY, linewidth=1)
        marks(axes, along(curve.x), scale(curve.residuals), BLUE, "_residual", markersize=4.5)
        axes.set_title(
            shortened(curve.name, 70) * (curve.name != "residual"), fontsize=8, pad=2, color="#59626c"
        )
        along.apply(axes.xaxis)
        scale.apply(axes.yaxis)
    return legend(figure) if count > len(curves) else None


def _compare(axes: "Axes", curve: fitting.Curve, along: scales.Scale, both: np.ndarray) -> None:
    scale = scales.spanning(both, shortened(curve.measured_name, 30), _is_geometric(curve.measured))
    x, (measured, simulated) = along(curve.x), scale(both)
    steps = np.sign(np.diff(x))
    # A line would zigzag through data that are in no order, or are several sweeps.
    is_one_sweep = len(set(steps) - {0}) == 1
    axes.plot(x, simulated, "-" if is_one_sweep else "+", color=ORANGE, linewidth=2, label="simulated")
    marks(axes, x, measured, BLUE, "measured", markersize=4.5, alpha=0.9)
    along.apply(axes.xaxis)
    scale.apply(axes.yaxis)


def _is_geometric(values: np.ndarray | None) -> bool:
    """Whether most values would crowd at the low end of a linear axis."""
    return values is not None and bool(np.median(values) < 0.15 * values.max())


def correlations(subject: Subject, figure: "Figure") -> None:
    names, matrix = fitting.correlations(subject)
    if len(names) < 2:
        return say(figure, "Correlations need a fit by auto, with two parameters that the data determine.")
    strongest = np.nan_to_num(np.abs(matrix - np.eye(len(names)))).max(axis=0)
    kept = np.sort(np.argsort(-strongest, kind="stable")[:_MAX_CORRELATED])
    matrix, labels = matrix[np.ix_(kept, kept)][1:, :-1], [shortened(names[each], 12) for each in kept]
    (axes,) = panels(figure, 1, height=0.27 * len(matrix), left=1.2)
    place = axes.get_position()
    axes.set_position((place.x0, place.y0, min(place.width, 0.085 * len(matrix)), place.height))
    shown = np.ma.masked_where(np.triu(np.ones(matrix.shape, bool), 1), matrix)
    axes.pcolormesh(shown, cmap="RdBu_r", vmin=-1, vmax=1, edgecolors="white", linewidth=1)
    for row, column in zip(*np.tril_indices(len(matrix)), strict=True):
        value = matrix[row, column]
        colour = "white" if abs(value) > 0.6 else "black"
        axes.text(column + 0.5, row + 0.5, f"{value:.2f}", ha="center", va="center", fontsize=8, color=colour)
    middles = np.arange(len(matrix)) + 0.5
    axes.set_xticks(middles, labels[:-1], rotation=30 * (len(matrix) > 10))
    axes.set_yticks(middles, labels[1:])
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return None
