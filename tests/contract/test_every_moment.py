"""`result()`, `status` and `report` work at every moment of every kind of run."""

import json
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest

import asktell
from asktell.cli import main
from asktell.core.space import Space

from .support import BOX, METHODS, MIXED, OPTIMUM, Variant, bowl, design

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


class Kind(NamedTuple):
    """A kind of run. `measure` gives the arguments of `tell` for some points."""

    measure: Callable
    settings: dict
    space: object = BOX


def misfit(x):
    return np.column_stack([x[:, :3] - OPTIMUM, x[:, 0] * x[:, 1], np.ones(len(x))])


def two(x):
    return np.column_stack([bowl(x), bowl(x + 1)])


KINDS = {
    "plain": Kind(lambda x: {"values": bowl(x)}, {}),
    "noisy": Kind(lambda x: {"values": bowl(x)}, {"noisy": True, "maximize": True}),
    "infeasible": Kind(lambda x: {"values": bowl(x), "constraints": 9 + x[:, :1]}, {}),
    "mixed": Kind(lambda x: dict(zip(["values", "constraints"], design(x), strict=True)), {}, MIXED),
    "fit": Kind(lambda x: {"residuals": misfit(x)}, {}),
    "noisy fit": Kind(lambda x: {"residuals": misfit(x), "constraints": x[:, :1]}, {"noisy": True}),
    "mixed fit": Kind(lambda x: {"residuals": misfit(x)}, {}, MIXED),
    "fit of choices": Kind(lambda x: {"residuals": misfit(x)}, {}, [asktell.Choice([0, 1, 2])] * 3),
    "front": Kind(lambda x: {"values": two(x)}, {"objectives": 2}),
    "noisy front": Kind(
        lambda x: {"values": two(x), "constraints": x[:, :1]}, {"objectives": 2, "noisy": True}
    ),
}
RUNS = [
    (create, name)
    for create in METHODS
    for name, kind in KINDS.items()
    if "objectives" not in kind.settings or create.method in ("auto", "de", "jde")
]


def assert_has_a_result(opt):
    result = opt.result()
    assert result.nfev == opt.evaluations and result.message
    assert (result.x is None) == (result.nfailed == result.nfev)


@pytest.mark.parametrize("asynchronous", [False, True], ids=["steps", "on_demand"])
@pytest.mark.parametrize(("create", "kind"), RUNS, ids=str)
def test_there_is_a_result_after_each_call(create, kind, asynchronous):
    measure, settings, space = KINDS[kind]
    opt = create(space, budget=16, asynchronous=asynchronous, **settings)
    assert_has_a_result(opt)
    while not opt.done:
        batch = opt.ask(4)
        assert_has_a_result(opt)
        for row in reversed(range(len(batch))):
            told = measure(batch.x[[row]])
            told = told if opt.evaluations else {name: each * np.nan for name, each in told.items()}
            opt.tell(batch[[row]], **told)
            assert_has_a_result(opt)


def watch(kind, study, look, budget):
    """Run `auto`, and call `look` before each evaluation and at the end. The first evaluation fails."""
    measure, settings, space = KINDS[kind]
    opt, errors = Variant("auto", {})(space, budget=budget, **settings), []

    def objective(point):
        try:
            look(asktell.current().id)
        except Exception as error:  # The run would take it for a failed evaluation.
            errors.append(error)
        if asktell.current().id == 0:
            raise ValueError("no licence")
        told = {name: each[0] for name, each in measure(Space(space).rows(point)).items()}
        return asktell.Outcome(told.pop("values", None), **told)

    asktell.run(opt, objective, study=study)
    look(budget)
    assert not errors, errors


@pytest.mark.parametrize("kind", KINDS)
def test_status_works_before_each_evaluation(kind, tmp_path, capsys):
    def look(id):
        assert main(["status", str(tmp_path)]) == 0
        assert "of 12 evaluations" in capsys.readouterr().out
        assert main(["status", str(tmp_path), "--json"]) == 0
        counts.append(json.loads(capsys.readouterr().out)["evaluations"])

    counts = []
    watch(kind, tmp_path, look, budget=12)
    assert counts == list(range(13))


@pytest.mark.parametrize("kind", KINDS)
def test_the_report_works_from_the_first_moment(kind, tmp_path):
    """A page takes a second, so it is made only with no result, with a failure, and with one success."""
    pytest.importorskip("matplotlib")

    def look(id):
        assert main(["report", str(tmp_path)]) == 0
        answers.append("No evaluation has succeeded" in (tmp_path / "report.html").read_text("utf-8"))

    answers = []
    watch(kind, tmp_path, lambda id: id > 2 or look(id), budget=12)
    assert answers == [True, True, False]
