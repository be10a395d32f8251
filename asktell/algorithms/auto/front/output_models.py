"""Local models of all the outputs round one point. Objectives pull apart, so each learns its own frame."""

import numpy as np

from asktell.algorithms.auto.trust_region.local_model import model_size
from asktell.core.types import Floats, Ints
from asktell.models.frame import Frame
from asktell.models.gaussian_process import GaussianProcess
from asktell.models.warping import input_slopes

SPARE_POINTS = 2  # For each variable, added to a model, since a front's points lie along a line or a sheet.
MAX_ROWS = 120  # The time of a fit grows as their cube.


class OutputModels:
    """A Gaussian process in each of `frames`: the last for the constraints, and the others for objectives.

    `outputs` may have gaps, but each model needs a row that is whole in its own columns. `believed` holds
    them as they are, or if they are `noisy`, as the models smooth them.
    """

    def __init__(
        self, frames: list[Frame], centre: Floats, x: Floats, outputs: Floats, count: int, noisy: bool
    ) -> None:
        self.noisy, self.believed = noisy, outputs.copy()
        self.parts: list[tuple[Frame, GaussianProcess]] = []
        size = model_size(len(centre), is_fit=False) + SPARE_POINTS * len(centre)
        size = MAX_ROWS if noisy else min(size, max(MAX_ROWS, 2 * len(centre)))
        for frame, columns in zip(frames, column_groups(count, outputs.shape[1], len(frames)), strict=False):
            frame.centre, frame.radius = centre.copy(), 1.0
            rows = np.flatnonzero(~np.isnan(outputs[:, columns]).any(axis=1))
            z = frame.to_local(x[rows])
            nearest = (z * z).sum(axis=1).argsort(kind="stable")[:size]
            cells, repeats = np.ix_(rows[nearest], columns), np.ones(len(nearest)) if noisy else None
            process = GaussianProcess(z[nearest], outputs[cells], frame.kernel, repeats)
            if noisy:
                self.believed[cells] = process.fitted()
            self.parts.append((frame, process))
        self.noise = np.concatenate([process.noise for _, process in self.parts])
        self.typical = np.concatenate([process.typical for _, process in self.parts])

    def mean(self, x: Floats) -> Floats:
        return np.hstack([process.mean(frame.to_local(x)) for frame, process in self.parts])

    def std(self, x: Floats) -> Floats:
        return np.hstack([process.std(frame.to_local(x)) for frame, process in self.parts])

    def linearised(self, x: Floats) -> tuple[Floats, Floats]:
        """The outputs at one point of the unit box, and their derivatives by its axes."""
        values, slopes = [], []
        for frame, process in self.parts:
            expansion = process.expand(frame.to_local(x))
            values.append(expansion.values)
            slopes.append(expansion.jacobian @ frame.inverse_shape * input_slopes(x, frame.skew))
        return np.concatenate(values), np.vstack(slopes)

    def learn(self) -> None:
        """Improve each frame for the next round. These models are of no use afterwards."""
        for frame, process in self.parts:
            width = len(process.typical)
            frame.learn(process, np.full(width, 1 / width), self.noisy)


def column_groups(objective_count: int, width: int, frame_count: int) -> list[Ints]:
    groups = np.array_split(np.arange(objective_count), frame_count - 1)
    return [*groups, np.arange(objective_count, width)] if width > objective_count else groups
