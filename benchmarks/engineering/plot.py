"""Draw `auto` beside the peers in each of the usual rows, from the kept scores.

python -m benchmarks.engineering.plot docs/engineering.png
"""

import sys

from matplotlib.figure import Figure

from .__main__ import ROWS, Row
from .scores import read_table

LABELS = {
    "auto": "asktell auto",
    "scipy-cobyqa": "SciPy, COBYQA",
    "nlopt-powell": "NLopt, BOBYQA or COBYLA",
    "pycma-lq": "pycma, lq-CMA-ES",
    "pycma": "pycma",
    "bads": "PyBADS",
    "nomad": "NOMAD",
    "optuna-gp": "Optuna, GPSampler",
    "optuna-tpe": "Optuna, TPE",
    "dfo-ls": "DFO-LS",
    "scipy-least-squares": "SciPy, least_squares",
}


def title_of(row: Row) -> str:
    title = f"{'fits, ' * row.residuals}{row.output}, {row.per_dim} a variable"
    return title + f", {row.in_flight} in flight" * (row.in_flight > 1)


def main(path: str) -> None:
    scores = {
        (entry.solver, Row(entry.output, entry.per_dim, entry.in_flight, entry.residuals)): float(
            kept["score"]
        )
        for entry, kept in read_table().items()
        if entry.set == "standard"
    }
    figure = Figure(figsize=(9.5, 4.4), layout="constrained")
    axes = figure.subplots()
    for (solver, label), marker in zip(LABELS.items(), "osD^vP<>Xh*", strict=True):
        places = [place for place, row in enumerate(ROWS) if (solver, row) in scores]
        style = {"color": "black", "s": 70} if solver == "auto" else {"s": 34, "alpha": 0.85}
        axes.scatter(
            [scores[solver, ROWS[place]] for place in places], places, marker=marker, label=label, **style
        )
    axes.set_yticks(range(len(ROWS)), map(title_of, ROWS))
    axes.set(xlabel="share of error targets reached on engineering problems", xlim=(-0.015, 0.8))
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    axes.set_axisbelow(True)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main(sys.argv[1])
