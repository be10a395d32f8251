"""`minimize(batched=True)` against the bare ask/tell loop: `jde`, 100 members, a nearly free objective."""

import time

import asktell

REPEATS = 15


def sphere(x):
    return (x * x).sum(axis=1)


def bare(bounds, budget):
    opt = asktell.create("jde", bounds, budget=budget, seed=1, population_size=100)
    while not opt.done:
        batch = opt.ask()
        opt.tell(batch, sphere(batch.x))
    return opt.result()


def driven(bounds, budget):
    options = {"population_size": 100}
    return asktell.minimize(
        sphere,
        bounds=bounds,
        method="jde",
        budget=budget,
        seed=1,
        options=options,
        batched=True,
        progress=False,
    )


def microseconds(loop, dimension, budget):
    started = time.process_time()
    loop([(-5, 5)] * dimension, budget)
    return 1e6 * (time.process_time() - started) / budget


if __name__ == "__main__":
    print("| variables | bare loop, us | minimize, us | ratio |")
    for dimension, budget in ((10, 30_000), (30, 30_000), (100, 20_000), (1000, 5_000)):
        pairs = [[microseconds(loop, dimension, budget) for loop in (bare, driven)] for _ in range(REPEATS)]
        one, other = map(min, zip(*pairs, strict=True))
        print(f"| {dimension} | {one:.2f} | {other:.2f} | {other / one:.2f} |")
