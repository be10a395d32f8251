"""Residuals and constraints on their way to the result, and what a search's hooks add to it."""

import json
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import asktell
from asktell.core import ranking
from asktell.core.access import Setup
from asktell.core.archive import Archive
from asktell.core.optimizer import Optimizer, method
from asktell.core.outputs import Outputs, usual_widths
from asktell.core.search import Estimate, Proposal, Search
from asktell.jobs.job import JobReport
from asktell.storage.checkpoint import dumps, loads

SQUARE = [(0, 1)] * 2


class Recording(Search):
    """Asks random points, keeps an archive, and gives what a test has set as its beliefs."""

    def __init__(self, context):
        super().__init__(context)
        context.archive = Archive(context.box, max_rows=64, max_numbers=4000)
        self.belief = self.matrix = None
        self.cancelled = []

    def propose(self, wanted):
        return [Proposal(self, self.context.rng.random((wanted or 8, self.context.dimension)))]

    def accept(self, results):
        assert set(results.ids[~results.cancelled]) <= set(self.context.archive.ids)
        self.cancelled += results.ids[results.cancelled].tolist()

    def estimate(self):
        return self.belief

    def fit_covariance(self):
        return self.matrix


@method("recorder")
class Recorder(Optimizer):
    def _search(self, context):
        return Recording(context)


def archive_of(opt):
    return opt._ledger.search.context.archive


@pytest.mark.parametrize(
    "failure", [None, np.nan, [np.nan, 1.0], [None, None], [np.inf, 0.0], [1e200, 1e200]], ids=repr
)
def test_residuals_that_are_missing_or_overflow_are_a_failure(failure):
    opt = asktell.JDE(SQUARE, budget=9)
    first, second, third = opt.ask(3)
    opt.tell(first, residuals=failure)
    opt.tell([second, third], residuals=[failure, [3.0, 4.0]])
    result = opt.result()
    assert (result.nfailed, result.id, result.fun, result.residuals.tolist()) == (2, third.id, 25, [3, 4])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"residuals": [1.0, 2.0, 3.0]}, "3 residuals each, but earlier ones had 2"),
        ({"residuals": []}, "shape"),
        ({"residuals": np.ones((2, 2))}, "one flat row"),
        ({"residuals": [1j, 2]}, "real numbers"),
        ({"residuals": ["1", "2"]}, "real numbers"),
        ({"residuals": np.ones(1_000_001)}, "limit is 1,000,000"),
        ({"values": 1.0, "residuals": [1.0, 2.0]}, "leave it out"),
        ({}, "values are missing"),
    ],
)
def test_bad_residuals_are_refused_and_change_nothing(arguments, message):
    opt = asktell.JDE(SQUARE, budget=9)
    first, second = opt.ask(2)
    opt.tell(first, residuals=[1.0, 2.0])
    before = dumps(opt)
    for call, which in (opt.tell, second), (opt.add, [0.5, 0.5]):
        with pytest.raises(asktell.AskTellError, match=message):
            call(which, **arguments)
    assert dumps(opt) == before


def test_a_claim_holds_a_report_under_the_names_that_release_2_gave_it():
    arrays = {"values": [5.0], "constraints": None, "residuals": [[1.0, 2.0]], "simulated": [[3.0, 4.0]]}
    circumstances = {"started": 1.0, "finished": 2.0, "worker": "node:7", "directory": "000003-1"}
    flags = {"stated_only": True, "may_be_gradient": False}
    stored = arrays | circumstances | flags | {"info": [{"mass": 3}], "failure": None}
    report = JobReport.from_data(dict(stored))
    assert (report.outputs.widths, report.explicit_only) == ({"residuals": 2, "simulated": 2}, True)
    assert json.loads(json.dumps(report.as_data())) == stored


def test_only_a_vector_of_another_length_than_most_is_odd():
    records = [Outputs(np.ones(1), np.ones((1, k + 1)), np.ones((1, k))) for k in (3, 2, 2)]
    records += [Outputs(np.ones(1), np.ones((1, 9)))] * 3
    reasons = [record.odd_length(usual_widths(records)) for record in records]
    assert reasons == ["it has 3 residuals, but the other points have 2", *[None] * 5]


def test_a_fit_cannot_be_maximised():
    with pytest.raises(asktell.AskTellError, match="Drop maximize"):
        asktell.JDE(SQUARE, budget=9, maximize=True).add([0, 0], residuals=[1.0])


def test_a_best_point_with_a_plain_value_has_no_residuals():
    opt = asktell.JDE(SQUARE, budget=9)
    opt.add([0, 0], 9.0)
    assert "residuals" not in opt.result()
    opt.add([0, 1], residuals=[1.0, 2.0])
    opt.add([1, 1], 2.0)
    assert (opt.result().fun, opt.result().residuals) == (2.0, None)


def test_the_callers_arrays_are_not_kept():
    opt, residuals, constraints = Recorder(SQUARE, budget=99), np.ones((8, 3)), -np.ones((8, 1))
    opt.tell(opt.ask(), constraints=constraints, residuals=residuals)
    residuals[:] = constraints[:] = 7
    opt.result().residuals[:] = 7
    assert opt.result().residuals.tolist() == [1, 1, 1] and opt.result().success


