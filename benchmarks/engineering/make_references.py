"""Work out the reference values of a set, and write them to its file in references/.

python -m benchmarks.engineering.make_references tuning held-out

For each problem it prints how many searches ended at the best value. Where that is one search, and no
published solution agrees, the optimum is doubtful and the problem has no place in a set.
"""

import argparse
import json
import warnings

import numpy as np

from .optima import candidates, feasible_value
from .problems import generator_of, load
from .reference import FOLDER, Reference
from .sets import SETS

SAMPLES = 2000
GOOD_VALUE = 0.1  # The quantile of random points that counts as good, for a value,
GOOD_CONSTRAINT = 0.25  # and for a constraint's size.
FIT_UNIT = 0.01  # A random point fits so badly that errors are counted in this share of its distance.
AGREEMENT = 1e-6  # In spreads: a tenth of the scoreboard's last target.


def work_out(name: str) -> tuple[Reference, str]:
    """A problem's reference, and the evidence for its optimum."""
    problem = load(name)
    points = generator_of(name.encode()).random((SAMPLES, problem.dim))
    values, constraints = map(
        np.array, zip(*(problem.split(problem.outputs(p)) for p in points), strict=True)
    )
    limits = np.nanquantile(abs(constraints), GOOD_CONSTRAINT, axis=0)
    limits[limits == 0] = 1.0  # A constraint that is mostly at its limit has no size of its own.

    rough_spreads = np.append(np.nanquantile(abs(values - np.nanmin(values)), GOOD_VALUE), limits)
    starts = points if limits.size else points[np.argsort(values)]
    ends = list(candidates(problem, rough_spreads, starts))
    reached = np.array([feasible_value(problem, rough_spreads, end) for end in ends])
    best, x = float(reached.min()), ends[reached.argmin()]

    distance = float(np.nanquantile(abs(values - best), GOOD_VALUE))
    if problem.is_fit:
        residuals = problem.outputs(x)
        sizes = np.full(len(residuals), np.sqrt(distance / len(residuals)))
        known = Reference(best, FIT_UNIT * distance, x, residuals, sizes)
    else:
        spread = min(distance, abs(best)) if limits.size else distance
        known = Reference(best, spread, x, np.append(best, 0 * limits), np.append(spread, limits))
    agree = reached <= best + AGREEMENT * known.spread
    published = (
        "" if problem.solution is None else f"; the published one {'agrees' if agree[0] else 'DIFFERS'}"
    )
    return known, f"{agree.sum()} of {len(ends)} points{published}"


def as_json(known: Reference) -> str:
    """The scales need few digits. The optimum keeps them all."""
    row = {key: np.asarray(value).tolist() for key, value in known._asdict().items()}
    row["spread"] = float(f"{known.spread:.6g}")
    row |= {key: [float(f"{number:.6g}") for number in row[key]] for key in ("levels", "spreads")}
    return json.dumps(row)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    # The standard set's values are fixed, since the peers' recorded scores rest on them.
    parser.add_argument("sets", nargs="+", choices=[name for name in SETS if name != "standard"])
    for chosen in parser.parse_args().sets:
        lines = []
        for name in (name for family in SETS[chosen].values() for name in family):
            with warnings.catch_warnings(action="ignore"):
                known, evidence = work_out(name)
            print(f"{name}: best {known.best:.10g}, spread {known.spread:.3g}, {evidence}", flush=True)
            lines.append(f"{json.dumps(name)}: {as_json(known)}")
        (FOLDER / f"{chosen}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
