"""Giving a run a new search, which starts from what is known: after a change of space, limits or release."""

import copy
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from asktell.core.box import Box
from asktell.core.evaluations import Best, Evaluations
from asktell.core.front import Front
from asktell.core.ledger import Ledger
from asktell.core.search import Context, Proposal, Search
from asktell.core.types import Floats, Ints, Scores

MakeSearch: TypeAlias = Callable[[Context], Search]


def replace_search(
    ledger: Ledger,
    make_search: MakeSearch,
    box: Box,
    known: Evaluations,
    minima: tuple[Floats, Scores] | None = None,
) -> None:
    """Go on with a new search, which adopts `known` now and the results of pending points when they come.

    Ids, counts, the best point, the random generator and queued starting points stay as they are.
    """
    context = copy.copy(ledger.context)
    context.box, context.dimension, context.awaited, context.archive = box, box.dimension, 0, None
    generation, search = ledger.generation, make_search(context)
    ledger.search, ledger.context = search, context
    for block in [block for block in reversed(ledger.queue) if block.proposal.sender is not None]:
        ledger.drop_unasked(block)
    for block in ledger.blocks:
        block.proposal = Proposal(None, box.to_unit(block.points))
        context.awaited += block.size - block.delivered
    held = [block.first_id + row for block in ledger.blocks for row in block.held]
    ledger.adopt(known[~np.isin(known.ids, held)])
    if minima is not None:
        search.adopt_minima(*minima)
    ledger.end_step_if_complete()
    ledger.earlier_generations = generation - search.generation


def known_results(ledger: Ledger, given: Evaluations | None = None) -> Evaluations:
    """The `given` results, or else those of the archive. The best point and the front are among them."""
    if given is None:
        archive, width = ledger.context.archive, len(ledger.context.box.fixed_point)
        given = Evaluations.blank(0, width) if archive is None else archive.evaluations
    if (front := ledger.context.front) is not None:
        points = front.evaluations
        given = Evaluations.joined([given, points[~np.isin(points.ids, given.ids)]])
    if ledger.best is None or ledger.best.id in given.ids:
        return given
    return Evaluations.joined([given, ledger.best.evaluation])


def widen_constraints(ledger: Ledger, make_search: MakeSearch, count: int) -> None:
    """The results so far turn out to have had only the last few of `count` constraints."""
    known = known_results(ledger).widened(count)
    for block in ledger.blocks:
        block.evaluations = block.evaluations and block.evaluations.widened(count)
    ledger.best = ledger.best and Best(ledger.best.evaluation.widened(count), 0)
    ledger.added.buffer = ledger.added.buffer.widened(count)
    if (front := ledger.context.front) is not None:
        front.keep(front.evaluations.widened(count))
    ledger.context.constraint_count = count
    replace_search(ledger, make_search, ledger.context.box, known)


def count_objectives(ledger: Ledger, make_search: MakeSearch, count: int) -> None:
    """A run that has had no value yet turns out to have `count` objectives."""
    context, width = ledger.context, len(ledger.context.box.fixed_point)
    several = copy.copy(context)
    several.objective_count, several.front = count, Front(width, count)
    several.rng = copy.deepcopy(context.rng)
    make_search(several)  # If the method's options do not suit, this refuses before anything changes.
    context.objective_count, context.front = count, several.front
    best = [ledger.best.evaluation] if ledger.best else []
    for record in [block.evaluations for block in ledger.blocks] + best:
        if record is not None:
            record.objectives = np.full((len(record), count), np.nan)
    replace_search(ledger, make_search, context.box, known_results(ledger))


def from_history(
    old: Ledger,
    make_search: MakeSearch,
    history: Evaluations,
    pending: tuple[Ints, Floats],
    spent: int,
    next_id: int,
) -> Ledger:
    """A ledger that knows only these results and pending points, and the queued starting points of `old`."""
    was = old.context
    context = Context(was.box, was.rng, was.budget, was.noisy, was.objective_count)
    context.spent, context.tol = spent, was.tol
    context.learn_widths(history)
    ledger = Ledger(make_search(context), old.asynchronous, old.min_batch)
    for row in np.argsort(pending[0]).tolist():
        ledger.next_id = int(pending[0][row])
        ledger.suggest(pending[1][[row]])
    ledger.hand_out(ledger.queued)
    ledger.next_id = max(next_id, ledger.next_id, int(history.ids.max(initial=-1)) + 1)
    for block in old.queue:
        if block.proposal.sender is None:
            ledger.suggest(block.points[block.asked : block.size])
    ledger.adopt(history)
    ledger.earlier_generations = old.generation - ledger.search.generation
    return ledger
