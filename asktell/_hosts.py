"""All that the adapters use beyond the public API: what only a host library needs."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from asktell.algorithms import REGISTRY, create
from asktell.algorithms.de import ClassicEvolution
from asktell.core import ranking
from asktell.core.batch import Batch
from asktell.core.checks import finite_number, float_array, whole_number
from asktell.core.errors import InvalidType, InvalidValue, show, unknown
from asktell.core.optimizer import MOST_EVALUATIONS, Optimizer
from asktell.core.search import Proposal, Ticket
from asktell.core.types import Floats, Ints, Mask
from asktell.core.variables import Real, Variable
from asktell.runner.api import EVALUATIONS_PER_VARIABLE, _directory
from asktell.runner.constraints import excess, from_scipy
from asktell.runner.jobs import Job, Report
from asktell.runner.study.books import Study
from asktell.runner.study.database import Database
from asktell.runner.study.opening import Problem, open_study
from asktell.runner.study.repeats import point_key
from asktell.runner.study.rows import insert_pending, write_results

__all__ = [
    "EVALUATIONS_PER_VARIABLE",
    "MOST_EVALUATIONS",
    "Floats",
    "Ints",
    "InvalidType",
    "InvalidValue",
    "Mask",
    "Variable",
    "excess",
    "finite_number",
    "float_array",
    "from_scipy",
    "show",
    "unknown",
    "whole_number",
]

REACH = 1e6  # How many times its scale an unbounded variable may stray from its start.


# Setting up


@contextlib.contextmanager
def extra(host: str) -> Iterator[None]:
    """Around a host's imports: says how to install it if it is missing."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != host:
            raise
        raise ModuleNotFoundError(
            f'asktell.adapters.{host} needs {host}. In a clone of asktell, run: pip install ".[{host}]"',
            name=host,
        ) from None


def check_method(method: str, options: Mapping[str, Any], instead: Mapping[str, str]) -> None:
    """Refuse a bad method or option before the problem is known. `instead` has the host's way to set some."""
    for name in options.keys() & instead.keys():
        raise InvalidType(f"{name!r} cannot be given here. {instead[name]}")
    create(method, [(0, 1)] * 2, **{"budget": 100, **options})


def takes(method: str, option: str) -> bool:
    """Whether a method has this option."""
    if method not in REGISTRY:
        raise InvalidValue(unknown("method", method, REGISTRY))
    return any(field.name == option for field in fields(REGISTRY[method]))


# Unbounded variables


@dataclass(frozen=True)
class Open:
    """A variable that is sought around `start`. Half of all random points lie within `scale` of it."""

    low: float
    high: float
    start: float
    scale: float


def real(low: float, high: float, start: float = 0.0, scale: float | None = None) -> Real | Open:
    """A real variable whose bounds may be infinite."""
    if not (low == -math.inf < high or low < high == math.inf):
        return Real(low, high)
    start = min(max(start, low), high)
    return Open(low, high, start, scale or max(1.0, abs(start)))


class OpenSpace:
    """A host's variables as a bounded space, in which an angle stands for each open variable.

    The host sees start + scale * tan(angle): nearly linear around the start, and without end beyond it.
    """

    def __init__(self, variables: Sequence[Variable | Open]) -> None:
        self.open = np.flatnonzero([isinstance(each, Open) for each in variables])
        opened = [(v.low, v.high, v.start, v.scale) for v in variables if isinstance(v, Open)]
        self._low, self._high, self._start, self._scale = np.array(opened, dtype=float).reshape(-1, 4).T
        angles = map(Real, self._angle(self._low), self._angle(self._high))
        self.variables = [next(angles) if isinstance(each, Open) else each for each in variables]

    def to_host(self, x: Floats) -> Floats:
        """One point or several in the host's units, as a new array."""
        x = x.copy()
        if len(self.open):
            values = self._start + self._scale * np.tan(x[..., self.open])
            x[..., self.open] = np.minimum(np.maximum(values, self._low), self._high)
        return x

    def from_host(self, x: Any) -> Floats:
        x = np.array(x, dtype=float)
        x[..., self.open] = self._angle(x[..., self.open].clip(self._low, self._high))
        return x

    def _angle(self, x: Floats) -> Floats:
        return np.arctan(((x - self._start) / self._scale).clip(-REACH, REACH))


# A loop that the host drives


def ask_anyway(opt: Optimizer, n: int, horizon: float = math.inf) -> Batch:
    """From one to `n` points, for a host that cannot be told to wait or that the budget is spent.

    A spent budget grows to `horizon` if that is finite and further, and else doubles. A step that
    still awaits results makes the run asynchronous.
    """
    if len(batch := opt.ask(n)):
        return batch
    if opt.evaluations + len(opt.pending) >= opt.budget:
        opt.extend(int(horizon) - opt.budget if opt.budget < horizon < math.inf else opt.budget)
    else:
        opt.asynchronous = True
    return ask_anyway(opt, n, horizon)


def tell_unpaid(opt: Optimizer, which: Any, constraints: Any) -> None:
    """Tell of points that broke a cheap constraint and were never evaluated. They cost no budget."""
    opt._recall(which, [None] * len(constraints), constraints)


def best_id(opt: Optimizer) -> int | None:
    return None if opt._ledger.best is None else opt._ledger.best.id


class Members(NamedTuple):
    """Points with their ranking. Infinity stands for a missing value, and for the violation of a failure."""

    x: Floats
    values: Floats
    violations: Floats


def members(opt: Optimizer) -> Members:
    unit, scores = opt._ledger.search.members()
    box = opt._ledger.context.box
    return Members(box.to_user(unit), ranking.value(scores).copy(), ranking.violation(scores).copy())


