"""The ask/tell interface that every method presents."""

import functools
import os
from collections.abc import Callable
from dataclasses import KW_ONLY, InitVar, dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np

from asktell.core import goals
from asktell.core.batch import Batch, read_ids
from asktell.core.checks import file_path, whole_number
from asktell.core.errors import InvalidType, InvalidValue, unknown
from asktell.core.evaluations import Evaluations
from asktell.core.ledger import Ledger
from asktell.core.options import Between, checked
from asktell.core.outputs import NOT_GIVEN, Outputs, warn_of_missing_constraints
from asktell.core.result import Population, population_of, result_of
from asktell.core.search import Context, Search
from asktell.core.space import Space, SpaceLike
from asktell.core.storing import storage
from asktell.core.types import Ints

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

MAX_EVALUATIONS = 2**62
MAX_NUMBERS_IN_A_BATCH = 100_000_000  # Points times variables.


@dataclass(eq=False, repr=False)
class Optimizer:
    """A resumable optimiser. Make one with `asktell.create` or with a method's class.

    Args:
        space: (low, high) pairs, a `scipy.optimize.Bounds`, or a dict from names to pairs, `Real`,
            `Integer` or `Choice`.
        budget: The number of evaluations. It is exact, and `extend` raises it.
        seed: Makes the run repeatable.
        x0: One point or several, which are asked first.
        objectives: How many values each point has. With several, the result holds their `front`.
        maximize: Look for the largest value. With several objectives it may be a list, a flag for each.
        asynchronous: Give points on demand and use each result at once. It may be changed at any time.
        min_batch: Fill smaller synchronous steps up to this size with useful points.
        noisy: The same point may give another result, so `auto` recommends by its estimate.
    """

    space: InitVar[SpaceLike]
    _: KW_ONLY
    budget: Annotated[int, Between(1, MAX_EVALUATIONS)]
    seed: Annotated[int, Between(0)] | None = None
    x0: InitVar[Any] = None
    objectives: Annotated[int, Between(1, goals.MAX_OBJECTIVES)] = 1
    maximize: goals.Maximize = False
    asynchronous: bool = False
    min_batch: Annotated[int, Between(1)] = 1
    noisy: bool = False

    _name: ClassVar[str]
    _takes_several_objectives: ClassVar[bool] = False
    _why_not_saved: ClassVar[str | None] = None  # For a subclass whose state a checkpoint cannot hold.

    def __post_init__(self, space: SpaceLike, x0: Any) -> None:
        for option in fields(self):
            if option.name != "maximize":
                setattr(self, option.name, checked(option.name, getattr(self, option.name), option.type))
        self._check_objectives(self.objectives)
        self.maximize = goals.read_maximize(self.maximize, self.objectives)
        self._space = Space(space)
        self._check_batch_size("min_batch", self.min_batch)
        rng = np.random.default_rng(self.seed)
        context = Context(self._space.box, rng, self.budget, self.noisy, self.objectives)
        self._ledger = Ledger(self._search(context), self.asynchronous, self.min_batch)
        if x0 is not None:
            self._ledger.suggest(self._space.rows(x0, "x0"))

    def _search(self, context: Context) -> Search:
        """The state machine that this method's options describe."""
        raise InvalidType("Optimizer is the base of all methods. Use asktell.create to make one.")

    def ask(self, n: int | None = None) -> Batch:
        """Points to evaluate.

        Synchronous: what is left of the current step, at most `n`, and nothing while the step awaits
        results. Asynchronous: `n` points, or one, as long as budget remains.
        """
        if n is not None:
            n = whole_number("n", n, least=0)
            if self.asynchronous:
                self._check_batch_size("n", min(n, self.budget))
        return Batch(*self._ledger.ask(n), self._space)

    def tell(
        self, which: Any, values: Any = NOT_GIVEN, constraints: Any = None, *, residuals: Any = NOT_GIVEN
    ) -> None:
        """Give the results of any pending points: a batch, a candidate or ids.

        None, NaN or an infinity is a failed evaluation. `constraints` has a row for each point,
        which is feasible where the whole row is <= 0. For a fit, `residuals` has a row for each point in
        place of the value, which is then its sum of squares. With several objectives, `values` has a row
        for each point, which fails if any of the row is missing.
        """
        ids, given = read_ids(which), Outputs.given(values, constraints, residuals)
        self._ledger.tell(ids, self._read_outputs(given, len(ids), ids))

    def cancel(self, which: Any) -> None:
        """Withdraw pending points. They cost no budget, and no step waits for them."""
        self._ledger.cancel(read_ids(which))

    def add(
        self, x: Any, values: Any = NOT_GIVEN, constraints: Any = None, *, residuals: Any = NOT_GIVEN
    ) -> Ints:
        """Give points that were evaluated elsewhere, as arrays or dicts, at no cost. Returns their ids."""
        points = self._space.rows(x)
        outputs = self._read_outputs(Outputs.given(values, constraints, residuals), len(points), [])
        added = Evaluations(self._ledger.new_ids(len(points)), points, outputs)
        self._ledger.added.append(added)
        self._ledger.adopt(added)
        return added.ids.copy()

    def extend(self, extra: int) -> None:
        """Raise the budget. A collapsed or finished population starts afresh and keeps the best."""
        if extra := whole_number("extra", extra, 0, MAX_EVALUATIONS - self.budget):
            self._ledger.extend(extra)
            vars(self)["budget"] += extra

    @property
    def pending(self) -> Batch:
        """The points that were asked and not yet told."""
        return Batch(*self._ledger.pending_points(), self._space)

    @property
    def evaluations(self) -> int:
        """The number of results told."""
        return self._ledger.context.spent

    @property
    def done(self) -> bool:
        return self._ledger.context.spent >= self.budget

    @property
    def population(self) -> Population:
        """The current members' `x` and `values`, read-only."""
        return population_of(self._ledger, self.maximize)

    @property
    def generation(self) -> int:
        """The number of finished generations."""
        return self._ledger.generation

    def result(self) -> "OptimizeResult":
        """The best point ever told, or under `noisy` the best by estimate, with the run's counts.

        With several objectives it holds the `front`, and its own point is the front's nearest the ideal.
        """
        return result_of(self._ledger, self._space, self.maximize)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint for `asktell.load`. A kill meanwhile leaves the earlier file whole."""
        storage().save(self, file_path(path))

    def __reduce__(self) -> tuple[Any, ...]:
        return storage().reduce(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return storage().deep_copy(self, memo)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        if "_ledger" in attributes:  # Release 1 pickled the objects themselves.
            storage().upgrade_pickled(self, attributes)
        else:
            vars(self).update(attributes)

    def __setattr__(self, name: str, value: Any) -> None:
        if "_ledger" in vars(self) and not name.startswith("_"):
            if name == "asynchronous":
                value = checked(name, value, bool)
                self._ledger.set_asynchronous(value)
            elif hasattr(self, name):
                cure = "Use extend(extra)." if name == "budget" else "Make a new optimiser."
                raise _ReadOnly(f"{name} cannot be set on a running optimiser. {cure}")
        object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return (
            f"<{self._name}: {self.evaluations} of {self.budget} evaluations, {self._ledger.pending} pending>"
        )

    def _read_outputs(self, given: Outputs, count: int, ids: list[int]) -> Outputs:
        context = self._ledger.context
        outputs = given.to_minimise(count, self.maximize, context.widths)
        if (outputs.constraints is None) != (context.constraint_count is None):
            self._ledger.locate(ids)  # A call that is refused needs no warning.
            warn_of_missing_constraints(outputs, context.constraint_count, self._ledger.best is not None)
        return outputs

    def _check_objectives(self, count: int) -> None:
        if count > 1 and not self._takes_several_objectives:
            raise InvalidValue(
                f"There are {count} objectives, but {self._name} takes one. Use auto, de or jde for several."
            )

    def _check_batch_size(self, name: str, count: int) -> None:
        if count > (most := MAX_NUMBERS_IN_A_BATCH // max(100, len(self._space.names))):
            raise InvalidValue(
                f"{name} is {count:,}, but a batch in this space holds at most {most:,} points."
            )


class _ReadOnly(InvalidType, AttributeError):
    """An attribute of a running optimiser was assigned to."""


Method = TypeVar("Method", bound=type[Optimizer])

#: The class of each method that was declared so far, a user's own included, by its name in stored files.
DECLARED: dict[str, type[Optimizer]] = {}


@dataclass_transform(kw_only_default=True, eq_default=False)
def method(name: str) -> Callable[[Method], Method]:
    """Declare a method's class: its annotated attributes become checked keyword options."""

    def declare(cls: Method) -> Method:
        dataclass(cls, kw_only=True, eq=False, repr=False)  # type: ignore[call-overload]
        known = ["space", "x0", *(option.name for option in fields(cls))]
        unchecked_init = cls.__init__

        @functools.wraps(unchecked_init)
        def init(self: Optimizer, *arguments: Any, **options: Any) -> None:
            for option in options:
                if option not in known:
                    raise InvalidType(unknown(f"{name} option", option, known))
            if len(arguments) + ("space" in options) != 1 or "budget" not in options:
                raise InvalidType(
                    f"{name} takes a space and then keywords, of which budget is required: "
                    f"asktell.create({name!r}, [(-5, 5)] * 3, budget=1000)."
                )
            unchecked_init(self, *arguments, **options)

        cls.__init__ = init  # type: ignore[assignment, method-assign]
        cls._name = name
        DECLARED[name] = cls
        return cls

    return declare
