"""Score a method or a peer on problems with several objectives.

The score is the share of 26 targets, from 1 to 10^-2.5, met by the share of the hypervolume that it lacks.

python -m benchmarks.tradeoffs auto --per-dim 30 1000
python -m benchmarks.tradeoffs auto --output rough --in-flight 8
"""

import argparse
import itertools

from ..pool import RESULTS, add_pool_arguments, run_jobs
from .problems import SETS
from .scores import Entry, jobs_of, keep, run, summary
from .solvers import PEERS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("solver", choices=["auto", "de", "jde", *PEERS])
    add("--set", choices=SETS, default="standard")
    add("--output", choices=["exact", "rough"], nargs="+", default=["exact"])
    add("--per-dim", type=int, nargs="+", default=[30], help="evaluations for each variable")
    add("--in-flight", type=int, nargs="+", default=[1], help="evaluations at once; they end in any order")
    add("--seeds", nargs="+", default=["1", "2", "3"])
    add("--keep", action="store_true", help="record it in tradeoffs.csv")
    add_pool_arguments(parser)
    arguments = parser.parse_args()
    if arguments.in_flight != [1] and arguments.solver in PEERS:
        parser.error("the peers run one step at a time: leave --in-flight out")

    for setting in itertools.product(arguments.output, arguments.per_dim, arguments.in_flight):
        entry = Entry(arguments.set, *setting, arguments.solver, " ".join(arguments.seeds))
        path = RESULTS / f"tradeoffs-{entry.solver}.jsonl"
        runs = run_jobs(run, jobs_of(entry), path, workers=arguments.workers, fresh=arguments.fresh)
        figures = summary(entry, runs)
        by_problem = map("=".join, zip(SETS[entry.set], figures["by_problem"].split(), strict=True))
        print(entry, f"score {figures['score']}, own time {figures['own_ms']} ms", sep="\n  ")
        print(" ", *by_problem, flush=True)
        if arguments.keep:
            keep(entry, figures)


if __name__ == "__main__":
    main()