def as_members(opt: Optimizer, x: Floats) -> Floats:
    """Given points as `members` would show them, which may differ in the last bit."""
    box = opt._ledger.context.box
    return box.to_user(box.to_unit(x))


# Steering `de` from outside


def _evolution(opt: Optimizer) -> ClassicEvolution:
    return cast(ClassicEvolution, opt._ledger.search)


def is_initialising(opt: Optimizer) -> bool:
    initialiser = _evolution(opt).initialiser
    return initialiser is not None and not initialiser.finished


def spread(opt: Optimizer) -> float:
    """The widest extent of the members along any axis, as a share of its range."""
    return _evolution(opt).spread()


def set_controls(opt: Optimizer, mutation: float, recombination: float) -> None:
    """Set F and CR for the generations that have not yet begun."""
    evolution = _evolution(opt)
    evolution.weight, evolution.rate = mutation, recombination


def follow_best(opt: Optimizer) -> None:
    """Make the rest of an asynchronous generation mutate towards the member that is now the best."""
    evolution = _evolution(opt)
    if evolution.plan is not None:
        vars(evolution.plan)["best"] = np.full(len(evolution.plan.target), evolution.scores.argmin())


def generator(opt: Optimizer) -> np.random.Generator:
    """The optimiser's own, which its checkpoints hold."""
    return opt._ledger.context.rng


def offer_trials(opt: Optimizer, targets: Ints, trials: Floats) -> None:
    """Queue trials that were built elsewhere, to be asked next and to meet these members."""
    ledger = opt._ledger
    ledger._enqueue([Proposal(ledger.search, ledger.context.box.to_unit(trials), Ticket(target=targets))])


# A study for a loop of the host's own

#: Rows of a batch with their values, as they are evaluated.
Results: TypeAlias = Iterator[tuple[slice, Floats]]


class Journal:
    """Passes results to an optimiser. `notes` is JSON data that a study commits together with them."""

    is_kept = False

    def __init__(self, opt: Optimizer) -> None:
        self.opt = opt
        self.notes: dict[str, Any] = {}

    def collect(self, batch: Batch, constraints: Floats | None, results: Results) -> None:
        """Evaluate a batch by drawing on `results`, and tell them."""
        values = np.empty(len(batch))
        for rows, some in results:
            values[rows] = some
        self.opt.tell(batch, values, constraints)

    def exposed(self) -> contextlib.AbstractContextManager[None]:
        """Around the user's code, so that an exception in it loses nothing."""
        return contextlib.nullcontext()

    def aside(
        self, x: Floats, value_of: Callable[[], float], constraints_of: Callable[[], Floats | None]
    ) -> float:
        """The value of a point that the optimiser must not see. A resumed study remembers it."""
        return value_of()


class _StudyJournal(Journal):
    is_kept = True

    def __init__(self, study: Study) -> None:
        super().__init__(study.opt)
        self._study, self._database = study, study.database
        if self._database.read("SELECT 1 FROM study WHERE key = 'host'"):
            self.notes = self._database.get("host")
        self._in_database = set(self.opt.pending.ids.tolist())
        earlier = self._database.pages("point, value", "info IS NOT NULL")
        self._asides = {row["point"]: row["value"] for row in earlier}

    def collect(self, batch: Batch, constraints: Floats | None, results: Results) -> None:
        job = Job(batch.ids, batch.x)
        self._insert(job)
        while True:
            started = time.time()
            with self.exposed():
                rows, values = next(results, (None, None))
            if rows is None or values is None:
                return
            measured = None if constraints is None else constraints[rows]
            self._study.tell(job[rows], Report(values, measured, started=started, finished=time.time()))
            self.save()

    @contextlib.contextmanager
    def exposed(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.save(now=True)
            raise

    def aside(
        self, x: Floats, value_of: Callable[[], float], constraints_of: Callable[[], Floats | None]
    ) -> float:
        if (key := point_key(x)) in self._asides:
            return math.inf if self._asides[key] is None else self._asides[key]
        job, started = Job(np.array([self.opt._ledger.next_id]), x[None].copy()), time.time()
        with self.exposed():
            constraints, value = constraints_of(), value_of()
        self.opt._ledger.next_id += 1
        report = Report(np.array([value]), constraints, [{"polish": True}], None, started, time.time())
        self._insert(job)
        write_results(self._database, job, report, {})
        self._study._attempt_ended(job, report)
        self.save()
        return value

    def save(self, now: bool = False) -> None:
        self._database.put("host", self.notes)
        self._study.save(now)

    def _insert(self, job: Job) -> None:
        for id, row in zip(job.ids.tolist(), job.x, strict=True):
            if id not in self._in_database:
                insert_pending(self._database, id, self.opt._space.params(row), point_key(row))


@contextlib.contextmanager
def journal(opt: Optimizer, directory: Any, budget: int, settings: Mapping[str, Any]) -> Iterator[Journal]:
    """A journal that keeps a study, if there is a `directory`. A resumed one must have the same settings."""
    if directory is None:
        yield Journal(opt)
        return
    with open_study(_directory(directory), opt, Problem(simulator=settings, noisy=True)) as study:
        study.budget = budget
        yield (kept := _StudyJournal(study))
        kept.save(now=True)


def stored_seed(directory: Any) -> int | None:
    """The seed of the study in `directory`, if there is one."""

    with contextlib.suppress(InvalidValue), contextlib.closing(Database(_directory(directory))) as database:
        return database.get("optimizer")["seed"]
    return None
