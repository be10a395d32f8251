"""Data that was scattered on a Dask cluster, as an objective's `args`."""

import numpy as np
import pytest

import asktell

distributed = pytest.importorskip("distributed")

LOOPBACK = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}


def test_scattered_data_arrives_as_data():
    def fun(x, array, parts, named, plain):
        return array.sum() + sum(parts) + named["gap"] + named["play"] + plain[0](2)

    with (
        distributed.LocalCluster(n_workers=1, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        args = (
            client.scatter(np.ones(1000)),
            client.scatter([100, 20]),
            client.scatter({"gap": 3}) | {"play": client.submit(float, 0.5)},
            (abs, "gap"),
        )
        for executor, timeout in ((client, None), (client.get_executor(), 100)):
            result = asktell.minimize(
                fun, args=args, bounds=[(0, 1)], method="jde", budget=3, executor=executor, timeout=timeout
            )
            assert (result.fun, result.nfailed) == (1125.5, 0)
