"""The bookkeeping that every method shares: ids, the budget, pending points and both schedules."""

from bisect import bisect_right
from operator import attrgetter
from typing import TypeAlias

import numpy as np

from asktell.core import ranking
from asktell.core.block import Block
from asktell.core.errors import InvalidValue
from asktell.core.evaluations import Best, EvaluationLog, Evaluations
from asktell.core.outputs import Outputs, leading
from asktell.core.search import Proposal, Results, Search
from asktell.core.state import State
from asktell.core.types import Floats, Ints

#: Consecutive points of one call: their block, their first row in it, and their place in the call.
Piece: TypeAlias = tuple[Block, int, slice]

_FIRST_ID = attrgetter("first_id")


class Ledger(State, tag="ledger"):
    """Stands between the caller, who has ids and the user's units, and a search, which has neither.

    Synchronous results are held until their step is complete, and then delivered in the order
    proposed. That is why neither the chunking of asks nor the order of tells can matter.
    """

    def __init__(self, search: Search, asynchronous: bool, min_batch: int) -> None:
        self.search = search
        self.context = search.context
        self.asynchronous = asynchronous
        self.min_batch = min_batch
        self.blocks: list[Block] = []  # Those with results still to deliver, by id.
        self.queue: list[Block] = []  # Those with points still to ask.
        self.queued = 0
        self.pending = 0
        self.next_id = 0
        self.failures = 0
        self.best: Best | None = None
        self.has_asked = False
        self.added = EvaluationLog(Evaluations.blank(0, len(self.context.box.fixed_point)))  # For a study.
        self.knows_all_constraints = False  # Only a point with a value is sure to have them all.
        self.earlier_generations = 0  # Of searches that were replaced.

    @property
    def generation(self) -> int:
        return self.earlier_generations + self.search.generation

    def ask(self, wanted: int | None) -> tuple[Ints, Floats]:
        """The ids and points to evaluate next, as far as the budget and the schedule allow."""
        room = max(0, self.context.budget - self.context.spent - self.pending)
        if self.asynchronous:
            count = min(room, 1 if wanted is None else wanted)
            self._fill_queue(count)
        else:
            if room > 0 and wanted != 0 and not (self.blocks and self.has_asked):
                self.enqueue(self.search.propose(None))
                self._fill_queue(self.min_batch)
            count = min(room, self.queued, room if wanted is None else wanted)
        return self.hand_out(count)

    def tell(self, ids: list[int], outputs: Outputs, counted: bool = True) -> Evaluations:
        """Take the outputs of pending points, whose arrays it keeps. Returns their record."""
        pieces = self.locate(ids)
        told = self._record(pieces, outputs)
        if counted:
            self.context.spent += len(ids)
            self.failures += ranking.failure_count(told.scores)
        self._answer(pieces, told)
        return told

    def cancel(self, ids: list[int]) -> None:
        """Withdraw pending points. Their search hears of them as of failures, so that it waits no longer."""
        pieces = self.locate(ids)
        withdrawn = self._record(pieces, self._no_values(len(ids), None))
        withdrawn.cancelled = np.ones(len(ids), dtype=bool)
        self._answer(pieces, withdrawn)

    def reject(self, ids: list[int], constraints: Floats | None, counted: bool) -> Evaluations:
        """Take pending points that have no value, as failures whose constraints steer the search."""
        pieces = self.locate(ids)
        rejected = self._record(pieces, self._no_values(len(ids), constraints))
        rejected.rejected = np.ones(len(ids), dtype=bool)
        if counted:
            self.context.spent += len(ids)
            self.failures += len(ids)
        self._answer(pieces, rejected)
        return rejected

    def adopt(self, evaluations: Evaluations) -> None:
        """Give the search results of points that are not pending, at once."""
        if len(evaluations):
            self._note(evaluations)
            proposal = Proposal(None, self.context.box.to_unit(evaluations.points))
            self._pass_on(Results(proposal, proposal.x, proposal.metadata, evaluations))

    def new_ids(self, count: int) -> Ints:
        self.next_id += count
        return np.arange(self.next_id - count, self.next_id)

    def suggest(self, x: Floats) -> None:
        """Queue points in the user's units, to be asked exactly as they are."""
        proposal = Proposal(None, self.context.box.to_unit(x))
        self.enqueue([proposal], x)
        self.search.expect(proposal.x)

    def extend(self, extra: int) -> None:
        """Raise the budget. The search is refreshed first, while it can still tell that it has finished."""
        self.refresh()
        self.context.budget += extra

    def refresh(self) -> None:
        """Let the search start afresh, and forget the queued points that this makes useless."""
        self.search.refresh()
        while self.queue and self.queue[-1].proposal.is_stale:
            self.drop_unasked(self.queue[-1])
        self.end_step_if_complete()

    def drop_unasked(self, block: Block) -> None:
        """Take a block off the queue. Its points that were asked stay pending."""
        self.queue.remove(block)
        unasked = block.size - block.asked
        if self.next_id == block.first_id + block.size:
            self.next_id -= unasked
        self.queued -= unasked
        block.size = block.asked
        if block.delivered == block.size:
            self.blocks.remove(block)

    def set_asynchronous(self, asynchronous: bool) -> None:
        """Change the schedule. Results that a step was holding go to the search at once."""
        self.asynchronous = asynchronous
        if asynchronous:
            self._deliver(list(self.blocks))

    def pending_points(self) -> tuple[Ints, Floats]:
        ids, x = self._no_points()
        rows = [(block, block.pending_rows()) for block in self.blocks]
        all_ids = [block.first_id + row for block, some in rows for row in some]
        return np.array(all_ids, dtype=ids.dtype), np.concatenate(
            [x, *(block.points[some] for block, some in rows)]
        )

    def told_front(self) -> Evaluations:
        """The front of all the results told, also those that a step is holding back from the search."""
        if self.context.front is None:
            return Evaluations.blank(0, len(self.context.box.fixed_point))
        held = [b.evaluations[np.sort(b.held)] for b in self.blocks if b.held and b.evaluations is not None]
        return self.context.front.with_results(held).evaluations

    def _fill_queue(self, count: int) -> None:
        """Get proposals until `count` points are queued: the search's own, or spare ones while it waits."""
        while (missing := count - self.queued) > 0:
            self.enqueue(self.search.propose(missing) or self.search.spare(missing))

    def enqueue(self, proposals: list[Proposal], exact: Floats | None = None) -> None:
        """Give points their ids. `exact` is a proposal's points in the user's units, if they began so."""
        for proposal in proposals:
            if len(proposal.x):
                points = self.context.box.to_user(proposal.x) if exact is None else exact
                block = Block(proposal, points, self.next_id)
                self.next_id += block.size
                self.blocks.append(block)
                self.queue.append(block)
                self.queued += block.size
                if proposal.sender is None:
                    self.context.awaited += block.size

    def hand_out(self, count: int) -> tuple[Ints, Floats]:
        """Make the first `count` queued points pending."""
        if count == 0:
            return self._no_points()
        self.has_asked = True
        self.queued -= count
        self.pending += count
        parts = []
        while count:
            block = self.queue[0]
            taken = min(count, block.size - block.asked)
            parts.append(block.rows(block.asked, taken))
            block.asked += taken
            count -= taken
            if block.asked == block.size:
                del self.queue[0]
        if len(parts) == 1:
            return parts[0]
        return np.concatenate([ids for ids, _ in parts]), np.concatenate([points for _, points in parts])

    def _no_points(self) -> tuple[Ints, Floats]:
        return np.empty(0, dtype=np.int64), np.empty((0, len(self.context.box.fixed_point)))

    def _no_values(self, count: int, constraints: Floats | None) -> Outputs:
        return Outputs.missing((count, self.context.objective_count), constraints)

    def locate(self, ids: list[int]) -> list[Piece]:
        """Split ids into runs, each within one block. Refuse any that is not pending."""
        consecutive = len(ids) < 2 or ids == list(range(ids[0], ids[0] + len(ids)))
        if not consecutive and len(set(ids)) < len(ids):
            ordered = np.sort(ids)
            repeated = ordered[1:][ordered[1:] == ordered[:-1]][0]
            raise InvalidValue(f"Id {repeated} is given twice in one call. Give each point once.")
        pieces, done = [], 0
        while done < len(ids):
            block = self._block_of(ids[done])
            start = ids[done] - block.first_id
            count = min(len(ids) - done, block.asked - start) if consecutive else 1
            if True in block.answered[start : start + count]:
                raise self._not_pending(block.first_id + block.answered.index(True, start))
            pieces.append((block, start, slice(done, done + count)))
            done += count
        return pieces

    def _block_of(self, id: int) -> Block:
        place = bisect_right(self.blocks, id, key=_FIRST_ID) - 1
        if place < 0 or id >= self.blocks[place].first_id + self.blocks[place].asked:
            raise self._not_pending(id)
        return self.blocks[place]

    def _not_pending(self, id: int) -> InvalidValue:
        is_queued = any(block.asked <= id - block.first_id < block.size for block in self.queue)
        was_asked = 0 <= id < self.next_id and not is_queued
        cause = "was already told or cancelled" if was_asked else "was never asked"
        return InvalidValue(
            f"Id {id} {cause}, so it is not pending. Use the ids in `pending`, "
            "or `add` for a point that was evaluated elsewhere."
        )

    def _record(self, pieces: list[Piece], outputs: Outputs) -> Evaluations:
        """The points of these pieces with their outputs."""
        if len(pieces) == 1:
            ids, points = pieces[0][0].rows(pieces[0][1], len(outputs.values))
        else:
            parts = [block.rows(start, part.stop - part.start) for block, start, part in pieces]
            ids, points = (np.concatenate(column) for column in zip(self._no_points(), *parts, strict=True))
        return Evaluations(ids, points, outputs)

    def _answer(self, pieces: list[Piece], evaluations: Evaluations) -> None:
        """Put results in their blocks, and deliver them if the schedule allows."""
        self.pending -= len(evaluations.ids)
        for block, start, part in pieces:
            piece = evaluations if len(pieces) == 1 else evaluations[part]
            block.answer(start, piece)
            self._note(piece)
        if self.asynchronous:
            self._deliver([block for block, _, _ in pieces])
        else:
            self.end_step_if_complete()

    def _note(self, evaluations: Evaluations) -> None:
        """Learn how many outputs of each kind a point has, and keep the best point."""
        self.context.learn_widths(evaluations)
        if evaluations.constraints is not None and not self.knows_all_constraints:
            self.knows_all_constraints = bool(np.isfinite(leading(evaluations.objectives)).any())
        scores, best = evaluations.scores, self.best
        if evaluations.rejected is not None:
            scores = np.where(evaluations.rejected, ranking.FAILED, scores)
        row = int(scores.argmin()) if len(scores) > 1 else 0
        score, to_beat = scores[row], best.evaluation.scores[0] if best else ranking.FAILED
        # Ties go by id, not by order of arrival.
        if score <= to_beat and (score != to_beat or (best and evaluations.ids[row] < best.id)):
            self.best = Best(evaluations, row)

    def end_step_if_complete(self) -> None:
        """Deliver the held results once nothing of the step is pending or can still be asked."""
        # A step that the budget cuts short is complete too, so that the population shows its results.
        if self.pending == 0 and (self.queued == 0 or self.context.spent >= self.context.budget):
            self._deliver(list(self.blocks))

    def _deliver(self, blocks: list[Block]) -> None:
        """Give the search what these blocks hold, and forget those that are complete."""
        for block in blocks:
            if block.held:
                results = block.deliver()
                if block.delivered == block.size:
                    del self.blocks[bisect_right(self.blocks, block.first_id, key=_FIRST_ID) - 1]
                if block.proposal.sender is None:
                    self.context.awaited -= len(results)
                self._pass_on(results)

    def _pass_on(self, results: Results) -> None:
        """Give results to the front and the archive, where the run has them, and then to the search."""
        if self.context.front is not None:
            self.context.front.add(results.evaluations)
        if self.context.archive is not None:
            self.context.archive.append(results)
        self.search.receive(results)
