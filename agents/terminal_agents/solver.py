"""Runs a trained agent as a solver, from its run folder or from the agents that come with the package."""

from functools import lru_cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from terminal_agents import runs
from terminal_agents.inference.packed import pack
from terminal_agents.inference.scores import Weights, scores
from terminal_gym.engine.batch import Batch
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.rollouts import best_rollout
from terminal_gym.errors import InputError
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import Policy, dispatches
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem, revised

# A sampled rollout adds Gumbel noise to each score; scale 1 samples PPO's own distribution. It also adds a random
# weighting of the features, fixed for the rollout, which can reverse the cranes' direction. Both scales grow
# geometrically over these ranges, from the first rollout of a batch to the last.
_GUMBEL_SCALES, _WEIGHT_SCALES = (0.7, 2.5), (1.0, 12.0)
# Raise this when the shipped weights change, or the way in which any agent chooses.
_revision = revised(2)


@_revision
def solve(instance: Instance, variant: str | None, budget: Budget, seed: int, samples: int) -> Result:
    """Return the best of one greedy rollout and `samples` - 1 sampled ones. `variant` is the agent's run folder."""
    if not variant:
        raise InputError("name a run folder as the solver")
    run, weights = runs.load(Path(variant), find_problem(instance.problem))
    rng = np.random.default_rng(seed)

    @lru_cache(maxsize=1)
    def feature_weights(first: int, size: int) -> NDArray[np.float64]:
        """Sample each rollout's feature weights. The cache keeps them fixed for the batch that begins at `first`."""
        return rng.normal(size=(size, len(run.features), 1)) * np.geomspace(*_WEIGHT_SCALES, size)[:, None, None]

    def policy(batch: Batch, first: int) -> NDArray[np.int64]:
        observation = batch.observe()
        logits = scores(weights, pack(observation))
        if first > 0:
            logits += rng.gumbel(size=logits.shape) * np.geomspace(*_GUMBEL_SCALES, batch.size)[:, None]
            logits += (observation["candidates"][:, : logits.shape[1]] @ feature_weights(first, batch.size))[:, :, 0]
        return logits.argmax(1)

    return best_rollout(instance, policy, samples, budget)


@_revision
def solve_ppo(instance: Instance, budget: Budget, seed: int, samples: int) -> Result:
    """The solver `ppo`: the shipped PPO agent of the instance's environment."""
    return solve(instance, _shipped(instance, "ppo"), budget, seed, samples)


@_revision
def solve_dqn(instance: Instance, budget: Budget, seed: int, samples: int) -> Result:
    """The solver `dqn`: the shipped DQN agent of the instance's environment."""
    return solve(instance, _shipped(instance, "dqn"), budget, seed, samples)


def _shipped(instance: Instance, algo: str) -> str:
    return str(runs.shipped_folder(find_problem(instance.problem).environment_for(instance).id, algo))


@dispatches
@_revision
def dispatch(instance: StochasticInstance, variant: str | None) -> Policy:
    """Return the greedy policy of the agent in the run folder `variant`, for a stochastic problem.

    The agent gets a single rollout, because choosing the best of several would use hindsight.
    """
    if not variant:
        raise InputError("name a run folder as the solver")
    weights = runs.load(Path(variant), find_problem(instance.problem))[1]
    return partial(_best_scored, weights)


def _best_scored(weights: Weights, batch: Batch) -> NDArray[np.int64]:
    return scores(weights, pack(batch.observe())).argmax(1)


@dispatches
@_revision
def dispatch_ppo(instance: StochasticInstance) -> Policy:
    """The solver `ppo` for a stochastic problem."""
    return dispatch(instance, _shipped(instance, "ppo"))


@dispatches
@_revision
def dispatch_dqn(instance: StochasticInstance) -> Policy:
    """The solver `dqn` for a stochastic problem."""
    return dispatch(instance, _shipped(instance, "dqn"))
