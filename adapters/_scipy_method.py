"""A method for `scipy.optimize.minimize`, which hands a callable its arguments just as the user gave them."""

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, OptimizeResult

import asktell
from asktell import _hosts
from asktell._hosts import Floats, InvalidType, InvalidValue, show

from ._scipy_problem import as_pairs
from ._scipy_run import takes_intermediate_result

_RUN_KEYWORDS = inspect.signature(asktell.minimize).parameters.keys() - {
    "fun", "x0", "args", "method", "bounds", "constraints", "callback", "options",
}  # fmt: skip
_INSTEAD = dict.fromkeys(("x0", "bounds", "constraints", "callback"), "Give it to scipy.optimize.minimize.")
_OUT_OF_ITERATIONS, _INFEASIBLE, _STOPPED = 2, 4, 99  # As most of SciPy's methods number them.


class Method:
    """What `asktell.adapters.scipy.method` returns."""

    def __init__(self, name: str, options: dict[str, Any]) -> None:
        self._name, self._options = name, _with_budget(options)
        own = {k: v for k, v in self._options.items() if k not in {*_RUN_KEYWORDS, "maxiter", "disp"}}
        _hosts.check_method(name, own, _INSTEAD)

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
        **options: Any,
    ) -> OptimizeResult:
        for derivative in ("jac", "hess", "hessp"):
            if options.pop(derivative, None) is not None:
                warnings.warn(
                    f"asktell does not use derivatives ({derivative}).", RuntimeWarning, stacklevel=3
                )
        options = {"max_failures": 1, "progress": False, **self._options, **_with_budget(options)}
        maxiter, disp = options.pop("maxiter", None), options.pop("disp", False)
        keywords = {name: options.pop(name) for name in options.keys() & _RUN_KEYWORDS}

        x0 = np.atleast_1d(_hosts.float_array("x0", x0))
        low, high = _read_bounds(bounds, len(x0))
        x0 = x0.clip(low, high)
        space = _hosts.OpenSpace(list(map(_hosts.real, low.tolist(), high.tolist(), x0.tolist())))
        if len(space.open):
            if keywords.get("study") is not None:
                raise InvalidValue(f"A study needs finite bounds, and variable {space.open[0]} has none.")
            fun, constraints = _in_host_units(space, fun, _hosts.from_scipy(constraints, len(x0)))
        watcher = _Watcher(space, callback, maxiter)
        result = asktell.minimize(
            fun,
            space.from_host(x0),
            args,
            self._name,
            bounds=space.variables,
            constraints=constraints,
            callback=watcher if callback or maxiter is not None else None,
            options=options,
            **keywords,
        )
        _translate(result, space)
        result.status = watcher.status or (0 if result.success else _INFEASIBLE)
        result.success = result.status == 0
        result.message = watcher.message or result.message
        if disp:
            print(f"{result.message}\n    Current function value: {result.fun}\n    Iterations: {result.nit}")
        return result


class _Watcher:
    """The user's callback and `maxiter`. In `minimize`, only StopIteration stops a run: True does not."""

    def __init__(self, space: _hosts.OpenSpace, callback: Callable[..., Any] | None, maxiter: Any) -> None:
        self._space, self._callback = space, callback
        self._maxiter = math.inf if maxiter is None else _hosts.whole_number("maxiter", maxiter, least=1)
        self._wants_result = callback is not None and takes_intermediate_result(callback)
        self.status, self.message = 0, ""

    def __call__(self, intermediate_result: OptimizeResult) -> bool:
        result = _translate(intermediate_result, self._space)
        try:
            if self._callback is not None:
                self._callback(intermediate_result=result) if self._wants_result else self._callback(result.x)
        except StopIteration:
            self.status, self.message = _STOPPED, "`callback` raised `StopIteration`."
        else:
            if result.nit >= self._maxiter:
                self.status = _OUT_OF_ITERATIONS
                self.message = "Maximum number of iterations has been exceeded."
        return self.status != 0


def _with_budget(options: dict[str, Any]) -> dict[str, Any]:
    """Options in which SciPy's `maxfev` has become `budget`."""
    options = dict(options)
    if (maxfev := options.pop("maxfev", None)) is not None and options.setdefault("budget", maxfev) != maxfev:
        raise InvalidType(f"budget={options['budget']} and maxfev={maxfev} are the same thing. Give one.")
    return options


def _read_bounds(bounds: Any, count: int) -> Floats:
    pairs = as_pairs([(None, None)] if bounds is None else bounds)
    if pairs.shape not in ((1, 2), (count, 2)):
        raise InvalidValue(
            f"bounds is {show(bounds)}. Give a (low, high) pair for each of x0's {count} values."
        )
    return np.broadcast_to(np.where(np.isnan(pairs), [-np.inf, np.inf], pairs), (count, 2)).T


def _in_host_units(space: _hosts.OpenSpace, fun: Callable[..., Any], stated: list[Any]) -> tuple[Any, Any]:
    def objective(x: Floats, *args: Any) -> Any:
        return fun(space.to_host(x), *args)

    def excesses(x: Floats) -> Floats:
        return np.concatenate([each(space.to_host(x), None) for each in stated])

    return objective, NonlinearConstraint(excesses, -np.inf, 0.0) if stated else ()


def _translate(result: OptimizeResult, space: _hosts.OpenSpace) -> OptimizeResult:
    for each in (result, *result.get("minima", ())):
        del each["params"]
        if each.x is not None:
            each.x = space.to_host(each.x)
    return result
