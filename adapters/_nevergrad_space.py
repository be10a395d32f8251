"""A nevergrad parametrization as an asktell space.

A parametrization is a tree whose leaves hold arrays, and each leaf shows its array through a stack of
layers. Its standardized data would hide which coordinates are integers or choices, and would make a `Choice`
random. So a leaf is read and written at its outermost bound, where its range is a plain interval.
"""

import math
from typing import Any

import nevergrad as ng
import numpy as np
from nevergrad.parametrization import _datalayers as layers

import asktell
from asktell._hosts import Floats, InvalidValue, unbounded

DECADES = 100  # How far from 1 an unbounded logarithmic variable may go, and stay clear of overflow.
INSET = 1e-12  # A share of the range: a smooth bound has no finite data for its very ends.
MAX_RANGE = 1e15  # In sigmas. A wider range, such as up to 1e20, is a way to write that there is no bound.


class ParametrizationView:
    """Translates between rows of asktell's space and candidates."""

    def __init__(self, parametrization: Any) -> None:
        self._parametrization = parametrization
        leaves = ng.p.helpers.list_data(parametrization)
        if sum(leaf.dimension for leaf in leaves) != parametrization.dimension:
            raise InvalidValue(
                f"asktell cannot search {parametrization.name}: it has a parameter of a kind of its own. "
                "Build it from nevergrad's arrays, scalars, choices and containers."
            )
        parameters = [each for _, each in ng.p.helpers.flatten(parametrization)]
        unordered = {
            id(each.indices)
            for each in parameters
            if isinstance(each, ng.p.TransitionChoice) and each._ref is not None  # All that `ordered` leaves.
        }
        self._leaves = [_Labels(leaf) if id(leaf) in unordered else _view_of(leaf) for leaf in leaves]
        ends = np.cumsum([len(leaf.variables) for leaf in self._leaves]).tolist()
        self._parts = list(map(slice, [0, *ends], ends))
        self.variables = [each for leaf in self._leaves for each in leaf.variables]

    def candidate(self, row: Floats) -> Any:
        child, x = self._parametrization.spawn_child(), row.copy()
        for view, part, leaf in zip(self._leaves, self._parts, _leaves_of(child), strict=True):
            view.write(leaf, x[part])
        return child

    def start(self) -> Floats:
        """The row of the initial value."""
        with ng.p.helpers.deterministic_sampling(initial := self._parametrization.copy()):
            return self.row(initial)

    def row(self, candidate: Any) -> Floats:
        parts = [view.read(leaf) for view, leaf in zip(self._leaves, _leaves_of(candidate), strict=True)]
        return np.concatenate(parts, dtype=float)


class _Numbers:
    """A leaf of real numbers, which nevergrad may go on to round."""

    def __init__(self, leaf: Any) -> None:
        bound = (layers.BoundLayer.filter_from(leaf) or [leaf])[-1]
        self.depth = bound._layer_index
        self.outer = [
            each for each in leaf._layers[self.depth + 1 :] if isinstance(each, layers.ForwardableOperation)
        ]
        self.shape = bound._layered_get_value().shape
        self.low, self.high = _spread(bound.bounds, self.shape)
        if getattr(bound, "_method", "") in ("tanh", "gaussian"):
            inset = INSET * (self.high - self.low)
            self.low, self.high = self.low + inset, self.high - inset
        self.scales = np.resize(np.broadcast_to(leaf.sigma.value, leaf._value.shape), len(self.low))
        self.variables = self._variables(leaf)

    def write(self, leaf: Any, x: Floats) -> None:
        leaf._layers[self.depth]._layered_set_value(x.reshape(self.shape))

    def read(self, leaf: Any) -> Floats:
        return leaf._layers[self.depth]._layered_get_value().ravel().clip(self.low, self.high)

    def _variables(self, leaf: Any) -> list[Any]:
        is_open = self.high / 2 - self.low / 2 > MAX_RANGE / 2 * np.maximum(self.scales, abs(self.read(leaf)))
        for each in self.outer:
            if isinstance(each, layers.Exponent) and each._base != 1:
                reach = DECADES / abs(math.log10(each._base))
                self.low = np.where(np.isinf(self.low), -reach, self.low)
                self.high = np.where(np.isinf(self.high), reach, self.high)
        columns = zip(is_open, self.low, self.high, self.read(leaf), self.scales, strict=True)
        return [
            unbounded.Open(low, high, start, scale) if opened else asktell.Real(low, high)
            for opened, low, high, start, scale in columns
        ]


class _Integers(_Numbers):
    """A leaf of integers, or the indices of an ordered `TransitionChoice`."""

    def write(self, leaf: Any, x: Floats) -> None:
        x = x.reshape(self.shape)
        for layer in reversed(self.outer):
            x = layer.backward(x)
        super().write(leaf, x.ravel().clip(self.low, self.high))

    def read(self, leaf: Any) -> Floats:
        return np.ravel(leaf.value).clip(self.least, self.most)

    def _variables(self, leaf: Any) -> list[Any]:
        ends = np.sort(_spread(leaf.bounds, self.shape), axis=0)
        slack = 1e-12 * np.abs(ends)  # A bound that has been through a logarithm is a little off.
        self.least, self.most = np.ceil(ends[0] - slack[0]), np.floor(ends[1] + slack[1])
        is_log = bool(layers.Exponent.filter_from(leaf))
        columns = zip(self.least, self.most, self.read(leaf.copy()), self.scales, strict=True)
        return [
            unbounded.Open(low, high, start, scale, whole=True)
            if high - low > MAX_RANGE * max(scale, abs(start))
            else asktell.Integer(low, high, log=is_log and low > 0)
            for low, high, start, scale in columns
        ]


class _Labels(_Integers):
    """The indices of a `TransitionChoice` with `ordered=False`, of which no two are neighbours."""

    def _variables(self, leaf: Any) -> list[Any]:
        return [asktell.Choice(range(each.high + 1)) for each in super()._variables(leaf)]


class _Choices:
    """The indices of a `Choice`. They are set outright, so that nothing is left to chance."""

    def __init__(self, leaf: Any) -> None:
        count, arity = leaf._value.shape
        self.variables = [asktell.Choice(range(arity))] * count

    def write(self, leaf: Any, x: Floats) -> None:
        if leaf._value.shape[1] > 1:  # nevergrad cannot weight a sole option.
            leaf.value = x.astype(int)

    def read(self, leaf: Any) -> Floats:
        return np.ravel(leaf.value)


def _view_of(leaf: Any) -> _Numbers | _Choices:
    if layers.SoftmaxSampling.filter_from(leaf):
        return _Choices(leaf)
    is_bounded = all(bound is not None and np.isfinite(bound).all() for bound in leaf.bounds)
    # Without bounds, an operation such as a logarithm may have integers that no data stands for.
    is_plain = is_bounded or not layers.ForwardableOperation.filter_from(leaf)
    return _Integers(leaf) if leaf.integer and is_plain else _Numbers(leaf)


def _leaves_of(parameter: Any) -> list[Any]:
    return [parameter] if isinstance(parameter, ng.p.Data) else ng.p.helpers.list_data(parameter)


def _spread(bounds: tuple[Any, Any], shape: tuple[int, ...]) -> Floats:
    """Lower and upper bounds as two flat rows, with infinity for None."""
    low, high = -np.inf if bounds[0] is None else bounds[0], np.inf if bounds[1] is None else bounds[1]
    return np.array([np.broadcast_to(low, shape).ravel(), np.broadcast_to(high, shape).ravel()], dtype=float)
