"""The mean of a noisy output, also where the noise is skewed or takes only a few values.

A Gaussian process takes the noise for Gaussian after its warp, and so predicts the median result. For a
result that is 1 three times in ten and otherwise 0, it picks a logarithm that makes every 0 look exact.
Without a warp it is the best linear estimate of the mean, and its errors hold for noise of any shape.
"""

from typing import NamedTuple

import numpy as np

from asktell.core.types import Floats, Mask
from asktell.models.gaussian_process import GaussianProcess
from asktell.models.kernel import Kernel

MAX_BEND = 1.5  # A warp is dropped if undoing it makes the noise this much larger than its slope says.
MIN_DISTINCT = 0.5  # An output is discrete if no more than this share of its results differ.
EVEN_NOISE_CORE = 30.0  # A kernel's core so wide that the points near the origin count as no more exact.
UNSEEN_RESULTS = 1.5  # Two errors then cover a result that n draws missed, whose chance may be 3 / n.


class MeanResponse(NamedTuple):
    """For each point of a model and each output: the mean, its standard error, and the size of the noise.

    `weights` are the inverse of the noise's relative size, and `noise` is that of one result at the origin.
    """

    means: Floats
    errors: Floats
    weights: Floats
    noise: Floats


def mean_response(process: GaussianProcess, z: Floats, outputs: Floats, repeats: Floats) -> MeanResponse:
    """The estimates of a process that was fitted to `outputs` at `z`, without the warps that bias them."""
    response = _response_of(process, z)
    if not (is_biased := _is_discrete(outputs) | _is_skewed(process)).any():
        return response
    kernel = Kernel()
    kernel.core = EVEN_NOISE_CORE
    unwarped = _response_of(GaussianProcess(z, outputs, kernel, repeats, process.scale, may_warp=False), z)
    return MeanResponse(*(np.where(is_biased, *pair) for pair in zip(unwarped, response, strict=True)))


def error_of_ties(results: Floats, value: float, sample_size: float) -> float:
    """The least standard error of a mean of about `value`, taken over `sample_size` of a run's `results`.

    Equal results show no scatter, though the next may differ. The run's other results say by how much.
    If they are all equal too, the error is NaN.
    """
    levels, counts = np.unique(results[np.isfinite(results)], return_counts=True)
    if len(levels) < 2:
        return np.nan
    nearest = np.abs(levels - value).argmin()
    gap = np.abs(np.delete(levels, nearest) - levels[nearest]).min()
    return float(gap * UNSEEN_RESULTS / min(counts[nearest], sample_size)) if counts[nearest] > 1 else 0.0


def _response_of(process: GaussianProcess, z: Floats) -> MeanResponse:
    return MeanResponse(process.fitted(), process.std(z), process.weights[:, None], process.noise)


def _is_discrete(outputs: Floats) -> Mask:
    distinct = 1 + np.count_nonzero(np.diff(np.sort(outputs, axis=0), axis=0), axis=0)
    return distinct <= MIN_DISTINCT * len(outputs)


def _is_skewed(process: GaussianProcess) -> Mask:
    """Whether each output's warp bends within the reach of its noise, at the point nearest the origin."""
    noise = (process.warped - process.denoised) * process.kernel.weights(process.squares)[:, None]
    noise /= process.kernel.weights(np.zeros(1))
    middle = process.denoised[process.squares.argmin()]
    value, slope, _ = process.warp.undo(middle)
    scatter = np.linalg.norm(process.warp.undo(middle + noise)[0] - value, axis=0)
    return scatter > MAX_BEND * np.linalg.norm(slope * noise, axis=0)
