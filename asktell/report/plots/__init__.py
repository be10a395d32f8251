"""Pictures of a study, drawn with Matplotlib. The report shows the same ones."""

import os
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from asktell.core.errors import InvalidValue, unknown
from asktell.report.plots import calibration, model, running, search
from asktell.report.plots.drawing import STYLE, WIDTH, Subject
from asktell.runner.extras import import_extra
from asktell.study.reading import Reading

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS: dict[str, Callable[[Subject, "Figure"], None]] = {
    "convergence": search.convergence,
    "parameters": search.parameters,
    "timeline": running.timeline,
    "failures": running.failures,
    "minima": search.minima,
    "ranking": model.ranking,
    "slices": model.slices,
    "fit": calibration.fit,
    "correlations": calibration.correlations,
}


def plot(study: str | os.PathLike[str], kind: str = "convergence") -> "Figure":
    """A Matplotlib figure of a study, which may be running.

    Args:
        study: The study's directory.
        kind: "convergence", "parameters", "timeline", "failures", "minima", "ranking", "slices", "fit"
            or "correlations".
    """
    if kind not in list(KINDS):
        raise InvalidValue(unknown("kind of plot", kind, KINDS))
    new_figure = import_extra("matplotlib.pyplot", "plot", "A plot").figure
    with closing(Reading(Path(study).expanduser())) as reading:
        return draw(Subject(reading, reading.summary()["best"]), kind, new_figure)


def draw(subject: Subject, kind: str, new_figure: Callable[..., "Figure"]) -> "Figure":
    import matplotlib

    with matplotlib.rc_context(STYLE), np.errstate(over="ignore", invalid="ignore"):
        figure = new_figure(figsize=(WIDTH, 3.2), layout="none")
        KINDS[kind](subject, figure)
    return figure
