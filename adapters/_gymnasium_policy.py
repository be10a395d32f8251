"""Policy search: the weights of a small network as a point, and minus its return as the value."""

import copy
import dataclasses
import itertools
import math
import sys
from collections.abc import Callable, Iterable
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec, load_env_creator

from asktell._hosts import Floats, InvalidType, InvalidValue, float_array, show, whole_number

MAX_STEPS = 10_000  # In an episode of an environment that has no limit of its own.
_MAX_OBSERVATION_BOUND = 1e6  # Centring on a wider range would drown what is observed.
_MAX_ACTION_BOUND = 1e18  # Environments write the largest float32 or int64 where they mean no bound.
_STEEPNESS = 7.0  # Beyond a sole bound, an output of 1 reaches e^7, or about 1,000, times as far as 0 does.
_OPTIONS_OF_MAKE = ("max_episode_steps", "disable_env_checker")  # Any other is the environment's.


class PolicyObjective:
    """Minus the mean return of a policy, as a function of its weights. Search it within `bounds`.

    The policy is a network with biases and tanh between its layers. Every call plays the same episodes
    in a new environment, so equal weights give equal values in any thread or process.

    Args:
        env_id: The id of a registered environment.
        hidden: The widths of the hidden layers. With none, the policy is linear.
        episodes: How many episodes a value is the mean of.
        seed: Chooses the episodes. Score the winner under another one.
        **make_options: For `gymnasium.make`. All calls share one that cannot be copied, such as a lock.
    """

    def __init__(
        self,
        env_id: str,
        hidden: Iterable[int] = (),
        episodes: int = 5,
        *,
        seed: int = 0,
        **make_options: Any,
    ) -> None:
        if not isinstance(env_id, str):
            raise InvalidType(f"env_id must be a name such as 'CartPole-v1', not {show(env_id)}.")
        if not isinstance(hidden, Iterable):
            raise InvalidType(f"hidden must list the widths of layers, such as (16,), not {show(hidden)}.")
        widths = [whole_number("A width in hidden", width, least=1) for width in hidden]
        count = whole_number("episodes", episodes, 1, 1_000_000)
        sequence = np.random.SeedSequence(whole_number("seed", seed, least=0))
        self._seeds: list[int] = sequence.generate_state(count).tolist()
        make_options = {"disable_env_checker": True, **make_options}
        # The other options go into the spec, of which `make` gives each environment a copy of its own.
        passed = [
            name for name in make_options if name in _OPTIONS_OF_MAKE or not _can_copy(make_options[name])
        ]
        self._options = {name: make_options.pop(name) for name in passed}
        env: Any
        with gymnasium.make(env_id, **self._options, **make_options) as env:
            self._spec = _portable_spec(env.unwrapped.spec.id, make_options)
            self._max_steps = sys.maxsize if _has_step_limit(env) else MAX_STEPS
            self._inputs, self._actions = _Inputs(env.observation_space), _Actions(env.action_space)
        self._shapes = [
            (after, before + 1)
            for before, after in itertools.pairwise([self._inputs.size, *widths, self._actions.size])
        ]
        size = whole_number("The number of weights", sum(map(math.prod, self._shapes)), 1, 1_000_000)
        #: A (low, high) pair for each weight.
        self.bounds = [(-1.0, 1.0)] * size

    def __call__(self, x: Any) -> float:
        act, total = self.policy(x), 0.0
        with gymnasium.make(self._spec, **self._options) as env:
            for seed in self._seeds:
                observation, _ = env.reset(seed=seed)
                for _ in range(self._max_steps):
                    observation, reward, terminated, truncated, _ = env.step(act(observation))
                    total += float(reward)
                    if terminated or truncated:
                        break
        return -total / len(self._seeds)

    def policy(self, x: Any) -> Callable[[Any], Any]:
        """The function from an observation to an action that these weights stand for."""
        weights = float_array("x", x)
        if weights.shape != (len(self.bounds),):
            raise InvalidValue(f"x has shape {weights.shape}, but the policy has {len(self.bounds)} weights.")
        pieces = np.split(weights, np.cumsum([math.prod(shape) for shape in self._shapes[:-1]], dtype=int))
        return _Policy(self._inputs, list(map(np.reshape, pieces, self._shapes)), self._actions)


def _can_copy(option: Any) -> bool:
    try:
        copy.deepcopy(option)
    except Exception:  # A lock, a socket and a file each refuse in their own way.
        return False
    return True


def _has_step_limit(env: Any) -> bool:
    """Whether a wrapper ends the episodes. `env.spec` would say so, but is None if it cannot be copied."""
    if isinstance(env, gymnasium.wrappers.TimeLimit):
        return True
    return isinstance(env, gymnasium.Wrapper) and _has_step_limit(env.env)


def _portable_spec(env_id: str, keywords: dict[str, Any]) -> EnvSpec:
    """The registered recipe for an environment, in a form that works in a worker without the registration.

    The `spec` of an environment that was made will not do. It also lists the wrappers that the entry point
    applied, and gymnasium refuses it where their arguments, such as lambdas, differ from call to call.
    """
    spec = gymnasium.spec(env_id)
    entry_point: Any = spec.entry_point
    if isinstance(entry_point, str) and entry_point.startswith("__main__:"):  # A worker has another script.
        entry_point = load_env_creator(entry_point)
    return dataclasses.replace(spec, entry_point=entry_point, kwargs=spec.kwargs | keywords)


