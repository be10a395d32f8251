"""Let asktell find a controller of F and CR, and compare it with fixed settings on unseen problems.

A score is the decades by which a run of 20 members and 40 generations lowers its error: more is better.
"""

import itertools

import gymnasium
import numpy as np

import asktell
from asktell.adapters.gymnasium import PolicyObjective

RUN = {"generations": 40}
BOX = [(-10, 10)] * 4


def zakharov(x):
    moment = (x - 2) @ np.arange(1, len(x) + 1) / 2
    return (x - 2) @ (x - 2) + moment**2 + moment**4


def griewank(x):
    return 1 + (x + 3) @ (x + 3) / 4000 - np.prod(np.cos((x + 3) / np.sqrt(np.arange(1, len(x) + 1))))


def ridge(x):
    return np.abs(x - 1).max()


OTHERS = zakharov, griewank, ridge


def score(policy, episodes, **problem):
    """The mean return over episodes that the training did not use."""
    env, total = gymnasium.make("asktell/Control-v0", **RUN, **problem), 0.0
    for seed in range(episodes):
        (observation, _), done = env.reset(seed=seed), False
        while not done:
            observation, reward, done, _, _ = env.step(policy(observation))
            total += reward
    return total / episodes


def constant(f, cr):
    """The weights of a policy that ignores what it sees. Outputs from -1 to 1 span the actions."""
    return [0, 0, 0, 0, 2 * f - 1, 0, 0, 0, 0, 2 * cr - 1]


def main(episodes=15, budget=120, trials=100):
    """Train with `budget` controllers on `episodes` problems, and score on `trials` others."""
    training = PolicyObjective("asktell/Control-v0", episodes=episodes, **RUN)
    grid = itertools.product([0.2, 0.3, 0.4, 0.5, 0.7], [0.3, 0.5, 0.7, 0.9])
    tuned = min(grid, key=lambda settings: training(constant(*settings)))
    found = asktell.minimize(
        training,
        constant(*tuned),
        bounds=training.bounds,
        method="jade",
        options={"population_size": 10},
        budget=budget,
        seed=1,
    )

    policies = {
        "F = 0.5, CR = 0.9": constant(0.5, 0.9),
        "best of a grid, F = {}, CR = {}".format(*tuned): constant(*tuned),
        "controller": found.x,
    }
    print(f"{'':36}{'new shifts':>12}{'10-D':>12}{'zakharov':>12}{'griewank':>12}{'ridge':>12}")
    for name, weights in policies.items():
        policy = training.policy(weights)
        scores = [score(policy, trials), score(policy, trials * 3 // 10, dimension=10)]
        scores += [score(policy, episodes, objective=f, bounds=BOX, optimum=0) for f in OTHERS]
        print(f"{name:36}" + "".join(f"{each:12.2f}" for each in scores))


if __name__ == "__main__":
    main()
