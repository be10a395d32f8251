"""How often a method solves pymoo's constrained g-problems in 2,000 evaluations.

python -m benchmarks.constrained auto

A run counts if it ends feasible and within 1% of the optimum.
"""

import argparse

import numpy as np

import asktell

from .pool import RESULTS, Job, add_pool_arguments, run_jobs

PROBLEMS = ("g1", "g4", "g6", "g7", "g8", "g9", "g10", "g12", "g16", "g18", "g19", "g24")
BUDGET = 2000


def evaluations_to_solve(job: Job) -> int | None:
    from pymoo.problems import get_problem

    problem = get_problem(job["problem"])
    optimum = float(np.min(problem.pareto_front()))
    bounds = np.column_stack([problem.xl, problem.xu])
    optimizer = asktell.create(job["method"], bounds, budget=BUDGET, seed=job["seed"])
    while not optimizer.done:
        batch = optimizer.ask()
        values, constraints = problem.evaluate(batch.x.copy(), return_values_of=["F", "G"])
        optimizer.tell(batch, values[:, 0], constraints)
        if ((constraints <= 0).all(axis=1) & (values[:, 0] - optimum <= 0.01 * abs(optimum))).any():
            return optimizer.evaluations
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("method", choices=asktell.methods())
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    add_pool_arguments(parser)
    arguments = parser.parse_args()

    solved = 0
    for name in PROBLEMS:
        jobs = [{"method": arguments.method, "problem": name, "seed": seed} for seed in arguments.seeds]
        path = RESULTS / "constrained.jsonl"
        counts = run_jobs(evaluations_to_solve, jobs, path, workers=arguments.workers, fresh=arguments.fresh)
        solved += sum(count is not None for count in counts)
        print(f"{name:>4}: solved after", *(count or "-" for count in counts))
    print(f"{solved} of {len(PROBLEMS) * len(arguments.seeds)} runs solved")


if __name__ == "__main__":
    main()
