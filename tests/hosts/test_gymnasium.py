import copy
import pickle
import threading
import warnings

import cloudpickle
import numpy as np
import pytest

import asktell

gymnasium = pytest.importorskip("gymnasium")

from gymnasium import spaces  # noqa: E402
from gymnasium.utils.env_checker import check_env  # noqa: E402

from asktell.adapters.gymnasium import ControlEnv, PolicyObjective  # noqa: E402

BOX = [(-3, 3)] * 3
OWN = {"objective": lambda x: float(x @ x), "bounds": BOX}


class Strict(gymnasium.Env):
    """Has any spaces, refuses an action outside its own, and never ends by itself."""

    def __init__(self, observations=spaces.Discrete(2), actions=spaces.Discrete(2)):  # noqa: B008
        self.observation_space, self.action_space = observations, actions

    def reset(self, *, seed=None, options=None):
        self.observation_space.seed(seed)
        return self.observation_space.sample(), {}

    def step(self, action):
        assert action in self.action_space
        return self.observation_space.sample(), 1.0, False, False, {}


gymnasium.register("asktell-tests/Strict-v0", entry_point=Strict)


def weights(objective, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, len(objective.bounds))


def episode(env, action, seed=0):
    """Every observation and reward of one episode."""
    steps, done = [(*env.reset(seed=seed)[0], 0.0)], False
    while not done:
        observation, reward, done, truncated, _ = env.step(np.array(action))
        assert observation in env.observation_space
        assert not truncated
        steps.append((*observation, reward))
    return np.array(steps)


@pytest.mark.parametrize(
    ("env_id", "hidden", "count"),
    [("CartPole-v1", (), 10), ("Pendulum-v1", (4, 2), 29), ("FrozenLake-v1", (), 68)],
)
def test_the_value_is_minus_the_mean_return_of_the_policy(env_id, hidden, count):
    objective = PolicyObjective(env_id, hidden, episodes=2)
    assert objective.bounds == [(-1, 1)] * count
    policy, env, total = objective.policy(weights(objective)), gymnasium.make(env_id), 0.0
    for seed in objective._seeds:
        (observation, _), done = env.reset(seed=seed), False
        while not done:
            observation, reward, terminated, truncated, _ = env.step(policy(observation))
            total, done = total + reward, terminated or truncated
    assert objective(weights(objective)) == pytest.approx(-total / 2)


def test_it_is_reproducible_and_a_seed_chooses_other_episodes():
    objective = PolicyObjective("Pendulum-v1", episodes=1)
    x = weights(objective)
    assert objective(x) == objective(x) == pickle.loads(pickle.dumps(objective))(x)
    assert objective(x) != PolicyObjective("Pendulum-v1", episodes=1, seed=1)(x)
    assert objective(x) != PolicyObjective("Pendulum-v1", episodes=1, g=1.6)(x)


@pytest.mark.parametrize(
    "space",
    [
        spaces.Discrete(3, start=-1),
        spaces.MultiDiscrete([[2, 3], [4, 2]], start=[[1, 1], [0, -5]]),
        spaces.MultiBinary([2, 2]),
        spaces.Box(np.float32([0.1, -np.inf, 2]), np.float32([0.3, np.inf, np.inf])),
        spaces.Box(0, 255, (2, 2), dtype=np.uint8),
    ],
    ids=str,
)
def test_each_kind_of_space(space):
    for observations in (space, spaces.Dict(one=space, other=spaces.Discrete(2))):
        objective = PolicyObjective(
            "asktell-tests/Strict-v0",
            episodes=1,
            observations=observations,
            actions=space,
            max_episode_steps=30,
        )
        assert objective(weights(objective)) == -30


def actions_at(biases, box):
    """What a policy does that ignores its observations."""
    objective = PolicyObjective("asktell-tests/Strict-v0", actions=box)
    actions = [objective.policy([0, 0, bias])(0) for bias in biases]
    assert all(action in box for action in actions)
    return np.ravel(actions)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int64])
