"""A method for `scipy.optimize.minimize`, which hands a callable its arguments just as the user gave them."""

import copy
import math
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

import asktell
from asktell._hosts import (
    Floats,
    InvalidValue,
    float_array,
    setting_up,
    show,
    unbounded,
    whole_number,
)
from asktell._hosts.driving import Host
from asktell._hosts.scipy_conventions import DoubtfulOutcome, parameters_of, takes_intermediate_result

from ._options import RUN_KEYWORDS, check_method, read_options
from ._problem import as_pairs
from ._scales import Rank, Scales

_OUT_OF_ITERATIONS, _NOTHING_FEASIBLE, _STOPPED = 2, 4, 99  # The result's status.
_OF_AN_EVALUATION = {
    "args", "constraints", "maximize", "batched", "executor", "timeout", "retries", "max_failures",
}  # fmt: skip


class Method:
    """What `asktell.adapters.scipy.method` returns."""

    def __init__(self, name: str, options: dict[str, Any]) -> None:
        self._name, self._options = name, read_options(name, options, stacklevel=3)
        check_method(name, self._options)

    def __repr__(self) -> str:
        return f"asktell.adapters.scipy.method({self._name!r}, **{self._options})"

    def __call__(
        self,
        fun: Callable[..., Any],
        x0: Any,
        args: tuple[Any, ...] = (),
        bounds: Any = None,
        constraints: Any = (),
        callback: Callable[..., Any] | None = None,
        **given: Any,
    ) -> OptimizeResult:
        derivatives = {name: given.pop(name, None) for name in ("jac", "hess", "hessp")}
        for name, derivative in derivatives.items():
            if derivative is not None:
                warnings.warn(f"asktell does not use derivatives ({name}).", RuntimeWarning, stacklevel=3)
        given = read_options(self._name, given, stacklevel=3)
        options = {"max_failures": 1, "progress": False, **self._options, **given}
        check_method(self._name, options)

        x0 = np.atleast_1d(float_array("x0", x0))
        low, high = _read_bounds(bounds, len(x0))
        x0 = x0.clip(low, high)
        watcher = _Watcher(callback, options.pop("maxiter", None), options.pop("return_all", False), x0)
        disp = options.pop("disp", False)
        keywords = {name: options.pop(name) for name in options.keys() & RUN_KEYWORDS}
        keywords.update(args=args, constraints=constraints, callback=watcher if watcher.is_needed else None)
        if watcher.maxiter == 0:
            keywords["budget"] = 1
        objective = fun if keywords.get("batched") else _Objective(fun, derivatives["jac"])

        result = self._run(objective, x0, low, high, options, keywords)
        watcher.complete(result)
        if disp:
            print(f"{result.message}\n    Current function value: {result.fun}\n    Iterations: {result.nit}")
        return result

    def _run(
        self,
        fun: Any,
        x0: Floats,
        low: Floats,
        high: Floats,
        options: dict[str, Any],
        keywords: dict[str, Any],
    ) -> OptimizeResult:
        scales = Scales(x0, low, high)
        if keywords.get("study") is not None:
            _check_bounds_of_study(low, high, scales)
            bounds = np.column_stack([low, high])
            return asktell.minimize(fun, x0, method=self._name, bounds=bounds, options=options, **keywords)

        budget = keywords.pop("budget", None)
        budget = setting_up.EVALUATIONS_PER_VARIABLE * len(x0) if budget is None else budget
        probes = _Probes(fun, keywords, most=whole_number("budget", budget, least=1) // 2)
        scales.bracket(probes.rank_of)
        if probes.results and keywords.get("max_time") is not None:
            keywords["max_time"] = max(probes.seconds_left, math.ulp(0))
        options |= {name: keywords.pop(name) for name in keywords.keys() & {"seed", "maximize"}}
        opt = unbounded.create(
            self._name, scales.variables(), scales.start, budget=budget - probes.count, **options
        )
        Host(opt).set_tol(keywords.pop("tol", None))
        return probes.added_to(asktell.run(opt, fun, **keywords))


class _Objective:
    """The user's function, whose gradient is dropped, or else marked for the run to tell from constraints."""

    def __init__(self, fun: Any, jac: Any) -> None:
        self._outcome: type[asktell.Outcome] = DoubtfulOutcome
        # For jac=True, SciPy wraps it in a cache of the last call, which threads would overwrite.
        self._has_gradient = (
            jac is not None and jac == getattr(fun, "derivative", None) and hasattr(fun, "fun")
        )
        self._fun = fun.fun if self._has_gradient else fun

    def unmarked(self) -> "_Objective":
        """For a single point, at which nothing can be told."""
        plain = copy.copy(self)
        plain._outcome = asktell.Outcome
        return plain

    def __call__(self, x: Floats, *args: Any) -> Any:
        count, returned = len(x), self._fun(x, *args)
        if self._has_gradient:
            return returned[0]
        if isinstance(returned, tuple) and len(returned) == 2 and _has_size(returned[1], count):
            return self._outcome(*returned)
        return returned


class _Probes:
    """Evaluates single points before the run, in the way that the run will, and out of its budget."""

    def __init__(self, fun: Any, keywords: dict[str, Any], most: int) -> None:
        self._fun, self._most = fun.unmarked() if isinstance(fun, _Objective) else fun, most
        self._keywords = {name: keywords[name] for name in keywords.keys() & _OF_AN_EVALUATION}
        self._deadline = time.monotonic() + (keywords.get("max_time") or math.inf)
        self._is_noisy = keywords.get("noisy")
        self.results: list[OptimizeResult] = []

    @property
    def count(self) -> int:
        return sum(each.nfev for each in self.results)

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def rank_of(self, x: Floats) -> Rank | None:
        if self.count >= self._most or self.seconds_left <= 0:
            return None
        only_x = np.column_stack([x, x])
        result = asktell.minimize(
            self._fun, bounds=only_x, method="de", budget=1, progress=False, **self._keywords
        )
        self.results.append(result)
        return self._rank(result)

    def added_to(self, result: OptimizeResult) -> OptimizeResult:
        best = min([result, *self.results], key=self._rank)
        if not self._is_noisy:  # There it would be the luckiest draw.
            result.update({name: best[name] for name in ("x", "params", "fun", "maxcv", "success")})
        result.nfev += self.count
        result.nfailed += sum(each.nfailed for each in self.results)
        if self.results:
            result.message += f" Before that, {self.count} went into finding the sizes of the variables."
        return result

    def _rank(self, result: OptimizeResult) -> Rank:
        if result.x is None:
            return math.inf, math.inf
        value = -result.fun if self._keywords.get("maximize") else result.fun
        return result.maxcv, math.inf if math.isnan(value) else value


class _Watcher:
    """The user's callback, `maxiter` and `return_all`."""

    def __init__(
        self, callback: Callable[..., Any] | None, maxiter: Any, return_all: bool, x0: Floats
    ) -> None:
        self.maxiter = math.inf if maxiter is None else whole_number("maxiter", maxiter, least=0)
        self.is_needed = callback is not None or maxiter is not None or return_all
        self._callback, self._x0 = callback, x0
        self._wants_result = callback is not None and takes_intermediate_result(callback)
        self._wants_both = callback is not None and _takes_x_and_result(callback)
        self._path = [x0] if return_all else None
        self._is_stopped = False

    def __call__(self, intermediate_result: OptimizeResult) -> bool:
        result = intermediate_result
        result.x = self._x0.copy() if result.x is None else result.x  # Every evaluation has failed.
        if self._path is not None:
            self._path.append(result.x.copy())
        try:
            self._is_stopped = self._callback is not None and self._call_back(self._callback, result)
        except StopIteration:
            self._is_stopped = True
        return self._is_stopped or result.nit >= self.maxiter

    def complete(self, result: OptimizeResult) -> None:
        """Give the result the fields and the words of SciPy's."""
        result.x = self._x0 if result.x is None else result.x
        result.status = 0 if result.success else _NOTHING_FEASIBLE
        if self._is_stopped:
            result.status, result.message = _STOPPED, "`callback` raised `StopIteration`."
        elif result.nit >= self.maxiter:
            result.status, result.message = (
                _OUT_OF_ITERATIONS,
                "Maximum number of iterations has been exceeded.",
            )
        result.success = result.status == 0
        if self._path is not None:
            result.allvecs = self._path

    def _call_back(self, callback: Callable[..., Any], result: OptimizeResult) -> bool:
        """Whether to stop. As in SciPy, returning True does that only in the form of `trust-constr`."""
        if self._wants_both:
            return bool(callback(result.x, result))
        callback(intermediate_result=result) if self._wants_result else callback(result.x)
        return False


def _takes_x_and_result(callback: Callable[..., Any]) -> bool:
    """Whether it has the older form of `trust-constr`, `callback(x, result)`."""
    positional = [each for each in parameters_of(callback) if each.kind <= each.POSITIONAL_OR_KEYWORD]
    return sum(each.default is each.empty for each in positional) == 2


def _has_size(entries: Any, count: int) -> bool:
    return entries is not None and np.size(entries) == count


def _read_bounds(bounds: Any, count: int) -> Floats:
    pairs = as_pairs(() if bounds is None else bounds)
    pairs = pairs if pairs.size else np.full((1, 2), np.nan)
    if pairs.shape not in ((1, 2), (count, 2)):
        raise InvalidValue(
            f"bounds is {show(bounds)}. Give a (low, high) pair for each of x0's {count} values."
        )
    return np.broadcast_to(np.where(np.isnan(pairs), [-np.inf, np.inf], pairs), (count, 2)).T


def _check_bounds_of_study(low: Floats, high: Floats, scales: Scales) -> None:
    if not np.isfinite([low, high]).all():
        raise InvalidValue("A study needs finite bounds for every variable. Give them as bounds=.")
    for axis, variable in enumerate(scales.variables()):
        if isinstance(variable, unbounded.Open):
            warnings.warn(
                f"The bounds of variable {axis}, ({low[axis]:g}, {high[axis]:g}), are far wider than its "
                f"start, {variable.start:g}. A study searches all that range evenly, so narrow it.",
                OptimizeWarning,
                stacklevel=5,
            )
