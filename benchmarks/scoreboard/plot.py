"""Draw `auto` beside the peers across budgets, from the kept scores.

python -m benchmarks.scoreboard.plot docs/scoreboard.png
"""

import sys

from matplotlib.figure import Figure

from .scores import Entry, read_table

BUDGETS = (30, 100, 1000, 10_000)
LABELS = {
    "auto": "asktell auto",
    "pycma-lq": "pycma, lq-CMA-ES",
    "pycma-bipop": "pycma, BIPOP",
    "nevergrad-ngopt": "nevergrad, NGOpt",
    "minion-lshade": "minionpy, L-SHADE",
    "minion-rcmaes": "minionpy, RCMAES",
    "scipy-annealing": "SciPy, dual annealing",
    "scipy-de": "SciPy, DE",
}
PANELS = {"score": "All 24 BBOB functions, 10 variables", "non_separable": "The 19 that do not separate"}


def main(path: str) -> None:
    table, figure = read_table(), Figure(figsize=(9.5, 3.9), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for panel, (column, title) in zip(panels, PANELS.items(), strict=True):
        for (solver, label), marker in zip(LABELS.items(), "osD^vP<>", strict=True):
            entries = [entry for budget in BUDGETS if (entry := Entry("bbob", 10, budget, solver)) in table]
            style = {"color": "black", "linewidth": 2.5} if solver == "auto" else {"linewidth": 1.2}
            scores = [float(table[entry][column]) for entry in entries]
            panel.plot([entry.per_dim for entry in entries], scores, marker=marker, label=label, **style)
        panel.set(title=title, xscale="log", xlabel="evaluations for each variable", ylim=(0, 1))
        panel.set_xticks(BUDGETS, [f"{budget:,}" for budget in BUDGETS])
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("share of error targets reached")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main(sys.argv[1])
