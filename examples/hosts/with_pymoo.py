"""Design a pressure vessel in pymoo. Only the algorithm's line differs from a script for pymoo's own DE."""

from pymoo.optimize import minimize
from pymoo.problems import get_problem

from asktell.adapters.pymoo import AskTellAlgorithm

algorithm = AskTellAlgorithm()  # In place of DE().
result = minimize(get_problem("pressure_vessel"), algorithm, ("n_eval", 1500), seed=1, verbose=True)
print(f"cost {result.F[0]:.1f} at {result.X.round(3)}")
