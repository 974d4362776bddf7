import copy
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import FlattenObservation
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import VecNormalize

import terminal_gym as tg
from support import ENV_IDS, EXAMPLES
from terminal_agents import RowPolicy, TerminalVecEnv
from terminal_gym.base.plugins import entries
from terminal_gym.registry import find_problem

pytestmark = pytest.mark.xdist_group("torch")
QUAY = "TerminalGym/QuayCrane-v0"
SMALL = {"preset": "small", "instances": 2}
MODULE = "import terminal_gym as tg\nmine = tg.Policy(lambda observation: {})\n"


def least(observation):
    return observation["candidates"][: observation["mask"].sum()].sum(1).argmin()


def by_hand(env, act, seed=0):
    observation, ended = env.reset(seed=seed)[0], False
    while not ended:
        observation, _, ended, _, _ = env.step(act(observation))
    return env.unwrapped.result()


def objectives(evaluation):
    assert not evaluation.failures
    return {row.solver: row.objective for row in evaluation.rows}


@pytest.fixture(scope="module")
def model():
    return MaskablePPO(RowPolicy, TerminalVecEnv(QUAY, 4, preset="small"), n_steps=16, seed=0).learn(64)


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_a_policy_gives_what_playing_the_environment_gives(env_id):
    policy, env = tg.Policy(least), gym.make(env_id, preset="small")
    evaluation = tg.evaluate(env_id, [policy], preset="small", instances=1, seed=3, time_limit=0)
    (result,) = (result for result in evaluation.results if result.solver == "least")
    assert result.operations == by_hand(env, least, 3).operations == by_hand(env, policy, 3).operations


@pytest.mark.slow
@pytest.mark.parametrize("kind", [MaskablePPO, PPO, DQN, RecurrentPPO])
def test_a_model_with_fixed_spaces_plays_what_fits(kind):
    env, memory = gym.make(QUAY, preset="medium"), [None]
    options = {"buffer_size": 10} if kind is DQN else {"n_steps": 128}
    model = kind("MultiInputLstmPolicy" if kind is RecurrentPPO else "MultiInputPolicy", env, seed=0, **options)

    def act(observation):
        masks = {"action_masks": observation["mask"] != 0} if kind is MaskablePPO else {}
        action, memory[0] = model.predict(observation, memory[0], deterministic=True, **masks)
        return action

    assert tg.solve(tg.generate(QUAY, seed=0), tg.Policy(model)).operations == by_hand(env, act).operations
    assert tg.solve(tg.generate(QUAY, "small"), tg.Policy(model)).solver == kind.__name__
    with pytest.raises(tg.InputError, match=f"the policy {kind.__name__}: the model has room for"):
        tg.solve(tg.generate(QUAY, "large"), tg.Policy(model))


@pytest.mark.parametrize("preset", ["small", "large"])
def test_a_model_with_the_row_policy_plays_any_size(model, preset):
    played = by_hand(
        gym.make(QUAY, preset=preset), lambda observation: model.predict(observation, deterministic=True)[0]
    )
    assert tg.solve(tg.generate(QUAY, preset, seed=0), tg.Policy(model)).operations == played.operations


def test_a_model_of_another_problem_is_refused(model):
    with pytest.raises(tg.InputError, match="the policy quay: the model belongs to another problem"):
        tg.solve(tg.example("agv-9-containers"), tg.Policy(model, "quay"))
    # A model knows its problem only by these two numbers.
    dynamics = [find_problem(name).dynamics for name in entries("problems")]
    assert len({(len(one.features), len(one.context)) for one in dynamics}) == len(dynamics)


def test_a_trained_model_can_be_copied_and_pickled_and_still_learns(model):
    instance, policy = tg.generate(QUAY, "small"), tg.Policy(model)
    for other in (
        copy.deepcopy(policy),
        pickle.loads(pickle.dumps(policy)),
        tg.Policy(policy),
        tg.Policy(model.policy),
    ):
        assert tg.solve(instance, other).operations == tg.solve(instance, policy).operations
    model.learn(64)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda observation: 1 // 0, r"ZeroDivisionError.*test_policies.py, line"),
        (lambda observation: -1, "chose action -1"),
        (lambda observation: observation["mask"].sum(), "the mask allows"),
        (lambda observation: None, "one whole number"),
        (lambda observation: 0.5, "one whole number"),
        (lambda observation: np.zeros(2, int), "one whole number"),
    ],
)
def test_a_failing_policy_is_named_and_stops_nothing_else(function, cause):
    policy, ship = tg.Policy(function, "broken"), tg.example("agv-9-containers")
    for use in (lambda: tg.solve(ship, policy), tg.Dispatcher(ship, policy).start):
        with pytest.raises(tg.InputError, match=f"^the policy broken: .*{cause}"):
            use()
    evaluation = tg.evaluate(QUAY, ["rule", policy], **SMALL)
    assert [result.solver for result in evaluation.results] == ["rule"] * 2
    assert ["the policy broken" in failure for failure in evaluation.failures] == [True] * 2


