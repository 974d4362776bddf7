"""Runs a solver on a stochastic problem.

A policy, marked `dispatches`, decides as events occur. A planner's fixed schedule is simulated. A solver marked
`takes_realisation` gets the seeded instance and returns the outcome itself.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from itertools import pairwise
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from terminal_gym.checker import check, without_claims
from terminal_gym.engine.batch import Batch
from terminal_gym.engine.sources import Pool
from terminal_gym.engine.states import loaded_state
from terminal_gym.engine.walks import Scorer, play_all
from terminal_gym.errors import InputError, quote
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.problem import LiveProblem
from terminal_gym.live.state import NONE
from terminal_gym.model.instance import Instance
from terminal_gym.model.operations import by_resource
from terminal_gym.model.problem import Problem, State, Table
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

Function = TypeVar("Function", bound=Callable[..., Any])
# Returns the chosen action for each episode of a batch. A `Dispatcher` copies and pickles its policy, so a solver
# returns a `partial` or an object, and never a closure.
Policy = Callable[[Batch], Table]


@dataclass(frozen=True)
class CompiledPolicy:
    """A `Policy` that also exists as kernels, so that a whole episode need not return to Python."""

    choose: Policy
    make_scorer: Callable[[Problem], Scorer]

    def __call__(self, batch: Batch) -> Table:
        return self.choose(batch)


def dispatches(function: Function) -> Function:
    """Mark a solver that returns a `Policy` instead of a result."""
    function.live_role = "policy"  # type: ignore[attr-defined]
    return function


def takes_realisation(function: Function) -> Function:
    """Mark a solver that takes the stochastic instance itself, and returns the schedule that was carried out."""
    function.live_role = "realisation"  # type: ignore[attr-defined]
    return function


def on_realisations(function: Callable[..., Any]) -> Callable[..., Result]:
    """Wrap any solver as a function from a realisation to a result.

    A solver that is not marked makes one plan from the planned times, and that plan is carried out.
    """
    role = getattr(function, "live_role", "plan")
    if role == "realisation":
        return function

    @wraps(function)
    def solver(realisation: StochasticInstance, **arguments: Any) -> Result:
        if role == "policy":
            return roll_out(realisation, function(realisation, **arguments))
        return carry_out(realisation, function(problem_of(realisation).spec.nominal(realisation.planned), **arguments))

    return takes_realisation(solver)


def problem_of(realisation: StochasticInstance) -> LiveProblem:
    problem = find_problem(realisation.problem)
    if not isinstance(problem, LiveProblem):
        raise InputError(f"{problem.name} has neither plans nor a look-ahead")
    return problem


def roll_out(realisation: Instance, policy: Policy) -> Result:
    """Run one episode under `policy`, and return its result with the number of decisions. No seed counts as 0."""
    if isinstance(policy, CompiledPolicy):
        problem = find_problem(realisation.problem)
        walker = play_all(problem, [realisation], policy.make_scorer(problem))
        result = problem.dynamics.result(realisation, walker.state(0))
        return result.model_copy(update={"decisions": max(1, int(walker.walks["decisions"][0]))})
    batch, decisions = Batch(Pool([realisation]), 1), 0
    batch.seed([0])
    batch.restart()
    while batch.rows[0]:
        batch.advance(policy(batch))
        decisions += 1
    return batch.schedule(0)[1].model_copy(update={"decisions": decisions})


def carry_out(realisation: StochasticInstance, plan: Result) -> Result:
    """Simulate a fixed plan: each machine does its jobs in the plan's order, each as early as possible."""
    problem, state = problem_of(realisation), state_under_plan(realisation, plan)
    problem.clock.advance(state)
    return problem.dynamics.result(realisation, state).model_copy(update={"decisions": 1})


def state_under_plan(realisation: StochasticInstance, plan: Result) -> State:
    """Check `plan`, and return the state at time 0 with every machine set to follow it."""
    require_result(plan)
    problem = problem_of(realisation)
    instance, state = problem.spec.nominal(realisation.planned), loaded_state(problem.dynamics, realisation)
    check(instance, without_claims(plan))
    problem.clock.prepare(state)
    names = problem.spec.names(instance)
    jobs = {container.id: job for job, container in enumerate(names.containers)}
    lists = {stage: by_resource(one for one in plan.operations if one.stage == stage) for stage in names.fleets}
    for index, (stage, machine) in enumerate(names.machines):
        follow_plan(state, index, [jobs[operation.job] for operation in lists[stage].get(machine, ())])
    problem.spec.load_plan(instance, state, plan)
    return state


def require_result(returned: object) -> None:
    """Raise `InputError` unless what a solver returned is a `Result`."""
    if not isinstance(returned, Result):
        hint = "; wrap a function of an observation in tg.Policy" if isinstance(returned, Integral) else ""
        raise InputError(f"must return a Result, such as Result.of(…) makes, not {quote(returned)}{hint}")


def follow_plan(state: State, index: int, jobs: list[int]) -> None:
    """Set a machine to do `jobs` in this order, after its present job."""
    machine = state.machines[index]
    machine["follows_plan"], machine["next"] = True, jobs[0] if jobs else NONE
    state.sim["has_plan"] = True
    links = np.array(list(pairwise([machine["job"], *jobs, NONE])))
    links = links[links[:, 0] != NONE]
    state.work["next"][links[:, 0], machine["stage"]] = links[:, 1]
