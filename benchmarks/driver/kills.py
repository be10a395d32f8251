"""Kill the driver with SIGKILL at random moments, and check what each study is left with."""

import contextlib
import io
import random
import time

from asktell.cli import main
from benchmarks.driver import Bench

KILLS_EACH, BUDGET = 100, 900


def kill_once(bench, rng):
    """A fifth of the kills fall while the driver starts up, and the rest while it works."""
    runs = bench.study / "runs"
    before = len(list(runs.glob("*")))
    driver = bench.start()
    if rng.random() < 0.2:
        time.sleep(rng.uniform(0, 0.4))
    else:
        while len(list(runs.glob("*"))) == before and driver.poll() is None:
            time.sleep(0.01)
        time.sleep(rng.uniform(0, 0.1))
    driver.kill()
    return driver.wait() == -9


def measure(method, asynchronous):
    settings = {"method": method, "asynchronous": asynchronous, "budget": BUDGET}
    bench, rng = Bench("0.02", workers=4, **settings), random.Random(0)
    kills = lost = unopened = 0
    committed = set()
    for _ in range(KILLS_EACH):
        kills += kill_once(bench, rng)
        with contextlib.redirect_stdout(io.StringIO()) as status:
            unopened += main(["status", str(bench.file), "--json"]) != 0
        now = set() if '"best": null' in status.getvalue() else bench.results()
        lost += len(committed - now)
        committed = now
    bench.run()
    repeated = len(bench.calls()) - len({id for id, _, _ in bench.calls()})
    same = "-"
    if not asynchronous:
        straight = Bench(workers=2, **settings)
        straight.run()
        same = "yes" if straight.results() == bench.results() else "NO"
    schedule = "asynchronous" if asynchronous else "synchronous"
    print(f"| {method}, {schedule} | {kills} | {lost} | {repeated} | {unopened} | {same} |", flush=True)


if __name__ == "__main__":
    print("| study | kills | results lost | simulations run again | would not open | same as never killed |")
    for case in (("jde", False), ("auto", False), ("auto", True)):
        measure(*case)
