"""Run any methods on any suite, and test the first against the others.

python -m benchmarks.compare "jade init=cbpi" jade lshade --suite cec2013 --dim 10 --plot convergence.png
"""

import argparse

from .report import friedman, head_to_head, markdown_table, medians, plot_convergence
from .runs import Experiment, add_run_arguments, measure
from .suites import FUNCTIONS


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("methods", nargs="+", help="each a name, followed by any option=value pairs")
    parser.add_argument("--suite", choices=FUNCTIONS, default="cec2014")
    parser.add_argument("--dim", type=int, default=10)
    parser.add_argument("--budget", type=int, help="evaluations of a run (default: 10,000 a variable)")
    add_run_arguments(parser)
    arguments = parser.parse_args(argv)

    experiment = Experiment(arguments.suite, arguments.dim, arguments.budget or 10_000 * arguments.dim)
    functions = arguments.functions or FUNCTIONS[arguments.suite]
    runs = arguments.runs or 7
    results = {
        method: measure(method, experiment, functions, runs, arguments) for method in arguments.methods
    }

    print(f"Median errors of {runs} runs of {experiment.budget:,} evaluations.\n")
    rows = zip(functions, *map(medians, results.values()), strict=True)
    print(markdown_table(["function", *results], rows), end="\n\n")
    first, *others = results
    for other in others:
        print(f"{first} against {other}: {head_to_head(results[first], results[other])}.")
    if len(results) > 2:
        print(friedman(results))
    if arguments.plot:
        plot_convergence(results, experiment.budget, arguments.plot)


if __name__ == "__main__":
    main()
