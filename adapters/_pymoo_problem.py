"""A pymoo problem in asktell's terms: its variables, its results, and when its termination must stop."""

import math
from typing import Any

import numpy as np
from pymoo.core import variable
from pymoo.core.individual import Individual
from pymoo.core.termination import TerminateIfAll
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination

import asktell
from asktell._hosts import Floats, InvalidValue, show, unbounded


class ProblemView:
    """Translates between rows of asktell's space and pymoo's `X`, which is an array or a dict."""

    objective_count = 1  # Also for the runs that earlier releases pickled.

    def __init__(self, problem: Any) -> None:
        self.objective_count = problem.n_obj
        self._mixed: dict[Any, Any] | None = getattr(problem, "vars", None)
        self._type = np.dtype(problem.vtype or float)
        self._counts = problem.n_ieq_constr, problem.n_eq_constr
        self.variables = (
            [_variable(name, each) for name, each in self._mixed.items()]
            if self._mixed
            else _array_variables(problem, self._type.kind)
        )

    def individuals(self, rows: Floats) -> list[Any]:
        if self._mixed:
            return [Individual(X=self._by_name(self._mixed, row)) for row in rows.tolist()]
        return [Individual(X=row) for row in rows.astype(float if self._type.kind == "f" else self._type)]

    def failure(self, individual: Any) -> Any:
        """A failed individual in a form that pymoo ranks last, and never takes for feasible."""
        inequalities, equalities = (np.full(count, np.inf) for count in self._counts)
        worst = np.full(self.objective_count, np.inf)
        return Individual(X=individual.X, F=worst, CV=np.array([np.inf]), G=inequalities, H=equalities)

    def is_evaluated(self, individual: Any) -> bool:
        outputs = zip((individual.F, individual.G, individual.H), (1, *self._counts), strict=True)
        return all(output is not None and np.size(output) for output, count in outputs if count)

    def ranges(self, rows: Floats) -> Floats:
        """Each variable's range. Where it has none, the size of its values in `rows` stands in."""
        widths = np.array([1 if isinstance(v, asktell.Choice) else v.high - v.low for v in self.variables])
        return np.where(np.isfinite(widths) & (widths > 0), widths, np.abs(rows).max(axis=0, initial=1.0))

    def rows(self, individuals: list[Any]) -> Floats:
        points = [each.X for each in individuals]
        if self._mixed:
            points = [[_number(name, v, point[name]) for name, v in self._mixed.items()] for point in points]
        if np.shape(points)[1:] != (len(self.variables),):
            raise InvalidValue(
                f"The given individuals have X of shape {np.shape(points)[1:]}, "
                f"but the problem has {len(self.variables)} variables."
            )
        return np.array(points, dtype=float)

    def results(self, individuals: list[Any]) -> tuple[Floats, Floats | None]:
        """Values and constraints. An equality becomes two inequalities, which are smooth where |H| is not."""
        values = _table("F", [each.F for each in individuals], self.objective_count)
        if not any(self._counts):
            return values, None
        inequalities = _table("G", [each.G for each in individuals], self._counts[0])
        equalities = _table("H", [each.H for each in individuals], self._counts[1])
        config = individuals[0].config  # pymoo's own tolerances, which a user may have changed.
        slack = config["cv_eq"]["eps"]
        return values, np.hstack(
            [inequalities - config["cv_ieq"]["eps"], -slack - equalities, equalities - slack]
        )

    @staticmethod
    def _by_name(variables: dict[Any, Any], row: list[float]) -> dict[Any, Any]:
        return {
            name: each.options[int(number)] if isinstance(each, variable.Choice) else each.vtype(number)
            for (name, each), number in zip(variables.items(), row, strict=True)
        }


def evaluation_limit(termination: Any, pop_size: int) -> float:
    """The number of evaluations at which a termination is certain to stop the run, or infinity."""
    if isinstance(termination, MaximumFunctionCallTermination):
        return _rounded_up(termination.n_max_evals)
    if isinstance(termination, MaximumGenerationTermination):
        return _rounded_up(termination.n_max_gen) * pop_size
    parts = getattr(termination, "criteria", None) or getattr(termination, "terminations", ())
    limits = [evaluation_limit(part, pop_size) for part in parts] or [math.inf]
    return max(limits) if isinstance(termination, TerminateIfAll) else min(limits)


def _table(name: str, rows: list[Any], width: int) -> Floats:
    try:
        return np.array(rows, dtype=float).reshape(len(rows), width)
    except ValueError:
        raise InvalidValue(
            f"Each individual needs {name} of size {width}, but they were told with {show(rows)}. "
            f"Evaluate them first, or set {name} by hand, with NaN for a failure."
        ) from None


def _rounded_up(limit: float | None) -> float:
    return math.inf if limit in (None, math.inf) else math.ceil(limit or 0)


def _array_variables(problem: Any, kind: str) -> list[Any]:
    if problem.n_var < 1 or kind not in "fbiu":
        raise InvalidValue(
            f"The problem has n_var={problem.n_var} and vtype={show(problem.vtype)}. asktell needs a fixed "
            "number of float, int or bool variables, or a dict of them as `vars`."
        )
    if kind == "b":
        return [asktell.Choice([False, True])] * problem.n_var
    lows, highs = (np.broadcast_to(bound, problem.n_var).tolist() for bound in (problem.xl, problem.xu))
    bounds = enumerate(zip(lows, highs, strict=True))
    return [_ranged(index, low, high, whole=kind != "f") for index, (low, high) in bounds]


def _variable(name: Any, each: Any) -> Any:
    if isinstance(each, variable.Choice):
        return asktell.Choice(range(len(each.options)))
    if isinstance(each, variable.Binary):
        return asktell.Choice([False, True])
    if isinstance(each, variable.Real | variable.Integer):
        return _ranged(name, each.lb, each.ub, whole=isinstance(each, variable.Integer))
    raise InvalidValue(f"Variable {name!r} is {show(each)}. Use pymoo's Real, Integer, Binary or Choice.")


def _ranged(name: Any, low: float | None, high: float | None, whole: bool) -> Any:
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    try:
        return unbounded.number(low, high, whole=whole)
    except InvalidValue as error:
        raise InvalidValue(f"Variable {name!r}: {error}") from None


def _number(name: Any, each: Any, value: Any) -> float:
    if not isinstance(each, variable.Choice):
        return value
    for index, option in enumerate(each.options):
        if option is value or np.array_equal(option, value):
            return index
    raise InvalidValue(f"Variable {name!r} is {show(value)}. Use one of {show(each.options)}.")
