"""The problem that `differential_evolution` is given, called in the ways that SciPy calls it."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

import asktell
from asktell._hosts import (
    Floats,
    InvalidType,
    InvalidValue,
    Mask,
    float_array,
    show,
    whole_number,
)
from asktell._hosts.journal import Results
from asktell._hosts.scipy_conventions import excess, from_scipy, listed_bounds

from ._workers import WorkerPool


class WrongResult(asktell.AskTellError, RuntimeError):
    """The user's function returned the wrong shape, for which SciPy raises a RuntimeError."""


class Problem:
    """The function, its box and its constraints. Several workers run only inside `started`."""

    def __init__(
        self,
        func: Callable[..., Any],
        args: Any,
        bounds: Any,
        integrality: Any,
        constraints: Any,
        workers: Any,
        vectorized: bool,
    ) -> None:
        if not callable(func):
            raise InvalidType(f"func must be a function, not {show(func)}.")
        if not callable(workers) and whole_number("workers", workers, least=-1) == 0:
            raise InvalidValue("workers is 0. Give a number of processes, -1 for all cores, or a map.")
        self.func, self.args = func, () if args is None else tuple(args)
        self.workers, self.vectorized = workers, vectorized
        self._pool: WorkerPool | None = None

        self.low, self.high = _read_bounds(bounds)
        self.integral = _read_integrality(integrality, len(self.low))
        self.low = np.where(self.integral, np.ceil(self.low), self.low)
        self.high = np.where(self.integral, np.floor(self.high), self.high)
        for index in np.flatnonzero(self.low > self.high):
            raise InvalidValue(
                "One of the integrality constraints does not have any possible integer values between "
                f"the lower/upper bounds: widen those of variable {index}."
            )
        self.variables = [
            (asktell.Integer if integral else asktell.Real)(low, high)
            for low, high, integral in zip(self.low, self.high, self.integral, strict=True)
        ]
        is_one = not isinstance(constraints, Iterable | None) or isinstance(constraints, Mapping | str)
        self.stated_constraints = (
            [constraints] if is_one else list(() if constraints is None else constraints)
        )
        self.constraints = from_scipy(self.stated_constraints, len(self.low))

    @property
    def sampling_bounds(self) -> tuple[Floats, Floats]:
        """The bounds, half a step wider for integers, so that rounding gives their ends a full share."""
        return self.low - 0.5 * self.integral, self.high + 0.5 * self.integral

    def inside(self, x: Floats) -> Floats:
        """The nearest points of the space."""
        return np.where(self.integral, x.round(), x).clip(self.low, self.high)

    def excesses(self, x: Floats) -> Floats | None:
        """A row for each point, which is feasible where all of it is <= 0."""
        if not self.constraints:
            return None
        return np.hstack([excess(self._measure(c, x), c.low, c.high) for c in self.constraints])

    def is_forbidden(self, x: Floats) -> bool:
        """Whether a point breaks a constraint that has `keep_feasible`."""
        kept = [each for each in self.constraints if np.any(each.checked_first)]
        return any(np.any(each.checked_first & (self._violations(each, x) != 0)) for each in kept)

    def describe_constraints(self, result: Any) -> None:
        if self.constraints:
            result.constr = [self._violations(each, result.x) for each in self.constraints]
            result.constr_violation = result.maxcv = np.concatenate(result.constr).max()

    @contextlib.contextmanager
    def started(self) -> Iterator[None]:
        if callable(self.workers) or self.workers == 1:
            yield
            return
        with WorkerPool(self.func, self.args, int(self.workers)) as self._pool:
            yield

    def values(self, x: Floats, singly: bool, args: tuple[Any, ...] = ()) -> Results:
        """Evaluate rows. `singly` yields each result as it arrives, where they do not come all at once."""
        x = x.copy()
        if self.vectorized:
            yield slice(None), self._read(self.func(x.T, *(args or self.args)), len(x))
        elif not singly:
            returned = self._pool.in_order(x, args) if self._pool else list(self._map(x, args))
            yield slice(None), self._read(returned, len(x))
        else:
            count = 0
            for row, value in (
                self._pool.as_finished(x, args) if self._pool else enumerate(self._map(x, args))
            ):
                yield slice(row, row + 1), self._read([value], 1)
                count += 1
            self._read([0.0] * count, len(x))

    def _map(self, x: Floats, args: tuple[Any, ...]) -> Iterable[Any]:
        args = args or self.args
        func = functools.partial(_call, self.func, args) if args else self.func
        return (self.workers if callable(self.workers) else map)(func, x)

    def _read(self, returned: Any, count: int) -> Floats:
        try:
            values = np.array(returned, dtype=float)
        except ValueError:  # Scalars and arrays side by side.
            values = np.array(_flattened(returned), dtype=float)
        if values.size == count:
            return values.reshape(count)
        if self.vectorized:
            raise WrongResult(
                "The vectorized function must return an array of shape (S,) when given an array of shape "
                f"(len(x), S). It returned the shape {values.shape} for S = {count}."
            )
        raise WrongResult(
            f"func(x, *args) must return a scalar value, and a map one for each point. {count} points "
            f"gave {values.size} numbers."
        )

    def _violations(self, constraint: Any, x: Floats) -> Floats:
        """How far each component of a constraint is broken at one point."""
        limits = np.broadcast_arrays(self._measure(constraint, x[None])[0], constraint.low, constraint.high)
        return np.array([excess(*one[:, None]).max(initial=0.0) for one in np.transpose(limits)])

    def _measure(self, constraint: Any, x: Floats) -> Floats:
        if self.vectorized:
            measured = np.atleast_2d(np.asarray(constraint.quantity(x.T.copy()), dtype=float))
            measured = measured.reshape(1, -1) if len(x) == 1 else measured.T
        else:
            measured = np.array([constraint.quantity(row) for row in x.copy()], dtype=float)
            measured = measured.reshape(len(x), -1)
        limits = {np.size(constraint.low), np.size(constraint.high)}
        if len(measured) != len(x) or limits - {1, measured.shape[1]}:
            raise WrongResult(
                "An array returned from a Constraint has the wrong shape. For M components it must be (M,), "
                f"or (M, S) for S points if vectorized. {len(x)} points gave {measured.T.shape}, "
                f"and the limits have {max(limits)} components."
            )
        return measured


def _call(func: Callable[..., Any], args: tuple[Any, ...], x: Floats) -> Any:
    return func(x, *args)


def _flattened(nested: Any) -> list[Any]:
    if isinstance(nested, list | tuple):
        return [number for part in nested for number in _flattened(part)]
    return np.ravel(nested).tolist()


def as_pairs(bounds: Any) -> Floats:
    """A `Bounds` or any iterable of pairs as an array, with NaN for None."""
    if hasattr(bounds, "lb"):
        bounds = np.column_stack(np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub))
    return float_array("bounds", listed_bounds(bounds))


def _read_bounds(bounds: Any) -> Floats:
    pairs = as_pairs(bounds)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not np.isfinite(pairs).all():
        raise InvalidValue(
            "bounds should be a sequence containing finite real valued (min, max) pairs for each value "
            f"in x, not {show(bounds)}."
        )
    return np.sort(pairs).T  # SciPy takes a pair in either order.


def _read_integrality(integrality: Any, count: int) -> Mask:
    flags = np.asarray(False if integrality is None else integrality, dtype=bool).ravel()
    if len(flags) not in (1, count):
        raise InvalidValue(f"integrality has {len(flags)} entries for {count} variables. Give one for each.")
    return np.broadcast_to(flags, count)
