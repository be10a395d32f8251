"""`patience`: ending a run that has stopped improving."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import asktell
from asktell.cli import main

from .support import Counted

SMALL = {"bounds": [(-2, 2)] * 2, "method": "jde", "seed": 0, "budget": 5000}


def terraces(x):
    return float(np.floor(4 * (x @ x)))


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("method", ["auto", "jde", "mp-aidea"])
def test_the_run_ends_exactly_that_many_evaluations_after_the_last_improvement(method, maximize):
    fun = Counted(lambda x: -terraces(x) if maximize else terraces(x))
    result = asktell.minimize(fun, patience=25, maximize=maximize, **SMALL | {"method": method})
    last_improvement = int(np.argmin([terraces(np.array(x)) for x in fun.points])) + 1
    assert result.nfev == last_improvement + 25 and "patience" in result.message and result.success


def test_a_falling_violation_is_an_improvement_and_a_failure_is_none():
    def fun(x):
        id = asktell.current().id
        return (id, [10 - id]) if id <= 10 else None

    assert asktell.minimize(fun, patience=3, **SMALL).nfev == 14


def test_resuming_does_not_renew_patience_but_more_of_it_goes_on(tmp_path, capsys):
    straight = asktell.minimize(terraces, patience=30, **SMALL).nfev
    with pytest.raises(KeyboardInterrupt):
        asktell.minimize(Counted(terraces, straight - 10), patience=30, study=tmp_path, **SMALL)
    for patience, count in ((30, 10), (30, 0), (33, 3)):
        asktell.minimize(fun := Counted(terraces), patience=patience, study=tmp_path, **SMALL)
        assert len(fun.points) == count
    main(["status", str(tmp_path), "--json"])
    assert json.loads(capsys.readouterr().out)["done"]


def test_patience_that_is_given_later_counts_from_the_best_row(tmp_path):
    asktell.minimize(lambda x: abs(asktell.current().id - 4), study=tmp_path, **SMALL | {"budget": 10})
    assert asktell.minimize(lambda x: 9.0, patience=8, study=tmp_path, **SMALL).nfev == 13


def test_a_synchronous_run_ends_alike_with_any_number_of_workers():
    same = SMALL | {"patience": 25, "asynchronous": False, "options": {"population_size": 8}}
    with ThreadPoolExecutor(3) as threads:
        assert (
            asktell.minimize(terraces, **same).nfev
            == asktell.minimize(terraces, executor=threads, **same).nfev
        )
