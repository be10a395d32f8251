"""Pictures of a study, drawn with Matplotlib. The report shows the same ones."""

import os
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from asktell.core.errors import InvalidValue, unknown
from asktell.report.plots import calibration, front, model, running, search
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
    "front": front.front,
}
#: What two of those show of a front, unless one objective is asked for.
_OF_A_FRONT = {"convergence": front.growth, "parameters": front.parameters_along}


def plot(
    study: str | os.PathLike[str], kind: str = "convergence", *, objective: str | None = None
) -> "Figure":
    """A Matplotlib figure of a study, which may be running.

    Args:
        study: The study's directory.
        kind: "convergence", "parameters", "timeline", "failures", "minima", "ranking", "slices", "fit",
            "correlations" or "front".
        objective: Of several, the one to plot as if it stood alone. Without it, "convergence" and
            "parameters" show the front, and "ranking" and "slices" the first objective.
    """
    if kind not in list(KINDS):
        raise InvalidValue(unknown("kind of plot", kind, KINDS))
    new_figure = import_extra("matplotlib.pyplot", "plot", "A plot").figure
    with closing(Reading(Path(study).expanduser())) as reading:
        if objective not in [None, *reading.signs]:
            raise InvalidValue(unknown("objective", objective, reading.signs))
        subject = Subject(reading, reading.summary())
        if objective is not None:
            subject.turn_to(objective)
        return draw(subject, kind, new_figure, alone=objective is not None)


def draw(subject: Subject, kind: str, new_figure: Callable[..., "Figure"], alone: bool = False) -> "Figure":
    """`alone` draws the subject's present objective as if there were no other."""
    import matplotlib

    kinds = KINDS | _OF_A_FRONT if len(subject.front_rows) and not alone else KINDS
    with matplotlib.rc_context(STYLE), np.errstate(over="ignore", invalid="ignore"):
        figure = new_figure(figsize=(WIDTH, 3.2), layout="none")
        kinds[kind](subject, figure)
    return figure
