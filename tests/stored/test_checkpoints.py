"""Checkpoints that an earlier release wrote open whole, and go on."""

import json
import runpy
from pathlib import Path

import pytest

import asktell

MAKER = runpy.run_path(str(Path(__file__).with_name("make_checkpoints.py")))
FILES = sorted(MAKER["STORED"].glob("*.zip"))


def flattened(item):
    if isinstance(item, dict):
        return flattened(list(item.items()))
    return [leaf for each in item for leaf in flattened(each)] if isinstance(item, list | tuple) else [item]


def test_every_method_has_one():
    assert {asktell.load(path)._name for path in FILES} == set(asktell.methods())


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_stored_checkpoint_opens_and_continues(path):
    opt, then = asktell.load(path), json.loads(path.with_suffix(".json").read_text())
    # A logarithmic variable's last bit depends on the machine's exponential.
    expected = [
        pytest.approx(each, rel=1e-14) if isinstance(each, float) else each for each in flattened(then)
    ]
    assert flattened(MAKER["shown"](opt)) == expected
    assert len(opt.pending) >= 2

    MAKER["answer"](opt, opt.pending)
    opt.asynchronous = False
    while not opt.done:
        MAKER["answer"](opt, opt.ask())
    result = opt.result()
    assert result.nfev == opt.budget and result.success and result.fun <= then["best"][1]
