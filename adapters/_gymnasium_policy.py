"""Policy search: the weights of a small network as a point, and minus its return as the value."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from asktell import _hosts
from asktell._hosts import Floats, InvalidType, InvalidValue, show

MAX_STEPS = 10_000  # In an episode of an environment that has no limit of its own.
_LARGEST_BOUND = 1e6  # Environments write the largest float32 where they mean no bound.


class PolicyObjective:
    """Minus the mean return of a policy, as a function of its weights. Search it within `bounds`.

    The policy is a network with biases and tanh between its layers. Every call plays the same episodes
    in a new environment, so equal weights give equal values in any thread or process.

    Args:
        env_id: The id of a registered environment.
        hidden: The widths of the hidden layers. With none, the policy is linear.
        episodes: How many episodes a value is the mean of.
        seed: Chooses the episodes. Score the winner under another one.
        **make_options: For `gymnasium.make`.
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
        widths = [_hosts.whole_number("A width in hidden", width, least=1) for width in hidden]
        count = _hosts.whole_number("episodes", episodes, 1, 1_000_000)
        sequence = np.random.SeedSequence(_hosts.whole_number("seed", seed, least=0))
        self._seeds: list[int] = sequence.generate_state(count).tolist()
        with gymnasium.make(env_id, **{"disable_env_checker": True, **make_options}) as env:
            # A spec, unlike an id, also works in a worker that has not registered the environment.
            self._spec: Any = env.spec
            self._inputs, self._actions = _Inputs(env.observation_space), _Actions(env.action_space)
        self._shapes = [
            (after, before + 1)
            for before, after in itertools.pairwise([self._inputs.size, *widths, self._actions.size])
        ]
        size = _hosts.whole_number("The number of weights", sum(map(math.prod, self._shapes)), 1, 1_000_000)
        #: A (low, high) pair for each weight.
        self.bounds = [(-1.0, 1.0)] * size

    def __call__(self, x: Any) -> float:
        act, total = self.policy(x), 0.0
        with gymnasium.make(self._spec) as env:
            for seed in self._seeds:
                observation, _ = env.reset(seed=seed)
                for _ in range(self._spec.max_episode_steps or MAX_STEPS):
                    observation, reward, terminated, truncated, _ = env.step(act(observation))
                    total += float(reward)
                    if terminated or truncated:
                        break
        return -total / len(self._seeds)

    def policy(self, x: Any) -> Callable[[Any], Any]:
        """The function from an observation to an action that these weights stand for."""
        weights = _hosts.float_array("x", x)
        if weights.shape != (len(self.bounds),):
            raise InvalidValue(f"x has shape {weights.shape}, but the policy has {len(self.bounds)} weights.")
        pieces = np.split(weights, np.cumsum([math.prod(shape) for shape in self._shapes[:-1]], dtype=int))
        return _Policy(self._inputs, list(map(np.reshape, pieces, self._shapes)), self._actions)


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
        self._centre, radius = _extent(space if isinstance(space, spaces.Box) else spaces.Box(-1, 1))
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
            self._centre, self._radius = _extent(space)

    def __call__(self, outputs: Floats) -> Any:
        space = self._space
        if isinstance(space, spaces.Discrete):
            return int(space.start) + int(outputs.argmax())
        if isinstance(space, spaces.MultiDiscrete):
            choices = [part.argmax() for part in np.split(outputs, space.nvec.cumsum()[:-1])]
            return (space.start + np.reshape(choices, space.shape)).astype(space.dtype)
        if isinstance(space, spaces.MultiBinary):
            return (outputs > 0).reshape(space.shape).astype(space.dtype)
        point = (self._centre + self._radius * outputs).reshape(space.shape).clip(space.low, space.high)
        return (point if np.issubdtype(space.dtype, np.floating) else point.round()).astype(space.dtype)


def _extent(box: spaces.Box) -> tuple[Floats, Floats]:
    """The centre and the radius of each bounded coordinate, and 0 and 1 for the others."""
    low, high = box.low.ravel().astype(float), box.high.ravel().astype(float)
    is_bounded = (low > -_LARGEST_BOUND) & (low < high) & (high < _LARGEST_BOUND)
    low, high = np.where(is_bounded, low, -1.0), np.where(is_bounded, high, 1.0)
    return (low + high) / 2, (high - low) / 2
