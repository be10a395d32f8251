"""Any sequence of calls, against a plain model of the ledger and a twin that is never saved."""

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from numpy.testing import assert_array_equal, assert_equal

import asktell

from .support import BOX, assert_inside, fenced, reloaded, visible

SEEDS = st.integers(0, 2**16)
SHARES = st.sampled_from([1.0, 0.5, 0.1])


class Calls(RuleBasedStateMachine):
    def __init__(self, create):
        super().__init__()
        self.create = create
        self.pending = {}
        self.ranks = []  # (violation, value, id) of every result that did not fail.
        self.last_id = -1
        self.used_ids = set()
        self.told = self.failed = self.generation = 0

    @initialize(budget=st.sampled_from([600, 90, 7]), asynchronous=st.booleans(), seed=SEEDS)
    def start(self, budget, asynchronous, seed):
        self.budget = budget
        options = {"budget": budget, "asynchronous": asynchronous, "seed": seed, "min_batch": 1 + seed % 9}
        self.opt, self.twin = self.create(**options), self.create(**options)

    @rule(n=st.none() | st.integers(0, 60))
    def ask(self, n):
        room = self.budget - self.told - len(self.pending)
        batch = self.opt.ask(n)
        assert_array_equal(self.twin.ask(n).x, batch.x)
        assert_inside(batch.x, BOX)
        self.use(batch.ids)
        if self.opt.asynchronous:
            assert len(batch) == min(room, 1 if n is None else n)
        else:
            assert len(batch) <= (room if n is None else min(room, n))
            assert len(batch) or self.pending or 0 in (room, n)
        for id, x in zip(batch.ids.tolist(), batch.x, strict=True):
            assert id > self.last_id
            self.pending[id], self.last_id = x, id

    @precondition(lambda self: self.pending)
    @rule(share=SHARES, seed=SEEDS)
    def tell(self, share, seed):
        ids, x = self.take(share, seed)
        values, constraints = self.evaluate(x, seed)
        for opt in (self.opt, self.twin):
            opt.tell(ids, values, constraints)
        self.told += len(ids)
        self.failed += self.rank(ids, values, constraints)

    @rule(steps=st.integers(1, 8), seed=SEEDS)
    def work(self, steps, seed):
        """Many rounds at once, so that later phases are reached."""
        for _ in range(steps):
            self.ask(40)
            if self.pending:
                self.tell(1.0, seed)

    @precondition(lambda self: self.pending)
    @rule(share=SHARES, seed=SEEDS)
    def cancel(self, share, seed):
        ids, _ = self.take(share, seed)
        for opt in (self.opt, self.twin):
            opt.cancel(ids)

    @rule(count=st.sampled_from([1, 3, 70]), seed=SEEDS)
    def add(self, count, seed):
        x = np.random.default_rng(seed).uniform(*np.transpose(BOX), (count, 3))
        values, constraints = self.evaluate(x, seed)
        self.twin.add(x, values, constraints)
        ids = self.opt.add(x, values, constraints)
        self.use(ids)
        self.rank(ids, values, constraints)

    @rule(extra=st.integers(0, 200))
    def extend(self, extra):
        self.budget += extra
        for opt in (self.opt, self.twin):
            opt.extend(extra)

    @rule()
    def switch_schedule(self):
        self.opt.asynchronous = self.twin.asynchronous = not self.opt.asynchronous

    @rule()
    def save_and_load(self):
        self.opt = reloaded(self.opt)
        assert_equal(visible(self.opt), visible(self.twin))

    @rule(id=st.integers(-1, 700))
    def tell_a_wrong_id(self, id):
        ids = [*self.pending, id]
        with pytest.raises(asktell.AskTellError):
            self.opt.tell(ids, np.zeros(len(ids)))

    @invariant()
    def the_books_agree(self):
        opt, result = self.opt, self.opt.result()
        assert (opt.budget, opt.evaluations, opt.done) == (self.budget, self.told, self.told == self.budget)
        assert opt.pending.ids.tolist() == list(self.pending)
        assert result.nfailed == self.failed
        assert opt.generation >= self.generation
        self.generation = opt.generation
        violation, _, id = min(self.ranks, default=(1, None, None))
        assert (result.id, result.success) == (id, violation == 0)

    def use(self, ids):
        assert self.used_ids.isdisjoint(ids.tolist())
        self.used_ids.update(ids.tolist())

    def take(self, share, seed):
        shuffled = np.random.default_rng(seed).permutation(list(self.pending)).tolist()
        ids = shuffled[: max(1, int(share * len(shuffled)))]
        return ids, np.array([self.pending.pop(id) for id in ids])

    def evaluate(self, x, seed):
        values, constraints = fenced(x)
        values[np.random.default_rng(seed).random(len(x)) < [0, 0, 0.2, 1][seed % 4]] = np.nan
        return values, constraints

    def rank(self, ids, values, constraints):
        """Note the results, and return how many of them failed."""
        violations = constraints.clip(0).sum(axis=1)
        ranks = zip(violations, np.nan_to_num(values, nan=np.inf), ids, strict=True)
        usable = [rank for rank in ranks if rank[:2] != (0, np.inf)]
        self.ranks = sorted(self.ranks + usable)[:1]
        return len(ids) - len(usable)


def test_any_sequence_of_calls(create):
    run_state_machine_as_test(
        lambda: Calls(create),
        settings=settings(
            max_examples=12,
            stateful_step_count=40,
            derandomize=True,
            database=None,
            deadline=None,
            phases=[Phase.generate],  # Shrinking takes minutes, and the calls are printed anyway.
            suppress_health_check=list(HealthCheck),
        ),
    )
