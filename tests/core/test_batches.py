"""What a batch offers, and the forms in which `tell` takes it back."""

import copy
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import asktell
from asktell.storage.checkpoint import dumps


@pytest.fixture
def opt():
    return asktell.DE({"a": (0, 1), "n": asktell.Integer(1, 5)}, budget=50, seed=0, asynchronous=True)


def test_a_batch_has_a_length_slices_and_candidates(opt):
    batch = opt.ask(6)
    assert (len(batch), batch.x.shape, batch.ids.tolist()) == (6, (6, 2), [0, 1, 2, 3, 4, 5])
    assert batch[1:5:2].ids.tolist() == batch[[1, 3]].ids.tolist() == [1, 3]
    assert batch[batch.ids > 3].params == batch.params[4:]
    assert [candidate.params for candidate in batch] == batch.params
    last = batch[-1]
    assert (type(last), type(last.id), last.id) == (asktell.Candidate, int, 5)
    assert last.params == {"a": last.x[0], "n": last.x[1]}
    assert (bool(batch[:0]), batch[:0].x.shape, batch[:0].params) == (False, (0, 2), [])
    with pytest.raises(IndexError):
        batch[6]


def test_params_are_made_once_so_a_loop_may_index_them(opt):
    batch = opt.ask(3)
    assert batch.params is batch.params


def test_points_are_read_only_even_in_a_copy(opt):
    batch = opt.ask(3)
    for each in (batch, batch[[0, 1]], opt.pending, copy.deepcopy(batch), pickle.loads(pickle.dumps(batch))):
        assert not (each.x.flags.writeable or each.ids.flags.writeable or each[0].x.flags.writeable)


@pytest.mark.parametrize(
    "name",
    [
        lambda batch: batch,
        list,
        lambda batch: batch.ids,
        lambda batch: batch.ids.astype(np.uint8),
        lambda batch: (candidate.id for candidate in batch),
        lambda batch: range(3),
        lambda batch: pickle.loads(pickle.dumps(batch)),
    ],
    ids=["batch", "candidates", "ids", "small_ids", "generator", "range", "pickled"],
)
def test_every_way_to_name_points(opt, name):
    opt.tell(name(opt.ask(3)), [5, 2, 7])
    assert (opt.result().id, opt.result().fun, opt.evaluations) == (1, 2, 3)


@pytest.mark.parametrize(
    "values",
    [
        (None, 2, 7),
        [[np.inf], [2], [7]],
        np.array([-np.inf, 2, 7], dtype=np.float32),
        [None, Fraction(2), Decimal(7)],
        np.ma.array([0.0, 2.0, 7.0], mask=[True, False, False]),
    ],
    ids=["tuple", "column", "float32", "objects", "masked"],
)
def test_every_way_to_give_values(opt, values):
    opt.tell(opt.ask(3), values)
    assert (opt.result().id, opt.result().fun, opt.result().nfailed) == (1, 2, 1)


def test_one_point_takes_a_bare_value_and_a_bare_row(opt):
    opt.tell(opt.ask()[0], 4.0, [1.0, 3.0])
    opt.tell(opt.ask().ids[0], np.float32(5), np.array([-1, 2]))
    assert (opt.result().fun, opt.result().maxcv) == (5, 2)


def test_one_constraint_takes_a_number_for_each_point(opt):
    opt.tell(opt.ask(3), [1, 2, 3], [0.5, None, 0])
    assert (opt.result().id, opt.result().nfailed) == (2, 1)


@pytest.mark.parametrize("chunk", [1, 3])
def test_none_for_a_row_of_constraints_is_a_failure_alone_or_among_others(opt, chunk):
    batch, values, constraints = opt.ask(3), [5, 1, 6], [[0, 0], None, [0, 0]]
    for start in range(0, 3, chunk):
        rows = slice(start, start + chunk)
        opt.tell(batch[rows], values[rows], constraints[rows])
    assert (opt.result().fun, opt.result().nfailed) == (5, 1)


def test_nothing_may_be_told_added_or_cancelled(opt):
    before = dumps(opt)
    opt.tell(opt.ask(0), [], [])
    opt.cancel([])
    opt.extend(0)
    assert len(opt.add([], [])) == 0
    assert dumps(opt) == before


def test_the_callers_arrays_are_neither_changed_nor_kept(opt):
    given = np.array([[0.5, 2.0], [0.25, 3.0]]), np.array([np.nan, 1.0]), np.array([[-1.0], [-1.0]])
    originals = copy.deepcopy(given)
    opt.add(*given)
    opt.tell(opt.ask(2), *given[1:])
    before = dumps(opt)
    for array, original in zip(given, originals, strict=True):
        assert_array_equal(array, original)
        array[:] = 9
    opt.result().x[:] = 9
    assert dumps(opt) == before


def test_of_equal_values_the_lowest_id_is_the_result(opt):
    batch = opt.ask(3)
    for row in (2, 0, 1):
        opt.tell(batch[row], 1.0)
    assert opt.result().id == 0
