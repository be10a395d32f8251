"""Repeat a paper's experiment and print our figures beside the published ones.

python -m benchmarks.tables jdelscop-50 --plot convergence.png

A row is met when our median error is at most the published mean, plus 1% of its size, plus the published
standard deviation, plus 1e-8. The report of a whole table is also written to benchmarks/results/.
With --as-printed, each method follows its paper's text where its default departs from it.
"""

import argparse

import numpy as np

from .published import TABLES, Row, Table, published_rows
from .report import friedman, head_to_head, markdown_table, plot_convergence, signed_rank
from .runs import SOLVED, Curves, add_run_arguments, measure


def against_means(rows: dict[int, Row], curves: Curves) -> str:
    lines, means = [], []
    for function, runs in curves.items():
        row, errors = rows[function], runs[:, -1]
        median = np.median(errors)
        met = "yes" if median <= row.limit else "**no**"
        lines.append((function, median, errors.mean(), errors.std(), row.mean, row.std, met))
        means.append((errors.mean(), row.mean if abs(row.mean) >= SOLVED else 0.0))
    header = ("function", "median", "mean", "std", "paper's mean", "paper's std", "met")
    count = sum(line[-1] == "yes" for line in lines)
    return (
        f"{markdown_table(header, lines)}\n\n{count} of {len(lines)} rows met. "
        f"Our means against the paper's: {signed_rank(*np.transpose(means))}."
    )


def against_extreme(rows: dict[int, Row], curves: Curves, which: str) -> str:
    lines = []
    for function, runs in curves.items():
        ours, theirs = (min if which == "best" else max)(runs[:, -1]), getattr(rows[function], which)
        lines.append((function, ours, theirs, "yes" if ours <= max(theirs, SOLVED) else "**no**"))
    return markdown_table(("function", f"our {which}", f"paper's {which}", "no worse"), lines)


def report(name: str, command: str, table: Table, results: dict[str, Curves], runs: int) -> str:
    parts = [
        f"# {name}",
        f"From `python -m benchmarks.tables {command}`: {runs} run(s) of {table.experiment.budget:,} "
        f"evaluations on {table.experiment.suite}, against {table.paper}. Errors under {SOLVED} count as 0.",
    ]
    for algorithm, curves in results.items():
        rows = published_rows(table, algorithm)
        parts.append(f"## {algorithm}: `{table.columns[algorithm]}`")
        by_means = table.judged_by == "limit"
        parts.append(
            against_means(rows, curves) if by_means else against_extreme(rows, curves, table.judged_by)
        )
    comparisons = [
        f"- {first} against our {second}: {head_to_head(results[first], results[second])}."
        for first, second in table.pairs
        if first in results and second in results
    ]
    if len(results) > 2 and len(curves) > 1:
        comparisons.append(f"- {friedman(results)}")
    if comparisons:
        parts += ["## Comparisons", "\n".join(comparisons)]
    return "\n\n".join(parts) + "\n"


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("--columns", nargs="+", help="only these algorithms, by the paper's names")
    parser.add_argument("--as-printed", action="store_true", help="give each method as_printed=True")
    add_run_arguments(parser)
    arguments = parser.parse_args(argv)

    name = command = arguments.table
    table = TABLES[name]
    if arguments.as_printed:
        name, command, table = f"{name}-as-printed", f"{name} --as-printed", table.as_printed()
    columns = arguments.columns or list(table.columns)
    if not set(columns) <= set(table.columns):
        parser.error(f"the columns of {arguments.table} are {', '.join(table.columns)}")
    listed = list(published_rows(table, columns[0]))
    functions = arguments.functions or table.functions or listed
    if not set(functions) <= set(listed):
        parser.error(f"the functions of {arguments.table} are {listed}")
    runs = arguments.runs or table.runs
    results = {
        each: measure(table.columns[each], table.experiment, functions, runs, arguments) for each in columns
    }

    if runs != table.runs:
        command += f" --runs {runs}"
    text = report(name, command, table, results, runs)
    print(text)
    if not (arguments.columns or arguments.functions) and runs >= table.runs:
        (arguments.results / f"{name}.md").write_text(text)
    if arguments.plot:
        plot_convergence(results, table.experiment.budget, arguments.plot)


if __name__ == "__main__":
    main()
