"""Tick labels say what stands at them, and can be read."""

import itertools

import pytest

import asktell
from asktell.report.plots import drawing, scales
from asktell.report.results import Parameter

matplotlib = pytest.importorskip("matplotlib")

from matplotlib.backends.backend_agg import FigureCanvasAgg  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402

RESISTORS = [
    each * 10**decade for decade in range(4) for each in (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 82)
]


def labels_in_a_row(variables):
    """The labels that are drawn under each of four panels, side by side."""
    with matplotlib.rc_context(drawing.STYLE):
        figure = FigureCanvasAgg(Figure(figsize=(drawing.WIDTH, 3))).figure
        for axes, variable in zip(drawing.panels(figure, 4), variables, strict=True):
            scales.of_parameter(Parameter("p", "ohm", variable)).apply(axes.xaxis, 4)
        return [
            [each for each in axes.get_xticklabels() if low <= each.get_position()[0] <= high]
            for axes in figure.axes
            for low, high in [axes.get_xlim()]
        ]


def assert_readable(panels):
    boxes = [label.get_window_extent() for labels in panels for label in labels]
    assert all(left.x1 + 2 < right.x0 for left, right in itertools.pairwise(boxes)), panels
    assert min(map(len, panels)) >= 2, panels


@pytest.mark.parametrize("low", [1e-12, 1e-5, 1e-4, 0.02, 1e3, 3e4])
def test_the_labels_of_four_log_parameters_do_not_touch(low):
    for ratios in (3, 5, 20, 50), (100, 100, 1e3, 1e3), (1e4, 1e5, 1e6, 1e18):
        assert_readable(labels_in_a_row([asktell.Real(low, low * each, log=True) for each in ratios]))


def test_an_ordered_choice_is_labelled_with_its_whole_values():
    catalogues = [RESISTORS, RESISTORS[20:31], RESISTORS[22:30], [1e-9 * each for each in RESISTORS]]
    panels = labels_in_a_row([asktell.Choice(values, ordered=True) for values in catalogues])
    assert_readable(panels)
    for labels, values in zip(panels, catalogues, strict=True):
        shown = [float(each.get_text().replace("−", "-")) for each in labels]
        assert shown == pytest.approx([values[each.get_position()[0]] for each in labels], rel=1e-6, abs=0)
