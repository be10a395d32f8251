"""Score a method or a peer: the share of 51 error targets, from 1e2 to 1e-8, that it reaches.

python -m benchmarks.scoreboard auto --suite bbob --per-dim 30 100 1000

Each score replaces its row in benchmarks/results/scoreboard.csv.
"""

import argparse

import asktell

from ..pool import add_pool_arguments
from .scores import Entry, keep, measure, summary
from .solvers import PEERS
from .tasks import SUITES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("solver", choices=[*asktell.methods(), *PEERS])
    parser.add_argument("--suite", choices=SUITES, default="bbob")
    parser.add_argument("--dim", type=int, default=10)
    parser.add_argument("--per-dim", type=int, nargs="+", default=[100], help="evaluations for each variable")
    parser.add_argument("--instances", nargs="+", default=["1", "2", "3"])
    parser.add_argument("--in-flight", type=int, default=1, help="evaluations at once, for our methods")
    add_pool_arguments(parser)
    arguments = parser.parse_args()
    if arguments.in_flight > 1 and arguments.solver in PEERS:
        parser.error("the peers run one step at a time: leave --in-flight out")

    for per_dim in arguments.per_dim:
        instances = " ".join(arguments.instances)
        entry = Entry(
            arguments.suite, arguments.dim, per_dim, arguments.solver, arguments.in_flight, instances
        )
        shares = measure(entry, arguments)
        figures = summary(entry, shares)
        keep(entry, figures)
        print(
            entry,
            figures,
            " ".join(f"f{function}={share:.2f}" for function, share in shares.items()),
            sep="\n  ",
        )


if __name__ == "__main__":
    main()
