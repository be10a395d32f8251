"""The bookkeeping that every method shares: ids, the budget, pending points and both schedules."""

from bisect import bisect_right
from operator import attrgetter

import numpy as np

from asktell.core import ranking
from asktell.core.block import Block
from asktell.core.errors import InvalidValue
from asktell.core.search import Proposal, Search
from asktell.core.state import State
from asktell.core.types import Floats, Ints, Scores

_FIRST_ID = attrgetter("first_id")


class Best(State):
    """The best point ever told, exactly as it was evaluated."""

    def __init__(self, id: int, x: Floats, score: np.complex128, constraints: Floats | None) -> None:
        self.id = id
        self.x = x.copy()
        self.score = score
        self.max_violation = 0.0 if constraints is None else float(constraints.max(initial=0.0))


class Ledger(State):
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

    def ask(self, wanted: int | None) -> tuple[Ints, Floats]:
        room = self.context.budget - self.context.spent - self.pending
        if self.asynchronous:
            count = min(room, 1 if wanted is None else wanted)
            self._fill_queue(count)
        else:
            if room > 0 and wanted != 0 and not (self.blocks and self.has_asked):
                self._enqueue(self.search.propose(None))
                self._fill_queue(self.min_batch)
            count = min(room, self.queued, room if wanted is None else wanted)
        return self._hand_out(count)

    def tell(self, ids: list[int], scores: Scores, constraints: Floats | None, counted: bool = True) -> None:
        pieces = self._locate(ids)
        if counted:
            self.context.spent += len(ids)
            self.failures += len(ids) - int(np.count_nonzero(ranking.succeeded(scores)))
        self.pending -= len(ids)
        for block, start, part in pieces:
            self._answer(block, start, scores[part], None if constraints is None else constraints[part])
        if self.asynchronous:
            self._deliver([block for block, _, _ in pieces])
        else:
            self._end_step_if_complete()

    def cancel(self, ids: list[int]) -> None:
        self.tell(ids, np.full(len(ids), ranking.FAILED), None, counted=False)

    def add(self, x: Floats, scores: Scores, constraints: Floats | None) -> Ints:
        block = self._new_block(Proposal(None, self.context.box.to_unit(x)), x)
        if len(x):
            self._answer(block, 0, scores, constraints)
            self.search.receive(block.deliver())
        return np.arange(block.first_id, self.next_id)

    def suggest(self, x: Floats) -> None:
        """Queue points in the user's units, to be asked exactly as they are."""
        self._enqueue([Proposal(None, self.context.box.to_unit(x))], x)

    def extend(self, extra: int) -> None:
        self.refresh()
        self.context.budget += extra

    def refresh(self) -> None:
        """Let the search start afresh, and forget the queued points that this makes useless."""
        self.search.refresh()
        while self.queue and self.queue[-1].proposal.is_stale:
            block = self.queue.pop()
            unasked = block.size - block.asked
            if self.next_id == block.first_id + block.size:
                self.next_id -= unasked
            self.queued -= unasked
            block.size = block.asked
            if block.delivered == block.size:
                self.blocks.remove(block)
        self._end_step_if_complete()

    def set_asynchronous(self, asynchronous: bool) -> None:
        self.asynchronous = asynchronous
        if asynchronous:
            self._deliver(list(self.blocks))

    def pending_points(self) -> tuple[Ints, Floats]:
        ids, x = self._no_points()
        rows = [(block, block.pending_rows()) for block in self.blocks]
        all_ids = [block.first_id + row for block, some in rows for row in some]
        return np.array(all_ids, dtype=ids.dtype), np.concatenate(
            [x, *(block.x[some] for block, some in rows)]
        )

    def _fill_queue(self, count: int) -> None:
        while (missing := count - self.queued) > 0:
            self._enqueue(self.search.propose(missing) or self.search.spare(missing))

    def _enqueue(self, proposals: list[Proposal], exact: Floats | None = None) -> None:
        for proposal in proposals:
            if len(proposal.x):
                block = self._new_block(
                    proposal, self.context.box.to_user(proposal.x) if exact is None else exact
                )
                self.blocks.append(block)
                self.queue.append(block)
                self.queued += block.size
                if proposal.sender is None:
                    self.context.awaited += block.size

    def _new_block(self, proposal: Proposal, x: Floats) -> Block:
        self.next_id += len(x)
        return Block(proposal, x, self.next_id - len(x))

    def _hand_out(self, count: int) -> tuple[Ints, Floats]:
        if count == 0:
            return self._no_points()
        self.has_asked = True
        self.queued -= count
        self.pending += count
        ids, x = [], []
        while count:
            block = self.queue[0]
            start, block.asked = block.asked, min(block.size, block.asked + count)
            ids.append(np.arange(block.first_id + start, block.first_id + block.asked))
            x.append(block.x[start : block.asked])
            count -= block.asked - start
            if block.asked == block.size:
                del self.queue[0]
        return (ids[0], x[0]) if len(ids) == 1 else (np.concatenate(ids), np.concatenate(x))

    def _no_points(self) -> tuple[Ints, Floats]:
        return np.empty(0, dtype=np.int64), np.empty((0, len(self.context.box.fixed_point)))

    def _locate(self, ids: list[int]) -> list[tuple[Block, int, slice]]:
        """Split ids into runs, each as (block, first row, place in `ids`). Refuse any that is not pending."""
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

    def _answer(self, block: Block, start: int, scores: Scores, constraints: Floats | None) -> None:
        block.answer(start, scores, constraints)
        if constraints is not None:
            self.context.constraint_count = constraints.shape[1]
        row = int(scores.argmin())
        score, id = scores[row], block.first_id + start + row
        to_beat, its_id = (self.best.score, self.best.id) if self.best else (ranking.FAILED, -1)
        if score <= to_beat and (id < its_id or score != to_beat):  # Ties go by id, not by order of arrival.
            self.best = Best(
                id, block.x[start + row], score, None if constraints is None else constraints[row]
            )

    def _end_step_if_complete(self) -> None:
        # A step that the budget cuts short is complete too, so that the population shows its results.
        if self.pending == 0 and (self.queued == 0 or self.context.spent >= self.context.budget):
            self._deliver(list(self.blocks))

    def _deliver(self, blocks: list[Block]) -> None:
        for block in blocks:
            if block.held:
                results = block.deliver()
                if block.delivered == block.size:
                    del self.blocks[bisect_right(self.blocks, block.first_id, key=_FIRST_ID) - 1]
                if block.proposal.sender is None:
                    self.context.awaited -= len(results)
                self.search.receive(results)
