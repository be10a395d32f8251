"""Thinning an axis's tick labels until none touches another."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axis import Axis

# In inches, for the plots' font. Measuring each label would take longer than all the drawing.
_LETTER_WIDTH, _LINE_HEIGHT = 0.08, 0.12
_CLEARANCE = 0.08  # Between two labels.
_OVERHANG = 0.1  # How far a label may reach beyond its panel: less than halfway to the next one.


def thin_ticks(axis: "Axis") -> None:
    """Drop the ticks whose labels do not fit. If all do, the axis still finds new ones when it is zoomed."""
    from matplotlib.ticker import FixedLocator

    low, high = axis.get_view_interval()
    places = [each for each in axis.get_majorticklocs() if low <= each <= high]
    kept = labels_that_fit(axis, places, axis.get_major_formatter().format_ticks(places))
    if len(kept) < len(places):
        axis.set_major_locator(FixedLocator([places[index] for index in kept]))


def labels_that_fit(axis: "Axis", places: list[float], labels: list[str]) -> list[int]:
    """The indices of the ticks to keep, which are as many as fit at an even stride."""
    is_across = axis.axis_name == "x"  # type: ignore[attr-defined]
    panel = axis.axes.bbox
    length = (panel.width if is_across else panel.height) / axis.axes.figure.dpi
    low, high, *scaled = axis.get_transform().transform(np.array([*axis.get_view_interval(), *places]))
    centres = (np.array(scaled) - low) / (high - low) * length
    halves = np.array([_LETTER_WIDTH * len(each) if is_across else _LINE_HEIGHT for each in labels]) / 2
    starts, ends = centres - halves, centres + halves
    shown = np.flatnonzero((starts >= -_OVERHANG) & (ends <= length + _OVERHANG))
    for stride in range(1, len(shown)):
        kept = shown[::stride]
        if (starts[kept[1:]] - ends[kept[:-1]] >= _CLEARANCE).all():
            return kept.tolist()
    return shown[:1].tolist()
