"""The step: the model's best point in the trust region, by sequential quadratic programming."""

from typing import NamedTuple

import numpy as np

from asktell.algorithms.auto.trust_region.discrete import neighbours, round_at_random
from asktell.algorithms.auto.trust_region.local_model import LocalModel
from asktell.algorithms.auto.trust_region.merit import Merit
from asktell.algorithms.auto.trust_region.subproblem import minimise_in_ball
from asktell.core.types import Floats, Rng
from asktell.models.gaussian_process import Expansion

ITERATIONS = 3  # The model is not exact enough to repay more.
BACKTRACKING = (1.0, 0.4, 0.1)  # The shares of an iteration's move that are tried in turn.
MENDING = 0.9  # A move that lowers the penalty to this share counts as progress, even if the merit rises.
BALL_REACH = 1.1  # In radii. A constraint that lies further away cannot bind.
SETTLED = 0.02  # An iteration that changes the step by less than this share is the last.
ROUNDINGS = 8  # Random roundings of the relaxed step, which can move several discrete variables at once.
JUMP_REACH = 1.5  # Cells that the relaxed step may cross, however small the region.
JUMPS_SOLVED = 2  # For so many cells, the continuous variables are solved for.
CELL_OPTIMISM = 1.0  # Standard deviations that count in a cell's favour, when those are picked.


class Step(NamedTuple):
    """A point `z` in local coordinates, with the model's outputs and their standard deviations there."""

    z: Floats
    outputs: Floats
    std: Floats


