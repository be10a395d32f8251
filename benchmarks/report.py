"""Markdown tables, the papers' statistical tests and convergence plots."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from scipy import stats

from .runs import CURVE_POINTS, SOLVED, Curves

SIGNIFICANCE = 0.05


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(cell, line)) + " |" for line in lines)


def medians(curves: Curves) -> np.ndarray:
    return np.array([np.median(runs[:, -1]) for runs in curves.values()])


def signed_rank(first: np.ndarray, second: np.ndarray) -> str:
    """Wilcoxon's test over all functions. R+ sums the ranks of those where `first` is the lower."""
    gains = (second - first)[second != first]
    if len(gains) < 2:
        return "too few differences for a signed-rank test"
    ranks = stats.rankdata(np.abs(gains))
    plus, minus = ranks[gains > 0].sum(), ranks[gains < 0].sum()
    return f"Wilcoxon signed-rank R+ = {plus:g}, R- = {minus:g}, p = {stats.wilcoxon(gains).pvalue:.2g}"


def head_to_head(first: Curves, second: Curves) -> str:
    ours, theirs = medians(first), medians(second)
    tests = [stats.ranksums(first[function][:, -1], second[function][:, -1]) for function in first]
    signs = [np.sign(test.statistic) for test in tests if test.pvalue < SIGNIFICANCE]
    return (
        f"a lower median on {(ours < theirs).sum()} of {len(ours)} and a higher on {(ours > theirs).sum()}; "
        f"by Wilcoxon's rank-sum test at {SIGNIFICANCE}, better on {signs.count(-1)} and worse on "
        f"{signs.count(1)}; {signed_rank(ours, theirs)}"
    )


def friedman(results: dict[str, Curves]) -> str:
    table = np.array([medians(curves) for curves in results.values()])
    ranks = stats.rankdata(table, axis=0).mean(axis=1)
    listed = ", ".join(f"{name} {rank:.2f}" for rank, name in sorted(zip(ranks, results, strict=True)))
    return f"Friedman's mean ranks: {listed} (p = {stats.friedmanchisquare(*table).pvalue:.2g})."


def plot_convergence(results: dict[str, Curves], budget: int, path: Path) -> None:
    """One panel a function: each method's median, and the band between its quartiles."""
    from matplotlib.figure import Figure

    functions = list(next(iter(results.values())))
    columns = min(5, len(functions))
    rows = math.ceil(len(functions) / columns)
    figure = Figure(figsize=(max(6, 3.2 * columns), 2.4 * rows + 1), layout="constrained")
    evaluations = budget * np.arange(1, CURVE_POINTS + 1) / CURVE_POINTS
    for position, function in enumerate(functions, 1):
        axes = figure.add_subplot(rows, columns, position, title=f"F{function}")
        errors = all(curves[function].min() >= 0 for curves in results.values())
        for name, curves in results.items():
            runs = np.maximum(curves[function], SOLVED) if errors else curves[function]
            low, median, high = np.quantile(runs, [0.25, 0.5, 0.75], axis=0)
            axes.plot(evaluations, median, label=name)
            axes.fill_between(evaluations, low, high, alpha=0.2)
        axes.set_yscale("log" if errors else "linear")
        axes.locator_params(axis="x", nbins=3)
    figure.supxlabel("evaluations")
    figure.supylabel("least error so far")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=min(4, len(results)))
    figure.savefig(path, dpi=110)