@pytest.mark.parametrize(("low", "high"), [(0, 10**6), (-(10**9), 10**9), (2 * 10**6, 4 * 10**6), (7, 7)])
@pytest.mark.filterwarnings("ignore:.*Box")
def test_the_weights_span_a_box_of_any_width(low, high, dtype):
    box = spaces.Box(low, high, (1,), dtype)
    np.testing.assert_allclose(actions_at([-9, -1, 0, 1, 9], box), [low, low, (low + high) / 2, high, high])


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("no_bound", "dtype"), [(np.inf, np.float32), (np.finfo(np.float32).max, np.float32), (np.inf, np.int32)]
)
def test_the_weights_reach_from_a_sole_bound_over_decades(side, no_bound, dtype):
    box = spaces.Box(*sorted([10 * side, no_bound * side]), (1,), dtype)
    actions = side * actions_at(side * np.array([-1, 0, 0.5, 1, 1e9]), box)
    np.testing.assert_allclose(actions[:4], [10, 20, 341, 10976], rtol=0.01)
    assert 1e7 < actions[4] < 1e8


def test_without_bounds_the_output_is_the_action():
    assert actions_at([-3, 0.5], spaces.Box(-np.inf, np.inf, (1,))).tolist() == [-3, 0.5]


@pytest.mark.parametrize(("low", "high"), [(0, np.inf), (-1000, np.inf), (-np.inf, 0.25)])
def test_weights_keep_their_meaning_where_a_sole_bound_admits_zero(low, high):
    biases = np.array([-3, 0.125, 0.5])
    assert actions_at(biases, spaces.Box(low, high, (1,))).tolist() == biases.clip(low, high).tolist()


class Unrecorded(gymnasium.Wrapper):
    """A wrapper that gymnasium cannot make again."""


@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: gymnasium.wrappers.TransformReward(env, lambda reward: 2 * reward),
        lambda env: gymnasium.wrappers.TransformReward(Unrecorded(env), np.array(2.0).__mul__),
        lambda env: gymnasium.wrappers.TransformReward(gymnasium.make("CartPole-v1"), lambda _: 2),
    ],
    ids=["lambda", "unrecorded", "made"],
)
def test_an_entry_point_may_apply_wrappers(wrap, monkeypatch):
    spec = gymnasium.envs.registration.EnvSpec("Wrapped-v0", lambda **options: wrap(Strict(**options)))
    monkeypatch.setitem(gymnasium.registry, spec.id, spec)
    objective = PolicyObjective(spec.id, max_episode_steps=5, actions=spaces.Discrete(3))
    monkeypatch.delitem(gymnasium.registry, spec.id)
    for each in (objective, pickle.loads(cloudpickle.dumps(objective))):
        assert each(weights(objective)) == -10


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("limit", [None, 7])
def test_an_option_that_cannot_be_copied_is_shared_and_any_other_is_fresh_in_each_call(limit, monkeypatch):
    lock, seen = threading.Lock(), []

    def create(lock, history):
        seen.append((lock, len(history)))
        history.append("made")
        return Strict()

    spec = gymnasium.envs.registration.EnvSpec("Locked-v0", create, max_episode_steps=limit)
    monkeypatch.setitem(gymnasium.registry, spec.id, spec)
    objective = PolicyObjective(spec.id, episodes=1, lock=lock, history=[])
    assert [objective(weights(objective)) for _ in range(2)] == [-(limit or 10_000)] * 2
    assert seen[1] == seen[2] and seen[1][0] is lock


@pytest.mark.parametrize(("limit", "steps"), [(None, 10_000), (10_003, 10_003)])
def test_an_episode_ends_at_its_limit_or_without_one(limit, steps):
    objective = PolicyObjective("asktell-tests/Strict-v0", episodes=1, max_episode_steps=limit)
    assert objective(weights(objective)) == -steps


def test_workers_give_the_same_result_and_need_no_registration():
    gymnasium.register(
        "asktell-tests/Short-v0", gymnasium.spec("CartPole-v1").entry_point, max_episode_steps=40
    )
    objective = PolicyObjective("asktell-tests/Short-v0", episodes=2)
    call = {"bounds": objective.bounds, "method": "de", "budget": 12, "seed": 1, "asynchronous": False}
    alone, shared = (asktell.minimize(objective, **call, workers=workers) for workers in (1, 2))
    assert (shared.nfailed, shared.fun, shared.x.tolist()) == (0, alone.fun, alone.x.tolist())