class StepSolver:
    """Minimises the model from `origin`, inside the box and the `boundaries`, which are relative to it."""

    def __init__(
        self, model: LocalModel, merit: Merit, origin: Floats, boundaries: tuple[Floats, Floats]
    ) -> None:
        self.model, self.merit, self.origin = model, merit, origin
        frame = model.frame
        self.x = model.box.snap(frame.to_unit(origin)[None])[0]
        here, faces = frame.warped(self.x), frame.basis / frame.extents[:, None]
        self.normals = np.vstack([faces, -faces, boundaries[0]])
        self.limits = np.concatenate([(1 - here) / frame.extents, here / frame.extents, boundaries[1]])
        # The discrete variables stay as they are along these.
        self.continuous_axes = np.eye(len(origin))
        if model.box.has_cells:
            fixed = faces[model.box.rounded]
            self.continuous_axes = np.linalg.svd(fixed)[2][len(fixed) :].T
            self.discrete_axes = np.linalg.pinv(frame.basis[model.box.rounded])

    def step(self, margins: Floats, start: Step | None = None) -> Step:
        """The best point with the origin's discrete values, where each constraint holds with its margin."""
        return self._solve(self.origin, self.continuous_axes, margins, start)

    def jumps(self, margins: Floats, rng: Rng) -> list[Step]:
        """The best points for the most promising other values of the discrete variables.

        Those come from rounding the relaxed step, and from the neighbours, which may lie outside the region.
        """
        model, box, merit = self.model, self.model.box, self.merit
        reach = max(1.0, JUMP_REACH * model.cell_distance)
        relaxed = self._solve(self.origin, reach * np.eye(len(self.origin)), margins)
        x = model.frame.to_unit(relaxed.z)[None]
        roundings = np.vstack([box.snap(x), round_at_random(x.repeat(ROUNDINGS, axis=0), box, rng)])
        cells = np.vstack([roundings, neighbours(self.x, box, rng)])
        moves = (model.frame.warped(cells) - model.frame.warped(self.x))[:, box.rounded]
        _, distinct = np.unique(moves, axis=0, return_index=True)
        distinct = distinct[moves[distinct].any(axis=1)]
        if not len(distinct):
            return []
        starts = self.origin + moves[distinct] @ self.discrete_axes.T
        if not self.continuous_axes.size:
            return list(map(Step, starts, model.process.mean(starts), model.process.std(starts)))

        # The continuous variables can mend an active constraint, at the cost that its multiplier gives.
        z = model.frame.to_local(cells[distinct])
        outputs, std = model.process.mean(z), model.process.std(z)
        constraints = merit.constraints(outputs)
        lagrangian = merit.objective(outputs) + constraints @ merit.multipliers
        lagrangian += np.maximum(constraints, 0.0) @ (merit.slope_ratios * (merit.multipliers == 0))
        weights = np.concatenate([merit.objective_slopes(relaxed.outputs), merit.multipliers])
        promise = lagrangian - CELL_OPTIMISM * np.linalg.norm(std * weights, axis=1)
        lengths = np.linalg.norm(starts - self.origin, axis=1)
        return [
            self._solve(starts[row], max(1.0, lengths[row]) * self.continuous_axes, margins)
            for row in promise.argsort(kind="stable")[:JUMPS_SOLVED]
        ]

    def _solve(self, centre: Floats, axes: Floats, margins: Floats, start: Step | None = None) -> Step:
        """The best `centre + axes @ s` with |s| <= 1. Only a step from the origin sets multipliers."""
        process, merit = self.model.process, self.merit
        offsets = np.concatenate([np.zeros(merit.split), margins])
        s = np.zeros(axes.shape[1]) if start is None else (start.z - centre) @ axes
        at = process.expand(centre + axes @ s)
        for iteration in range(ITERATIONS if len(s) else 0):
            target, multipliers = self._solve_quadratic(at, centre, axes, s, margins, is_first=iteration == 0)
            if centre is self.origin:
                merit.take_multipliers(multipliers)
            # Constraints that bend may make an iterate worse, which the next one corrects.
            may_rise = len(margins) > 0 and iteration < ITERATIONS - 1
            for share in BACKTRACKING:
                move = share * (target - s)
                trial = process.expand(centre + axes @ (s + move))
                if may_rise or self._improves(trial.values + offsets, at.values + offsets):
                    break
            else:
                break
            s, at = s + move, trial
            if np.linalg.norm(move) <= SETTLED * np.linalg.norm(s):
                break
        z = centre + axes @ s
        return Step(z, at.values, process.std(z[None])[0])

    def _improves(self, new: Floats, old: Floats) -> bool:
        merit = self.merit
        return bool(merit(new) <= merit(old) or merit.penalty(new) < MENDING * merit.penalty(old))

    def _solve_quadratic(
        self, at: Expansion, centre: Floats, axes: Floats, s: Floats, margins: Floats, is_first: bool
    ) -> tuple[Floats, Floats]:
        """One iteration: the subproblem of the expansion `at` the iterate `s`."""
        merit, count = self.merit, len(margins)
        hessian = axes.T @ merit.hessian(at, gauss_newton=is_first) @ axes
        if s.any():  # The subproblem drops negative curvature, and its gradient must be shifted to match.
            eigenvalues, vectors = np.linalg.eigh(hessian)
            hessian = (vectors * np.maximum(eigenvalues, 0.0)) @ vectors.T
        slopes = at.jacobian[merit.split :] @ axes
        normals = np.vstack([slopes, self.normals @ axes])
        room = slopes @ s - merit.constraints(at.values) - margins
        limits = np.concatenate([room, self.limits - self.normals @ (centre - self.origin)])
        lengths = np.linalg.norm(normals, axis=1)
        sizes = np.concatenate([merit.constraints(self.model.process.typical), np.ones(len(self.limits))])
        matters = (lengths > 1e-9 * sizes) & (limits < BALL_REACH * lengths)  # Neither constant nor far.
        normals, limits = normals[matters] / lengths[matters, None], limits[matters] / lengths[matters]
        gradient = merit.gradient(at) @ axes - hessian @ s
        target, found = minimise_in_ball(gradient, hessian, normals, limits, int(matters[:count].sum()))
        multipliers = np.zeros(len(lengths))
        multipliers[matters] = found / lengths[matters]
        return target, multipliers[:count]
