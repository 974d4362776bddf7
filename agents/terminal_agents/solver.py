"""A run's folder, or a shipped agent, as a solver."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from terminal_agents import runs
from terminal_agents.inference.packed import pack
from terminal_agents.inference.scores import scores
from terminal_gym.engine.batch import Batch
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.rollouts import best_rollout
from terminal_gym.errors import InputError
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import Policy, dispatches
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

# A drawn rollout has noise on each score, where 1 draws from PPO's policy, and a leaning of its own for each feature,
# which lasts and so can turn a whole sweep round. Both grow from the first of a batch to the last.
_NOISE, _LEANING = (0.7, 2.5), (1.0, 12.0)


def solve(instance: Instance, variant: str | None, budget: Budget, seed: int, samples: int) -> Result:
    """The best of one greedy rollout and `samples` - 1 drawn ones, which run as one batch."""
    if not variant:
        raise InputError("name a run's folder as the solver")
    run, weights = runs.load(Path(variant), find_problem(instance.problem))
    draws = np.random.default_rng(seed)

    @cache
    def leanings(first: int, size: int) -> NDArray[np.float64]:
        return draws.normal(size=(size, len(run.features), 1)) * np.geomspace(*_LEANING, size)[:, None, None]

    def policy(batch: Batch, first: int) -> NDArray[np.int64]:
        observation = batch.observe()
        table = scores(weights, pack(observation))
        if first > 0:
            table += draws.gumbel(size=table.shape) * np.geomspace(*_NOISE, batch.size)[:, None]
            table += (observation["candidates"][:, : table.shape[1]] @ leanings(first, batch.size))[:, :, 0]
        return table.argmax(1)

    return best_rollout(instance, policy, samples, budget)


def solve_ppo(instance: Instance, budget: Budget, seed: int, samples: int) -> Result:
    return solve(instance, _shipped(instance, "ppo"), budget, seed, samples)


def solve_dqn(instance: Instance, budget: Budget, seed: int, samples: int) -> Result:
    return solve(instance, _shipped(instance, "dqn"), budget, seed, samples)


def _shipped(instance: Instance, algo: str) -> str:
    return str(runs.shipped_folder(find_problem(instance.problem).environment_for(instance).id, algo))


@dispatches
def dispatch(day: StochasticInstance, variant: str | None) -> Policy:
    """On a live form an agent has one go, since the best of several would be hindsight."""
    if not variant:
        raise InputError("name a run's folder as the solver")
    weights = runs.load(Path(variant), find_problem(day.problem))[1]
    return lambda batch: scores(weights, pack(batch.observe())).argmax(1)


@dispatches
def dispatch_ppo(day: StochasticInstance) -> Policy:
    return dispatch(day, _shipped(day, "ppo"))


@dispatches
def dispatch_dqn(day: StochasticInstance) -> Policy:
    return dispatch(day, _shipped(day, "dqn"))
