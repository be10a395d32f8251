"""Every method keeps to steps and ordered choices."""

import numpy as np

import asktell

from .support import drive

PIPES = [80, 100, 150, 200, 300]
STEPPED = {
    "wall": asktell.Real(0.5, 3.04, step=0.1),
    "bolts": asktell.Integer(4, 42, step=5),
    "pipe": asktell.Choice(PIPES, ordered=True),
    "stiffness": asktell.Real(0.25, 100, log=True, step=0.25),
    "length": (0.0, 1.0),
}


def cost(x):
    return (((x - [1.7, 19, 2, 2.5, 0.4]) / [1, 10, 2, 10, 1]) ** 2).sum(axis=1)


def test_only_the_steps_are_asked_and_the_best_of_them_is_found(create_plain):
    opt = create_plain(STEPPED, budget=1200)
    x = drive(opt, cost)
    assert set(x[:, 0]) <= {tenths / 10 for tenths in range(5, 31)}
    assert set(x[:, 1]) <= set(range(4, 40, 5))
    assert set(x[:, 2]) <= set(range(len(PIPES)))
    assert set(x[:, 3]) <= set(np.arange(1, 401) / 4)
    params = opt.result().params
    assert type(params["bolts"]) is int and params["pipe"] in PIPES
    assert opt.result().fun < np.percentile(cost(x[:12]), 50) / 10
