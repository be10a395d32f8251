"""Small scenes for the parts of `auto`, in the unit box and without an optimiser round them."""

import numpy as np

import asktell
from asktell.algorithms.auto.noise import Noise
from asktell.algorithms.auto.trust_region.local_model import LocalModel
from asktell.algorithms.auto.trust_region.merit import Merit
from asktell.algorithms.auto.trust_region.observations import Observations
from asktell.algorithms.auto.trust_region.plan import Plan
from asktell.core import ranking
from asktell.core.archive import Archive
from asktell.core.evaluations import Evaluations
from asktell.core.outputs import Outputs
from asktell.core.search import Context, Proposal, Results
from asktell.core.space import Space
from asktell.models.frame import Frame

MIXED = {"a": (0, 1), "n": asktell.Integer(0, 9)}


def context_of(space=2, budget=1000, seed=0, noisy=False, objectives=1, **known):
    """`space` may be a number of variables. `known` sets such attributes as `constraint_count`."""
    box = Space([(0, 1)] * space if isinstance(space, int) else space).box
    context = Context(box, np.random.default_rng(seed), budget, noisy, objectives)
    context.archive = Archive(box)
    vars(context).update(known)
    return context


def score(value, violation=0.0):
    return ranking.score(np.array([value], dtype=float), np.array([[violation]], dtype=float))[0]


def unit(context, *points):
    return context.box.to_unit(np.array(points, dtype=float))


def user(context, x):
    return context.box.to_user(np.atleast_2d(x))


def results_of(context, proposal, values=None, constraints=None, residuals=None):
    """The results of a proposal or of plain points, which the archive then holds too."""
    if not isinstance(proposal, Proposal):
        proposal = Proposal(None, np.array(proposal, dtype=float))
    count = len(proposal.x)
    values = (residuals**2).sum(axis=1) if values is None else np.array(values, dtype=float)
    constraints = None if constraints is None else np.array(constraints, dtype=float).reshape(count, -1)
    ids, points = context.archive.appended + np.arange(count), user(context, proposal.x)
    evaluations = Evaluations(ids, points, Outputs(values.reshape(count, -1), constraints, residuals))
    context.archive.append(results := Results(proposal, proposal.x, proposal.metadata, evaluations))
    return results


def grid(centre=(0.5, 0.5), reach=0.1, count=5):
    steps = np.linspace(-reach, reach, count)
    return np.array([(a, b) for a in steps for b in steps]) + centre


def plan_of(context, centre=(0.5, 0.5), radius=0.1, noise=None, eligible=None):
    """The plan of a trust region, from all that the archive holds."""
    seen, frame = Observations(context.archive), Frame(np.array(centre, dtype=float), radius)
    model = LocalModel(seen, frame, context.box, None, noise or Noise(context))
    merit = Merit(seen.residual_count, seen.constraint_count)
    eligible = np.ones(len(model.rows), dtype=bool) if eligible is None else eligible[model.rows]
    return Plan(model, merit, eligible, frame.to_local(seen.failures), context.rng)


def place(plan, step=None):
    """Where a step ends, in the unit box."""
    return plan.model.frame.to_unit((step or plan.step).z)
