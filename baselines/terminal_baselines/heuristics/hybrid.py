"""The solver `hybrid`, which shares a time limit between an agent's beam search and the local search."""

from pathlib import Path
from typing import Any

from terminal_baselines.heuristics.rounds import best_of
from terminal_gym.api.solve import solve as run_solver
from terminal_gym.engine.budget import Budget
from terminal_gym.errors import located
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

_UNTIMED_BEAM = 64
# The fractions of the time left for a trial of each method, and for the agent's long run if it wins the trial.
_TRIAL, _AGENT = 0.04, 0.6
# A local search gains more than a beam from a longer run, so the agent must win the trial by this factor.
_AGENT_WINS = 0.992


def solve(instance: Instance, budget: Budget, seed: int, start: str | Path = "ppo") -> Result:
    """Try an agent and `search` briefly, give the better most of the time, and let `search` improve the best schedule.

    Args:
        instance: The instance to schedule.
        budget: The time limit. Without one, `search` improves the schedule of a beam of 64.
        seed: The seed of all random choices.
        start: The agent: "ppo", "dqn" or a run folder.

    Returns:
        The best schedule found.

    Raises:
        InputError: The agent is unknown, or belongs to another problem.
    """

    def by_agent(fraction: float) -> Result:
        with located("start"):
            return _run(instance, start, budget, fraction, seed, **({} if budget.timed else {"beam": _UNTIMED_BEAM}))

    def by_search(fraction: float, *known: Result) -> Result:
        best = best_of(problem.on_equal_terms(instance, known)) if known else None
        if best is not None and (budget.spent or best.status == "optimal"):
            return best
        return _run(instance, "search", budget, fraction, seed, start=best)

    problem, agents = find_problem(instance.problem), by_agent(_TRIAL)
    # An objective that rests on estimates is too rough after a trial to name a winner, and only `search` refines them.
    if not budget.timed or budget.spent or agents.status == "optimal" or not problem.settled(instance, agents):
        return by_search(1.0, agents)
    searched = by_search(_TRIAL)
    if agents.objective < _AGENT_WINS * searched.objective and not budget.spent:
        return by_search(1.0, agents, by_agent(_AGENT))
    return by_search(1.0, agents, searched)


def _run(instance: Instance, solver: str | Path, budget: Budget, fraction: float, seed: int, **options: Any) -> Result:
    """Run a solver for a fraction of the time left, and add its progress to that of `budget`."""
    began, limit = budget.elapsed, fraction * budget.remaining if budget.timed else None
    result = run_solver(instance, solver, limit, seed, use_all_time=budget.timed, **options)
    budget.progress += [(began + seconds, objective) for seconds, objective in getattr(result, "progress", ())]
    return result
