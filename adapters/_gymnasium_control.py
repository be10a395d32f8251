"""A run of differential evolution as an environment, in which an agent sets F and CR."""

import functools
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

import asktell
from asktell._hosts import (
    Floats,
    InvalidValue,
    finite_number,
    float_array,
    setting_up,
    show,
    whole_number,
)
from asktell._hosts.driving import Host
from asktell._hosts.scipy_conventions import listed_bounds
from asktell._hosts.steering import Steering

Vector = NDArray[np.float32]

SOLVED = 1e-12  # An error that is this share of the first population's earns nothing more.
SPREAD_DECADES = 6  # The observed spread runs from the whole box down to a millionth of it.
PATIENCE = 10  # Generations without a better point at which the observed stagnation is 1.


class ControlEnv(gymnasium.Env[Vector, Vector]):
    """One step is one generation of `de`, and an episode is one run.

    The action is (F, CR), each from 0 to 1. The observation has four numbers from 0 to 1: the share of the
    generations used, the share of the last trials that won, the population's spread on a logarithmic scale,
    and the generations since an improvement. Neither it nor the reward depends on any units.

    Args:
        objective: A function of a 1-D array, to minimise. Without one, each episode draws a new problem:
            a shifted sphere, ellipsoid, Rosenbrock, Rastrigin or Ackley function.
        bounds: The objective's (low, high) pairs.
        optimum: The objective's least value. If it is known, the reward is the decades by which a step
            lowers the error. If not, it is the fall of the best value over the first population's range.
        dimension: Of the problems that are drawn.
        generations: Steps in an episode.
        **options: Of `de`, such as `strategy`. `population_size` is 20 here.
    """

    def __init__(
        self,
        objective: Callable[[Floats], Any] | None = None,
        bounds: Any = None,
        *,
        optimum: float | None = None,
        dimension: int = 5,
        generations: int = 50,
        render_mode: None = None,
        **options: Any,
    ) -> None:
        if objective is None and (bounds is not None or optimum is not None):
            raise InvalidValue("bounds and optimum describe an objective of your own, so give that too.")
        if objective is not None and (bounds is None or not callable(objective)):
            raise InvalidValue(f"objective must be a function and come with bounds, not {show(objective)}.")
        if render_mode is not None:
            raise InvalidValue(f"render_mode is {show(render_mode)}, but there is nothing to draw.")
        if objective is None:
            size = whole_number("dimension", dimension, 2, 10_000)
            bounds, optimum = [(-5.0, 5.0)] * size, 0.0
        self._objective, self._bounds = objective, listed_bounds(bounds)
        self._optimum = None if optimum is None else finite_number("optimum", optimum)
        self._generations = whole_number("generations", generations, least=1)
        self._options = {"population_size": 20, **options}
        setting_up.check_method("de", self._options, _INSTEAD)
        asktell.DE(self._bounds, budget=1)  # Refuses bad bounds now, and not at the first reset.
        self.action_space = gymnasium.spaces.Box(0, 1, (2,))
        self.observation_space = gymnasium.spaces.Box(0, 1, (4,))
        #: The episode's optimiser, once it has been reset.
        self.optimizer: asktell.Optimizer

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        super().reset(seed=seed)
        self._values_of = (
            _draw_problem(self.np_random, len(self._bounds))
            if self._objective is None
            else functools.partial(_one_by_one, self._objective)
        )
        self.optimizer = asktell.DE(
            self._bounds,
            budget=setting_up.MAX_EVALUATIONS,
            seed=int(self.np_random.integers(2**63)),
            **self._options,
        )
        self._stagnation, self._scale, self._best = 0, 0.0, np.inf
        self._advance()
        while Steering(self.optimizer).is_initialising():
            self._advance()
        return self._observation(wins=0.0), self._info()

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        if not hasattr(self, "optimizer"):
            raise gymnasium.error.ResetNeeded("Call reset before the first step.")
        controls = float_array("action", action)
        if controls.shape != (2,) or np.isnan(controls).any():
            raise InvalidValue(f"An action is (F, CR), each from 0 to 1, not {show(action)}.")
        Steering(self.optimizer).set_controls(*controls.clip(0, 1).tolist())
        values, best = self._values, self._best
        self._advance()
        self._stagnation = 0 if self._best < best else self._stagnation + 1
        observation = self._observation(wins=np.count_nonzero(self._values < values) / len(values))
        reward = self._height(best) - self._height(self._best) if best < np.inf else 0.0
        return observation, reward, self.optimizer.generation >= self._generations, False, self._info()

    def _advance(self) -> None:
        batch = self.optimizer.ask()
        self.optimizer.tell(batch, self._values_of(batch.x))
        self._values = Host(self.optimizer).members().values
        self._best = float(self._values.min(initial=np.inf))
        if not self._scale and self._best < np.inf:
            top = self._values[self._values < np.inf].max() if self._optimum is None else self._optimum
            self._scale = abs(float(top) - self._best)

    def _height(self, value: float) -> float:
        """A value on the scale on which the reward measures its fall."""
        if not self._scale:
            return 0.0
        if self._optimum is None:
            return value / self._scale
        return float(np.log10(max((value - self._optimum) / self._scale, SOLVED)))

    def _observation(self, wins: float) -> Vector:
        spread = 1 + np.log10(max(Steering(self.optimizer).spread(), 10.0**-SPREAD_DECADES)) / SPREAD_DECADES
        used = self.optimizer.generation / self._generations
        return np.array([min(used, 1), wins, spread, min(self._stagnation / PATIENCE, 1)], dtype=np.float32)

    def _info(self) -> dict[str, Any]:
        return {"best": self._best, "evaluations": self.optimizer.evaluations}


_INSTEAD = {
    "mutation": "The agent sets it.",
    "recombination": "The agent sets it.",
    "budget": "Set generations and population_size.",
    "seed": "Give it to reset.",
    "objectives": "The reward follows one objective.",
    "maximize": "Negate the objective.",
    "asynchronous": "A step is a whole generation.",
    "min_batch": "A step is a whole generation.",
}


def _one_by_one(objective: Callable[[Floats], Any], x: Floats) -> list[Any]:
    return [objective(row) for row in x.copy()]


def _draw_problem(rng: np.random.Generator, dimension: int) -> Callable[[Floats], Floats]:
    function = _FUNCTIONS[rng.integers(len(_FUNCTIONS))]
    return functools.partial(_shifted, function, rng.uniform(-4, 4, dimension))


def _shifted(function: Callable[[Floats], Floats], centre: Floats, x: Floats) -> Floats:
    return function(x - centre)


def _sphere(z: Floats) -> Floats:
    return (z**2).sum(axis=1)


def _ellipsoid(z: Floats) -> Floats:
    return _sphere(z.cumsum(axis=1))  # Schwefel's, whose axes are not the coordinates'.


def _rosenbrock(z: Floats) -> Floats:
    return _sphere(10 * (z[:, 1:] + 1 - (z[:, :-1] + 1) ** 2)) + _sphere(z[:, :-1])


def _rastrigin(z: Floats) -> Floats:
    return _sphere(z) + 20 * _sphere(np.sin(np.pi * z))


def _ackley(z: Floats) -> Floats:
    radius, ripple = np.sqrt((z**2).mean(axis=1)), np.cos(2 * np.pi * z).mean(axis=1)
    return -20 * np.expm1(-0.2 * radius) + np.e - np.exp(ripple)


_FUNCTIONS = (_sphere, _ellipsoid, _rosenbrock, _rastrigin, _ackley)
