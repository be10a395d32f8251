"""Find linear policies for two gymnasium tasks, and score each on 100 episodes that the search never saw."""

import asktell
from asktell.adapters.gymnasium import PolicyObjective

# The search stops at a mean return with some room above the aim, since it is lucky on its own episodes.
for env_id, episodes, good_enough in (("CartPole-v1", 20, 500), ("Acrobot-v1", 5, -85)):
    objective = PolicyObjective(env_id, episodes=episodes)
    result = asktell.minimize(
        objective,
        bounds=objective.bounds,
        method="jade",
        options={"population_size": 15},
        budget=1000,
        target=-good_enough,
        seed=1,
    )
    fresh = PolicyObjective(env_id, episodes=100, seed=1)
    print(f"{env_id}: mean return {-fresh(result.x):.1f} after {result.nfev} policies")
