"""`search` for yard storage: anneal the order of the jobs, their carriers and the stacks."""

from typing import NamedTuple

import numpy as np

from terminal_baselines.heuristics.annealing import REJECTED, Annealer, Landscape
from terminal_baselines.heuristics.genes import cheapest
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

# Two a container: for storing it, and for retrieving it. The job of least `turn` goes next. The second's `stack` is
# where the container goes when it is in the way. The greedy rule chooses for NONE, and for what is not on offer.
_GENE = record("carrier stack", reals="turn")
_HOT, _COLD = 0.12, 0.015  # of a rehandle's metres
_EXHAUSTIVE_ROUNDS = 100  # without a time limit


class _Room(NamedTuple):
    costs: Table
    jobs: Table  # the genes that stand for a job


def _improve(instance: YardStorageInstance, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
    best = best_of([*starts, rules.solve(instance)])
    if budget.spent:
        return best
    if instance.minimise == "cost":
        return best_of([best, _anneal(instance, best, budget, seed, effort)])
    best = best_of([best, _anneal(instance, best, budget.part(0.2), seed, effort / 10)])
    return exhaustive.improve(instance, best, budget, np.inf if budget.timed else effort * _EXHAUSTIVE_ROUNDS)


solve = search_by(_improve)


def _anneal(instance: YardStorageInstance, start: Result, budget: Budget, seed: int, effort: float) -> Result:
    state = loaded_state(PROBLEM.dynamics, instance)
    genes = _genes_of(instance, state, start)
    jobs = np.flatnonzero(genes["turn"])
    unit = 4.0 if instance.minimise == "rehandles" else state.yard["rehandle_distance"] / 1000
    trials = effort * min(1000 * len(jobs) ** 2, 1e7 / len(jobs))
    landscape = Landscape(
        _change, _price, _Room(np.empty(len(state.candidates)), jobs), _HOT * unit, _COLD * unit, trials
    )
    annealer = Annealer(instance, landscape, budget, seed, PROBLEM.lower_bound(instance))
    return annealer.schedule_from(genes)


def _genes_of(instance: YardStorageInstance, state: YardState, result: Result) -> Table:
    """A job's turn is its place in the result, which for a solver that plays episodes is the order of play."""
    genes = np.zeros(2 * len(instance.containers), _GENE)
    genes["carrier"] = genes["stack"] = NONE
    containers = {container.id: index for index, container in enumerate(instance.containers)}
    firsts = dict(zip((place.id for place in instance.locations), state.locations["first_stack"], strict=True))
    jobs, rehandles = read_moves(result)
    carriers = {name: index for index, name in enumerate(dict.fromkeys(job.resource for job in jobs))}
    for turn, job in enumerate(jobs, start=1):
        stack = firsts[job.to_location] + job.to_stack - 1 if job.stage == "store" else NONE
        genes[2 * containers[job.job] + (job.stage == "retrieve")] = carriers[job.resource], stack, turn
    for move in reversed(rehandles):
        genes["stack"][2 * containers[move.job] + 1] = firsts[move.to_location] + move.to_stack - 1
    return genes


@inlined
def _change(state: YardState, room: _Room, genes: Table, stream: Table) -> None:
    yard, choice = state.yard, uniform(stream)
    job = room.jobs[integer(stream, 0, len(room.jobs) - 1)]
    gene, other = genes[job], genes[room.jobs[integer(stream, 0, len(room.jobs) - 1)] & ~1]
    bay = state.locations[integer(stream, yard.stations, yard.locations - 1)]
    stack = bay.first_stack + integer(stream, 0, bay.stacks - 1)
    if yard.in_order or choice > 0.95:
        genes[2 * integer(stream, 0, yard.containers - 1) + 1].stack = stack if uniform(stream) < 0.6 else NONE
        gene.turn += yard.in_order * (uniform(stream) < 0.2) * normal(stream)
    elif choice < 0.45:
        gene.turn += normal(stream) * (1 + yard.carriers)
        gene.carrier = NONE if uniform(stream) < 0.5 else gene.carrier
    elif choice < 0.65:
        one, another = gene.carrier, integer(stream, 0, yard.carriers - 1)
        if one == NONE or uniform(stream) < 0.3:
            gene.carrier = another
            return
        for later in genes:  # the two change places from this job on
            if later.turn >= gene.turn and later.carrier in (one, another):
                later.carrier = one + another - later.carrier
    elif uniform(stream) < 0.3:
        genes[job & ~1].stack, other.stack = other.stack, genes[job & ~1].stack
    else:
        genes[job & ~1].stack = stack


@inlined
def _price(state: YardState, room: _Room, genes: Table, limit: float) -> tuple[float, float]:
    rows = dynamics.reset(state)
    while rows > 0:
        if state.yard.choosing == JOBS and dynamics.bound(state) > limit:
            return REJECTED
        rows = dynamics.step(state, _choose(state, room, genes) if rows > 1 else 0)
    return dynamics.bound(state), dynamics.bound(state)


@inlined
def _choose(state: YardState, room: _Room, genes: Table) -> int:
    yard = state.yard
    if yard.choosing == JOBS:
        for row in range(yard.rows):
            room.costs[row] = genes[2 * state.candidates[row] + state.containers[state.candidates[row]].stored].turn
        return cheapest(room.costs, yard.rows, 0)
    container = state.containers[yard.container]
    gene = genes[2 * yard.container + container.stored]
    wanted = gene.carrier if yard.choosing == CARRIERS else gene.stack
    if yard.choosing == REHANDLES:
        wanted = genes[2 * state.stacks[container.stack].top + 1].stack
    elif yard.choosing == BAYS and wanted != NONE:
        wanted = state.stacks[wanted].location
    for row in range(yard.rows):
        if state.candidates[row] == wanted:
            return row
    rule_kernel(state, room.costs)
    row = cheapest(room.costs, yard.rows, 0)
    if yard.choosing == CARRIERS:  # kept, so that a later change elsewhere does not upset it
        gene.carrier = state.candidates[row]
    return row
