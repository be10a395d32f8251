"""A run that is saved and loaded asks the same bits as one that never stopped."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

import asktell
from asktell.core.access import Setup

from .support import (
    BOX,
    BRIEF_MODELS,
    MIXED,
    VARIANTS,
    answer,
    bowl,
    design,
    drive,
    drive_unevenly,
    reloaded,
    repacked,
    ripples,
    visible,
)


@pytest.mark.parametrize(("space", "objective"), [(BOX, ripples), (MIXED, design)], ids=["plain", "mixed"])
def test_loading_after_every_call_changes_no_bit(make, space, objective):
    straight, x = drive_unevenly(make(space, budget=500), objective, most=24)
    resumed = reloaded(make(space, budget=500))
    resumed, resumed_x = drive_unevenly(resumed, objective, most=24, after_each_call=repacked)
    assert_array_equal(resumed_x, x)
    assert_equal(visible(reloaded(resumed)), visible(straight))


def test_a_thousand_points_asked_before_any_tell(create):
    opt = create(budget=1100, asynchronous=True)
    opt.ask(1000)
    twins = [reloaded(opt)]
    for count in (1, 998, 2):
        for each in (opt, *twins):
            each.ask(1)
            answer(each, each.pending[:count], ripples)
        twins.append(reloaded(opt))
    x = drive(opt, ripples)
    for twin in twins:
        assert_array_equal(drive(twin, ripples), x)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda opt: pickle.loads(pickle.dumps(opt))])
def test_a_copy_goes_on_alike_and_apart(make, duplicate):
    opt = make(budget=400)
    drive(opt, bowl, until=150)
    opt.ask(5)
    twin = duplicate(opt)
    x = drive(opt, bowl)
    assert twin.evaluations == 150
    assert_array_equal(drive(twin, bowl), x)


def test_a_file_restores_the_class_the_options_and_the_choices(create, tmp_path):
    opt = create(MIXED, budget=100, maximize=True, min_batch=3)
    drive(opt, design, until=30)
    opt.ask(10)
    opt.save(tmp_path / "run.ckpt")
    loaded = asktell.load(tmp_path / "run.ckpt")
    assert type(loaded) is type(opt)
    assert Setup(loaded).options == Setup(opt).options
    assert repr(loaded.pending.params) == repr(opt.pending.params)
    assert_equal(visible(loaded), visible(opt))


ELSEWHERE = f"""
import pathlib, numpy as np, asktell
from unittest import mock

for name, value in {BRIEF_MODELS}.items():  # As in the process that saved them.
    mock.patch(name, value).start()
for path in pathlib.Path().glob("*.ckpt"):
    opt = asktell.load(path)
    values, points, batch = np.load(path.with_suffix(".values.npy")), [], opt.pending
    while not opt.done:
        opt.tell(batch, values[len(points) :][: len(batch)])
        points.extend(batch.x)
        batch = opt.ask(5 if opt.asynchronous else None)
    np.save(path.with_suffix(".points.npy"), points)
"""


def test_another_process_goes_on_with_the_same_bits(tmp_path):
    expected = {}
    for variant in VARIANTS:
        for asynchronous in (False, True):
            name = f"{variant}-{asynchronous}"
            opt = variant(budget=400, asynchronous=asynchronous)
            drive(opt, ripples, until=150)
            opt.ask(3)
            opt.save(tmp_path / f"{name}.ckpt")
            expected[name] = drive(opt, ripples)
            np.save(tmp_path / f"{name}.values.npy", ripples(expected[name]))
    subprocess.run([sys.executable, "-c", ELSEWHERE], cwd=tmp_path, check=True, timeout=300)
    for name, x in expected.items():
        assert_array_equal(np.load(tmp_path / f"{name}.points.npy"), x, err_msg=name)