def test_what_is_no_policy_is_refused(model):
    flat = PPO("MlpPolicy", FlattenObservation(gym.make(QUAY, preset="small")))
    scaled = PPO("MultiInputPolicy", VecNormalize(TerminalVecEnv(QUAY, 1, preset="small"), norm_obs_keys=["context"]))
    for arguments, cause in [
        (["rule"], "a policy is a function"),
        ([PPO], "a policy is a function"),
        ([least, 3], "name"),
        ([flat], "other observations"),
        ([scaled], "other observations"),
    ]:
        with pytest.raises(tg.InputError, match=cause):
            tg.Policy(*arguments)
    ship = tg.example("agv-9-containers")
    for use in (tg.solve, tg.evaluate, tg.Dispatcher, lambda ship, solver: tg.evaluate(ship, [solver])):
        for solver in (model, None):
            with pytest.raises(tg.InputError, match=r"tg\.Policy"):
                use(ship, solver)
    with pytest.raises(tg.InputError, match=r"tg\.Policy"):
        tg.solve(ship, lambda observation: 0)


def test_policies_of_one_name_are_numbered_and_their_stored_results_are_never_reused(tmp_path):
    def taking(place):
        return tg.Policy(lambda observation: np.flatnonzero(observation["mask"])[place], "mine")

    first, last = taking(0), taking(-1)
    before = objectives(tg.evaluate(QUAY, [first, last, first], out=tmp_path, **SMALL))
    after = objectives(tg.evaluate(QUAY, [last, first], out=tmp_path, **SMALL))
    assert list(before) == ["mine", "mine-2"]
    assert before["mine"] == after["mine-2"] != after["mine"] == before["mine-2"]
    assert len(list(tmp_path.glob("results/*"))) == 4


def test_a_policy_is_named_as_module_and_name(own_folder, cli, refused):
    Path("good.py").write_text(MODULE.format(0))
    Path("bad.py").write_text(MODULE.format(999))
    file = EXAMPLES / "agv-9-containers.json"
    assert cli("solve", file, "--solver", "good:mine", "-o", "plan.json")[0] == 0
    assert tg.Result.read("plan.json").operations == tg.solve(file, tg.Policy(lambda observation: 0)).operations
    assert "the policy bad:mine: chose action 999" in refused("solve", file, "--solver", "bad:mine")
    assert tg.Dispatcher(file, "good:mine").start() == tg.Dispatcher(file, lambda observation: 0).start()


def test_a_named_policy_is_played_again_even_as_a_start(own_folder):
    Path("place.txt").write_text("0")
    Path("reads.py").write_text(MODULE.format("observation['mask'].nonzero()[0][int(open('place.txt').read())]"))
    solvers = "reads:mine,search[start=reads:mine,time_limit=0]"
    tg.evaluate(QUAY, solvers, out="out", **SMALL)
    before = {file: file.stat().st_ino for file in Path("out/results").iterdir()}
    Path("place.txt").write_text("-1")
    assert objectives(tg.evaluate(QUAY, solvers, out="out", **SMALL)) == objectives(tg.evaluate(QUAY, solvers, **SMALL))
    assert all(file.stat().st_ino != inode for file, inode in before.items())


@pytest.mark.slow
def test_policies_reach_workers(model, own_folder):
    Path("sent.py").write_text(MODULE.format(0))
    job = {"solvers": [tg.Policy(model), tg.Policy(lambda observation: 0), "sent:mine"], **SMALL}
    assert objectives(tg.evaluate(QUAY, workers=1, **job)) == objectives(tg.evaluate(QUAY, **job))


def test_numpy_numbers_reach_a_solver_as_pythons(tmp_path):
    instance, received = tg.generate(QUAY, "small"), []

    def solver(instance, time_limit, seed, samples, width=0):
        received.extend([time_limit, seed, samples, width])
        return tg.solve(instance, "rule")

    tg.solve(instance, solver, np.float32(1), np.uint8(2), np.int64(3), width=np.int32(4))
    assert [(type(value), value) for value in received] == [(float, 1), (int, 2), (int, 3), (int, 4)]
    for number in (np.int64, int):
        assert not tg.evaluate(instance, ["rule"], time_limit=number(1), samples=number(2), out=tmp_path).failures
    assert len(list(tmp_path.glob("results/*"))) == 1