@pytest.mark.parametrize("call", ["tell", "add"])
@pytest.mark.parametrize(("first", "second"), [([1.0], None), (None, [1.0]), ([1.0], [])])
def test_values_with_and_without_constraints_never_mix_in_silence(call, first, second):
    opt = asktell.JDE(SQUARE, budget=9)
    one, other = opt.ask(2)
    opt.tell(one, 2.0, first)
    with pytest.warns(UserWarning, match="count as feasible") as caught:
        getattr(opt, call)(other if call == "tell" else other.x, 1.0, second)
    assert caught[0].filename == __file__


def test_a_failure_needs_no_constraints():
    opt = asktell.JDE(SQUARE, budget=9)
    with warnings.catch_warnings(action="error"):
        for value, constraints in (None, None), (1.0, [-1.0]), (np.nan, None):
            opt.tell(opt.ask(1), value, constraints)
    assert opt.result().nfailed == 2


def test_a_partly_measured_point_ranks_between_the_measured_and_the_failed():
    nan = np.nan
    best_first = [
        (9.0, [-1, -1]),
        (1.0, [1e-9, 0]),
        (nan, [1e200, 0]),
        (nan, [nan, 1e-300]),
        (nan, [nan, 1.0]),
        (nan, [nan, 1.001]),
        (nan, [nan, np.inf]),
    ]
    failed = [(nan, [nan, -1]), (nan, [-1, -1]), (1.0, [nan, 1.0])]
    scores = ranking.score(*(np.array(column) for column in zip(*best_first, *failed, strict=True)))
    assert (scores[: len(best_first)] < scores[1 : len(best_first) + 1]).all()
    assert (scores[len(best_first) :] == ranking.FAILED).all()


def test_the_archive_has_what_was_evaluated_in_the_order_proposed():
    opt = Recorder([(0, 10), (3, 3), asktell.Integer(0, 3)], budget=99, seed=1, maximize=True)
    batch = opt.ask()
    opt.cancel(batch[2])
    opt.tell(batch[5], None, [-1.0])
    for each in batch[[7, 0, 6, 1, 4, 3]]:
        opt.tell(each, each.x[0], [each.x[2]])
    archive, told = archive_of(loads(dumps(opt))), batch[batch.ids != 2]
    assert (archive.ids.tolist(), opt._ledger.search.cancelled) == (told.ids.tolist(), [2])
    assert_array_equal(archive.points, told.x)
    assert_allclose(archive.x, (told.x[:, [0, 2]] + [0, 0.5]) / [10, 4])
    assert_array_equal(archive.objectives[:, 0], np.where(told.ids == 5, np.nan, -told.x[:, 0]))
    assert_array_equal(archive.constraints[:, 0], np.where(told.ids == 5, -1, told.x[:, 2]))


@pytest.mark.parametrize(("residual_count", "cap"), [(2, 64), (192, 20)])
def test_a_full_archive_keeps_the_best_and_the_latest(residual_count, cap):
    opt, sizes = Recorder(SQUARE, budget=600, seed=1, asynchronous=True), []
    while not opt.done:
        batch = opt.ask(3)
        opt.tell(batch, residuals=batch.x.repeat(residual_count // 2, axis=1))
        sizes.append(len(archive := archive_of(opt)))
        assert {opt.result().id, *batch.ids} <= set(archive.ids) and (np.diff(archive.ids) > 0).all()
        assert_array_equal(archive.x, archive.residuals[:, [0, -1]])
    assert cap - 3 < max(sizes) <= cap and archive.appended == 600


def test_differential_evolution_keeps_no_archive():
    assert archive_of(asktell.JDE(SQUARE, budget=9)) is None


def test_under_noise_the_result_is_the_searchs_estimate():
    opt = Recorder({"a": (0, 1)}, budget=9, maximize=True, noisy=True)
    opt.add([[0.1], [0.2]], [5.0, 3.0], [-1.0, 0.5])
    assert (opt.result().id, np.isnan(opt.result().fun_error)) == (0, True)
    for violation, expected in (None, (0.5, False)), (-0.1, (0.0, True)):
        opt._ledger.search.belief = Estimate(1, -4.0, 0.25, violation)
        result = opt.result()
        assert (result.id, result.params, result.fun, result.fun_error) == (1, {"a": 0.2}, 4.0, 0.25)
        assert (result.maxcv, result.success) == expected
    Setup(opt).set_noisy(False)
    assert opt.result().id == 0 and "fun_error" not in opt.result()


def test_the_covariance_comes_in_the_users_units():
    space = [(0, 10), (5, 5), asktell.Real(1, np.e**2, log=True), asktell.Real(0, 1, step=0.5)]
    opt = Recorder(space, budget=9)
    opt.add([1, 5, 3, 0.5], residuals=[1.0])
    assert (opt.result().covariance, opt.result().stderr) == (None, None)
    opt._ledger.search.matrix = np.array([[0.04, 0.01, 0], [0.01, 0.25, 0], [0, 0, np.inf]])
    assert_allclose(opt.result().stderr, [2, 0, 3, np.inf])
    expected = [[4, 0, 0.6, 0], [0, 0, 0, 0], [0.6, 0, 9, 0], [0, 0, 0, np.inf]]
    assert_allclose(opt.result().covariance, expected)
