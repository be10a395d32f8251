"""How often `aidea` and `mp-aidea` come within a tolerance of the optimum, on CEC 2014 in 10 dimensions.

python -m benchmarks.success_rates

These rates are the only figures that Di Carlo, Vasile and Minisci (2019) give for one population: the
column MP-AIDEA* of their Table 22, from 51 runs. The rows here are those where the two columns differ by
0.15 or more. The report is also written to benchmarks/results/.
"""

import argparse

from scipy import stats

from .published import TABLES
from .report import SIGNIFICANCE, markdown_table
from .runs import add_run_arguments, measure

RUNS, PAPERS_RUNS = 11, 51
METHODS = ("aidea", "mp-aidea")
PUBLISHED = {  # function: the tolerance, then the rate of each method
    4: (0.1, 0.78, 0.98),
    5: (0.1, 0.33, 0.75),
    9: (1.0, 0.20, 0.37),
    10: (0.1, 0.00, 0.33),
    13: (0.1, 0.53, 0.92),
    18: (1.0, 0.39, 0.71),
    20: (1.0, 0.98, 0.78),
}


def verdict(successes: int, runs: int, rate: float) -> str:
    theirs = round(rate * PAPERS_RUNS)
    counts = [[successes, runs - successes], [theirs, PAPERS_RUNS - theirs]]
    if stats.fisher_exact(counts).pvalue >= SIGNIFICANCE:
        return "alike"
    return "higher" if successes / runs > rate else "**lower**"


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_run_arguments(parser)
    arguments = parser.parse_args(argv)
    functions, runs = arguments.functions or list(PUBLISHED), arguments.runs or RUNS
    if not set(functions) <= set(PUBLISHED):
        parser.error(f"the functions are {list(PUBLISHED)}")

    experiment = TABLES["mp-aidea-cec2014-10"].experiment
    parts = [
        "# success-rates",
        f"From `python -m benchmarks.success_rates`: {runs} runs of {experiment.budget:,} evaluations on "
        f"cec2014, against Table 22 of dicarlo2019. The verdict is Fisher's exact test at {SIGNIFICANCE}.",
    ]
    for column, method in enumerate(METHODS, 1):
        lines = []
        for function, curves in measure(method, experiment, functions, runs, arguments).items():
            tolerance, rate = PUBLISHED[function][0], PUBLISHED[function][column]
            successes = int((curves[:, -1] <= tolerance).sum())
            lines.append(
                (function, tolerance, round(successes / runs, 2), rate, verdict(successes, runs, rate))
            )
        header = ("function", "tolerance", "our rate", "paper's rate", "ours is")
        parts += [f"## `{method}`", markdown_table(header, lines)]

    text = "\n\n".join(parts) + "\n"
    print(text)
    if not arguments.functions and runs >= RUNS:
        (arguments.results / "success-rates.md").write_text(text)


if __name__ == "__main__":
    main()
