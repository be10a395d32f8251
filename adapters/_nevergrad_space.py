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
from asktell import _hosts
from asktell._hosts import Floats, InvalidValue

DECADES = 30  # How far from its start an unbounded logarithmic variable may go, and stay clear of overflow.
INSET = 1e-12  # A share of the range: a smooth bound has no finite data for its very ends.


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
        self._leaves = [_view_of(leaf) for leaf in leaves]
        ends = np.cumsum([len(leaf.variables) for leaf in self._leaves]).tolist()
        self._parts = list(map(slice, [0, *ends], ends))
        self._space = _hosts.OpenSpace([each for leaf in self._leaves for each in leaf.variables])
        self.variables = self._space.variables

    def candidate(self, row: Floats) -> Any:
        child, x = self._parametrization.spawn_child(), self._space.to_host(row)
        for view, part, leaf in zip(self._leaves, self._parts, _leaves_of(child), strict=True):
            view.write(leaf, x[part])
        return child

    def row(self, candidate: Any) -> Floats:
        parts = [view.read(leaf) for view, leaf in zip(self._leaves, _leaves_of(candidate), strict=True)]
        return self._space.from_host(np.concatenate(parts))


class _Numbers:
    """A leaf of real numbers, or of integers that have no bounds and that nevergrad rounds."""

    def __init__(self, leaf: Any) -> None:
        bound = (layers.BoundLayer.filter_from(leaf) or [leaf])[-1]
        self.depth = bound._layer_index
        start = bound._layered_get_value()
        self.shape = start.shape
        low, high = _spread(bound.bounds, self.shape)
        if getattr(bound, "_method", "") in ("tanh", "gaussian"):
            low, high = low + INSET * (high - low), high - INSET * (high - low)
        self.low, self.high = low, high
        self.outer = [
            layer
            for layer in leaf._layers[self.depth + 1 :]
            if isinstance(layer, layers.ForwardableOperation)
        ]
        start = start.ravel().clip(low, high)
        for layer in self.outer:
            if isinstance(layer, layers.Exponent) and layer._base != 1:
                reach = DECADES / abs(math.log10(layer._base))
                low, high = np.maximum(low, start - reach), np.minimum(high, start + reach)
        is_open = np.isinf(self.high - self.low)
        scales = np.resize(np.broadcast_to(leaf.sigma.value, leaf._value.shape), len(start))
        self.variables: list[Any] = [
            _hosts.Open(low[i], high[i], start[i], scales[i])
            if is_open[i]
            else asktell.Real(self.low[i], self.high[i])
            for i in range(len(start))
        ]

    def write(self, leaf: Any, x: Floats) -> None:
        leaf._layers[self.depth]._layered_set_value(x.reshape(self.shape))

    def read(self, leaf: Any) -> Floats:
        return leaf._layers[self.depth]._layered_get_value().ravel().clip(self.low, self.high)


class _Integers(_Numbers):
    """A leaf of bounded integers, or the indices of a `TransitionChoice`."""

    def __init__(self, leaf: Any) -> None:
        super().__init__(leaf)
        ends = np.sort(_spread(leaf.bounds, self.shape), axis=0)
        slack = 1e-12 * np.abs(ends)  # A bound that has been through a logarithm is a little off.
        self.least, self.most = np.ceil(ends[0] - slack[0]), np.floor(ends[1] + slack[1])
        is_log = bool(layers.Exponent.filter_from(leaf))
        self.variables = [
            asktell.Integer(low, high, log=is_log and low > 0)
            for low, high in zip(self.least, self.most, strict=True)
        ]

    def write(self, leaf: Any, x: Floats) -> None:
        x = x.reshape(self.shape)
        for layer in reversed(self.outer):
            x = layer.backward(x)
        super().write(leaf, x.ravel().clip(self.low, self.high))

    def read(self, leaf: Any) -> Floats:
        return np.ravel(leaf.value).clip(self.least, self.most)


class _Choices:
    """The indices of a `Choice`. They are set outright, so that nothing is left to chance."""

    def __init__(self, leaf: Any) -> None:
        count, arity = leaf._value.shape
        self.variables = [asktell.Choice(range(arity))] * count

    def write(self, leaf: Any, x: Floats) -> None:
        leaf.value = x.astype(int)

    def read(self, leaf: Any) -> Floats:
        return np.ravel(leaf.value)


def _view_of(leaf: Any) -> _Numbers | _Choices:
    if layers.SoftmaxSampling.filter_from(leaf):
        return _Choices(leaf)
    is_bounded = all(bound is not None and np.isfinite(bound).all() for bound in leaf.bounds)
    return _Integers(leaf) if leaf.integer and is_bounded else _Numbers(leaf)


def _leaves_of(parameter: Any) -> list[Any]:
    return [parameter] if isinstance(parameter, ng.p.Data) else ng.p.helpers.list_data(parameter)


def _spread(bounds: tuple[Any, Any], shape: tuple[int, ...]) -> Floats:
    """Lower and upper bounds as two flat rows, with infinity for None."""
    low, high = -np.inf if bounds[0] is None else bounds[0], np.inf if bounds[1] is None else bounds[1]
    return np.array([np.broadcast_to(low, shape).ravel(), np.broadcast_to(high, shape).ravel()], dtype=float)
