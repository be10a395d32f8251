"""Choosing an axis: its range, whether it is logarithmic, and its ticks."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from asktell.core.types import Floats, Mask
from asktell.report.plots.ticks import labels_that_fit, thin_ticks
from asktell.report.results import Parameter, Results
from asktell.report.wording import amount, shortened, titled

if TYPE_CHECKING:
    from matplotlib.axis import Axis

_PENALTY_RATIO = 100
_LOG_RATIO = 30  # Positive values that span more than this get a logarithmic axis.
_MARGIN = 0.04
_MAX_DECADES = 100  # Matplotlib's arithmetic overflows near the ends of the range of floats.
_MAX_LABELLED_CHOICES = 10
_LETTERS_ACROSS = 24  # Those that fit under the narrowest panel.
_MAX_NAME_LENGTH = 8  # The letters that fit beside an upright axis.


@dataclass(frozen=True)
class Scale:
    """An axis from `low` to `high`. What lies beyond them is drawn on its edge."""

    low: float
    high: float
    log: bool = False
    label: str = ""
    whole: bool = False
    choices: tuple[Any, ...] = ()

    @property
    def decade(self) -> int:
        """The power of ten that is taken out of very large or very small numbers."""
        decade = math.floor(math.log10(max(abs(self.low), abs(self.high)) or 1))
        return max(decade, -300) if abs(decade) > _MAX_DECADES else 0

    def __call__(self, values: Any) -> Any:
        """Where values are drawn."""
        low = max(self.low, self.high * 10.0 ** (-2 * _MAX_DECADES)) if self.log else self.low
        return np.clip(values, low, self.high) / 10.0**self.decade

    def is_beyond(self, values: Floats) -> Mask:
        return (values < self.low) | (values > self.high)

    def apply(self, axis: "Axis", ticks: int = 5) -> None:
        from matplotlib import ticker

        low, high = (math.log10(end) if self.log else float(end) for end in map(self, (self.low, self.high)))
        margin = 0.5 if self.choices else max(_MARGIN * (high - low), 1e-12 * abs(high))
        margin = margin if high > low else 0.05 * abs(high) or 0.5
        ends = [10**end if self.log else end for end in (low - margin, high + margin)]
        name = axis.axis_name  # type: ignore[attr-defined]
        axis.axes.set(**{f"{name}scale": "log" if self.log else "linear", f"{name}lim": ends})
        axis.set_label_text(self.label + f" / 1e{self.decade}" * bool(self.decade))
        is_across = name == "x"  # Then the labels at both ends may not fit, so it needs more between them.
        if self.choices:
            self._label_choices(axis)
        elif self.log and high - low > (1 if is_across else 0.6):
            if high - low < (3 if is_across else 2):
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high - low < 1.4 else (1, 3)))
            else:
                decades = _labelled_decades(low, high, ticks, is_across)
                axis.set_major_locator(ticker.FixedLocator([10.0**decade for decade in decades]))
            axis.set_major_formatter("{x:g}")  # Matplotlib's own labels are formulas, which are switched off.
        else:
            axis.set_major_locator(ticker.MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=self.whole))
            formatter = ticker.ScalarFormatter(useMathText=False)
            formatter.set_powerlimits((-4, 5))
            axis.set_major_formatter(formatter)
        axis.set_minor_locator(ticker.NullLocator())
        if is_across and not self.choices:
            thin_ticks(axis)

    def _label_choices(self, axis: "Axis") -> None:
        """Each of a few names gets a label, however short. A number is never cut, so some may get none."""
        labels, count = [amount(each) for each in self.choices], len(self.choices)
        has_names = any(isinstance(each, str) for each in self.choices)
        if has_names and count <= _MAX_LABELLED_CHOICES:
            axis.set_ticks(range(count), [shortened(each, _LETTERS_ACROSS // count + 1) for each in labels])
            return
        labels = [shortened(each, _MAX_NAME_LENGTH) if has_names else each for each in labels]
        kept = labels_that_fit(axis, list(range(count)), labels)
        axis.set_ticks(kept, [labels[index] for index in kept])


def _labelled_decades(low: float, high: float, ticks: int, is_across: bool) -> range:
    if is_across and max(-low, high) > 4 and high - low >= 3:
        # Labels such as 1e-16 would touch each other, and at the ends those of the next panel.
        inset, stride = _MARGIN * (high - low), math.ceil((high - low) / (ticks - 1))
        return range(math.ceil(low + inset), math.floor(high - inset) + 1, stride)
    stride = math.ceil((high - low) / (ticks + 1))
    return range(math.ceil(low / stride) * stride, math.floor(high) + 1, stride)


def spanning(values: Any, label: str = "", may_be_log: bool = True) -> Scale:
    finite = np.asarray(values)[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    return Scale(low, high, may_be_log and 0 < _LOG_RATIO * low < high, label)


def of_parameter(parameter: Parameter, places: Floats | None = None) -> Scale:
    """A scale over the parameter's range, and as far beyond as `places` from an earlier space lie."""
    ends = spanning([*parameter.ends, *([] if places is None else places)])
    label, whole = titled(parameter.name, parameter.unit, 26), parameter.step >= 1
    return Scale(ends.low, ends.high, parameter.log and ends.low > 0, label, whole, parameter.choices)


def of_objective(results: Results) -> Scale:
    """From the best value to a little beyond the usual bad ones, so that no outlier flattens the rest."""
    label = titled(results.objective, results.unit("value"), 30)
    scores = results.sign * results.values
    finite = scores[np.isfinite(scores)]
    if not len(finite):
        return Scale(0.0, 1.0, label=label)
    levels = np.unique(finite)
    if len(levels) > 2 and levels[-1] - levels[0] > _PENALTY_RATIO * (levels[-2] - levels[0]):
        finite = finite[finite < levels[-1]]  # A penalty, which may be too common to count as an outlier.
    counted = scores[results.feasible] if results.feasible.any() else finite
    best = float(min(counted.min(), finite.max()))
    good, usual = map(float, np.quantile(finite, [0.1, 0.75], method="lower"))
    usual = max(usual, min(float(np.quantile(results.opening(counted), 0.5, method="lower")), finite.max()))
    if usual <= best:
        usual = float(min(finite[finite > best], default=best))
    is_log = results.sign > 0 and 0 < _LOG_RATIO * best < usual
    reach = 2 * (usual - min(best, good)) or math.inf
    low, high = (best / _LOG_RATIO, usual * _LOG_RATIO) if is_log else (best - reach, usual + reach)
    shown = spanning(results.sign * finite[(low <= finite) & (finite <= high)])
    return Scale(shown.low, shown.high, is_log, label)
