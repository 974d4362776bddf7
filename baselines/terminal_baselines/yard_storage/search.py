"""The `search` solver of yard storage: simulated annealing on the order of the jobs, their carriers and the stacks."""

from typing import NamedTuple

import numpy as np

from terminal_baselines.heuristics.annealing import REJECTED, Annealer, Landscape
from terminal_baselines.heuristics.genes import action_at_rank
from terminal_baselines.heuristics.rounds import best_of, search_by
from terminal_baselines.yard_storage import exhaustive, rules
from terminal_baselines.yard_storage.greedy import rule_kernel
from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import loaded_state, record
from terminal_gym.engine.streams import integer, normal, uniform
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.yard_storage import dynamics
from terminal_gym.problems.yard_storage.instance import YardStorageInstance
from terminal_gym.problems.yard_storage.problem import PROBLEM
from terminal_gym.problems.yard_storage.state import BAYS, CARRIERS, JOBS, NONE, REHANDLES, YardState
from terminal_gym.problems.yard_storage.trips import read_moves
from terminal_gym.registry import revised

# Container i has gene 2i for its store and gene 2i + 1 for its retrieval. The legal job with the least `position` goes
# next. A retrieval gene's `stack` is where the container goes if it is rehandled. The greedy rule chooses wherever a
# gene holds NONE or names something that is not legal.
_GENE = record("carrier stack", reals="position")
_HOT, _COLD = 0.12, 0.015  # temperatures, as fractions of a typical rehandle's metres
_EXHAUSTIVE_ROUNDS = 100  # in block relocation, when there is no time limit


class _Workspace(NamedTuple):
    """The tables that the annealing kernels need beside the state."""

    costs: Table  # scratch space for the scores of the legal actions
    jobs: Table  # the indices of the genes whose jobs exist


def _improve(instance: YardStorageInstance, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
    """Anneal the best start. In block relocation, anneal briefly and then search exhaustively."""
    best = best_of([*starts, rules.solve(instance)])
    if budget.spent:
        return best
    if instance.minimise == "cost":
        return best_of([best, _anneal(instance, best, budget, seed, effort)])
    best = best_of([best, _anneal(instance, best, budget.part(0.2), seed, effort / 10)])
    return exhaustive.improve(instance, best, budget, np.inf if budget.timed else effort * _EXHAUSTIVE_ROUNDS)


solve = revised(2)(search_by(_improve))


def _anneal(instance: YardStorageInstance, start: Result, budget: Budget, seed: int, effort: float) -> Result:
    state = loaded_state(PROBLEM.dynamics, instance)
    genes = _genes_of(instance, state, start)
    jobs = np.flatnonzero(genes["position"])
    unit = 4.0 if instance.minimise == "rehandles" else state.yard["rehandle_distance"] / 1000
    trials = effort * min(1000 * len(jobs) ** 2, 1e7 / len(jobs))
    landscape = Landscape(
        _mutate, _evaluate, _Workspace(np.empty(len(state.candidates)), jobs), _HOT * unit, _COLD * unit, trials
    )
    annealer = Annealer(instance, landscape, budget, seed, PROBLEM.lower_bound(instance))
    return annealer.schedule_from(genes)


def _genes_of(instance: YardStorageInstance, state: YardState, result: Result) -> Table:
    """Encode a schedule. A job's `position` is its place in the result, which is the order of an episode's choices."""
    genes = np.zeros(2 * len(instance.containers), _GENE)
    genes["carrier"] = genes["stack"] = NONE
    containers = {container.id: index for index, container in enumerate(instance.containers)}
    first_stacks = dict(zip((place.id for place in instance.locations), state.locations["first_stack"], strict=True))
    jobs, rehandles = read_moves(result)
    carriers = {name: index for index, name in enumerate(dict.fromkeys(job.resource for job in jobs))}
    for position, job in enumerate(jobs, start=1):
        stack = first_stacks[job.to_location] + job.to_stack - 1 if job.stage == "store" else NONE
        genes[2 * containers[job.job] + (job.stage == "retrieve")] = carriers[job.resource], stack, position
    for move in reversed(rehandles):
        genes["stack"][2 * containers[move.job] + 1] = first_stacks[move.to_location] + move.to_stack - 1
    return genes


@inlined
def _mutate(state: YardState, workspace: _Workspace, genes: Table, stream: Table) -> None:
    """Change the genes at random: a rehandle's stack, a job's position, its carrier, or a store's stack."""
    yard, choice = state.yard, uniform(stream)
    job = workspace.jobs[integer(stream, 0, len(workspace.jobs) - 1)]
    gene, other = genes[job], genes[workspace.jobs[integer(stream, 0, len(workspace.jobs) - 1)] & ~1]
    bay = state.locations[integer(stream, yard.stations, yard.locations - 1)]
    stack = bay.first_stack + integer(stream, 0, bay.stacks - 1)
    if yard.block_relocation or choice > 0.95:
        genes[2 * integer(stream, 0, yard.containers - 1) + 1].stack = stack if uniform(stream) < 0.6 else NONE
        gene.position += yard.block_relocation * (uniform(stream) < 0.2) * normal(stream)
    elif choice < 0.45:
        gene.position += normal(stream) * (1 + yard.carriers)
        gene.carrier = NONE if uniform(stream) < 0.5 else gene.carrier
    elif choice < 0.65:
        one, another = gene.carrier, integer(stream, 0, yard.carriers - 1)
        if one == NONE or uniform(stream) < 0.3:
            gene.carrier = another
            return
        for later in genes:  # the two carriers swap their jobs from this one on
            if later.position >= gene.position and later.carrier in (one, another):
                later.carrier = one + another - later.carrier
    elif uniform(stream) < 0.3:
        genes[job & ~1].stack, other.stack = other.stack, genes[job & ~1].stack
    else:
        genes[job & ~1].stack = stack


@inlined
def _evaluate(state: YardState, workspace: _Workspace, genes: Table, limit: float) -> tuple[float, float]:
    """Roll out the genes and return their objective as both cost and objective, or REJECTED if it passes `limit`."""
    count = dynamics.reset(state)
    while count > 0:
        if state.yard.choosing == JOBS and dynamics.bound(state) > limit:
            return REJECTED
        count = dynamics.step(state, _choose(state, workspace, genes) if count > 1 else 0)
    return dynamics.bound(state), dynamics.bound(state)


@inlined
def _choose(state: YardState, workspace: _Workspace, genes: Table) -> int:
    """Return the action that the genes choose in the current decision stage."""
    yard = state.yard
    if yard.choosing == JOBS:
        for action in range(yard.action_count):
            workspace.costs[action] = genes[
                2 * state.candidates[action] + state.containers[state.candidates[action]].stored
            ].position
        return action_at_rank(workspace.costs, yard.action_count, 0)
    container = state.containers[yard.container]
    gene = genes[2 * yard.container + container.stored]
    wanted = gene.carrier if yard.choosing == CARRIERS else gene.stack
    if yard.choosing == REHANDLES:
        wanted = genes[2 * state.stacks[container.stack].top + 1].stack
    elif yard.choosing == BAYS and wanted != NONE:
        wanted = state.stacks[wanted].location
    for action in range(yard.action_count):
        if state.candidates[action] == wanted:
            return action
    rule_kernel(state, workspace.costs)
    action = action_at_rank(workspace.costs, yard.action_count, 0)
    if yard.choosing == CARRIERS:  # remember the carrier, so that later changes to other genes do not alter it
        gene.carrier = state.candidates[action]
    return action
