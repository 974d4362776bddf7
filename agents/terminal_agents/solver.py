"""Runs a trained agent as a solver, from its run folder or from the agents that come with the package."""

from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from terminal_agents import runs
from terminal_agents.inference.compiled import Network, scores
from terminal_agents.inference.packed import pack
from terminal_agents.inference.scorer import scorer_of
from terminal_agents.planning.planner import Planner
from terminal_gym.base.schema import whole
from terminal_gym.engine.batch import Batch
from terminal_gym.engine.budget import Budget
from terminal_gym.errors import InputError
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.lookahead import Futures, looking_ahead
from terminal_gym.live.solvers import CompiledPolicy, Policy, dispatches
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem, revised

Width = Annotated[int, whole(1, 10**9)] | None

# What a unit of an agent's scores is worth to a search. DQN's scores lie closer together than PPO's.
_TRUST = {"ppo": 0.75, "dqn": 2.5}
# Raise this when the shipped weights change, or the way in which any agent chooses.
_revision = revised(2)


@_revision
def solve(
    instance: Instance, variant: str | None, budget: Budget, seed: int, samples: int, beam: Width = None
) -> Result:
    """Return the best schedule of an agent's greedy rollout and of the searches that are asked for.

    Args:
        instance: The instance to schedule.
        variant: The agent's run folder.
        budget: The time limit. If it is to be used in full, samples and beams follow until it is spent.
        seed: The seed of the samples.
        samples: The number of rollouts, the greedy one included.
        beam: The width of a beam search, in which the value head ranks the partial schedules.

    Returns:
        The best schedule found.

    Raises:
        InputError: The run is damaged or belongs to another problem, or the beam would not fit in memory.
    """
    planner = planner_for(instance, variant, budget, seed, beam)
    planner.sample(samples - 1, budget)
    if beam is not None and not budget.spent:
        planner.beam(beam)
    if budget.use_all_time:
        planner.use_time(budget)
    return planner.result()


@_revision
def solve_ppo(instance: Instance, budget: Budget, seed: int, samples: int, beam: Width = None) -> Result:
    """The solver `ppo`: the shipped PPO agent of the instance's environment."""
    return solve(instance, shipped(instance, "ppo"), budget, seed, samples, beam)


@_revision
def solve_dqn(instance: Instance, budget: Budget, seed: int, samples: int, beam: Width = None) -> Result:
    """The solver `dqn`: the shipped DQN agent of the instance's environment."""
    return solve(instance, shipped(instance, "dqn"), budget, seed, samples, beam)


def shipped(instance: Instance, algo: str) -> str:
    """Return the run folder of the shipped agent for this instance."""
    return str(runs.newest_shipped_folder(find_problem(instance.problem).environment_for(instance).id, algo))


def planner_for(instance: Instance, folder: str | None, budget: Budget, seed: int, beam: int | None = None) -> Planner:
    """Return a planner with the agent in `folder`, which has made its greedy schedule."""
    run, network = _loaded(instance, folder)
    return Planner(
        instance, run.version_of(find_problem(instance.problem)), network, _TRUST[run.algo], budget, seed, beam
    )


def _loaded(instance: Instance, folder: str | None) -> tuple[runs.Run, Network]:
    if not folder:
        raise InputError("name a run folder as the solver")
    return runs.load_compiled(Path(folder), find_problem(instance.problem))


@dispatches
@_revision
def dispatch(
    instance: StochasticInstance, variant: str | None, budget: Budget, seed: int, lookahead: Futures = None
) -> Policy:
    """Return an agent's policy for a stochastic problem. It plays once, since the best of several would be hindsight.

    Args:
        instance: The planned instance, with its conditions and seed.
        variant: The agent's run folder.
        budget: Once this is spent, the agent decides without looking ahead.
        seed: The seed of the look-ahead's futures.
        lookahead: The number of fresh futures on which to try the agent's likeliest actions before each decision.

    Raises:
        InputError: The run is damaged or belongs to another problem, or the look-ahead would not fit in memory.
    """
    run, network = _loaded(instance, variant)
    if lookahead is None:
        return CompiledPolicy(partial(_best_scored, network), partial(scorer_of, network))
    return looking_ahead(instance, partial(scorer_of, network), lookahead, budget, seed, _TRUST[run.algo])


def _best_scored(network: Network, batch: Batch) -> NDArray[np.int64]:
    return scores(network, pack(batch.observe())).argmax(1)


@dispatches
@_revision
def dispatch_ppo(instance: StochasticInstance, budget: Budget, seed: int, lookahead: Futures = None) -> Policy:
    """The solver `ppo` for a stochastic problem."""
    return dispatch(instance, shipped(instance, "ppo"), budget, seed, lookahead)


@dispatches
@_revision
def dispatch_dqn(instance: StochasticInstance, budget: Budget, seed: int, lookahead: Futures = None) -> Policy:
    """The solver `dqn` for a stochastic problem."""
    return dispatch(instance, shipped(instance, "dqn"), budget, seed, lookahead)
