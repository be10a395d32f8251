"""A method for `scipy.optimize.minimize`, which hands a callable its arguments just as the user gave them."""

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

import asktell
from asktell import _hosts
from asktell._hosts import Floats, InvalidType, InvalidValue, show

from ._scipy_problem import as_pairs
from ._scipy_run import takes_intermediate_result

_RUN_KEYWORDS = inspect.signature(asktell.minimize).parameters.keys() - {
    "fun", "x0", "args", "method", "bounds", "constraints", "callback", "options",
}  # fmt: skip
_INSTEAD = dict.fromkeys(("x0", "bounds", "constraints", "callback"), "Give it to scipy.optimize.minimize.")
_OUT_OF_ITERATIONS, _NOTHING_FEASIBLE, _STOPPED = 2, 4, 99  # The result's status.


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
        variables = list(map(_hosts.number, low.tolist(), high.tolist(), x0.tolist()))
        watcher = _Watcher(callback, maxiter)
        keywords.update(args=args, constraints=constraints, callback=watcher if callback or maxiter else None)
        if any(isinstance(each, _hosts.Open) for each in variables):
            result = self._run_unbounded(fun, variables, x0, options, **keywords)
        else:
            result = asktell.minimize(
                fun, x0, method=self._name, bounds=variables, options=options, **keywords
            )
        result.x = x0 if result.x is None else result.x  # Every evaluation has failed.
        result.status = watcher.status or (0 if result.success else _NOTHING_FEASIBLE)
        result.success = result.status == 0
        result.message = watcher.message or result.message
        if disp:
            print(f"{result.message}\n    Current function value: {result.fun}\n    Iterations: {result.nit}")
        return result

    def _run_unbounded(
        self, fun: Any, variables: list[Any], x0: Floats, options: dict[str, Any], **keywords: Any
    ) -> OptimizeResult:
        if keywords.get("study") is not None:
            raise InvalidValue("A study needs finite bounds for every variable. Give them as bounds=.")
        if (budget := keywords.pop("budget", None)) is None:
            budget = _hosts.EVALUATIONS_PER_VARIABLE * len(x0)
        options |= {name: keywords.pop(name) for name in keywords.keys() & {"seed", "maximize"}}
        opt = _hosts.create(self._name, variables, x0, budget=budget, **options)
        _hosts.set_tol(opt, keywords.pop("tol", None))
        return asktell.run(opt, fun, **keywords)


class _Watcher:
    """The user's callback and `maxiter`. In `minimize`, only StopIteration stops a run: True does not."""

    def __init__(self, callback: Callable[..., Any] | None, maxiter: Any) -> None:
        self._callback = callback
        self._maxiter = math.inf if maxiter is None else _hosts.whole_number("maxiter", maxiter, least=1)
        self._wants_result = callback is not None and takes_intermediate_result(callback)
        self.status, self.message = 0, ""

    def __call__(self, intermediate_result: OptimizeResult) -> bool:
        result = intermediate_result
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
