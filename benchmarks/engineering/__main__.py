"""Score a method or a peer on engineering problems.

The score is the share of 26 error targets, from 1 to 1e-5 of a problem's spread, that the point it
recommends meets. The error is the true one, whatever the solver was shown.

python -m benchmarks.engineering auto --output exact rough --in-flight 1 8
python -m benchmarks.engineering auto --set tuning --rows
"""

import argparse
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..pool import RESULTS, add_pool_arguments
from .output import KINDS
from .peers import PEERS
from .problems import load
from .scores import Entry, keep, measure, read_table, summary
from .sets import FAMILIES, SETS
from .solvers import objection

BASELINE = "release 1"


class Row(NamedTuple):
    output: str
    per_dim: int
    in_flight: int
    residuals: bool = False


ROWS = (
    Row("exact", 10, 1),
    Row("exact", 25, 1),
    Row("printed", 25, 1),
    Row("rough", 25, 1),
    Row("failing", 25, 1),
    Row("noisy", 25, 1),
    Row("noisy", 100, 1),
    Row("exact", 25, 8),
    Row("rough", 25, 8),
    Row("rough", 25, 32),
    Row("exact", 5, 1, residuals=True),
    Row("rough", 5, 1, residuals=True),
    Row("noisy", 25, 1, residuals=True),
)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("solver", help=f'a method, perhaps with options ("de mutation=0.7"), or {", ".join(PEERS)}')
    add("--set", choices=SETS, default="standard")
    add("--families", choices=FAMILIES, nargs="+", default=FAMILIES)
    add("--output", choices=KINDS, nargs="+", default=["exact"])
    add("--per-dim", type=int, nargs="+", default=[25], help="evaluations for each variable")
    add("--in-flight", type=int, nargs="+", default=[1], help="evaluations at once; they end in any order")
    add("--residuals", action="store_true", help="the fits alone, and the solver sees their residuals")
    add(
        "--rows",
        type=int,
        nargs="*",
        choices=range(1, len(ROWS) + 1),
        metavar="N",
        help="in place of the last four options, these of the usual rows, or all of them:\n"
        + "\n".join(f"{number}: {describe(row)}" for number, row in enumerate(ROWS, 1)),
    )
    add("--seeds", type=int, nargs="+", default=[1, 2, 3])
    add("--by-problem", action="store_true", help="also print each problem's score")
    add("--keep", nargs="?", const="", metavar="NAME", help="record it in engineering.csv, under this name")
    add("--results", type=Path, default=RESULTS, help="the folder that keeps finished runs")
    add_pool_arguments(parser)
    return parser


def describe(row: Row | Entry) -> str:
    given = ", residuals" if row.residuals else ""
    return f"{row.output}, {row.per_dim} a variable, {row.in_flight} in flight{given}"


def entries_of(arguments: argparse.Namespace) -> list[Entry]:
    """Rows for which none of the chosen families has a problem are left out."""
    if arguments.rows is None:
        settings = itertools.product(arguments.output, arguments.per_dim, arguments.in_flight)
        rows = [Row(*setting, arguments.residuals) for setting in settings]
    else:
        rows = [ROWS[number - 1] for number in arguments.rows] or ROWS
    chosen = [family for family in SETS[arguments.set] if family in arguments.families]
    seeds = " ".join(map(str, arguments.seeds))
    return [
        Entry(arguments.set, families, solver=arguments.solver, seeds=seeds, **row._asdict())
        for row in rows
        if (families := " ".join(family for family in chosen if family == "fit" or not row.residuals))
    ]


def report(entry: Entry, figures: dict[str, str], by_problem: bool) -> str:
    """In brackets stand release 1's figures, where they are kept. It took no residuals, only their sum."""
    before = read_table().get(entry._replace(solver=BASELINE, residuals=False), {})

    def figure(name: str) -> str:
        return f"{name} {figures[name]}" + (f" ({before[name]})" if before else "")

    names = ["score", *entry.families.split()]
    lines = [f"{describe(entry):<46} {'  '.join(map(figure, names))}  own time {figures['own_ms']} ms"]
    if by_problem:
        columns = entry.problems(), figures["by_problem"].split(), before.get("by_problem", "").split()
        for name, share, earlier in itertools.zip_longest(*columns):
            lines.append(f"  {share}{f' ({earlier})' if earlier else ''}  {load(name).dim:2}-D  {name}")
    return "\n".join(lines)


def main(command: Sequence[str] | None = None) -> None:
    parser = make_parser()
    arguments = parser.parse_args(command)
    if not (entries := entries_of(arguments)):
        parser.error(f"the set {arguments.set} has no problem for these --families and --residuals")
    for entry in entries:
        if reason := objection(entry.solver, entry.in_flight, entry.residuals, entry.set == "mixed"):
            parser.error(reason)
    for entry in entries:
        figures = summary(entry, measure(entry, arguments))
        print(report(entry, figures, arguments.by_problem), flush=True)
        if arguments.keep is not None:
            keep(entry._replace(solver=arguments.keep or entry.solver), figures)


if __name__ == "__main__":
    main()