@pytest.mark.parametrize("method", asktell.methods())
def test_every_method_searches_policies(method):
    objective = PolicyObjective("CartPole-v1", episodes=1, max_episode_steps=30)
    assert (
        asktell.minimize(
            objective, bounds=objective.bounds, method=method, budget=200, target=-30, seed=0
        ).fun
        == -30
    )


@pytest.mark.parametrize(
    "keywords", [{}, OWN, OWN | {"optimum": 0, "init": "opposition"}], ids=["drawn", "own", "optimum"]
)
def test_check_env_has_no_warnings(keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make("asktell/Control-v0", **keywords).unwrapped)


def test_the_action_sets_f_and_cr():
    env = ControlEnv(**OWN, generations=7)
    steps = episode(env, [0.75, 0.25])
    alone = asktell.minimize(
        OWN["objective"], bounds=BOX, method="de", budget=160, seed=env.optimizer.seed,
        options={"population_size": 20, "mutation": 0.75, "recombination": 0.25},
    )  # fmt: skip
    assert (env.optimizer.result().fun, env.optimizer.evaluations) == (alone.fun, 160)
    np.testing.assert_allclose(steps[:, 0], np.linspace(0, 1, 8), rtol=1e-6)


def test_the_return_is_the_decades_gained():
    env = ControlEnv(**OWN, optimum=0, generations=20)
    first = env.reset(seed=0)[1]["best"]
    assert episode(env, [0.5, 0.9])[:, -1].sum() == pytest.approx(
        np.log10(first / env.optimizer.result().fun)
    )


@pytest.mark.parametrize("is_known", [False, True])
def test_units_do_not_matter(is_known):
    plain = ControlEnv(**OWN, generations=10, optimum=0 if is_known else None)
    scaled = ControlEnv(
        lambda x: 7 + 1e3 * float(x @ x) / 1e4,
        [(-300, 300)] * 3,
        generations=10,
        optimum=7 if is_known else None,
    )
    np.testing.assert_allclose(episode(scaled, [0.5, 0.9]), episode(plain, [0.5, 0.9]), atol=1e-6)


@pytest.mark.parametrize("objective", [lambda x: None, lambda x: np.nan if x[0] < 0 else x[0], lambda x: 1.0])
def test_failures_and_plateaus_give_finite_rewards(objective):
    assert np.isfinite(episode(ControlEnv(objective, BOX, generations=5), [0.5, 0.5])).all()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_an_episode_resumes_to_the_same_bits(duplicate):
    env = ControlEnv()
    env.reset(seed=3)
    env.step([0.6, 0.2])
    other = duplicate(env)
    for action in np.random.default_rng(0).random((5, 2)):
        np.testing.assert_equal(other.step(action), env.step(action))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: PolicyObjective("CartPole-v1", hidden=8), r"such as \(16,\)"),
        (lambda: PolicyObjective("CartPole-v1", episodes=0), "episodes must be at least 1"),
        (lambda: PolicyObjective("CartPole-v1")([1, 2]), "has 10 weights"),
        (lambda: PolicyObjective("asktell-tests/Strict-v0", actions=spaces.Text(3)), "not Text"),
        (
            lambda: PolicyObjective(
                "asktell-tests/Strict-v0", observations=spaces.Sequence(spaces.Discrete(2))
            ),
            "fixed size",
        ),
        (lambda: ControlEnv(abs), "come with bounds"),
        (lambda: ControlEnv(bounds=BOX), "give that too"),
        (lambda: ControlEnv(abs, [(1, 0)]), "reversed"),
        (lambda: ControlEnv(mutation=0.5), "The agent sets it"),
        (lambda: ControlEnv(stratgy="best/1/bin"), "Did you mean 'strategy'"),
        (lambda: episode(ControlEnv(), [np.nan, 0]), r"\(F, CR\)"),
    ],
)
def test_bad_input_is_explained(attempt, message):
    with pytest.raises(asktell.AskTellError, match=message):
        attempt()