class _Policy:
    def __init__(self, inputs: "_Inputs", layers: list[Floats], actions: "_Actions") -> None:
        self._inputs, self._actions = inputs, actions
        self._layers = [(layer[:, :-1].copy(), layer[:, -1].copy()) for layer in layers]

    def __call__(self, observation: Any) -> Any:
        signal = self._inputs(observation)
        for weights, biases in self._layers[:-1]:
            signal = np.tanh(weights @ signal + biases)
        weights, biases = self._layers[-1]
        return self._actions(weights @ signal + biases)


class _Inputs:
    """An observation as a vector: one-hot if it is discrete, or centred with narrow ranges stretched."""

    def __init__(self, space: spaces.Space[Any]) -> None:
        if not space.is_np_flattenable:
            raise InvalidValue(f"A policy needs observations of a fixed size, and {space} has none.")
        self._space, self.size = space, spaces.flatdim(space)
        box = space if isinstance(space, spaces.Box) else spaces.Box(-1, 1)
        self._centre, radius = _extent(*_bounds(box, _MAX_OBSERVATION_BOUND))
        self._radius = np.minimum(radius, 1.0)  # A wide bound is seldom near what is seen.

    def __call__(self, observation: Any) -> Floats:
        is_box = isinstance(self._space, spaces.Box)
        flat: Any = np.ravel(observation) if is_box else spaces.flatten(self._space, observation)
        return (flat - self._centre) / self._radius


class _Actions:
    """The network's outputs as an action: the largest of a discrete choice's, or a point of a box."""

    def __init__(self, space: spaces.Space[Any]) -> None:
        if not isinstance(space, spaces.Discrete | spaces.MultiDiscrete | spaces.MultiBinary | spaces.Box):
            raise InvalidValue(
                f"A policy's actions are Discrete, MultiDiscrete, MultiBinary or a Box, not {space}. "
                "Register the environment with a wrapper that flattens them."
            )
        self._space, self.size = space, spaces.flatdim(space)
        if isinstance(space, spaces.Box):
            self._point_of = _BoxActions(space)

    def __call__(self, outputs: Floats) -> Any:
        space = self._space
        if isinstance(space, spaces.Discrete):
            return int(space.start) + int(outputs.argmax())
        if isinstance(space, spaces.MultiDiscrete):
            choices = [part.argmax() for part in np.split(outputs, space.nvec.cumsum()[:-1])]
            return (space.start + np.reshape(choices, space.shape)).astype(space.dtype)
        if isinstance(space, spaces.MultiBinary):
            return (outputs > 0).reshape(space.shape).astype(space.dtype)
        return self._point_of(outputs)


class _BoxActions:
    """Outputs as a point of a box.

    Outputs from -1 to 1 span a coordinate that has both bounds. With one bound that shuts out 0, they start
    at that bound, and the distance from it grows geometrically, since no scale is known. Otherwise the output
    is the action.
    """

    def __init__(self, box: spaces.Box) -> None:
        low, high = _bounds(box, _MAX_ACTION_BOUND)
        self._box = box
        self._centre, self._radius = _extent(low, high)
        self._one_sided = np.flatnonzero((np.isfinite(low) != np.isfinite(high)) & ((low > 0) | (high < 0)))
        self._sole_bound = np.where(np.isfinite(low), low, high)[self._one_sided]
        self._side = np.where(np.isfinite(low), 1.0, -1.0)[self._one_sided]
        self._unit = self._side * np.maximum(1.0, np.abs(self._sole_bound)) / np.sinh(_STEEPNESS)
        self._is_whole = not np.issubdtype(box.dtype, np.floating)
        self._largest = _MAX_ACTION_BOUND if self._is_whole else float(np.finfo(box.dtype).max)  # type: ignore[type-var]

    def __call__(self, outputs: Floats) -> Any:
        box, point = self._box, self._centre + self._radius * outputs
        if len(self._one_sided):
            reach = (1 + self._side * outputs[self._one_sided]).clip(0, 3)  # Up to a million times as far.
            point[self._one_sided] = self._sole_bound + self._unit * np.sinh(_STEEPNESS * reach)
        point = point.clip(-self._largest, self._largest).reshape(box.shape).clip(box.low, box.high)
        return (point.round() if self._is_whole else point).astype(box.dtype)


def _bounds(box: spaces.Box, largest: float) -> tuple[Floats, Floats]:
    """A box's bounds as flat rows, with infinity for those that lie `largest` or further out."""
    low, high = box.low.ravel().astype(float), box.high.ravel().astype(float)
    has_low, has_high = box.bounded_below.ravel(), box.bounded_above.ravel()
    return np.where(has_low & (low > -largest), low, -np.inf), np.where(
        has_high & (high < largest), high, np.inf
    )


def _extent(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The centre and the radius of each bounded coordinate, and 0 and 1 for the others."""
    is_bounded = np.isfinite(low) & np.isfinite(high) & (low < high)
    low, high = np.where(is_bounded, low, -1.0), np.where(is_bounded, high, 1.0)
    return (low + high) / 2, (high - low) / 2
